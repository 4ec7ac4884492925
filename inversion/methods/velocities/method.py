"""The `velocities` method."""

import math

import numpy as np
import pandas as pd
from pydantic import field_validator

from inversion.bayes.table_rows import stacked
from inversion.common.arrays import Booleans
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import entry
from inversion.common.ranges import check_ranges, in_ranges
from inversion.common.units import DEG
from inversion.experiment import Experiment
from inversion.methods.base import Method, Products, Settings, Suggested, Tables
from inversion.methods.dependencies import ELASTIC_PROPERTIES, GROWTH_PROPERTIES, Dependencies
from inversion.methods.velocities.cautions import SURE, velocities_cautions
from inversion.methods.velocities.changes import changes_table, path_changes
from inversion.methods.velocities.history import history_table
from inversion.methods.velocities.onset_traces import onset_traces
from inversion.methods.velocities.paths import calibration_table, fit_paths
from inversion.methods.velocities.tracking import track_arrival
from inversion.methods.velocities.turned import angles_table, turns_of
from inversion.methods.velocities.turned_tables import turned_tables
from inversion.signals.calibration import calibrate
from inversion.signals.gather import pair_gather
from inversion.signals.survey import (
    FASTEST,
    LEAST_VP_VS,
    distances,
    earliest_direct_waves,
    long_pairs,
    recording_of,
    shear_channels,
    source_frequency,
    through_pairs,
)
from inversion.signals.tables import channels_table, rig_table, rocks_table, suggested_layers

FIRST_SHOTS, STEADY = 3, 3e-4
"""The calibration takes so many shots of each pair. They are steady if their velocities agree to this share."""
TURNED = 0
"""The single part of the work on a turned core. The other parts are sources, which count from 1."""
IMPOSSIBLE = 1.5 * FASTEST
"""A pick that gives more than this many m/s is cross-talk, or has a wrong delay, and gives no velocity."""
PAIR = ["source", "receiver", "phase"]


class VelocitiesSettings(Settings):
    """The choice of the sequences to calibrate on, and the limit for following an arrival."""

    calibration_sequences: str | None = entry(
        None,
        "Sequences to calibrate on",
        help="For example 1-5. Blank means those before initiation, or else each pair’s first three picks.",
        group="Arrivals",
    )
    min_correlation: float = entry(
        0.75,
        "Least correlation",
        limits=(0.1, 1),
        help="A shot gets no pick if its correlation with the shots before it is lower than this.",
        group="Arrivals",
    )

    turn: float | None = entry(
        None,
        "Turn between sequences",
        DEG,
        (-180, 180),
        help="For a core that is turned by this angle between the shots of one facing pair. Blank means no turning.",
        group="Arrivals",
    )

    _readable = field_validator("calibration_sequences")(check_ranges)


def usable_pairs(experiment: Experiment) -> Booleans:
    """Return the pairs (sources, receivers) through the rock, or if there are none, all that are long enough."""
    through = through_pairs(experiment)
    return through if through.any() else long_pairs(experiment)


def split(experiment: Experiment, settings: VelocitiesSettings) -> list[int]:
    """Return one part for each source that has a usable pair, or one part for all the angles of a turned core."""
    if turns_of(experiment, settings.turn):
        return [TURNED]
    sources = np.flatnonzero(usable_pairs(experiment).any(axis=1)) + 1
    if not sources.size:
        raise InputError(Problem("No recorded source and receiver of one mode have positions. Check the transducers."))
    return list(sources.tolist())


def compute(experiment: Experiment, settings: VelocitiesSettings, source: int) -> Tables:
    """Pick the first arrivals of one source in all sequences, and return them as the table `arrivals`."""
    if source == TURNED and (turns := turns_of(experiment, settings.turn)):
        return {"angles": angles_table(experiment, turns)}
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
            found.append({"sequence": np.arange(1, len(track.onsets) + 1), **pair, **columns})
    return {"arrivals": stacked(found).dropna(subset="time_s")} if found else {}


