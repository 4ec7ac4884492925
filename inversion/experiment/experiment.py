"""Everything that is known about one test."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from inversion.common.arrays import Booleans, Floats, Integers
from inversion.common.ranges import in_ranges
from inversion.experiment.acoustic import Emissions, Picks, Sequences, Transducers
from inversion.experiment.columns import Record
from inversion.experiment.loading import Strain, Velocities
from inversion.experiment.logs import Channel, Pressure, PressurePicks, Radii
from inversion.experiment.passive import Arrivals, Breaks, Corrections, Sensors
from inversion.experiment.postmortem import Postmortem
from inversion.experiment.properties import SECTIONS, Acoustics, Fluid, Injection, Loading, Rock, Specimen
from inversion.experiment.rejections import Rejections
from inversion.experiment.survey import Baseline, Survey
from inversion.experiment.tiltmeters import Tiltmeters, Tilts
from inversion.experiment.waveforms import Waveforms

ARRAY_RECORDS: dict[str, type[Record]] = {
    "transducers": Transducers,
    "sequences": Sequences,
    "picks": Picks,
    "rejections": Rejections,
    "pressure": Pressure,
    "emissions": Emissions,
    "tiltmeters": Tiltmeters,
    "tilts": Tilts,
    "strain": Strain,
    "velocities": Velocities,
    "ert": Survey,
    "ert_baseline": Baseline,
    "sensors": Sensors,
    "arrivals": Arrivals,
    "breaks": Breaks,
    "corrections": Corrections,
    "postmortem": Postmortem,
    "pressure_picks": PressurePicks,
    "radii": Radii,
}
RECORDINGS = ("waveforms", "hits", "stream")
RECORDS = (*ARRAY_RECORDS, "logs", *RECORDINGS)
"""The kinds of recorded data. Each is a field of `Experiment`, which is None if the experiment has no such data."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """One test, in SI units. The origin is the specimen's west-south-bottom corner, with x east, y north and z up."""

    name: str = ""
    description: str = ""
    started: datetime | None = None
    """The date and time of time zero, on the rig's clock."""
    specimen: Specimen = field(default_factory=Specimen)
    rock: Rock = field(default_factory=Rock)
    fluid: Fluid = field(default_factory=Fluid)
    injection: Injection = field(default_factory=Injection)
    acoustics: Acoustics = field(default_factory=Acoustics)
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The other tables of `experiment.toml`: hints for readers, and each method's default settings."""
    transducers: Transducers | None = None
    sequences: Sequences | None = None
    picks: Picks | None = None
    pressure: Pressure | None = None
    logs: tuple[Channel, ...] | None = None
    waveforms: Waveforms | None = None
    emissions: Emissions | None = None
    tiltmeters: Tiltmeters | None = None
    tilts: Tilts | None = None
    strain: Strain | None = None
    velocities: Velocities | None = None
    ert: Survey | None = None
    ert_baseline: Survey | None = None
    rejections: Rejections | None = None
    results: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The tables of the earlier methods that a method builds on, by topic and name."""
    sensors: Sensors | None = None
    hits: Waveforms | None = None
    """The triggered records of emissions. Each event is a sequence with one source, and the sensors are its receivers.
    """
    stream: Waveforms | None = None
    """A continuous record of emissions, laid out like `hits` in pieces that follow each other."""
    arrivals: Arrivals | None = None
    breaks: Breaks | None = None
    corrections: Corrections | None = None
    postmortem: Postmortem | None = None
    loading: Loading = field(default_factory=Loading)
    pressure_picks: PressurePicks | None = None
    radii: Radii | None = None

    @property
    def bounds(self) -> Floats:
        """Two opposite corners (2, 3) of the specimen, or else of the box around the transducers."""
        if self.specimen.size or self.transducers is None:
            return np.array([(0.0, 0.0, 0.0), self.specimen.size or (0.0, 0.0, 0.0)])
        return np.array([self.transducers.position.min(axis=0), self.transducers.position.max(axis=0)])

    @property
    def notch(self) -> Floats:
        """The centre (3,) of the notch, or else the middle of the specimen."""
        return np.array(self.specimen.notch or self.bounds.mean(axis=0))

    @property
    def is_cylinder(self) -> bool:
        """Whether the specimen is an upright cylinder of a known size."""
        return self.specimen.shape == "cylinder" and self.specimen.size is not None

    @property
    def has_notch(self) -> bool:
        """Whether the experiment states a notch. Without one, `notch` is only the middle of the specimen."""
        return bool(self.specimen.notch or self.specimen.notch_radius)

    @property
    def least_stress(self) -> float | None:
        """The stated least stress in pascals, or else the least stress of the loading, or None."""
        if self.injection.min_stress is not None:
            return self.injection.min_stress
        x, y, z = self.loading.stresses
        return None if x is None or y is None else min(x, y, x if z is None else z)

    def is_off(self, role: str, channels: Integers) -> Booleans:
        """Return which of these sources or receivers are switched off."""
        listed = self.acoustics.sources_off if role == "source" else self.acoustics.receivers_off
        return in_ranges(channels, listed) & bool(listed)

    def is_rejected(self, picks: Picks) -> Booleans:
        """Return which of these picks are rejected, or come from a channel that is switched off."""
        off = self.is_off("source", picks.source) | self.is_off("receiver", picks.receiver)
        return off if self.rejections is None else off | self.rejections.covers(picks)

    def times_of(self, sequences: Any) -> Floats:
        """Return the times of these sequences in seconds, with NaN where a sequence has no time."""
        numbers = np.asarray(sequences, np.int64)
        return np.full(numbers.shape, np.nan) if self.sequences is None else self.sequences.times_of(numbers)

    def properties(self) -> dict[str, Any]:
        """Return the property tables, the options and time zero as plain values in lab units."""
        return {
            "started": self.started.isoformat() if self.started else None,
            "options": {name: dict(table) for name, table in self.options.items()},
            **{name: getattr(self, name).written() for name in SECTIONS},
        }

    def with_properties(self, properties: Mapping[str, Any]) -> Self:
        """Return the experiment with other properties, given in the form that `properties` returns."""
        sections: dict[str, Any] = {name: kind.read(properties.get(name, {})) for name, kind in SECTIONS.items()}
        started = datetime.fromisoformat(properties["started"]) if properties.get("started") else None
        return replace(self, started=started, options=properties.get("options", {}), **sections)
