"""A running test in the portal, fed through the API."""

import hashlib
import io
import shutil
import zlib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from django.conf import settings
from django.utils import timezone

from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.archive.originals import stored_pieces
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job, Worker
from hfimaging.live.models import Topic
from hfimaging.services.exchange.export import export
from tests.playing import files_after, grow
from tests.portal.helpers import drain, imported, send

JSON = {"content_type": "application/json"}


class Feed:
    def __init__(self, client, project):
        self.client, self.asked = client, {"project": project.pk, "name": "Block 7", "source": "rig:/data/7"}
        self.pk = client.post("/api/v1/live", self.asked, **JSON).json()["experiment"]
        self.path = f"/api/v1/experiments/{self.pk}/live"

    def put(self, path, content, offset=0):
        address = f"{self.path}/files?path={path}&offset={offset}&crc32={zlib.crc32(content)}"
        return self.client.put(address, content[offset:], content_type="application/octet-stream")

    def send(self, files):
        held = {each["path"]: each["received"] for each in self.client.get(self.path).json()["files"]}
        for path, content in files.items():
            for end in range(held.get(path, 0), len(content), 4 << 20):
                assert self.put(path, content[: end + (4 << 20)], end).status_code == 200
        self.client.post(f"{self.path}/beat", {}, **JSON)
        drain()
        return self.state()

    def state(self, seen=""):
        return self.client.get(f"/experiments/{self.pk}/live/state?seen={seen}").json()


@pytest.fixture
def feed(editor, lab):
    return Feed(editor, lab.project)


def radius_mm(state):
    return float(state["view"]["tiles"][0][1].split()[0])


