import io
import shutil

import pandas as pd
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from typer.testing import CliRunner

import hfimaging
from hfimaging.archive import undoing, versions
from hfimaging.archive.models import Experiment, Upload
from hfimaging.cli import app
from hfimaging.runs.models import Run
from tests import pump_logs
from tests.portal.helpers import contents_of, drain, finished_run, imported, send
from tests.ringed_core import DESCRIPTION, RingedCore
from tests.samples import write


@pytest.fixture
def parent(tmp_path):
    return pump_logs.write_campaign(tmp_path / "granite")


@pytest.fixture
def analysed(lab, editor, parent):
    send(editor, contents_of(parent), project=lab.project.pk)
    assert editor.post(f"/projects/{lab.project.pk}/campaign/run/").status_code == 302
    assert editor.get(f"/api/v1/projects/{lab.project.pk}/campaign").json() == {"busy": True}
    drain()
    return {each.name: each for each in lab.project.experiments.all()}


def table(client, lab, name="campaign"):
    return pd.read_csv(io.StringIO(client.get(f"/api/v1/projects/{lab.project.pk}/campaign/{name}.csv").text))


def test_the_portal_the_command_and_a_notebook_give_one_table(lab, editor, parent, analysed, tmp_path):
    rows, fit = table(editor, lab), table(editor, lab, "criteria").iloc[0]
    assert rows["name"].tolist() == ["T1", "T2", "T10"] and rows["confining_Pa"].tolist() == [5e6, 10e6, 20e6]
    assert rows["breakdown_Pa"].tolist() == pytest.approx([18.6e6, 29.3e6, 49.1e6], abs=0.05e6)
    assert (
        fit["tensile_strength_Pa"] == pytest.approx(9e6, abs=0.05e6) and 0.2e6 < fit["tensile_strength_std_Pa"] < 0.3e6
    )
    # The pressure collapses at once in these tests, so no inflow is quoted, and nothing that is quoted is in doubt.
    assert "mean_inflow_m3_s" not in rows and rows["doubtful"].isna().all()
    done = CliRunner().invoke(app, ["campaign", str(parent), "--out", str(out := tmp_path / "out"), "--figures", "svg"])
    assert done.exit_code == 0, done.output
    pd.testing.assert_frame_equal(pd.read_csv(out / "campaign.csv"), rows.drop(columns="id"))
    assert "Hubbert and Willis" in (out / "figures/breakdown.svg").read_text()
    assert hfimaging.analyze_campaign(parent)["campaign"]["breakdown_Pa"].tolist() == rows["breakdown_Pa"].tolist()


def test_a_zipped_campaign_is_divided_and_a_faulty_test_does_not_stop_the_others(lab, editor, parent, tmp_path):
    (parent / "T2/experiment.toml").write_text("[loading]\nconfining_MPa = ten\n")
    (parent / "sensors.csv").write_text("channel,x_mm,y_mm,z_mm\n1,0,0,0\n")
    packed = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "granite")
    upload = send(editor, {"all.zip": (tmp_path / packed).read_bytes()}, project=lab.project.pk)
    assert [(each.label, each.state) for each in upload.parts.order_by("pk")] == [
        ("T1", "imported"),
        ("T2", "failed"),
        ("T10", "imported"),
    ]
    assert all(versions.load_current(each).sensors for each in lab.project.experiments.all())
    assert "Not imported" in editor.get(f"/projects/{lab.project.pk}/campaign/").text
    assert "T10" in editor.get(upload.get_absolute_url()).text
    with pytest.warns(UserWarning, match="T2: experiment.toml, line 2"):
        assert hfimaging.analyze_campaign(parent)["campaign"]["breakdown_Pa"].notna().tolist() == [True, False, True]


def test_one_answer_serves_every_test_that_asks_the_same(lab, editor):
    files = {f"all/{name}/pressure.csv": f"time_s,pressure\n0,1\n1,{n}\n".encode() for n, name in enumerate("AB")}
    first, _ = send(editor, files, project=lab.project.pk).parts.all()
    question = editor.get(f"/api/v1/uploads/{first.pk}").json()["questions"][0]
    editor.post(f"/uploads/{first.pk}/read-again/", {question["name"]: "MPa"})
    drain()
    assert sorted(lab.project.experiments.values_list("name", flat=True)) == ["A", "B"]


