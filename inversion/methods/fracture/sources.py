"""The choice between people's picks and automatic ones."""

from collections import Counter

import numpy as np

from inversion.common.ranges import in_ranges
from inversion.experiment import FRONTS, Experiment, Picks
from inversion.methods.autopick.pairs import FEWEST_PAIRS
from inversion.methods.fracture.settings import FractureSettings


class PickSources:
    """Decides which of the experiment's picks are fitted, and where new automatic picks may join them."""

    def __init__(self, experiment: Experiment, settings: FractureSettings, *, picks_again: bool) -> None:
        self._experiment, self._settings, stored = experiment, settings, experiment.picks or Picks.none()
        self.given = self._wanted(stored[~stored.automatic] if picks_again else stored)
        """The experiment's picks that are fitted. Its automatic ones are left out if they are picked again."""
        by_people, automatic = (Counter(front_keys(stored[rows])) for rows in (~stored.automatic, stored.automatic))
        # Many picks with no automatic ones beside them are people's own survey. Otherwise they are corrections.
        self._surveyed = {key for key, count in by_people.items() if count >= FEWEST_PAIRS and key not in automatic}
        self._taken = set(stored[~stored.automatic].keys())

    def _wanted(self, picks: Picks) -> Picks:
        picks = picks[in_ranges(picks.sequence, self._settings.sequences) & np.isin(picks.phase, self._settings.phases)]
        return picks[~self._experiment.is_rejected(picks)]

    def with_automatic(self, automatic: Picks) -> Picks:
        """Return the picks to fit. People's picks win, and a front with too few picks in a sequence is left out."""
        automatic = self._wanted(automatic)
        if self._taken:
            keys = zip(automatic.keys(), front_keys(automatic), strict=True)
            automatic = automatic[np.array([a not in self._taken and b not in self._surveyed for a, b in keys], bool)]
        return self.enough(Picks.joined([self.given, automatic]))

    def enough(self, picks: Picks) -> Picks:
        """Return the picks of the fronts that have enough of them in their sequence."""
        group = 2 * picks.sequence + (picks.front == FRONTS[1])
        return picks[np.bincount(group)[group] >= self._settings.min_picks]


def front_keys(picks: Picks) -> list[tuple[int, int]]:
    """Return the index of the front, and the sequence, of each pick."""
    return list(zip((picks.front == FRONTS[1]).astype(int).tolist(), picks.sequence.tolist(), strict=True))
