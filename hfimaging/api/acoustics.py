"""API routes for an experiment's current transducers, picks, rejections and traces, in SI units."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from django.http import Http404, HttpRequest, HttpResponse
from ninja import Field, Router, Schema
from pydantic import FiniteFloat

import inversion.experiment as science
from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.api.common import Key, Name, Strict, as_columns
from hfimaging.api.experiments import ExperimentInFull, get_experiment
from hfimaging.archive import geometry, versions
from hfimaging.archive.models import Experiment
from hfimaging.archive.pick_edits import Edit, save_edits
from hfimaging.archive.rejecting import rejections_of, revise_rejections
from hfimaging.runs.channel_report import channel_report
from hfimaging.runs.standing import Standing
from inversion.common.problems import InputError, Problem
from inversion.common.ranges import check_ranges, in_ranges
from inversion.formats import limits, writers
from inversion.methods.autopick.picker import PICK_UNITS

router = Router(tags=["acoustics"])

Channel = Annotated[int, Field(ge=1, le=limits.CHANNELS)]
Sequence = Annotated[int, Field(ge=1, le=limits.SEQUENCES)]
Front = Literal["fracture", "fluid"]
Columns = dict[str, list[Any]]
MOST_SAMPLES = 5_000_000


class TransducerIn(Strict):
    role: Literal["source", "receiver"]
    channel: Channel
    x_m: FiniteFloat
    y_m: FiniteFloat
    z_m: FiniteFloat
    mode: Literal["P", "S"] = "P"
    polarisation_rad: FiniteFloat | None = None
    on: bool = True


class TransducersIn(Strict):
    version: int | None = Field(None, description="The version you edited. If it is old, nothing is saved.")
    transducers: list[TransducerIn] = Field(min_length=1, max_length=2 * limits.CHANNELS)


class PickEdit(Strict):
    sequence: Sequence
    source: Channel
    receiver: Channel
    front: Front = "fracture"
    phase: science.Phase = "PdP"
    was_s: FiniteFloat | None = Field(None, description="The time that you last saw, or null if there was no pick.")
    time_s: FiniteFloat | None = Field(description="The new time. Null deletes the pick and rejects it.")


class PickEdits(Strict):
    edits: list[PickEdit] = Field(min_length=1)
    keep: Literal["mine", "theirs"] | None = Field(None, description="Whose edit to keep if two edits conflict.")


class RejectionIn(Strict):
    """A rule that rejects picks. A field that is null matches any value."""

    source: Channel | None = None
    receiver: Channel | None = None
    first: Sequence | None = None
    last: Sequence | None = None
    front: Front | None = None
    phase: science.Phase | None = None

    def rule(self) -> science.Rejection:
        return science.Rejection(**self.model_dump(exclude_none=True))


class RejectionOut(RejectionIn):
    picks: int = Field(description="The number of picks that the rule rejects.")


class Revision(Strict):
    add: list[RejectionIn] = []
    lift: list[RejectionIn] = []


class TracesOut(Schema):
    sequence: list[int]
    start_s: list[float]
    step_s: list[float]
    volts: list[list[float | None]] = Field(description="One trace for each sequence.")


class NewExperiment(Strict):
    name: Name = Field(max_length=200)
    like: Key = Field(description="The experiment from which to copy the specimen, notch and transducers.")


@router.post("/projects/{int:project}/experiments", response=ExperimentInFull)
def make_experiment(request: HttpRequest, project: int, given: NewExperiment) -> dict[str, Any]:
    """Create an experiment with the geometry of another experiment."""
    home, model = fetch(request, Project, project, "edit"), fetch(request, Experiment, given.like)
    return get_experiment(request, geometry.start_like(model, home, given.name, user_of(request)).pk)


@router.get("/experiments/{int:experiment}/transducers", response=Columns)
def get_transducers(request: HttpRequest, experiment: int) -> HttpResponse:
    """Return the transducers as one list for each column: positions, switches, calibration and residuals."""
    found = fetch(request, Experiment, experiment)
    return as_columns(channel_report(found, Standing(found).result("fronts")))


@router.put("/experiments/{int:experiment}/transducers", response=Columns)
def put_transducers(request: HttpRequest, experiment: int, given: TransducersIn) -> HttpResponse:
    """Replace the whole table of transducers."""
    found, names = fetch(request, Experiment, experiment, "edit"), list(TransducerIn.model_fields)[:-1]
    columns = [["" if (cell := getattr(each, name)) is None else cell for each in given.transducers] for name in names]
    rows = geometry.parse_transducers(writers.csv_text(",".join(names), columns))
    off = {
        role: [each.channel for each in given.transducers if each.role == role and not each.on]
        for role in science.ROLES
    }
    geometry.save_transducers(found, user_of(request), rows, off, given.version)
    return get_transducers(request, experiment)


@router.get("/experiments/{int:experiment}/picks", response=Columns)
def get_picks(request: HttpRequest, experiment: int) -> HttpResponse:
    """Return the picks as one list for each column. `rejected` marks the picks that no fit uses."""
    data = versions.load_current(fetch(request, Experiment, experiment), ["picks", "rejections"])
    picks = data.picks or science.Picks.none()
    columns = {PICK_UNITS.get(name, name): column for name, column in picks.columns().items()}
    return as_columns(pd.DataFrame(columns | {"rejected": data.is_rejected(picks)}))


@router.patch("/experiments/{int:experiment}/picks", response=Columns)
def edit_picks(request: HttpRequest, experiment: int, given: PickEdits) -> HttpResponse:
    """Add, move or delete picks, as the viewer does."""
    edits = [
        Edit((each.sequence, each.source, each.receiver, each.front, each.phase), each.was_s, each.time_s)
        for each in given.edits
    ]
    save_edits(fetch(request, Experiment, experiment, "edit"), user_of(request), edits, given.keep)
    return get_picks(request, experiment)


@router.get("/experiments/{int:experiment}/rejections", response=list[RejectionOut])
def list_rejections(request: HttpRequest, experiment: int) -> list[dict[str, Any]]:
    """List the rejection rules. A rule rejects every pick that matches all its fields."""
    return [
        {name: value or None for name, value in rule._asdict().items()} | {"picks": count}
        for rule, count in rejections_of(fetch(request, Experiment, experiment))
    ]


@router.patch("/experiments/{int:experiment}/rejections", response=list[RejectionOut])
def edit_rejections(request: HttpRequest, experiment: int, given: Revision) -> list[dict[str, Any]]:
    """Add rejection rules, or lift (remove) them."""
    add, lift = ([each.rule() for each in rules] for rules in (given.add, given.lift))
    revise_rejections(fetch(request, Experiment, experiment, "edit"), user_of(request), add=add, lift=lift)
    return list_rejections(request, experiment)


@router.get("/experiments/{int:experiment}/traces", response=TracesOut)
def get_traces(request: HttpRequest, experiment: int, source: int, receiver: int, sequences: str = "") -> HttpResponse:
    """Return the recorded traces of one source and receiver. Write `sequences` like 22-40, 50."""
    waveforms = versions.load_current(fetch(request, Experiment, experiment), ["waveforms"]).waveforms
    if waveforms is None:
        raise Http404("The experiment has no waveforms.")
    layout = waveforms.layout
    if not (0 < source <= layout.sources and 0 < receiver <= layout.receivers):
        raise InputError(Problem(f"Choose among {layout.sources} sources and {layout.receivers} receivers, from 1."))
    try:
        rows = np.flatnonzero(in_ranges(np.arange(1, layout.sequences + 1), check_ranges(sequences)))
    except ValueError as error:
        raise InputError(Problem(f"sequences: {error}")) from None
    if len(rows) * layout.samples > MOST_SAMPLES:
        raise InputError(Problem(f"That is over {MOST_SAMPLES:,} samples. Ask for fewer sequences at a time."))
    pair = range(source - 1, source), range(receiver - 1, receiver)
    volts = [waveforms.volts(waveforms.block(range(row, row + 1), *pair)).ravel().tolist() for row in rows.tolist()]
    clocks = {"sequence": rows + 1, "start_s": layout.start[rows], "step_s": layout.step[rows]}
    return as_columns(pd.DataFrame(clocks | {"volts": pd.Series(volts, dtype=object)}))
