"""Starting and ending runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

import hfimaging
from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.jobs.queue import enqueue
from hfimaging.runs.models import Part, Run
from inversion.common.problems import InputError, Problem
from inversion.methods.catalogue import method_named


def start_run(
    experiment: Experiment,
    method_name: str,
    overrides: Mapping[str, Any],
    user: User,
    *,
    datasets: Iterable[Dataset] | None = None,
    then: Sequence[str] = (),
) -> Run:
    """On the current inputs, unless `datasets` gives others. Raises InputError for wrong settings or a lack."""
    method = method_named(method_name)
    offered = versions.current_versions(experiment).values() if datasets is None else datasets
    inputs = [dataset for dataset in offered if dataset.kind in (PROPERTIES, *method.inputs)]
    data = versions.load(experiment, inputs)
    settings = method.configure(data, overrides)
    shares = method.plan(data, settings)
    with transaction.atomic():
        versions.lock(experiment)
        if not Experiment.objects.kept().filter(pk=experiment.pk).exists():
            raise InputError(Problem("The experiment is in the trash. Restore it first."))
        run = Run.objects.create(
            experiment=experiment,
            number=experiment.runs.aggregate(last=Max("number", default=0))["last"] + 1,
            method=method.name,
            settings=settings.written(),
            software=hfimaging.__version__,
            then=list(then),
            parts_total=len(shares),
            created_by=user,
        )
        run.inputs.set(inputs)
        parts = Part.objects.bulk_create(Part(run=run, share=share) for share in shares)
        enqueue("part", [part.pk for part in parts], is_long=method.is_long(settings))
        experiment.log(user, f"started run {run.number}, {method.name}")
    return run


def repeat_run(run: Run, user: User) -> Run:
    """With its inputs and settings, whatever has changed since."""
    settings = method_named(run.method).settings.read(run.settings).written(blanks=True)
    return start_run(run.experiment, run.method, settings, user, datasets=run.inputs.defer("content"))


def cancel_run(run: Run, by: User) -> None:
    """Only sets the flag: each of its jobs looks at it before working and before storing."""
    if end_run(run.pk, Run.State.CANCELLED):
        run.experiment.log(by, f"cancelled run {run.number}")


@transaction.atomic
def end_run(pk: int, state: Run.State, **fields: Any) -> bool:
    """False if it had ended already, and then nothing changes."""
    if not Run.objects.filter(pk=pk, state__in=Run.ACTIVE).update(state=state, finished=timezone.now(), **fields):
        return False
    Part.objects.filter(run=pk).delete()
    if state != Run.State.CANCELLED and Run.objects.get(pk=pk).then:
        enqueue("next", [pk])
    return True
