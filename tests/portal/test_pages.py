import json
import re

import numpy as np
import pytest
from django.urls import reverse

from hfimaging.archive import versions
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.logs import thinned
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from tests import samples
from tests.portal.helpers import finished_run, imported, settle

pytestmark = pytest.mark.any_database


def figure(client, run, name, **choice):
    return json.loads(client.get(f"/runs/{run.pk}/figures/{name}", choice).text, parse_constant=pytest.fail)


def trace(drawn, name):
    return next(each for each in drawn["data"] if each["name"] == name)


def test_the_result_opens_with_its_conclusion_and_the_sequence_in_its_address(editor, run):
    page = editor.get(run.get_absolute_url(), {"sequence": 3, "model": "nonsense"}).text
    assert run.conclusion.startswith("Tilted circle favoured in 6 of 6 sequences; noise 0.")
    assert "against a picking error of 0.4 µs" in run.conclusion
    assert float(re.search(r"(\d+) mm ahead of the fluid", run.conclusion)[1]) == pytest.approx(
        1e3 * samples.LAG, abs=1
    )
    assert '<option value="3" selected>' in page and '<option value="best" selected>' in page


def test_figures_show_the_true_front_in_lab_units(editor, run):
    size = trace(figure(editor, run, "size"), "Fracture front")
    assert size["x"] == [10, 20, 30, 40, 50, 60]
    assert size["y"] == pytest.approx([45, 50, 55, 60, 65, 70], abs=1)
    rim = trace(figure(editor, run, "footprints", sequence=2, front="fluid"), "Fluid front, sequence 2")
    assert np.hypot(np.array(rim["x"]) - 127, np.array(rim["y"]) - 122) == pytest.approx(35, abs=1.5)
    layout = figure(editor, run, "bayes-factors")["layout"]
    band, ticks = layout["shapes"][0], dict(zip(layout["yaxis"]["ticktext"], layout["yaxis"]["tickvals"], strict=True))
    assert (band["y0"], band["y1"]) == pytest.approx((ticks["0.1"], ticks["10"]), abs=1e-5)


def test_a_sparse_untimed_experiment_still_has_every_panel(editor, lab, folder):
    (folder / "sequences.csv").unlink()
    rng = np.random.default_rng(0)
    picks = [
        samples.pick_lines(samples.true_shape(n), n, "fracture", count, rng, 3e-6) for n, count in ((1, 4), (2, 60))
    ]
    run = finished_run(
        lab, imported(lab, samples.write(folder, {"picks.csv": samples.PICKS_HEADER + "".join(picks)})).experiment
    )
    page = editor.get(run.get_absolute_url()).text
    assert "too few picks in sequence 1" in page and "inadequate in sequence 2" in page
    drawn = {name: figure(editor, run, name, sequence=1) for name in PAGES["fronts"].panels_for(result_of(run))}
    assert "too few picks" in drawn["arrivals"]["empty"]
    assert drawn["size"]["layout"]["xaxis"]["title"]["text"] == "Sequence"
    assert "lag" not in drawn


def test_missing_properties_are_asked_for_in_place_and_then_run_appears(editor, lab, folder):
    experiment = imported(
        lab, samples.write(folder, {"experiment.toml": "[specimen]\nnotch_mm = [1, 2, 3]"})
    ).experiment
    address = experiment.get_absolute_url()
    assert 'name="rock-vp_m_s"' in editor.get(address).text and 'name="defaults"' not in editor.get(address).text
    assert "is outside 100 to 20000 m/s" in editor.post(f"{address}properties/", {"version": 1, "rock-vp_m_s": 6}).text
    editor.post(f"{address}properties/", {"version": 1, "rock-vp_m_s": 6000, "rock-vs_m_s": 3400})
    data = versions.load_current(experiment)
    assert (data.rock.vp, data.specimen.notch) == (6000, (0.001, 0.002, 0.003))
    assert 'name="defaults"' in editor.get(address).text


