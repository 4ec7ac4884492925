"""Values that a run offers as its experiment's properties."""

import math
from dataclasses import dataclass

from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of
from inversion.experiment import SECTIONS
from inversion.methods.catalogue import METHODS


@dataclass(frozen=True)
class Suggestion:
    section: str
    key: str
    value: float
    """In the key's unit."""
    title: str
    shown: str
    present: str


def suggestions(run: Run) -> list[Suggestion]:
    """Those that differ from the present properties."""
    if run.state != Run.State.DONE:
        return []
    result, now = result_of(run), versions.load_current(run.experiment, ()).properties()
    found = []
    for section, values in METHODS[run.method].suggest(result.experiment, result.tables).items():
        for entry in SECTIONS[section].entries():
            if math.isfinite(values.get(entry.name, math.nan)):
                value, old = float(f"{entry.write(values[entry.name]):.5g}"), now[section].get(entry.key)
                present = "not set now" if old is None else f"now {old:g}"
                if value != old:
                    found.append(
                        Suggestion(section, entry.key, value, entry.title, f"{value:g} {entry.symbol}", present)
                    )
    return found


@transaction.atomic
def adopt_suggestions(run: Run, user: User, *, only_missing: bool = False) -> None:
    versions.lock(run.experiment)
    data = versions.load_current(run.experiment, ())
    properties = data.properties()
    for each in suggestions(run):
        if not (only_missing and each.key in properties[each.section]):
            properties[each.section][each.key] = each.value
    versions.add_version(run.experiment, PROPERTIES, data.with_properties(properties), user)
