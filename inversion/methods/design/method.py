"""The `design` method."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.cautions import Caution
from inversion.common.problems import InputError, Problem
from inversion.experiment import RECORDS, ROLES, Experiment
from inversion.methods.base import Method, Part, Result, Tables
from inversion.methods.dependencies import ELASTIC_PROPERTIES, Dependencies
from inversion.methods.design.errors import ANGLES, Accuracy, event_errors, front_errors
from inversion.methods.design.settings import DesignSettings
from inversion.physics.front import PlanarFront
from inversion.physics.mechanics import radius_to_the_wall
from inversion.physics.medium import Medium
from inversion.physics.orientation import dip_and_azimuth_of, plane_axes
from inversion.physics.well import Well

GEOMETRY = ("sensors", "transducers")
GRID_POINTS, SIZES = 41, 12
PERIOD_SHARE, CROSSING_SHARE = 0.1, 0.005
"""Without a stated picking error, it is this share of the period, or else this share of the time to cross the rock."""
USUAL_PERIOD = 5
"""Without a stated frequency, the period is taken to be so many picking errors."""
FEWEST_SENSORS = 5
UNSEEN = 0.25
"""An error above this share of the radius, or of the specimen, means that the layout does not see the thing."""


def _listeners(experiment: Experiment) -> Floats:
    if experiment.sensors:
        return experiment.sensors.position
    assert experiment.transducers is not None
    return experiment.transducers[experiment.transducers.role == "receiver"].position


def _ends(experiment: Experiment) -> list[Floats]:
    """Return the positions of the P sources and receivers that are on. Sensors alone are taken to send in turn."""
    if (rig := experiment.transducers) is None:
        return [_listeners(experiment)] * 2
    return [
        rig[(rig.role == role) & (rig.mode == "P") & ~experiment.is_off(role, rig.channel)].position for role in ROLES
    ]


def _plane(experiment: Experiment, settings: DesignSettings) -> tuple[float, float]:
    """Return the dip and the azimuth of the fracture. By default it opens against the least stress."""
    stresses = [math.inf if each is None else each for each in experiment.loading.stresses]
    axis = 2 if stresses[2] <= min(stresses[:2]) else int(stresses[1] <= stresses[0])
    dip, azimuth = dip_and_azimuth_of(np.eye(3)[axis]) if axis < 2 else (0.0, 0.0)
    return (
        dip if settings.dip is None else settings.dip,
        azimuth % math.pi if settings.azimuth is None else settings.azimuth,
    )


def split(experiment: Experiment, settings: DesignSettings) -> list[Part]:
    """Return a single part. Raise InputError if the fracture does not fit in the specimen."""
    if (settings.radius or 0) >= (wall := radius_to_the_wall(experiment)):
        raise InputError(
            Problem(f"A fracture reaches the wall at a radius of {1e3 * wall:.4g} mm. Give a smaller one.")
        )
    return ["all"]


def compute(experiment: Experiment, settings: DesignSettings, part: Part) -> Tables:
    """Return the tables `summary`, `event_errors`, `front` and `sizes`."""
    medium, size = Medium.stated(experiment), float(np.ptp(experiment.bounds, axis=0).max())
    period = 1 / experiment.acoustics.frequency if experiment.acoustics.frequency else 0
    picking = settings.picking_error or experiment.acoustics.picking_error
    picking = picking or PERIOD_SHARE * period or CROSSING_SHARE * size / medium.vp
    accuracy = Accuracy(medium, picking, settings.vp_std, settings.position_std, size, period or USUAL_PERIOD * picking)
    wall, (dip, azimuth) = radius_to_the_wall(experiment), _plane(experiment, settings)
    radius = settings.radius or wall / 2

    def front_table(radius: float) -> pd.DataFrame:
        front = PlanarFront(np.array([math.log(radius), math.log(radius), *experiment.notch, 0, dip, azimuth]))
        sources, receivers = _ends(experiment)
        within, across, rays = front_errors(front, sources, receivers, Well.of(experiment), accuracy)
        places = dict(zip(("x_m", "y_m", "z_m"), front.points(ANGLES).T, strict=True))
        errors = {"within_std_m": within, "across_std_m": across, "error_m": np.hypot(within, across)}
        return pd.DataFrame({"angle_rad": ANGLES, **places, **errors, "n_rays": rays.astype(int)})

    front, events = front_table(radius), _event_table(experiment, plane_axes(dip, azimuth), accuracy)
    others = {each: front_table(each) for each in (wall * np.linspace(0.08, 0.95, SIZES)).tolist()}
    sizes = [
        (each, rows["error_m"].mean(), rows["error_m"].max(), rows["n_rays"].sum()) for each, rows in others.items()
    ]
    on_fracture = events[
        (events["section"] == "face") & (np.hypot(events["u_m"], events["v_m"]) <= max(radius, size / GRID_POINTS))
    ]
    summary = {
        "radius_m": radius, "dip_rad": dip, "azimuth_rad": azimuth, "picking_error_s": picking,
        "n_sensors": len(_listeners(experiment)), "n_rays": int(front["n_rays"].sum()),
        "event_error_m": on_fracture["error_m"].median(), "worst_event_error_m": on_fracture["error_m"].max(),
        "front_error_m": front["error_m"].mean(), "worst_front_error_m": front["error_m"].max(),
    }  # fmt: skip
    return {
        "summary": pd.DataFrame([summary]),
        "event_errors": events,
        "front": front,
        "sizes": pd.DataFrame(sizes, columns=["radius_m", "front_error_m", "worst_front_error_m", "n_rays"]),
    }


def _event_table(experiment: Experiment, axes: Floats, accuracy: Accuracy) -> pd.DataFrame:
    """Return the errors on two sections through the notch: the fracture's plane, and the plane across its dip."""
    parts, centre, (low, high) = [], experiment.notch, experiment.bounds
    for name, pair in (("face", axes[:, :2]), ("edge", axes[:, [0, 2]])):
        reach = np.maximum(high - centre, centre - low) @ np.abs(pair)
        local = np.stack(np.meshgrid(*(np.linspace(-0.98, 0.98, GRID_POINTS) * each for each in reach)), -1).reshape(
            -1, 2
        )
        points = centre + local @ pair.T
        is_inside = ((low <= points) & (points <= high)).all(axis=1)
        if experiment.is_cylinder:
            is_inside &= np.linalg.norm((points - (low + high) / 2)[:, :2], axis=1) <= high[0] / 2
        stds = event_errors(points[is_inside], _listeners(experiment), accuracy)
        columns = ["u_m", "v_m", "x_m", "y_m", "z_m", "x_std_m", "y_std_m", "z_std_m"]
        rows = pd.DataFrame(np.hstack([local[is_inside], points[is_inside], stds]), columns=columns)
        parts.append(rows.assign(error_m=np.linalg.norm(stds, axis=1), section=name))
    return pd.concat(parts, ignore_index=True)


