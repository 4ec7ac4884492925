"""The page for watching a running test."""

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.live import ending, feeding
from hfimaging.live.models import LiveTest
from hfimaging.live.replay import start_replay
from hfimaging.live.state import controls_of, state_of
from hfimaging.pages.refusals import cleaned


class AlarmForm(forms.Form):
    radius_mm = forms.FloatField(label="Alarm", min_value=0.001, max_value=1e6, required=False)


def page(request: HttpRequest, pk: int) -> HttpResponse:
    test = fetch(request, LiveTest, pk)
    context = {
        "test": test,
        "experiment": test.experiment,
        "alarm_mm": f"{1e3 * test.alarm:g}" if test.alarm else "",
        "controls": controls_of(test),
        "can_edit": test.experiment.project.allows(user_of(request), "edit"),
    }
    return render(request, "live.html", context)


@never_cache
def state(request: HttpRequest, pk: int) -> JsonResponse:
    return JsonResponse(state_of(fetch(request, LiveTest, pk), request.GET.get("seen", "")))


@require_POST
def set_alarm(request: HttpRequest, pk: int) -> HttpResponse:
    test, radius = fetch(request, LiveTest, pk, "edit"), cleaned(AlarmForm(request.POST))["radius_mm"]
    feeding.set_alarm(test, radius and radius / 1e3, user_of(request))
    return redirect(test)


@require_POST
def end(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(ending.end(fetch(request, LiveTest, pk, "edit"), user_of(request), now="now" in request.POST))


@require_POST
def replay(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(start_replay(fetch(request, Project, pk, "edit"), user_of(request)))
