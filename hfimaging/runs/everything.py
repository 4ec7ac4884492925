"""Running every method whose data is present. Each starts when the one before ends, since it may need its picks."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from django.db.models import Q, QuerySet

from hfimaging.accounts.models import User
from hfimaging.archive.models import Experiment
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.models import Job
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import Run
from hfimaging.runs.suggestions import adopt_suggestions
from inversion.common.problems import InputError
from inversion.methods.catalogue import METHODS


def start_everything(experiment: Experiment, user: User, but: Collection[str] = ()) -> Run | None:
    """The first run, or None if nothing can run."""
    return _start_first(
        experiment, user, [name for name, method in METHODS.items() if not method.follows and name not in but]
    )


def _start_first(experiment: Experiment, user: User, names: Sequence[str]) -> Run | None:
    for index, name in enumerate(names):
        with suppress(InputError):
            return start_run(experiment, name, {}, user, then=names[index + 1 :])
    return None


def is_busy(runs: QuerySet[Run]) -> bool:
    """Also in the moment between one run and the next."""
    waiting = Job.objects.filter(kind="next", state__in=(Job.State.QUEUED, Job.State.RUNNING)).values("subject")
    return runs.filter(Q(state__in=Run.ACTIVE) | Q(pk__in=waiting)).exists()


class StartNext(Handler[None]):
    def work(self) -> None:
        """All of it is in `store`, which happens only once."""

    def store(self, outcome: None) -> None:
        run = Run.objects.get(pk=self.subject)
        # Velocities that the files did not give are what the next method needs. Nothing that was given is changed.
        if run.method == "velocities":
            with suppress(InputError):
                adopt_suggestions(run, run.created_by, only_missing=True)
        _start_first(run.experiment, run.created_by, run.then)

    def fail(self, reason: str) -> None:
        """The runs so far stand, and the worker's log has the reason."""
