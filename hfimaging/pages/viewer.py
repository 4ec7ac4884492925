"""The waveform viewer: its page, and the data that its script draws."""

import json
import struct
from collections import Counter
from typing import Any

import numpy as np
from django import forms
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.models import Experiment
from hfimaging.figures.plotting import plain
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from inversion.methods.fronts.best_fronts import predicted_arrivals
from inversion.signals import survey
from inversion.signals.display import differenced, extremes, thinned
from inversion.signals.gather import Gather, pair_gather, time_span

READ = ("transducers", "sequences", "picks", "rejections", "waveforms")
MOST_SAMPLES = 4_000_000


class TraceQuery(forms.Form):
    """A request for the traces of one pair. Times are in µs and frequencies in kHz."""

    source = forms.IntegerField(min_value=1)
    receiver = forms.IntegerField(min_value=1)
    view = forms.ChoiceField(choices=[(view, view) for view in ("raw", "reference", "previous", "envelope")])
    reference = forms.IntegerField(min_value=1)
    low = forms.FloatField(min_value=0, max_value=1e6, required=False)
    high = forms.FloatField(min_value=0, max_value=1e6, required=False)
    begin = forms.FloatField(min_value=-1e9, max_value=1e9)
    end = forms.FloatField(min_value=-1e9, max_value=1e9)
    columns = forms.IntegerField(min_value=16, max_value=8000)
    run = forms.IntegerField(min_value=1, max_value=2**31, required=False)


def _recorded(request: HttpRequest, pk: int) -> tuple[Experiment, science.Experiment, science.Waveforms]:
    experiment = fetch(request, Experiment, pk)
    data = versions.load_current(experiment, READ)
    if data.waveforms is None:
        raise Http404
    return experiment, data, data.waveforms


def _runs_with_fronts(experiment: Experiment) -> Any:
    return experiment.runs.filter(trashed=None, state=Run.State.DONE, tables__name="fronts", tables__rows__gt=0)


def viewer(request: HttpRequest, pk: int) -> HttpResponse:
    experiment, data, waveforms = _recorded(request, pk)
    layout, frequency = waveforms.layout, survey.source_frequency(data)
    can_pick = experiment.project.allows(user_of(request), "edit") and data.transducers is not None
    # Differences need a second sequence, and a band is for pulses whose paths are known.
    opens_raw = layout.sequences == 1 or data.transducers is None
    recording = versions.current_versions(experiment)["waveforms"].sha256
    # Unsaved picks wait in the browser, and must not come back on waveforms that have replaced the first ones.
    is_first = experiment.datasets.filter(kind="waveforms", version=1, sha256=recording).exists()
    draft_ending = "" if is_first else f"-{recording}"
    setup = {
        "sequences": layout.sequences,
        "sources": layout.sources,
        "receivers": layout.receivers,
        "span": [1e6 * time for time in time_span(waveforms)],
        "period": 1e6 / frequency,
        "times": data.times_of(range(1, layout.sequences + 1)),
        "canPick": can_pick,
        "recording": recording,
        "draft": f"hfimaging-picks-{user_of(request).pk}-{pk}-{experiment.created.timestamp()}{draft_ending}",
        "urls": {
            name: reverse(route, args=[pk])
            for name, route in (("survey", "viewer-survey"), ("traces", "viewer-traces"), ("save", "save-picks"))
        },
    }
    context = {
        "experiment": experiment,
        "setup": plain(setup),
        "layout": layout,
        "band": [float(f"{1e-3 * frequency * share:.2g}") for share in (0.3, 2) if not opens_raw],
        "opens_raw": opens_raw,
        "runs": _runs_with_fronts(experiment),
        "phases": science.PHASES,
        "can_pick": can_pick,
    }
    return render(request, "viewer.html", context)


def pairs(request: HttpRequest, pk: int) -> JsonResponse:
    experiment, data, _ = _recorded(request, pk)
    found = inspected(experiment).survey
    picks = data.picks or science.Picks.none()
    picks = picks[~data.is_rejected(picks)]
    counts = Counter(zip(picks.source.tolist(), picks.receiver.tolist(), strict=True))
    answer = {
        "change": np.where(found.silent, np.nan, found.change).round(4),
        "deadSources": np.flatnonzero(found.dead_sources) + 1,
        "deadReceivers": np.flatnonzero(found.dead_receivers) + 1,
        "picks": {f"{source},{receiver}": count for (source, receiver), count in counts.items()},
    }
    return JsonResponse(plain(answer))


