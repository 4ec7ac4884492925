"""The picker for a calibrated rig, which turns the tracker's outcomes into the tables of `autopick`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.bayes import GaussianPrior
from inversion.bayes.table_rows import GrowingTables, TableRows
from inversion.experiment import Experiment, Picks
from inversion.experiment.waveforms import RecordedSequence
from inversion.methods.autopick.differences import IntactReference
from inversion.methods.autopick.locating import Locator
from inversion.methods.autopick.measuring import broadening, picks_of_front
from inversion.methods.autopick.pairs import PickablePairs
from inversion.methods.autopick.settings import AutopickSettings
from inversion.methods.autopick.tracking import Outcome, Tracker
from inversion.methods.base import LiveStart, Tables
from inversion.methods.fronts import method as fronts
from inversion.methods.fronts.tables import SHAPE_COLUMNS, STD_COLUMNS
from inversion.physics.front import PlanarFront
from inversion.signals.calibration import Calibration
from inversion.signals.survey import recording_of
from inversion.signals.tables import channels_table, rig_table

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


class Picker:
    """Holds the pairs and the tracker, and fits the final fronts to the picks."""

    def __init__(
        self, experiment: Experiment, settings: AutopickSettings, calibration: Calibration, reference: int
    ) -> None:
        """`reference` is the number of the intact sequence within the experiment's recording."""
        self._settings, self.pairs = settings.for_experiment(experiment), PickablePairs(experiment, calibration)
        self.tracker = tracker_for(experiment, self._settings, self.pairs, reference)
        self._tuned = with_measured_frequency(experiment, self.pairs)
        self._rig = {"rig": rig_table(calibration), "channels": channels_table(experiment, calibration)}

    def add_rows(
        self, tables: GrowingTables, outcome: Outcome, *, is_wanted: bool = True, is_brief: bool = False
    ) -> None:
        """Add one sequence's rows to the tables. If `is_brief`, only the most probable model gets residuals."""
        settings, count = self._settings, 0
        for picks, front in _picked_fronts(outcome, self.pairs, settings) if is_wanted else ():
            if not len(picks := picks[~self._tuned.is_rejected(picks)]):
                continue
            fitted = picks if settings.calibrated else picks.uncalibrated()
            blocks = fronts.front_blocks(self._tuned, settings, fitted, front)
            if is_brief and "fronts" in blocks:
                best = np.argmax([each["log_evidence"] for each in blocks["fronts"]])
                blocks["residuals"] = [blocks["residuals"][best]]
            tables.add(blocks | {"picks": [picks_block(picks)]})
            count += len(picks)
        tables.add({"detection": [detection_block(outcome, count, self.pairs)]})

    def result(self, tables: GrowingTables) -> Tables:
        """Return the finished tables of `autopick`."""
        found = tables.finished()
        detection = found["detection"]
        detection.insert(1, "time_s", self._tuned.times_of(detection["sequence"]))
        picks = found["picks"] if "picks" in found else pd.DataFrame(picks_block(Picks.none()))
        own = {"picks": picks, "detection": detection} | self._rig
        if "fronts" not in found:
            return own | {name: pd.DataFrame(columns=list(columns), dtype=float) for name, columns in EMPTY.items()}
        return own | fronts.finish(self._tuned, self._settings, found)


class LivePicker:
    """The `Stepper` of `autopick`."""

    def __init__(self, start: LiveStart, settings: AutopickSettings) -> None:
        self._picker = Picker(start.experiment, settings, start.calibration, 1)

    def step(self, sequence: RecordedSequence, results: Mapping[str, Tables]) -> dict[int, Tables]:
        """Pick and fit one sequence. A new front may also reveal the fronts of the sequences just before it."""
        picker, found = self._picker, {}
        for outcome in picker.tracker.take(sequence.number, picker.pairs.read(sequence, 1)):
            picker.add_rows(tables := GrowingTables(), outcome)
            found[outcome.sequence] = picker.result(tables)
        return found


def with_measured_frequency(experiment: Experiment, pairs: PickablePairs) -> Experiment:
    """Return the experiment without its waveforms, but with their frequency, on which the fronts' errors depend."""
    acoustics = experiment.acoustics.model_copy(update={"frequency": 1 / pairs.period})
    return replace(experiment, acoustics=acoustics, waveforms=None)


def locator_for(
    experiment: Experiment, settings: AutopickSettings, pairs: PickablePairs, prior: GaussianPrior
) -> Locator:
    """Return a locator with this prior on the front."""
    block = np.array(experiment.specimen.size) if experiment.specimen.size else None
    return Locator(pairs, prior, block, settings.threshold**2 / 2)


def tracker_for(experiment: Experiment, settings: AutopickSettings, pairs: PickablePairs, reference: int) -> Tracker:
    """Return a tracker that starts from the intact sequence with this number."""
    stated, widest = (each.prior(experiment.notch) for each in (settings, AutopickSettings()))
    locator, unbound = (locator_for(experiment, settings, pairs, prior) for prior in (stated, widest))
    is_narrowed = (stated.std < widest.std).any() or (stated.mean != widest.mean).any()
    rng = np.random.default_rng(settings.seed)
    intact = IntactReference(experiment, pairs, pairs.read(recording_of(experiment), reference))
    return Tracker(pairs, locator, unbound if is_narrowed else None, intact, settings.significance, rng)


def _picked_fronts(
    outcome: Outcome, pairs: PickablePairs, settings: AutopickSettings
) -> Iterator[tuple[Picks, PlanarFront]]:
    """Yield the picks and the shape of each front that has picks in the chosen phases."""
    for name, found in outcome.fronts.items():
        assert outcome.peaks is not None and outcome.clock is not None
        picks = picks_of_front(pairs, outcome.peaks, outcome.clock, found, settings.phases, (outcome.sequence, name))
        if len(picks):
            yield picks, found.front


def picks_block(picks: Picks) -> TableRows:
    """Return picks as the columns of the `picks` table."""
    return {PICK_UNITS.get(name, name): column for name, column in picks.columns().items()}


def detection_block(outcome: Outcome, picks: int, pairs: PickablePairs) -> TableRows:
    """Return one sequence's row of the `detection` table."""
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
        "damage_slowing": outcome.zone.slowing if outcome.zone else np.nan,
        "damage_half_width_m": outcome.zone.half_width if outcome.zone else np.nan,
    }
