"""Select the rows of a `fronts` result that the page's controls choose."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.page import Choice, Control
from hfimaging.figures.plotting import BLUE, GREEN, INK, PINK, SKY, VERMILION, Figure, empty
from hfimaging.figures.timeline import Timeline
from inversion.common.arrays import Floats
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import fitted_fronts, most_probable
from inversion.methods.fronts.models import MODELS, FrontModel
from inversion.methods.fronts.settings import fewest_picks

BEST = "best"
MODEL_COLOURS = {"M1": BLUE, "M2": VERMILION, "M3": GREEN, "M4": PINK, "M5": "#8c6d1f"}
FRONT_COLOURS = {"fracture": INK, "fluid": SKY}


def model_label(name: Any) -> str:
    return f"{name} {MODELS[name].title}"


def length_error(fits: Any, name: str) -> Any:
    """Return the error of a semi-axis, whose end lies on the front, or of a coordinate of the centre.

    A run of an earlier release has no error of the centre, so the front's error is used for it.
    """
    return np.maximum(fits[f"{name}_std_m"], fits.get(f"{name}_error_m", fits.get("front_error_m", 0)))


def turn_error(fits: Any) -> Any:
    """Return what the front's error adds to an angle or an aspect ratio: that error divided by the diameter."""
    return fits.get("front_error_m", 0) / (2 * fits["radius_m"])


def direction_error(fits: Any) -> Any:
    return np.hypot(fits["azimuth_std_rad"], turn_error(fits) / np.maximum(np.sin(fits["true_dip_rad"]), 1e-9))


def fitted_models(result: Result) -> list[str]:
    return sorted(set(result.tables["fronts"]["model"]))


def controls(result: Result) -> list[Control]:
    fronts, fits = fitted_fronts(result), result.tables["fronts"]
    last = int(fits.loc[fits["front"] == fronts[0], "sequence"].to_numpy().max())
    return [
        Timeline(result.tables["summary"]).slider(last),
        Control("front", "Front", {front: front.capitalize() for front in fronts}, fronts[0]),
        Control(
            "model",
            "Model",
            {BEST: "Most probable"} | {name: model_label(name) for name in fitted_models(result)},
            BEST,
        ),
    ]


@dataclass(frozen=True)
class Selection:
    result: Result
    choice: Choice

    @property
    def sequence(self) -> int:
        return int(self.choice["sequence"])

    @property
    def front(self) -> str:
        return self.choice["front"]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.result.tables["summary"])

    @property
    def model_note(self) -> str:
        return "most probable model" if self.choice["model"] == BEST else model_label(self.choice["model"])

    def through_time(self, front: str = "", model: str = "", table: str = "fronts") -> pd.DataFrame:
        """Return one row for each sequence, from `fronts` or from a table that has the same rows."""
        fits = self.result.tables["fronts"]
        fits = fits[fits["front"] == (front or self.front)]
        model = model or self.choice["model"]
        chosen = most_probable(fits) if model == BEST else fits[fits["model"] == model]
        return self.result.tables[table].loc[chosen.index]

    def fit(self, front: str = "") -> dict[Any, Any] | None:
        fits = self.through_time(front)
        return next(iter(fits[fits["sequence"] == self.sequence].to_dict("records")), None)

    def rows(self, table: str, fit: dict[Any, Any]) -> pd.DataFrame:
        rows = self.result.tables[table]
        rows = rows[rows["sequence"] == fit["sequence"]]
        chosen: pd.DataFrame = rows[(rows["front"] == fit["front"]) & (rows["model"] == fit["model"])]
        return chosen

    def matrix(self, column: str, fit: dict[Any, Any]) -> tuple[FrontModel, Floats]:
        rows = self.rows("covariance", fit)
        names = tuple(rows["other"].unique())
        model = replace(MODELS[fit["model"]], parameters=names[:-1])
        return model, np.asarray(rows[column], float).reshape(len(names), len(names))

    def note(self, fit: dict[Any, Any]) -> str:
        return f"Sequence {self.sequence}, {self.front} front, {model_label(fit['model'])}"

    def no_fit(self) -> Figure:
        summary = self.result.tables["summary"]
        count = summary.loc[(summary["sequence"] == self.sequence) & (summary["front"] == self.front), "n_picks"].sum()
        return empty(
            f"The {self.front} front has too few picks in sequence {self.sequence}: {count}, "
            f"where a fit needs {fewest_picks(self.result.experiment, self.result.settings)}."
        )
