"""What an experiment is: frozen values in SI units."""

from inversion.experiment.acoustic import FRONTS, PHASES, ROLES, Phase, Picks, Sequences, Transducers
from inversion.experiment.columns import Columns
from inversion.experiment.experiment import RECORDS, Experiment
from inversion.experiment.logs import Channel, Pressure
from inversion.experiment.properties import SECTIONS
from inversion.experiment.waveforms import Layout, Waveforms

__all__ = [
    "FRONTS",
    "PHASES",
    "RECORDS",
    "ROLES",
    "SECTIONS",
    "Channel",
    "Columns",
    "Experiment",
    "Layout",
    "Phase",
    "Picks",
    "Pressure",
    "Sequences",
    "Transducers",
    "Waveforms",
]
