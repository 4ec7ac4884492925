"""The `transmission` method."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans
from inversion.common.problems import InputError, Problem
from inversion.common.ranges import in_ranges
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.experiment.waveforms import RecordedSequence
from inversion.methods.base import LiveStart, Method, Part, Products, Result, Tables
from inversion.methods.dependencies import GROWTH_PROPERTIES, Dependencies, Upstream
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.transmission.cautions import transmission_cautions
from inversion.methods.transmission.comparison import DRY, agreement, with_missed_fluid_fronts, with_zones
from inversion.methods.transmission.damage import is_damaged, is_tested_alike, tested_sequences
from inversion.methods.transmission.errors import width_errors
from inversion.methods.transmission.layer import Layer, vp_across
from inversion.methods.transmission.meter import PulseMeter, read_pair
from inversion.methods.transmission.plane import EVENTS, FracturePlane
from inversion.methods.transmission.settings import TransmissionSettings
from inversion.signals.alignment import Clock
from inversion.signals.calibration import calibrate
from inversion.signals.gather import pair_gather
from inversion.signals.survey import recording_of, source_frequency
from inversion.signals.tables import channels_table

POOR_FIT = 0.5
ALL_PAIRS = 0
"""The single part of the work. It cannot be split, because every pair needs the timing of every shot."""
SAMPLED_PAIRS = 5
"""So many pairs are read to tell whether a sequence has pulses."""
QUARTILE_OF_STEPS = 0.45
"""The lower quartile of the absolute difference of two Gaussian values, in standard deviations of one value."""
OPENED = 6
"""No width in intact rock reaches this many standard deviations of the noise."""


def split(experiment: Experiment, settings: TransmissionSettings) -> list[Part]:
    """Return a single part. Raise InputError if the reference, the band or the pairs cannot be used."""
    count, pairs = recording_of(experiment).layout.sequences, len(settings.pairs(experiment))
    if (settings.reference_sequence or 1) > count:
        raise InputError(
            Problem(f"The recording has {counted(count, 'sequence')}. Choose a reference sequence among them.")
        )
    low, high = settings.band(experiment)
    if low >= high:
        raise InputError(
            Problem(f"The band would run from {low / 1e3:g} down to {high / 1e3:g} kHz. Set both its ends.")
        )
    if not pairs:
        raise InputError(Problem("No source faces a receiver of its mode across the block. Allow a larger slant."))
    return [ALL_PAIRS]


def _reference(experiment: Experiment, settings: TransmissionSettings, pairs: list[Any], frequency: float) -> int:
    """Return the stated reference sequence, or else the first in which most pairs have a direct pulse."""
    sampled = pairs[:: math.ceil(len(pairs) / SAMPLED_PAIRS)]
    peaks = [read_pair(experiment, pair, frequency)[1] for pair in sampled]
    count = recording_of(experiment).layout.sequences
    heard = [each for each in peaks if any(each(row) is not None for row in range(0, count, math.ceil(count / 20)))]

    def has_pulses(sequence: int) -> bool:
        return sum(each(sequence - 1) is not None for each in heard) > len(heard) / 2

    if settings.reference_sequence and has_pulses(settings.reference_sequence):
        return settings.reference_sequence
    first = next(filter(has_pulses, range(1, count + 1)), None)
    if first is None:
        raise InputError(
            Problem("No facing pair has a pulse in any sequence. Look at the waveforms and the transducers.")
        )
    if settings.reference_sequence:
        message = f"Sequence {settings.reference_sequence} has no direct pulse to compare with."
        raise InputError(Problem(f"{message} Choose another reference: the first with pulses is sequence {first}."))
    return first


def compute(experiment: Experiment, settings: TransmissionSettings, part: Part) -> Tables:
    """Measure every facing pair in every sequence, and return the measurements, the channels and the plane."""
    if part != ALL_PAIRS:
        # A run that was queued before an upgrade has further shares.
        return {}
    pairs: list[Any] = settings.pairs(experiment).to_dict("records")
    reference = _reference(experiment, settings, pairs, source_frequency(experiment))
    calibration = calibrate(experiment, reference)
    meter, waveforms = PulseMeter(experiment, settings, calibration, reference), recording_of(experiment)
    clocks = list(meter.timer.clocks(waveforms, tested_sequences(waveforms.layout.sequences))) if meter.timer else None
    numbers = np.arange(1, waveforms.layout.sequences + 1)
    found = [meter.rows(*each, numbers, reference, clocks) for each in meter.reference_pulses(experiment, reference)]
    if not found:
        return {}
    damaged = is_damaged(experiment, meter.plane, meter.timer.direct_changes if meter.timer else {})
    return {
        "transmission": pd.concat(found).assign(damaged=damaged),
        "channels": channels_table(experiment, calibration),
        "plane": meter.plane.table(),
    }


def update(earlier: Result, experiment: Experiment, part: Part) -> Tables:
    """Keep the measurements if the fronts give the same plane, and the same answer to the test for damage."""
    plane, count = FracturePlane.of(experiment, earlier.settings.normal), recording_of(experiment).layout.sequences
    is_same_plane = "plane" in earlier.tables and FracturePlane.used_by(earlier).table().equals(plane.table())
    if is_same_plane and is_tested_alike(earlier.experiment, experiment, tested_sequences(count)):
        return earlier.tables
    return compute(experiment, earlier.settings, part)


class LiveTransmission:
    """The `Stepper` of `transmission`. It keeps only the reference traces of the facing pairs."""

    def __init__(self, start: LiveStart, settings: TransmissionSettings) -> None:
        experiment, self._reference = start.experiment, start.reference
        self._meter = PulseMeter(experiment, settings, start.calibration, 1)
        self._pulses = list(self._meter.reference_pulses(experiment, 1))
        self._channels = channels_table(experiment, start.calibration)
        # One step cannot tell which sequences are intact, so the noise of the widths is left to the caller.
        self._settings = settings.model_copy(update={"intact_sequences": str(start.reference)})
        acoustics = experiment.acoustics.model_copy(update={"frequency": source_frequency(experiment)})
        self._experiment = replace(experiment, acoustics=acoustics, waveforms=None)

    def step(self, sequence: RecordedSequence, results: Mapping[str, Tables]) -> dict[int, Tables]:
        """Measure one sequence against the reference. Return nothing if no facing pair has a reference pulse."""
        if not self._pulses:
            return {}
        meter, numbers, found = self._meter, np.array([self._reference, sequence.number]), []
        clocks = (
            [Clock(np.zeros(sequence.layout.sources), 0, 0), meter.timer.clock(sequence, 1)] if meter.timer else None
        )
        for pair, intact, peak in self._pulses:
            new = pair_gather(sequence, pair["source"], pair["receiver"])
            both = replace(intact, traces=np.r_[intact.traces, new.traces], is_missing=np.r_[False, new.is_missing])
            found.append(meter.rows(pair, both, peak, numbers, self._reference, clocks).iloc[1:])
        joined = {"transmission": pd.concat(found), "channels": self._channels}
        return {sequence.number: finish(replace(self._experiment, results=results), self._settings, joined)}


def finish(experiment: Experiment, settings: TransmissionSettings, joined: Tables) -> Tables:
    """Return the result, with the widths' errors and the comparison with the fronts added."""
    if "transmission" not in joined:
        raise InputError(
            Problem("Every facing pair has a faulty channel. Run velocities to see what is wrong with each.")
        )
    fronts, layer = diffraction_fronts(experiment), Layer.of(experiment, vp_across(experiment, joined["transmission"]))
    edges = None if fronts is None else with_missed_fluid_fronts(fronts)
    rows = joined["transmission"].sort_values(["sequence", "source"], ignore_index=True)
    rows = with_zones(experiment, rows.assign(time_s=experiment.times_of(rows["sequence"])), edges)
    rows["width_valid"] = (rows["misfit"] < POOR_FIT) & (rows["zone"] != DRY)
    rows["intact"] = _intact(experiment, settings, rows)
    rows["damaged"] = rows.get("damaged", False) & ~rows["intact"] & (rows["sequence"] > rows["reference_sequence"])
    # Slowed rock and the well both delay a pulse far more than the fluid in the fracture does.
    is_withheld = rows["damaged"] | rows.get("through_well", False)
    rows["width_m"], rows["width_valid"] = rows["width_m"].mask(is_withheld), rows["width_valid"] & ~is_withheld
    scatter = rows.loc[rows["intact"] & (rows["sequence"] != rows["reference_sequence"]), "width_m"].dropna()
    rows["width_std_m"] = np.where(
        rows["width_m"].notna(), math.sqrt((scatter**2).mean()) if len(scatter) else np.nan, np.nan
    )
    rows["width_error_m"] = (
        width_errors(rows, edges, layer.width_per_radian(sum(settings.band(experiment)) / 2)) if layer else np.nan
    )
    tables = joined | {"transmission": rows}
    if fronts is None:
        return tables
    return tables | {
        "agreement": agreement(rows, settings.ratio_threshold, settings.width_threshold),
        "diffraction_fronts": fronts,
    }


