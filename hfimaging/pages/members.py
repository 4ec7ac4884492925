"""Add, invite and remove a project's members."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hfimaging.accounts import invitations
from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Invitation, Project, Role, User
from hfimaging.accounts.projects import set_role
from hfimaging.pages.new_links import show_once
from hfimaging.pages.refusals import cleaned


class UsernameField(forms.CharField):
    """A form field that takes a username and gives the account."""

    def clean(self, value: Any) -> Any:
        if user := User.objects.named(super().clean(value)).filter(imported=False).first():
            return user
        raise forms.ValidationError("Nobody has that username. Send them an invitation instead.")


class MemberForm(forms.Form):
    username = UsernameField()
    role = forms.ChoiceField(choices=[*Role.choices, ("none", "Remove")])


class InvitationForm(forms.Form):
    name = forms.CharField(max_length=100)
    role = forms.ChoiceField(choices=Role.choices)


@require_POST
def set_member(request: HttpRequest, pk: int) -> HttpResponse:
    found, given = fetch(request, Project, pk, "manage"), cleaned(MemberForm(request.POST))
    member, role = given["username"], given["role"]
    set_role(found, member, None if role == "none" else role, user_of(request), request.POST.get("was"))
    messages.success(
        request, f"{member} is " + ("no longer a member." if role == "none" else f"now among the {role}s.")
    )
    return redirect(found if found.allows(user_of(request), "view") else "home")


@require_POST
def leave(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Project, pk)
    set_role(found, user_of(request), None, user_of(request))
    messages.success(request, f"You have left {found}. What you added stays with the project.")
    return redirect("home")


@require_POST
def invite(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Project, pk, "manage")
    invitation, path = invitations.invite(found, user_of(request), **cleaned(InvitationForm(request.POST)))
    show_once(request, invitation.name, path)
    return redirect(found)


@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Invitation, pk, "manage")
    invitations.withdraw(found, user_of(request))
    messages.success(request, "The invitation no longer works.")
    return redirect(found.project)
