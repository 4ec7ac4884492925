"""Picks that a run found, as a new version of its experiment's."""

from dataclasses import replace

import numpy as np

from hfimaging.archive import versions
from hfimaging.runs.models import Run
from hfimaging.runs.results import inputs_of
from hfimaging.runs.suggestions import adopt_suggestions
from inversion.common.ranges import in_ranges
from inversion.experiment import Picks

PICKED_FROM = ("transducers", "waveforms")


def publish_picks(run: Run, found: Picks) -> None:
    """They replace earlier automatic picks in the run's sequences, and never a person's. Call it in a transaction."""
    current, pinned = versions.lock(run.experiment), {each.sha256 for each in run.inputs.only("sha256")}
    if not len(found) or any(kind not in current or current[kind].sha256 not in pinned for kind in PICKED_FROM):
        return
    data, (seen, settings) = versions.load_current(run.experiment, ["picks"]), inputs_of(run)
    before = data.picks or Picks.none()
    # The run has left out the rejected ones. They stay, so that lifting a rejection brings them back.
    kept = before[~before.automatic | ~in_ranges(before.sequence, settings.sequences) | seen.is_rejected(before)]
    taken = set(kept.keys())
    picks = Picks.joined([kept, found[np.array([key not in taken for key in found.keys()])]])  # noqa: SIM118
    versions.add_version(run.experiment, "picks", replace(data, picks=picks[picks.order()]), run.created_by)
    # Picks that people add on the wiggles carry no delay of their own.
    adopt_suggestions(run, run.created_by, only_missing=True)
