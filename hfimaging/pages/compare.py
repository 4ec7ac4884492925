"""The pages that compare two runs, and the growth of several experiments."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.figures import comparison
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.logs import lab_unit
from hfimaging.figures.overlay import can_overlay, overlaid
from hfimaging.figures.page import Choice, Panel
from hfimaging.figures.plotting import Figure, empty
from hfimaging.outputs.report import all_properties, described
from hfimaging.pages.figure_files import answer_with
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name, provenance_of
from hfimaging.runs.results import cautions_of, result_of, tables_named
from hfimaging.runs.standing import Standing, is_accepted
from inversion.common.labels import seconds, significant
from inversion.methods.catalogue import METHODS
from inversion.physics.mechanics import Material

MOST_OFFERED, MOST_CURVES = 200, 28
FIGURES = {"radii": comparison.radii, "scaled-radii": comparison.scaled_radii}
PRESSURE_FIGURES = {"pressures": False, "pressures-from-breakdown": True}
"""Whether each figure of the pressures counts the time from the breakdown."""


def _numbers(texts: Iterable[str]) -> list[int]:
    return list(dict.fromkeys(int(text) for text in texts if text.isdecimal() and len(text) < 19))


def _facts(run: Run) -> dict[str, dict[str, str]]:
    result, provenance = result_of(run), provenance_of(run)
    return {
        "Settings": dict(described(result.settings, exactly=True)),
        "Properties": dict(all_properties(result.experiment, exactly=True)),
        "Inputs": {title: f"{summary} · {sha256[:12]}" for title, _, summary, sha256 in provenance.inputs},
        "Software": {"hfimaging": provenance.software},
    }


def _finished(request: HttpRequest, pk: int) -> tuple[Run, QuerySet[Run]]:
    """Return a finished run, and the other runs that answer the same question."""
    first = fetch(request, Run, pk)
    if first.state != Run.State.DONE:
        raise Http404
    methods = [name for name, method in METHODS.items() if method.topic == METHODS[first.method].topic]
    alike = Run.objects.permitted(user_of(request)).filter(method__in=methods, state=Run.State.DONE)
    return first, alike.exclude(pk=pk).select_related("experiment__project")


def _labels(pair: tuple[Run, Run]) -> tuple[str, str]:
    """Return short names that tell the two runs apart."""
    first, second = pair
    if first.experiment_id == second.experiment_id:
        return f"{first}, {first.method}", f"{second}, {second.method}"
    names = [run.experiment.name[:25] for run in pair]
    if names[0] == names[1]:
        names = [f"{name} (no. {run.experiment_id})" for name, run in zip(names, pair, strict=True)]
    return f"{names[0]}, {first}", f"{names[1]}, {second}"


def _drawn_of(run: Run, label: str, name: str, choice: Choice) -> Figure:
    """Return a run's panel for exactly that choice, or say what the run lacks. No other sequence is shown instead."""
    page, result = PAGES[run.method], result_of(run)
    if (panel := page.panel_named(name, result)) is None:
        return empty(f"{label} has no such figure.")
    for control in page.controls(result):
        if control.name in panel.follows and choice.get(control.name, control.default) not in control.options:
            return empty(f"{label} has no {control.label.lower()} {choice[control.name]}.")
    return panel.draw(result, page.choose(result, choice))


def _panels(pair: tuple[Run, Run]) -> dict[str, Panel]:
    """Return the panels of either run, in the first one's order."""
    one, other = (PAGES[run.method].panels_for(result_of(run)) for run in pair)
    return one | other | one


def _drawn(pair: tuple[Run, Run], name: str, asked: Mapping[str, Any], sides: Iterable[int] = (0, 1)) -> list[Figure]:
    if name not in _panels(pair):
        raise Http404
    choice = PAGES[pair[0].method].choose(result_of(pair[0]), asked)
    return [_drawn_of(pair[side], _labels(pair)[side], name, choice) for side in sides]


