"""The plane of the fracture that the transmitted waves cross."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.fronts.tables import front_of
from inversion.physics.planes import fit_plane

EVENTS = "events"


@dataclass(frozen=True)
class FracturePlane:
    """A point (3,) on the plane, its unit normal (3,), and what the plane was taken from."""

    point: Floats
    normal: Floats
    source: str

    @classmethod
    def of(cls, experiment: Experiment, setting: str | None) -> Self:
        """Return the plane that the setting `normal` asks for. If that is blank, the last front gives the plane."""
        if setting == EVENTS:
            places = experiment.emissions.position if experiment.emissions else np.zeros((0, 3))
            if (plane := fit_plane(places[np.isfinite(places[:, 0])])) is None or not plane.is_flat:
                cure = "Make the events of locate the catalogue, or add emissions.csv; or leave the plane blank."
                raise InputError(Problem(f"The experiment has no catalogue of emissions that lie in a plane. {cure}"))
            return cls(plane.centre, plane.axes[:, 2], EVENTS)
        fronts = None if setting else diffraction_fronts(experiment)
        if fronts is not None and len(tips := fronts[fronts["front"] == "fracture"]):
            last = front_of(tips.to_dict("records")[-1])
            return cls(last.centre, last.normal, "fronts")
        return cls(experiment.notch, np.eye(3)["xyz".index(setting or "z")], "stated")

    @classmethod
    def used_by(cls, result: Result) -> Self:
        """Return the plane of a result. A result of an earlier release has the stated one."""
        if "plane" not in result.tables:
            return cls.of(result.experiment, result.settings.normal or "z")
        row = result.tables["plane"].iloc[0]
        point, normal = (row[[name.format(axis) for axis in "xyz"]].to_numpy(float) for name in ("{}_m", "normal_{}"))
        return cls(point, normal, row["taken_from"])

    @property
    def axis(self) -> int:
        """The index of the specimen's axis that is nearest to the normal."""
        return int(np.abs(self.normal).argmax())

    def heights(self, points: Floats) -> Floats:
        """Return how far points (..., 3) lie above the plane."""
        return np.asarray((points - self.point) @ self.normal)

    def table(self) -> pd.DataFrame:
        """Return the one row of the `plane` table."""
        names = [name.format(axis) for name in ("{}_m", "normal_{}") for axis in "xyz"]
        return pd.DataFrame([{"taken_from": self.source} | dict(zip(names, [*self.point, *self.normal], strict=True))])
