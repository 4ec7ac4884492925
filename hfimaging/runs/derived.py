"""Derive the data that methods read from what people gave and from the runs that count.

A run counts if it is finished, neither rejected nor trashed, and made from the current recording and geometry. Nothing
here depends on the stored derived versions, so deriving twice gives the same result.
"""

from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

import inversion.experiment as science
from hfimaging.archive import versions
from hfimaging.archive.changes import Values, flattened, nested
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.history import Action
from hfimaging.archive.journal import Journal
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.pick_layers import laid_over
from hfimaging.archive.sources import Sources
from hfimaging.archive.statements import with_values
from hfimaging.archive.upload_job import storable_json
from hfimaging.runs.models import Run
from hfimaging.runs.results import offered_values, tables_named
from hfimaging.runs.standing import Standing, bears_on, is_accepted
from inversion.common.arrays import Booleans
from inversion.common.quantities import EntryError
from inversion.common.ranges import in_ranges
from inversion.experiment import Emissions, Picks
from inversion.methods.catalogue import METHODS


def store_derived(journal: Journal) -> None:
    """Store the derived properties, picks and catalogue.

    Properties go first, since they decide which runs are current.
    """
    experiment = journal.experiment
    sources = Sources(experiment)
    with journal.deriving(PROPERTIES):
        journal.store(PROPERTIES, derived_properties(sources, Standing(experiment)), sources)
        Experiment.objects.filter(pk=experiment.pk).update(stated=stated_tables(sources))
    standing = Standing(experiment)
    with journal.deriving("picks"):
        journal.store_record("picks", derived_picks(sources, standing), sources)
    with journal.deriving("emissions"):
        catalogue = catalogue_source(sources, standing)
        if isinstance(catalogue, Dataset):
            versions.copy_version(catalogue, journal.user)
        else:
            journal.store_record("emissions", catalogue and events_of(catalogue), sources)
    with journal.deriving("runs"):
        mark_quoted_runs(experiment)


def mark_quoted_runs(experiment: Experiment) -> None:
    """Note on the runs which of them the experiment's page quotes, so that lists quote the same."""
    standing = Standing(experiment)
    marks = {
        run.pk: Run.Quoted.CURRENT if standing.is_current(run) else Run.Quoted.OUTDATED
        for run in standing.results().values()
    }
    for pk, mark in experiment.runs.values_list("pk", "quoted"):
        if mark != marks.get(pk, ""):
            experiment.runs.filter(pk=pk).update(quoted=marks.get(pk, ""))


def stated_tables(sources: Sources) -> dict[str, Any]:
    """Return the stated properties by table and key, in the form in which a campaign's table reads them."""
    values = {path: value for path, value in sources.stated().items() if path[0] in science.SECTIONS}
    return {name: table for name, table in storable_json(nested(values)).items() if name in science.SECTIONS}


def derived_properties(sources: Sources, standing: Standing) -> science.Experiment:
    filled = {path: offered_values(run)[path[0], path[1]] for path, run in filled_blanks(sources, standing).items()}
    return with_values(science.Experiment(), filled | sources.stated())


def filled_blanks(sources: Sources, standing: Standing) -> dict[tuple[str, ...], Run]:
    """Return the run that supplies each property which nobody has stated."""
    stated, history = sources.stated(), sources.history(PROPERTIES)
    runs = [run for run in standing.runs if METHODS[run.method].produces.fills_blanks and standing.counts(run)]
    runs = [run for run in runs if run.finished and history.covers(run.finished)]

    def rank(run: Run) -> tuple[int, bool, bool, int]:
        # The method that was run first keeps priority. Otherwise running another would make its results out of date.
        first = min(each.number for each in runs if each.method == run.method)
        return -first, is_accepted(run), _agrees(run, stated, standing), run.number

    values, suppliers = dict(stated), dict[tuple[str, ...], Run]()
    for run in sorted(runs, key=rank, reverse=True):
        blanks: Values = {path: value for path, value in offered_values(run).items() if path not in values}
        # A measured value may contradict a stated one, such as a Vs above the stated Vp. It is then left out.
        with suppress(EntryError):
            with_values(science.Experiment(), values | blanks)
            values |= blanks
            suppliers |= dict.fromkeys(blanks, run)
    return suppliers


