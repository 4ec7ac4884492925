"""Start and end runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from django.db import transaction
from django.db.models import Max

import hfimaging
from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.journal import derive_again
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.jobs.queue import enqueue
from hfimaging.runs.models import Part, Run
from hfimaging.runs.rerunning import answering_method, attempt, preferred_method, settings_for
from hfimaging.runs.reuse import forget_parts
from hfimaging.runs.standing import Standing
from hfimaging.runs.suppliers import supplied_cautions
from inversion.common.cautions import Caution
from inversion.common.problems import InputError, Problem
from inversion.methods.catalogue import method_named
from inversion.methods.dependencies import MISSING_RESULT, Upstream


def start_run(
    experiment: Experiment,
    method_name: str,
    overrides: Mapping[str, Any],
    user: User,
    *,
    datasets: Iterable[Dataset] | None = None,
    uses: Sequence[Run] = (),
    then: Sequence[str] = (),
    cautions: Iterable[Caution] = (),
    is_derived: bool = False,
) -> Run:
    """Start a run on the current inputs and results, or on `datasets` and `uses`, which come with `cautions`.

    If the run needs a result that does not exist yet, that run is started first. InputError is raised for wrong
    settings or missing data. `is_derived` says that the caller has already brought the derived data up to date.
    """
    method = method_named(method_name)
    if datasets is None and not is_derived:
        derive_again(experiment, user)
    offered = list(versions.current_versions(experiment).values() if datasets is None else datasets)
    inputs = [dataset for dataset in offered if dataset.kind in (PROPERTIES, *method.inputs)]
    data = versions.load(experiment, inputs)
    settings = method.configure(data, overrides)
    shares = method.plan(data, settings)
    with transaction.atomic():
        versions.lock(experiment)
        if not Experiment.objects.kept().filter(pk=experiment.pk).exists():
            raise InputError(Problem("The experiment is in the trash. Restore it first."))
        supplied = supplied_cautions(experiment, method, settings) if datasets is None else list(cautions)
        if not uses:
            uses, supplied = list[Run](), [each for each in supplied if each.name != MISSING_RESULT]
            for upstream in method.upstream(data, settings):
                try:
                    uses += _runs_for(upstream, experiment, user, offered, is_current=datasets is None)
                except InputError as error:
                    supplied.append(replace(upstream.after_failure(str(error)), method=method.name))
        run = Run.objects.create(
            experiment=experiment,
            number=experiment.runs.aggregate(last=Max("number", default=0))["last"] + 1,
            method=method.name,
            settings=settings.written(),
            supplied_cautions=list(map(asdict, supplied)),
            software=hfimaging.__version__,
            then=list(then),
            parts_total=len(shares),
            created_by=user,
        )
        run.inputs.set(each for each in inputs if each.kind in (PROPERTIES, *method.reads(settings)))
        run.uses.set(uses)
        Part.objects.bulk_create(Part(run=run, share=share) for share in shares)
        _release(run)
        experiment.log(user, f"started run {run.number}, {method.name}")
    return run


def _runs_for(
    upstream: Upstream, experiment: Experiment, user: User, datasets: list[Dataset], *, is_current: bool
) -> list[Run]:
    """Return the run to build on, in a list: a usable result, a run that is under way, or a new run.

    The list is empty for an optional result that lacks data or was rejected. Any other failure raises InputError.
    """
    name, settings = upstream.topic, {}
    if is_current:
        standing = Standing(experiment)
        if run := standing.usable(name):
            return [run]
        # A picker takes long, and is started unasked only to renew its own result.
        name = answering_method(standing, name) if standing.result(name) else preferred_method(standing, name) or name
        if (run := attempt(standing, name)) and run.is_active:
            return [run]
        if run and (upstream.required_for or run.state == Run.State.FAILED):
            raise InputError(Problem(_why_unusable(run)))
        if run:
            return []
        settings = settings_for(standing, name)
    if not upstream.required_for and method_named(name).missing(versions.load(experiment, datasets)):
        return []
    return [start_run(experiment, name, settings, user, datasets=None if is_current else datasets, is_derived=True)]


def _why_unusable(run: Run) -> str:
    if run.state == Run.State.FAILED:
        return f"Run {run.number} failed: {run.error}"
    fate = "was cancelled" if run.state == Run.State.CANCELLED else "is rejected or superseded"
    return f"Run {run.number} {fate}. Run {run.method} again."


def _go_on_without(waiting: Run, ended: Run) -> None:
    """Release a run whose upstream run failed or was cancelled, or end it too if it requires that result."""
    topic, reason = method_named(ended.method).topic, _why_unusable(ended)
    upstream = next(each for each in method_named(waiting.method).depends_on.results if each.topic == topic)
    waiting.uses.remove(ended)
    try:
        caution = replace(upstream.after_failure(reason), method=waiting.method)
    except InputError as error:
        end_run(waiting.pk, Run.State.FAILED, error=str(error))
        return
    if ended.state == Run.State.FAILED:
        Run.objects.filter(pk=waiting.pk).update(supplied_cautions=[*waiting.supplied_cautions, asdict(caution)])
    _release(waiting)


def _release(run: Run) -> None:
    """Queue a run's parts, unless it still waits for a run that it builds on."""
    if not run.uses.filter(state__in=Run.ACTIVE).exists():
        method = method_named(run.method)
        parts = list(run.parts.values_list("pk", flat=True))
        enqueue("part", parts, is_long=method.is_long(method.settings.read(run.settings)))


def repeat_run(run: Run, user: User) -> Run:
    """Start a new run with exactly the inputs and settings of this run."""
    settings = method_named(run.method).settings.read(run.settings).written(blanks=True)
    uses = list(run.uses.filter(state=Run.State.DONE))
    inputs, cautions = run.inputs.defer("content"), [Caution(**each) for each in run.supplied_cautions]
    return start_run(run.experiment, run.method, settings, user, datasets=inputs, uses=uses, cautions=cautions)


def cancel_run(run: Run, by: User) -> None:
    """Mark a run as cancelled. Each of its jobs checks this before it works and before it stores."""
    if end_run(run.pk, Run.State.CANCELLED):
        run.experiment.log(by, f"cancelled run {run.number}")


@transaction.atomic
def end_run(pk: int, state: Run.State, **fields: Any) -> bool:
    """End a run and release the runs that wait for it. Return False, and change nothing, if it had already ended."""
    if (run := Run.objects.filter(pk=pk).first()) is None:
        return False
    # This lock keeps another run from starting to wait for this one while it ends.
    versions.lock(run.experiment)
    finished = versions.next_moment(run.experiment)
    if not Run.objects.filter(pk=pk, state__in=Run.ACTIVE).update(state=state, finished=finished, **fields):
        return False
    run.refresh_from_db()
    forget_parts(run)
    for waiting in run.used_by.filter(state__in=Run.ACTIVE):
        if state == Run.State.DONE:
            _release(waiting)
        else:
            _go_on_without(waiting, run)
    if state != Run.State.CANCELLED and run.then:
        enqueue("next", [pk])
    return True
