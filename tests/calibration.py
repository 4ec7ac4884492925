"""Whether the stated uncertainty is true, on sequences simulated from the prior itself."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from inversion.methods.fronts.averaging import average_block
from inversion.methods.fronts.fit import fit_front
from inversion.methods.fronts.intervals import interval_columns
from inversion.methods.fronts.sampling import sample
from inversion.methods.fronts.settings import FrontsSettings
from inversion.methods.fronts.twins import twin_parameters
from inversion.physics.front import PlanarFront
from inversion.physics.rays import Rays
from inversion.synthetic import rig
from tests.samples import BLOCK, VP, VS, brute_force_times

MODELS = ("M1", "M2", "M3", "M4")
# The default prior on size spans 1 mm to 3 m, and most of its fronts would not fit in a block.
SETTINGS = FrontsSettings.read({"size_ln_std": 0.25, "xy_std_mm": 8})


@dataclass
class Calibration:
    coverage: pd.DataFrame
    """Of the true model's 90 % intervals: a row a way of finding them, a column a parameter."""
    chosen: dict
    """By way: counts of [true model, most probable model]."""


def in_band(block, truth):
    """The share of directions in which the true front passes between the band's edges."""
    reach = []
    for side in ("inner", "outer"):
        local = (np.column_stack([block[f"{side}_{axis}_m"] for axis in "xyz"]) - truth[2:5]) @ PlanarFront(truth).axes
        reach.append(np.linalg.norm(local[:, :2] / np.exp(truth[:2]), axis=1))
    return np.mean((reach[0] < 1) & (reach[1] > 1))


def in_intervals(columns, truth, model):
    """Whether the result's own intervals hold the true semi-axes and angles, as a geologist would give them."""
    axes = Rotation.from_euler("ZXZ", truth[[7, 6, 5]]).as_matrix()
    normal = axes[:, 2] * np.sign(axes[2, 2])
    true = {}
    if model.is_tilted:
        true |= {"true_dip": np.arccos(normal[2]), "dip_direction": np.arctan2(normal[0], normal[1])}
    if "precession" in model.parameters:
        levelled = Rotation.align_vectors([0, 0, 1], normal)[0].apply(axes[:, truth[:2].argmax()])
        sizes = {"major": np.exp(truth[:2].max()), "minor": np.exp(truth[:2].min())}
        true |= sizes | {"major_angle": np.arctan2(levelled[1], levelled[0])}
    held = {}
    for name, value in true.items():
        low, high = (columns[f"{name}_{end}_{'m' if name in ('major', 'minor') else 'rad'}"] for end in ("low", "high"))
        held[name] = (value - low) % {"dip_direction": 2 * np.pi, "major_angle": np.pi}.get(name, 1e9) < high - low
    return held


def calibrate(count, seed, sampled):
    rng, assumptions, positions = (
        np.random.default_rng(seed),
        SETTINGS.assumptions(BLOCK / 2),
        rig.transducers(BLOCK).position,
    )
    held, chosen = defaultdict(list), defaultdict(lambda: np.zeros((4, 4), int))
    for trial in range(count):
        index, picks = trial % 4, rng.integers(100, 200)
        model = assumptions.model(MODELS[index])
        truth = np.r_[assumptions.prior_of(model).draw(rng), np.log(1e-6 * rng.uniform(0.3, 1))]
        shape, (sources, receivers) = (
            (model.embedding @ truth[:-1])[:8],
            np.divmod(rng.choice(1024, picks, replace=False), 32),
        )
        slowness = 1 / np.c_[np.full(picks, VP), rng.choice([VP, VS], picks, p=[0.8, 0.2])]
        rays = Rays(positions[sources], positions[32 + receivers], slowness)
        times = brute_force_times(shape, rays.sources, rays.receivers, slowness, 1500) + rng.normal(
            0, np.exp(truth[-1]), picks
        )

        fits = fit_front(rays, times, assumptions, SETTINGS.random_starts, rng)
        posterior, names = fits[index].posterior, [*model.parameters, "ln_sigma"]
        mode = np.r_[posterior.mode.parameters, np.log(posterior.mode.sigma)]
        # Swapping the axes, or turning the plane about, gives the same front other numbers.
        twins = [truth[:-1], *twin_parameters(model, truth[:-1], replace(fits[index].problem.prior, mean=mode[:-1]))]
        twin = np.r_[min(twins, key=lambda each: np.linalg.norm((each - mode[:-1]) / posterior.std[:-1])), truth[-1]]
        inside = {
            way: abs(mode - each) < 1.6449 * posterior.std for way, each in (("laplace", truth), ("nearest twin", twin))
        }
        evidences = {"laplace": [fit.log_evidence for fit in fits]}
        held["laplace", "band"].append(in_band(average_block(fits), shape))
        for name, flag in in_intervals(interval_columns(fits[index]), shape, model).items():
            held["intervals", name].append(flag)
        if sampled:
            drawn = [sample(fit, rng, SETTINGS.evidence_error) for fit in fits]
            inside["sampled"] = abs(drawn[index].weights @ (drawn[index].points < truth) - 0.5) < 0.45
            evidences["sampled"] = [each.log_evidence for each in drawn]
        for way, values in evidences.items():
            chosen[way][index, np.argmax(values)] += 1
        for way, flags in inside.items():
            for name, flag in zip(names, flags, strict=True):
                held[way, name].append(flag)
    coverage = pd.Series({key: np.mean(flags) for key, flags in held.items()}).unstack()
    return Calibration(coverage, dict(chosen))
