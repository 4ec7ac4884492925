"""End a live test. Its upload is then imported like any other."""

from django.db import transaction
from django.db.models import F

from hfimaging.accounts.models import User
from hfimaging.archive.dividing import Division
from hfimaging.archive.importing import Import, Outcome
from hfimaging.archive.models import Upload
from hfimaging.jobs.queue import enqueue
from hfimaging.live import replaced
from hfimaging.live.feeding import locked
from hfimaging.live.mirror import Mirror
from hfimaging.live.models import LiveTest
from hfimaging.runs.everything import start_everything


@transaction.atomic
def end(test: LiveTest, user: User, *, now: bool, is_complete: bool = False) -> LiveTest:
    """End a test. With `now`, what has arrived is imported. Otherwise the follower first sends and checks the rest.

    Unless the follower says that the data are complete, the last line of a table may be half-written.
    """
    test = locked(test.pk)
    if test.is_open:
        if not test.is_ending:
            test.experiment.log(user, "ended the live test")
        test.is_ending = True
        test.save()
        if now:
            test.upload.originals.update(size=F("received"), may_be_cut=not is_complete)
            test.upload.state = Upload.State.READING
            test.upload.save()
            enqueue("end of test", [test.upload_id])
    return test


class ImportAndAnalyse(Import):
    def work(self) -> Outcome | Division:
        Mirror(LiveTest.objects.get(upload=self.subject)).remove()
        upload = Upload.objects.get(pk=self.subject)
        replaced.forget(replaced.needless_copies(list(upload.originals.all())))
        Upload.objects.filter(pk=upload.pk).update(unread=[each.path for each in replaced.replaced_files(upload)])
        return super().work()

    def store(self, outcome: Outcome | Division) -> None:
        super().store(outcome)
        upload = Upload.objects.get(pk=self.subject)
        if upload.state == Upload.State.IMPORTED and upload.experiment and not upload.experiment.trashed:
            start_everything(upload.experiment, upload.created_by)