def design_cautions(result: Result) -> Iterator[Caution]:
    """Yield a caution where the layout cannot see the events or the front."""
    row = result.tables["summary"].iloc[0]
    if row["n_sensors"] < FEWEST_SENSORS:
        yield Caution(
            "few_sensors", f"Locating an event needs {FEWEST_SENSORS} sensors that agree. Add some.", "events"
        )
    if row["worst_front_error_m"] > UNSEEN * row["radius_m"]:
        message = "Too few diffractions reach this layout to fix the whole front. Add transducers beside its plane."
        yield Caution("front_unseen", message, "fronts")


def _has_only_geometry(experiment: Experiment) -> bool:
    return all(getattr(experiment, kind) is None for kind in RECORDS if kind not in GEOMETRY)


DESIGN_METHOD = Method(
    name="design",
    title="Expected errors of a layout",
    summary="Maps, before any test, how well these sensors would locate an event and image a front.",
    settings=DesignSettings,
    depends_on=Dependencies(
        records=GEOMETRY,
        needs=lambda experiment: ["transducers" if experiment.transducers else "sensors", "specimen.size", "rock.vp"],
        ignores=(
            "fluid",
            "injection",
            "rock.density",
            "rock.conductivity",
            "rock.tensile_strength",
            "rock.leak_off",
            *ELASTIC_PROPERTIES,
        ),
    ),
    split=split,
    compute=compute,
    cautions=design_cautions,
    is_routine=_has_only_geometry,
)
