"""The checks that the passive array's files make sense together."""

from collections.abc import Iterator

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.problems import Problem
from inversion.experiment import Experiment

OUTSIDE = 0.1
"""A sensor may lie this share of the specimen's size outside it."""
TYPICAL_VP = 4000.0
"""While the rock's Vp is unknown, this is good enough to tell microseconds from milliseconds."""
FEWEST_PICKS, FEWEST_EVENTS = 4, 3
LEAST_SPREAD, MOST_SPREAD = 1 / 200, 30
"""An event's arrivals must span between these multiples of the crossing time. A wrong unit is a factor of 1,000."""
COARSEST = 0.1
"""Times that are rounded to more than this share of the crossing time cannot place an event."""


def check_passive(experiment: Experiment, arrivals_file: str = "") -> Iterator[Problem]:
    """Yield the problems with the sensors, the records, the arrivals and the corrections."""
    sensors, breaks, size = experiment.sensors, experiment.breaks, experiment.specimen.size
    for name, rows in (("sensors", sensors), ("known breaks", breaks)):
        if rows and size and (np.maximum(-rows.position, rows.position - size) > OUTSIDE * max(size)).any():
            yield Problem(f"Some {name} lie outside the specimen. Check their unit, and measure from its corner.")
    if sensors is None:
        return
    if size and len(sensors) > 1 and np.ptp(sensors.position, axis=0).max() < min(size) / 50:
        yield Problem("The sensors all lie in one spot of the specimen. Check the unit of their coordinates.")
    for recording in filter(None, (experiment.hits, experiment.stream)):
        if (beyond := sensors.channel[sensors.channel > recording.layout.receivers]).size:
            message = f"The records have {recording.layout.receivers} channels, so sensor {beyond[0]} has no trace."
            yield Problem(f"{message} Check the channels’ numbers and the order of the axes.", severity="warning")
    if experiment.arrivals and (unknown := np.setdiff1d(experiment.arrivals.channel, sensors.channel)).size:
        yield Problem(
            f"Emissions are picked on channel {unknown[0]}, which sensors.csv lacks. They are not used.",
            severity="warning",
        )
    yield from check_arrival_times(experiment, arrivals_file)
    if experiment.hits and experiment.corrections:
        layout, times = experiment.hits.layout, experiment.corrections.time
        if (off := times[(times < 0) | (times > (duration := layout.samples * layout.step.max()))]).size:
            place = f"A corrected pick is at {1e6 * off[0]:,.4g} µs, and the records last {1e6 * duration:.4g} µs."
            yield Problem(f"{place} Give each time from the start of its record.", severity="warning")


def check_arrival_times(experiment: Experiment, file: str = "") -> Iterator[Problem]:
    """Yield an error if the arrivals of an event do not differ as the distances between its sensors demand."""
    sensors, arrivals = experiment.sensors, experiment.arrivals
    if not (sensors and arrivals):
        return
    rows = arrivals[np.isin(arrivals.channel, sensors.channel) & np.isfinite(arrivals.time)]
    rows = rows[np.lexsort([rows.time, rows.event])]
    starts, counts = np.unique(rows.event, return_index=True, return_counts=True)[1:]
    if not (counts >= FEWEST_PICKS).any():
        return

    def spans(values: Floats) -> Floats:
        return (np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))[counts >= FEWEST_PICKS]

    extents = np.linalg.norm(spans(sensors.position[np.searchsorted(sensors.channel, rows.channel)]), axis=1)
    crossing, spread = np.median(extents) / (experiment.rock.vp or TYPICAL_VP), np.median(spans(rows.time))
    gaps = np.diff(rows.time)[np.diff(rows.event) == 0]
    usual = f"a P wave crosses their sensors in {1e6 * crossing:.3g} µs"
    is_coarse = gaps[gaps > 0].min(initial=np.inf) > COARSEST * crossing and np.mean(gaps == 0) > 1 / 4
    if is_coarse and len(starts) >= FEWEST_EVENTS:
        cause = f"{100 * np.mean(gaps == 0):.0f} % of the arrivals have exactly the time of another of their event"
        yield Problem(f"The times are rounded: {cause}, and {usual}. Save them with more digits.", file)
    elif crossing and not LEAST_SPREAD * crossing < spread < MOST_SPREAD * crossing:
        cause = f"The arrivals of a typical event span {1e6 * spread:.3g} µs, and {usual}."
        yield Problem(f"{cause} Check the unit in the time’s heading, and the units of the coordinates.", file)
