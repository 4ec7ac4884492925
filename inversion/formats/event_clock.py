"""The check that the acoustic emissions and the pressure log are on one clock."""

from collections.abc import Iterator

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.labels import seconds
from inversion.common.problems import Problem
from inversion.experiment import Experiment
from inversion.formats.clock_offsets import offset_of
from inversion.formats.hints import OFFSET

FEWEST_EVENTS = 20
SUDDEN, SUDDEN_FALL = 0.03, 0.2
"""A breakdown is sudden if, within the first share of the time to its peak, the pressure loses the second share."""
QUIET = 0.1
"""A sudden breakdown is loud. It cannot have less than this share of the events of the busiest equal interval."""
STEADY_RECORDS = 0.01
"""Records whose intervals agree to this share are shots of a pulser, or were put a second apart."""


def check_event_clock(experiment: Experiment) -> Iterator[Problem]:
    """Yield a warning if the events lie outside the pressure log, or if its sudden breakdown was silent."""
    log, (kind, times) = experiment.pressure, _event_times(experiment)
    if log is None or len(times) < FEWEST_EVENTS or len(log := log[np.isfinite(log.upstream + log.time)]) < 2:
        return
    peak = int(log.upstream.argmax())
    reach = max(SUDDEN * (log.time[peak] - log.time[0]), 2 * float(np.median(np.diff(log.time))))
    counts = np.searchsorted(times, times + reach) - np.searchsorted(times, times - reach)
    busiest = float(times[counts.argmax()])
    offset = offset_of(kind, experiment.options) + log.time[peak] - busiest
    cure = f"If the clocks differ, give {OFFSET} under [{kind}] in experiment.toml. About {offset:,.0f} would match."
    if np.mean((log.time[0] <= times) & (times <= log.time[-1])) < 0.5:
        spans = f"from {seconds(times[0])} to {seconds(times[-1])}, and the pressure log from {seconds(log.time[0])}"
        yield Problem(f"The events run {spans} to {seconds(log.time[-1])}. {cure}", severity="warning")
        return
    fall = log.upstream[peak] - np.interp(log.time[peak] + reach, log.time, log.upstream)
    is_pumping = not np.interp(log.time[peak] + reach, log.time, log.rate) <= 0
    is_silent = (np.abs(times - log.time[peak]) < reach).sum() < QUIET * counts.max()
    if fall > SUDDEN_FALL * np.ptp(log.upstream) and is_pumping and is_silent:
        fault = f"The pressure breaks down at {seconds(log.time[peak])} with hardly any event"
        yield Problem(f"{fault}, and the events peak at {seconds(busiest)}. {cure}", severity="warning")


def _event_times(experiment: Experiment) -> tuple[str, Floats]:
    """Return the kind of record that has the events, and their sorted times without those of a pulser's shots."""
    if experiment.hits:
        kind, times = "hits", experiment.hits.layout.start
    elif experiment.emissions:
        kind, times = "emissions", experiment.emissions.time
    else:
        return "", np.zeros(0)
    times = np.sort(times[np.isfinite(times)])
    intervals = np.diff(times, prepend=-np.inf, append=np.inf)
    with np.errstate(invalid="ignore"):
        is_steady = np.abs(np.diff(intervals)) < STEADY_RECORDS * intervals[1:]
    return kind, times[~(is_steady | np.roll(is_steady, 1) | np.roll(is_steady, -1))]
