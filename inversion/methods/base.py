"""What a method declares, so that the portal, the commands and notebooks can run, configure and show it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import pandas as pd

from inversion.common.cautions import SUPPLIED, Caution, cautions_in, cautions_table, inherited_cautions
from inversion.common.cautions import TABLE as CAUTIONS
from inversion.common.problems import InputError
from inversion.common.quantities import Quantities, entry
from inversion.experiment import Emissions, Experiment, Picks
from inversion.experiment.waveforms import RecordedSequence
from inversion.methods.dependencies import Dependencies, Need, Upstream

if TYPE_CHECKING:
    from inversion.signals.calibration import Calibration

Tables = dict[str, pd.DataFrame]
Suggested = dict[str, dict[str, float]]
"""Values in SI that a result offers as the experiment's properties, by table and name."""
Part = Any
"""What a method needs to know to do one part of its work. It must be a value that JSON can hold."""


class Settings(Quantities):
    """The base class of every method's settings."""

    seed: int = entry(0, "Seed", limits=(0, 2**31 - 1), help="The same seed gives the same numbers.", group="Search")


@dataclass(frozen=True)
class Result:
    """A method's tables, with the experiment and the settings that gave them."""

    experiment: Experiment
    settings: Any
    tables: Tables


@dataclass(frozen=True)
class Products:
    """What a method's result gives to the experiment and to later methods."""

    shares: tuple[str, ...] = ()
    """The tables that later methods may read in `Experiment.results`. The cautions are always shared too."""
    answers: str = ""
    """Another method whose question this one answers too, as `autopick` answers that of `fronts`."""
    is_preferred: bool = False
    """Whether its result is quoted before those of the other methods that answer the same question."""
    suggest: Callable[[Experiment, Tables], Suggested] = lambda experiment, tables: {}
    """Return the measured values that people may adopt as properties of the experiment."""
    fills_blanks: bool = False
    """Whether the suggested values are used, without being adopted, wherever the experiment states no value."""
    picks: Callable[[Tables], Picks] | None = None
    """Return the automatic picks in a result."""
    downstream_settings: Callable[[Any, Tables], Mapping[str, Any]] = lambda settings, tables: {}
    """Return the settings with which the method named in `answers` fits those picks in the same way."""
    emissions: Callable[[Tables], Emissions] | None = None
    """Return the located events in a result, which people may choose as the experiment's catalogue."""


@dataclass(frozen=True)
class LiveStart:
    """What is known when the analysis of a running test begins."""

    experiment: Experiment
    """The experiment, whose recording holds nothing but the reference sequence."""
    reference: int
    """The number of the reference sequence in the test."""
    calibration: "Calibration"


class Stepper(Protocol):
    """A method at work on a running test. It is pickled between sequences, so it should keep no raw recording."""

    def step(self, sequence: RecordedSequence, results: Mapping[str, Tables]) -> dict[int, Tables]:
        """Analyse the next sequence. `results` holds the upstream tables for that sequence, by topic.

        Return tables by sequence number: for this sequence, and for each earlier one whose result has changed.
        """


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[S]):
    """One analysis. Its form, its command, its API schema and its background jobs all derive from this declaration."""

    name: str
    title: str
    summary: str
    settings: type[S]
    depends_on: Dependencies
    produces: Products = Products()
    split: Callable[[Experiment, S], list[Part]] = lambda experiment, settings: ["all"]
    """Return the independent parts of the work. It must be quick, and raises InputError if there is nothing to do."""
    compute: Callable[[Experiment, S, Part], Tables]
    """Return the tables of one part."""
    update: Callable[[Result, Experiment, Part], Tables] | None = None
    """Return what `compute` would, with less work, given the same part's earlier tables and their experiment.

    The two experiments differ only in their picks, their rejections and the results that they build on.
    """
    finish: Callable[[Experiment, S, Tables], Tables] = lambda experiment, settings, joined: joined
    """Return the result, given the parts' tables joined end to end."""
    cautions: Callable[[Result], Iterable[Caution]] = lambda result: ()
    """Return each reason to distrust a result."""
    is_long: Callable[[S], bool] = lambda settings: False
    """Return whether a part may take minutes. A worker keeps one of its processes free of such parts."""
    is_routine: Callable[[Experiment], bool] = lambda experiment: True
    """Return whether “Analyse everything” runs the method on this experiment, though nobody has run it before."""
    begin: Callable[[LiveStart, S], Stepper] | None = None
    """Return a `Stepper`, if the method can analyse a running test one sequence at a time."""

    @property
    def topic(self) -> str:
        """The question that the method answers. It is named after the method that answers it by default."""
        return self.produces.answers or self.name

    @property
    def inputs(self) -> tuple[str, ...]:
        """The kinds of record that the method reads or draws."""
        return *self.depends_on.records, *self.depends_on.shows

    def reads(self, settings: S) -> tuple[str, ...]:
        """Return the kinds of record that a run pins. It is out of date when one of them, or a property, changes."""
        return *self.depends_on.records, *self.depends_on.also_reads(settings)

    def upstream(self, experiment: Experiment, settings: S) -> list[Upstream]:
        """Return the results that a run with these settings builds on."""
        return [each for each in self.depends_on.results if each.is_used(experiment, settings)]

    def missing(self, experiment: Experiment) -> list[Need]:
        """Return the records and properties that the method needs and the experiment lacks."""
        return [need for need in map(Need, self.depends_on.needs(experiment)) if not need.is_met(experiment)]

    def check_needs(self, experiment: Experiment) -> None:
        """Raise an InputError that lists everything that is missing, if anything is."""
        if missing := self.missing(experiment):
            raise InputError(*(need.problem for need in missing))

    def configure(self, experiment: Experiment, overrides: Mapping[str, Any]) -> S:
        """Return the settings. The overrides win over experiment.toml, which wins over the method's defaults."""
        tables = (experiment.options.get(name, {}) for name in (self.depends_on.defaults_of, self.name))
        known = ({key: value for key, value in table.items() if self.settings.entry_for(key)} for table in tables)
        return self.settings.read(*known, overrides)

    def plan(self, experiment: Experiment, settings: S) -> list[Part]:
        """Return the parts of the work. Raise InputError if the method cannot run on this experiment."""
        self.check_needs(experiment)
        return self.split(experiment, settings)

    def combine(self, experiment: Experiment, settings: S, outputs: Iterable[Tables]) -> Tables:
        """Return the result, with its table of cautions, from the tables of all the parts."""
        for upstream in self.upstream(experiment, settings):
            if upstream.topic not in experiment.results:
                upstream.after_failure("Run that method first.")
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
        upstream = self.upstream(result.experiment, result.settings)
        topics, settled = (
            (*(each.topic for each in upstream), SUPPLIED),
            {name for each in upstream for name in each.settles},
        )
        inherited = inherited_cautions((result.experiment.results.get(topic, {}) for topic in topics), own)
        return [*own, *(each for each in inherited if each.name not in settled)]

    def caution_messages(self, result: Result) -> list[str]:
        """Return the cautions as sentences. An inherited caution names the method that found it."""
        return [caution.as_seen_from(self.name) for caution in self.cautions_about(result)]

    def run(self, experiment: Experiment, settings: S, track: Callable[[list[Part]], Iterable[Part]] = iter) -> Tables:
        """Compute every part in this process, and return the result. `track` may wrap the parts in a progress bar."""
        parts = track(self.plan(experiment, settings))
        return self.combine(experiment, settings, (self.compute(experiment, settings, part) for part in parts))
