"""The table of a campaign: each test's stated properties and headline results, with their errors and doubts."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import pandas as pd

from hfimaging.figures.catalogue import PAGES
from inversion.common.cautions import Caution
from inversion.common.labels import with_error
from inversion.common.quantities import Entry
from inversion.common.units import Unit
from inversion.common.words import as_text
from inversion.experiment import SECTIONS
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS

Headline = list[dict[str, Any]]
"""A result's key numbers as JSON. Each has the fields of a Column, its `value` and `error` in SI, and its `doubts`."""
NAME = "name"
PLAIN_TOPIC = "injection"
"""The columns of this topic's result have no prefix, so that the breakdown pressure is `breakdown_Pa`."""
OUT_OF_DATE = "The result is out of date."
DOUBTFUL_MARK, OUTDATED_MARK = "*", "†"
_SI_SUFFIXES = {
    "m/s": "m_s", "kg/m**3": "kg_m3", "1/Pa": "per_Pa", "Pa*m**0.5": "Pa_sqrt_m", "Pa*s": "Pa_s", "m**3": "m3",
    "m**3/s": "m3_s", "S/m": "S_m", "m**3/Pa": "m3_Pa", "m/s**0.5": "m_per_sqrt_s", "Pa*s/m**3": "Pa_s_m3",
}  # fmt: skip
_UNIT_ENDING = re.compile(r"(_(m|m3|s|Pa|rad|per|sqrt|kg|Hz))*$")


@dataclass(frozen=True)
class Column:
    """One quantity. Its `name` ends in its SI unit, and `scale` turns an SI value into the lab's `unit`."""

    name: str
    title: str
    unit: str = ""
    scale: float = 1.0
    group: str = ""
    is_result: bool = False
    is_text: bool = False

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def error_name(self) -> str:
        """The name of the column of errors, such as `breakdown_std_Pa`."""
        return _UNIT_ENDING.sub(lambda found: f"_std{found[0]}", self.name, count=1)


@dataclass(frozen=True)
class Cell:
    value: Any
    error: float = math.nan
    """The value and its error are in SI."""
    doubts: Sequence[str] = ()
    is_outdated: bool = False
    address: str = ""

    @property
    def marks(self) -> str:
        return DOUBTFUL_MARK * bool(self.doubts) + OUTDATED_MARK * self.is_outdated

    @property
    def warnings(self) -> list[str]:
        return [*[OUT_OF_DATE] * self.is_outdated, *self.doubts]

    def shown(self, column: Column) -> str:
        if column.is_text:
            return str(self.value)
        value = column.scale * self.value
        return with_error(value, column.scale * self.error) if column.is_result else as_text(float(value), 6)


@dataclass
class Test:
    """One row."""

    __test__ = False  # It is a test of rock, which pytest must not collect.

    name: str
    key: int | None = None
    """The experiment's id on a portal."""
    problem: str = ""
    """Why the test could not be read or analysed."""
    cells: dict[str, Cell] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)

    def add_properties(self, stated: Mapping[str, Mapping[str, Any]]) -> None:
        """Add the stated properties, which are given by table and key in lab units."""
        for section, entry, columns in _property_columns():
            if (value := stated.get(section, {}).get(entry.key)) is not None:
                for column, each in zip(columns, value if entry.kind == "vector" else [value], strict=True):
                    self._add(column, Cell(entry.unit.to_si(float(each)) if entry.unit else each))

    def add_result(self, headline: Headline, *, is_outdated: bool = False, address: str = "") -> None:
        for each in headline:
            column = Column(each["name"], each["title"], each["unit"], each["scale"], each["group"], is_result=True)
            error = math.nan if each["error"] is None else each["error"]
            self._add(column, Cell(each["value"], error, each["doubts"], is_outdated, address))

    def _add(self, column: Column, cell: Cell) -> None:
        self.cells[column.name] = cell
        self.columns.append(column)

    def number(self, name: str) -> float:
        """Return a cell's value in SI, or NaN if the test has none."""
        return float(self.cells[name].value) if name in self.cells else math.nan


@cache
def _property_columns() -> list[tuple[str, Entry, list[Column]]]:
    return [
        (section, entry, list(_columns_of(section, entry)))
        for section in SECTIONS
        for entry in SECTIONS[section].entries()
    ]