def traces(request: HttpRequest, pk: int) -> HttpResponse:
    """Answer with the length of a JSON header, then the header, and then 16-bit samples [sequence, column]."""
    experiment, data, waveforms = _recorded(request, pk)
    form, layout = TraceQuery(request.GET), waveforms.layout
    asked = form.cleaned_data if form.is_valid() else None
    if (
        not asked
        or asked["source"] > layout.sources
        or asked["receiver"] > layout.receivers
        or asked["begin"] >= asked["end"]
    ):
        return JsonResponse({"detail": "There is no such view of the recording."}, status=422)
    source, receiver = asked["source"], asked["receiver"]
    gather, rig = _shown(experiment, data, waveforms, asked), inspected(experiment).calibration
    pair_delay = float(rig.pair_delays[source - 1, receiver - 1])
    peak = float(np.abs(gather.traces).max()) or 1.0
    run = _runs_with_fronts(experiment).filter(number=asked["run"]).first() if asked["run"] else None
    result = run and result_of(run)
    path = survey.paths(data)[source - 1, receiver - 1]
    direct = {name: float(rig.medium.times(0 * path, path, name == "S")) for name in "PS"}
    brightest = 1 if layout.sequences == 1 else 0.95 if asked["view"] == "envelope" else 0.985
    header = {
        "start": 1e6 * gather.start,
        "step": 1e6 * gather.step,
        "columns": gather.traces.shape[1],
        "volts": peak / 32767,
        # This is the amplitude of the brightest colour before any gain. The direct wave may exceed it.
        "typical": float(np.quantile(np.abs(gather.traces[:, :: min(layout.sequences, 3)]), brightest)) / peak * 32767
        or 1,
        "distance": plain(1e3 * np.linalg.norm(path)),
        "direct": plain({name: 1e6 * (pair_delay + time) for name, time in direct.items() if time >= 0}),
        **_picks_of(data, source, receiver),
        "isOff": not survey.switched_on(data)[source - 1, receiver - 1],
        "predicted": predicted_arrivals(result.experiment, result.tables, source, receiver, pair_delay - rig.delay)
        if result
        else [],
    }
    text = json.dumps(header).encode()
    text += b" " * (len(text) % 2)
    samples = np.rint(gather.traces * (32767 / peak)).astype("<i2")
    return HttpResponse(
        struct.pack("<I", len(text)) + text + samples.tobytes(), content_type="application/octet-stream"
    )


def _shown(
    experiment: Experiment, data: science.Experiment, waveforms: science.Waveforms, asked: dict[str, Any]
) -> Gather:
    source, receiver, layout = asked["source"], asked["receiver"], waveforms.layout
    reference, window = min(asked["reference"], layout.sequences), (1e-6 * asked["begin"], 1e-6 * asked["end"])
    if layout.sequences == 1 and asked["view"] == "raw" and not (asked["low"] or asked["high"]):
        recorded = Gather(np.nan_to_num(waveforms.pair(source, receiver)), layout.start[0], layout.step[0])
        return extremes(recorded, window, asked["columns"])
    if asked["view"] == "envelope" and (envelopes := inspected(experiment).envelopes):
        gather = envelopes.gather(source, receiver, reference)
    else:
        gather = differenced(
            pair_gather(waveforms, source, receiver),
            asked["view"],
            reference - 1,
            (1e3 * (asked["low"] or 0), 1e3 * (asked["high"] or 0)),
            survey.earliest_arrivals(data)[source - 1, receiver - 1],
        )
    columns = max(min(asked["columns"], MOST_SAMPLES // 4 // layout.sequences), 1)
    return thinned(gather, window, columns, data.acoustics.frequency or 0.02 / float(layout.step[0]))


def _picks_of(data: science.Experiment, source: int, receiver: int) -> dict[str, list[dict[str, Any]]]:
    """Return a pair's picks and rejected picks. Times are exact seconds, so that an edit can say what it replaces."""
    picks, names = data.picks or science.Picks.none(), ("sequence", "front", "phase", "time", "automatic")
    picks = picks[(picks.source == source) & (picks.receiver == receiver)]
    found: dict[str, list[dict[str, Any]]] = {"picks": [], "rejected": []}
    for is_out, *row in zip(data.is_rejected(picks), *(getattr(picks, name).tolist() for name in names), strict=True):
        found["rejected" if is_out else "picks"].append(dict(zip(names, row, strict=True)))
    return found
