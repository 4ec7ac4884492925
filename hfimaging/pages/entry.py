"""The pages for signing in by a printed link, accepting an invitation, and setting a new password."""

from typing import Any

from axes.utils import reset as end_lockout
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.views import PasswordResetConfirmView, PasswordResetView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.views.decorators.cache import never_cache

from hfimaging.accounts import credentials, invitations
from hfimaging.accounts.access import user_of
from hfimaging.accounts.models import User

BACKEND = "django.contrib.auth.backends.ModelBackend"
PASSWORD_HELP = "At least 8 characters, and not a common one."


class NewAccountForm(UserCreationForm[User]):
    class Meta:
        model = User
        fields = ["first_name", "last_name", "username"]
        help_texts = {"username": "To sign in with: letters, digits and . _ -"}

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.fields["password1"].help_text, self.fields["password2"].help_text = PASSWORD_HELP, ""
        self.fields["username"].widget.attrs.pop("autofocus", None)


@login_not_required
@never_cache
def sign_in_link(request: HttpRequest, signed: str) -> HttpResponse:
    if user := credentials.user_for_link(signed):
        login(request, user, BACKEND)
    elif not request.user.is_authenticated:
        messages.error(request, "That link has expired. Run “hfimaging sign-in-link” on the server for a new one.")
        return redirect("sign-in")
    return redirect("home")


@login_not_required
@never_cache
def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    """Show or accept an invitation. Opening the link changes nothing, so a chat program's preview cannot use it up."""
    found, signed_in = invitations.invitation_for(secret), request.user.is_authenticated
    if found is None:
        reason = "This invitation has been used, withdrawn or has expired. Ask an owner of the project for a new one."
        return render(request, "404.html", {"reason": reason}, status=404)
    form = NewAccountForm(request.POST if request.method == "POST" and not signed_in else None)
    if request.method == "POST" and (signed_in or form.is_valid()):
        with transaction.atomic():
            user = user_of(request) if signed_in else form.save()
            invitations.accept(found, user)
        if not signed_in:
            login(request, user, BACKEND)
        return redirect(found.project)
    return render(request, "accounts/invitation.html", {"invitation": found, "form": form, "secret": secret})


class ForgotPassword(PasswordResetView):
    """The page that mails a reset link if the portal has a mail server, and otherwise says whom to ask."""

    template_name = "accounts/forgot.html"
    email_template_name, subject_template_name = "accounts/reset_mail.txt", "accounts/reset_subject.txt"
    success_url = reverse_lazy("sign-in")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context, can_mail=bool(settings.EMAIL_HOST))

    def form_valid(self, form: Any) -> HttpResponse:
        if not settings.EMAIL_HOST:
            return self.form_invalid(form)
        messages.success(self.request, "If an account has that address, a link is on its way. It works for a day.")
        return super().form_valid(form)


class ResetPassword(PasswordResetConfirmView):
    template_name = "accounts/reset.html"
    post_reset_login, post_reset_login_backend = True, BACKEND
    success_url = reverse_lazy("home")

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["new_password1"].help_text, form.fields["new_password2"].help_text = PASSWORD_HELP, ""
        return form

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None

    def form_valid(self, form: Any) -> HttpResponse:
        end_lockout(username=form.user.username.casefold())
        messages.success(self.request, "Your new password is set.")
        return super().form_valid(form)
