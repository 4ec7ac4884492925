"""The seam between a method and everything that runs, configures or shows it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import pandas as pd

from inversion.common.cautions import SUPPLIED, Caution, cautions_in, cautions_table, inherited_cautions
from inversion.common.cautions import TABLE as CAUTIONS
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import Quantities, entry
from inversion.experiment import SECTIONS, Emissions, Experiment, Picks

Tables = dict[str, pd.DataFrame]
Suggested = dict[str, dict[str, float]]
"""Values in SI that a result offers as the experiment's properties, by table and name."""
Part = Any
"""What a method needs to know to do one share of its work. It must survive JSON."""

_FILES = {name: f"{name}.csv, or the rig’s files" for name in ("transducers", "sequences", "picks", "pressure")} | {
    "waveforms": "waveforms.h5, or the rig’s files",
    "hits": "hits.npz, stream.npz, arrivals.csv, or Vallen’s or Mistras’s files",
    "strain": "strain.csv, or name a log’s stress and gauges under [strain] in experiment.toml",
    "ert": "ert.dat, in the unified format or as R3t’s protocol with its electrode file",
}
ELASTIC_PROPERTIES = ("rock.youngs_modulus", "rock.poisson_ratio", "rock.toughness")
NON_ACOUSTIC_PROPERTIES = ("fluid", "injection", "rock.density", "rock.conductivity", *ELASTIC_PROPERTIES)
"""Properties that bear on no travel time."""
_NOUNS = {"hits": "records of emissions", "ert": "a resistivity survey"}


class Settings(Quantities):
    seed: int = entry(0, "Seed", limits=(0, 2**31 - 1), help="The same seed gives the same numbers.", group="Search")


@dataclass(frozen=True)
class Need:
    """A kind of record (`picks`) or a property (`rock.vp`) that a method cannot do without."""

    name: str

    @property
    def is_property(self) -> bool:
        return "." in self.name

    def is_met(self, experiment: Experiment) -> bool:
        value: Any = experiment
        for attribute in self.name.split("."):
            value = getattr(value, attribute)
        return value is not None

    @property
    def title(self) -> str:
        return self._wording()[0]

    @property
    def problem(self) -> Problem:
        return Problem("Missing: {}. {}".format(*self._wording()))

    def _wording(self) -> tuple[str, str]:
        if not self.is_property:
            return _NOUNS.get(self.name, self.name), f"Add {_FILES.get(self.name, f'{self.name}.csv')}."
        section, name = self.name.split(".")
        wanted = next(each for each in SECTIONS[section].entries() if each.name == name)
        title = f"Fluid {wanted.title.lower()}" if section == "fluid" and name == "conductivity" else wanted.title
        return title, f"Add {wanted.key} under [{section}] in experiment.toml."


