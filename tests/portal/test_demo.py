"""The demo is added once, goes on after an interruption, and leaves people's own project alone."""

import pytest

from hfimaging.accounts.models import Project
from hfimaging.accounts.projects import create_project
from hfimaging.archive.models import Experiment
from hfimaging.cli.importing import choose_project
from hfimaging.services import demo
from tests import samples


def small_samples(monkeypatch, stop_at=None):
    def write(folder):
        if folder.name == stop_at:
            raise KeyboardInterrupt
        folder.parent.mkdir(parents=True, exist_ok=True)
        samples.write(folder, {"pressure.csv": "time_s,pressure_MPa\n0,1\n1,2\n"})

    monkeypatch.setattr(demo, "SAMPLES", dict.fromkeys(("gabbro", "marble", "campaign"), write))


def demo_experiments():
    found = Experiment.objects.filter(project__name__startswith="Demo").order_by("pk")
    return list(found.values_list("project__name", "name"))


def test_an_interrupted_demo_goes_on_and_adds_nothing_twice(lab, monkeypatch):
    small_samples(monkeypatch, stop_at="marble")
    with pytest.raises(KeyboardInterrupt):
        demo.add_demo(lab.editor)
    assert demo_experiments() == [("Demo", "gabbro")]
    small_samples(monkeypatch)
    for _ in range(2):
        demo.add_demo(lab.editor)
        assert demo_experiments() == [("Demo", "gabbro"), ("Demo", "marble"), ("Demo campaign", "campaign")]


def test_a_project_that_people_have_called_demo_gets_no_samples(lab, monkeypatch):
    small_samples(monkeypatch)
    create_project(lab.editor, "Demo", "Our tests for the open day")
    demo.add_demo(lab.editor)
    assert not demo_experiments() and Project.objects.filter(name__startswith="Demo").count() == 1


def test_an_upload_to_a_demo_portal_needs_no_project():
    projects = {1: "Demo", 2: "Demo campaign"}
    assert [choose_project(wanted, projects) for wanted in (None, "demo campaign")] == [1, 2]
    assert choose_project(None, {2: "Demo campaign"}) == 2
