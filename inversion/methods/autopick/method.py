"""The `autopick` method: picks from the waveforms, then fronts from the picks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.common.progress import report_progress
from inversion.common.ranges import in_ranges
from inversion.common.words import counted
from inversion.experiment import Experiment, Picks
from inversion.methods.autopick.locating import Locator
from inversion.methods.autopick.measuring import broadening, picks_of_front
from inversion.methods.autopick.pairs import PickablePairs, check_recording
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.autopick.tracking import INTACT, LOOK_BACK, Outcome, Tracker
from inversion.methods.fronts import method as fronts
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.geometry import AZIMUTH, CENTRE, DIP, attitude
from inversion.methods.fronts.settings import FrontsSettings
from inversion.methods.fronts.tables import SHAPE_COLUMNS, STD_COLUMNS, shape_of
from inversion.methods.seam import UNHEARD, Method, Suggested, Tables
from inversion.methods.table_rows import GrowingTables, TableRows
from inversion.waves.calibration import calibrate, contradicts
from inversion.waves.survey import recording_of
from inversion.waves.tables import channels_table, rig_table, suggested_layers

PICK_UNITS = {
    "time": "time_s",
    "correction": "correction_s",
    "delay": "delay_s",
    "delay_std": "delay_std_s",
    "vp": "vp_m_s",
    "bedding_dip": "bedding_dip_rad",
    "bedding_azimuth": "bedding_azimuth_rad",
}
EMPTY = {
    "fronts": (
        *("sequence", "front", "model", "n_picks", *SHAPE_COLUMNS, *STD_COLUMNS),
        *("sigma_s", "neg_log_posterior", "log_evidence", "probability", "front_error_m"),
    ),
    "summary": ("sequence", "front", "status", "n_picks", "front_error_m"),
}
MOST_RESIDUALS = 1_000_000
"""Sequences times pairs, beyond which `residuals` holds only the most probable model: it would outgrow the memory."""


def split(experiment: Experiment, settings: AutopickSettings) -> list[str]:
    """One part: each sequence starts from the one before."""
    count = recording_of(experiment).layout.sequences
    if settings.reference_sequence >= count:
        raise InputError(
            Problem(f"The recording has {counted(count, 'sequence')}. Choose a reference with some after it.")
        )
    check_recording(experiment)
    settings.for_experiment(experiment)
    return ["recording"]


def _tracker(experiment: Experiment, settings: AutopickSettings, pairs: PickablePairs) -> Tracker:
    block = np.array(experiment.specimen.size) if experiment.specimen.size else None
    stated, widest = (each.prior(experiment.notch) for each in (settings, AutopickSettings()))
    locator, unbound = (Locator(pairs, prior, block, settings.threshold**2 / 2) for prior in (stated, widest))
    is_narrowed = (stated.std < widest.std).any() or (stated.mean != widest.mean).any()
    rng = np.random.default_rng(settings.seed)
    return Tracker(
        pairs, locator, unbound if is_narrowed else None, settings.reference_sequence, settings.significance, rng
    )


def _final_outcomes(tracker: Tracker, first: int, last: int) -> Iterator[Outcome]:
    """The sequences' outcomes in order, each once no later sequence can revise it."""
    open_outcomes = {first: Outcome(first, INTACT, 0.0)}
    for sequence in range(first + 1, last + 1):
        open_outcomes |= {each.sequence: each for each in tracker.take(sequence)}
        report_progress((sequence - first) / (last - first + 1), f"Sequence {sequence}")
        if sequence - LOOK_BACK in open_outcomes:
            yield open_outcomes.pop(sequence - LOOK_BACK)
    yield from open_outcomes.values()


def compute(experiment: Experiment, settings: AutopickSettings, part: str) -> Tables:
    first, settings = settings.reference_sequence, settings.for_experiment(experiment)
    report_progress(0, "Calibrating the rig")
    calibration = calibrate(experiment, first)
    pairs = PickablePairs(experiment, calibration)
    tracker = _tracker(experiment, settings, pairs)
    sequences = np.arange(1, recording_of(experiment).layout.sequences + 1)
    wanted = in_ranges(sequences, settings.sequences)
    # The errors of the fronts depend on the wavelength, whether it was stated or measured.
    tuned = replace(experiment, acoustics=experiment.acoustics.model_copy(update={"frequency": 1 / pairs.period}))

    tables, is_long = GrowingTables(), wanted.sum() * len(pairs) > MOST_RESIDUALS
    for outcome in _final_outcomes(tracker, first, sequences[wanted].max(initial=0)):
        count = 0
        for picks, shape in _picked_fronts(outcome, pairs, settings) if wanted[outcome.sequence - 1] else ():
            if not len(picks := picks[~experiment.is_rejected(picks)]):
                continue
            blocks = fronts.front_blocks(tuned, settings, picks if settings.calibrated else picks.uncalibrated(), shape)
            if is_long and "fronts" in blocks:
                best = np.argmax([each["log_evidence"] for each in blocks["fronts"]])
                blocks["residuals"] = [blocks["residuals"][best]]
            tables.add(blocks | {"picks": [_picks_block(picks)]})
            count += len(picks)
        tables.add({"detection": [_detection_block(outcome, count, pairs)]})

    found_tables = tables.finished()
    detection = found_tables["detection"]
    detection.insert(1, "time_s", experiment.times_of(detection["sequence"]))
    own = {
        "picks": found_tables.get("picks", pd.DataFrame(_picks_block(Picks.none()))),
        "detection": detection,
        "rig": rig_table(calibration),
        "channels": channels_table(experiment, calibration),
    }
    if "fronts" not in found_tables:
        return own | {name: pd.DataFrame(columns=list(columns), dtype=float) for name, columns in EMPTY.items()}
    return own | fronts.finish(experiment, settings, found_tables)


