"""One event of a result, located again with the corrections that have been made since."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.experiment import Corrections, Experiment
from inversion.experiment.waveforms import Traces
from inversion.methods.base import Tables
from inversion.methods.locate import picking
from inversion.methods.locate.band import PickingBand
from inversion.methods.locate.catalogue import SHOT, Catalogue, make_catalogue
from inversion.methods.locate.method import is_stream, triggered_records
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import HOW, MOVED, Onsets
from inversion.methods.locate.scanning import record_from
from inversion.methods.locate.settings import LocateSettings
from inversion.methods.locate.tables import timing_of

CROSSINGS = 2
"""The picks of one event lie within so many times the time that a P wave takes to cross the array."""
STILL = 1e-5
"""Locating an event again may move it by this many metres, even if nothing has changed."""


@dataclass(frozen=True)
class OneEvent:
    """One event with its picks and its new solution."""

    network: Network
    onsets: Onsets
    catalogue: Catalogue
    before: Any
    now: Any
    """`before` is the event's row of the run's `events` table, and `now` is the row with the corrections."""

    @property
    def moved(self) -> float:
        """The distance in metres by which the corrections move the event. It is 0 unless both positions exist."""
        distance = math.hypot(*(self.now[f"{axis}_m"] - self.before[f"{axis}_m"] for axis in "xyz"))
        return distance if distance > STILL else 0.0

    @property
    def predicted(self) -> Floats:
        """The predicted time on each sensor after the record's start. It is NaN unless the event is located."""
        found = self.catalogue.found
        return np.where(
            self.catalogue.is_placed[0],
            found.points[0, 3] + found.travel[0] + found.lag[0] + found.timing.delays,
            np.nan,
        )


def one_event(
    experiment: Experiment, settings: LocateSettings, tables: Tables, event: int, corrections: Corrections | None
) -> OneEvent | None:
    """Return the event located with these corrections, or None if the result has no such event."""
    events, network = tables["events"], Network.of(experiment, settings)
    if (row := events[events["event"] == event]).empty:
        return None
    picks = tables["picks"][tables["picks"]["event"] == event]
    if (replaced := tables.get("replaced_picks")) is not None:
        # The run's own corrections are taken out first, because some of them may have been taken back since.
        picks = pd.concat([picks[picks["how"] != HOW[MOVED]], replaced[replaced["event"] == event]])
    onsets = Onsets.from_tables(row, picks, network)
    usual = tables["summary"]["usual_std_s"].iloc[0]
    onsets = onsets.corrected(corrections, network, usual, by_time=is_stream(experiment))
    is_shot = (row["status"] == SHOT).to_numpy()
    catalogue = make_catalogue(
        experiment, onsets, network, timing_of(experiment, tables), settings.min_sensors, is_shot
    )
    return OneEvent(network, onsets, catalogue, row.iloc[0], catalogue.table(onsets).iloc[0])


def filtered_record(experiment: Experiment, tables: Tables, found: OneEvent) -> tuple[Traces, float] | None:
    """Return the record (sensors, samples) in the run's band, and its sampling interval.

    Return None if there is none.
    """
    if experiment.hits:
        number = int(found.onsets.event[0])
        records = triggered_records(experiment.hits, found.network, range(number - 1, number))
    elif experiment.stream:
        records = record_from(experiment.stream, found.network, float(found.onsets.record_start[0]))
    else:
        return None
    row = tables["summary"].iloc[0]
    band = PickingBand(row["band_low_Hz"], row["band_high_Hz"], records.step)
    return picking.band_pass(np.ascontiguousarray(records.read(range(1))), band.sections())[0][0], records.step


def possible_times(experiment: Experiment, tables: Tables, found: OneEvent) -> tuple[float, float]:
    """Return the earliest and the latest time, after the record's start, at which a pick of this event can lie."""
    if record := filtered_record(experiment, tables, found):
        return 0.0, record[0].shape[1] * record[1]
    # Picks made elsewhere have no record. They count from the event's first pick, which may itself be a late one.
    return -CROSSINGS * found.network.crossing, CROSSINGS * found.network.crossing


def with_correction(
    corrections: Corrections | None, found: OneEvent, channel: int, time: float | None, by_time: bool
) -> Corrections | None:
    """Return the corrections with one changed. `time` is NaN to reject the pick, and None to undo its correction."""
    event, start = found.onsets.event[0], found.onsets.record_start[0]
    parts = (
        []
        if time is None
        else [Corrections(np.array([event]), np.array([channel]), np.array([time]), np.array([start]))]
    )
    if corrections:
        is_same = (
            np.abs(corrections.record_start - start) < found.network.crossing if by_time else corrections.event == event
        )
        parts.append(corrections[~(is_same & (corrections.channel == channel))])
    joined = Corrections.joined(parts) if parts else None
    return joined[np.lexsort([joined.channel, joined.event])] if joined else None
