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
from hfimaging.cli.serve import _queue_upgrades
from hfimaging.runs.lifecycle import start_run
from hfimaging.runs.models import ResultTable
from hfimaging.services import trash
from tests import samples
from tests.portal.helpers import announce, drain, finished_run, put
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


@pytest.mark.slow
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
        assert "Restored 1 experiment" in hfimaging("restore", backups, env=env).stdout
        found = pickle.loads(bytes.fromhex(python(AFTERWARDS, env)))
    members = ["editor, editor", "outsider, owner", "owner, owner", "viewer, viewer"]
    assert found == [everything_of(recorded), members, lab.editor.password, 0, "done"]


def damage(upload):
    stored = {each.path: Path(default_storage.path(storage_name(each.sha256))) for each in upload.originals.all()}
    stored["picks.csv"].unlink()
    os.truncate(stored["pressure.csv"], 5)
    Dataset.objects.filter(kind="sequences").update(content=b"other")
    TraceBlock.objects.filter(source=1, receiver=1).update(samples=bytes(len(TraceBlock.objects.first().samples)))
    ResultTable.objects.filter(name="summary").update(content=b"other")


@pytest.mark.slow
def test_verify_finds_each_kind_of_damage_and_removes_only_old_orphans(lab, recorded, tmp_path):
    finished_run(lab, recorded, sequences="1")
    assert (invoke("verify").exit_code, invoke("verify").stderr) == (0, "")
    damage(upload := recorded.uploads.get())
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
    assert (saved.exit_code, "Backed up" in saved.stdout, saved.stderr.count("Upload the same file again")) == (
        1,
        True,
        2,
    )


def flip(path):
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))


@pytest.mark.slow
def test_a_portal_is_mended_from_the_latest_backup_that_is_whole(editor, lab, recorded, tmp_path):
    run = finished_run(lab, recorded, sequences="1")
    before = everything_of(recorded)
    invoke("backup", tmp_path)
    damage(recorded.uploads.get())
    refused = invoke("backup", tmp_path, "--keep", 1)
    assert ("older backups stay" in refused.stderr, len(list(tmp_path.glob("*.zip")))) == (True, 2)
    assert "is damaged" in editor.get(f"/api/v1/runs/{run.pk}/tables/fronts.csv").json()["detail"]
    mended = invoke("verify", "--repair-from", tmp_path)
    assert (mended.exit_code, mended.stdout.count("Repaired")) == (0, 5)
    assert everything_of(recorded) == before


def test_a_backup_is_mended_from_the_portal_and_pruned(lab, experiment, tmp_path):
    invoke("backup", tmp_path)
    for piece in tmp_path.glob("objects/*/*"):
        flip(piece)
    assert invoke("verify", tmp_path).exit_code == 1
    invoke("backup", tmp_path)
    assert invoke("verify", min(tmp_path.glob("*.zip"))).exit_code == 0

    trash.throw_away(experiment, lab.owner)
    trash.purge(experiment, lab.owner)
    assert "Removed 1 older backup" in invoke("backup", tmp_path, "--keep", 2).stdout
    assert invoke("verify", min(tmp_path.glob("*.zip"))).exit_code == 0
    invoke("backup", tmp_path, "--keep", 2)
    assert (len(list(tmp_path.glob("*.zip"))), list(tmp_path.glob("objects/*/*"))) == (2, [])


PAGES = """
from django.test import Client
from hfimaging.archive.models import Experiment
from hfimaging.archive.versions import current_versions

experiment, client = Experiment.objects.get(), Client(headers={"host": "127.0.0.1"})
client.force_login(experiment.created_by)
pages = [each.get_absolute_url() for each in (experiment, *experiment.runs.all())]
print(*current_versions(experiment), *(client.get(page).status_code for page in pages))
"""


@pytest.mark.slow
def test_a_restore_saves_what_is_sound_and_lists_the_rest(lab, recorded, tmp_path):
    finished_run(lab, recorded, sequences="1")
    finished_run(lab, recorded, "velocities")
    invoke("backup", tmp_path / "good")
    spoilt = shutil.copytree(tmp_path / "good", tmp_path / "spoilt")
    lost = recorded.datasets.get(kind="picks"), recorded.uploads.get().originals.get(path="pressure.csv")
    for each in lost:
        flip(next(spoilt.glob(f"objects/*/{each.sha256}")))
    with own_environment(tmp_path / "new") as env:
        done = hfimaging("restore", spoilt, env=env)
        assert (done.returncode, "Restored 1 experiment" in done.stdout, done.stderr.count("error:")) == (1, True, 2)
        assert "picks v1 is damaged" in done.stderr and "Run 1 is in the trash" in done.stderr
        assert python(PAGES, env) == "properties transducers sequences pressure logs waveforms 200 200 404"
        assert hfimaging("verify", "--repair-from", tmp_path / "good", env=env).stdout.count("Repaired") == 2


def test_an_older_recording_gets_its_checksum(recorded):
    checksum = Recording.objects.get().checksum
    for take in (lambda: (_queue_upgrades(), drain()), lambda: invoke("verify")):
        Recording.objects.update(checksum=None)
        take()
        assert Recording.objects.get().checksum == checksum


@pytest.mark.slow
@pytest.mark.parametrize("what", ["picks", "waveforms", "properties"])
def test_damage_in_the_database_does_not_pass_backup_verify_or_restore(lab, recorded, tmp_path, what):
    if what == "picks":
        Dataset.objects.filter(kind="picks").update(content=b"other")
    elif what == "waveforms":
        TraceBlock.objects.filter(source=1, receiver=1).update(samples=bytes(len(TraceBlock.objects.first().samples)))
    else:
        recorded.journal.filter(kind="properties").update(content=b"[]")
    with own_environment(tmp_path / "new") as env:
        done = [invoke(command, tmp_path / "backups") for command in ("backup", "verify")]
        restored = hfimaging("restore", tmp_path / "backups", env=env)
    assert [each.exit_code for each in done] + [restored.returncode] == [1, 1, 1]
    assert all(what in each.stderr and "damaged" in each.stderr for each in (*done, restored))