def _intact(experiment: Experiment, settings: TransmissionSettings, rows: pd.DataFrame) -> Booleans:
    if settings.intact_sequences:
        return in_ranges(rows["sequence"].to_numpy(), settings.intact_sequences)
    if experiment.injection.initiation is not None and rows["time_s"].notna().any():
        return np.asarray(rows["time_s"] < experiment.injection.initiation)
    # Otherwise: until some width leaves the scatter between one sequence and the next.
    widths = rows.pivot(index="sequence", columns="source", values="width_m").dropna(axis=1).to_numpy()
    if widths.size == 0 or len(widths) < 2:
        return np.zeros(len(rows), bool)
    noise = np.quantile(np.abs(np.diff(widths, axis=0)), 0.25) / QUARTILE_OF_STEPS
    opened = np.flatnonzero(np.abs(widths).max(axis=1) > OPENED * noise)
    return np.asarray(rows["sequence"] <= (opened[0] if opened.size else len(widths)))


TRANSMISSION_METHOD = Method(
    name="transmission",
    title="Width from transmitted waves",
    summary="Measures what the fracture does to waves between facing transducers, and maps its width.",
    settings=TransmissionSettings,
    depends_on=Dependencies(
        records=("transducers", "sequences", "waveforms"),
        needs=lambda experiment: ["transducers", "waveforms"],
        results=(Upstream("fronts"),),
        shows=("emissions",),
        also_reads=lambda settings: ("emissions",) if settings.normal == EVENTS else (),
        ignores=(
            "injection.breakthrough",
            "injection.downstream_volume",
            "rock.conductivity",
            "fluid.conductivity",
            *GROWTH_PROPERTIES,
        ),
    ),
    produces=Products(shares=("transmission",)),
    split=split,
    compute=compute,
    update=update,
    finish=finish,
    cautions=transmission_cautions,
    begin=LiveTransmission,
)
