"""The `velocities` method."""

import math

import numpy as np
import pandas as pd
from pydantic import field_validator

from inversion.arrays import Booleans
from inversion.experiment import Experiment
from inversion.method import Method, Settings, Suggested, Tables
from inversion.problems import InputError, Problem
from inversion.quantities import entry
from inversion.ranges import check_ranges, in_ranges
from inversion.signals.gather import pair_gather
from inversion.signals.survey import (
    LEAST_VP_VS,
    distances,
    earliest_direct_waves,
    positions,
    recording_of,
    shear_channels,
    source_frequency,
)
from inversion.velocities.calibration import Line, can_fit_delay, dynamic_moduli, fit_line
from inversion.velocities.tracking import track_arrival

FIRST_SHOTS = 3
SURE = 0.02
"""A velocity is suggested only if its deviation is below this share of it."""


class VelocitiesSettings(Settings):
    calibration_sequences: str | None = entry(
        None,
        "Sequences to calibrate on",
        help="Such as 1-5. Blank for those before initiation, or else each pair’s first three picks.",
        group="Arrivals",
    )
    min_correlation: float = entry(
        0.75,
        "Least correlation",
        limits=(0.1, 1),
        help="With the shots before. Below it, a shot gets no pick.",
        group="Arrivals",
    )

    _readable = field_validator("calibration_sequences")(check_ranges)


def usable_pairs(experiment: Experiment) -> Booleans:
    """(sources, receivers): of one mode and through the rock. Along a face, surface waves swamp the arrival."""
    (sources, receivers), apart = positions(experiment), np.nan_to_num(distances(experiment))
    shear_sources, shear_receivers = shear_channels(experiment)
    pairs: Booleans = (shear_sources[:, None] == shear_receivers) & (apart > 0.3 * apart.max())
    size = np.ptp(experiment.bounds, axis=0)
    on_face = [
        (np.abs(ends[:, None] - experiment.bounds) < 0.02 * size).reshape(-1, 6) for ends in (sources, receivers)
    ]
    through = pairs & ~(on_face[0][:, None] & on_face[1]).any(axis=2)
    if experiment.specimen.size is None:
        # The box round a cylinder's transducers has its outermost paths on its faces, though they cross the rock.
        through |= pairs & (on_face[0][:, None] & np.roll(on_face[1], 3, axis=1)).any(axis=2)
    return through if through.any() else pairs


def split(experiment: Experiment, settings: VelocitiesSettings) -> list[int]:
    sources = np.flatnonzero(usable_pairs(experiment).any(axis=1)) + 1
    if not sources.size:
        raise InputError(Problem("No recorded source and receiver of one mode have positions. Check the transducers."))
    return list(sources.tolist())


def compute(experiment: Experiment, settings: VelocitiesSettings, source: int) -> Tables:
    waveforms, period = recording_of(experiment), 1 / source_frequency(experiment)
    apart, earliest = distances(experiment)[source - 1], earliest_direct_waves(experiment)[source - 1]
    shear = bool(shear_channels(experiment)[0][source - 1])
    found = []
    for index in np.flatnonzero(usable_pairs(experiment)[source - 1]).tolist():
        gather = pair_gather(waveforms, source, index + 1)
        if track := track_arrival(gather, earliest[index], period, shear, settings.min_correlation):
            pair = {"source": source, "receiver": index + 1, "phase": "S" if shear else "P"}
            columns = {
                "time_s": track.onsets,
                "distance_m": apart[index],
                "correlation": track.correlations,
                "rise_s": track.rise,
            }
            found.append(pd.DataFrame({"sequence": np.arange(1, len(track.onsets) + 1), **pair, **columns}))
    return {"arrivals": pd.concat(found).dropna(subset="time_s")} if found else {}


