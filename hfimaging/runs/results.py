"""Reading a run back."""

import threading
from datetime import datetime
from functools import lru_cache
from typing import Any

import inversion.experiment as science
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.models import Dataset
from hfimaging.archive.packing import unpack_tables
from hfimaging.figures.page import Result
from hfimaging.runs.models import Run
from inversion.methods.catalogue import METHODS

_loading = threading.Lock()


def inputs_of(run: Run) -> tuple[science.Experiment, Any]:
    """The experiment and the settings as the run pinned them."""
    return versions.load(run.experiment, run.inputs.defer("content")), METHODS[run.method].settings.read(run.settings)


def result_of(run: Run) -> Result:
    # A page asks for all its panels at once; one of them unpacks the tables and the rest wait for it.
    with _loading:
        return _result(run, run.finished)


@lru_cache(maxsize=10)
def _result(run: Run, finished: datetime | None) -> Result:
    tables = {stored.name: unpack_tables(stored.content)[stored.name] for stored in run.tables.all()}
    return Result(*inputs_of(run), tables)


def changed_inputs(run: Run, current: dict[str, Dataset]) -> list[Dataset]:
    """The current versions that the run would read now and did not then. A list prefetches `pinned`."""
    pinned = {each.sha256 for each in getattr(run, "pinned", None) or run.inputs.only("sha256")}
    kinds = (PROPERTIES, *METHODS[run.method].inputs)
    return [dataset for kind, dataset in current.items() if kind in kinds and dataset.sha256 not in pinned]
