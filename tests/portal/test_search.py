import re
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hfimaging.archive.labels import relabel
from hfimaging.archive.models import Experiment
from hfimaging.jobs.queue import enqueue
from hfimaging.runs.models import Run
from tests import samples
from tests.crowd import add_experiments
from tests.portal.helpers import finished_run, send, settle, signed_in

TESTS = {
    "Écaille 100%": ("Gabbro", "Glycerol", 0.5, 10.5, 0.2, "editor", ["Pilot", "lag"]),
    "Slow": ("Marble", "Silicone oil", 100, 20, 0.1, "owner", ["lag"]),
    "Wet": ("Gabbro", "Water", 0.001, 3, 6, "editor", []),
}


@pytest.fixture
def found(lab, viewer):
    for name, (rock, fluid, viscosity, stress, rate, person, tags) in TESTS.items():
        text = f'name = "{name}"\n[rock]\nname = "{rock}"\n[fluid]\nname = "{fluid}"\nviscosity_Pa_s = {viscosity}\n'
        text += f"[injection]\nmin_stress_MPa = {stress}\nrate_mL_min = {rate}"
        files = {"experiment.toml": text.encode()}
        if name == "Slow":
            files["120000.json"] = samples.rig_header().encode()
        experiment = send(signed_in(getattr(lab, person)), files, project=lab.project.pk).experiment
        relabel(experiment, lab.owner, name, "", tags)

    def names(query):
        shown = [each.experiment.name for each in viewer.get(f"/experiments/?{query}").context["listed"]]
        assert shown == [each["name"] for each in viewer.get(f"/api/v1/experiments?{query}").json()["items"]]
        return " ".join(name[0] for name in shown)

    return names


def test_each_filter_and_order_on_the_page_and_in_the_api(found, viewer):
    expected = {
        "": "W S É",
        "q=écaille GABBRO": "É",
        "q=%25": "É",
        "q=pilot": "É",
        "tag=lag": "S É",
        "tag=lag,PILOT": "É",
        "rock=gab&fluid=water": "W",
        "person=own": "S",
        "date_from=2020-03-14&date_to=2020-03-14": "S",
        "stress_min_MPa=10.5": "S É",
        "stress_max_MPa=10.5&viscosity_min_Pa_s=0.01": "É",
        "rate_min_mL_min=0.1&rate_max_mL_min=0.2": "S É",
        "sort=viscosity": "W É S",
        "sort=-rate": "W É S",
        "sort=-stress": "S É W",
        "status=accepted": "",
    }
    assert {query: found(query) for query in expected} == expected
    assert "Enter a number" in viewer.get("/experiments/?stress_min_MPa=high").text
    assert viewer.get("/api/v1/experiments?sort=words").status_code == 422


@pytest.mark.slow
def test_the_number_of_queries_does_not_grow_with_the_archive(viewer, lab, run):
    def queries():
        counts = []
        for path in ("/", lab.project.get_absolute_url(), "/experiments/?sort=name&page=2", "/api/v1/experiments"):
            with CaptureQueriesContext(connection) as captured:
                assert viewer.get(path).status_code == 200
            counts.append(len(captured))
        return counts

    add_experiments(lab.project, lab.editor, 30)
    few = queries()
    add_experiments(lab.project, lab.editor, 10_000)
    assert queries() == few
    assert len(viewer.get("/experiments/?page=402").context["listed"]) == 10_031 - 401 * 25


def test_a_run_gives_the_list_its_picture_and_an_older_one_gets_it_later(viewer, lab, experiment):
    def outlines():
        return re.findall(r'<path class="shape"[^>]*>', viewer.get("/experiments/").text)

    assert outlines() == []
    run = finished_run(lab, experiment)
    drawn = outlines()
    Run.objects.update(footprint=None)
    assert outlines() == []
    enqueue("footprint", [run.pk])
    settle(run)
    assert outlines() == drawn != []


def test_the_migration_that_fills_the_columns_agrees_with_an_upload(found):
    columns = ("rock", "fluid", "stress", "viscosity", "rate", "date")
    before = list(Experiment.objects.values(*columns))
    Experiment.objects.update(rock="", fluid="", stress=None, viscosity=None, rate=None, date="2000-01-01")
    import_module("hfimaging.archive.migrations.0004_index_properties").index_properties(apps, None)
    assert list(Experiment.objects.values(*columns)) == [
        row | {"rate": pytest.approx(row["rate"], rel=1e-12, abs=0)} for row in before
    ]


@pytest.mark.parametrize("text", ["écaille", "ÉCAILLE"])
def test_a_search_ignores_the_case_of_accented_letters(found, text):
    assert found(f"q={text}") == "É"
