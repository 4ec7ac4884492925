"""One path through time: its velocities, its cracks, and the water's arrival."""

import math

import numpy as np

from inversion.bayes.table_rows import TableRows
from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import WAVES, Experiment, Velocities
from inversion.methods.cracks import model
from inversion.methods.cracks.dilatancy import Dilatancy
from inversion.methods.cracks.settings import CracksSettings
from inversion.methods.cracks.water import water_front
from inversion.signals.filters import scatter

FITTED, UNCRACKED, UNSTRAINED, UNREAD = "fitted", "no cracks yet", "no strain", "no velocity"
ONE_WAVE, VSV_ALONE = "one wave cannot separate them", "Vsv gives no saturation"
USUAL_ERROR, LEAST_ERROR, FEWEST_FOR_SCATTER = 5e-3, 1e-5, 8
SURE = 3.0
"""A porosity or a crack density counts once it exceeds this many standard deviations."""


def path_blocks(
    rows: Velocities, experiment: Experiment, settings: CracksSettings, strain: Dilatancy
) -> dict[str, TableRows]:
    """Return one path's rows of the tables `velocities`, `cracks` and `paths`."""
    intact, errors, intact_errors = np.array(
        [_reference(rows, wave, experiment, settings, strain) for wave in range(3)]
    ).T
    ratio = rows.speeds / intact
    measured, std = 1 - ratio**2, 2 * ratio * np.hypot(errors, ratio * intact_errors) / intact
    dry = rows.time < (-math.inf if settings.water_arrival is None else settings.water_arrival)
    found = model.invert(measured, std, dry)
    porosity, porosity_std = (strain.at(rows.time, name) for name in ("porosity", "porosity_std"))
    loaded = rows.time > strain.elastic["end_s"].iloc[0]
    dilated = loaded & (porosity > SURE * porosity_std)
    cracked = dilated & (found.density > SURE * found.density_std)
    status = np.select(
        [
            np.isnan(porosity),
            np.isnan(measured).all(axis=1),
            dilated & np.isnan(found.density),
            ~cracked,
            np.isnan(found.saturation),
        ],
        [UNSTRAINED, UNREAD, ONE_WAVE, UNCRACKED, VSV_ALONE],
        FITTED,
    )
    density = np.where(cracked, found.density, np.nan)
    aspect_ratio = model.SHAPE_FACTOR * porosity / density
    doubt = np.hypot(found.density_std / density, porosity_std / np.where(cracked, porosity, np.nan))
    cracks = {
        "porosity": porosity,
        "porosity_std": porosity_std,
        "aspect_ratio": aspect_ratio,
        "aspect_ratio_std": aspect_ratio * doubt,
        "saturation": np.where(cracked | dry, found.saturation, np.nan),
        "saturation_std": np.where(dry, 0.0, np.where(cracked, found.saturation_std, np.nan)),
        "crack_density": density,
        "crack_density_std": np.where(cracked, found.density_std, np.nan),
        "chi_squared": np.where(cracked, found.misfit, np.nan),
        "n_waves": np.isfinite(measured).sum(axis=1),
        "status": status,
    }
    vp, vsv, vsh = rows.speeds.T
    velocities = {
        **{f"{wave}_m_s": rows.speeds[:, index] for index, wave in enumerate(WAVES)},
        "vp_vsv": vp / vsv,
        "vp_vsh": vp / vsh,
        "splitting": (vsv - vsh) / vsv,
        **{f"{wave}_softening": measured[:, index] for index, wave in enumerate(WAVES)},
        **{f"{wave}_softening_std": std[:, index] for index, wave in enumerate(WAVES)},
    }
    # Unloading closes cracks, which raises Vp as water does.
    watched = dilated & ~(rows.time > strain.elastic["stress_drop_s"].iloc[0])
    watched &= ~dry | (np.arange(len(dry)) >= dry.sum() - 3)
    wetness = np.where(cracked, found.unbounded / found.saturation_std, np.nan)
    arrival, arrival_std, sign = water_front(rows.time[watched], vp[watched], errors[0], wetness[watched])
    path = {
        **{f"{wave}_intact_m_s": intact[index] for index, wave in enumerate(WAVES)},
        **{f"{wave}_std_m_s": errors[index] for index, wave in enumerate(WAVES)},
        "water_front_s": arrival,
        "water_front_std_s": arrival_std,
        "water_sign": sign,
    }
    name = {"path": str(rows.path[0])}
    timed = {"time_s": rows.time, **name}
    return {"cracks": timed | cracks, "velocities": timed | velocities, "paths": name | path}


def _reference(
    rows: Velocities, wave: int, experiment: Experiment, settings: CracksSettings, strain: Dilatancy
) -> tuple[float, float, float]:
    """Return a wave's velocity in rock without cracks, and two errors, all in m/s. `wave` is 0 for P and 1 for S.

    The first error is that of one reading. The second is that of the returned velocity.
    """
    read = np.isfinite(rows.speeds[:, wave])
    time, speeds = rows.time[read], rows.speeds[read, wave]
    if not speeds.size:
        return math.nan, math.nan, math.nan
    error = _error(speeds, settings)
    stated = experiment.rock.vs if wave else experiment.rock.vp
    if stated and settings.intact == "properties":
        return stated, error, 0.0
    start, end = strain.elastic[["start_s", "end_s"]].iloc[0]
    # Old cracks are shut on the elastic line, and new ones have not opened.
    early = (
        speeds[(time >= start) & (time <= end)] if ((time >= start) & (time <= end)).any() else speeds[time <= end][-1:]
    )
    if not early.size:
        key = "vs_m_s" if wave else "vp_m_s"
        message = (
            f"Path {quoted(rows.path[0])} has no {WAVES[wave].capitalize()} from before the rock cracked, at {end:g} s."
        )
        raise InputError(Problem(f"{message} Add {key} under [rock] in experiment.toml, and set intact=properties."))
    return float(early.mean()), error, error / math.sqrt(early.size)


def _error(speeds: Floats, settings: CracksSettings) -> float:
    typical = float(np.median(speeds))
    if settings.velocity_error or speeds.size < FEWEST_FOR_SCATTER:
        return typical * (settings.velocity_error or USUAL_ERROR)
    return max(scatter(speeds), LEAST_ERROR * typical)
