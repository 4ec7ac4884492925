"""Synthetic recordings of a growing fracture, and how far a result is from it."""

from dataclasses import replace

import numpy as np

from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.tables import front_of
from inversion.synthetic.waveforms import Rig
from tests.samples import recorded_experiment, rim, simulate

INTACT = 3
FAULTY = Rig(
    noise=0.0002,
    quality=1.5,
    delays=0.15e-6,
    jitter=40e-9,
    reversed_receivers=(11,),
    velocity_drift=-0.004,
    coupling_drift=0.3,
    amplification=3,
    dead_receivers=(3, 20),
    gain_jitter=0.05,
    seed=1,
)


def growing(count=10, dip=0, stretch=0, offset=0.002, lag=0, smallest=0.03, largest=0.09):
    """Each sequence's fronts. `lag` is a share of the radius."""
    truths = [{}] * INTACT
    for progress in np.linspace(0, 1, count):
        size, place = (
            np.log(smallest + (largest - smallest) * progress),
            [0.125 + offset, 0.125 - min(offset, 0.01) * progress, 0.127],
        )
        sizes = {"fracture": size} | ({"fluid": size + np.log(1 - lag)} if lag else {})
        truths.append(
            {
                name: np.array([each + stretch, each - stretch, *place, 0.5, np.radians(dip), 1.9])
                for name, each in sizes.items()
            }
        )
    return truths


def recording(truths, frequency, rig):
    experiment = recorded_experiment(frequency)
    return replace(experiment, waveforms=simulate(experiment, truths, rig))


def with_vp(experiment, vp):
    return replace(experiment, rock=experiment.rock.model_copy(update={"vp": vp}))


def stated_errors(tables, front="fracture"):
    return tables["summary"].query("front == @front").set_index("sequence").front_error_m.to_dict()


def distance(shape, truth):
    return np.linalg.norm(rim(shape, 36)[:, None] - rim(truth, 2000), axis=2).min(axis=1).mean()


def errors(tables, truths, front="fracture"):
    """By sequence. A front that does not exist is infinitely wrong."""
    rows = most_probable(tables["fronts"]).to_dict("records") if len(tables["fronts"]) else []
    return {
        row["sequence"]: distance(front_of(row).parameters, truths[row["sequence"] - 1][front])
        if front in truths[row["sequence"] - 1]
        else np.inf
        for row in rows
        if row["front"] == front
    }
