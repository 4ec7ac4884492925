"""The data of an experiment, as immutable values in SI units."""

from inversion.experiment.acoustic import FRONTS, PHASES, ROLES, Emissions, Phase, Picks, Sequences, Transducers
from inversion.experiment.columns import Columns
from inversion.experiment.experiment import ARRAY_RECORDS, RECORDINGS, RECORDS, Experiment
from inversion.experiment.loading import DIRECTIONS, WAVES, Strain, Velocities
from inversion.experiment.logs import PRESSURE_PICKS, Channel, Pressure, PressurePicks, Radii
from inversion.experiment.passive import Arrivals, Breaks, Corrections, Sensors
from inversion.experiment.postmortem import Postmortem
from inversion.experiment.properties import SECTIONS
from inversion.experiment.rejections import Rejection, Rejections
from inversion.experiment.survey import REMOTE, Survey
from inversion.experiment.tiltmeters import Tiltmeters, Tilts
from inversion.experiment.waveforms import Layout, Waveforms

__all__ = [
    "ARRAY_RECORDS",
    "DIRECTIONS",
    "FRONTS",
    "PHASES",
    "PRESSURE_PICKS",
    "RECORDINGS",
    "RECORDS",
    "REMOTE",
    "ROLES",
    "SECTIONS",
    "WAVES",
    "Arrivals",
    "Breaks",
    "Channel",
    "Columns",
    "Corrections",
    "Emissions",
    "Experiment",
    "Layout",
    "Phase",
    "Picks",
    "Postmortem",
    "Pressure",
    "PressurePicks",
    "Radii",
    "Rejection",
    "Rejections",
    "Sensors",
    "Sequences",
    "Strain",
    "Survey",
    "Tiltmeters",
    "Tilts",
    "Transducers",
    "Velocities",
    "Waveforms",
]
