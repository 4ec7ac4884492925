"""A rig's recording is stored while it arrives, and the data are the same whatever happens on the way."""

import math
import os

import numpy as np
import pytest
from django.conf import settings
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hfimaging.archive import head_start, recordings, shortcut, uploads, versions
from hfimaging.archive.models import HeadStart, Recording, TraceBlock, Upload
from hfimaging.archive.originals import location_on_disk
from hfimaging.jobs.models import Job
from hfimaging.services.backup.orphans import orphans
from hfimaging.services.backup.verifying import is_whole
from tests.portal.helpers import announce, drain, put, settle
from tests.samples import rig_header, rig_recording

COUNTS = np.random.default_rng(0).integers(-4000, 4000, (11, 3, 4, 50), "<i2")
HEADER = rig_header(3, 4, 50).encode()
CHUNK = 1700


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    """A run is four sequences of 1,200 bytes, and is stored in three slabs."""
    monkeypatch.setattr(head_start, "STEP_BYTES", 2000)
    monkeypatch.setattr(recordings, "BLOCK_BYTES", 400)
    monkeypatch.setattr(recordings, "SLAB_BYTES", 1600)


class Sending:
    def __init__(self, client, lab, content):
        self.client, self.content = client, content
        self.described = announce(client, {"120000.bin": content, "120000.json": HEADER}, project=lab.project.pk).json()
        self.upload = Upload.objects.get(pk=self.described["id"])
        self.header(HEADER)

    def header(self, content):
        assert put(self.client, self.described, self.described["files"][1], content).status_code == 200

    def recording(self, content=None, worked_until=math.inf):
        content = content or self.content
        for start in range(0, len(content), CHUNK):
            answer = put(self.client, self.described, self.described["files"][0], content, start, start + CHUNK)
            assert answer.status_code == 200
            if start < worked_until:
                drain()

    def stored(self):
        upload = settle(uploads.finish(self.upload))
        assert upload.state == "imported", upload.problems
        assert not HeadStart.objects.exists() and is_whole(Recording.objects.get())
        waveforms = versions.load_current(upload.experiment).waveforms
        return waveforms.block(*map(range, waveforms.layout.shape[:3]))


@pytest.mark.parametrize(("worked_until", "stored"), [(10_500, 8), (math.inf, 11)])
def test_whole_runs_are_stored_as_they_arrive_and_the_import_adds_the_rest(editor, lab, worked_until, stored):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording(worked_until=worked_until)
    Job.objects.filter(state="queued").delete()
    early = Recording.objects.get()
    assert sum(len(each.samples) for each in TraceBlock.objects.all()) == COUNTS[:stored].nbytes
    assert not lab.project.experiments.exists() and not list(orphans())
    assert np.array_equal(sending.stored(), COUNTS) and Recording.objects.get() == early


def test_a_discarded_upload_leaves_nothing(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    assert TraceBlock.objects.exists()
    uploads.discard(sending.upload)
    assert not (Recording.objects.exists() or TraceBlock.objects.exists())
    assert not [each for each in (settings.DATA_DIR / "files/incoming").rglob("*") if each.is_file()]


def test_an_import_that_fails_leaves_no_waveforms(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    sending.header(b"[" * len(HEADER))
    assert settle(uploads.finish(sending.upload)).state == "failed"
    assert not (Recording.objects.exists() or TraceBlock.objects.exists())


def test_a_file_that_is_begun_again_keeps_nothing_of_its_first_version(editor, lab):
    sending = Sending(editor, lab, rig_recording(COUNTS))
    sending.recording(rig_recording(-COUNTS))
    sending.recording()
    assert np.array_equal(sending.stored(), COUNTS)


def test_a_header_that_is_corrected_on_the_way_decides(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    sending.header(rig_header(4, 3, 50).encode())
    assert np.array_equal(sending.stored(), COUNTS.reshape(11, 4, 3, 50))


def test_sequences_that_the_rig_never_wrote_are_not_kept(editor, lab):
    (sending := Sending(editor, lab, rig_recording(np.r_[COUNTS[:6], 0 * COUNTS[6:]]))).recording()
    assert np.array_equal(sending.stored(), COUNTS[:6])


@pytest.mark.django_db(transaction=True)
def test_other_threads_store_and_fetch_the_right_sequences(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording(worked_until=0)
    Job.objects.all().delete()
    assert np.array_equal(sending.stored(), COUNTS)
    waveforms = versions.load_current(lab.project.experiments.get()).waveforms
    found = list(waveforms.read_ahead(map(waveforms.sequence, range(3, 12))))
    assert np.array(found) == pytest.approx(COUNTS[2:] / 8 / 4095, rel=1e-6)


@pytest.mark.parametrize("fate", ["changed", "deleted", "cut short"])
def test_a_large_recording_is_read_from_its_original_only_while_that_is_untouched(editor, lab, monkeypatch, fate):
    monkeypatch.setattr(shortcut, "LEAST_BYTES", 2000)
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    assert np.array_equal(sending.stored(), COUNTS)
    waveforms, some = (
        versions.load_current(lab.project.experiments.get()).waveforms,
        (range(9, 11), range(1, 3), range(2, 4)),
    )
    with CaptureQueriesContext(connection) as queries:
        assert np.array_equal(waveforms.block(*some), COUNTS[9:, 1:, 2:]) and not len(queries)
    location = location_on_disk(sending.upload.originals.get(path="120000.bin").sha256)
    imported = location.stat().st_mtime_ns
    location.write_bytes(rig_recording(COUNTS)[:-10] if fate == "cut short" else rig_recording(-COUNTS))
    os.utime(location, ns=(imported, imported + 10**9 * (fate == "changed")))
    if fate == "deleted":
        location.unlink()
    assert np.array_equal(waveforms.block(*some), COUNTS[9:, 1:, 2:])
