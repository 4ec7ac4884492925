"""What a method depends on: the experiment's records and properties, and the results of other methods."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from inversion.common.cautions import Caution
from inversion.common.problems import InputError, Problem
from inversion.experiment import SECTIONS, Experiment

_FILES = {name: f"{name}.csv, or the rig’s files" for name in ("transducers", "sequences", "picks", "pressure")} | {
    "waveforms": "waveforms.h5, or the rig’s files",
    "hits": "hits.npz, stream.npz, arrivals.csv, a folder named hits, or Vallen’s or Mistras’s files. "
    "To judge a layout before the test, run the method design",
    "strain": "strain.csv, or name a log’s stress and gauges under [strain] in experiment.toml",
    "ert": "ert.dat, in the unified format or as R3t’s protocol with its electrode file",
}
ELASTIC_PROPERTIES = ("rock.youngs_modulus", "rock.poisson_ratio", "rock.toughness")
GROWTH_PROPERTIES = ("rock.tensile_strength", "rock.leak_off", "injection.compliance", "injection.valve", "loading")
"""The properties that only the pressure and the growth of a fracture depend on."""
NON_ACOUSTIC_PROPERTIES = (
    "fluid",
    "injection",
    "rock.density",
    "rock.conductivity",
    *ELASTIC_PROPERTIES,
    *GROWTH_PROPERTIES,
)
"""The properties that affect no travel time."""
_NOUNS = {"hits": "records of emissions", "ert": "a resistivity survey"}


@dataclass(frozen=True)
class Need:
    """A kind of record (`picks`) or a property (`rock.vp`) that a method cannot do without."""

    name: str

    @property
    def is_property(self) -> bool:
        """Whether the need is a property rather than a record."""
        return "." in self.name

    def is_met(self, experiment: Experiment) -> bool:
        """Return whether the experiment has this record or property."""
        value: Any = experiment
        for attribute in self.name.split("."):
            value = getattr(value, attribute)
        return value is not None

    @property
    def title(self) -> str:
        """The name of the record or property as people read it."""
        return self._wording()[0]

    @property
    def problem(self) -> Problem:
        """The error that says what is missing and how to add it."""
        return Problem("Missing: {}. {}".format(*self._wording()))

    def _wording(self) -> tuple[str, str]:
        if not self.is_property:
            return _NOUNS.get(self.name, self.name), f"Add {_FILES.get(self.name, f'{self.name}.csv')}."
        section, name = self.name.split(".")
        wanted = next(each for each in SECTIONS[section].entries() if each.name == name)
        title = f"Fluid {wanted.title.lower()}" if section == "fluid" and name == "conductivity" else wanted.title
        return title, f"Add {wanted.key} under [{section}] in experiment.toml."


MISSING_RESULT = "missing_result"
"""The name of the caution that says that a method had to do without an upstream result."""


@dataclass(frozen=True)
class Upstream:
    """The result of an earlier method. A method finds its shared tables in `Experiment.results[topic]`."""

    topic: str
    is_used: Callable[[Experiment, Any], bool] = lambda experiment, settings: True
    """Return whether the method reads this result, for an experiment and the method's settings."""
    required_for: str = ""
    """The work that cannot be done without this result, as the subject of a sentence. It is empty if optional."""
    settles: tuple[str, ...] = ()
    """The names of its cautions that this method deals with, and so does not inherit."""

    def after_failure(self, reason: str) -> Caution:
        """Return the caution for a run that goes on without this result. Raise InputError if it cannot go on."""
        if self.required_for:
            raise InputError(Problem(f"{self.required_for} needs a result of {self.topic}. {reason}"))
        return Caution(MISSING_RESULT, f"The method {self.topic} gave no result to build on. {reason}", self.topic)


@dataclass(frozen=True)
class Dependencies:
    """Everything that a method reads. A run is out of date when one of these things changes."""

    records: tuple[str, ...]
    """The kinds of record that the method reads, such as `picks`. Each is a field of `Experiment`."""
    needs: Callable[[Experiment], Iterable[str]]
    """Return the records (`picks`) and properties (`rock.vp`) without which the method cannot run."""
    results: tuple[Upstream, ...] = ()
    """The results that the method builds on. They are not yet there when `Method.split` is called."""
    ignores: tuple[str, ...] = ()
    """The property tables (`fluid`) and properties (`rock.density`) whose change leaves its runs up to date."""
    shows: tuple[str, ...] = ()
    """The kinds of record that its page draws. They change none of its numbers, unless `also_reads` names them."""
    also_reads: Callable[[Any], tuple[str, ...]] = lambda settings: ()
    """Return the kinds of record among `shows` that the method reads with these settings."""
    defaults_of: str = ""
    """Another method, whose table in experiment.toml gives this method default settings too."""
    follows: str = ""
    """Another method, whose result this one examines further. People start this one from that result's page."""
