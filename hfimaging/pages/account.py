"""The page where people change their own name, password and tokens."""

from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from hfimaging.accounts import credentials
from hfimaging.accounts.access import user_of
from hfimaging.accounts.models import User


class TokenForm(forms.Form):
    name = forms.CharField(
        max_length=100, label="What it is for", widget=forms.TextInput({"placeholder": "Rig computer"})
    )
    days = forms.IntegerField(min_value=1, max_value=730, initial=90, label="Days until it expires")


class PersonForm(forms.ModelForm[User]):
    class Meta:
        model = User
        fields = ["first_name", "last_name", "email"]


@never_cache
def account(request: HttpRequest) -> HttpResponse:
    user, secret = user_of(request), None
    form_class = PasswordChangeForm if user.has_usable_password() else SetPasswordForm
    password = form_class(user, request.POST if "new_password1" in request.POST else None)
    person = PersonForm(request.POST if "first_name" in request.POST else None, instance=User.objects.get(pk=user.pk))
    token = TokenForm(request.POST if "days" in request.POST else None)
    for field in password.fields.values():
        field.help_text = ""
        field.widget.attrs.pop("autofocus", None)
    if password.is_valid() or person.is_valid():
        update_session_auth_hash(request, password.save() if password.is_valid() else person.save())
        messages.success(request, "Your password is set." if password.is_valid() else "Your details are saved.")
        return redirect("account")
    if token.is_valid():
        secret, token = credentials.create_token(user, **token.cleaned_data), TokenForm()
    return render(
        request, "accounts/account.html", {"password": password, "person": person, "token": token, "secret": secret}
    )


@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(user_of(request).tokens, pk=pk).delete()
    messages.success(request, "The token is revoked.")
    return redirect("account")
