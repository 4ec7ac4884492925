import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from hfimaging.accounts import credentials
from hfimaging.accounts.models import Token, User


def test_outsiders_and_administrators_see_nothing_of_a_project(client, lab, run):
    lists = [
        "/",
        "/experiments/",
        "/reviews/",
        "/status/",
        *(f"/api/v1/{name}" for name in ("projects", "experiments")),
    ]
    for user in (lab.outsider, User.objects.create_superuser("root")):
        client.force_login(user)
        assert not re.search("Blocks|Small block", "".join(client.get(path).text for path in lists))
        assert client.get(run.get_absolute_url()).status_code == 404


def test_a_password_signs_in(client, lab):
    assert client.post("/sign-in/", {"username": "viewer", "password": "wrong"}).status_code == 200
    assert "Blocks" in client.post("/sign-in/", {"username": "viewer", "password": "granite-1234"}, follow=True).text


def test_the_sign_in_link_works_only_while_fresh_and_whole(client, db, monkeypatch):
    administrator = credentials.local_administrator()
    assert not administrator.has_usable_password()
    link = credentials.sign_in_path(administrator)
    assert client.get(link + "x").url == "/sign-in/"
    assert Client().get(link).url == "/"
    monkeypatch.setattr(credentials, "LINK_LIFETIME", timedelta(seconds=-1))
    assert "expired" in client.get(link, follow=True).text


def test_an_administrator_sets_a_first_password_and_makes_accounts(client, db):
    client.force_login(credentials.local_administrator())
    client.post("/account/", {"new_password1": "gabbro-4321", "new_password2": "gabbro-4321"})
    client.post(
        "/admin/accounts/user/add/", {"username": "student", "password1": "marble-4321", "password2": "marble-4321"}
    )
    for username, password in (("admin", "gabbro-4321"), ("student", "marble-4321")):
        assert Client().post("/sign-in/", {"username": username, "password": password}).url == "/"


def test_owners_change_members_but_cannot_leave_a_project_ownerless(client, lab):
    client.force_login(lab.owner)
    address = f"/projects/{lab.project.pk}/members/"
    client.post(address, {"username": "outsider", "role": "editor"})
    client.post(address, {"username": "viewer", "role": "none"})
    assert "needs an owner" in client.post(address, {"username": "owner", "role": "viewer"}, follow=True).text
    assert "Nobody has that username" in client.post(address, {"username": "?", "role": "viewer"}, follow=True).text
    roles = dict(lab.project.memberships.values_list("user__username", "role"))
    assert roles == {"owner": "owner", "editor": "editor", "outsider": "editor"}


@pytest.mark.parametrize("ending", ["revoked", "expired", "deactivated"])
def test_a_token_is_shown_once_stored_hashed_and_can_end(editor, lab, ending):
    (secret,) = re.findall(r"hfi_[\w-]+", editor.post("/account/", {"name": "Rig", "days": 5}).text)
    token, script = Token.objects.get(), Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"})
    assert secret not in editor.get("/account/").text + token.sha256
    assert script.get("/api/v1/projects").json() == [{"id": lab.project.pk, "name": "Blocks", "role": "editor"}]
    if ending == "revoked":
        editor.post(f"/account/tokens/{token.pk}/revoke/")
    elif ending == "expired":
        Token.objects.update(expires=timezone.now())
    else:
        User.objects.filter(pk=lab.editor.pk).update(is_active=False)
    assert script.post("/api/v1/uploads").status_code == 401


def test_a_session_needs_its_csrf_token_for_the_api(lab):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(lab.editor)
    assert browser.post("/api/v1/uploads", {}, content_type="application/json").status_code == 403


@pytest.mark.parametrize(
    ("verb", "path", "status", "cure"),
    [
        ("get", "projects/", 404, "/api/v1/docs"),
        ("put", "projects", 405, "/api/v1/docs"),
        ("get", "experiments?rok=granite", 422, "rock, fluid"),
        ("get", "runs/{}/tables/front.csv", 404, "Choose from: fronts"),
    ],
)
def test_a_scripts_slip_is_refused_with_a_cure(viewer, run, verb, path, status, cure):
    response = getattr(viewer, verb)(f"/api/v1/{path.format(run.pk)}")
    assert (response.status_code, cure in response.json()["detail"]) == (status, True)
