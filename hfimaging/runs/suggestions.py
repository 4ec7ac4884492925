"""Values that a run offers as its experiment's properties."""

from dataclasses import dataclass

from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.runs.models import Run
from hfimaging.runs.results import offered_values
from inversion.experiment import SECTIONS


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
    now, found = versions.load_current(run.experiment, ()).properties(), []
    for (section, key), value in offered_values(run).items():
        entry, old = next(each for each in SECTIONS[section].entries() if each.key == key), now[section].get(key)
        if value != old:
            present = "not set now" if old is None else f"now {old:g}"
            found.append(Suggestion(section, key, value, entry.title, entry.shown(value), present))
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
