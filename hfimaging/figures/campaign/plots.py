"""Draw a campaign's table, and any of its columns against another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np

from hfimaging.figures.campaign.table import DOUBTFUL_MARK, NAME, OUTDATED_MARK, Campaign, Cell, Column, Test
from hfimaging.figures.plotting import BLUE, MUTED, PALETTE, Figure, Trace, axis, dots, empty, figure, inert, table
from inversion.common.arrays import Floats

MARKS = f"{DOUBTFUL_MARK} marks a result with a caution, and {OUTDATED_MARK} one that is out of date."
SYMBOLS = ("circle", "square", "diamond", "triangle-up")


@dataclass(frozen=True)
class View:
    """A campaign with the columns, the order and the axes that a person chose."""

    campaign: Campaign
    columns: list[Column]
    order: str
    x: str
    y: str
    colour: str

    @classmethod
    def asked(cls, campaign: Campaign, columns: Sequence[str] = (), choice: Mapping[str, Any] | None = None) -> Self:
        """Return the view with these columns and the `sort`, `x`, `y` and `colour` of the choice, where they exist."""
        known, choice, usual = campaign.columns, choice or {}, campaign.usual_columns()
        shown = [known[name] for name in dict.fromkeys(columns) if name in known] or [known[name] for name in usual]
        numbers = [name for name in dict.fromkeys([*usual, *known]) if not known[name].is_text]
        x = next((name for name in (choice.get("x"), "confining_Pa", *numbers) if name in known), "")
        results = (name for name in numbers if known[name].is_result and name != x)
        y = next((name for name in (choice.get("y"), "breakdown_Pa", *results, *numbers) if name in known), "")
        colour, order = choice.get("colour", ""), str(choice.get("sort", NAME))
        return cls(
            campaign,
            shown,
            order if order.removeprefix("-") in (NAME, *known) else NAME,
            x,
            y,
            colour if colour in known else "",
        )

    @property
    def tests(self) -> list[Test]:
        return self.campaign.sorted_by(self.order)


def test_markers(
    tests: Sequence[Test], cells: Sequence[Sequence[Cell]], x: Any, y: Any, name: str, colour: Any, *,
    x_errors: Floats | None = None, y_errors: Floats | None = None, symbol: str = "circle",
) -> list[Trace]:  # fmt: skip
    """Return a marker for each test, with a ring round those whose `cells` are doubtful or out of date."""
    bars = {
        f"error_{key}": {"array": errors, "thickness": 1, "width": 2, "color": MUTED}
        for key, errors in (("x", x_errors), ("y", y_errors))
        if errors is not None and np.isfinite(errors).any()
    }
    names = [inert(test.name) for test in tests]
    traces = [dots(x, y, name, colour, size=9, symbol=symbol, text=names, hoverinfo="text+x+y", **bars)]
    if (is_marked := np.array([any(cell.warnings for cell in row) for row in cells])).any():
        x, y = (np.asarray(each)[is_marked] for each in (x, y))
        traces.append(dots(x, y, "Doubtful or out of date", MUTED, size=17, symbol="circle-open", hoverinfo="skip"))
    return traces


def _values(tests: Sequence[Test], column: Column) -> tuple[Any, Floats | None]:
    """Return a column's values and errors in its lab unit."""
    cells = [test.cells[column.name] for test in tests]
    if column.is_text:
        return [inert(str(cell.value)) for cell in cells], None
    return column.scale * np.array([cell.value for cell in cells], float), column.scale * np.array(
        [cell.error for cell in cells]
    )


def scatter(view: View) -> Figure:
    columns = view.campaign.columns
    tests = [test for test in view.campaign.tests if view.x in test.cells and view.y in test.cells]
    if not tests:
        return empty("No test has a value in both columns. Analyse the tests, or choose other columns.")
    third, traces, groups = columns.get(view.colour), list[Trace](), dict[str, list[Test]]()
    for test in tests:
        cell = test.cells.get(view.colour)
        label = (
            "Tests" if third is None else "No value" if cell is None else str(cell.value) if third.is_text else "Tests"
        )
        groups.setdefault(label, []).append(test)
    looks = cycle((colour, symbol) for symbol in SYMBOLS for colour in (*PALETTE[1:], PALETTE[0]))
    for (label, members), (colour, symbol) in zip(groups.items(), looks, strict=False):
        (x, x_errors), (y, y_errors) = (_values(members, columns[name]) for name in (view.x, view.y))
        cells = [[test.cells[name] for name in (view.x, view.y, view.colour) if name in test.cells] for test in members]
        colour = BLUE if third is None else MUTED if label == "No value" else colour
        found = test_markers(
            members, cells, x, y, inert(label), colour, x_errors=x_errors, y_errors=y_errors, symbol=symbol
        )
        if third and not third.is_text and label == "Tests":
            bar = {"title": {"text": inert(third.heading), "side": "right"}, "thickness": 10}
            found[0]["marker"] |= {"color": _values(members, third)[0], "colorscale": "Viridis", "colorbar": bar}
        is_listed = any(each["name"] == found[-1]["name"] for each in traces)
        traces += [
            found[0] | {"showlegend": label != "Tests"},
            *(each | {"showlegend": not is_listed} for each in found[1:]),
        ]
    missing = len(view.campaign.tests) - len(tests)
    x_axis, y_axis = (axis(inert(columns[name].heading)) for name in (view.x, view.y))
    return figure(traces, f"{missing} without both values" * bool(missing), xaxis=x_axis, yaxis=y_axis)


def chosen_table(view: View) -> Figure:
    """Return the table for print. Its last column has the marks, so that every other cell stays a plain number."""
    rows = [
        [test.name, *(test.cells[each.name].shown(each) if each.name in test.cells else "–" for each in view.columns)]
        for test in view.tests
    ]
    notes = [
        "; ".join(
            f"{each.title} {test.cells[each.name].marks}"
            for each in view.columns
            if each.name in test.cells and test.cells[each.name].marks
        )
        for test in view.tests
    ]
    titles = ["Test", *(each.heading for each in view.columns)]
    if not any(notes):
        return table(titles, rows)
    return table([*titles, "Doubts"], [[*row, note or "–"] for row, note in zip(rows, notes, strict=True)], MARKS)
