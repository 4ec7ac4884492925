"""The transducers as a table that people edit, and a new experiment with another's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from django.conf import settings
from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import Project, User
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Experiment
from inversion.common.problems import InputError, Problem, abridged
from inversion.common.ranges import as_ranges
from inversion.formats.checks import check_experiment
from inversion.formats.files import File, Scratch
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.transducers import read_transducers

TABLE = "the table"


def parse_transducers(text: str) -> science.Transducers:
    """From text in the form of transducers.csv. Coordinates with no unit are in mm."""
    hinted = science.Experiment(options={"transducers": {"unit": "mm", "polarisation_unit": "deg"}})
    reading = Reading(hinted, scratch=Scratch(settings.SCRATCH_DIR))
    (location := reading.scratch.new_path()).write_bytes(text.encode(errors="replace"))
    try:
        found = read_transducers(Source(File(TABLE, location), reading, "transducers")).rows
    except Unreadable:
        found = None
    finally:
        reading.scratch.close()
    if found is None or reading.errors or reading.open_questions:
        vague = (
            Problem(f"{each.prompt} Write the numbers so that it is plain.", TABLE) for each in reading.open_questions
        )
        raise InputError(*abridged(reading.errors), *vague)
    return found


@transaction.atomic
def save_transducers(
    experiment: Experiment,
    user: User,
    rows: science.Transducers,
    off: Mapping[str, list[int]],
    seen: str | int | None = None,
) -> list[Problem]:
    """`off` has each role's channels that are switched off. Returns the warnings."""
    versions.expect(experiment, "transducers", seen)
    data = versions.load_current(experiment)
    switches = {f"{role}s_off": ", ".join(as_ranges(np.array(off.get(role, []), int))) for role in science.ROLES}
    # Positions come back rounded, and one that was not touched must not put every run out of date.
    is_same = data.transducers is not None and _are_alike(data.transducers, rows)
    is_switched = any(
        set(rows.channels(role)[data.is_off(role, rows.channels(role))].tolist()) != set(off.get(role, []))
        for role in science.ROLES
    )
    acoustics = data.acoustics.read(data.acoustics.written(), switches) if is_switched else data.acoustics
    data = replace(data, acoustics=acoustics, transducers=data.transducers if is_same else rows)
    problems = abridged(check_experiment(data))
    if errors := [Problem(each.message) for each in problems if each.severity == "error"]:
        raise InputError(*errors)
    for kind in ("transducers", PROPERTIES):
        versions.add_version(experiment, kind, data, user)
    return problems


def _are_alike(one: science.Transducers, other: science.Transducers) -> bool:
    return len(one) == len(other) and all(
        np.allclose(a, b, rtol=0, atol=1e-9, equal_nan=True) if a.dtype.kind == "f" else np.array_equal(a, b)
        for a, b in zip(one.columns().values(), other.columns().values(), strict=True)
    )


@transaction.atomic
def start_like(model: Experiment, project: Project, name: str, user: User) -> Experiment:
    """A new experiment with its block, notch and transducers, and nothing that was measured on it."""
    theirs = versions.load_current(model, ["transducers"])
    if theirs.transducers is None:
        raise InputError(Problem("That experiment has no transducers to start from."))
    experiment = Experiment.objects.create(project=project, name=name, created_by=user)
    data = science.Experiment(specimen=theirs.specimen, transducers=theirs.transducers)
    for kind in (PROPERTIES, "transducers"):
        versions.add_version(experiment, kind, data, user, quietly=True)
    experiment.log(user, f"started it with the geometry of “{model.name}”")
    return experiment
