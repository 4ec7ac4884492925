"""Select the rows of a `tilt` result that the page's controls choose, and the units to show them in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.logs import lab_unit
from hfimaging.figures.page import Choice, Control
from hfimaging.figures.plotting import AMBER, BLUE, GREEN, PINK, VERMILION, Figure, empty
from hfimaging.figures.timeline import Timeline
from inversion.common.labels import seconds
from inversion.methods.base import Result
from inversion.methods.tilt.layout import array_of
from inversion.methods.tilt.models import MODELS

FAVOURED = "favoured"
COLOURS = dict(zip(MODELS, (AMBER, BLUE, VERMILION, GREEN, PINK), strict=True))


def label(model: Any) -> str:
    return MODELS[model].title.capitalize()


def controls(result: Result) -> list[Control]:
    fits, stations = result.tables["tilt"], result.tables["stations"]
    tilts = result.tables["residuals"].assign(size=lambda rows: np.hypot(rows["tilt_x_rad"], rows["tilt_y_rad"]))
    liveliest = tilts["station"].iloc[int(np.nan_to_num(tilts["size"]).argmax())]
    return [
        Timeline(result.tables["summary"], "step").slider(int(fits["step"].max())),
        Control(
            "model", "Model", {FAVOURED: "Favoured"} | {name: label(name) for name in fits["model"].unique()}, FAVOURED
        ),
        Control("station", "Station", {name: name for name in stations["station"]}, liveliest),
    ]


@dataclass(frozen=True)
class View:
    result: Result
    choice: Choice

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.result.tables["summary"], "step")

    @cached_property
    def step(self) -> Any:
        return self.result.tables["summary"].set_index("step", drop=False).loc[int(self.choice["step"])]

    @property
    def model(self) -> Any:
        return self.step["model"] if self.choice["model"] == FAVOURED else self.choice["model"]

    def by_model(self, table: str = "tilt") -> list[tuple[str, pd.DataFrame]]:
        rows = self.result.tables[table]
        return [(name, rows[rows["model"] == name]) for name in MODELS if (rows["model"] == name).any()]

    def now(self, table: str) -> pd.DataFrame:
        rows = self.result.tables[table]
        chosen: pd.DataFrame = rows[rows["step"] == self.step["step"]]
        return chosen

    @cached_property
    def favoured(self) -> pd.DataFrame:
        """Return the favoured model's fit at each step."""
        return self.result.tables["tilt"].merge(self.result.tables["summary"][["step", "model", "field"]])

    @property
    def volume_unit(self) -> tuple[str, float]:
        return lab_unit("m**3", 10 * self.favoured["volume_m3"].abs().max())[1:]

    @property
    def length_unit(self) -> tuple[str, float]:
        return lab_unit("m", 2 * array_of(self.result.experiment, self.result.settings).distance)[1:]

    @property
    def tilt_unit(self) -> tuple[str, float]:
        return lab_unit("rad", 5 * self.result.tables["residuals"][["tilt_x_rad", "tilt_y_rad"]].abs().max().max())[1:]

    def no_fit(self) -> Figure:
        return empty(
            f"There are too few tilts at {seconds(self.step['time_s'])} for this model: {self.step['n_readings']}."
        )
