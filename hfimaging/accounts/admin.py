"""Django's admin pages, which manage only accounts. Administrators cannot see projects that they do not belong to."""

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.models import Group
from django.db.models import QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.template.response import TemplateResponse

from hfimaging.accounts.credentials import reset_path
from hfimaging.accounts.models import User

admin.site.enable_nav_sidebar = False
admin.site.unregister(Group)


@admin.register(User)
class PeopleAdmin(UserAdmin[User]):
    list_display = ["username", "first_name", "last_name", "is_active", "is_superuser"]
    list_filter = ["is_active"]
    fieldsets = [
        (None, {"fields": ["username", "password", "first_name", "last_name", "email"]}),
        ("Access", {"fields": ["is_active", "is_superuser"]}),
    ]

    actions = ["make_reset_links"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).filter(imported=False)

    @admin.action(description="Make links to set a new password")
    def make_reset_links(self, request: HttpRequest, queryset: QuerySet[User]) -> TemplateResponse:
        links = [(user, request.build_absolute_uri(reset_path(user))) for user in queryset.filter(is_active=True)]
        return TemplateResponse(request, "accounts/reset_links.html", {"links": links})

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        """Forbid deleting an account, because uploads and runs name their authors. Deactivate it instead."""
        return False

    def save_model(self, request: HttpRequest, obj: User, form: ModelForm[User], change: bool) -> None:
        obj.is_staff = obj.is_superuser
        super().save_model(request, obj, form, change)
