"""Noisy picks of fronts whose shapes are known."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from inversion.experiment import Experiment, Picks
from inversion.physics.front import PlanarFront
from inversion.physics.rays import Rays


def simulate_picks(
    experiment: Experiment, front: str, shapes: Mapping[int, PlanarFront], pairs: int, rng: np.random.Generator
) -> Picks:
    """Return picks of the fronts in `shapes`, by sequence, with the picking error as noise.

    A small front gets fewer.
    """
    transducers = experiment.transducers
    assert transducers is not None and experiment.acoustics.picking_error is not None
    sources = transducers[(transducers.role == "source") & (transducers.mode == "P")]
    receivers = transducers[transducers.role == "receiver"]
    i, j = (grid.ravel() for grid in np.indices((len(sources), len(receivers))))
    # Across the block, the direct wave hides the diffraction: people pick pairs that look at the front from one side.
    to_source, to_receiver = sources.position[i] - experiment.notch, receivers.position[j] - experiment.notch
    cosine = (
        np.sum(to_source * to_receiver, axis=1)
        / np.linalg.norm(to_source, axis=1)
        / np.linalg.norm(to_receiver, axis=1)
    )
    chosen = rng.permutation(np.flatnonzero(cosine > -0.1))[:pairs]

    parts = []
    for order, (sequence, shape) in enumerate(shapes.items()):
        these = chosen[: round(len(chosen) * min(0.25 + 0.16 * order, 1))]
        picks = Picks.by_people(
            sequence=np.full(len(these), sequence),
            source=sources.channel[i[these]],
            receiver=receivers.channel[j[these]],
            front=np.full(len(these), front),
            phase=np.where(receivers.mode[j[these]] == "S", "PdS", "PdP"),
            time=np.zeros(len(these)),
        )
        rays = Rays.of(picks, experiment)
        times, points = rays.arrivals(shape)[0] + (experiment.acoustics.delay or 0), rays.diffractors(shape)
        noise = rng.normal(0, experiment.acoustics.picking_error, len(these))
        within = ((points > experiment.bounds[0]) & (points < experiment.bounds[1])).all(axis=1)
        parts.append(replace(picks, time=np.round(times + noise, 10))[within])
    return Picks.joined(parts)
