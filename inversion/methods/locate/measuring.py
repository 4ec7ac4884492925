"""Picking the records: pick every trace, locate the event, and pick doubtful traces again near their prediction."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.progress import report_progress
from inversion.experiment import Experiment
from inversion.experiment.waveforms import Traces
from inversion.methods.locate import picking
from inversion.methods.locate.band import HIGHEST, PickingBand, choose_band
from inversion.methods.locate.calibrating import first_timing
from inversion.methods.locate.locating import Timing, locate
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import FIRST, RETRIED, Onsets
from inversion.methods.locate.settings import LocateSettings

BATCH_SAMPLES = 2_000_000
"""So many samples are processed at once, so that they stay in the processor's cache."""
BAND_EVENTS = 48
ROUGH_SCALE, ROUGH_SHARE = 1.0, 0.01
"""These are the `scale` and the `path_share` of the timing before the calibration."""
HIGHER_BANDS, ENOUGH, FEWEST_RIGHT = (2, 4, 6), 0.6, 4
"""These multiples of the band's bottom are tried unless ENOUGH of the sensors agree.

A retry needs FEWEST_RIGHT picks.
"""
DOUBTFUL, REACH, RETRIED_STD = 2.5, 0.75, 1.5
"""A pick so many standard deviations off is retried within REACH periods, and its error then grows by this factor."""


@dataclass(frozen=True)
class Records:
    """The records of some events. They share one length and one sampling interval."""

    event: Integers
    start: Floats
    step: float
    volts_per_count: float
    samples: int
    read: Callable[[range], NDArray[Any]]
    """A function that returns the samples (events, the network's sensors, samples) of these rows."""

    def band(self, settings: LocateSettings) -> PickingBand:
        """Return the picking band, chosen on some of the records."""
        rows = np.unique(np.linspace(0, len(self.event) - 1, BAND_EVENTS).astype(int)).tolist()
        some = np.concatenate([self.read(range(row, row + 1)) for row in rows])
        return choose_band(some, self.step, settings.band_low, settings.band_high)


def measure(
    experiment: Experiment, settings: LocateSettings, network: Network, records: Records, band: PickingBand
) -> Onsets:
    """Return the picks of all the records."""
    parts, picker = [], _Picker(experiment, settings, network, records, band)
    size = max(BATCH_SAMPLES // (len(network) * records.samples), 1)
    for first in range(0, len(records.event), size):
        rows = range(first, min(first + size, len(records.event)))
        parts.append(picker.in_any_band(np.array(rows), np.ascontiguousarray(records.read(rows))))
        report_progress(rows.stop / (len(records.event) + 1), "Picking")
    return Onsets.joined(parts)


@dataclass
class _Picker:
    experiment: Experiment
    settings: LocateSettings
    network: Network
    records: Records
    band: PickingBand
    timing: Timing | None = None

    def in_any_band(self, rows: Integers, raw: NDArray[Any]) -> Onsets:
        """Return the picks. Low-frequency noise comes and goes, so a poorly picked event is tried in higher bands."""
        best, counts, filtered = self._in_band(rows, raw, self.band)
        for factor in HIGHER_BANDS if self.settings.band_low is None else ():
            again = np.flatnonzero(counts < ENOUGH * len(self.network))
            low = factor * self.band.low
            band = replace(self.band, low=low, high=min(max(self.band.high, 2 * low), HIGHEST / self.band.step))
            if not again.size or band.high < 1.5 * low:
                break
            found, theirs, _ = self._in_band(rows[again], raw[again], band)
            # Sizes are comparable only within one band.
            found = replace(found, amplitude=self._swings(filtered[again], found.time))
            is_better = theirs > counts[again]
            best.put(again[is_better], found[is_better])
            counts[again] = np.maximum(theirs, counts[again])
        return best

    def _swings(self, filtered: Traces, times: Floats) -> Floats:
        first = np.nan_to_num(times / self.band.step).astype(int)[..., None]
        window = np.clip(first + np.arange(round(self.band.period / 2)), 0, filtered.shape[2] - 1)
        samples = np.take_along_axis(filtered, window, axis=2)
        samples = samples - samples[..., :1]
        crests = np.take_along_axis(samples, np.abs(samples).argmax(axis=2)[..., None], axis=2)[..., 0]
        return np.where(np.isnan(times), np.nan, crests * self.records.volts_per_count)

    def _in_band(self, rows: Integers, raw: NDArray[Any], band: PickingBand) -> tuple[Onsets, Integers, Traces]:
        """Return the picks, the number of each event's picks that agree, and the filtered records."""
        filtered, begins, spiked = picking.band_pass(raw, band.sections())
        onsets = self._as_onsets(
            rows, picking.pick(filtered, raw, begins, band.period, self.settings.threshold), spiked
        )
        if self.timing is None:
            first = first_timing(self.experiment, self.settings, onsets, self.network).timing
            self.timing = replace(first, scale=ROUGH_SCALE, path_share=max(ROUGH_SHARE, first.path_share))
        found = locate(onsets, self.network, self.timing)
        is_right = np.abs(found.errors) < DOUBTFUL
        is_doubtful = ~is_right & (is_right.sum(axis=1, keepdims=True) >= FEWEST_RIGHT)
        predicted = np.where(is_doubtful, found.points[:, 3:] + found.travel + found.lag, np.nan)
        reach = REACH * band.period * band.step
        near = picking.pick_near(filtered, raw, predicted / band.step, reach / band.step, band.period)
        again = self._as_onsets(rows, near, spiked)
        gaps = [np.abs(each.time - predicted) for each in (again, onsets)]
        is_better = (gaps[0] < reach) & ~(gaps[1] <= gaps[0] + band.step)
        again = replace(again, std=RETRIED_STD * again.std, how=np.full_like(again.how, RETRIED))
        for name in ("time", "std", "amplitude", "snr", "how"):
            np.copyto(getattr(onsets, name), getattr(again, name), where=is_better)
        return onsets, is_right.sum(axis=1), filtered

    def _as_onsets(self, rows: Integers, found: Floats, spiked: Booleans) -> Onsets:
        records, (time, std, amplitude, snr) = self.records, np.moveaxis(found, 2, 0)
        measured = records.step * time, records.step * std, records.volts_per_count * amplitude
        return Onsets(
            records.event[rows], records.start[rows], spiked, *measured, snr, np.full(time.shape, FIRST, np.int8)
        )
