"""A result's tables, with the sentences and figures that the portal gives it."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

import hfimaging
from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs.paper import Paper, file_stem, write_paper
from hfimaging.outputs.printing.style import Style
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.catalogue import method_named, with_results


class Analysis(dict[str, pd.DataFrame]):
    """A dictionary of a result's tables by name, as `inversion.analyze` gives them. A notebook shows its conclusion."""

    def __init__(self, method: str, result: Result, doubts: Sequence[str] = (), software: str = "") -> None:
        super().__init__(result.tables)
        self.method, self.experiment, self.settings = method, result.experiment, result.settings
        self._result, self._page = result, PAGES[method]
        self._doubts, self._software = doubts, software or hfimaging.__version__

    @property
    def conclusion(self) -> str:
        """Return the result in a few sentences."""
        return self._page.conclusion(self._result)

    @property
    def cautions(self) -> list[str]:
        """Return the reasons to doubt the result."""
        return self._paper({}).warnings

    @property
    def figures(self) -> list[str]:
        """Return the names that `figure` accepts."""
        return list(self._page.panels_for(self._result))

    def figure(self, name: str, **controls: Any) -> Any:
        """Return a Plotly figure, or a DataFrame if the panel is a table. Controls are given as in `sequence=12`."""
        from plotly.graph_objects import Figure

        if (panel := self._page.panel_named(name, self._result)) is None:
            raise InputError(Problem(f"There is no figure {quoted(name)}. Choose from: {', '.join(self.figures)}."))
        drawn = panel.draw(self._result, self._paper(controls).choice)
        if "empty" in drawn:
            raise InputError(Problem(drawn["empty"]))
        if "table" in drawn:
            return pd.DataFrame(drawn["table"]["rows"], columns=drawn["table"]["columns"])
        return Figure(drawn["data"], drawn["layout"] | {"template": "none"})

    def save(
        self,
        folder: str | Path,
        kinds: Sequence[str] = ("pdf",),
        width_mm: float = 89,
        font_pt: float = 7,
        **controls: Any,
    ) -> None:
        """Write the figures, the tables and the methods paragraph to a folder, ready for print."""
        chosen = [kinds] if isinstance(kinds, str) else kinds
        write_paper(self._paper(controls), Path(folder), Style(width_mm, font_pt), chosen)

    def _paper(self, controls: dict[str, Any]) -> Paper:
        choice = self._page.insist(self._result, controls)
        return Paper(
            self.method, self._result, choice, file_stem(self.experiment, self.method), self._doubts, self._software
        )

    def _lines(self) -> list[str]:
        listed = [f"Tables: {', '.join(self)}", f"Figures: {', '.join(self.figures)}"]
        return [self.conclusion, *(f"Warning: {each}" for each in self.cautions), *listed]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        # A notebook would typeset what lies between two dollars.
        first, *rest = (escape(each).replace("$", "<span>$</span>") for each in self._lines())
        return f"<p><b>{first}</b></p>" + "".join(f"<p>{each}</p>" for each in rest)


def analyze(experiment: Experiment, method: str, /, **settings: Any) -> Analysis:
    """Run a method as `inversion.analyze` does, and return its tables together with its conclusion and figures."""
    chosen = method_named(method)
    configured = chosen.configure(experiment, settings)
    experiment = with_results(experiment, chosen, configured)
    return Analysis(method, Result(experiment, configured, chosen.run(experiment, configured)))
