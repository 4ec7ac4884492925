"""Located events in the portal: corrections, the catalogue, and the archive's promises."""

import numpy as np
import pytest

from hfimaging.archive import versions
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.snapshot import read_snapshot
from hfimaging.runs.results import result_of
from inversion import analyze
from tests.listening import XYZ, Cloud
from tests.portal.helpers import finished_run, imported, send

CLOUD = Cloud(count=14)


@pytest.fixture(params=["hits", "stream"])
def located(request, lab, tmp_path):
    counts = CLOUD.as_stream(gap=6000)[0] if request.param == "stream" else None
    return finished_run(
        lab, imported(lab, CLOUD.write(tmp_path / "heard", counts, name=request.param)).experiment, "locate"
    )


def test_corrections_reach_the_next_run_and_can_be_taken_back(editor, lab, located):
    address, before = f"/runs/{located.pk}/events/4/", result_of(located).tables
    was = before["picks"].set_index(["event", "channel"])["time_s"]
    editor.post(f"{address}correct/", {"channel": 2, "action": "move", "time_us": 1e6 * was[4, 2] + 0.1})
    assert "rejected" in editor.post(f"{address}correct/", {"channel": 5, "action": "reject"}, follow=True).text
    picks = result_of(finished_run(lab, located.experiment, "locate")).tables["picks"].set_index(["event", "channel"])
    assert (picks["time_s"][4, 2] - was[4, 2], picks["how"][4, 2]) == (pytest.approx(1e-7), "moved")
    assert (4, 5) not in picks.index
    for channel in (2, 5):
        editor.post(f"{address}correct/", {"channel": channel, "action": "restore"})
    assert versions.load_current(located.experiment).corrections is None
    for wrong, reason in (
        ({"channel": 99, "action": "reject"}, "has no sensor 99"),
        ({"channel": 2, "action": "move"}, "Give the pick’s time"),
        *(({"channel": 2, "action": "move", "time_us": time}, "outside this event’s record") for time in (-50, 44025)),
    ):
        assert reason in editor.post(f"{address}correct/", wrong, follow=True).text
    assert versions.load_current(located.experiment).corrections is None
    assert editor.get(f"/runs/{located.pk}/events/999/").status_code == 404


def test_the_events_become_the_catalogue(editor, located):
    editor.post(f"/runs/{located.pk}/catalogue/")
    catalogue = versions.load_current(located.experiment).emissions
    assert np.array_equal(catalogue.position, result_of(located).tables["events"][XYZ])


def test_a_run_is_reproduced_from_its_inputs_and_survives_an_export(editor, lab, located, tmp_path):
    editor.post(f"/runs/{located.pk}/events/4/correct/", {"channel": 5, "action": "reject"})
    run = finished_run(lab, located.experiment, "locate")
    events = editor.get(f"/runs/{run.pk}/tables/events.csv").text
    (tmp_path / "inputs.zip").write_bytes(editor.get(f"/api/v1/runs/{run.pk}/inputs.zip").getvalue())
    assert to_csv(analyze(read_snapshot(tmp_path / "inputs.zip"), "locate")["events"]) == events
    exported = editor.get(f"{run.experiment.get_absolute_url()}export.eln").getvalue()
    copy = send(editor, {"heard.eln": exported}, project=lab.project.pk).experiment
    assert to_csv(result_of(finished_run(lab, copy, "locate")).tables["events"]) == events
