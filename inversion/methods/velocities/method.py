"""The `velocities` method."""

import math

import numpy as np
import pandas as pd
from pydantic import field_validator

from inversion.common.arrays import Booleans
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import entry
from inversion.common.ranges import check_ranges, in_ranges
from inversion.experiment import ROLES, Experiment
from inversion.methods.seam import ELASTIC, Method, Settings, Suggested, Tables
from inversion.methods.velocities.calibration import Line, can_fit_delay, dynamic_moduli, fit_line
from inversion.methods.velocities.tracking import track_arrival
from inversion.waves.calibration import Calibration, calibrate
from inversion.waves.gather import pair_gather
from inversion.waves.survey import (
    LEAST_VP_VS,
    distances,
    earliest_direct_waves,
    long_pairs,
    recording_of,
    shear_channels,
    source_frequency,
    through_pairs,
)
from inversion.waves.tables import channels_table, rig_table

FIRST_SHOTS = 3
PAIR = ["source", "receiver", "phase"]
ALONG_FACE = 0.05
"""The deviation of a velocity from paths along a face, where the P wave is faint and is picked late. As a share."""
PATH_LENGTH = 0.001
"""The deviation of a block's measured size, as a share."""
STATED_DELAY = 0.05
"""The deviation of a delay that was stated and not fitted, in periods."""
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
    """(sources, receivers): those through the rock, or else any that are long enough."""
    through = through_pairs(experiment)
    return through if through.any() else long_pairs(experiment)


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
    intact = _intact_arrivals(experiment, settings, arrivals)
    paths = intact.groupby(PAIR)[["distance_m", "time_s", "rise_s"]].median().reset_index()
    rig = calibrate(experiment, int(np.bincount(intact["sequence"]).argmax()))
    ends = tuple(paths[role].to_numpy() - 1 for role in ROLES)
    paths["correction_s"], sound = (rig.pair_delays - rig.delay)[ends], rig.kept[ends] | ~rig.kept[ends].any()
    lines = _lines(experiment, paths[sound])
    delay = next(iter(lines.values())).delay
    speeds = paths["phase"].map({phase: line.velocity for phase, line in lines.items()})
    paths["predicted_s"] = delay + paths["correction_s"] + paths["distance_m"] / speeds
    paths["used"] = False
    for phase, line in lines.items():
        paths.loc[sound & (paths["phase"] == phase), "used"] = line.used
    travel = (
        arrivals["time_s"] - delay - (rig.pair_delays - rig.delay)[arrivals["source"] - 1, arrivals["receiver"] - 1]
    )
    arrivals["velocity_m_s"] = arrivals["distance_m"] / travel.where(travel > 0)
    # Unless the user chose the sequences, the velocity stands for all in which the rock may be intact.
    span = arrivals.loc[intact.index] if settings.calibration_sequences or experiment.injection.initiation else arrivals
    return {
        "calibration": _calibration(experiment, lines, paths, _variation(span, paths, delay), rig),
        "arrivals": arrivals.drop(columns="rise_s"),
        "paths": paths,
        "channels": channels_table(experiment, rig),
        "rig": rig_table(rig),
    }


def _intact_arrivals(experiment: Experiment, settings: VelocitiesSettings, arrivals: pd.DataFrame) -> pd.DataFrame:
    intact = arrivals[experiment.times_of(arrivals["sequence"]) < (experiment.injection.initiation or -math.inf)]
    if settings.calibration_sequences:
        intact = arrivals[in_ranges(arrivals["sequence"].to_numpy(), settings.calibration_sequences)]
        if intact.empty:
            raise InputError(Problem("No arrival was picked in the sequences to calibrate on. Choose others."))
    return arrivals.groupby(PAIR).head(FIRST_SHOTS) if intact.empty else intact


def _variation(arrivals: pd.DataFrame, paths: pd.DataFrame, delay: float) -> dict[str, float]:
    """The RMS share by which sequences' velocities differ from the calibration's, path by path, by phase."""
    used = paths[paths["used"]]
    rows = arrivals.merge(used[PAIR].assign(start=used["distance_m"] / (used["time_s"] - used["correction_s"] - delay)))
    changes = (rows["velocity_m_s"] / rows["start"] - 1).groupby([rows["phase"], rows["sequence"]]).median()
    return {str(phase): math.sqrt(square) for phase, square in (changes**2).groupby("phase").mean().dropna().items()}


def _lines(experiment: Experiment, paths: pd.DataFrame) -> dict[str, Line]:
    """P first: its delay serves S too, whose few pairs are mostly of one length."""
    resolution = max(float(np.median(recording_of(experiment).layout.step)) / 3, 0.01 / source_frequency(experiment))
    lines: dict[str, Line] = {}
    for phase, rows in paths.groupby("phase"):
        lengths, times = rows["distance_m"].to_numpy(), (rows["time_s"] - rows["correction_s"]).to_numpy()
        delay = lines["P"].delay if lines else None if can_fit_delay(lengths) else experiment.acoustics.delay or 0.0
        lines[str(phase)] = fit_line(lengths, times, resolution, delay)
    return lines


def _calibration(
    experiment: Experiment, lines: dict[str, Line], paths: pd.DataFrame, variation: dict[str, float], rig: Calibration
) -> pd.DataFrame:
    first = next(iter(lines.values()))
    speeds, is_fitted = dict.fromkeys("PS", (math.nan, math.nan)), math.isfinite(first.delay_std)
    for phase, line in lines.items():
        # A fitted delay's error is in the first line's own deviation already.
        delay_std = first.delay_std * (line is not first) if is_fitted else STATED_DELAY * rig.period
        shares = [delay_std * line.velocity / paths["distance_m"].mean(), variation.get(phase, 0), PATH_LENGTH]
        shares.append(0 if through_pairs(experiment).any() else ALONG_FACE)
        if phase == "P" and math.isfinite(rig.vp_std):
            # The pulses' onsets and their peaks give two velocities, which dispersion and picking set apart.
            shares += [rig.medium.vp / line.velocity - 1, rig.vp_std / line.velocity]
        speeds[phase] = line.velocity, math.hypot(line.velocity_std, *(line.velocity * each for each in shares))
    used = paths[paths["used"]]
    # The line turns about its middle, so whatever else is doubtful in the velocity is in the delay too.
    swing = used["distance_m"].mean() * speeds[next(iter(lines))][1] / first.velocity**2
    row = {
        "vp_m_s": speeds["P"][0], "vp_std_m_s": speeds["P"][1], "vs_m_s": speeds["S"][0], "vs_std_m_s": speeds["S"][1],
        "delay_s": first.delay, "delay_std_s": math.hypot(first.delay_std, swing),
        "peak_delay_s": first.delay + used["rise_s"].median(),
    }  # fmt: skip
    for name, (value, std) in dynamic_moduli(speeds["P"], speeds["S"], experiment.rock.density or math.nan).items():
        unit = "" if name == "poisson_ratio" else "_Pa"
        row |= {f"{name}{unit}": value, f"{name}_std{unit}": std}
    return pd.DataFrame([row | {"n_paths": len(used), "vp_variation": variation.get("P", math.nan)}])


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
    ignores=(
        "fluid",
        "injection.rate",
        "injection.min_stress",
        "injection.downstream_volume",
        "injection.breakthrough",
        "rock.conductivity",
        "acoustics.picking_error",
        *ELASTIC,
    ),
    shares=("arrivals",),
)
