"""Decide which methods bring an experiment's results up to date, and with which settings."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hfimaging.runs.models import Run
from hfimaging.runs.results import inputs_of, shared_tables
from hfimaging.runs.standing import Standing, is_rejected
from inversion.common.problems import InputError
from inversion.methods.catalogue import METHODS, asked_for, topics


def preferred_method(standing: Standing, topic: str) -> str | None:
    """Return the topic's preferred method if it has a result, or if experiment.toml has a table for it."""
    if ran := next((run for run in standing.finished(topic) if METHODS[run.method].produces.is_preferred), None):
        return ran.method
    asked = asked_for(topic, standing.properties)
    is_refused = asked and any(run.method == asked.name and is_rejected(run) for run in standing.runs)
    return asked.name if asked and not is_refused else None


def answering_method(standing: Standing, topic: str) -> str:
    """Return the method to run for a topic.

    That is its preferred method, once people have run it or asked for it. Otherwise it is the topic's picker, until
    people give picks or fit the picks themselves.
    """
    if preferred := preferred_method(standing, topic):
        return preferred
    picker = next(
        (name for name, method in METHODS.items() if method.produces.answers == topic and method.produces.picks), None
    )
    if picker is None or not len(standing.picks):
        return picker or topic
    latest = next(iter(standing.finished(topic)), None)
    is_pickers_own = latest and latest.method == picker and not standing.is_superseded(latest)
    return picker if latest and is_pickers_own and not standing.is_set_aside(latest) else topic


def methods_in_turn(standing: Standing) -> Iterator[str]:
    """Yield the methods in order, each after those whose picks or results it uses."""
    for topic in topics():
        name = answering_method(standing, topic)
        if not (standing.finished(topic) or METHODS[name].is_routine(standing.data)):
            continue
        pickers = [run for run in standing.finished(topic) if METHODS[run.method].produces.picks]
        picked = next((run for run in (*standing.pickers(), *pickers) if run in pickers), None)
        if picked and picked.method != name and _needs_picking_again(standing, picked):
            yield picked.method
        yield name


def _needs_picking_again(standing: Standing, picked: Run) -> bool:
    if standing.is_set_aside(picked):
        return False
    # A rejection only hides some picks, so it is no reason to pick again.
    is_stale = bool(set(standing.changed_kinds(picked)) - {"rejections"})
    return not standing.counts(picked) or (is_stale and bool(standing.picks.automatic.any()))


def attempt(standing: Standing, name: str) -> Run | None:
    """Return the method's latest run on the present inputs, however it ended, unless it was cancelled.

    A rejected run is passed over if a new run would have other settings.
    """
    tried = (run for run in standing.runs if run.method == name and run.state != Run.State.CANCELLED)
    present = (run for run in tried if standing.has_present_inputs(run))
    return next((run for run in present if not is_rejected(run) or _would_be_repeated(standing, run)), None)


def _would_be_repeated(standing: Standing, run: Run) -> bool:
    data, settings = inputs_of(run)
    with suppress(InputError):
        return bool(METHODS[run.method].configure(data, settings_for(standing, run.method)) == settings)
    return True


def settings_for(standing: Standing, name: str) -> dict[str, Any]:
    """Return the settings that people chose for the method's current result, or else those that the
    picker passes on.
    """
    topic = METHODS[name].topic
    runs: list[Run] = [*filter(None, [standing.result(topic)]), *standing.finished(topic)]
    if own := next((run for run in runs if run.method == name), None):
        return chosen_settings(own)
    return (
        dict(METHODS[runs[0].method].produces.downstream_settings(inputs_of(runs[0])[1], shared_tables(runs[0])))
        if runs and not METHODS[name].produces.is_preferred
        else {}
    )


def chosen_settings(run: Run) -> dict[str, Any]:
    """Return the settings that differed from the defaults when the run was made. The others follow experiment.toml."""
    data, settings = inputs_of(run)
    chosen = settings.written(blanks=True)
    with suppress(InputError):
        defaults = METHODS[run.method].configure(data, {}).written(blanks=True)
        return {key: value for key, value in chosen.items() if value != defaults[key]}
    return dict(chosen)


def due_methods(standing: Standing) -> list[str]:
    """Return the methods that can run, and have not been tried on the current inputs."""
    data, due = standing.data, []
    for method in (METHODS[name] for name in methods_in_turn(standing)):
        if not method.missing(data) and not attempt(standing, method.name):
            with suppress(InputError):
                method.plan(data, method.configure(data, settings_for(standing, method.name)))
                due.append(method.name)
    return due
