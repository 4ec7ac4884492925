import hashlib
import io
import shutil
from datetime import timedelta

import numpy as np
import pytest
from django.conf import settings
from django.utils import timezone

from hfimaging.archive import recordings, versions
from hfimaging.archive.models import Experiment, Recording, TraceBlock, Upload
from inversion import read_folder
from tests.portal.helpers import announce, contents_of, finished_run, imported, put, send, settle
from tests.samples import rig_header, rig_recording, write

NOTES = {"notes.md": b"0123456789"}
GAUGES = b"time_s,P1 (MPa),P2 (MPa)\n0,1,2\n1,3,4\n"


def version_numbers(experiment):
    return {kind: dataset.version for kind, dataset in versions.current_versions(experiment).items()}


def test_an_upload_stores_what_the_reader_reads_and_keeps_the_originals(editor, lab, folder):
    write(
        folder,
        {"pressure.csv": "time_s,pressure_MPa,jack (kPa)\n0,1,5\n11,,6\n", "photo.jpg": b"\xff\xd8\0", "empty.md": b""},
    )
    upload = send(editor, contents_of(folder), project=lab.project.pk)
    stored, direct = versions.load_current(upload.experiment), read_folder(folder)
    assert (stored.name, stored.properties()) == (direct.name, direct.properties())
    for kind in ("transducers", "sequences", "picks", "pressure"):
        np.testing.assert_equal(getattr(stored, kind).columns(), getattr(direct, kind).columns())
    np.testing.assert_equal([vars(each) for each in stored.logs], [vars(each) for each in direct.logs])
    for original in upload.originals.all():
        response = editor.get(f"/originals/{original.pk}/")
        assert response["Content-Disposition"].startswith("attachment")
        assert response.getvalue() == contents_of(folder)[original.path]
        assert original.sha256 == hashlib.sha256(contents_of(folder)[original.path]).hexdigest()
    assert "photo.jpg" in editor.get(upload.experiment.get_absolute_url()).text


def test_an_interrupted_upload_resumes_and_is_no_data_meanwhile(editor, lab):
    upload, content = announce(editor, NOTES, project=lab.project.pk).json(), NOTES["notes.md"]
    (file,) = upload["files"]
    put(editor, upload, file, content, 0, 4)
    assert editor.post(f"/api/v1/uploads/{upload['id']}/finish").status_code == 409
    assert editor.get(f"/originals/{file['id']}/").status_code == 404
    assert not Experiment.objects.exists()
    assert "Unfinished" in editor.get(lab.project.get_absolute_url()).text

    again = announce(editor, NOTES, project=lab.project.pk).json()
    assert (again["id"], again["files"][0]["received"]) == (upload["id"], 4)
    put(editor, upload, file, content, 4)
    for _ in range(2):
        editor.post(f"/api/v1/uploads/{upload['id']}/finish")
    assert settle(Upload.objects.get()).state == "imported"
    assert editor.get(f"/originals/{file['id']}/").getvalue() == content
    assert Experiment.objects.count() == 1


def test_chunks_that_are_damaged_misplaced_or_too_long_are_refused(editor, lab):
    upload = announce(editor, NOTES, project=lab.project.pk).json()
    (file,) = upload["files"]
    put(editor, upload, file, b"0123456789", 0, 4)
    assert "checksum" in put(editor, upload, file, b"XXXX456789", 4).json()["detail"]
    assert "has 4 bytes" in put(editor, upload, file, b"0123456789", 6).json()["detail"]
    assert put(editor, upload, file, b"0123456789!", 4).status_code == 422
    assert put(editor, upload, file, b"9876543210").json()["received"] == 10


def test_a_piece_that_rots_on_the_server_fails_the_import(editor, lab):
    upload = announce(editor, NOTES, project=lab.project.pk).json()
    put(editor, upload, upload["files"][0], NOTES["notes.md"])
    (settings.DATA_DIR / "files" / "incoming" / str(upload["files"][0]["id"]) / "0").write_bytes(b"0123456780")
    editor.post(f"/api/v1/uploads/{upload['id']}/finish")
    assert "notes.md: It was damaged" in settle(Upload.objects.get()).problems[0]["message"]


