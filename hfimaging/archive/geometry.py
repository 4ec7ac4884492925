"""Save the table of transducers that people edit, and copy the geometry to a new experiment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from django.conf import settings
from django.db import transaction

import inversion.experiment as science
from hfimaging.accounts.models import Project, User
from hfimaging.archive import contents, versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Experiment
from hfimaging.archive.statements import statement_of
from inversion.common.problems import InputError, Problem, abridged
from inversion.common.ranges import as_ranges
from inversion.formats.checks import check_experiment
from inversion.formats.files import File, Scratch
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.transducers import read_transducers

TABLE = "the table"
DIGITS = 6
"""The page shows positions to the micrometre."""


def parse_transducers(text: str) -> science.Transducers:
    """Read text in the format of transducers.csv. Coordinates without a unit are in mm."""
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
            Problem(f"{each.prompt} Write the numbers so that they can be read in only one way.", TABLE)
            for each in reading.open_questions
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
    seen_properties: int | None = None,
) -> list[Problem]:
    """Save the table, and return the warnings. `off` lists the switched-off channels of each role.

    The switches are stored as properties. If the user saw an older version of the properties, only the switches that
    the user changed are applied.
    """
    versions.expect(experiment, "transducers", seen)
    data = before = versions.load_current(experiment)
    if shown := experiment.datasets.filter(kind=PROPERTIES, version=seen_properties or 0).first():
        off = _merged_switches(rows, off, versions.load(experiment, [shown]), data)
    switches = {f"{role}s_off": ", ".join(as_ranges(np.array(off.get(role, []), int))) for role in science.ROLES}
    is_switched = any(_switched_off(data, rows, role) != set(off.get(role, [])) for role in science.ROLES)
    acoustics = data.acoustics.read(data.acoustics.written(), switches) if is_switched else data.acoustics
    data = replace(data, acoustics=acoustics, transducers=_unrounded(rows, data.transducers or rows))
    problems = abridged(check_experiment(data))
    if errors := [Problem(each.message) for each in problems if each.severity == "error"]:
        raise InputError(*errors)
    with changing(experiment, user) as journal:
        if contents.encode("transducers", data) != contents.encode("transducers", before):
            journal.give("transducers", data)
        journal.state(statement_of(before, data))
    return problems


def _switched_off(data: science.Experiment, rows: science.Transducers, role: str) -> set[int]:
    return set(rows.channels(role)[data.is_off(role, rows.channels(role))].tolist())


def _merged_switches(
    rows: science.Transducers, off: Mapping[str, list[int]], seen: science.Experiment, present: science.Experiment
) -> dict[str, list[int]]:
    merged = {}
    for role in science.ROLES:
        mine, shown = set(off.get(role, [])), _switched_off(seen, rows, role)
        merged[role] = sorted((_switched_off(present, rows, role) - (shown - mine)) | (mine - shown))
    return merged


def _unrounded(rows: science.Transducers, stored: science.Transducers) -> science.Transducers:
    """Return the rows with the stored numbers wherever the page only rounded them.

    Saving an unchanged table then makes no run out of date.
    """
    row_of = {key: row for row, key in enumerate(zip(stored.role.tolist(), stored.channel.tolist(), strict=True))}
    same = [row_of.get(key, 0) for key in zip(rows.role.tolist(), rows.channel.tolist(), strict=True)]
    exact: dict[str, Any] = {}
    for name in ("position", "polarisation"):
        new, old = getattr(rows, name), getattr(stored, name)[same]
        exact[name] = np.where(np.isclose(new, old, rtol=0, atol=0.51 / 10**DIGITS, equal_nan=True), old, new)
    return replace(rows, **exact)


@transaction.atomic
def start_like(model: Experiment, project: Project, name: str, user: User) -> Experiment:
    """Return a new experiment with the model's specimen, notch and transducers, and none of its measurements."""
    theirs = versions.load_current(model, ["transducers"])
    if theirs.transducers is None:
        raise InputError(Problem("That experiment has no transducers to start from."))
    experiment = Experiment.objects.create(project=project, name=name, created_by=user)
    data = science.Experiment(specimen=theirs.specimen, transducers=theirs.transducers)
    with changing(experiment, user, quietly=True) as journal:
        journal.state(statement_of(science.Experiment(), data))
        journal.give("transducers", data)
    experiment.log(user, f"started it with the geometry of “{model.name}”")
    return experiment
