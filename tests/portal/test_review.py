import re

import numpy as np
import pytest
from django.db import IntegrityError
from django.test import Client
from django.utils import timezone
from django.utils.html import strip_tags

from hfimaging.review.models import Review, ShareLink
from tests import samples
from tests.portal.helpers import finished_run, imported, new_link


def respond(client, run, **form):
    return client.post(f"/runs/{run.pk}/review/", form, headers={"Referer": run.get_absolute_url()}, follow=True)


def awaited_by(*clients):
    return [client.get("/api/v1/reviews").json()["count"] for client in clients]


def test_a_run_awaits_whoever_was_asked_and_the_log_tells_the_story(editor, viewer, owner, lab, run):
    assert respond(editor, run, status="accepted").status_code == 403
    respond(editor, run, status="in_review", reviewer=lab.viewer.pk)
    assert awaited_by(editor, viewer, owner) == [0, 1, 0]
    assert 'href="?sequence=3"' in respond(viewer, run, text="The lag jumps here", pinned=3).text
    respond(viewer, run, status="rejected", was="in_review")
    respond(editor, run, status="in_review")
    assert awaited_by(editor, viewer, owner) == [0, 0, 1]
    respond(owner, run, status="accepted")
    assert "Accepted by owner" in viewer.get(run.experiment.get_absolute_url()).text
    log = viewer.get(f"/api/v1/projects/{lab.project.pk}/activity", {"limit": 6}).json()["items"]
    assert [f"{line['person']} {line['text']}" for line in reversed(log)] == [
        "editor started run 1, fronts",
        "editor asked for a review of run 1",
        "viewer commented on run 1",
        "viewer rejected run 1",
        "editor asked for a review of run 1",
        "owner accepted run 1",
    ]


def test_a_review_falls_to_the_owners_when_its_reviewer_leaves(editor, viewer, owner, lab, run):
    assert "Ask another member" in respond(editor, run, status="in_review", reviewer=lab.outsider.pk).text
    respond(editor, run, status="in_review", reviewer=lab.viewer.pk)
    viewer.post(f"/projects/{lab.project.pk}/leave/")
    assert awaited_by(viewer, owner) == [0, 1]


def test_a_method_has_one_accepted_run(editor, owner, lab, run):
    second = finished_run(lab, run.experiment, sequences="2")
    for each in (run, second):
        respond(owner, each, status="accepted")
    assert editor.get(f"/api/v1/experiments/{run.experiment_id}").json()["accepted"] == {"fronts": second.pk}
    assert "Run 2 is accepted in its place" in editor.get(run.get_absolute_url()).text
    editor.post(f"/experiments/{run.experiment_id}/properties/", {"version": 1, "rock-vp_m_s": 6100})
    assert re.search(
        r"Accepted by owner.*\s*Out of date", strip_tags(editor.get(run.experiment.get_absolute_url()).text)
    )
    assert respond(editor, second, status="draft").status_code == 403
    assert editor.delete(f"/api/v1/runs/{second.pk}").status_code == 409
    with pytest.raises(IntegrityError):
        Review.objects.update(status="accepted")


def test_a_refused_response_changes_nothing_and_keeps_its_text(owner, run):
    respond(owner, run, status="rejected")
    page = respond(owner, run, status="accepted", was="draft", text="Long thoughts").text
    assert "is rejected by now, by owner" in page and ">Long thoughts</textarea>" in page
    assert "no sequence 99" in respond(owner, run, status="accepted", text="There", pinned=99).text
    assert (Review.objects.get().status, run.comments.count()) == ("rejected", 1)


@pytest.mark.parametrize("ending", ["revoked", "expired", "trashed"])
def test_a_shared_link_shows_one_run_without_its_comments_until_it_ends(editor, run, ending):
    respond(editor, run, text="Between ourselves")
    link, referee = (
        new_link(editor.post(f"/runs/{run.pk}/share/", {"name": "Referee", "days": 7}, follow=True)),
        Client(),
    )
    page = referee.get(link).text
    assert "Tilted circle favoured" in page
    assert "Between ourselves" not in page + referee.get(f"{link}report.html").text
    assert referee.get(f"{link}tables/fronts.csv").text == editor.get(f"/runs/{run.pk}/tables/fronts.csv").text
    if ending == "revoked":
        editor.post(f"/links/{ShareLink.objects.get().pk}/revoke/")
    elif ending == "expired":
        ShareLink.objects.update(expires=timezone.now())
    else:
        editor.post(f"/experiments/{run.experiment_id}/trash/")
    assert [referee.get(link + rest).status_code for rest in ("", "figures/size")] == [404, 404]


def test_two_runs_are_compared_by_what_differs(viewer, lab, run):
    other = finished_run(lab, run.experiment, z_std_mm=9.5)
    context = viewer.get(f"/runs/{run.pk}/compare/").context
    assert context["other"] == other
    assert [(group, new) for group, _, _, new in context["differences"]] == [("Settings", "9.5 mm")]


def test_growth_is_overlaid_and_scaled_by_the_transition(viewer, lab, folder):
    stated = "[injection]\nrate_mL_min = 0.6\ninitiation_s = -80\n[fluid]\nviscosity_Pa_s = 2\n[rock]\n"
    stated += "youngs_modulus_GPa = 60\npoisson_ratio = 0.25\ntoughness_MPa_sqrt_m = 2.5"
    bare = finished_run(lab, imported(lab, folder).experiment)
    samples.write(folder, {"experiment.toml": samples.DESCRIPTION.replace("[rock]", stated).replace("Small", "Known")})
    chosen = {"experiment": [bare.experiment_id, finished_run(lab, imported(lab, folder).experiment).experiment_id]}

    def curves(name):
        return {each["name"]: each for each in viewer.get(f"/growth/{name}", chosen).json()["data"] if "name" in each}

    assert {"Small block", "Known block"} <= set(curves("radii"))
    modulus, viscosity, rate, toughness = 60e9 / (1 - 0.25**2), 12 * 2, 1e-8, 2.5e6 * np.sqrt(32 / np.pi)
    time = np.sqrt(modulus**13 * viscosity**5 * rate**3 / toughness**18)
    length = modulus**3 * rate * viscosity / toughness**4
    scaled = curves("scaled-radii")
    assert "Small block" not in scaled
    assert 10 ** np.array(scaled["Known block"]["x"]) == pytest.approx((80 + np.arange(10, 70, 10)) / time, rel=1e-3)
    assert 10 ** np.array(scaled["Known block"]["y"]) == pytest.approx(np.arange(45, 75, 5) * 1e-3 / length, rel=0.03)