@pytest.mark.parametrize(
    ("files", "cure"),
    [
        ([{"path": "../up", "size": 1}], "leads out of its folder"),
        ([{"path": "a\0b", "size": 1}], "cannot be shown"),
        ([{"path": "a" * 501, "size": 1}], "500"),
        ([{"path": "a", "size": 1}, {"path": "./a", "size": 1}], "each file once"),
        ([{"path": ".DS_Store", "size": 1}], "no files"),
        ([{"path": name, "size": 150 * 10**9} for name in "ab"], "200 GB"),
    ],
)
def test_bad_offers_are_refused_before_any_byte_is_sent(editor, lab, files, cure):
    response = editor.post(
        "/api/v1/uploads", {"project": lab.project.pk, "files": files}, content_type="application/json"
    )
    assert (response.status_code, cure in response.json()["detail"]) == (422, True)


def test_unfinished_uploads_can_be_discarded_and_expire(editor, lab):
    first, second = (announce(editor, {name: b"x"}, project=lab.project.pk).json() for name in "ab")
    put(editor, first, first["files"][0], b"x")
    editor.post(f"/uploads/{first['id']}/discard/")
    assert not (settings.DATA_DIR / "files" / "incoming" / str(first["files"][0]["id"])).exists()
    Upload.objects.filter(pk=second["id"]).update(created=timezone.now() - timedelta(days=15))
    announce(editor, NOTES, project=lab.project.pk)
    assert [upload.label for upload in Upload.objects.all()] == ["notes.md"]


def test_a_failed_import_changes_nothing_and_keeps_the_original(editor, experiment):
    before = version_numbers(experiment)
    files = {"sequences.csv": b"sequence,time_s\n1,5\n", "picks.csv": b"sequence,source,receiver,time_us\n1,99,1,40\n"}
    upload = send(editor, files, experiment=experiment.pk)
    assert (upload.state, version_numbers(experiment)) == ("failed", before)
    assert "picks.csv, line 2</code> There is no source 99" in editor.get(upload.get_absolute_url()).text
    assert editor.get(f"/originals/{upload.originals.get(path='picks.csv').pk}/").getvalue() == files["picks.csv"]


@pytest.mark.parametrize("zipped", [False, True])
def test_a_failed_upload_is_mended_by_sending_only_the_corrected_file(editor, lab, folder, zipped):
    good = (folder / "picks.csv").read_bytes()
    files = contents_of(write(folder, {"picks.csv": "nothing,of use"}))
    if zipped:
        shutil.make_archive(folder, "zip", folder.parent, folder.name)
        files = {"block.zip": folder.with_suffix(".zip").read_bytes()}
    failed = send(editor, files, project=lab.project.pk)
    mended = send(editor, {"picks.csv": good}, amends=failed.pk)
    assert (failed.state, failed.experiment, mended.state) == ("failed", None, "imported")
    assert set(version_numbers(mended.experiment)) == {"properties", "transducers", "sequences", "picks"}


def test_a_troublesome_file_can_be_kept_as_an_attachment(editor, lab, folder):
    upload = send(editor, contents_of(write(folder, {"pressure.csv": GAUGES})), project=lab.project.pk)
    editor.post(f"/uploads/{upload.pk}/read-again/", {"unread": "pressure.csv"})
    assert "pressure" not in version_numbers(settle(upload).experiment)


def answer(client, upload, **answers):
    client.post(
        f"/uploads/{upload.pk}/read-again/",
        {f"{each['signature']}:{each['key']}": answers[each["key"]] for each in upload.questions},
    )
    return settle(Upload.objects.latest("pk"))


