"""The two functions that take a notebook from an experiment's folder to result tables."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from inversion.common.problems import InputError, InputWarning, Problem, abridged
from inversion.experiment import RECORDS, Experiment
from inversion.formats.files import File, list_files
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.methods.base import Tables
from inversion.methods.catalogue import SETTINGS, method_named, with_results


def read_folder(folder: str | Path, only: Collection[str] = RECORDS) -> Experiment:
    """Return the experiment in a folder, or in a zip of one. `only` names the kinds of record to read.

    Raise an InputError that lists every problem found. Give an InputWarning for each doubt about the files.
    """
    folder = Path(folder).expanduser()
    return read_experiment(list_files(folder), folder.resolve().stem, only)


def read_experiment(files: list[File], name: str, only: Collection[str] = RECORDS) -> Experiment:
    """Return the experiment in these files, as `read_folder` does. It gets this name unless the files give one."""
    read_files(files, reading := Reading(), SETTINGS, only)
    questions = [Problem(f"{each.prompt} {each.cure}", each.file) for each in reading.open_questions]
    for problem in abridged(reading.problems):
        if problem.severity == "warning":
            warnings.warn(str(problem), InputWarning, stacklevel=3)
    if reading.errors or questions:
        raise InputError(*abridged(reading.errors), *questions)
    return replace(reading.experiment, name=reading.experiment.name or name)


def analyze(experiment: Experiment, method: str, /, **settings: Any) -> Tables:
    """Run a method and return its tables by name. Settings are written as for `--set`: `z_std_mm=6`."""
    chosen = method_named(method)
    configured = chosen.configure(experiment, settings)
    return chosen.run(with_results(experiment, chosen, configured), configured)
