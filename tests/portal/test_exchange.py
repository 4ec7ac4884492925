import hashlib
import io
import json
import shlex
import zipfile
from urllib.parse import unquote

import pandas as pd
import pytest
from django.core.files.storage import default_storage
from rocrate.rocrate import ROCrate
from scipy.io import loadmat
from typer.testing import CliRunner

from hfimaging.archive.labels import relabel
from hfimaging.archive.models import Experiment, Recording
from hfimaging.archive.originals import storage_name
from hfimaging.cli import app
from hfimaging.runs.models import Run
from hfimaging.services.campaign import campaign_of
from hfimaging.services.exchange import crate
from tests.portal.helpers import contents_of, finished_run, send, settle, signed_in
from tests.portal.history import everything_of, with_history


def exported(client, experiment):
    response = client.get(f"/experiments/{experiment.pk}/export.eln")
    assert response.streaming
    return response.getvalue()


def import_elsewhere(lab, content):
    return send(signed_in(lab.outsider), {"block.eln": content}, project=lab.outsider.memberships.get().project_id)


@pytest.mark.slow
def test_an_export_imports_whole(viewer, lab, recorded, tmp_path):
    before, content = everything_of(with_history(lab, recorded)), exported(viewer, recorded)
    for upload in recorded.uploads.all():
        for original in upload.originals.all():
            default_storage.delete(storage_name(original.sha256))
    upload = import_elsewhere(lab, content)
    assert upload.state == "imported", upload.problems
    # The copies for a campaign's table are not exported. They are made again when that table is first asked for.
    tables = [campaign_of(project).frame().select_dtypes(float) for project in (upload.project, lab.project)]
    assert tables[0].shape[1] > 3 and tables[0].equals(tables[1])
    upload.experiment.refresh_from_db()
    after = everything_of(upload.experiment)
    for run in (*before["runs"], *after["runs"]):
        del run["headline"]
    assert after["activity"].pop(0)["text"] == "imported it from block.eln"
    assert after["uploads"].pop(0)["label"] == "block.eln"
    assert after == before

    reader = signed_in(lab.outsider)
    for each in (
        upload,
        upload.experiment,
        *upload.experiment.runs.filter(trashed=None),
        *upload.experiment.uploads.all(),
    ):
        assert reader.get(each.get_absolute_url()).status_code == 200
    assert "Accepted by owner (imported)" in reader.get(upload.experiment.get_absolute_url()).text
    assert import_elsewhere(lab, exported(reader, upload.experiment)).state == "imported"

    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "crate")
    (root,) = (tmp_path / "crate").iterdir()
    files = {root / unquote(each.id) for each in ROCrate(root).get_by_type("File")}
    assert files == {path for path in root.rglob("*") if path.is_file()} - {root / "ro-crate-metadata.json"}


def rewritten(content, ending, change):
    copy = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name.endswith(ending) else source.read(name))
    return copy.getvalue()


@pytest.mark.parametrize("damaged", ["picks.csv", "waveforms-v1.npy", "hfimaging.json", "metadata.json", "its end"])
def test_a_damaged_export_is_refused_and_leaves_nothing(viewer, lab, recorded, damaged):
    content = exported(viewer, recorded)
    content = content[:-500] if damaged == "its end" else rewritten(content, damaged, lambda data: data[:-1] + b"?")
    (problem,) = import_elsewhere(lab, content).problems
    assert "block.eln" in problem["message"] and "Export it again" in problem["message"]
    assert (Experiment.objects.count(), Recording.objects.count()) == (1, 1)


