"""Every method through the one seam."""

import json
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from hfimaging.archive import versions
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.records import data_figures
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.report import render_report
from hfimaging.runs.results import result_of
from inversion import analyze, read_folder
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS, with_results
from inversion.synthetic.demos import DEMOS
from tests import samples
from tests.listening import Cloud
from tests.portal.helpers import finished_run, imported
from tests.samples import VP, VS
from tests.science.helpers import one_front

pytestmark = pytest.mark.any_database

DEMO_OF = {"tilt": "tiltmeters", "cracks": "granite", "ert": "resistivity", "growth": "marble"}
NOT_WITH_THESE_DATA = {
    "locate": {"diffraction_fronts", "slowing"},
    "velocities": {"angles"},
    "injection": {"shut_in"},
    "ert": {"host"},
    "fracture": {"postmortem", "postmortem_points"},
}


@pytest.fixture
def folder_for(recorded_folder, tmp_path):
    def written(name):
        if name == "locate":
            return Cloud().write(tmp_path / name)
        if name not in DEMO_OF:
            return recorded_folder
        DEMOS[DEMO_OF[name]](tmp_path / name)
        return tmp_path / name

    return written


def without(method, experiment):
    """The properties that the method says it ignores, and which must then make no difference."""
    experiment = with_results(experiment, method, method.configure(experiment, {}))
    for section, _, name in (each.partition(".") for each in method.depends_on.ignores):
        values = getattr(experiment, section)
        experiment = replace(
            experiment, **{section: values.model_copy(update={name: None}) if name else type(values)()}
        )
    return experiment


SLOW_METHODS = ("ert", "fracture", "tilt", "velocities", "autopick", "growth")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_METHODS)) for name in METHODS]
)
def test_the_portal_gives_the_librarys_numbers_and_valid_figures(editor, lab, folder_for, name):
    recorded_folder = folder_for(name)
    recorded = imported(lab, recorded_folder).experiment
    assert editor.get(f"{recorded.get_absolute_url()}run/{name}/").status_code == 200
    run = finished_run(lab, recorded, name)
    assert run.state == "done", run.error
    tables = analyze(without(METHODS[name], read_folder(recorded_folder)), name)
    assert set(tables) - {"cautions"} == set(PAGES[name].tables) - NOT_WITH_THESE_DATA.get(name, set())
    for table_name, table in tables.items():
        assert editor.get(f"/runs/{run.pk}/tables/{table_name}.csv").text == to_csv(table)
    assert editor.get(run.get_absolute_url()).status_code == 200
    for panel in PAGES[name].panels_for(result_of(run)):
        drawn = json.loads(editor.get(f"/runs/{run.pk}/figures/{panel}").text, parse_constant=pytest.fail)
        if "data" in drawn:
            layout = go.Figure(drawn["data"], drawn["layout"]).layout
            axes = layout.scene if "scene" in drawn["layout"] else layout
            titled = {name[0] for name in axes if name[1:5] == "axis" and axes[name].title.text}
            assert panel in ("corner", "stereonet") or titled >= {"x", "y"}, panel
    for figure in data_figures(result_of(run).experiment):
        assert editor.get(f"{recorded.get_absolute_url()}figures/{figure.name}").json()["data"]
    assert run.conclusion[:20] in render_report(METHODS[name], result_of(run))


def test_a_vertical_fracture_is_drawn_from_the_side(folder):
    one_front(folder, np.array([np.log(0.07), np.log(0.07), 0.12, 0.13, 0.125, 0, np.pi / 2, 0]), dip_deg=90)
    experiment, method, page = read_folder(folder), METHODS["fronts"], PAGES["fronts"]
    settings = method.configure(experiment, {"dip_deg": 90})
    result = Result(experiment, settings, method.run(experiment, settings))
    drawn = page.panels_for(result)["footprints"].draw(result, page.choose(result, {}))
    (front,) = (trace for trace in drawn["data"] if trace.get("name") == "Fracture front, sequence 1")
    assert (np.ptp(front["x"]), np.ptp(front["y"])) == pytest.approx((140, 140), abs=4)


def test_one_click_adopts_the_velocities(editor, lab, recorded):
    run = finished_run(lab, recorded, "velocities")
    assert "Adopt them" in editor.get(run.get_absolute_url()).text
    editor.post(f"/runs/{run.pk}/adopt/")
    data, found = versions.load_current(recorded), result_of(run).tables["calibration"].iloc[0]
    assert (data.rock.vp, data.rock.vs) == pytest.approx((found.vp_m_s, found.vs_m_s), rel=1e-4)
    assert (data.rock.vp, data.rock.vs, data.rock.density) == pytest.approx((VP, VS, 2700), rel=0.01)
    assert "Adopt them" not in editor.get(run.get_absolute_url()).text


def test_the_overview_has_pressure_radius_and_width_on_one_time_axis(editor, lab, recorded):
    for name in ("fronts", "transmission"):
        run = finished_run(lab, recorded, name)
    assert "The fluid lags behind the tip" in editor.get(run.get_absolute_url()).text
    layout = editor.get(f"{recorded.get_absolute_url()}figures/overview").json()["layout"]
    titles = [axis["title"]["text"] for name, axis in layout.items() if "axis" in name]
    assert titles == ["Time (s)", "Pressure (MPa)", "Radius (mm)", "Width (µm)"]


def test_emissions_are_drawn_over_the_front_of_their_time(editor, lab, folder):
    samples.write(folder, {"emissions.csv": "time_s,x_mm,y_mm,z_mm\n5,100,100,125\n25,110,120,125\n45,130,140,125\n"})
    run = finished_run(lab, imported(lab, folder).experiment, sequences="3")
    drawn = {trace["name"]: trace for trace in editor.get(f"/runs/{run.pk}/figures/footprints").json()["data"]}
    assert (drawn["Earlier emissions"]["x"], drawn["New emissions"]["x"]) == ([100], [110])
