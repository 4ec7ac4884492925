"""The form for an experiment's name and properties."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Experiment
from hfimaging.pages.quantity_forms import QuantitiesForm
from inversion.formats.checks import check_experiment
from inversion.method import Need
from inversion.problems import abridged


class NameForm(forms.ModelForm[Experiment]):
    class Meta:
        model = Experiment
        fields = ["name", "description"]
        widgets = {"description": forms.Textarea({"rows": 2})}


def missing_property_forms(data: science.Experiment, needs: list[Need]) -> list[QuantitiesForm]:
    """Just the fields that a method lacks. They post to `edit_properties`."""
    names = defaultdict(list)
    for need in needs:
        if need.is_property:
            section, name = need.name.split(".")
            names[section].append(name)
    return [QuantitiesForm(getattr(data, section), prefix=section, only=only) for section, only in names.items()]


def _posted(request: HttpRequest, unbound: list[forms.BaseForm]) -> Any:
    """The posted values, with the present ones for each field that the posting form did not have."""
    values = request.POST.copy()
    for field in (field for form in unbound for field in form):
        if isinstance(field.field.widget, forms.MultiWidget):
            for index, part in enumerate(field.initial or ()):
                values.setdefault(f"{field.html_name}_{index}", part)
        elif field.initial is not None:
            values.setdefault(field.html_name, field.initial)
    return values


def edit_properties(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk, "edit")
    data, version = versions.load_current(found), versions.current_versions(found)[PROPERTIES].version

    def make_forms(values: Any) -> tuple[NameForm, dict[str, QuantitiesForm]]:
        naming = NameForm(values, instance=Experiment.objects.get(pk=pk))
        return naming, {name: QuantitiesForm(getattr(data, name), values, name) for name in science.SECTIONS}

    naming, sections = make_forms(None)
    errors: list[str] = []
    if request.method == "POST":
        naming, sections = make_forms(_posted(request, [naming, *sections.values()]))
        if all([form.is_valid() for form in (naming, *sections.values())]):  # noqa: C419  (each must be checked)
            changes: dict[str, Any] = {name: form.result for name, form in sections.items()}
            errors = _save(request, naming, replace(data, **changes))
            if not errors:
                return redirect(found)
    context = {"experiment": found, "naming": naming, "sections": sections, "version": version, "errors": errors}
    return render(request, "properties.html", context)


@transaction.atomic
def _save(request: HttpRequest, naming: NameForm, data: science.Experiment) -> list[str]:
    """The reasons why not, if any."""
    problems = abridged(check_experiment(data))
    if errors := [str(problem) for problem in problems if problem.severity == "error"]:
        return errors
    current = versions.lock(naming.instance)[PROPERTIES]
    if request.POST.get("version") != str(current.version):
        return [
            f"{current.created_by} changed the properties while this form was open, and nothing of yours is saved yet. "
            "Look at the experiment in another tab; saving again replaces their values with these."
        ]
    versions.add_version(naming.save(), PROPERTIES, data, user_of(request))
    messages.success(request, "The properties are saved.")
    for problem in problems[:3]:
        messages.warning(request, str(problem))
    return []
