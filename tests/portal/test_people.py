import pytest
from django.core import mail
from django.core.exceptions import ValidationError
from django.test import Client
from django.utils import timezone

from hfimaging.accounts import credentials
from hfimaging.accounts.models import Invitation, User
from tests.portal.helpers import new_link, signed_in

NEWCOMER = {"username": "student", "password1": "marble-4321", "password2": "marble-4321"}
NEW_PASSWORD = {"new_password1": "basalt-9876", "new_password2": "basalt-9876"}


def invite(owner, lab, role="editor"):
    return new_link(owner.post(f"/projects/{lab.project.pk}/invite/", {"name": "Student", "role": role}, follow=True))


def role_of(lab, username):
    return lab.project.memberships.filter(user__username=username).values_list("role", flat=True).first()


def sign_in(username, password, **options):
    return Client(**options).post("/sign-in/", {"username": username, "password": password})


def test_an_invitation_makes_one_account_and_is_kept_only_as_a_hash(owner, lab):
    link = invite(owner, lab)
    assert link.split("/")[2] not in owner.get(lab.project.get_absolute_url()).text + Invitation.objects.get().sha256
    assert "Blocks" in Client().get(link).text
    assert "too common" in Client().post(link, NEWCOMER | dict.fromkeys(["password1", "password2"], "password")).text
    assert Client().post(link, NEWCOMER).url == lab.project.get_absolute_url()
    assert Client().post(link, NEWCOMER | {"username": "second"}).status_code == 404
    assert (role_of(lab, "student"), role_of(lab, "second")) == ("editor", None)


def test_an_invitation_never_lowers_a_role_and_serves_an_existing_account(owner, lab):
    link = invite(owner, lab, "viewer")
    for user in (lab.owner, lab.outsider):
        signed_in(user).post(link)
    assert (role_of(lab, "owner"), role_of(lab, "outsider")) == ("owner", "viewer")


@pytest.mark.parametrize("ending", ["withdrawn", "expired", "its maker left"])
def test_an_invitation_can_end(owner, lab, ending):
    link = invite(owner, lab)
    if ending == "withdrawn":
        owner.post(f"/invitations/{Invitation.objects.get().pk}/withdraw/")
    elif ending == "expired":
        Invitation.objects.update(expires=timezone.now())
    else:
        owner.post(f"/projects/{lab.project.pk}/members/", {"username": "editor", "role": "owner"})
        owner.post(f"/projects/{lab.project.pk}/leave/")
    assert Client().post(link, NEWCOMER).status_code == 404


def test_what_someone_added_stays_when_they_leave(editor, viewer, lab, run):
    editor.post(f"/projects/{lab.project.pk}/leave/")
    assert [each.get(run.get_absolute_url()).status_code for each in (editor, viewer)] == [404, 200]


def test_an_administrator_appoints_an_owner_only_where_none_is_left(lab):
    administrator, address = signed_in(credentials.local_administrator()), f"/status/projects/{lab.project.pk}/owner/"
    assert administrator.post(address, {"username": "admin"}).status_code == 404
    User.objects.filter(username="owner").update(is_active=False)
    assert "Blocks" in administrator.get("/status/").text
    administrator.post(address, {"username": "editor"})
    assert role_of(lab, "editor") == "owner"


def test_guessing_locks_out_that_address_alone_and_a_reset_link_ends_it(lab):
    assert [sign_in("viewer", "wrong").status_code for _ in range(6)] == [200] * 5 + [429]
    assert sign_in("viewer", "granite-1234").status_code == 429
    assert sign_in("viewer", "granite-1234", headers={"X-Forwarded-For": "192.0.2.9"}).status_code == 429
    assert sign_in("editor", "granite-1234").status_code == 302
    assert sign_in("viewer", "granite-1234", REMOTE_ADDR="192.0.2.9").status_code == 302

    chosen = {"action": "make_reset_links", "_selected_action": lab.viewer.pk}
    link = new_link(signed_in(credentials.local_administrator()).post("/admin/accounts/user/", chosen))
    browser = Client()
    assert "Blocks" in browser.post(browser.get(link).url, NEW_PASSWORD, follow=True).text
    assert sign_in("viewer", "basalt-9876").status_code == 302
    assert "new_password1" not in Client().get(link, follow=True).text


def test_a_reset_link_is_mailed_only_with_a_mail_server(client, lab, settings):
    User.objects.filter(username="viewer").update(email="viewer@example.org")
    assert "administrator" in client.post("/password/", {"email": "viewer@example.org"}).text
    assert mail.outbox == []
    settings.EMAIL_HOST = "localhost"
    answers = [client.post("/password/", {"email": f"{name}@example.org"}).url for name in ("viewer", "nobody")]
    assert (answers, [each.to for each in mail.outbox]) == (["/sign-in/"] * 2, [["viewer@example.org"]])
    link = mail.outbox[0].body.split("http://testserver")[1].split()[0]
    client.post(client.get(link).url, NEW_PASSWORD)
    assert sign_in("viewer", "basalt-9876").status_code == 302


def test_a_username_works_in_any_letter_case(owner, lab):
    def signs_in(name, password="granite-1234"):
        return Client().post("/sign-in/", {"username": name, "password": password}).status_code == 302

    assert signs_in("EdiTor")
    owner.post(f"/projects/{lab.project.pk}/members/", {"username": "OUTSIDER", "role": "viewer"})
    assert lab.project.allows(lab.outsider, "view")
    with pytest.raises(ValidationError, match="username is taken"):
        User(username="Viewer", password="x").full_clean()
    twin = User.objects.create_user("Owner")
    assert [User.objects.named(name).first() for name in ("Owner", "owner", "OWNER")] == [twin, lab.owner, None]
    for name in ("viewer", "Viewer", "vIewer", "viEwer", "vieWer", "viewEr"):
        signs_in(name, "wrong")
    assert not signs_in("VIEWER")
