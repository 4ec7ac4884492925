"""The pump cycles of a test, which may pump, shut in or bleed off, and pump again."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from inversion.methods.injection.line import FEWEST_READINGS, PUMPING, Line

FALL = 0.1
"""A pause ends a cycle if the pressure loses this share of its range in it. A pump that refills loses less."""
LEAST_VOLUME = 0.002
"""A cycle pumps at least this share of the total volume. Less is only the noise of the flow meter."""


@dataclass(frozen=True)
class Cycle:
    """One cycle, as indices of the log's readings."""

    rows: slice
    """The readings from shortly before the pump starts until shortly before it starts again."""
    start: int
    stop: int
    """`start` and `stop` are the first and the last reading with the pump on."""


def find_cycles(line: Line) -> list[Cycle]:
    """Return the log's pump cycles in order. There is always at least one."""
    is_on, pumped = line.rate > PUMPING * np.quantile(line.rate[line.rate > 0], 0.9), line.pumped
    runs: list[tuple[int, int]] = []
    for start, end in np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2).tolist():
        if pumped[min(end, len(pumped) - 1)] - pumped[max(start - 1, 0)] < LEAST_VOLUME * np.ptp(pumped):
            continue
        pause = line.upstream[runs[-1][1] : start + 1] if runs else None
        if pause is not None and pause[0] - pause.min() < FALL * np.ptp(line.upstream):
            start = runs.pop()[0]
        runs.append((start, end - 1))
    runs = runs or [(0, len(pumped) - 1)]
    leads = [max(start - FEWEST_READINGS, (before + start) // 2) for (_, before), (start, _) in pairwise(runs)]
    edges = [0, *leads, len(pumped)]
    return [Cycle(slice(*rows), *run) for rows, run in zip(pairwise(edges), runs, strict=True)]


def cycles_table(line: Line, cycles: list[Cycle]) -> pd.DataFrame:
    """Return the `cycles` table, with the times, volume, rate and peak pressure of each cycle as they were measured."""
    rows, pumped = [], line.pumped
    for number, cycle in enumerate(cycles, 1):
        peak = cycle.start + int(line.upstream[cycle.start : cycle.rows.stop].argmax())
        rows.append(
            {
                "cycle": number,
                "start_s": line.time[cycle.start],
                "stop_s": line.time[cycle.stop],
                "pumped_m3": np.ptp(pumped[max(cycle.start - 1, 0) : cycle.stop + 2]),
                "pump_rate_m3_s": np.median(line.rate[cycle.start : cycle.stop + 1]),
                "peak_pressure_Pa": line.upstream[peak],
                "peak_time_s": line.time[peak],
                "stop_pressure_Pa": line.upstream[cycle.stop],
            }
        )
    return pd.DataFrame(rows)
