"""The pressure and the emissions of a running test. Each call reads all the data, so callers should not call often."""

from inversion.common.problems import InputError
from inversion.experiment import Emissions, Experiment, Pressure
from inversion.formats.passive.folder import SYSTEM
from inversion.live.folder import LOGS, GrowingFolder, obstacles
from inversion.methods.base import Tables
from inversion.methods.locate.method import LOCATE_METHOD, emissions_of

PASSIVE = ("sensors", "hits", "stream", "arrivals", "breaks", "corrections", "emissions", "transducers")
PASSIVE_FILES = (*PASSIVE, SYSTEM)


def has_emissions(folder: GrowingFolder) -> bool:
    """Return whether the folder has any file of acoustic emissions."""
    return bool(folder.files_of(("hits", "stream", "arrivals", "emissions", SYSTEM)))


def pressure_in(folder: GrowingFolder) -> Pressure | None:
    """Return the pressure log so far, if there is one. Raise InputError if it cannot be read."""
    reading = folder.read(LOGS, ["pressure"])
    if problems := obstacles(reading):
        raise InputError(*problems)
    return reading.experiment.pressure


def emissions_in(folder: GrowingFolder) -> tuple[Experiment, Emissions | None, Tables]:
    """Return the experiment, its events, and the tables of `locate`. A ready catalogue comes with no tables."""
    reading = folder.read(PASSIVE_FILES, PASSIVE)
    if problems := obstacles(reading):
        raise InputError(*problems)
    experiment = reading.experiment
    if LOCATE_METHOD.missing(experiment):
        return experiment, experiment.emissions, {}
    tables = LOCATE_METHOD.run(experiment, LOCATE_METHOD.configure(experiment, {}))
    return experiment, emissions_of(tables), tables
