"""Runs build on runs, and each question has one result."""

import pytest

from hfimaging.archive import undoing, versions
from hfimaging.archive.rejecting import revise_rejections
from hfimaging.review import sharing, steps
from hfimaging.runs.lifecycle import cancel_run, end_run, repeat_run, start_run
from hfimaging.runs.models import Run
from hfimaging.runs.results import cautions_of, result_of
from hfimaging.services import trash
from inversion.common.problems import InputError
from inversion.experiment import Rejection
from tests.portal.helpers import drain, finished_run, settle


def results(client, experiment, verb="get"):
    answer = getattr(client, verb)(f"/api/v1/experiments/{experiment.pk}/results").json()
    return {each["topic"]: each for each in answer["results"]} | {"due": answer["due"]}


def change(client, experiment, **tables):
    address = f"/api/v1/experiments/{experiment.pk}"
    body = {"revision": client.get(address).json()["revision"], "properties": tables}
    assert client.patch(address, body, content_type="application/json").status_code == 200


def sequences_in(run):
    return sorted(set(result_of(run).tables["diffraction_fronts"].sequence))


def test_a_run_builds_on_the_accepted_fronts_and_else_on_the_latest(editor, lab, recorded):
    first, second = (finished_run(lab, recorded, sequences=chosen) for chosen in ("2-3", "5"))
    latest = finished_run(lab, recorded, "injection")
    assert sequences_in(latest) == [5]
    steps.set_status(first, lab.owner, "accepted")
    assert results(editor, recorded)["injection"]["out_of_date"] == [
        "It builds on the fronts of run 2, and the result is now run 1."
    ]
    assert sequences_in(finished_run(lab, recorded, "injection")) == [2, 3]
    trash.throw_away(second, lab.editor)
    assert sequences_in(settle(repeat_run(latest, lab.editor))) == [5]


def test_missing_fronts_are_run_first_and_once(editor, lab, recorded):
    waiting = [start_run(recorded, "injection", {"seed": seed}, lab.editor) for seed in (1, 2)]
    assert "Waiting for run 1, fronts" in editor.get(waiting[0].get_absolute_url()).text
    assert [sequences_in(settle(run)) for run in waiting] == [[1, 2, 3, 4, 5, 6]] * 2
    assert recorded.runs.filter(method="fronts").count() == 1


def test_a_run_goes_on_without_fronts_that_were_cancelled(lab, recorded):
    run = start_run(recorded, "injection", {}, lab.editor)
    cancel_run(run.uses.get(), lab.editor)
    assert (settle(run).state, list(result_of(run).tables)) == (
        "done",
        ["regime", "inflow", "cycles", "picks", "cautions"],
    )


def test_a_run_says_why_it_went_on_without_fronts_that_failed(lab, recorded):
    run = start_run(recorded, "injection", {}, lab.editor)
    end_run(run.uses.get().pk, Run.State.FAILED, error="The worker ran out of memory.")
    assert "The method fronts gave no result to build on. Run 1 failed: The worker ran out of memory." in cautions_of(
        settle(run)
    )
    assert "Run 1 failed" in " ".join(cautions_of(finished_run(lab, recorded, "injection")))


def test_a_run_fails_with_the_reason_of_a_result_that_it_requires(lab, recorded):
    run = start_run(recorded, "fronts", {"follow_velocity": True}, lab.editor)
    end_run(run.uses.get().pk, Run.State.FAILED, error="No trace has an arrival.")
    message = "Following the velocity needs a result of velocities. Run 1 failed: No trace has an arrival."
    assert (settle(run).state, settle(run).error) == ("failed", message)
    with pytest.raises(InputError, match=message):
        start_run(recorded, "fronts", {"follow_velocity": True}, lab.editor)


def test_an_old_run_that_pinned_picks_is_repeated_on_them(lab, recorded):
    run = finished_run(lab, recorded, "injection")
    run.uses.clear()
    run.inputs.add(*recorded.datasets.filter(kind__in=("picks", "transducers")))
    undoing.remove_kind(recorded, "picks", lab.editor)
    assert (
        result_of(settle(repeat_run(run, lab.editor)))
        .tables["diffraction_fronts"]
        .equals(result_of(run).tables["diffraction_fronts"])
    )


@pytest.mark.slow
def test_only_what_a_change_bears_on_is_run_again_and_with_its_settings(editor, lab, recorded):
    velocities = finished_run(lab, recorded, "velocities")
    # The run fills the blank delay, and adopting it replaces the stated velocities too.
    assert versions.current_versions(recorded)["properties"].version == 2
    editor.post(f"/runs/{velocities.pk}/adopt/")
    assert versions.current_versions(recorded)["properties"].version == 3
    finished_run(lab, recorded, sequences="4-5")
    results(editor, recorded, "post")
    results(editor, recorded, "post")
    drain()
    assert [run.method for run in recorded.runs.reverse()] == ["velocities", "fronts", "transmission", "injection"]

    change(editor, recorded, rock={"name": "Gabbro"}, fluid={"viscosity_Pa_s": 2})
    assert results(editor, recorded)["due"] == ["transmission", "injection"]
    change(editor, recorded, fluid={"viscosity_Pa_s": None})
    assert results(editor, recorded)["due"] == []

    revise_rejections(recorded, lab.editor, add=[Rejection(first=5, last=5)])
    now = results(editor, recorded)
    assert now["due"] == ["fronts", "transmission", "injection"]
    assert now["injection"]["out_of_date"] == ["It builds on the fronts of run 2, which is out of date."]
    results(editor, recorded, "post")
    drain()
    assert (recorded.runs.count(), sequences_in(recorded.runs.first())) == (7, [4])
    assert [each["out_of_date"] for each in results(editor, recorded).values() if each] == [[]] * 4


def test_an_accepted_result_stands_and_its_doubt_follows_it(editor, lab, recorded):
    fronts, flow = finished_run(lab, recorded), finished_run(lab, recorded, "injection")
    steps.set_status(fronts, lab.owner, "accepted")
    change(editor, recorded, acoustics={"delay_us": 1})
    renewed = finished_run(lab, recorded)
    now = results(editor, recorded)
    assert (now["fronts"]["run"]["id"], now["fronts"]["newer"]["id"]) == (fronts.pk, renewed.pk)
    assert now["fronts"]["out_of_date"] == ["The delay changed after this run."]
    assert "injection" not in now["due"]
    pages = [flow.get_absolute_url(), f"/runs/{flow.pk}/report.html", recorded.get_absolute_url()]
    for page in (*pages, sharing.share(flow, lab.editor, "Referee", 1)[1]):
        assert "It builds on run 1, which is accepted but out of date." in editor.get(page).text
    assert "run 1 (out of date)" in editor.get(f"{recorded.get_absolute_url()}figures/overview").json()["note"]
