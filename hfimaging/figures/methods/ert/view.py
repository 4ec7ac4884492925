"""Select the rows of an `ert` result that the page's controls choose."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.logs import lab_unit
from hfimaging.figures.page import Choice, Control
from hfimaging.figures.plotting import AMBER, BLUE, GREEN, PINK, VERMILION
from inversion.common.arrays import Floats
from inversion.common.words import counted
from inversion.methods.base import Result
from inversion.methods.ert.rock import plane_of, survey_of
from inversion.methods.ert.space import Ellipse, Plane
from inversion.methods.ert.tables import OUTLINE_COLUMNS
from inversion.methods.ert.verdict import FRACTURE

COLOURS = (BLUE, VERMILION, GREEN, PINK, AMBER)
"""The colour of each template, by its number of Gaussians."""


def label(gaussians: Any) -> str:
    return counted(int(gaussians), "Gaussian") if gaussians else "Uniform aperture"


def ellipse_in(row: Any) -> Ellipse:
    return Ellipse.with_axes(*(row[name] for name in OUTLINE_COLUMNS))


def length_unit(position: Floats) -> tuple[str, float]:
    return lab_unit("m", 2 * float(np.ptp(position, axis=0).max()))[1:]


def search_path(result: Result, gaussians: int) -> pd.DataFrame:
    """Return the iterations that lead to a template, including those of the simpler templates before it."""
    rows = result.tables["iterations"]
    return rows[rows["gaussians"] <= gaussians].reset_index(drop=True)


def controls(result: Result) -> list[Control]:
    counts = result.tables["ert"]["gaussians"].tolist()
    return [Control("template", "Template", {str(count): label(count) for count in sorted(counts)}, str(counts[0]))]


@dataclass(frozen=True)
class View:
    result: Result
    choice: Choice

    @cached_property
    def summary(self) -> Any:
        return self.result.tables["summary"].iloc[0]

    @property
    def gaussians(self) -> int:
        return int(self.choice.get("template", self.result.tables["ert"]["gaussians"].iloc[0]))

    def rows(self, table: str) -> pd.DataFrame:
        rows = self.result.tables[table]
        chosen: pd.DataFrame = rows[rows["gaussians"] == self.gaussians]
        return chosen

    @cached_property
    def fit(self) -> Any:
        return self.rows("ert").iloc[0]

    @property
    def rim(self) -> Floats:
        return self.rows("outline")[["x_m", "y_m"]].to_numpy()

    @cached_property
    def plane(self) -> Plane:
        return plane_of(self.result.experiment, self.result.settings)

    @property
    def position(self) -> Floats:
        return survey_of(self.result.experiment).position

    @property
    def unit(self) -> tuple[str, float]:
        return length_unit(self.position)

    @property
    def aperture_unit(self) -> tuple[str, float]:
        return ("µm", 1e-6) if self.result.tables["ert"]["mean_aperture_m"].iloc[0] < 1e-4 else ("mm", 1e-3)

    @property
    def note(self) -> str:
        return label(self.gaussians) + ("" if self.summary["verdict"] == FRACTURE else f": {self.summary['verdict']}")
