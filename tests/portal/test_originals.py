"""No damaged byte is imported or handed out, and the good ones mend it."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from django.core.files.storage import default_storage

from hfimaging.archive import originals, versions
from inversion.formats.files import Scratch
from tests.portal.helpers import send

LOG = b"time_s,pressure_MPa\n" + b"".join(b"%d,7\n" % n for n in range(1720))


def cut_short(upload):
    original = upload.originals.get(path="pressure.csv")
    os.truncate(default_storage.path(originals.storage_name(original.sha256)), 1101)
    return original


def test_the_good_file_mends_a_stored_one_that_was_cut_short(editor, lab):
    original = cut_short(send(editor, {"pressure.csv": LOG}, project=lab.project.pk))
    assert "“pressure.csv” of upload" in editor.get(f"/api/v1/files/{original.pk}").json()["detail"]
    again = send(editor, {"pressure.csv": LOG}, project=lab.project.pk)
    assert len(versions.load_current(again.experiment).pressure) == 1720
    assert editor.get(f"/api/v1/files/{original.pk}").getvalue() == LOG


def test_a_kept_file_is_checked_before_it_is_read_again(editor, lab):
    failed = send(editor, {"pressure.csv": LOG, "sequences.csv": b"sequence,time_s\n1,soon\n"}, project=lab.project.pk)
    cut_short(failed)
    amended = send(editor, {"sequences.csv": b"sequence,time_s\n1,4\n"}, amends=failed.pk)
    assert (amended.state, "is damaged. Upload the same file" in amended.problems[0]["message"]) == ("failed", True)
    assert send(editor, {"pressure.csv": LOG}, amends=amended.pk).state == "imported"


def test_a_copy_that_breaks_off_leaves_the_stored_file_as_it_was(monkeypatch, tmp_path):
    def across_file_systems(source, target):
        Path(target).write_bytes(Path(source).read_bytes()[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    stored = Path(default_storage.path(originals.storage_name(originals.keep([LOG], Scratch(tmp_path)))))
    monkeypatch.setattr(shutil, "move", across_file_systems)
    with pytest.raises(OSError, match="No space"):
        originals.keep([LOG], Scratch(tmp_path))
    assert (stored.read_bytes(), list(stored.parent.glob("*.draft"))) == (LOG, [])
