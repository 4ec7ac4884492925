"""A rig's recording is stored while it arrives, and the data are the same whatever happens on the way."""

import numpy as np
import pytest
from django.conf import settings

from hfimaging.archive import head_start, recordings, uploads, versions
from hfimaging.archive.models import HeadStart, Recording, TraceBlock, Upload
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

    def recording(self, content=None):
        content = content or self.content
        for start in range(0, len(content), CHUNK):
            answer = put(self.client, self.described, self.described["files"][0], content, start, start + CHUNK)
            assert answer.status_code == 200
            drain()

    def stored(self):
        upload = settle(uploads.finish(self.upload))
        assert upload.state == "imported", upload.problems
        assert not HeadStart.objects.exists() and is_whole(Recording.objects.get())
        waveforms = versions.load_current(upload.experiment).waveforms
        return waveforms.block(*map(range, waveforms.layout.shape[:3]))


def test_whole_runs_are_stored_as_they_arrive_and_the_import_adds_the_rest(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    early = Recording.objects.get()
    assert sum(len(each.samples) for each in TraceBlock.objects.all()) == COUNTS[:8].nbytes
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
def test_sequences_that_are_fetched_ahead_are_the_right_ones(editor, lab):
    (sending := Sending(editor, lab, rig_recording(COUNTS))).recording()
    waveforms = versions.load_current(settle(uploads.finish(sending.upload)).experiment).waveforms
    found = {number: (each.sequence(number), each.pair(2, 3)) for number, each in waveforms.in_turn(range(3, 12))}
    assert list(found) == list(range(3, 12))
    for number, (sequence, pair) in found.items():
        assert sequence == pytest.approx(COUNTS[number - 1] / 8 / 4095, rel=1e-6)
        assert pair == pytest.approx(COUNTS[:, 1, 2] / 8 / 4095, rel=1e-6)