def finish(experiment: Experiment, settings: VelocitiesSettings, joined: Tables) -> Tables:
    if "arrivals" not in joined:
        raise InputError(
            Problem("No trace has an arrival above its noise. Look at the waveforms, and check their time unit.")
        )
    arrivals = joined["arrivals"].sort_values(["sequence", "source", "receiver"], ignore_index=True)
    # Where the S wave comes after the trace ends, a shear pair's loudest arrival is the P wave.
    slowness = arrivals["time_s"] / arrivals["distance_m"]
    arrivals = arrivals[
        ~((arrivals["phase"] == "S") & (slowness < LEAST_VP_VS * slowness[arrivals["phase"] == "P"].median()))
    ]
    arrivals = arrivals.reset_index(drop=True)
    paths = _calibration_paths(experiment, settings, arrivals)
    lines = _lines(experiment, paths)
    delay = next(iter(lines.values())).delay
    paths["predicted_s"] = delay + paths["distance_m"] / paths["phase"].map(
        {phase: line.velocity for phase, line in lines.items()}
    )
    paths["used"] = False
    for phase, line in lines.items():
        paths.loc[paths["phase"] == phase, "used"] = line.used
    arrivals["velocity_m_s"] = arrivals["distance_m"] / (arrivals["time_s"] - delay).where(arrivals["time_s"] > delay)
    return {
        "calibration": _calibration(experiment, lines, paths),
        "arrivals": arrivals.drop(columns="rise_s"),
        "paths": paths,
    }


def _calibration_paths(experiment: Experiment, settings: VelocitiesSettings, arrivals: pd.DataFrame) -> pd.DataFrame:
    pair = ["source", "receiver", "phase"]
    intact = arrivals[experiment.times_of(arrivals["sequence"]) < (experiment.injection.initiation or -math.inf)]
    if settings.calibration_sequences:
        intact = arrivals[in_ranges(arrivals["sequence"].to_numpy(), settings.calibration_sequences)]
        if intact.empty:
            raise InputError(Problem("No arrival was picked in the sequences to calibrate on. Choose others."))
    elif intact.empty:
        intact = arrivals.groupby(pair).head(FIRST_SHOTS)
    return intact.groupby(pair)[["distance_m", "time_s", "rise_s"]].median().reset_index()


def _lines(experiment: Experiment, paths: pd.DataFrame) -> dict[str, Line]:
    """P first: its delay serves S too, whose few pairs are mostly of one length."""
    resolution = max(float(np.median(recording_of(experiment).layout.step)) / 3, 0.01 / source_frequency(experiment))
    lines: dict[str, Line] = {}
    for phase, rows in paths.groupby("phase"):
        lengths, times = rows["distance_m"].to_numpy(), rows["time_s"].to_numpy()
        delay = lines["P"].delay if lines else None if can_fit_delay(lengths) else experiment.acoustics.delay or 0.0
        lines[str(phase)] = fit_line(lengths, times, resolution, delay)
    return lines


def _calibration(experiment: Experiment, lines: dict[str, Line], paths: pd.DataFrame) -> pd.DataFrame:
    first = next(iter(lines.values()))
    speeds = dict.fromkeys("PS", (math.nan, math.nan))
    for phase, line in lines.items():
        shared = 0 if line is first else np.nan_to_num(first.delay_std) * line.velocity**2 / paths["distance_m"].mean()
        speeds[phase] = line.velocity, math.hypot(line.velocity_std, shared)
    used = paths[paths["used"]]
    row = {
        "vp_m_s": speeds["P"][0], "vp_std_m_s": speeds["P"][1], "vs_m_s": speeds["S"][0], "vs_std_m_s": speeds["S"][1],
        "delay_s": first.delay, "delay_std_s": first.delay_std, "peak_delay_s": first.delay + used["rise_s"].median(),
    }  # fmt: skip
    for name, (value, std) in dynamic_moduli(speeds["P"], speeds["S"], experiment.rock.density or math.nan).items():
        unit = "" if name == "poisson_ratio" else "_Pa"
        row |= {f"{name}{unit}": value, f"{name}_std{unit}": std}
    return pd.DataFrame([row | {"n_paths": len(used)}])


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """The delay is the one to the pulse's peak, where diffractions are picked."""
    row = tables["calibration"].iloc[0]
    if math.isnan(row["delay_std_s"]) and experiment.acoustics.delay is None:
        # They rest on a delay of zero, which no rig has.
        return {}
    delay = {"delay": row["peak_delay_s"]} if math.isfinite(row["delay_std_s"]) else {}
    sure = {name: row[f"{name}_m_s"] for name in ("vp", "vs") if row[f"{name}_std_m_s"] < SURE * row[f"{name}_m_s"]}
    return {"rock": sure, "acoustics": delay if "vp" in sure else {}}


VELOCITIES_METHOD = Method(
    name="velocities",
    title="Velocities from first arrivals",
    summary="Picks the direct waves, follows them through time, and finds Vp, Vs and the system delay.",
    settings=VelocitiesSettings,
    records=("transducers", "sequences", "waveforms"),
    needs=lambda experiment: ["transducers", "waveforms"],
    split=split,
    compute=compute,
    finish=finish,
    suggest=suggest,
)