def figure(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    """Answer with both runs on shared axes, or with `?side=0` or `1` with one of them."""
    first, alike = _finished(request, pk)
    if (second := alike.filter(pk__in=_numbers(request.GET.getlist("with"))[:1]).first()) is None:
        raise Http404
    pair = first, second
    if (side := request.GET.get("side")) in ("0", "1"):
        drawn = _drawn(pair, name, request.GET, [int(side)])[0]
        return answer_with(request, drawn, file_name(pair[int(side)], name))
    drawn = overlaid(name, _drawn(pair, name, request.GET), _labels(pair))
    return answer_with(request, drawn, file_name(first, f"and-{second.number}-{name}"))


def runs(request: HttpRequest, pk: int) -> HttpResponse:
    """Compare a run with the run in `?with=`, or by default with the nearest run that answers the same question."""
    first, alike = _finished(request, pk)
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
        theirs = {each.name: each.options for each in PAGES[second.method].controls(other)}
        # The slider starts at the last place that both have.
        common = {
            each.name: value
            for each in page.controls(one)
            for value in each.options
            if each.slider and value in theirs.get(each.name, ())
        }
        choice = page.choose(one, common | request.GET.dict())
        shared = list(_panels((first, second)).values())
        overlays = [each for each in shared if can_overlay(each.name, *_drawn((first, second), each.name, choice))]
        context |= {
            "offered": offered if second in offered else [second, *offered],
            "pair": list(enumerate(_labels((first, second)))),
            "differences": [
                (group, title, *values)
                for group in facts[0]
                for title in facts[0][group] | facts[1][group]
                if len(set(values := [each[group].get(title, "–") for each in facts])) > 1
            ],
            "controls": [(each, choice[each.name]) for each in page.controls(one) if each.name in theirs],
            "overlays": overlays,
            "panels": [each for each in shared if each not in overlays],
            "warned": [(run, Standing(run.experiment).doubts(run), cautions_of(run)) for run in (first, second)],
        }
    return render(request, "compare_runs.html", context)


@dataclass(frozen=True)
class Compared:
    experiment: Experiment
    run: Run | None = None
    growth: comparison.Growth | None = None
    notes: tuple[str, ...] = ()
    """The initiation time, the flow rate and the time scale, in words."""


def _radii(run: Run) -> pd.DataFrame:
    draw = PAGES[run.method].growth
    rows = draw(result_of(run)) if draw else pd.DataFrame()
    return rows if rows.empty else rows.dropna(subset="time_s")


def _compared(experiment: Experiment) -> Compared:
    standing = Standing(experiment)
    runs = [run for run in standing.results().values() if PAGES[run.method].growth]
    runs.sort(key=lambda run: (bool(PAGES[run.method].growth_stands_in), not is_accepted(run)))
    run, rows = next(((run, rows) for run in runs if len(rows := _radii(run))), (None, pd.DataFrame()))
    if run is None:
        return Compared(experiment)
    stand_in = PAGES[run.method].growth_stands_in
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
        comparison.Growth(experiment.name + f" ({stand_in})" * bool(stand_in), rows, start, rate, Material.of(data)),
        lab_unit("m**3/s", rate),
    )
    inflow = f"{significant(rate / size, 3)} {unit}, {rate_from}" if rate > 0 else rate_from
    return Compared(experiment, run, growth, (f"{seconds(start)}, {start_from}", inflow, significant(growth.scales[0])))


def _chosen(request: HttpRequest) -> list[Experiment]:
    chosen = [fetch(request, Experiment, pk) for pk in _numbers(request.GET.getlist("experiment"))[:MOST_CURVES]]
    names = Counter(each.name for each in chosen)
    for namesake in (each for each in chosen if names[each.name] > 1):
        namesake.name += f" (no. {namesake.pk})"
    return chosen


def _pressure_curve(experiment: Experiment) -> comparison.PressureCurve | None:
    log = versions.load_current(experiment, ["pressure"]).pressure
    if log is None or not np.isfinite(log.upstream).any():
        return None
    run = experiment.runs.filter(method="injection", trashed=None, quoted=Run.Quoted.CURRENT).first()
    picks = tables_named(run, "picks").get("picks") if run else None
    times = [] if picks is None else picks.loc[picks["pick"] == "breakdown", "time_s"].dropna().tolist()
    return comparison.PressureCurve(experiment.name, log, next(iter(times), log.time[np.nanargmax(log.upstream)]))


def growth(request: HttpRequest) -> HttpResponse:
    too_many = len(_numbers(request.GET.getlist("experiment"))) > MOST_CURVES
    compared = list(map(_compared, _chosen(request)))
    context = {
        "compared": compared,
        "most": too_many and MOST_CURVES,
        "has_growth": any(each.growth for each in compared),
    }
    return render(request, "compare_growth.html", context)


def growth_figure(request: HttpRequest, name: str) -> HttpResponse:
    if name in PRESSURE_FIGURES:
        drawn = comparison.pressures(
            list(map(_pressure_curve, _chosen(request))), from_breakdown=PRESSURE_FIGURES[name]
        )
    elif name in FIGURES:
        drawn = FIGURES[name]([_compared(each).growth for each in _chosen(request)])
    else:
        raise Http404
    return answer_with(request, drawn, f"growth-{name}")