def _agrees(run: Run, stated: Values, standing: Standing) -> bool:
    """Return whether the run was made with the values that are stated now."""
    pinned = flattened(versions.record_of(standing.pinned_properties(run)))
    properties = (path for path in stated if path[0] in science.SECTIONS and bears_on(METHODS[run.method], path))
    return all(pinned.get(path) == stated[path] for path in properties)


def derived_picks(sources: Sources, standing: Standing) -> Picks:
    """Return the picks in force. Edits override uploaded picks, and uploaded picks override automatic ones."""
    people, automatic, pickers = sources.picks(), Picks.none(), standing.pickers()
    for run in reversed(pickers):
        automatic = laid_over(automatic[_outlasts(automatic, run)], picks_of(run))
    given = people.given_and_kept
    # A file may hold automatic picks from elsewhere. They are treated like those of a run that ended when they came.
    for run in pickers:
        if run.finished and people.given_at and run.finished > people.given_at:
            given = given[~given.automatic | _outlasts(given, run)]
    automatic = automatic[~np.isin(automatic.sequence, given.sequence[given.automatic])]
    transducers = versions.record_of(sources.current["transducers"]) if "transducers" in sources.current else None
    picks = laid_over(people.placed_on(transducers), laid_over(given, automatic))
    return picks[picks.order()]


def _outlasts(earlier: Picks, run: Run) -> Booleans:
    """Return which earlier automatic picks the run does not replace.

    A run replaces all automatic picks in its sequences, even if it found none. The exception is picks that were
    rejected when it ran. Those stay, so that lifting the rejection brings them back.
    """
    if not len(earlier):
        return np.zeros(0, bool)
    pinned = versions.load(run.experiment, run.inputs.filter(kind__in=(PROPERTIES, "rejections")).defer("content"))
    sequences = METHODS[run.method].settings.read(run.settings).sequences
    return ~in_ranges(earlier.sequence, sequences) | pinned.is_rejected(earlier)


def picks_of(run: Run) -> Picks:
    return _picks_of(run, run.finished)


@lru_cache(maxsize=16)
def _picks_of(run: Run, finished: datetime | None) -> Picks:
    make = METHODS[run.method].produces.picks
    return make(tables_named(run, "picks")) if make else Picks.none()


def catalogue_source(sources: Sources, standing: Standing) -> Dataset | Run | None:
    """Return the uploaded catalogue, or the run that locates the events if people have chosen that."""
    history = sources.history("emissions")
    runs = [run for run in standing.runs if METHODS[run.method].produces.emissions and standing.counts(run)]
    runs = [run for run in runs if run.finished and history.covers(run.finished)]
    for entry in reversed(history.entries):
        if entry.action == Action.GIVE:
            return entry.dataset
        if runs:
            return _followed_run(runs, sources.edit_of(entry)["run"], entry.created, standing)
    return None


def _followed_run(runs: list[Run], chosen: int, since: datetime, standing: Standing) -> Run:
    """Return the chosen run, or the best of those that have ended or were accepted since it was chosen."""

    def rank(run: Run) -> tuple[bool, bool, bool, int]:
        moments = [run.finished, run.review.changed if is_accepted(run) else None]
        is_since = run.number == chosen or any(moment and moment > since for moment in moments)
        return is_since, is_accepted(run), not standing.changed_kinds(run), run.number

    return max(runs, key=rank)


def events_of(run: Run) -> Emissions | None:
    make = METHODS[run.method].produces.emissions
    return make(tables_named(run, "events")) if make else None
