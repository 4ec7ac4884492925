"""Describe what an upload would change in its experiment, and what a person should check first."""

from contextlib import suppress
from dataclasses import replace

import inversion.experiment as science
from hfimaging.accounts.models import Change
from hfimaging.archive import contents, versions
from hfimaging.archive.changes import changes_of
from hfimaging.archive.models import Experiment, Upload
from hfimaging.archive.pick_layers import is_among
from hfimaging.archive.sources import Sources
from hfimaging.archive.statements import Statement, stated_values, statement_of, values_of, with_values
from inversion.common.problems import InputError, Problem, quoted
from inversion.formats.checks import check_experiment
from inversion.formats.reading import Reading

IMPORTED_BEFORE = "The same files were imported before"


def statement_in(upload: Upload, reading: Reading, before: science.Experiment) -> Statement:
    """Return the properties that the files gave. Files that are read again can only add a time zero that is missing."""
    if upload.only:
        return statement_of(before, replace(before, started=before.started or reading.experiment.started))
    named = reading.stated | ({("started",)} if "started" in reading.changed else set())
    return statement_of(before, reading.experiment, named)


def changes_by(upload: Upload, kinds: list[str], reading: Reading, before: science.Experiment) -> list[Change]:
    """Return the changes that the upload would make.

    Properties are compared with those that the page shows, which include the values that runs have filled in.
    """
    if upload.experiment is None:
        return []
    shown = versions.load_current(upload.experiment, ())
    values = stated_values([list(values_of(shown).items()), statement_in(upload, reading, before)])
    proposed = reading.experiment
    with suppress(InputError):
        proposed = with_values(shown, values)
    records = [kind for kind in kinds if kind != contents.PROPERTIES]
    return changes_of([contents.PROPERTIES], shown, proposed) + changes_of(records, before, reading.experiment)


def warnings_about(upload: Upload, reading: Reading) -> list[Problem]:
    """Return warnings that come from comparing the upload with the project's other data."""
    messages = []
    if upload.experiment is None and (twin := _experiment_with_same_files(upload)):
        messages.append(
            f"{IMPORTED_BEFORE}, as {quoted(twin.name)} on {twin.created:%Y-%m-%d}. "
            "If this copy is a mistake, move it to the trash."
        )
    if upload.experiment and "picks" in reading.changed and reading.experiment.picks:
        edited = is_among(reading.experiment.picks, Sources(upload.experiment).picks().placed).sum()
        if edited:
            messages.append(
                f"People have already placed {edited:,} of these picks in the viewer, and their times stay. "
                "To use the file’s times alone, remove the picks under “Versions and downloads”, and upload it again."
            )
    return [Problem(message, severity="warning") for message in messages]


def _experiment_with_same_files(upload: Upload) -> Experiment | None:
    checksums = set(upload.originals.values_list("sha256", flat=True))
    largest = upload.originals.order_by("-size").first()
    imported = upload.project.uploads.kept().filter(state=Upload.State.IMPORTED).select_related("experiment")
    for earlier in imported.filter(originals__sha256=largest.sha256 if largest else "").distinct():
        if set(earlier.originals.values_list("sha256", flat=True)) == checksums:
            return earlier.experiment
    return None


def is_risky(changes: list[Change], reading: Reading, before: science.Experiment) -> bool:
    """Return whether the upload replaces anything, or causes a warning that the experiment did not have."""
    known = {problem.message for problem in check_experiment(before)}
    is_doubtful = any(problem.message not in known for problem in reading.problems)
    return any(each["old"] for each in changes) or (bool(changes) and is_doubtful)