def test_it_ends_as_the_upload_of_its_folder_would(feed, lab, tmp_path):
    assert feed.send(files_after(2))["text"].endswith("has reached sequence 2.")
    assert radius_mm(state := feed.send(files_after(4))) == pytest.approx(40, abs=1.5)
    assert "view" not in feed.state(state["version"])
    experiment = Experiment.objects.get()
    assert feed.client.get(experiment.get_absolute_url()).url == f"/experiments/{feed.pk}/live/"
    assert experiment.datasets.count() == 1

    assert feed.client.post(f"{feed.path}/end", {}, **JSON).json()["phase"] == "ending"
    feed.send(files := files_after(5))
    feed.client.post(f"{feed.path}/end", {"now": True}, **JSON)
    assert feed.put("late.txt", b"late").status_code == 409
    execute(Job.objects.get(kind="end of test").pk)
    assert experiment.runs.filter(state__in=("queued", "running")).exists()
    kept = dict(experiment.uploads.get().originals.values_list("path", "sha256"))
    assert kept == {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    assert not list(Path(settings.SCRATCH_DIR).glob(f"*-{experiment.live.upload.created.timestamp():.6f}"))
    Job.objects.all().delete()
    uploaded = imported(lab, grow(tmp_path / "rig", 5)).experiment
    ours, theirs = (
        {k: v.sha256 for k, v in versions.current_versions(each).items()} for each in (experiment, uploaded)
    )
    assert ours == theirs
    assert experiment.datasets.filter(kind="waveforms").count() == 1
    assert "As seen live" in feed.client.get(experiment.get_absolute_url()).text


def test_a_lost_copy_and_a_lost_piece_are_made_good(feed):
    feed.send(files_after(3))
    for copy in Path(settings.SCRATCH_DIR).glob(f"hfimaging-live-{feed.pk}-*"):
        shutil.rmtree(copy)
    recording = Experiment.objects.get().uploads.get().originals.get(path="140530.bin")
    Path(settings.DATA_DIR, "files", "incoming", str(recording.pk), "0").write_bytes(b"damaged")
    feed.send(files_after(4))
    recording.refresh_from_db()
    assert recording.received == 0
    assert radius_mm(feed.send(files_after(4))) == pytest.approx(40, abs=1.5)


def test_a_piece_is_taken_once_and_a_file_can_be_replaced(feed):
    log = b"time_s,pressure_MPa\n0,1\n1,2\n"
    feed.send({"pressure.csv": log})
    assert feed.put("pressure.csv", log + b"2,3\n", len(log)).status_code == 200
    assert feed.put("pressure.csv", log + b"2,3\n", len(log)).status_code == 409
    assert [feed.put(path, b"x").status_code for path in ("../up", ".hidden")] == [422, 422]
    feed.put("pressure.csv", log.replace(b"1,2", b"1,9"))
    Topic.objects.update(rests_until="2020-01-01T00:00Z")
    assert ["Pressure", "9.00 MPa", "Highest 9.00 MPa"] in feed.send({})["view"]["tiles"]
    assert feed.client.post("/api/v1/live", feed.asked, **JSON).json()["experiment"] == feed.pk


def test_events_that_wait_for_a_worker_are_not_called_current(feed):
    catalogue = b"time_s,x_mm,y_mm,z_mm\n1,100,100,100\n"
    feed.send({"emissions.csv": catalogue})
    Worker.objects.create(name="busy", processes=1, due=timezone.now() + timedelta(hours=1))
    assert feed.state()["text"] == "Up to date."
    Topic.objects.filter(name="events").update(woken=timezone.now() - timedelta(minutes=5))
    assert (feed.state()["level"], feed.state()["text"]) == ("warning", "The events are 5 min behind.")


def test_a_failed_import_keeps_the_files_and_says_why(feed):
    state = feed.send({"experiment.toml": b"[rock"})
    assert "experiment.toml" in state["view"]["cautions"][0]
    feed.client.post(f"/experiments/{feed.pk}/live/end/", {"now": ""})
    drain()
    assert "See why it is not imported" in feed.client.get(f"/experiments/{feed.pk}/live/").text
    assert Experiment.objects.get().uploads.get().originals.get().sha256 == hashlib.sha256(b"[rock").hexdigest()


def end_now(feed, **body):
    feed.client.post(f"{feed.path}/end", {"now": True, **body}, **JSON)
    drain()
    return Experiment.objects.get(pk=feed.pk)


def kept_bytes(experiment):
    return sorted(b"".join(stored_pieces(each)) for each in experiment.uploads.get().originals.all())


def test_the_bytes_of_a_replaced_file_are_kept_unless_the_new_file_holds_them(feed):
    first, second = b"time_s,pressure_MPa\n0,1\n1,2\n", b"time_s,pressure_MPa\n0,7\n"
    for content in (first, second, second + b"1,8\n", second + b"1,8\n2,9\n"):
        assert feed.put("pressure.csv", content).status_code == 200
        drain()
    assert [each["path"] for each in feed.client.get(feed.path).json()["files"]] == ["pressure.csv"]
    experiment = end_now(feed)
    assert kept_bytes(experiment) == [first, content]
    assert versions.load_current(experiment).pressure.upstream.tolist() == [7e6, 8e6, 9e6]


def test_a_container_that_only_grows_is_kept_once(feed):
    numbers = np.random.default_rng(0).normal(size=30_000)
    for count in (10_000, 20_000, 30_000):
        np.savez(content := io.BytesIO(), anything=numbers[:count])
        feed.put("notes.npz", content.getvalue())
        drain()
    assert kept_bytes(end_now(feed)) == [content.getvalue()]


@pytest.mark.parametrize(("is_complete", "readings"), [(False, [11e6, 12e6]), (True, [11e6, 12e6, 1e6])])
def test_a_lost_rigs_unfinished_line_is_kept_and_not_read(feed, is_complete, readings):
    feed.send({"pressure.csv": (log := b"time_s,pressure_MPa\n0,11\n1,12\n2,1")})
    experiment = end_now(feed, is_complete=is_complete)
    assert (versions.load_current(experiment).pressure.upstream.tolist(), kept_bytes(experiment)) == (readings, [log])
    assert [each["line"] for each in experiment.uploads.get().problems] == [4] * (not is_complete)


def test_a_stalled_analysis_is_an_error_and_a_rung_alarm_lasts_until_it_is_set_again(feed):
    Worker.objects.create(name="idle", processes=1, due=timezone.now() + timedelta(hours=1))
    assert feed.client.post("/api/v1/live", feed.asked | {"alarm_radius_m": 0.09}, **JSON).status_code == 200
    assert feed.client.post("/api/v1/live", feed.asked | {"alarm_radius_m": 0.035}, **JSON).status_code == 200
    state = feed.send(files := files_after(4))
    assert (state["level"], "has reached the alarm at 35 mm" in state["view"]["alarm"]) == ("success", True)
    for typo in (b"vp_m_s = 6ooo", b"velocity = 6000"):
        feed.put("experiment.toml", files["experiment.toml"].replace(b"vp_m_s = 6000.0", typo))
        state = feed.send({})
        assert (state["level"], "The analysis has stopped" in state["text"]) == ("error", True)
        assert "the alarm at 35 mm" in state["view"]["alarm"]
    feed.client.post(f"/experiments/{feed.pk}/live/alarm/", {"radius_mm": 35})
    assert feed.state()["view"]["alarm"] == ""


def test_an_export_keeps_what_was_seen_live(feed, lab):
    seen = feed.send({"pressure.csv": b"time_s,pressure_MPa\n0,11\n1,12\n"})["view"]
    copy = send(feed.client, {"copy.eln": b"".join(export(end_now(feed)))}, project=lab.project.pk).experiment
    assert "As seen live" in feed.client.get(copy.get_absolute_url()).text
    assert feed.client.get(f"/experiments/{copy.pk}/live/state").json()["view"] == seen


def test_a_running_test_can_be_thrown_away_and_deleted(feed, owner):
    feed.put("notes.txt", b"A false start")
    feed.client.post(f"{feed.path}/beat", {}, **JSON)
    owner.post(f"/experiments/{feed.pk}/trash/")
    assert feed.put("notes.txt", b"More").status_code == 404
    owner.post(f"/experiments/{feed.pk}/delete/", {"name": "Block 7"})
    drain()
    assert not Experiment.objects.exists()
    assert set(Job.objects.values_list("state", flat=True)) == {"done"}
