"""Correct the picks of located events, and make the events the experiment's catalogue."""

import math

from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.journal import changing
from hfimaging.archive.sources import correction_edit
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from hfimaging.runs.standing import Standing
from inversion.common.problems import InputError, Problem
from inversion.methods.catalogue import METHODS
from inversion.methods.locate.method import is_stream
from inversion.methods.locate.one_event import OneEvent, one_event, possible_times, with_correction

RECORDS = {"hits", "stream", "arrivals"}


def has_events(run: Run) -> bool:
    return run.state == Run.State.DONE and METHODS[run.method].produces.emissions is not None


def is_of_present_records(run: Run) -> bool:
    """Return whether the run used the current records. If not, its event numbers refer to other events."""
    return not RECORDS & set(Standing(run.experiment).changed_kinds(run))


def event_of(run: Run, number: int) -> OneEvent | None:
    if not has_events(run):
        return None
    result = result_of(run)
    data = versions.load_current(run.experiment, ["corrections"]) if is_of_present_records(run) else result.experiment
    return one_event(result.experiment, result.settings, result.tables, number, data.corrections)


@transaction.atomic
def correct_pick(run: Run, found: OneEvent, channel: int, time: float | None, user: User) -> None:
    """Correct a pick. `time` counts from the record's start. NaN rejects the pick, and None undoes its correction."""
    versions.lock(run.experiment)
    if not is_of_present_records(run):
        raise InputError(
            Problem("The records have changed since this run. Run it again, and correct that one’s picks.")
        )
    if channel not in found.network.channel:
        raise InputError(Problem(f"The run has no sensor {channel}. Choose one of its sensors."))
    first, last = possible_times(result_of(run).experiment, result_of(run).tables, found)
    if time is not None and not math.isnan(time) and not first <= time <= last:
        span = f"from {1e6 * first:.4g} to {1e6 * last:.4g} µs"
        raise InputError(Problem(f"{1e6 * time:,.6g} µs is outside this event’s record. Give a time {span}."))
    data = versions.load_current(run.experiment, ["corrections"])
    corrections = with_correction(data.corrections, found, channel, time, is_stream(result_of(run).experiment))
    with changing(run.experiment, user) as journal:
        journal.edit("corrections", correction_edit(data.corrections, corrections))


def adopt_catalogue(run: Run, user: User) -> None:
    """Make this run's events the catalogue. Later runs that update the events then update the catalogue too."""
    make = METHODS[run.method].produces.emissions
    if not has_events(run) or make is None or not len(make(result_of(run).tables)):
        raise InputError(Problem("This run has no emissions to make a catalogue of."))
    with changing(run.experiment, user) as journal:
        standing = Standing(run.experiment)
        if not any(standing.counts(each) for each in standing.runs if each == run):
            reason = "This run is rejected, or its records or sensors have been replaced."
            raise InputError(Problem(f"{reason} Run it again, and use that run as the catalogue."))
        journal.edit("emissions", {"run": run.number})
