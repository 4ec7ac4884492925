"""Read a run's inputs, tables and cautions back from the database."""

import math
import threading
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any, cast

import pandas as pd

import inversion.experiment as science
from hfimaging.archive import versions
from hfimaging.archive.models import Dataset
from hfimaging.archive.packing import UNPACKING_ERRORS, unpack_tables
from hfimaging.common.refusals import ASK_FOR_REPAIR, Damaged
from hfimaging.runs.models import ResultTable, Run
from inversion.common import cautions
from inversion.common.cautions import Caution
from inversion.common.lazy import Lazy
from inversion.methods.base import Products, Result, Tables
from inversion.methods.catalogue import METHODS

_loading = threading.RLock()


def inputs_of(run: Run) -> tuple[science.Experiment, Any]:
    """Return the experiment and the settings exactly as the run used them."""
    return versions.load(run.experiment, run.inputs.defer("content")), settings_of(run)


def settings_of(run: Run) -> Any:
    """Return the settings with which the run was started."""
    return _settings_of(run, run.created)


@lru_cache(maxsize=4000)
def _settings_of(run: Run, created: datetime) -> Any:
    return METHODS[run.method].settings.read(run.settings)


def kinds_read(run: Run) -> tuple[str, ...]:
    """Return the kinds of record that the run's numbers depend on."""
    method = METHODS[run.method]
    return method.reads(settings_of(run)) if method.depends_on.shows else method.depends_on.records


def shown_versions(run: Run) -> list[Dataset]:
    """Return the present versions of what the run's page draws beside its results, and the run has not read."""
    kinds = set(METHODS[run.method].depends_on.shows) - set(kinds_read(run))
    return [each for kind, each in versions.current_versions(run.experiment).items() if kind in kinds] if kinds else []


def page_inputs(run: Run) -> list[Dataset]:
    """Return the versions that the run pinned, and those that its page only draws."""
    return list({each.kind: each for each in (*run.inputs.defer("content"), *shown_versions(run))}.values())


def result_of(run: Run) -> Result:
    shown = tuple((each.pk, each.created) for each in shown_versions(run))
    # A page asks for all its panels at once; one of them unpacks the tables and the rest wait for it.
    with _loading:
        return _result(run, run.finished, shown)


@lru_cache(maxsize=10)
def _result(run: Run, finished: datetime | None, shown: tuple[tuple[int, datetime], ...]) -> Result:
    tables = {stored.name: _unpacked(stored) for stored in run.tables.all()}
    settings = METHODS[run.method].settings.read(run.settings)
    data = versions.load(run.experiment, page_inputs(run))
    # A run of an earlier release stored no cautions. Those that it inherits are found through the results it used.
    return Result(data if cautions.TABLE in tables else replace(data, results=results_used(run)), settings, tables)


def tables_named(run: Run, *names: str) -> Tables:
    """Return a few of the run's tables, without unpacking the others."""
    return {each.name: _unpacked(each) for each in run.tables.filter(name__in=names)}


def _unpacked(stored: ResultTable) -> pd.DataFrame:
    try:
        return unpack_tables(stored.content)[stored.name]
    except (*UNPACKING_ERRORS, KeyError):
        raise Damaged(f"The table {stored} of run {stored.run.number} is damaged. {ASK_FOR_REPAIR}") from None


def shared_tables(run: Run) -> Tables:
    """Return the run's tables that later methods may read."""
    return _shared_tables(run, run.finished)


@lru_cache(maxsize=4)
def _shared_tables(run: Run, finished: datetime | None) -> Tables:
    shared = tables_named(run, *METHODS[run.method].produces.shares)
    return shared | {cautions.TABLE: cautions.cautions_table(cautions_as_data(run))}


def results_used(run: Run) -> dict[str, Tables]:
    """Return the shared tables of the runs that it builds on, by topic, and the cautions that came with its inputs."""
    used = {METHODS[each.method].topic: shared_tables(each) for each in run.uses.filter(state=Run.State.DONE)}
    supplied = cautions.cautions_table(Caution(**each) for each in run.supplied_cautions)
    return used | ({cautions.SUPPLIED: {cautions.TABLE: supplied}} if len(supplied) else {})


def working_inputs(run: Run) -> tuple[science.Experiment, Any]:
    """Return what `inputs_of` returns, with the results that the run builds on added to the experiment."""
    data, settings = inputs_of(run)
    return replace(data, results=results_used(run)), settings


def offered_values(run: Run) -> dict[tuple[str, str], float]:
    """Return the properties that a finished run suggests, by table and key, in the key's unit."""
    return _offered_values(run, run.finished)


@lru_cache(maxsize=1000)
def _offered_values(run: Run, finished: datetime | None) -> dict[tuple[str, str], float]:
    if METHODS[run.method].produces.suggest is Products().suggest:
        return {}
    # A suggestion reads one or two small tables, and the others may be large.
    tables = Lazy(list(run.tables.values_list("name", flat=True)), lambda name: tables_named(run, name)[name])
    suggested = METHODS[run.method].produces.suggest(inputs_of(run)[0], cast(Tables, tables))
    return {
        (section, entry.key): float(f"{entry.write(values[entry.name]):.5g}")
        for section, values in suggested.items()
        for entry in science.SECTIONS[section].entries()
        if math.isfinite(values.get(entry.name, math.nan))
    }


def cautions_of(run: Run) -> list[str]:
    return _cautions(run, run.finished) if run.state == Run.State.DONE else []


def cautions_as_data(run: Run) -> list[Caution]:
    """Return a finished run's cautions. A run of an earlier release stored none, and they are worked out now."""
    if stored := tables_named(run, cautions.TABLE):
        return cautions.cautions_in(stored[cautions.TABLE])
    return METHODS[run.method].cautions_about(result_of(run))


@lru_cache(maxsize=1000)
def _cautions(run: Run, finished: datetime | None) -> list[str]:
    return [each.as_seen_from(run.method) for each in cautions_as_data(run)]
