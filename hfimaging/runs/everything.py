"""Bring all results up to date. Each run starts when the previous one ends, because it may need that run's picks."""

from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction
from django.db.models import Q, QuerySet

from hfimaging.accounts.models import Activity, Project, User
from hfimaging.archive import versions
from hfimaging.archive.journal import derive_again
from hfimaging.archive.models import Experiment, Upload
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.models import Job
from hfimaging.jobs.queue import enqueue
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import Run
from hfimaging.runs.rerunning import attempt, methods_in_turn, settings_for
from hfimaging.runs.standing import Standing
from inversion.common.problems import InputError
from inversion.methods.catalogue import METHODS


def start_everything(experiment: Experiment, user: User) -> Run | None:
    """Start the first run that is due and return it. Return None if everything is up to date."""
    derive_again(experiment, user)
    names = list(methods_in_turn(Standing(experiment)))
    # The list is passed twice, because a later method may fill in a property, such as the delay, that an earlier
    # one reads.
    return _start_first(experiment, user, names + names)


@transaction.atomic
def _start_first(experiment: Experiment, user: User, names: Sequence[str]) -> Run | None:
    versions.lock(experiment)
    standing = Standing(experiment)
    for index, name in enumerate(names):
        run, later = attempt(standing, name), list(names[index + 1 :])
        if run and run.is_active:
            Run.objects.filter(pk=run.pk).update(then=later)
            return run
        with suppress(InputError):
            if run is None and not METHODS[name].missing(standing.data):
                return start_run(experiment, name, settings_for(standing, name), user, then=later, is_derived=True)
    return None


def is_busy(runs: QuerySet[Run]) -> bool:
    """Return whether any of these runs is active, or has just ended and is about to start the next run."""
    waiting = Job.objects.filter(kind="next", state__in=(Job.State.QUEUED, Job.State.RUNNING)).values("subject")
    return runs.filter(Q(state__in=Run.ACTIVE) | Q(pk__in=waiting)).exists()


def analyse_project(project: Project, user: User) -> int:
    """Queue a job for each of a project's experiments that brings it up to date. Return their number.

    A job's subject is the line of the activity log that says who asked for it.
    """
    experiments = Experiment.objects.kept().filter(project=project).exclude(uploads__state=Upload.State.LIVE)
    asked = _waiting_lines(project).values("experiment")
    with transaction.atomic():
        lines = Activity.objects.bulk_create(
            Activity(project=project, experiment=pk, user=user, text="asked to bring every result up to date")
            for pk in experiments.exclude(pk__in=asked).order_by("pk").values_list("pk", flat=True)
        )
        enqueue("analyse", [line.pk for line in lines])
    return len(lines)


def _waiting_lines(project: Project) -> QuerySet[Activity]:
    waiting = Job.objects.filter(kind="analyse", state__in=(Job.State.QUEUED, Job.State.RUNNING))
    return project.activities.filter(pk__in=waiting.values("subject"), experiment__isnull=False)


def is_project_busy(project: Project) -> bool:
    """Return whether any of a project's uploads is being read, or any of its analyses is waiting or running."""
    is_reading = project.uploads.filter(state=Upload.State.READING).exists()
    return is_reading or _waiting_lines(project).exists() or is_busy(Run.objects.filter(experiment__project=project))


class _Starter(Handler[None]):
    """A job that only starts runs."""

    def work(self) -> None:
        """Do nothing. The work is in `store`, because that runs only once."""

    def fail(self, reason: str) -> None:
        """Do nothing. The finished runs remain valid, and the worker's log has the reason."""


class AnalyseOne(_Starter):
    def store(self, outcome: None) -> None:
        line = Activity.objects.get(pk=self.subject)
        if experiment := Experiment.objects.kept().filter(pk=line.experiment or 0).first():
            start_everything(experiment, line.user)


class StartNext(_Starter):
    def store(self, outcome: None) -> None:
        run = Run.objects.get(pk=self.subject)
        _start_first(run.experiment, run.created_by, run.then)
