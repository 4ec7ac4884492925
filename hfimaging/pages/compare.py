"""Two runs side by side, and the growth of several experiments."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.figures import comparison
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.labels import seconds, significant
from hfimaging.figures.logs import lab_unit
from hfimaging.outputs.report import all_properties, described
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import provenance_of
from hfimaging.runs.results import result_of
from hfimaging.runs.standing import Standing, is_accepted
from inversion.methods.mechanics import Material

MOST_OFFERED, MOST_CURVES = 200, 14
FIGURES = {"radii": comparison.radii, "scaled-radii": comparison.scaled_radii}


def _numbers(texts: Iterable[str]) -> list[int]:
    return list(dict.fromkeys(int(text) for text in texts if text.isdecimal() and len(text) < 19))


def _facts(run: Run) -> dict[str, dict[str, str]]:
    result, provenance = result_of(run), provenance_of(run)
    return {
        "Settings": dict(described(result.settings)),
        "Properties": dict(all_properties(result.experiment)),
        "Inputs": {title: f"{summary} · {sha256[:12]}" for title, _, summary, sha256 in provenance.inputs},
        "Software": {"hfimaging": provenance.software},
    }


def runs(request: HttpRequest, pk: int) -> HttpResponse:
    """`?with=` names the other run. Without it, that is the nearest one of the same method."""
    first = fetch(request, Run, pk)
    if first.state != Run.State.DONE:
        raise Http404
    alike = (
        Run.objects.permitted(user_of(request))
        .filter(method=first.method, state=Run.State.DONE)
        .exclude(pk=pk)
        .select_related("experiment__project")
    )
    own = sorted(alike.filter(experiment=first.experiment), key=lambda run: abs(run.number - first.number + 0.1))
    offered = [*own, *alike.exclude(experiment=first.experiment).order_by("-pk")[:MOST_OFFERED]]
    asked = _numbers(request.GET.getlist("with"))
    second = alike.filter(pk=asked[0]).first() if asked else next(iter(offered), None)
    if asked and second is None:
        raise Http404
    context: dict[str, Any] = {"run": first, "experiment": first.experiment, "other": second}
    if second:
        page, (one, other), facts = (
            PAGES[first.method],
            map(result_of, (first, second)),
            (_facts(first), _facts(second)),
        )
        theirs, choice = {control.name: control for control in page.controls(other)}, page.choose(one, request.GET)
        context |= {
            "offered": offered if second in offered else [second, *offered],
            "pair": (first, second),
            "differences": [
                (group, title, *values)
                for group in facts[0]
                for title in facts[0][group] | facts[1][group]
                if len(set(values := [each[group].get(title, "–") for each in facts])) > 1
            ],
            "controls": [(each, choice[each.name]) for each in page.controls(one) if each.name in theirs],
            "panels": [panel for name, panel in page.panels_for(one).items() if name in page.panels_for(other)],
        }
    return render(request, "compare_runs.html", context)


@dataclass(frozen=True)
class Compared:
    experiment: Experiment
    run: Run | None = None
    growth: comparison.Growth | None = None
    notes: tuple[str, ...] = ()
    """Its initiation, its rate and its time scale, in words."""


def _compared(experiment: Experiment) -> Compared:
    standing = Standing(experiment)
    runs = [run for run in standing.results().values() if PAGES[run.method].growth]
    run = next(filter(is_accepted, runs), None) or next(iter(runs), None)
    draw = run and PAGES[run.method].growth
    if not run or not draw or (rows := draw(result_of(run))).empty or (rows := rows.dropna(subset="time_s")).empty:
        return Compared(experiment, run)
    data, flow = versions.load_current(experiment, ()), standing.result("injection")
    regime = result_of(flow).tables["regime"].iloc[0].to_dict() if flow else {}
    first, step = rows["time_s"].min(), np.nan_to_num(rows["time_s"].diff().median())
    starts = {
        "stated": data.injection.initiation,
        "from the pressure": regime.get("initiation_s"),
        "the reference time": run.settings.get("reference_time_s"),
        "guessed from the first front": first - step,
    }
    rates = {"measured inflow": regime.get("mean_inflow_m3_s"), "pump rate": data.injection.rate}
    start_from, start = next((name, float(time)) for name, time in starts.items() if time is not None and time <= first)
    rate_from, rate = next(((name, rate) for name, rate in rates.items() if rate and rate > 0), ("not known", math.nan))
    growth, (_, unit, size) = (
        comparison.Growth(experiment.name, rows, start, rate, Material.of(data)),
        lab_unit("m**3/s", rate),
    )
    inflow = f"{significant(rate / size, 3)} {unit}, {rate_from}" if rate > 0 else rate_from
    return Compared(experiment, run, growth, (f"{seconds(start)}, {start_from}", inflow, significant(growth.scales[0])))


def _chosen(request: HttpRequest) -> list[Compared]:
    chosen = [fetch(request, Experiment, pk) for pk in _numbers(request.GET.getlist("experiment"))[:MOST_CURVES]]
    names = Counter(each.name for each in chosen)
    for namesake in (each for each in chosen if names[each.name] > 1):
        namesake.name += f" (no. {namesake.pk})"
    return list(map(_compared, chosen))


def growth(request: HttpRequest) -> HttpResponse:
    too_many = len(_numbers(request.GET.getlist("experiment"))) > MOST_CURVES
    return render(request, "compare_growth.html", {"compared": _chosen(request), "most": too_many and MOST_CURVES})


def growth_figure(request: HttpRequest, name: str) -> JsonResponse:
    if name not in FIGURES:
        raise Http404
    return JsonResponse(FIGURES[name]([each.growth for each in _chosen(request) if each.growth]))