def test_another_notebooks_export_is_read_as_a_zip_of_files(lab, folder):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("notes/ro-crate-metadata.json", json.dumps({"@graph": []}))
        archive.write(folder / "picks.csv", "notes/entry/picks.csv")
    assert import_elsewhere(lab, content.getvalue()).experiment.datasets.get(kind="picks").summary.startswith("1,080")


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("fronts", {"sequences": "2-3", "centre_mm": [120, 121.5, 122], "phases": ["PdP", "PdS"], "seed": 5}),
        ("velocities", {}),
    ],
)
@pytest.mark.slow
def test_the_command_and_a_repeat_give_the_runs_tables_after_its_inputs_change(
    editor, lab, recorded, tmp_path, monkeypatch, method, settings
):
    run = finished_run(lab, recorded, method, **settings)
    editor.post(f"{recorded.get_absolute_url()}properties/", {"version": 1, "rock-vp_m_s": 6500})
    told = editor.get(f"/api/v1/runs/{run.pk}").json()
    _, *words = shlex.split(told["command"])
    monkeypatch.chdir(tmp_path)
    (tmp_path / words[1]).write_bytes(editor.get(f"/runs/{run.pk}/inputs.zip").getvalue())
    assert CliRunner().invoke(app, words).exit_code == 0
    again = settle(Run.objects.get(pk=editor.post(f"/api/v1/runs/{run.pk}/repeat").json()["id"]))
    for name in told["tables"]:
        table = editor.get(f"/runs/{run.pk}/tables/{name}.csv").text
        assert (
            (tmp_path / "run1" / f"{name}.csv").read_text()
            == table
            == editor.get(f"/runs/{again.pk}/tables/{name}.csv").text
        )
    page = editor.get(run.get_absolute_url()).text + editor.get(f"/runs/{run.pk}/report.html").text
    assert [page.count(each["sha256"]) for each in told["inputs"]] == [2] * run.inputs.count()


def test_the_matlab_file_and_the_json_hold_the_csvs_columns(viewer, run):
    table = pd.read_csv(io.StringIO(viewer.get(f"/runs/{run.pk}/tables/fronts.csv").text))
    struct = loadmat(io.BytesIO(viewer.get(f"/runs/{run.pk}/results.mat").content), simplify_cells=True)["fronts"]
    for other in (struct, viewer.get(f"/api/v1/runs/{run.pk}/tables/fronts.json").json()):
        assert list(other) == list(table)
        assert [list(other[name]) for name in ("model", "x_m")] == [list(table[name]) for name in ("model", "x_m")]


def test_the_portals_own_zips_are_never_mixed_into_other_data(editor, lab, run, folder):
    export, inputs = exported(editor, run.experiment), editor.get(f"/runs/{run.pk}/inputs.zip").getvalue()
    mistakes = [
        send(editor, {"block.eln": export}, experiment=run.experiment_id),
        send(editor, {"one.eln": export, "two.eln": export}, project=lab.project.pk),
        send(editor, {"inputs.zip": inputs}, project=lab.project.pk),
    ]
    cures = ["Drop it alone on a project", "Drop it alone on a project", "use its Export"]
    assert [cure in upload.problems[0]["message"] for cure, upload in zip(cures, mistakes, strict=True)] == [True] * 3
    beside = send(editor, contents_of(folder) | {"block/earlier.eln": export}, project=lab.project.pk)
    assert beside.recognised[-1]["paths"] == ["earlier.eln"]


def test_an_export_is_as_elabftw_reads_it(editor, lab, experiment, monkeypatch):
    """Its importer opens `@id` as a path, takes no checksum of a large file, and joins two texts."""
    monkeypatch.setattr(crate, "UNHASHED", 20_000)
    relabel(experiment, lab.editor, "Block", "Said <once>", [])
    send(editor, {"mon été.md": b"1", "mon_ete.md": b"2"}, experiment=experiment.pk)
    content = exported(editor, experiment)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        nodes = {node["@id"]: node for node in json.loads(archive.read("block/ro-crate-metadata.json"))["@graph"]}
        entry = nodes["./experiment/"]
        files = [(nodes[part["@id"]], archive.read(f"block/{part['@id'][2:]}")) for part in entry["hasPart"]]
    for node, held in files:
        assert node.get("sha256") == (hashlib.sha256(held).hexdigest() if len(held) < 20_000 else None)
    assert {node["name"]: held for node, held in files if "mon" in node["name"]} == {
        "mon été.md": b"1",
        "mon_ete.md": b"2",
    }
    assert (entry["genre"], entry["temporal"]) == ("experiment", str(experiment.date))
    assert entry["text"] + entry.get("description", "") == "<p>Said &lt;once&gt;</p>"
    descriptor = nodes["ro-crate-metadata.json"]
    assert (descriptor["version"], nodes[descriptor["sdPublisher"]["@id"]]["url"]) == ("1.0", "http://localhost")
    assert import_elsewhere(lab, content).state == "imported"
