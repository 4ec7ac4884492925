"""What pages need to know about an experiment's current recording. It is computed once for each version."""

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
        """Return the calibration that the first sequence gives."""
        return calibrate(self.data)

    @cached_property
    def envelopes(self) -> PairEnvelopes | None:
        """Return the envelopes of the traces, or None if the shots do not share one time axis."""
        layout = recording_of(self.data).layout
        return None if np.ptp(layout.start) or np.ptp(layout.step) else PairEnvelopes(self.data, self.calibration)


def inspected(experiment: Experiment) -> Inspected:
    """Return the cached facts about an experiment, which must have waveforms."""
    current = versions.current_versions(experiment)
    datasets = tuple(each for kind, each in current.items() if kind in (PROPERTIES, "transducers", "waveforms"))
    return _inspected(experiment, datasets, tuple(each.sha256 for each in datasets))


@lru_cache(maxsize=16)
def _inspected(experiment: Experiment, datasets: tuple[Dataset, ...], checksums: tuple[str, ...]) -> Inspected:
    return Inspected(experiment, datasets)
