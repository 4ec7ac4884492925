"""The form for an experiment's labels and properties. Two people's edits are merged, unless they conflict."""

from collections import defaultdict
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.journal import changing
from hfimaging.archive.labels import relabel, tags_of
from hfimaging.archive.models import Experiment
from hfimaging.archive.statements import statement_of
from hfimaging.pages.quantity_forms import QuantitiesForm
from inversion.common.problems import InputError, Problem, abridged
from inversion.formats.checks import check_experiment
from inversion.methods.dependencies import Need

Values = dict[str, str]
"""The text of each form input, by the input's name."""


class LabelsForm(forms.Form):
    name = forms.CharField(max_length=200)
    description = forms.CharField(max_length=20_000, required=False, widget=forms.Textarea({"rows": 2}))
    tags = forms.CharField(max_length=2000, required=False, help_text="Separate them with commas.")


def missing_property_forms(data: science.Experiment, needs: list[Need]) -> list[QuantitiesForm]:
    """Return forms with only the fields that a method lacks. They post to `edit_properties`."""
    names = defaultdict(list)
    for need in needs:
        if need.is_property:
            section, name = need.name.split(".")
            names[section].append(name)
    return [QuantitiesForm(getattr(data, section), prefix=section, only=only) for section, only in names.items()]


def _labels(experiment: Experiment) -> Values:
    return {"name": experiment.name, "description": experiment.description, "tags": ", ".join(tags_of(experiment))}


def _properties(data: science.Experiment) -> Values:
    values: Values = {}
    for field in (field for name in science.SECTIONS for field in QuantitiesForm(getattr(data, name), prefix=name)):
        if isinstance(field.field.widget, forms.MultiWidget):
            values |= {f"{field.html_name}_{index}": part for index, part in enumerate(field.initial or [""] * 3)}
        else:
            values[field.html_name] = field.initial or ""
    return values


def _merged(posted: QueryDict, seen: Values, present: Values) -> tuple[Values, list[str]]:
    """Return the current values with the user's changes applied, and the inputs on which someone else disagrees."""

    def differ(one: str, other: str) -> bool:
        return one.split() != other.split()

    mine = {name: str(posted[name]) for name in present if name in posted and differ(str(posted[name]), seen[name])}
    clashes = [name for name in mine if differ(present[name], seen[name]) and differ(present[name], mine[name])]
    return present | mine, clashes


def _seen(experiment: Experiment, posted: QueryDict, present: Values) -> Values:
    """Return the values that the form showed when it was opened."""
    number = posted.get("version", "")[:9]
    dataset = experiment.datasets.filter(kind=PROPERTIES, version=int(number) if number.isdecimal() else 0).first()
    if dataset is None:
        raise InputError(Problem("The form does not say which version it was opened on. Open it again."))
    return {name: posted.get(f"seen-{name}", value) for name, value in present.items()} | _properties(
        versions.load(experiment, [dataset])
    )


def edit_properties(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Experiment, pk, "edit")
    with transaction.atomic() if request.method == "POST" else nullcontext():
        current = (versions.lock if request.method == "POST" else versions.current_versions)(found)[PROPERTIES]
        found.refresh_from_db()
        data, labels, values, clashes = versions.load_current(found), _labels(found), None, list[str]()
        if request.method == "POST":
            present = labels | _properties(data)
            values, clashes = _merged(request.POST, _seen(found, request.POST, present), present)
        naming = LabelsForm(values, initial=labels)
        sections = {name: QuantitiesForm(getattr(data, name), values, name) for name in science.SECTIONS}
        every: list[forms.Form] = [naming, *sections.values()]
        errors = ["Someone changed the properties while this form was open, so your changes are not saved yet."] * bool(
            clashes
        )
        for form, name in ((each, name) for each in every for name in each.fields):
            if theirs := [present[each] or "blank" for each in clashes if form.add_prefix(name) in (each, each[:-2])]:
                form.add_error(name, f"It was changed to “{', '.join(theirs)}” meanwhile. Saving again replaces that.")
        if all([form.is_valid() for form in every]):  # noqa: C419  (each must be checked)
            changes: dict[str, Any] = {name: form.result for name, form in sections.items()}
            if not (errors := _save(request, found, naming.cleaned_data, replace(data, **changes))):
                return redirect(found)
    context = {"experiment": found, "naming": naming, "sections": sections, "version": current.version, "seen": labels}
    return render(request, "properties.html", context | {"errors": errors})


def _save(request: HttpRequest, experiment: Experiment, labels: Values, data: science.Experiment) -> list[str]:
    """Save the labels and the properties. Return the errors that prevented this, or an empty list."""
    problems = abridged(check_experiment(data))
    if errors := [str(problem) for problem in problems if problem.severity == "error"]:
        return errors
    try:
        relabel(experiment, user_of(request), labels["name"], labels["description"], [labels["tags"]])
    except InputError as error:
        return [str(error)]
    with changing(experiment, user_of(request)) as journal:
        journal.state(statement_of(versions.load_current(experiment, ()), data))
    messages.success(request, "The properties are saved.")
    for problem in problems[:3]:
        messages.warning(request, str(problem))
    return []