def test_a_moved_pick_is_kept_marks_its_row_and_can_be_restored(lab, editor, analysed):
    test, address = analysed["T1"], f"/api/v1/experiments/{analysed['T1'].pk}/pressure-picks"
    moved = editor.patch(address, {"cycle": 1, "pick": "breakdown", "time_s": 100}, content_type="application/json")
    assert moved.json() == {"version": 1} and "breakdown_Pa" in table(editor, lab)["out_of_date"][0]
    assert "T1 is doubtful or out of date" in table(editor, lab, "criteria")["cautions"][0]
    assert "†" in editor.get(f"/projects/{lab.project.pk}/campaign/files/table.csv").text
    editor.post(f"/api/v1/projects/{lab.project.pk}/campaign")
    drain()
    assert table(editor, lab)["breakdown_Pa"][0] == pytest.approx(18e6, abs=0.05e6) and Run.objects.count() == 4
    form, action = {"pick": "1:breakdown", "action": "restore"}, f"/runs/{test.runs.first().pk}/pressure-picks/"
    editor.post(action, form | {"version": 0})
    assert versions.load_current(test).pressure_picks, "A form that did not show the last move must change nothing."
    editor.post(action, form | {"version": 1})
    drain()
    assert table(editor, lab)["breakdown_Pa"][0] == pytest.approx(18.6e6, abs=0.05e6)


def test_columns_are_chosen_sorted_and_plotted_and_names_stay_text(lab, editor, analysed):
    Experiment.objects.filter(name="T2").update(name="=<b>2")
    home, query = (
        f"/projects/{lab.project.pk}/campaign/",
        "?column=reopening_Pa&sort=-confining_Pa&x=breakdown_Pa&colour=confining_Pa",
    )
    lines = editor.get(f"{home}files/table.csv{query}").text.splitlines()
    assert lines[0] == "Test,Reopening (MPa),Error of Reopening (MPa)" and [
        line.split(",")[0] for line in lines[1:]
    ] == ["T10", "'=<b>2", "T1"]
    (points,) = editor.get(f"{home}figures/scatter{query}").json()["data"]
    assert dict(zip(points["text"], points["marker"]["color"], strict=True)) == {"T1": 5, "=&lt;b&gt;2": 10, "T10": 20}
    assert "=<b>2" not in editor.get(home + query).text
    assert editor.get(f"{home}figures/scatter{query}&kind=pdf").content.startswith(b"%PDF")
    every = "&".join(f"experiment={each.pk}" for each in analysed.values())
    curves = editor.get(f"/growth/pressures-from-breakdown?{every}").json()["data"]
    assert [each["x"][each["y"].index(max(each["y"]))] for each in curves] == [0, 0, 0]


def test_a_thousand_tests_cost_the_queries_of_three_and_older_rows_are_filled_in(lab, editor, analysed):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert editor.get(f"/projects/{lab.project.pk}/campaign/").status_code == 200
        return len(made)

    few, before = queries(), table(editor, lab)
    Experiment.objects.update(stated=None)
    Run.objects.update(headline=None)
    pd.testing.assert_frame_equal(table(editor, lab), before)
    test, run = Experiment.objects.values().first(), Run.objects.values().first()
    copies = Experiment.objects.bulk_create(Experiment(**test | {"id": None}) for _ in range(1000))
    Run.objects.bulk_create(Run(**run | {"id": None, "experiment_id": each.pk}) for each in copies)
    assert queries() == few


def test_a_person_chooses_what_the_overview_shows(editor, analysed):
    address = f"{analysed['T1'].get_absolute_url()}figures/overview"
    assert [each["name"] for each in editor.get(address).json()["data"]] == ["Pressure"]
    editor.get(address, {"choose": "", "show": ["channel:pump.csv:Flow rate"]})
    assert [each["name"] for each in editor.get(address).json()["data"]] == ["Flow rate"]


def test_a_later_clock_offset_moves_the_events_and_their_surveys_until_it_is_undone(lab, editor, tmp_path):
    def first_times():
        data = versions.load_current(core)
        return data.hits.layout.start[0], data.sequences.time[0]

    core = imported(lab, RingedCore(surveys=2).write(tmp_path)).experiment
    run = finished_run(lab, core, "velocities")
    send(editor, {"experiment.toml": f"{DESCRIPTION}[hits]\ntime_offset_s = 45".encode()}, experiment=core.pk)
    assert first_times() == pytest.approx((45, 45), abs=1e-3) and run.state == "done"
    assert core.datasets.filter(kind="waveforms").count() == 1
    undoing.withdraw(Upload.objects.get(label="experiment.toml"), lab.editor)
    drain()
    assert first_times() == pytest.approx((0, 0), abs=1e-3)


def test_the_table_names_the_columns_that_are_in_doubt(lab, editor, folder):
    write(folder, {"experiment.toml": (folder / "experiment.toml").read_text().replace("us = 0.4", "us = 0.04")})
    finished_run(lab, imported(lab, folder).experiment)
    row = table(editor, lab).iloc[0]
    assert row["doubtful"].startswith("fronts_") and "picking error" in row["cautions"]
