"""What pages need to know of an experiment's present recording, worked out once for each version of its inputs."""

from functools import cached_property, lru_cache

import numpy as np

from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Dataset, Experiment
from inversion.methods.autopick.envelopes import PairEnvelopes
from inversion.signals.calibration import Calibration, calibrate
from inversion.signals.survey import Survey, recording_of, survey


class Inspected:
    def __init__(self, experiment: Experiment, datasets: tuple[Dataset, ...]) -> None:
        self.data = versions.load(experiment, datasets)

    @cached_property
    def survey(self) -> Survey:
        return survey(self.data)

    @cached_property
    def calibration(self) -> Calibration:
        """From the first sequence."""
        return calibrate(self.data)

    @cached_property
    def envelopes(self) -> PairEnvelopes | None:
        """None for oscilloscope shots, which each have a clock of their own."""
        layout = recording_of(self.data).layout
        return None if np.ptp(layout.start) or np.ptp(layout.step) else PairEnvelopes(self.data, self.calibration)


def inspected(experiment: Experiment) -> Inspected:
    """Of an experiment that has waveforms."""
    current = versions.current_versions(experiment)
    datasets = tuple(each for kind, each in current.items() if kind in (PROPERTIES, "transducers", "waveforms"))
    return _inspected(experiment, datasets, tuple(each.sha256 for each in datasets))


@lru_cache(maxsize=16)
def _inspected(experiment: Experiment, datasets: tuple[Dataset, ...], checksums: tuple[str, ...]) -> Inspected:
    return Inspected(experiment, datasets)
