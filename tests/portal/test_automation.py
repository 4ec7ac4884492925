import shutil

import numpy as np
import pytest

from hfimaging.archive import versions
from hfimaging.archive.pick_edits import Edit, save_edits
from hfimaging.runs.lifecycle import cancel_run, start_run
from hfimaging.runs.models import Part, Run
from hfimaging.runs.results import result_of
from hfimaging.runs.standing import Standing
from inversion.methods.autopick.method import picks_of as picks_of_run
from inversion.methods.mcmc import method as mcmc
from tests import samples
from tests.portal.helpers import drain, finished_run, imported, settle

pytestmark = pytest.mark.any_database


def picks_of(experiment):
    picks = versions.load_current(experiment).picks
    return picks[~picks.automatic], picks[picks.automatic]


@pytest.mark.slow
def test_automatic_picks_are_a_version_that_never_replaces_a_persons(editor, lab, recorded, tmp_path):
    people, _ = picks_of(recorded)
    run = finished_run(lab, recorded, "autopick")
    kept, automatic = picks_of(recorded)
    assert (kept.keys(), kept.time.tolist()) == (people.keys(), people.time.tolist())
    assert 500 < len(automatic) < len(result_of(run).tables["picks"])

    moved = automatic.keys()[0]
    save_edits(recorded, lab.editor, [Edit(moved, automatic.time[0], 33e-6)])
    finished_run(lab, recorded, "autopick")
    kept, again = picks_of(recorded)
    assert dict(zip(kept.keys(), kept.time, strict=True))[moved] == 33e-6
    assert again.keys() == automatic.keys()[1:]

    exported = editor.get(f"/picks/{versions.current_versions(recorded)['picks'].pk}.csv").content
    back = samples.read(tmp_path, {"picks.csv": exported})[0].picks
    assert back.quality[back.automatic].tolist() == again.quality.tolist()


@pytest.mark.slow
def test_analyse_everything_goes_from_bare_waveforms_to_widths(editor, lab, recorded_folder, tmp_path):
    folder = shutil.copytree(recorded_folder, tmp_path / "bare", ignore=shutil.ignore_patterns("picks.csv"))
    text = (folder / "experiment.toml").read_text().replace(f"vp_m_s = {samples.VP}", "")
    experiment = imported(lab, samples.write(folder, {"experiment.toml": text})).experiment
    editor.post(f"{experiment.get_absolute_url()}run/")
    drain()
    runs = list(experiment.runs.reverse())
    assert [(run.method, run.state) for run in runs] == [
        (name, "done") for name in ("velocities", "autopick", "transmission", "injection")
    ]
    rock = versions.load_current(experiment).rock
    assert (rock.vp, rock.vs) == (pytest.approx(samples.VP, rel=0.005), samples.VS)
    fronts = result_of(runs[1]).tables["fronts"].query("model == 'M2' and front == 'fracture'")
    assert fronts.radius_m.to_numpy() == pytest.approx(
        np.exp([samples.true_shape(n)[0] for n in fronts.sequence]), abs=1.5e-3
    )
    assert "agreement" in result_of(runs[2]).tables
    assert [list(run.uses.all()) for run in runs[2:]] == [[runs[1]]] * 2

    def update():
        before = experiment.runs.count()
        editor.post(f"{experiment.get_absolute_url()}run/")
        drain()
        return [run.method for run in experiment.runs.reverse()[before:]]

    assert update() == []
    _, automatic = picks_of(experiment)
    key, time = automatic.keys()[0], automatic.time[0]
    save_edits(experiment, lab.editor, [Edit(key, time, None)])
    assert update() == ["autopick", "transmission", "injection"]
    assert key not in picks_of_run(result_of(experiment.runs.filter(method="autopick").first()).tables).keys()  # noqa: SIM118

    save_edits(experiment, lab.editor, [Edit(key, None, time + 1e-7)])
    assert update() == ["fronts", "transmission", "injection"]
    refit = experiment.runs.get(method="fronts")
    assert (refit.settings["noise"], refit.settings["dip_std_deg"]) == ("student", 5)
    assert Standing(experiment).result("fronts") == refit


def test_analyse_everything_skips_what_cannot_run_and_stops_when_cancelled(editor, lab, experiment, recorded):
    editor.post(f"{experiment.get_absolute_url()}run/")
    editor.post(f"{recorded.get_absolute_url()}run/")
    cancel_run(recorded.runs.get(), lab.editor)
    drain()
    assert sorted(Run.objects.values_list("method", "state")) == [("fronts", "done"), ("velocities", "cancelled")]


def test_a_long_part_shows_its_progress_and_stops_when_cancelled(lab, experiment, monkeypatch):
    run, report, seen = start_run(experiment, "mcmc", {"steps": 50_000}, lab.editor), mcmc.report_progress, []

    def watch(share):
        report(share)
        seen.append(share)
        if Part.objects.filter(progress__gt=0).exists():
            cancel_run(run, lab.editor)

    monkeypatch.setattr(mcmc, "report_progress", watch)
    assert settle(run).state == "cancelled"
    assert 0 < max(seen) < 0.5


def test_mcmc_starts_from_a_result_with_its_inputs_and_warns_of_short_chains(editor, lab, run):
    editor.post(f"{run.experiment.get_absolute_url()}properties/", {"version": 1, "rock-vp_m_s": 6500})
    editor.post(f"/runs/{run.pk}/then/mcmc/", {"sequence": "3", "front": "fluid", "model": "M4"})
    sampled = settle(Run.objects.get(method="mcmc"))
    assert set(sampled.inputs.all()) == set(run.inputs.all())
    assert sampled.conclusion.startswith(
        "M4 horizontal circle, fluid front, sequence 3: Laplace’s standard deviations are within"
    )
    short = finished_run(lab, run.experiment, "mcmc", steps=10)
    assert "The chains are too short: do not use these numbers" in editor.get(short.get_absolute_url()).text


def test_heavy_tails_suggest_students_noise_and_suspects_link_to_the_viewer(editor, lab, recorded):
    picks = versions.load_current(recorded).picks[np.arange(0, 1080, 20)]
    picks = picks[picks.time < 70e-6]
    save_edits(
        recorded, lab.editor, [Edit(key, time, time + 8e-6) for key, time in zip(picks.keys(), picks.time, strict=True)]
    )
    run = finished_run(lab, recorded, free_form=True, delay_std_us=1)
    page = editor.get(run.get_absolute_url()).text
    assert "run again with Student’s noise" in page and f'data-viewer="{recorded.get_absolute_url()}waveforms/"' in page
    view = editor.get(f"/runs/{run.pk}/figures/suspects").json()["table"]["views"][0]
    assert tuple(view[name] for name in ("sequence", "source", "receiver", "front", "phase")) in picks.keys()  # noqa: SIM118
    for panel in ("footprints", "averaged", "medium", "correlations", "readout", "bayes-factors"):
        assert "empty" not in editor.get(f"/runs/{run.pk}/figures/{panel}", {"model": "M5"}).json()
