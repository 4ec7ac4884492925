"""The `autopick` method, which finds picks in the waveforms and then fits fronts to the picks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from inversion.bayes.table_rows import GrowingTables
from inversion.common.problems import InputError, Problem
from inversion.common.progress import report_progress
from inversion.common.ranges import in_ranges
from inversion.common.words import counted
from inversion.experiment import Experiment, Picks, Waveforms
from inversion.methods.autopick.cautions import autopick_cautions
from inversion.methods.autopick.pairs import PickablePairs, check_recording
from inversion.methods.autopick.picker import PICK_UNITS, LivePicker, Picker
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.autopick.tracking import INTACT, LOOK_BACK, Outcome, Tracker
from inversion.methods.base import Method, Products, Suggested, Tables
from inversion.methods.dependencies import NON_ACOUSTIC_PROPERTIES, Dependencies
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.settings import FrontsSettings
from inversion.methods.fronts.tables import front_of
from inversion.physics.front import AZIMUTH, CENTRE, DIP
from inversion.physics.medium import contradicts
from inversion.physics.orientation import azimuth_of
from inversion.signals.calibration import calibrate
from inversion.signals.survey import is_ring_of_sensors, recording_of
from inversion.signals.tables import suggested_layers

MOST_RESIDUALS = 1_000_000
"""Above this number of sequences times pairs, `residuals` holds only the most probable model, to save memory."""


def split(experiment: Experiment, settings: AutopickSettings) -> list[str]:
    """Return a single part, because each sequence starts from the result of the one before."""
    count = recording_of(experiment).layout.sequences
    if settings.reference_sequence >= count:
        raise InputError(
            Problem(f"The recording has {counted(count, 'sequence')}. Choose a reference with some after it.")
        )
    check_recording(experiment)
    settings.for_experiment(experiment)
    return ["recording"]


def final_outcomes(
    pairs: PickablePairs, tracker: Tracker, waveforms: Waveforms, first: int, last: int
) -> Iterator[Outcome]:
    """Yield the sequences' outcomes in order, each as soon as no later sequence can revise it."""
    open_outcomes = {first: Outcome(first, INTACT, 0.0)}
    readings = (pairs.read(waveforms, each) for each in range(first + 1, last + 1))
    for sequence, traces in enumerate(waveforms.read_ahead(readings), first + 1):
        open_outcomes |= {each.sequence: each for each in tracker.take(sequence, traces)}
        if sequence - LOOK_BACK in open_outcomes:
            yield open_outcomes.pop(sequence - LOOK_BACK)
    yield from open_outcomes.values()


def compute(experiment: Experiment, settings: AutopickSettings, part: str) -> Tables:
    """Calibrate the rig, pick and fit every sequence, and return the tables."""
    first = settings.reference_sequence
    report_progress(0, "Calibrating the rig")
    picker, tables = Picker(experiment, settings, calibrate(experiment, first), first), GrowingTables()
    waveforms = recording_of(experiment)
    sequences = np.arange(1, waveforms.layout.sequences + 1)
    wanted = in_ranges(sequences, settings.sequences)
    is_long = wanted.sum() * len(picker.pairs) > MOST_RESIDUALS
    last = sequences[wanted].max(initial=0)
    # Reading, tracking and fitting thus have a thread each.
    for outcome in waveforms.read_ahead(final_outcomes(picker.pairs, picker.tracker, waveforms, first, last)):
        report_progress((outcome.sequence - first) / max(last - first + 1, 1), f"Sequence {outcome.sequence}")
        picker.add_rows(tables, outcome, is_wanted=wanted[outcome.sequence - 1], is_brief=is_long)
    return picker.result(tables)


def picks_of(tables: Tables) -> Picks:
    """Return the picks in a result's `picks` table."""
    rows = tables["picks"]
    return Picks(
        **{
            name: rows[column].to_numpy(empty.dtype if empty.dtype.kind != "U" else str)
            for name, empty in Picks.none().columns().items()
            if (column := PICK_UNITS.get(name, name)) in rows
        }
    )


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """Return the delay if none is stated, and Vp with its delay if the direct waves contradict the stated Vp."""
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


def downstream_settings(settings: AutopickSettings, tables: Tables) -> dict[str, Any]:
    """Return the settings with which `fronts` fits these picks as this run did."""
    own = {name: getattr(settings, name) for name in FrontsSettings.model_fields}
    prior = settings.prior(np.zeros(3))
    own |= {"z_std": prior.std[CENTRE][2], "dip": prior.mean[DIP], "dip_std": prior.std[DIP]}
    own["azimuth_std"] = prior.std[AZIMUTH]
    if settings.dip is None and len(found := tables["fronts"]):
        # The prior stays wide. Its middle is where `fronts`, which searches no orientations, starts.
        dip, direction = front_of(most_probable(found).to_dict("records")[-1]).attitude
        own |= {"dip": dip, "azimuth": azimuth_of(direction)}
    return FrontsSettings(**own).written(blanks=True)


AUTOPICK_METHOD = Method(
    name="autopick",
    title="Fronts straight from the waveforms",
    summary="Calibrates the rig, finds when the fracture starts, picks its diffractions, and inverts them.",
    settings=AutopickSettings,
    depends_on=Dependencies(
        records=("transducers", "sequences", "waveforms", "rejections"),
        needs=lambda experiment: ["transducers", "waveforms", "rock.vp"],
        ignores=NON_ACOUSTIC_PROPERTIES,
        shows=("emissions",),
        also_reads=AutopickSettings.records_for_prior,
        defaults_of="fronts",
    ),
    produces=Products(
        shares=("fronts",),
        answers="fronts",
        suggest=suggest,
        fills_blanks=True,
        picks=picks_of,
        downstream_settings=downstream_settings,
    ),
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    is_routine=lambda experiment: not is_ring_of_sensors(experiment),
    cautions=autopick_cautions,
    begin=LivePicker,
)
