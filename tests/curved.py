"""Curved fractures given by plain formulas, their picks by brute force, and how far a result is from them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from inversion.experiment import Experiment, Picks, Sequences
from inversion.physics.medium import Medium
from inversion.synthetic import rig

NOTCH, VP, NOISE, INTERVAL = np.full(3, 0.125), 6000, 0.3e-6, 4.0
ROUND = np.linspace(0, 2 * np.pi, 720, endpoint=False)


def steady(progress, angles):
    return 0.02 + 0.07 * progress + 0 * angles


def three_lobes(progress, angles):
    return steady(progress, angles) * (1 + 0.12 * progress * np.cos(3 * angles + 1) + 0.04 * np.cos(5 * angles))


def saddle(x, y):
    return 1.5 * (x * x - y * y)


def fracture(radius=steady, height=lambda x, y: 0 * x, turn=(0, 0, 0)):
    """Return a function that gives the front's points as its progress runs from 0 to 1."""

    def points(progress):
        x, y = radius(progress, ROUND) * [np.cos(ROUND), np.sin(ROUND)]
        return NOTCH + Rotation.from_euler("xyz", turn, degrees=True).apply(np.c_[x, y, height(x, y)])

    return points


def picked(fronts, count=8, pairs=200, *, rock=(), sweep=0, uses=lambda source, receiver: True, seed=0, **specimen):
    """Return an experiment with picks of one front or a dictionary of them. Sequence k has the progress k / count."""
    experiment = Experiment().with_properties(
        {
            "specimen": {"size_mm": [250] * 3, "notch_mm": [125] * 3, **specimen},
            "rock": {"vp_m_s": VP, "vs_m_s": 3400, **dict(rock)},
            "acoustics": {"frequency_kHz": 750, "picking_error_us": 1e6 * NOISE, "delay_us": 0, "sweep_s": sweep},
        }
    )
    rng, transducers, medium = np.random.default_rng(seed), rig.transducers(np.full(3, 0.25)), Medium.stated(experiment)
    channels = np.indices((32, 32)).reshape(2, -1) + 1
    starts, ends = transducers.locate("source", channels[0]), transducers.locate("receiver", channels[1])
    rows = rng.permutation(np.flatnonzero((np.vecdot(starts - NOTCH, ends - NOTCH) > -0.002) & uses(starts, ends)))[
        :pairs
    ]
    (source, receiver), parts = channels[:, rows], []
    for name, front in (fronts if isinstance(fronts, dict) else {"fracture": fronts}).items():
        for sequence in range(1, count + 1):
            shots = range(32 if sweep else 1)
            rims = np.array([front((sequence + sweep / INTERVAL * shot / 32) / count) for shot in shots])
            rims = rims[source - 1] if sweep else rims
            times = (medium.times(starts[rows, None], rims) + medium.times(rims, ends[rows, None])).min(axis=1)
            labels = {
                key: np.full(len(rows), value)
                for key, value in {"sequence": sequence, "front": name, "phase": "PdP"}.items()
            }
            parts.append(Picks.by_people(source=source, receiver=receiver, time=rng.normal(times, NOISE), **labels))
    numbers = np.arange(1, count + 1)
    return replace(
        experiment, transducers=transducers, picks=Picks.joined(parts), sequences=Sequences(numbers, INTERVAL * numbers)
    )


def outline(tables, sequence, front="fracture"):
    rows = tables["outlines"]
    return rows[(rows.sequence == sequence) & (rows.front == front)]


def gaps(tables, sequence, truth, front="fracture"):
    """Return the distance from each point of a fitted outline to the true front's many points."""
    return KDTree(truth).query(outline(tables, sequence, front)[["x_m", "y_m", "z_m"]].to_numpy())[0]


def scored(tables, truth_of, front="fracture"):
    """Return the front's rows of the summary, with the true error of each. `truth_of` takes a sequence."""
    rows = tables["summary"].query("front == @front")
    return rows.assign(true_error_m=[gaps(tables, each, truth_of(each), front).mean() for each in rows.sequence])
