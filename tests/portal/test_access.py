import re
from datetime import timedelta

import numpy as np
import pytest
from django.test import Client
from django.urls import URLPattern, get_resolver
from django.utils import timezone

from hfimaging.accounts import credentials
from hfimaging.accounts.models import Token, User
from tests.portal.helpers import send
from tests.samples import rig_header, rig_recording

PUBLIC = {"healthz", "sign-in", "sign-in-link", "sign-out", "api-root", "openapi-json"}
PERSONAL = {"home", "account", "revoke-token", "new-project", "list_projects"}
RANK = {"outsider": 0, "viewer": 1, "editor": 2, "owner": 3}


def routes(lab, run):
    """By name: the least role, the method and the address."""
    project, experiment, upload = (
        f"/projects/{lab.project.pk}/",
        f"/experiments/{run.experiment_id}/",
        run.experiment.uploads.first(),
    )
    file, of_run = upload.originals.first(), f"/runs/{run.pk}/"
    picks = run.inputs.get(kind="picks")
    return {
        "project": ("viewer", "get", project),
        "edit-project": ("owner", "get", f"{project}edit/"),
        "set-member": ("owner", "post", f"{project}members/"),
        "upload": ("viewer", "get", f"/uploads/{upload.pk}/"),
        "read-again": ("editor", "post", f"/uploads/{upload.pk}/read-again/"),
        "discard-upload": ("editor", "post", f"/uploads/{upload.pk}/discard/"),
        "original": ("viewer", "get", f"/originals/{file.pk}/"),
        "experiment": ("viewer", "get", experiment),
        "experiment-figure": ("viewer", "get", f"{experiment}figures/layout"),
        "properties": ("editor", "get", f"{experiment}properties/"),
        "new-run": ("editor", "get", f"{experiment}run/fronts/"),
        "viewer": ("viewer", "get", f"{experiment}waveforms/"),
        "viewer-survey": ("viewer", "get", f"{experiment}waveforms/survey"),
        "viewer-traces": ("viewer", "get", f"{experiment}waveforms/traces"),
        "save-picks": ("editor", "post", f"{experiment}picks/"),
        "picks-csv": ("viewer", "get", f"/picks/{picks.pk}.csv"),
        "picks-zip": ("viewer", "get", f"/picks/{picks.pk}.zip"),
        "restore-picks": ("editor", "post", f"/picks/{picks.pk}/restore/"),
        "run-everything": ("editor", "post", f"{experiment}run/"),
        "follow-up": ("editor", "post", f"{of_run}then/mcmc/"),
        "adopt": ("editor", "post", f"{of_run}adopt/"),
        "run": ("viewer", "get", of_run),
        "cancel-run": ("editor", "post", f"{of_run}cancel/"),
        "run-figure": ("viewer", "get", f"{of_run}figures/size"),
        "run-table": ("viewer", "get", f"{of_run}tables/fronts.csv"),
        "begin_upload": ("editor", "post", "/api/v1/uploads"),
        "get_upload": ("viewer", "get", f"/api/v1/uploads/{upload.pk}"),
        "send_chunk": ("editor", "put", f"/api/v1/uploads/{upload.pk}/files/{file.pk}?offset=0&crc32=0"),
        "finish_upload": ("editor", "post", f"/api/v1/uploads/{upload.pk}/finish"),
    }


def names_in(patterns):
    for pattern in patterns:
        if isinstance(pattern, URLPattern):
            yield pattern.name
        elif pattern.app_name != "admin":
            yield from names_in(pattern.url_patterns)


def test_every_route_admits_exactly_the_roles_it_should(client, lab, run):
    client.force_login(lab.editor)
    recording = {"120000.json": rig_header(2, 2, 50).encode(), "120000.bin": rig_recording(np.arange(400, dtype="<i2"))}
    assert send(client, recording, experiment=run.experiment_id).state == "imported"
    guarded = routes(lab, run)
    assert set(names_in(get_resolver().url_patterns)) == set(guarded) | PUBLIC | PERSONAL
    body = {
        "data": {"project": lab.project.pk, "files": [{"path": "a", "size": 1}]},
        "content_type": "application/json",
    }
    for name, (least, method, address) in guarded.items():
        options = body if name == "begin_upload" else {}
        client.logout()
        anonymous = getattr(client, method)(address, **options)
        assert anonymous.status_code == 401 or anonymous.url.startswith("/sign-in/"), name
        for role, rank in RANK.items():
            client.force_login(getattr(lab, role))
            status = getattr(client, method)(address, **options).status_code
            expected = {404} if role == "outsider" else {403} if rank < RANK[least] else {200, 302, 409, 422}
            assert status in expected, (name, role)


def test_outsiders_and_administrators_see_nothing_of_a_project(client, lab, run):
    for user in (lab.outsider, User.objects.create_superuser("root")):
        client.force_login(user)
        assert not re.search("Blocks|Small block", client.get("/").text + client.get("/api/v1/projects").text)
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
    assert Client().login(username="admin", password="gabbro-4321")
    assert Client().login(username="student", password="marble-4321")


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
