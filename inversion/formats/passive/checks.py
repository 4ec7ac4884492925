"""Whether the passive array's files make sense together."""

from collections.abc import Iterator

import numpy as np

from inversion.common.problems import Problem
from inversion.experiment import Experiment

OUTSIDE = 0.1
"""Of the specimen's size."""


def check_passive(experiment: Experiment) -> Iterator[Problem]:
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
