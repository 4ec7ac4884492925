"""Picks that a run found, as a new version of its experiment's."""

from dataclasses import replace

import numpy as np

from hfimaging.archive import versions
from hfimaging.runs.models import Run
from hfimaging.runs.results import changed_inputs, inputs_of
from hfimaging.runs.suggestions import adopt_suggestions
from inversion.common.ranges import in_ranges
from inversion.experiment import Picks


def publish_picks(run: Run, found: Picks) -> None:
    """They replace earlier automatic picks in the run's sequences, and never a person's. Call it in a transaction."""
    current = versions.lock(run.experiment)
    if not len(found) or any(each.kind in ("transducers", "waveforms") for each in changed_inputs(run, current)):
        return
    data = versions.load_current(run.experiment, ["picks"])
    before = Picks.none() if data.picks is None else data.picks
    kept = before[~before.automatic | ~in_ranges(before.sequence, inputs_of(run)[1].sequences)]
    taken = set(kept.keys())
    picks = Picks.joined([kept, found[np.array([key not in taken for key in found.keys()])]])  # noqa: SIM118
    versions.add_version(run.experiment, "picks", replace(data, picks=picks[picks.order()]), run.created_by)
    # Picks that people add on the wiggles carry no delay of their own.
    adopt_suggestions(run, run.created_by, only_missing=True)