def test_a_question_is_asked_once_a_project_and_its_answer_can_be_changed(client, editor, lab):
    first = send(editor, {"pressure.csv": GAUGES}, project=lab.project.pk)
    page = editor.get(first.get_absolute_url()).text
    assert (first.state, first.experiment) == ("asking", None)
    assert "Which gauge is upstream" in page and "<th>P1 (MPa)</th>" in page
    assert (
        versions.load_current(answer(editor, first, upstream="P2", downstream="P1").experiment).pressure.upstream[0]
        == 2e6
    )

    second = send(editor, {"pressure.csv": GAUGES.replace(b"1,2", b"5,6")}, project=lab.project.pk)
    assert versions.load_current(second.experiment).pressure.upstream[0] == 6e6
    assert "upstream is <b>P2</b>" in editor.get(second.experiment.get_absolute_url()).text
    answer(editor, second, upstream="P1", downstream="P2")
    assert versions.load_current(second.experiment).pressure.upstream[0] == 5e6
    assert (
        versions.load_current(first.experiment or Upload.objects.get(pk=first.pk).experiment).pressure.upstream[0]
        == 2e6
    )

    client.force_login(lab.outsider)
    assert send(client, {"pressure.csv": GAUGES}, project=lab.outsider.memberships.get().project_id).state == "asking"


def test_replacing_a_file_makes_a_version_and_earlier_runs_keep_theirs(editor, lab, folder, run):
    table = f"/runs/{run.pk}/tables/fronts.csv"
    before = editor.get(table).text
    write(folder, {"picks.csv": "".join((folder / "picks.csv").read_text().splitlines(True)[:181])})
    imported(lab, folder, run.experiment)
    assert version_numbers(run.experiment) == {"properties": 1, "transducers": 1, "sequences": 1, "picks": 2}
    assert editor.get(table).text == before
    assert "picks changed after this run" in editor.get(run.get_absolute_url()).text
    assert finished_run(lab, run.experiment).tables.get(name="summary").rows == 2


def test_a_new_log_joins_the_others_and_a_namesake_replaces_its_own(editor, experiment):
    for name, value in (("oven.csv", 1), ("room.csv", 2), ("oven.csv", 3)):
        send(editor, {name: b"time_s,T\n0,%d\n" % value}, experiment=experiment.pk)
    assert {each.log: each.values[0] for each in versions.load_current(experiment).logs} == {
        "room.csv": 2,
        "oven.csv": 3,
    }


COUNTS = np.random.default_rng(0).integers(-32768, 32767, (11, 3, 4, 50)).astype("<i2")
RECORDING = {"120000.json": rig_header(3, 4, 50).encode(), "120000.bin": rig_recording(COUNTS)}


def test_waveforms_come_back_from_the_database_bit_for_bit(editor, lab, monkeypatch):
    monkeypatch.setattr(recordings, "BLOCK_BYTES", 400)
    monkeypatch.setattr(recordings, "SLAB_BYTES", 1200)
    waveforms = versions.load_current(send(editor, RECORDING, project=lab.project.pk).experiment).waveforms
    assert TraceBlock.objects.count() == 3 * 4 * 3
    assert sum(len(block.samples) for block in TraceBlock.objects.all()) == COUNTS.nbytes
    for first in range(11):
        for last in range(first + 1, 12):
            assert (waveforms.block(range(first, last), range(1, 3), range(2, 4)) == COUNTS[first:last, 1:3, 2:4]).all()
    assert waveforms.pair(2, 3) == pytest.approx(COUNTS[:, 1, 2] / 8 / 4095, rel=1e-6)


def test_a_recording_may_follow_its_header_and_is_not_stored_twice(editor, lab):
    experiment = send(editor, {"120000.json": RECORDING["120000.json"]}, project=lab.project.pk).experiment
    for _ in range(2):
        assert send(editor, {"120000.bin": RECORDING["120000.bin"]}, experiment=experiment.pk).state == "imported"
    assert (Recording.objects.count(), version_numbers(experiment)["waveforms"]) == (1, 1)


def test_waveforms_that_break_half_way_leave_nothing_behind(editor, lab, monkeypatch):
    import h5py

    monkeypatch.setattr(recordings, "SLAB_BYTES", 1)
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        array = file.create_dataset("waveforms", data=COUNTS, chunks=(1, 1, 1, 50), compression="gzip")
        array.attrs["sampling_rate_Hz"] = 1e6
        array.id.write_direct_chunk((5, 1, 1, 0), b"not gzip")
    upload = send(editor, {"waveforms.h5": content.getvalue()}, project=lab.project.pk)
    assert "waveforms.h5: It is damaged" in upload.problems[0]["message"]
    assert (Experiment.objects.count(), TraceBlock.objects.count()) == (0, 0)
