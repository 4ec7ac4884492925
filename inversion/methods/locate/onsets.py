"""Many events' picks, as arrays (events, sensors) with NaN for none."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.experiment import Corrections
from inversion.methods.locate.network import Network

FIRST, RETRIED, GIVEN, MOVED = range(4)
HOW = np.array(["automatic", "retried", "given", "moved"])
MEASURED = {"time": "time_s", "std": "std_s", "amplitude": "amplitude_V", "snr": "snr"}


@dataclass(frozen=True)
class Onsets:
    """The picks of many events.

    The first three arrays have one value for each event, and the others are (events, sensors).
    """

    event: Integers
    record_start: Floats
    spiked: Booleans
    time: Floats
    """The seconds after the record's start."""
    std: Floats
    amplitude: Floats
    """The signed amplitude of the first swing in volts, or NaN if it was clipped."""
    snr: Floats
    how: NDArray[np.int8]

    def __len__(self) -> int:
        return len(self.event)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    def of_sensors(self, chosen: Integers) -> Self:
        """Return the picks of the sensors with these indices."""
        by_sensor: dict[str, Any] = {name: getattr(self, name).take(chosen, axis=1) for name in (*MEASURED, "how")}
        return replace(self, **by_sensor)

    def put(self, rows: Integers, others: Self) -> None:
        """Replace the picks of these rows by others, in place."""
        for each in fields(self):
            getattr(self, each.name)[rows] = getattr(others, each.name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the events of several parts as one."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def tables(self, network: Network) -> dict[str, pd.DataFrame]:
        """Return the tables `records` and `picks`."""
        events, sensors = np.nonzero(np.isfinite(self.time))
        picks = {"event": self.event[events], "channel": network.channel[sensors]}
        picks |= {column: getattr(self, name)[events, sensors] for name, column in MEASURED.items()}
        records = {"event": self.event, "record_start_s": self.record_start, "spiked": self.spiked}
        return {"records": pd.DataFrame(records), "picks": pd.DataFrame(picks | {"how": self.how[events, sensors]})}

    @classmethod
    def from_tables(cls, records: pd.DataFrame, picks: pd.DataFrame, network: Network) -> Self:
        """Return the picks in those tables. `records` must be in the order of their events."""
        event, shape = records["event"].to_numpy(), (len(records), len(network))
        places = np.searchsorted(event, picks["event"]), np.searchsorted(network.channel, picks["channel"])
        arrays, how = [np.full(shape, np.nan) for _ in MEASURED], np.zeros(shape, np.int8)
        for array, column in zip(arrays, MEASURED.values(), strict=True):
            array[places] = picks[column]
        how[places] = picks["how"] if picks["how"].dtype.kind == "i" else pd.Categorical(picks["how"], HOW).codes
        time, std, amplitude, snr = arrays
        return cls(
            event, records["record_start_s"].to_numpy(), records["spiked"].to_numpy(), time, std, amplitude, snr, how
        )

    def corrected(self, corrections: Corrections | None, network: Network, usual_std: float, *, by_time: bool) -> Self:
        """Return the picks with people's corrections applied. In a stream, events are matched `by_time`.

        A moved pick has no amplitude, since the measured amplitude belongs to another swing.
        """
        if corrections is None or not len(self):
            return self
        time, std, amplitude, how = self.time.copy(), self.std.copy(), self.amplitude.copy(), self.how.copy()
        for event, channel, moved, start in zip(*corrections.columns().values(), strict=True):
            gaps = np.abs(self.record_start - start) / network.crossing if by_time else np.abs(self.event - event)
            if gaps[row := gaps.argmin()] < 1 and channel in network.channel:
                place = row, np.searchsorted(network.channel, channel)
                time[place] = moved + np.nan_to_num(start - self.record_start[row]) * (by_time or how[place] == GIVEN)
                std[place], amplitude[place], how[place] = usual_std, np.nan, MOVED
        return replace(self, time=time, std=std, amplitude=amplitude, how=how)
