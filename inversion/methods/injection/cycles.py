"""The pump cycles of a test, which may pump, shut in or bleed off, and pump again."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.methods.injection.breakdown import without_spikes
from inversion.methods.injection.line import FEWEST_READINGS, PUMPING, Line

FALL = 0.1
"""A pause ends a cycle if the pressure loses this share of its range in it. A pump that refills loses less."""
LEAST_VOLUME = 0.002
"""A cycle pumps at least this share of the total volume. Less is only the noise of the flow meter."""
NEW_RISE, AT_THE_FOOT = 0.2, 0.01
"""Without a logged rate, a cycle starts where the pressure has lost the first share of its range and regains it.

The rise begins at the last reading within the second share of the lowest pressure.
"""


@dataclass(frozen=True)
class Cycle:
    """One cycle, as indices of the log's readings."""

    rows: slice
    """The readings from shortly before the pump starts until shortly before it starts again."""
    start: int
    stop: int
    """`start` and `stop` are the first and the last reading with the pump on."""


def find_cycles(line: Line, *, is_rate_logged: bool = True) -> list[Cycle]:
    """Return the log's pump cycles in order. There is always at least one."""
    runs = _runs_of_the_pump(line) if is_rate_logged else _rises(without_spikes(line.upstream))
    leads = [max(start - FEWEST_READINGS, (before + start) // 2) for (_, before), (start, _) in pairwise(runs)]
    edges = [0, *leads, len(line.time)]
    return [Cycle(slice(*rows), *run) for rows, run in zip(pairwise(edges), runs, strict=True)]


def _is_on(rate: Floats) -> np.ndarray:
    return np.asarray(rate > PUMPING * np.quantile(rate[rate > 0], 0.9))


def _runs_of_the_pump(line: Line) -> list[tuple[int, int]]:
    is_on, pumped = _is_on(line.rate), line.pumped
    runs: list[tuple[int, int]] = []
    for start, end in np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2).tolist():
        if pumped[min(end, len(pumped) - 1)] - pumped[max(start - 1, 0)] < LEAST_VOLUME * np.ptp(pumped):
            continue
        pause = line.upstream[runs[-1][1] : start + 1] if runs else None
        if pause is not None and pause[0] - pause.min() < FALL * np.ptp(line.upstream):
            start = runs.pop()[0]
        runs.append((start, end - 1))
    first, last = np.flatnonzero(is_on)[[0, -1]].tolist()
    return runs or [(first, last)]


def _rises(pressure: Floats) -> list[tuple[int, int]]:
    """Return the first and last reading of each rise of the pressure with the fall that follows it."""
    change, starts = NEW_RISE * np.ptp(pressure), [0]
    while (fallen := np.maximum.accumulate(rest := pressure[starts[-1] :]) - rest > change).any():
        rest = rest[(skipped := int(fallen.argmax())) :]
        if not (risen := rest - np.minimum.accumulate(rest) > change).any():
            break
        trough = rest[: risen.argmax()]
        foot = np.flatnonzero(trough <= trough.min() + AT_THE_FOOT * np.ptp(pressure))[-1]
        starts.append(starts[-1] + skipped + int(foot))
    return [(start, max(end - 2 * FEWEST_READINGS, start)) for start, end in pairwise(starts)] + [
        (starts[-1], len(pressure) - 1)
    ]


def cycles_table(line: Line, cycles: list[Cycle]) -> pd.DataFrame:
    """Return the `cycles` table, with the times, volume, rate and peak pressure of each cycle as they were measured."""
    rows, pumped, is_on = [], line.pumped, _is_on(line.rate)
    for number, cycle in enumerate(cycles, 1):
        peak = cycle.start + int(line.upstream[cycle.start : cycle.rows.stop].argmax())
        pumping = cycle.start + np.flatnonzero(is_on[cycle.start : cycle.stop + 1])
        rows.append(
            {
                "cycle": number,
                "start_s": line.time[cycle.start],
                "stop_s": line.time[cycle.stop],
                "pumped_m3": np.ptp(pumped[max(cycle.start - 1, 0) : cycle.stop + 2]),
                "pump_rate_m3_s": np.median(line.rate[pumping]) if pumping.size else np.nan,
                "peak_pressure_Pa": line.upstream[peak],
                "peak_time_s": line.time[peak],
                "stop_pressure_Pa": line.upstream[cycle.stop],
            }
        )
    return pd.DataFrame(rows)
