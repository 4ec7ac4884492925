"""Select the rows of a `cracks` result that the page's controls choose."""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import pandas as pd

from hfimaging.figures.page import Choice, Control
from hfimaging.figures.plotting import AMBER, BLUE, GREEN, INK, PINK, SKY, VERMILION, inert, moment
from hfimaging.figures.timeline import Timeline
from inversion.common.labels import seconds
from inversion.methods.base import Result

WAVE_NAMES = {"vp": "Vp", "vsv": "Vsv", "vsh": "Vsh"}
WAVE_COLOURS = {"vp": INK, "vsv": BLUE, "vsh": VERMILION}


def under_load(result: Result) -> pd.DataFrame:
    """Return the rows of `cracks` that have an aspect ratio, up to the failure of the specimen."""
    rows = result.tables["cracks"].dropna(subset="aspect_ratio")
    chosen: pd.DataFrame = rows[~(rows["time_s"] > result.tables["elastic"]["stress_drop_s"].iloc[0])]
    return chosen


def best_path(result: Result) -> str:
    """Return the name of the path with the most wave readings."""
    rows = under_load(result)
    return str(
        (rows.groupby("path", sort=False)["n_waves"].sum().idxmax())
        if len(rows)
        else result.tables["paths"]["path"].iloc[0]
    )


def controls(result: Result) -> list[Control]:
    if "cracks" not in result.tables:
        return []
    rows, path = result.tables["cracks"], best_path(result)
    fitted = under_load(result).query("path == @path")
    return [
        Timeline(rows, "step").slider(int((fitted if len(fitted) else rows)["step"].max())),
        Control("path", "Path", {name: name for name in result.tables["paths"]["path"]}, path),
    ]


@dataclass(frozen=True)
class View:
    result: Result
    choice: Choice

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.result.tables["cracks"], "step")

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Return the tables `cracks` and `velocities`, joined row by row."""
        return self.result.tables["cracks"].merge(self.result.tables["velocities"])

    def by_path(self) -> list[tuple[str, pd.DataFrame, str]]:
        """Return each path's label, rows and colour."""
        colours = cycle((BLUE, VERMILION, GREEN, PINK, AMBER, SKY, INK))
        names = self.result.tables["paths"]["path"]
        return [(inert(f"Path {name}"), self.rows[self.rows["path"] == name], next(colours)) for name in names]

    @cached_property
    def path(self) -> pd.DataFrame:
        chosen: pd.DataFrame = self.rows[self.rows["path"] == self.choice["path"]]
        return chosen

    @cached_property
    def now(self) -> Any:
        """Return the chosen path's reading nearest to the chosen step, because paths may be measured in turn."""
        return self.path.iloc[int((self.path["step"] - int(self.choice["step"])).abs().argmin())]

    @property
    def note(self) -> str:
        return f"Path {self.choice['path']} at {seconds(self.now['time_s'])}"

    def events(self) -> list[dict[str, Any]]:
        times = {
            "Water": self.result.settings.water_arrival,
            "Stress drop": self.result.tables["elastic"]["stress_drop_s"].iloc[0],
        }
        return [
            moment(time, name, colour)
            for (name, time), colour in zip(times.items(), (SKY, INK), strict=True)
            if pd.notna(time)
        ]