def finish(experiment: Experiment, settings: VelocitiesSettings, joined: Tables) -> Tables:
    """Return the result: the calibration, the paths, the history and the state of the channels."""
    if "angles" in joined:
        return turned_tables(experiment, joined["angles"])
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
    sequence = int(np.bincount(intact["sequence"]).argmax())
    rig = calibrate(experiment, sequence, thorough=True)
    found = fit_paths(experiment, paths, rig)
    own_delays = (rig.pair_delays - rig.delay)[arrivals["source"] - 1, arrivals["receiver"] - 1]
    travel = arrivals["time_s"] - found.delay - own_delays
    arrivals["velocity_m_s"] = arrivals["distance_m"] / travel.where(travel > arrivals["distance_m"] / IMPOSSIBLE)
    arrivals["change"] = path_changes(arrivals, found.paths)
    # Unless the user chose the sequences, the velocity stands for all in which the rock may be intact.
    span = arrivals.loc[intact.index] if settings.calibration_sequences or experiment.injection.initiation else arrivals
    variation, at_first = (_variation(each, found.paths) for each in (span, arrivals.loc[intact.index]))
    # If the first sequences agree, they measure the rock as it was before the test, whatever happens to it later.
    is_steady = intact["sequence"].nunique() >= FIRST_SHOTS and max(at_first.values(), default=1) < STEADY
    calibration = calibration_table(experiment, found, at_first if is_steady else variation, rig)
    calibration["vp_variation"] = variation.get("P", math.nan)

    def with_whole_error(table: pd.DataFrame) -> pd.DataFrame:
        """Give Vp the calibration's total error, which also counts the error of the transducers' positions."""
        return table.assign(vp_std_m_s=table["vp_std_m_s"].clip(lower=calibration["vp_std_m_s"].iloc[0]))

    return {
        "calibration": calibration,
        "arrivals": arrivals.drop(columns="rise_s"),
        "paths": found.paths,
        "changes": changes_table(experiment, arrivals, found.paths),
        "history": history_table(experiment, arrivals, found.paths, found.medium, rig.period),
        "onsets": onset_traces(recording_of(experiment), intact[intact["sequence"] == sequence], rig.period),
        **({"rocks": with_whole_error(rocks_table(found.anisotropy))} if found.anisotropy else {}),
        "channels": channels_table(experiment, rig),
        "rig": with_whole_error(rig_table(rig)),
    }


def _intact_arrivals(experiment: Experiment, settings: VelocitiesSettings, arrivals: pd.DataFrame) -> pd.DataFrame:
    intact = arrivals[experiment.times_of(arrivals["sequence"]) < (experiment.injection.initiation or -math.inf)]
    if settings.calibration_sequences:
        intact = arrivals[in_ranges(arrivals["sequence"].to_numpy(), settings.calibration_sequences)]
        if intact.empty:
            raise InputError(Problem("No arrival was picked in the sequences to calibrate on. Choose others."))
    return arrivals.groupby(PAIR).head(FIRST_SHOTS) if intact.empty else intact


def _variation(arrivals: pd.DataFrame, paths: pd.DataFrame) -> dict[str, float]:
    """Return for each phase the RMS share by which the sequences' velocities differ from the calibration's."""
    used = paths[paths["used"]]
    rows = arrivals.merge(used[PAIR].assign(start=used["velocity_m_s"]))
    changes = (rows["velocity_m_s"] / rows["start"] - 1).groupby([rows["phase"], rows["sequence"]]).median()
    return {str(phase): math.sqrt(square) for phase, square in (changes**2).groupby("phase").mean().dropna().items()}


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """Return the well-measured velocities, and the delay to the pulse's peak, where diffractions are picked."""
    row = tables["calibration"].iloc[0]
    if "angles" in tables or (math.isnan(row["delay_std_s"]) and experiment.acoustics.delay is None):
        # One plane does not describe the rock, and no rig has a delay of zero.
        return {}
    delay = {"delay": row["peak_delay_s"]} if math.isfinite(row["delay_std_s"]) else {}
    sure = {name: row[f"{name}_m_s"] for name in ("vp", "vs") if row[f"{name}_std_m_s"] < SURE * row[f"{name}_m_s"]}
    if "vp" in sure and (layers := suggested_layers(row, experiment)):
        sure |= ({"gamma": row["gamma"]} if math.isfinite(row["gamma"]) else {}) | layers
    return {"rock": sure, "acoustics": delay if "vp" in sure else {}}


VELOCITIES_METHOD = Method(
    name="velocities",
    title="Velocities from first arrivals",
    summary="Picks the direct waves, follows them through time, and finds Vp, Vs, the anisotropy and the delay.",
    settings=VelocitiesSettings,
    depends_on=Dependencies(
        records=("transducers", "sequences", "waveforms"),
        needs=lambda experiment: ["transducers", "waveforms"],
        ignores=(
            "fluid",
            "injection.rate",
            "injection.min_stress",
            "injection.downstream_volume",
            "injection.breakthrough",
            "rock.conductivity",
            "acoustics.picking_error",
            *ELASTIC_PROPERTIES,
            *GROWTH_PROPERTIES,
        ),
    ),
    produces=Products(shares=("arrivals", "history", "calibration", "changes"), suggest=suggest, fills_blanks=True),
    split=split,
    compute=compute,
    finish=finish,
    cautions=velocities_cautions,
)
