"""Two synthetic experiments, with rock and fluid like those of Liu, Lecampion and Blum (2020)."""

import json
import math
import tomllib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from inversion.arrays import Floats
from inversion.experiment import Experiment, Sequences
from inversion.formats import writers
from inversion.synthetic import rig
from inversion.synthetic.picks import simulate_picks

GABBRO = """\
name = "Synthetic gabbro"
description = "Toughness-dominated: a level fracture full of glycerol, which stretches as it nears the block's edge."

[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 127]

[rock]
name = "gabbro"
vp_m_s = 6680
vs_m_s = 3670
density_kg_m3 = 3000
youngs_modulus_GPa = 68.4
poisson_ratio = 0.3
toughness_MPa_sqrt_m = 3.03

[fluid]
name = "glycerol"
viscosity_Pa_s = 0.6
density_kg_m3 = 1260
vp_m_s = 1960

[injection]
rate_mL_min = 0.2
min_stress_MPa = 0.5

[acoustics]
frequency_kHz = 750
picking_error_us = 0.5
"""

MARBLE = """\
name = "Synthetic marble"
description = "Lag-dominated: a fracture that dips 4° and runs far ahead of its silicone oil."

[specimen]
notch_mm = [128, 128, 130]

[rock]
name = "marble"
vp_m_s = 6250
vs_m_s = 3230
density_kg_m3 = 2690
youngs_modulus_GPa = 65
poisson_ratio = 0.25
toughness_MPa_sqrt_m = 1.38

[fluid]
name = "silicone oil"
viscosity_Pa_s = 100

[injection]
rate_mL_min = 0.2
min_stress_MPa = 10

[acoustics]
frequency_kHz = 750
picking_error_us = 1.0

[fronts]
z_std_mm = 13
dip_std_deg = 4.5
"""

INTACT = 6
"""Sequences before the fracture starts."""


def gabbro_front(progress: float) -> Floats:
    """`progress` runs from 0 at initiation to 1. A toughness-dominated radius grows as time to the 2/5."""
    radius, stretch = 0.094 * progress**0.4, 0.16 * max(progress - 0.55, 0)
    centre = np.array([0.125, 0.125, 0.126]) + progress * np.array([0.004, -0.007, 0])
    return np.array([math.log(radius) + stretch, math.log(radius) - stretch, *centre, 0.5, 0, 0])


def marble_front(progress: float, front: str) -> Floats:
    radius = 0.112 * progress ** (4 / 9) if front == "fracture" else 0.012 + 0.050 * progress**0.8
    return np.array([math.log(radius), math.log(radius), 0.130, 0.125, 0.131, 0, math.radians(4), 0.9])


def _timing(initiation: float, growing: int, interval: float) -> tuple[Sequences, dict[int, float]]:
    """The sequences' times, and how far the fracture has come in each that sees it."""
    times = np.r_[
        np.linspace(initiation / INTACT, initiation - interval, INTACT).round(),
        initiation + interval * np.arange(1, growing + 1),
    ]
    return Sequences(np.arange(1, len(times) + 1), times), {
        INTACT + step: step / growing for step in range(1, growing + 1)
    }


def _write(folder: Path, files: dict[str, str]) -> None:
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")


def write_gabbro(folder: Path) -> None:
    """In our own formats."""
    transducers, (sequences, progress) = rig.transducers(np.full(3, 0.25)), _timing(1200, 40, 10)
    experiment = replace(Experiment().with_properties(tomllib.loads(GABBRO)), transducers=transducers)
    shapes = {sequence: gabbro_front(each) for sequence, each in progress.items()}
    picks = simulate_picks(experiment, "fracture", shapes, 180, np.random.default_rng(1))
    tables = {
        "transducers.csv": writers.transducers_csv(transducers),
        "sequences.csv": writers.sequences_csv(sequences),
        "picks.csv": writers.picks_csv(picks),
    }
    _write(folder, {"experiment.toml": GABBRO, **tables})


def write_marble(folder: Path) -> None:
    """In the rig's formats."""
    block, started, rng = np.full(3, 0.256), datetime(2020, 3, 12, 14, 5, 30), np.random.default_rng(2)
    sequences, progress = _timing(2000, 24, 24)
    experiment = replace(Experiment().with_properties(tomllib.loads(MARBLE)), transducers=rig.transducers(block))
    files = {
        "experiment.toml": MARBLE,
        f"{started:%H%M%S}.json": json.dumps(rig.header(block, started), indent=1),
        f"{started:%H%M%S}.txt": writers.rig_timing(sequences, started),
    }
    for front in ("fracture", "fluid"):
        picks = simulate_picks(
            experiment, front, {sequence: marble_front(each, front) for sequence, each in progress.items()}, 160, rng
        )
        files |= {f"picks/{path}": text for path, text in writers.rig_picks(picks, sequences, started).items()}
    _write(folder, files)


DEMOS = {"gabbro": write_gabbro, "marble": write_marble}
