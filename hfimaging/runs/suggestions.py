"""The values that a run suggests as its experiment's properties."""

from dataclasses import dataclass

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.journal import changing
from hfimaging.runs.models import Run
from hfimaging.runs.results import offered_values
from inversion.experiment import SECTIONS

TITLES = {"delay": "Delay to the pulse’s peak"}
"""Titles that replace a property's own. A result may also quote the shorter delay to the onset."""


@dataclass(frozen=True)
class Suggestion:
    section: str
    key: str
    value: float
    """The value, in the unit that the key names."""
    title: str
    shown: str
    present: str


def suggestions(run: Run) -> list[Suggestion]:
    """Return the run's suggested values that differ from the current properties."""
    if run.state != Run.State.DONE:
        return []
    now, found = versions.load_current(run.experiment, ()).properties(), []
    for (section, key), value in offered_values(run).items():
        entry, old = next(each for each in SECTIONS[section].entries() if each.key == key), now[section].get(key)
        if value != old:
            present = "not set now" if old is None else f"now {entry.rounded(old)}"
            title = TITLES.get(entry.name, entry.title)
            found.append(Suggestion(section, key, value, title, entry.rounded(value), present))
    return found


def adopt_suggestions(run: Run, user: User) -> None:
    """State the run's values as the experiment's properties. They then stay, whatever becomes of the run."""
    with changing(run.experiment, user) as journal:
        journal.state(list(offered_values(run).items()) if run.state == Run.State.DONE else [])