@dataclass(frozen=True)
class Result:
    """A method's tables, with the experiment and the settings that gave them."""

    experiment: Experiment
    settings: Any
    tables: Tables


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Method(Generic[S]):
    name: str
    title: str
    summary: str
    settings: type[S]
    records: tuple[str, ...]
    """The kinds of record it reads."""
    needs: Callable[[Experiment], Iterable[str]]
    split: Callable[[Experiment, S], list[Part]]
    """Independent shares of the work. Quick, and raises InputError when there is nothing to do."""
    compute: Callable[[Experiment, S, Part], Tables]
    finish: Callable[[Experiment, S, Tables], Tables]
    """The result, from the parts' tables joined end to end."""
    suggest: Callable[[Experiment, Tables], Suggested] = lambda experiment, tables: {}
    cautions: Callable[[Result], Iterable[Caution]] = lambda result: ()
    """Its checks of validity: each reason to distrust the result."""
    picks: Callable[[Tables], Picks] | None = None
    """For a method that picks: what to add to the experiment's picks."""
    emissions: Callable[[Tables], Emissions] | None = None
    """For a method that locates events: what may become the experiment's catalogue."""
    follows: str = ""
    """A method whose result it looks into. It is started from there."""
    shows: tuple[str, ...] = ()
    """Kinds of record that its page draws. They change none of its numbers, unless `also_reads` names them."""
    is_long: Callable[[S], bool] = lambda settings: False
    """Whether a part may take minutes. Such parts never get the worker's last process."""
    borrows: str = ""
    """A method whose table in experiment.toml gives it defaults too."""
    ignores: tuple[str, ...] = ()
    """Tables (`fluid`) and properties (`rock.density`) whose change leaves its runs up to date."""
    answers: str = ""
    """The method whose question it answers too."""
    shares: tuple[str, ...] = ()
    """The tables that later methods may read, in `Experiment.results`. Its cautions are always among them."""
    uses: tuple[str, ...] = ()
    """The topics whose results it builds on, where they can be had. `split` must not need them."""
    skips: Callable[[Experiment, S], Collection[str]] = lambda experiment, settings: ()
    """Those among them that it has no use for this time."""
    hands_on: Callable[[S, Tables], Mapping[str, Any]] = lambda settings, tables: {}
    """For a method that picks: the settings with which the method that it `answers` for goes on from its picks."""
    also_reads: Callable[[S], tuple[str, ...]] = lambda settings: ()
    """Kinds of record among `shows` that it reads with these settings."""
    fills_blanks: bool = False
    """Whether the values that it suggests serve, without being adopted, where the experiment states none."""

    @property
    def topic(self) -> str:
        """The question that it answers, named after the method that answers it by default."""
        return self.answers or self.name

    def topics_used(self, experiment: Experiment, settings: S) -> list[str]:
        return [topic for topic in self.uses if topic not in self.skips(experiment, settings)]

    @property
    def inputs(self) -> tuple[str, ...]:
        """The kinds of record that it reads or draws."""
        return *self.records, *self.shows

    def reads(self, settings: S) -> tuple[str, ...]:
        """Return the kinds of record that a run pins. It is out of date when one of them, or a property, changes."""
        return *self.records, *self.also_reads(settings)

    def missing(self, experiment: Experiment) -> list[Need]:
        return [need for need in map(Need, self.needs(experiment)) if not need.is_met(experiment)]

    def configure(self, experiment: Experiment, overrides: Mapping[str, Any]) -> S:
        """The method's defaults, then the experiment's, then the overrides."""
        tables = (experiment.options.get(name, {}) for name in (self.borrows, self.name))
        known = ({key: value for key, value in table.items() if self.settings.entry_for(key)} for table in tables)
        return self.settings.read(*known, overrides)

    def plan(self, experiment: Experiment, settings: S) -> list[Part]:
        if missing := self.missing(experiment):
            raise InputError(*(need.problem for need in missing))
        return self.split(experiment, settings)

    def combine(self, experiment: Experiment, settings: S, outputs: Iterable[Tables]) -> Tables:
        pieces: dict[str, list[pd.DataFrame]] = {}
        for output in outputs:
            for name, table in output.items():
                pieces.setdefault(name, []).append(table)
        joined = {name: pd.concat(tables, ignore_index=True) for name, tables in pieces.items()}
        result = Result(experiment, settings, self.finish(experiment, settings, joined))
        return result.tables | {CAUTIONS: cautions_table(self.cautions_about(result))}

    def cautions_about(self, result: Result) -> list[Caution]:
        """Return the result's own cautions, and then those of the results that it builds on."""
        if CAUTIONS in result.tables:
            return cautions_in(result.tables[CAUTIONS])
        own = [replace(caution, method=self.name) for caution in self.cautions(result)]
        topics = (*self.topics_used(result.experiment, result.settings), SUPPLIED)
        return [*own, *inherited_cautions((result.experiment.results.get(topic, {}) for topic in topics), own)]

    def caution_messages(self, result: Result) -> list[str]:
        return [caution.as_seen_from(self.name) for caution in self.cautions_about(result)]

    def run(self, experiment: Experiment, settings: S, track: Callable[[list[Part]], Iterable[Part]] = iter) -> Tables:
        """Every part in this process. `track` may wrap the parts in a progress bar."""
        parts = track(self.plan(experiment, settings))
        return self.combine(experiment, settings, (self.compute(experiment, settings, part) for part in parts))
