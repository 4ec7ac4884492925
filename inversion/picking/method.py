"""The `autopick` method: picks from the waveforms, then fronts from the picks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.diffraction.method import FRONTS_METHOD
from inversion.diffraction.settings import NOISE_HELP, FrontsSettings, Noise
from inversion.diffraction.tables import SHAPE_COLUMNS, STD_COLUMNS
from inversion.experiment import Experiment, Picks
from inversion.method import Method, Suggested, Tables
from inversion.picking.array import Array
from inversion.picking.tracking import INTACT, Outcome, Tracker
from inversion.problems import InputError, Problem
from inversion.progress import report_progress
from inversion.quantities import entry
from inversion.ranges import in_ranges
from inversion.signals.survey import recording_of
from inversion.words import counted

PICKING = "Picking"
EMPTY_FRONTS = (
    "sequence",
    "front",
    "model",
    "n_picks",
    *SHAPE_COLUMNS,
    *STD_COLUMNS,
    "sigma_s",
    "neg_log_posterior",
    "log_evidence",
    "probability",
)


class AutopickSettings(FrontsSettings):
    noise: Noise = entry("student", "Noise", help=NOISE_HELP, group="Picks")
    reference_sequence: int = entry(
        1, "Reference sequence", limits=(1, 100_000), help="Of intact rock. Picking starts after it.", group=PICKING
    )
    threshold: float = entry(
        3.0, "Threshold", limits=(2, 100), help="How many times the noise a peak must be.", group=PICKING
    )
    significance: float = entry(
        10.0,
        "Significance",
        limits=(6, 1000),
        help="Deviations by which peaks must line up on a front, beyond chance.",
        group=PICKING,
    )


def split(experiment: Experiment, settings: AutopickSettings) -> list[str]:
    """One part: each sequence starts from the one before."""
    count = recording_of(experiment).layout.sequences
    if settings.reference_sequence >= count:
        raise InputError(
            Problem(f"The recording has {counted(count, 'sequence')}. Choose a reference with some after it.")
        )
    Array(experiment)
    return ["recording"]


def compute(experiment: Experiment, settings: AutopickSettings, part: str) -> Tables:
    prior, first = settings.prior(experiment.notch), settings.reference_sequence
    tracker = Tracker(experiment, prior, first, settings.threshold, settings.significance)
    later = np.arange(first + 1, recording_of(experiment).layout.sequences + 1)
    later = later[later <= later[in_ranges(later, settings.sequences)].max(initial=0)]
    outcomes = {first: Outcome(INTACT, Picks.none(), np.nan, 0.0)}
    for sequence in later.tolist():
        outcomes[sequence] = tracker.take(sequence)
        report_progress(0.85 * len(outcomes) / (len(later) + 1))

    picks = _without_lone_fluid(Picks.joined([each.picks for each in outcomes.values()]))
    picks = picks[in_ranges(picks.sequence, settings.sequences)]
    picks = picks[picks.order()]
    detection = {
        "sequence": list(outcomes),
        "time_s": experiment.times_of(list(outcomes)),
        **{name: [getattr(each, name) for each in outcomes.values()] for name in ("status", "significance", "changed")},
        "n_picks": [int((picks.sequence == sequence).sum()) for sequence in outcomes],
        "pulse_delay_s": tracker.pulse_delay,
        "frequency_Hz": 1 / tracker.array.period,
    }
    columns = {name: column for name, column in picks.columns().items() if name != "time"}
    tables = {"picks": pd.DataFrame(columns).assign(time_s=picks.time), "detection": pd.DataFrame(detection)}
    if not len(picks):
        return tables | {"fronts": pd.DataFrame(columns=list(EMPTY_FRONTS), dtype=float)}
    picked = replace(
        experiment, picks=picks, acoustics=experiment.acoustics.model_copy(update={"delay": tracker.delay})
    )
    return tables | FRONTS_METHOD.run(picked, settings)


def _without_lone_fluid(picks: Picks) -> Picks:
    """A fluid front seen in one sequence and neither neighbour is more likely an echo."""
    seen = np.unique(picks.sequence[picks.front == "fluid"])
    lone = seen[~np.isin(seen + 1, seen) & ~np.isin(seen - 1, seen)]
    return picks[~((picks.front == "fluid") & np.isin(picks.sequence, lone))]


def picks_of(tables: Tables) -> Picks:
    rows = tables["picks"].rename(columns={"time_s": "time"})
    return Picks(
        **{
            name: rows[name].to_numpy(empty.dtype if empty.dtype.kind != "U" else str)
            for name, empty in Picks.none().columns().items()
        }
    )


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    return (
        {"acoustics": {"delay": tables["detection"]["pulse_delay_s"].iloc[0]}}
        if experiment.acoustics.delay is None
        else {}
    )


AUTOPICK_METHOD = Method(
    name="autopick",
    title="Fronts straight from the waveforms",
    summary="Finds when the fracture starts, picks its diffractions, and inverts them.",
    settings=AutopickSettings,
    records=("transducers", "sequences", "waveforms"),
    needs=lambda experiment: ["transducers", "waveforms", "rock.vp"],
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    finish=lambda experiment, settings, joined: joined,
    suggest=suggest,
    picks=picks_of,
    borrows="fronts",
)