def test_a_stale_properties_form_overwrites_nothing(editor, experiment):
    address = f"{experiment.get_absolute_url()}properties/"
    editor.post(address, {"version": 1, "rock-vp_m_s": 6100})
    assert (
        "changed the properties while this form was open"
        in editor.post(address, {"version": 1, "rock-vp_m_s": 6200}).text
    )
    assert versions.load_current(experiment).rock.vp == 6100


def form_values(response):
    values = {}
    for field in response.context["form"]:
        if field.initial is not None:
            values[field.html_name] = field.initial
    return values


def test_run_again_starts_from_the_runs_settings(editor, experiment):
    address = f"{experiment.get_absolute_url()}run/fronts/"
    values = form_values(editor.get(address))
    assert values["dip_std_deg"] == "5"
    assert "rising ranges" in editor.post(address, values | {"sequences": "4-2"}).text
    assert "No pick is selected" in editor.post(address, values | {"sequences": "40"}).text
    editor.post(
        address,
        values | {"sequences": "2", "z_std_mm": "9.5", "centre_mm_0": 120, "centre_mm_1": 121, "centre_mm_2": 122},
    )
    run = settle(Run.objects.get())
    assert (run.state, run.settings["centre_mm"], run.settings["seed"]) == ("done", [120, 121, 122], 0)
    assert form_values(editor.get(address, {"like": 1}))["z_std_mm"] == "9.5"


def test_progress_is_polled_until_the_run_is_cancelled(editor, experiment):
    address = editor.post(f"{experiment.get_absolute_url()}run/fronts/", {"defaults": ""}).url
    assert "Waiting for a worker" in editor.get(address, headers={"HX-Request": "true"}).text
    editor.post(f"{address}cancel/")
    assert editor.get(address, headers={"HX-Request": "true"})["HX-Retarget"] == "main"
    assert "It was cancelled" in editor.get(address).text


def test_a_long_log_is_thinned_without_losing_spikes_or_hiding_gaps():
    time = np.r_[np.arange(50_000.0), 90_000 + np.arange(50_000)]
    values = np.zeros(time.size)
    values[12_345] = 7
    shown_time, shown = thinned(time, values)
    assert len(shown) < 2100 and np.nanmax(shown) == 7
    assert shown_time[np.isnan(shown)].tolist() == [90_000]


def test_the_experiment_opens_with_its_fracture_and_the_conclusions_numbers(viewer, run):
    glance = viewer.get(run.experiment.get_absolute_url()).context["glance"]
    (radius, answer), *_ = glance.numbers
    assert (glance.pictured, glance.picture.name, answer.result) == (run, "footprints", run)
    assert radius.value == pytest.approx(70, abs=1) and str(radius) in run.conclusion


def test_measured_properties_are_shown_to_their_meaningful_digits(viewer, lab, recorded):
    finished_run(lab, recorded, "velocities")
    shown = viewer.get(recorded.get_absolute_url()).text.split('id="properties"')[1].split("</section>")[0]
    delay = re.search(r"<dt>Delay</dt><dd>(\S+) µs", shown)[1]
    assert "Measured by" in shown and 0 < len(delay.replace(".", "").lstrip("-−0")) <= 3


@pytest.mark.parametrize(
    "text", ["channel\tx_mm\ty_mm\tz_mm\n2\t11\t22\t250", "role,channel,x_mm,y_mm,z_mm \nsource,2,11,22,250 \n "]
)
def test_transducers_are_pasted_without_a_role_or_with_trailing_spaces(editor, experiment, text):
    form = {"cells": "source\t1\t1\t1\t1\nsource\t2\t2\t2\t2", "pasted": text, "pasted_at": 0}
    page = editor.post(reverse("save-transducers", args=[experiment.pk]), form).context
    assert not page["errors"]
    assert [page["rows"][-1][name] for name in ("role", "channel", "x_mm", "z_mm")] == ["source", 2, "11", "250"]
