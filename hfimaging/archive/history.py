"""Find the journal entries that still apply, after undone uploads, restored versions and removals."""

from collections.abc import Sequence
from datetime import datetime

from hfimaging.archive.models import JournalEntry

Action = JournalEntry.Action


class History:
    """The history of one kind of data.

    Restoring a version sets aside all that has happened to the kind since that version was made. Removing the kind
    sets aside all that came before. Both apply to the results of runs too, which `covers` decides by their time.
    """

    def __init__(self, entries: Sequence[JournalEntry]) -> None:
        self._removed: datetime | None = None
        self.restorations: list[JournalEntry] = []
        """The entries that restored a version, newest first."""
        self.entries: list[JournalEntry] = []
        """The entries that gave or edited data and that still apply, oldest first."""
        for entry in reversed(entries):
            if not self.covers(entry.created) or self._is_withdrawn(entry):
                continue
            if entry.action == Action.REMOVE:
                self._removed = entry.created
                break
            (self.restorations if entry.action == Action.RESTORE else self.entries).append(entry)
        self.entries.reverse()

    def covers(self, moment: datetime) -> bool:
        """Return whether something that happened at this moment still affects the data."""
        return (self._removed is None or moment > self._removed) and not self._restorations_over(moment)

    def _restorations_over(self, moment: datetime) -> list[JournalEntry]:
        return [each for each in self.restorations if each.dataset and each.dataset.created < moment <= each.created]

    def _is_withdrawn(self, entry: JournalEntry) -> bool:
        if entry.withdrawn is None:
            return False
        return not any(each.revives_uploads for each in self._restorations_over(entry.withdrawn))
