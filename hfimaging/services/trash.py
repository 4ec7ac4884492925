"""The trash. Nothing is ever deleted from it automatically."""

from django.db import transaction
from django.utils import timezone

from hfimaging.accounts.models import Activity, User
from hfimaging.archive import originals, versions
from hfimaging.archive.journal import derive_again
from hfimaging.archive.models import Experiment, Original, Upload
from hfimaging.common.refusals import Conflict
from hfimaging.review.models import Review, Status
from hfimaging.runs.lifecycle import cancel_run
from hfimaging.runs.models import Run


def _place(thing: Experiment | Run) -> tuple[Experiment, str]:
    return (thing.experiment, f"run {thing.number}") if isinstance(thing, Run) else (thing, f"“{thing.name}”")


@transaction.atomic
def throw_away(thing: Experiment | Run, by: User) -> None:
    """Move an experiment or a run to the trash, and cancel the runs that are under way."""
    experiment, name = _place(thing)
    versions.lock(experiment)
    if isinstance(thing, Run) and Review.objects.filter(run=thing, status=Status.ACCEPTED).exists():
        raise Conflict(f"{thing} is the experiment’s accepted result. Make it a draft first.")
    for run in [thing] if isinstance(thing, Run) else experiment.runs.filter(state__in=Run.ACTIVE):
        cancel_run(run, by)
    if type(thing).objects.filter(pk=thing.pk, trashed=None).update(trashed=timezone.now(), trashed_by=by):
        experiment.log(by, f"moved {name} to the trash")
    if isinstance(thing, Run):
        derive_again(experiment, by)


@transaction.atomic
def restore(thing: Experiment | Run, by: User) -> None:
    experiment, name = _place(thing)
    versions.lock(experiment)
    if isinstance(thing, Run) and experiment.trashed:
        raise Conflict("Its experiment is in the trash too. Restore that first.")
    if type(thing).objects.filter(pk=thing.pk).exclude(trashed=None).update(trashed=None, trashed_by=None):
        experiment.log(by, f"restored {name} from the trash")
    if isinstance(thing, Run):
        derive_again(experiment, by)


@transaction.atomic
def purge(experiment: Experiment, by: User) -> None:
    """Delete an experiment permanently, with its data, runs and files. Its lines stay in the project's log."""
    versions.lock(experiment)
    if Experiment.objects.kept().filter(pk=experiment.pk).exists():
        raise Conflict("Only an experiment that is in the trash can be deleted for good.")
    if experiment.uploads.filter(state=Upload.State.READING).exists():
        raise Conflict("An upload to it is still being read. Try again when that has ended.")
    files = list(Original.objects.filter(upload__experiment=experiment))
    experiment.runs.all().delete()
    experiment.journal.defer("content").delete()
    experiment.datasets.defer("content").delete()
    experiment.uploads.all().delete()
    Activity.objects.filter(experiment=experiment.pk).update(experiment=None)
    experiment.project.log(by, f"deleted “{experiment.name}” for good")
    experiment.delete()
    transaction.on_commit(lambda: _forget(files))


def _forget(files: list[Original]) -> None:
    for unfinished in (each for each in files if not each.sha256):
        originals.discard_pieces(unfinished)
    originals.forget_unused(each.sha256 for each in files)
