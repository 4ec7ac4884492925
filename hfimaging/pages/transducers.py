"""The page with the table of transducers. It posts the cells as one text, which is read like transducers.csv."""

import math
import re
from typing import Any

import pandas as pd
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.archive import geometry, versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Experiment
from hfimaging.common.refusals import Conflict
from hfimaging.pages.pasted_table import Row, is_partial, with_roles
from hfimaging.pages.refusals import cleaned
from hfimaging.runs.channel_report import channel_report, placed
from hfimaging.runs.standing import Standing
from inversion.common.problems import InputError, Problem
from inversion.formats import limits

COLUMNS = ("role", "channel", "x_mm", "y_mm", "z_mm", "mode", "polarisation_deg", "on")
MOST_OFFERED = 100


class NewExperimentForm(forms.Form):
    name = forms.CharField(max_length=200)
    project = forms.IntegerField(min_value=1, max_value=2**63 - 1)


def transducers(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk)
    if (other := request.GET.get("like", "")[:18]).isdecimal():
        theirs = versions.load_current(model := fetch(request, Experiment, int(other)), ["transducers"]).transducers
        if theirs:
            rows = _with_switches(_rows(placed(theirs)), _rows(channel_report(experiment, None)))
            return _page(request, experiment, rows, f"These are the transducers of “{model}”.")
    return _page(request, experiment)


@require_POST
def save(request: HttpRequest, pk: int) -> HttpResponse:
    """Save the table. If the request has `pasted`, a table with a header, only fill in the cells and save nothing."""
    experiment = fetch(request, Experiment, pk, "edit")
    lines = request.POST.get("cells", "").replace("\0", "").splitlines()[: 2 * limits.CHANNELS + 1]
    typed = [dict(zip(COLUMNS, [*line.split("\t"), *[""] * len(COLUMNS)], strict=False)) for line in lines]
    try:
        if pasted := request.POST.get("pasted", "").strip():
            rows = _with_pasted(typed, pasted, request.POST.get("pasted_at", "")[:9])
            rows = _with_switches(rows, [*_rows(channel_report(experiment, None)), *typed])
            return _page(request, experiment, rows, "This is what you pasted.")
        warnings = _saved(request, experiment, typed)
    except (InputError, Conflict) as error:
        return _page(request, experiment, typed, errors=str(error).split("\n"))
    messages.success(request, "The transducers are saved.")
    for problem in warnings[:3]:
        messages.warning(request, problem.message)
    return redirect("transducers", pk)


def _channel_of(row: Row) -> tuple[str, str]:
    return "source" if row["role"].strip().lower().startswith("s") else "receiver", str(row["channel"]).strip()


def _with_pasted(typed: list[Row], text: str, place: str) -> list[Row]:
    if not is_partial(text):
        return _rows(placed(geometry.parse_transducers(text)))
    completed = with_roles(text, typed[int(place) if place.isdecimal() else 0 :])
    rows = [*typed, *_rows(placed(geometry.parse_transducers(completed)))]
    return list({_channel_of(row): row for row in rows}.values())


def _with_switches(rows: list[Row], earlier: list[Row]) -> list[Row]:
    """Return the rows with each channel on or off as it was, because a table of positions has no switches."""
    is_on = {_channel_of(row): row["on"] for row in earlier}
    return [row | {"on": is_on.get(_channel_of(row), True)} for row in rows]


def _seen_properties(request: HttpRequest) -> int | None:
    """Return the version of the properties from which the posted form took its switches."""
    number = request.POST.get("properties_version", "")[:9]
    return int(number) if number.isdecimal() else None


