"""A result of `fracture` among the experiment's other results."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from hfimaging.outputs.paraview import scene_members
from hfimaging.review.models import Status
from hfimaging.review.steps import set_status
from hfimaging.runs.everything import start_everything
from hfimaging.runs.rerunning import due_methods
from hfimaging.runs.results import result_of
from hfimaging.runs.standing import Standing
from inversion.formats import writers
from tests import curved
from tests.portal.helpers import drain, finished_run, imported
from tests.samples import write

pytestmark = pytest.mark.any_database

FRONT = curved.fracture(curved.three_lobes, curved.saddle)
DESCRIPTION = f"""
[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 125]
well_radius_mm = 4
[rock]
vp_m_s = {curved.VP}
[acoustics]
frequency_kHz = 750
picking_error_us = 0.3
delay_us = 0
"""


@pytest.fixture
def files():
    data = curved.picked(FRONT, 3)
    return {
        "experiment.toml": DESCRIPTION,
        "transducers.csv": writers.transducers_csv(data.transducers),
        "sequences.csv": writers.sequences_csv(data.sequences),
        "picks.csv": writers.picks_csv(replace(data.picks, time=data.picks.time.round(10))),
    }


def test_a_flat_fit_offers_it_and_it_then_heads_the_experiment(editor, lab, files, tmp_path):
    experiment = imported(lab, write(tmp_path / "block", files)).experiment
    flat, form = finished_run(lab, experiment), f"{experiment.get_absolute_url()}run/fracture/"
    assert f'href="{form}">Fit a curved fracture' in editor.get(flat.get_absolute_url()).text
    run = finished_run(lab, experiment, "fracture")
    finished_run(lab, experiment)
    assert Standing(experiment).result("fronts") == run
    assert "curved and lobed" in editor.get(experiment.get_absolute_url()).text
    for page in ("transducers/", "figures/overview"):
        assert editor.get(experiment.get_absolute_url() + page).status_code == 200
    assert editor.get(f"{run.get_absolute_url()}compare/?with={flat.pk}").status_code == 200

    set_status(run, lab.owner, Status.REJECTED)
    assert Standing(experiment).result("fronts").method == "fronts"
    assert "fracture" not in due_methods(Standing(experiment))


def test_a_scan_that_comes_later_is_compared_when_the_results_are_brought_up_to_date(editor, lab, files, tmp_path):
    files["experiment.toml"] += "[fracture]\nnotch_std_mm = 2\n"
    experiment = imported(lab, write(tmp_path / "block", files)).experiment
    start_everything(experiment, lab.editor)
    drain()
    assert [run.method for run in experiment.runs.all()] == ["fracture"]

    scan = writers.csv_text("x_m,y_m,z_m", list(FRONT(1)[::10].T))
    imported(lab, write(tmp_path / "later", {"postmortem.csv": scan}), experiment)
    assert Standing(experiment).reasons(experiment.runs.get()) == ["The post-mortem scan changed after this run."]
    start_everything(experiment, lab.editor)
    drain()
    run = Standing(experiment).result("fronts")
    assert "post-mortem outline lies" in editor.get(run.get_absolute_url()).text
    assert editor.get(f"/runs/{run.pk}/figures/postmortem").json()["data"]

    members = {each.path: b"".join(each.pieces) for each in scene_members(result_of(run))}
    assert {"well.vtp", "surface.vtp", "postmortem.vtp", "fronts.pvd"} <= set(members)
    assert ElementTree.fromstring(members["surface.vtp"]).find(".//DataArray[@Name='arrival']") is not None


def test_the_form_offers_a_blank_shape_so_that_the_evidence_chooses(editor, lab, files, tmp_path):
    experiment = imported(lab, write(tmp_path / "block", files)).experiment
    page = editor.get(f"{experiment.get_absolute_url()}run/fracture/").text
    options = re.search(r'<select name="shape".*?</select>', page, re.DOTALL)[0]
    assert re.findall(r'<option value="([^"]*)" selected', options) == [""]
