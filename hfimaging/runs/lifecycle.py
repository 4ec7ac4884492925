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
from inversion.methods import method_named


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
        enqueue("part", [part.pk for part in parts])
    return run


def cancel_run(run: Run) -> None:
    """Only sets the flag: each of its jobs looks at it before working and before storing."""
    end_run(run.pk, Run.State.CANCELLED)


@transaction.atomic
def end_run(pk: int, state: Run.State, **fields: str) -> bool:
    """False if it had ended already, and then nothing changes."""
    if not Run.objects.filter(pk=pk, state__in=Run.ACTIVE).update(state=state, finished=timezone.now(), **fields):
        return False
    Part.objects.filter(run=pk).delete()
    if state != Run.State.CANCELLED and Run.objects.get(pk=pk).then:
        enqueue("next", [pk])
    return True