def _columns_of(section: str, entry: Entry) -> Iterator[Column]:
    is_fluid = section == "fluid" and entry.name in ("density", "vp", "conductivity")
    stem = section if entry.name == "name" else f"fluid_{entry.name}" if is_fluid else entry.name
    title = f"Fluid {entry.title.lower()}" if is_fluid else entry.title
    for axis in "xyz" if entry.kind == "vector" else [""]:
        name = "_".join(filter(None, ["stated" * (stem == "compliance"), stem, axis, _si_suffix(entry.unit)]))
        is_text = entry.kind not in ("number", "integer", "vector")
        scale = 1 / entry.unit.size if entry.unit else 1.0
        yield Column(
            name, f"{title}, {axis}" if axis else title, entry.symbol, scale, section.capitalize(), is_text=is_text
        )


def _si_suffix(unit: Unit | None) -> str:
    return _SI_SUFFIXES.get(unit.si, unit.si) if unit else ""


def headline_of(method: str, result: Result, cautions: Iterable[Caution]) -> Headline:
    """Return the numbers that the result's conclusion quotes, each with the cautions that bear on it."""
    topic, cautions = METHODS[method].topic, [each for each in cautions if each.subject]
    found: dict[str, dict[str, Any]] = {}
    for key, number in PAGES[method].quoted(result).items():
        column = number.column or key
        name = column if topic == PLAIN_TOPIC else f"{topic}_{column}"
        found[f"{topic}_{key}_{column}" if name in found else name] = {
            "title": number.title,
            "unit": number.unit,
            "scale": float(number.scale),
            "group": METHODS[topic].title,
            "value": float(number.value / number.scale),
            "error": float(number.error / number.scale) if math.isfinite(number.error) else None,
            "doubts": [each.as_seen_from(method) for each in cautions if number.subject in ("", each.subject)],
        }
    return [{"name": name, **number} for name, number in found.items() if math.isfinite(number["value"])]


@dataclass(frozen=True)
class Campaign:
    name: str
    tests: list[Test]

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The columns that some test fills, with the properties first. Each has the unit that most tests use."""
        counts = Counter(column for test in self.tests for column in test.columns)
        usual = {column.name: column for column, _ in reversed(counts.most_common())}
        order = [each.name for _, _, columns in _property_columns() for each in columns]
        return {name: usual[name] for name in dict.fromkeys([*order, *(each.name for each in counts)]) if name in usual}

    def usual_columns(self, most: int = 8) -> list[str]:
        """Return the columns to show at first: the properties that differ between tests, and the commonest results."""
        filled = {name: [test.cells[name].value for test in self.tests if name in test.cells] for name in self.columns}
        varied = [name for name, each in self.columns.items() if not each.is_result and len(set(filled[name])) > 1]
        results = [name for name, each in self.columns.items() if each.is_result]
        varied, results = (sorted(names, key=lambda name: -len(filled[name])) for names in (varied, results))
        chosen = {*varied[: most // 2], *results[: most - min(len(varied), most // 2)]}
        return [name for name in self.columns if name in chosen] or list(self.columns)[:most]

    def sorted_by(self, order: str) -> list[Test]:
        """Return the tests in the order of a column, reversed by a leading minus. Blank cells come last."""
        name, is_reversed = order.removeprefix("-"), order.startswith("-")
        if name not in self.columns:
            return self.tests[:: -1 if is_reversed else 1]
        filled = sorted(
            (each for each in self.tests if name in each.cells),
            key=lambda each: each.cells[name].value,
            reverse=is_reversed,
        )
        return [*filled, *(each for each in self.tests if name not in each.cells)]

    def frame(self) -> pd.DataFrame:
        """Return the table in SI. `doubtful` and `out_of_date` name the columns that a row's doubts apply to."""
        names = [
            each for column in self.columns.values() for each in (column.name, *[column.error_name] * column.is_result)
        ]
        rows = [self._record(test) for test in self.tests]
        first = ["id"] * any(test.key for test in self.tests) + [NAME]
        return pd.DataFrame(rows, columns=[*first, *names, "doubtful", "out_of_date", "cautions", "problem"])

    def _record(self, test: Test) -> dict[str, Any]:
        return {
            "id": test.key,
            NAME: test.name,
            **{name: cell.value for name, cell in test.cells.items()},
            **{each.error_name: test.cells[each.name].error for each in test.columns if each.is_result},
            "doubtful": " ".join(name for name, cell in test.cells.items() if cell.doubts),
            "out_of_date": " ".join(name for name, cell in test.cells.items() if cell.is_outdated),
            "cautions": " ".join(dict.fromkeys(doubt for cell in test.cells.values() for doubt in cell.doubts)),
            "problem": test.problem,
        }