def _picked_fronts(
    outcome: Outcome, pairs: PickablePairs, settings: AutopickSettings
) -> Iterator[tuple[Picks, Floats]]:
    """The picks of each front that has any in the chosen phases, and its shape."""
    for name, found in outcome.fronts.items():
        assert outcome.peaks is not None and outcome.clock is not None
        picks = picks_of_front(pairs, outcome.peaks, outcome.clock, found, settings.phases, (outcome.sequence, name))
        if len(picks):
            yield picks, found.shape


def _picks_block(picks: Picks) -> TableRows:
    return {PICK_UNITS.get(name, name): column for name, column in picks.columns().items()}


def _detection_block(outcome: Outcome, picks: int, pairs: PickablePairs) -> TableRows:
    clock, tip = outcome.clock, outcome.fronts.get("fracture")
    return {
        **{name: getattr(outcome, name) for name in ("sequence", "status", "significance", "changed")},
        "n_picks": picks,
        "pulse_delay_s": pairs.calibration.delay,
        "frequency_Hz": 1 / pairs.period,
        "reason": outcome.reason,
        "broadening_s": broadening(pairs, outcome.peaks, tip) if tip and outcome.peaks else 0.0,
        "jitter_s": float(np.std(clock.jitter[np.unique(pairs.source)])) if clock else 0.0,
        "slowing": clock.stretch if clock else 0.0,
    }


def picks_of(tables: Tables) -> Picks:
    rows = tables["picks"]
    return Picks(
        **{
            name: rows[column].to_numpy(empty.dtype if empty.dtype.kind != "U" else str)
            for name, empty in Picks.none().columns().items()
            if (column := PICK_UNITS.get(name, name)) in rows
        }
    )


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """The delay where none is stated, and Vp with its delay where the direct waves contradict the stated one."""
    delay = {"acoustics": {"delay": tables["detection"]["pulse_delay_s"].iloc[0]}}
    if "rig" in tables:
        rig = tables["rig"].iloc[0]
        if not rig["measured"]:
            return {}
        if layers := suggested_layers(rig, experiment):
            return {"rock": {"vp": rig["vp_m_s"]} | layers} | delay
        if contradicts(rig["vp_m_s"], rig["vp_std_m_s"], experiment.rock.vp):
            return {"rock": {"vp": rig["vp_m_s"]}} | delay
    return delay if experiment.acoustics.delay is None else {}


def hands_on(settings: AutopickSettings, tables: Tables) -> dict[str, Any]:
    """Settings with which `fronts` fits these picks as this run did."""
    own = {name: getattr(settings, name) for name in FrontsSettings.model_fields}
    prior = settings.prior(np.zeros(3))
    own |= {"z_std": prior.std[CENTRE][2], "dip": prior.mean[DIP], "dip_std": prior.std[DIP]}
    own["azimuth_std"] = prior.std[AZIMUTH]
    if settings.dip is None and len(found := tables["fronts"]):
        # The prior stays wide. Its middle is where `fronts`, which searches no orientations, starts.
        dip, direction = attitude(shape_of(most_probable(found).to_dict("records")[-1]))
        own |= {"dip": dip, "azimuth": (math.pi - direction) % math.tau}
    return FrontsSettings(**own).written(blanks=True)


AUTOPICK_METHOD = Method(
    name="autopick",
    title="Fronts straight from the waveforms",
    summary="Calibrates the rig, finds when the fracture starts, picks its diffractions, and inverts them.",
    settings=AutopickSettings,
    records=("transducers", "sequences", "waveforms", "rejections"),
    ignores=UNHEARD,
    shows=("emissions",),
    needs=lambda experiment: ["transducers", "waveforms", "rock.vp"],
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    finish=lambda experiment, settings, joined: joined,
    suggest=suggest,
    picks=picks_of,
    borrows="fronts",
    answers="fronts",
    shares=("fronts",),
    hands_on=hands_on,
)
