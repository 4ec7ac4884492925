"""Store a rig's recording while its file is still arriving, so that its import has little left to do.

This only saves time. The import reads the whole file as usual, and keeps the stored start only if both readings agree.
A file in a bucket gets no head start, because its pieces cannot be read as one file.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from django.db import transaction
from django.db.models import F

from hfimaging.archive import originals
from hfimaging.archive.binary_copy import write_blocks
from hfimaging.archive.models import HeadStart, Original, Upload
from hfimaging.archive.packing import layout_from_json
from hfimaging.archive.recordings import begin_recording, blocks_of, checksum_of, slabs_of
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.models import Job
from hfimaging.jobs.queue import enqueue
from inversion.experiment import Waveforms
from inversion.formats.files import File, Scratch
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.rig.header import read_header
from inversion.formats.rig.recording import read_recording
from inversion.formats.waveforms.raw import RawArray, RawWaveforms

KIND = "head start"
STEP_BYTES = 64 << 20
"""A job is queued each time so many more bytes have arrived. A smaller file is imported within a second anyway."""


def note_arrival(original: Original, size: int) -> None:
    """Queue a job if the latest piece, of this size, completes the upload's only large file or another step of it."""
    is_whole = original.received == original.size >= STEP_BYTES
    is_step = is_whole or original.received // STEP_BYTES > (original.received - size) // STEP_BYTES
    if not (is_step and original.path.lower().endswith(".bin") and originals.first_piece(original, original.received)):
        return
    under_way = Job.objects.filter(kind=KIND, subject=original.pk, state__in=(Job.State.QUEUED, Job.State.RUNNING))
    # Several recordings are a campaign, whose tests become uploads of their own.
    recordings = original.upload.originals.filter(size__gte=STEP_BYTES, path__iendswith=".bin")
    if recordings.count() == 1 and not under_way.exists():
        enqueue(KIND, [original.pk], is_long=True)


class StoreArrived(Handler[None]):
    """The job that stores each run of sequences that has arrived whole. It never waits for more."""

    def work(self) -> None:
        # The file goes away when its upload is imported, discarded or begun again.
        with suppress(OSError):
            while self._store_next_run():
                pass

    def store(self, outcome: None) -> None:
        """Do nothing. The stored slabs become data only when the import takes them over."""

    def fail(self, reason: str) -> None:
        """Do nothing. The import stores whatever is missing."""

    def _store_next_run(self) -> bool:
        """Store the slabs of the next run of sequences. Return False if there is nothing to do for now."""
        original = Original.objects.filter(pk=self.subject, sha256="").first()
        start = original and (HeadStart.objects.filter(original=original).first() or _begin(original))
        if not (original and start):
            return False
        # `received` is read after the head start, so it cannot belong to a file that has since been begun again.
        received = Original.objects.filter(pk=original.pk).values_list("received", flat=True).first() or 0
        layout, run_length = layout_from_json(start.recording.layout), start.recording.run_length
        slabs, location = slabs_of(layout, run_length)[start.slabs :], originals.first_piece(original, received)
        if not (slabs and location):
            return False
        run, array = slabs[0][0], RawArray(location, start.offset, layout.shape, np.dtype(start.dtype))
        if received < array.offset + run.stop * array.sequence_bytes:
            return False
        waveforms = RawWaveforms(layout, [array], Scratch())
        for index, slab in enumerate((each for each in slabs if each[0] == run), start.slabs):
            blocks, ours = blocks_of(waveforms, slab), HeadStart.objects.filter(pk=start.pk, slabs=index)
            with transaction.atomic():
                # The update locks the row. It finds none if the slab is stored already, or is no longer wanted.
                if not ours.update(slabs=index + 1, checksum=F("checksum") + checksum_of(blocks)):
                    return False
                write_blocks(start.recording, blocks)
        return True


def _begin(original: Original) -> HeadStart | None:
    """Read the rig's header and the start of its recording, and make an empty recording of the announced size."""
    header = original.upload.originals.filter(path__iexact=f"{original.path[:-4]}.json").first()
    described, recorded = header and originals.first_piece(header, header.size), originals.first_piece(original, 1)
    if not (header and described and recorded):
        return None
    with suppress(Unreadable):
        read_header(Source(File(header.path, described), reading := Reading()))
        found = read_recording(Source(File(original.path, recorded), reading))
        array = found.only_array
        assert array is not None
        count = (original.size - array.offset) // array.sequence_bytes
        first, step = np.resize(found.layout.start, count), np.resize(found.layout.step, count)
        with transaction.atomic():
            # `finish` and `discard` take this lock too, so nothing is begun after them.
            upload = Upload.objects.select_for_update().filter(pk=original.upload_id).first()
            is_begun = HeadStart.objects.filter(original=original).exists()
            if upload and upload.state == Upload.State.RECEIVING and not is_begun:
                recording = begin_recording(upload, replace(found.layout, sequences=count, start=first, step=step))
                place = {"offset": array.offset, "dtype": array.dtype.str}
                return HeadStart.objects.create(original=original, recording=recording, **place)
    return None


@transaction.atomic
def take_over(upload: Upload, waveforms: Waveforms, files: Iterable[File]) -> HeadStart | None:
    """End the early storing, and return what it stored if that is the start of these waveforms."""
    start = HeadStart.objects.select_for_update(of=["self"]).filter(original__upload=upload).first()
    array = waveforms.only_array if isinstance(waveforms, RawWaveforms) else None
    if start is None or array is None:
        return None
    HeadStart.objects.filter(pk=start.pk).delete()
    early, run_length = layout_from_json(start.recording.layout), start.recording.run_length
    is_same_file = any(file.location == array.location and file.sha256 == start.original.sha256 for file in files)
    is_read_alike = (array.offset, array.dtype.str, array.shape[1:]) == (start.offset, start.dtype, early.shape[1:])
    # The recording is shorter than its file if the rig made room for sequences that it never wrote.
    has_slabs = slabs_of(waveforms.layout, run_length)[: start.slabs] == slabs_of(early, run_length)[: start.slabs]
    return start if is_same_file and is_read_alike and has_slabs else None
