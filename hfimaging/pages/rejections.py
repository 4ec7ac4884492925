"""The page that lists the rejected picks, with the form that rejects more."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.archive.rejecting import rejections_of, revise_rejections
from hfimaging.pages.refusals import cleaned
from inversion.experiment import FRONTS, PHASES, Rejection
from inversion.formats import limits


def _number(label: str, most: int, blank: str) -> forms.Field:
    widget = forms.NumberInput({"placeholder": blank})
    return forms.IntegerField(label=label, min_value=1, max_value=most, required=False, widget=widget)


def _word(label: str, words: Any) -> forms.Field:
    return forms.ChoiceField(label=label, choices=[("", "Any"), *((each, each) for each in words)], required=False)


class RejectionForm(forms.Form):
    source = _number("Source", limits.CHANNELS, "Any")
    receiver = _number("Receiver", limits.CHANNELS, "Any")
    first = _number("From sequence", limits.SEQUENCES, "The first")
    last = _number("To sequence", limits.SEQUENCES, "The last")
    front = _word("Front", FRONTS)
    phase = _word("Phase", PHASES)


def rejections(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk)
    context = {
        "experiment": experiment,
        "rows": [(rule, rule._asdict(), count) for rule, count in rejections_of(experiment)],
        "acoustics": versions.load_current(experiment, ()).acoustics,
        "has_waveforms": "waveforms" in versions.current_versions(experiment),
        "form": RejectionForm(initial=request.GET.dict()),
        "can_edit": experiment.project.allows(user_of(request), "edit"),
    }
    return render(request, "rejections.html", context)


@require_POST
def revise(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk, "edit")
    rule = Rejection(**{name: value for name, value in cleaned(RejectionForm(request.POST)).items() if value})
    if "lift" in request.POST:
        revise_rejections(experiment, user_of(request), lift=[rule])
        messages.success(request, f"Lifted: {rule}.")
    else:
        revise_rejections(experiment, user_of(request), add=[rule])
        messages.success(request, f"Rejected: {rule}.")
    return redirect("rejections", pk)
