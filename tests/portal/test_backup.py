"""Backups are made here, and restored by the real command into a new database of the same kind."""

import os
import pickle
import shutil
from pathlib import Path

import pytest
from django.conf import settings
from django.core.files.storage import default_storage
from typer.testing import CliRunner

from hfimaging.archive.models import Dataset, Recording, TraceBlock
from hfimaging.archive.originals import storage_name
from hfimaging.cli import app
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import ResultTable
from tests import samples
from tests.portal.helpers import announce, finished_run, put
from tests.portal.history import everything_of, with_history
from tests.system.processes import hfimaging, own_environment, python

pytestmark = pytest.mark.django_db(transaction=True)

AFTERWARDS = """
import pickle
from hfimaging.accounts.models import Membership
from hfimaging.accounts.projects import create_project
from hfimaging.archive.models import Experiment, Original
from tests.portal.helpers import settle
from tests.portal.history import everything_of

experiment = Experiment.objects.get()
found = [everything_of(experiment), list(map(str, Membership.objects.all()))]
found += [experiment.created_by.password, Original.objects.get(path="late.md").received]
create_project(experiment.created_by, "New")
print(pickle.dumps([*found, settle(experiment.runs.first()).state]).hex())
"""


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture(autouse=True)
def empty_storage():
    shutil.rmtree(settings.DATA_DIR / "files", ignore_errors=True)


def test_a_restored_portal_holds_everything_and_goes_on_working(editor, lab, recorded, tmp_path):
    backups = tmp_path / "backups"
    assert invoke("backup", backups).exit_code == 0
    first = {path: path.stat().st_mtime_ns for path in backups.rglob("*") if path.is_file()}
    start_run(with_history(lab, recorded), "fronts", {"sequences": "1"}, lab.editor)
    unfinished = announce(editor, {"late.md": b"0123"}, project=lab.project.pk).json()
    put(editor, unfinished, unfinished["files"][0], b"0123", 0, 2)
    assert invoke("backup", backups).exit_code == 0
    assert {path: path.stat().st_mtime_ns for path in first} == first
    assert "in use, so nothing was restored" in invoke("restore", backups).stderr

    with own_environment(tmp_path / "new") as env:
        piece = next(backups.glob(f"objects/*/{recorded.datasets.filter(kind='picks').last().sha256}"))
        piece.write_bytes((whole := piece.read_bytes())[:-1])
        for refused in (invoke("verify", backups), hfimaging("restore", backups, env=env)):
            assert f"{piece}: It is missing or damaged" in refused.stderr
        piece.write_bytes(whole)
        assert "Restored 1 experiment" in hfimaging("restore", backups, env=env).stdout
        found = pickle.loads(bytes.fromhex(python(AFTERWARDS, env)))
    members = ["editor, editor", "outsider, owner", "owner, owner", "viewer, viewer"]
    assert found == [everything_of(recorded), members, lab.editor.password, 0, "done"]


def test_verify_finds_each_kind_of_damage_and_removes_only_old_orphans(lab, recorded, tmp_path):
    finished_run(lab, recorded, sequences="1")
    assert (invoke("verify").exit_code, invoke("verify").stderr) == (0, "")
    upload = recorded.uploads.get()
    stored = {each.path: Path(default_storage.path(storage_name(each.sha256))) for each in upload.originals.all()}
    stored["picks.csv"].unlink()
    os.truncate(stored["pressure.csv"], 5)
    Dataset.objects.filter(kind="sequences").update(content=b"other")
    TraceBlock.objects.filter(source=1, receiver=1).update(samples=bytes(len(TraceBlock.objects.first().samples)))
    ResultTable.objects.filter(name="summary").update(content=b"other")
    Recording.objects.create(upload=upload, layout={}, run_length=1)
    left = ["files/originals/00/old", "files/incoming/999/0", "scratch/hfimaging-old/0", "files/originals/00/new"]
    samples.write(settings.DATA_DIR, dict.fromkeys(left, "left"))
    for path in (*left[:2], "scratch/hfimaging-old"):
        os.utime(settings.DATA_DIR / path, (0, 0))

    done = invoke("verify")
    faults = [
        "“picks.csv” of upload",
        "is missing.",
        "“pressure.csv” of upload",
        "sequences v1",
        "waveforms v1",
        "table summary",
    ]
    assert [fault for fault in faults if fault not in done.stderr] == []
    assert (done.exit_code, done.stderr.count("error:"), done.stderr.count("Nothing refers")) == (1, 5, 4)
    invoke("verify", "--remove-orphans")
    assert ([(settings.DATA_DIR / path).exists() for path in left], Recording.objects.count()) == (
        [False] * 3 + [True],
        1,
    )
    saved = invoke("backup", tmp_path)
    assert (saved.exit_code, "Backed up" in saved.stdout, saved.stderr.count("missing or damaged")) == (1, True, 2)
