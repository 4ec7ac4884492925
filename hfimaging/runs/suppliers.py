"""Find the cautions that come with derived data. A doubt about a run follows its picks, values and events."""

from collections.abc import Iterator
from typing import Any

from hfimaging.archive.changes import flattened
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Experiment
from hfimaging.archive.sources import Sources
from hfimaging.archive.versions import record_of
from hfimaging.runs.derived import catalogue_source
from hfimaging.runs.models import Run
from hfimaging.runs.results import cautions_as_data, offered_values
from hfimaging.runs.standing import Standing, bears_on
from inversion.common.cautions import Caution
from inversion.methods.base import Method
from inversion.methods.catalogue import METHODS


def supplied_cautions(experiment: Experiment, method: Method[Any], settings: Any) -> list[Caution]:
    """Return the cautions that a run of this method would inherit with the present data."""
    return [
        caution
        for run, subjects in _suppliers(experiment, method, settings)
        for caution in cautions_as_data(run)
        if caution.subject in subjects and method.name not in (caution.method, run.method)
    ]


def _suppliers(experiment: Experiment, method: Method[Any], settings: Any) -> Iterator[tuple[Run, tuple[str, ...]]]:
    """Yield each run that supplies an input, with the subjects of the cautions that concern that input."""
    standing, read = Standing(experiment), method.reads(settings)
    if "picks" in read and standing.picks.automatic.any():
        yield from ((run, ("picks", "rig")) for run in standing.pickers()[:1])
    if "emissions" in read and isinstance(catalogue := catalogue_source(Sources(experiment), standing), Run):
        yield catalogue, ("events",)
    # Whether a run's value fills a blank or was adopted, it is that run's as long as the number is the same.
    values = flattened(record_of(standing.current[PROPERTIES]))
    unclaimed = {path for path in values if bears_on(method, path)}
    for run in (
        run for run in standing.runs if run.state == Run.State.DONE and METHODS[run.method].produces.fills_blanks
    ):
        if own := {path for path, value in offered_values(run).items() if path in unclaimed and values[path] == value}:
            unclaimed -= own
            yield run, ("rig",)
