"""A caution is part of its result, and follows the doubted number into every result that builds on it."""

import io
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from django.utils.html import escape

from hfimaging.runs.results import result_of
from inversion import analyze, read_folder
from inversion.formats import writers
from tests import samples
from tests.portal.helpers import finished_run, imported

pytestmark = pytest.mark.any_database


@pytest.fixture
def scrambled(recorded_folder, tmp_path):
    """A folder whose picks scatter by ten times their stated error."""
    picks = read_folder(recorded_folder).picks
    picks = replace(picks, time=picks.time + np.random.default_rng(0).normal(0, 4e-6, len(picks)))
    return samples.write(shutil.copytree(recorded_folder, tmp_path / "bad"), {"picks.csv": writers.picks_csv(picks)})


@pytest.mark.filterwarnings("ignore::inversion.InputWarning")
@pytest.mark.parametrize("name", ["fronts", "mcmc", "transmission", "injection"])
def test_analyze_gives_the_doubt_about_a_front_with_every_result_that_rests_on_it(scrambled, name):
    cautions = analyze(read_folder(scrambled), name, **{"steps": 10} if name == "mcmc" else {})["cautions"]
    found = cautions.query("name == 'inadequate_front'").iloc[0]
    assert (found.method, found.subject) == ("mcmc" if name == "mcmc" else "fronts", "fronts")
    assert "Check the picks" in found.message


def test_a_good_fit_has_no_caution_about_its_fronts(small_folder):
    assert "fronts" not in set(analyze(read_folder(small_folder), "fronts")["cautions"].subject)


def test_every_place_that_quotes_a_result_gives_its_inherited_caution(viewer, lab, scrambled):
    experiment = imported(lab, scrambled).experiment
    run = finished_run(lab, experiment, "injection")
    table = pd.read_csv(io.StringIO(viewer.get(f"/runs/{run.pk}/tables/cautions.csv").text))
    message = "From the result of fronts: " + table.query("name == 'inadequate_front'").message.iloc[0]
    for page in (run.get_absolute_url(), f"/runs/{run.pk}/report.html"):
        assert escape(message) in viewer.get(page).text
    assert message in viewer.get(f"/api/v1/runs/{run.pk}").json()["cautions"]
    for name in ("methods.txt", "table.tex"):
        assert message in viewer.get(f"/runs/{run.pk}/print/{name}").text
    assert "caution" in viewer.get(experiment.get_absolute_url()).text.split('id="glance"')[1].split("</dl>")[0]


@pytest.mark.slow
def test_a_doubt_about_the_rig_follows_the_velocity_that_it_supplies(lab, recorded_folder, tmp_path):
    folder = shutil.copytree(recorded_folder, tmp_path / "moved")
    transducers = pd.read_csv(folder / "transducers.csv")
    transducers.loc[1, "y_mm"] -= 18
    transducers.to_csv(folder / "transducers.csv", index=False)
    experiment = imported(lab, folder).experiment
    doubts = result_of(finished_run(lab, experiment, "velocities")).tables["cautions"].query("subject == 'rig'")
    inherited = result_of(finished_run(lab, experiment, "fronts")).tables["cautions"].query("method == 'velocities'")
    assert len(doubts) and set(inherited.message) == set(doubts.message)
