"""Decide which of an experiment's runs are out of date, and which run to quote for each question."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import inversion.experiment as science
from hfimaging.archive import contents, versions
from hfimaging.archive.changes import differing, flattened, property_change
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.history import History
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.sources import Sources
from hfimaging.runs.models import Run
from hfimaging.runs.results import kinds_read, offered_values, settings_of
from inversion.common.words import listed
from inversion.methods.base import Method
from inversion.methods.catalogue import METHODS, topics

MEASURED = (*science.RECORDINGS, "arrivals", "transducers", "sensors")
"""The kinds that make up an experiment's recording and its geometry."""
UNJUDGED = ("footprint", "headline", "supplied_cautions", "then")
"""These fields of a run play no part in judging it, and parsing their JSON is much of the cost of loading it."""


def _checksum(datasets: dict[str, Dataset], kind: str) -> str | None:
    return datasets[kind].sha256 if kind in datasets else None


def _status(run: Run) -> str:
    return str(run.review.status) if hasattr(run, "review") else ""


def is_accepted(run: Run) -> bool:
    return _status(run) == "accepted"


def is_rejected(run: Run) -> bool:
    return _status(run) == "rejected"


class Standing:
    """The state of an experiment's runs at one moment. Make a new Standing after any change."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.current = experiment, versions.current_versions(experiment)
        self._by_key = {run.pk: run for run in experiment.runs.select_related("review").defer(*UNJUDGED)}
        self.runs = [run for run in self._by_key.values() if not run.trashed]
        """The runs that are not in the trash, newest first."""
        # An experiment may have hundreds of runs, so nothing is judged twice.
        self._reasons: dict[int, list[str]] = {}
        self._records: dict[int, list[str]] = {}
        self._present: dict[int, bool] = {}
        self._results: dict[str, Run | None] = {}
        self._differing: dict[tuple[int, str], dict[Any, Any]] = {}

    @cached_property
    def _inputs(self) -> dict[int, dict[str, Dataset]]:
        """The versions that each run pinned, by their kind. Django's prefetching would cost ten times as much."""
        datasets, found = (
            self.experiment.datasets.defer("content").in_bulk(),
            defaultdict[int, dict[str, Dataset]](dict),
        )
        for run, dataset in Run.inputs.through.objects.filter(run__experiment=self.experiment).values_list(
            "run", "dataset"
        ):
            if run in self._by_key:
                found[run][datasets[dataset].kind] = datasets[dataset]
        return found

    @cached_property
    def _uses(self) -> dict[int, list[Run]]:
        """The runs that each run builds on."""
        found, pairs = defaultdict(list), Run.uses.through.objects.filter(from_run__experiment=self.experiment)
        for run, used in pairs.order_by("-to_run").values_list("from_run", "to_run"):
            if run in self._by_key:
                found[run].append(self._by_key[used])
        return found

    @cached_property
    def _finished(self) -> dict[str, list[Run]]:
        found = defaultdict(list)
        for run in (run for run in self.runs if run.state == Run.State.DONE and not is_rejected(run)):
            found[METHODS[run.method].topic].append(run)
        return found

    @cached_property
    def data(self) -> science.Experiment:
        """The experiment with its present properties and records."""
        return versions.load(self.experiment, self.current.values())

    @cached_property
    def properties(self) -> science.Experiment:
        """The experiment with its present properties, and with no records."""
        dataset = self.current.get(PROPERTIES)
        return versions.load(self.experiment, [dataset]) if dataset else science.Experiment()

    @cached_property
    def picks(self) -> science.Picks:
        dataset = self.current.get("picks")
        return (dataset and versions.load(self.experiment, [dataset]).picks) or science.Picks.none()

    def changed_kinds(self, run: Run) -> list[str]:
        """Return the kinds of input that have changed since the run, in a way that affects it."""
        return [PROPERTIES] * bool(self._changed_properties(run)) + self._changed_records(run)

    def _changed_records(self, run: Run) -> list[str]:
        if run.pk not in self._records:
            then, now = self._inputs[run.pk], self.current
            changed = {kind for kind in kinds_read(run) if _checksum(then, kind) != _checksum(now, kind)}
            self._records[run.pk] = [kind for kind in contents.KINDS if kind in changed] if changed else []
        return self._records[run.pk]

    def counts(self, run: Run) -> bool:
        """Return whether the run has results that nobody has rejected, from the present recording and geometry."""
        is_usable = run.state == Run.State.DONE and not is_rejected(run) and not run.trashed
        return is_usable and not set(self._changed_records(run)) & set(MEASURED)

    @cached_property
    def _picks_history(self) -> History:
        return Sources(self.experiment).history("picks")

    def is_set_aside(self, run: Run) -> bool:
        """Return whether a picker's picks were removed after it ended, or an earlier version of them was restored."""
        is_picker = METHODS[run.method].produces.picks is not None and run.state == Run.State.DONE
        return is_picker and run.finished is not None and not self._picks_history.covers(run.finished)

    def pickers(self) -> list[Run]:
        """Return the runs that give the automatic picks. Where two have picked a sequence, the first here wins."""
        runs = [run for run in self.runs if METHODS[run.method].produces.picks and self.counts(run)]

        def rank(run: Run) -> tuple[bool, bool, bool, int]:
            changed = set(self.changed_kinds(run))
            return is_accepted(run), not changed, not changed - {"rejections"}, run.number

        return sorted((run for run in runs if not self.is_set_aside(run)), key=rank, reverse=True)

    def pinned_properties(self, run: Run) -> Dataset:
        return self._inputs[run.pk][PROPERTIES]

    def _changed_properties(self, run: Run) -> list[tuple[str, ...]]:
        """Return the paths of the changed properties that affect the run, except values that the run itself found."""
        pinned = self.pinned_properties(run)
        if pinned.sha256 == self.current[PROPERTIES].sha256:
            return []
        if (key := (pinned.pk, run.method)) not in self._differing:
            then, now = (
                flattened(each.properties()) for each in (versions.load(self.experiment, [pinned]), self.properties)
            )
            self._differing[key] = {
                path: now.get(path) for path in differing(then, now) if bears_on(METHODS[run.method], path)
            }
        changed = self._differing[key]
        own: dict[Any, float] = offered_values(run) if changed and run.state == Run.State.DONE else {}
        return [path for path, value in changed.items() if path not in own or own[path] != value]

    def reasons(self, run: Run) -> list[str]:
        """Return sentences that say why the run is out of date. The list is empty if it is up to date."""
        if run.pk not in self._reasons:
            names = [contents.TITLES[kind] for kind in self._changed_records(run)]
            names += [property_change(path, None, None)["what"] for path in self._changed_properties(run)]
            names = list(map(_in_a_sentence, names))
            changed = [f"The {listed(names)} changed after this run."] if names else []
            if self.is_set_aside(run):
                changed.append("Its picks were removed, or an earlier version of the picks was restored.")
            self._reasons[run.pk] = [*changed, *self._upstream_reasons(self._by_key[run.pk])]
        return self._reasons[run.pk]

    def _upstream_reasons(self, run: Run) -> Iterator[str]:
        method = METHODS[run.method]
        pinned = {METHODS[each.method].topic: each for each in self._uses[run.pk]}
        for upstream in method.depends_on.results:
            topic = upstream.topic
            used, result = pinned.get(topic), self.result(topic)
            if used and used.is_active:
                continue
            if used and used != result:
                instead = f"the result is now run {result.number}" if result else "that is rejected or in the trash"
                yield f"It builds on the {topic} of run {used.number}, and {instead}."
            elif used and used != self.usable(topic):
                yield f"It builds on the {topic} of run {used.number}, which is out of date."
            elif not used and self.usable(topic) and upstream.is_used(self.data, settings_of(run)):
                yield f"It does not build on the experiment’s present {topic}."

    def doubts(self, run: Run) -> list[str]:
        """Return the reasons why the run is out of date, and the doubts that running it again would not remove."""
        run = self._by_key[run.pk]
        found = [
            f"It builds on run {used.number}, which is accepted but out of date."
            for used in self._uses[run.pk]
            if is_accepted(used) and not self.is_current(used)
        ]
        if self.is_superseded(run):
            found.append("It leaves out the picks that people made or moved.")
        return [*self.reasons(run), *found]

    def is_superseded(self, run: Run) -> bool:
        """Return whether the run is a picker's own fit and people have picked since, which that fit leaves out."""
        return METHODS[run.method].produces.picks is not None and not self.picks.automatic.all()

    def has_present_inputs(self, run: Run) -> bool:
        """Return whether there is no reason why the run is out of date."""
        # Most old runs fail one of the first two tests, which are quicker than wording the reasons.
        if (found := self._present.get(run.pk)) is None:
            found = not (self._changed_properties(run) or self._changed_records(run) or self.reasons(run))
            self._present[run.pk] = found
        return found

    def is_current(self, run: Run) -> bool:
        return self.has_present_inputs(run) and not self.is_superseded(run)

    def finished(self, topic: str) -> list[Run]:
        """Return the topic's finished runs that nobody has rejected."""
        return list(self._finished[topic])

    def result(self, topic: str) -> Run | None:
        """Return the accepted run, or else the latest that is current, or else the latest.

        The runs of a preferred method come before later runs of other methods. A run of another recording or geometry
        is taken only if there is no other.
        """
        if topic not in self._results:
            self._results[topic] = self._best_of(topic)
        return self._results[topic]

    def _best_of(self, topic: str) -> Run | None:
        runs = sorted(self.finished(topic), key=lambda run: not METHODS[run.method].produces.is_preferred)
        accepted = sorted(filter(is_accepted, runs), key=lambda run: run.review.changed, reverse=True)
        preferred = chain(filter(self.counts, accepted), filter(self.is_current, runs), filter(self.counts, runs))
        return next(chain(preferred, accepted, runs), None)

    def usable(self, topic: str) -> Run | None:
        """Return the topic's result if a new run may build on it, and otherwise None."""
        run = self.result(topic)
        return run if run and ((is_accepted(run) and self.counts(run)) or self.is_current(run)) else None

    def results(self) -> dict[str, Run]:
        return {topic: run for topic in topics() if (run := self.result(topic))}


def bears_on(method: Method[Any], path: tuple[str, ...]) -> bool:
    if path[0] == "options":
        return (
            path[1] in (method.name, method.depends_on.defaults_of) and method.settings.entry_for(path[2]) is not None
        )
    found = science.SECTIONS[path[0]].entry_for(path[1]) if path[0] in science.SECTIONS else None
    return (
        found is not None
        and found[0].name != "name"
        and not {path[0], f"{path[0]}.{found[0].name}"} & {*method.depends_on.ignores}
    )


def _in_a_sentence(title: str) -> str:
    return title if title[1:2] == "-" or "’s" in title else title[0].lower() + title[1:]