def _saved(request: HttpRequest, experiment: Experiment, typed: list[Row]) -> list[Problem]:
    filled = [row for row in typed if any(row[name].strip() for name in ("x_mm", "y_mm", "z_mm"))]
    if not filled:
        raise InputError(Problem("No row has coordinates. Fill some in, or paste them from a spreadsheet."))
    # A cell holds one number, so a comma in it is a decimal mark.
    lines = ["\t".join(row[name].replace(",", ".") for name in COLUMNS[:-1]) for row in filled]
    try:
        rows = geometry.parse_transducers("\n".join(["\t".join(COLUMNS[:-1]), *lines]))
    except InputError as error:
        raise InputError(*(_by_channel(each, filled) for each in error.problems)) from None
    off: dict[str, list[int]] = {}
    for role, channel in (_channel_of(row) for row in filled if not row["on"]):
        off.setdefault(role, []).append(int(float(channel.replace(",", "."))))
    seen = request.POST.get("version"), _seen_properties(request)
    return geometry.save_transducers(experiment, user_of(request), rows, off, *seen)


def _by_channel(problem: Problem, rows: list[Row]) -> Problem:
    """Return the problem with a channel in place of its line number, because the page shows no line numbers."""
    row = rows[problem.line - 2] if problem.line and 2 <= problem.line < len(rows) + 2 else None
    message = re.sub(r"line \d+", "another row", problem.message)
    return Problem(message, f"{row['role'].capitalize()} {row['channel']}" if row else "")


def _text(value: Any, scale: float, style: str) -> str:
    return "" if pd.isna(value) else format(scale * value, style).replace("-", "−" if "z" in style else "-")


def _rows(report: pd.DataFrame) -> list[Row]:
    rows = []
    for each in report.to_dict("records"):
        words = {name: each[name] if isinstance(each.get(name), str) else "" for name in ("mode", "status", "note")}
        cells = {f"{axis}_mm": _text(round(each[f"{axis}_m"], geometry.DIGITS), 1e3, ".10g") for axis in "xyz"}
        cells["polarisation_deg"] = _text(each["polarisation_rad"], 180 / math.pi, ".10g")
        found = [
            _text(each.get("delay_s"), 1e6, "z.2f"),
            _text(each.get("gain", math.nan) * each.get("polarity", math.nan), 1, "z.2f"),
            _text(each.get("residual_s"), 1e6, "z.3f"),
            _text(each.get("n_picks"), 1, ",.0f"),
            _text(each.get("pick_residual_s"), 1e6, "z.2f"),
        ]
        rows.append({name: each[name] for name in ("role", "channel", "on")} | words | cells | {"found": found})
    return rows


def _page(
    request: HttpRequest,
    experiment: Experiment,
    rows: list[Row] | None = None,
    origin: str = "",
    errors: list[str] | None = None,
) -> HttpResponse:
    """Return the page with the stored transducers, or with `rows` that are not saved yet."""
    user, standing = user_of(request), Standing(experiment)
    fronts, latest = standing.result("fronts"), versions.latest_versions(experiment).get("transducers")
    others = Experiment.objects.permitted(user).filter(datasets__kind="transducers").exclude(pk=experiment.pk)
    shown = _rows(channel_report(experiment, fronts)) if rows is None else rows
    context = {
        "experiment": experiment,
        "rows": shown or [{"role": "source", "channel": 1, "on": True}],
        "has_findings": rows is None and any(any(row["found"]) or row["status"] for row in shown),
        "origin": origin,
        "errors": errors,
        "latest": latest,
        "properties_version": _seen_properties(request) or standing.current[PROPERTIES].version,
        "saved": standing.current.get("transducers"),
        "specimen": versions.load_current(experiment, ()).specimen.written(),
        "fronts": fronts,
        "is_fit_current": fronts and standing.is_current(fronts),
        "others": others.distinct().only("name")[:MOST_OFFERED],
        "projects": Project.objects.permitted(user, "edit"),
        "can_edit": experiment.project.allows(user, "edit"),
    }
    return render(request, "transducers.html", context)


@require_POST
def start_like(request: HttpRequest, pk: int) -> HttpResponse:
    model, given = fetch(request, Experiment, pk), cleaned(NewExperimentForm(request.POST))
    project = fetch(request, Project, given["project"], "edit")
    started = geometry.start_like(model, project, given["name"], user_of(request))
    messages.success(request, f"This has the specimen and transducers of “{model}”. Add its files under Data.")
    return redirect(started)
