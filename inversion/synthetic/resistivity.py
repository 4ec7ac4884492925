"""Synthetic resistivity surveys of known fractures, in the boreholes of Wu, Fu, Yang and Morris (2018)."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.experiment import Survey
from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.grid import Grid, interpolation
from inversion.methods.ert.ground import Ground
from inversion.methods.ert.network import Network
from inversion.methods.ert.sheet import Sheet
from inversion.methods.ert.space import Ellipse, Plane, four_point, uniform_poles

ROCK, BRINE, OIL = 1e-3, 10.0, 1e-7
LEVEL = Plane(np.zeros(3), np.eye(3))
FINE_DEGREE = 36
Aperture = Callable[[Floats], Floats]
"""A function that gives the aperture in metres at points (n, 2) of the plane."""


def boreholes(count: int = 10) -> Floats:
    """Return the positions (4 count, 3) of four rows of electrodes that fan out, two on each side of
    the level plane.
    """
    along = np.linspace(-18.45, 18.45, count)
    return np.array(
        [[0.98 * s, side * (7 + 0.2 * s), z] for z in (4.5, -4.5) for side in (1, -1) for s in along]
    ).round(3)


def dipoles(position: Floats, rows: int = 4) -> Integers:
    """Return the electrodes (n, 4) of readings between all dipoles of neighbouring electrodes, and
    their reciprocals.
    """
    firsts = [index for index in range(len(position)) if (index + 1) % (len(position) // rows)]
    pairs = np.array([(a, a + 1, m, m + 1) for a, m in combinations(firsts, 2) if m > a + 1])
    return np.vstack([pairs, pairs[:, [2, 3, 0, 1]]])


def gaussian(base: float, amplitude: float = 0, x: float = 0, y: float = 0, width: float = 1) -> Aperture:
    """Return an aperture that is a constant plus a Gaussian, as in the paper's equation 3."""
    return lambda points: (
        base + amplitude / np.sqrt(2 * np.pi) / width * np.exp(-((points - (x, y)) ** 2).sum(axis=1) / (2 * width**2))
    )


def strength_of(fluid: float) -> float:
    """Return the contrast between a fluid's conductivity and the rock's, as the larger ratio minus one."""
    return max(fluid / ROCK, ROCK / fluid) - 1


def sheet_anomaly(position: Floats, ellipse: Ellipse, aperture: Aperture, fluid: float) -> Floats:
    """Return the anomaly (electrodes, electrodes) of a sheet, solved with more polynomials than any inversion uses."""
    nodes = ellipse.points(disc_of(FINE_DEGREE, fluid > ROCK).nodes)
    return Sheet(
        Ground(position, LEVEL, ROCK, fluid > ROCK), FINE_DEGREE, ellipse, strength_of(fluid) * aperture(nodes)
    ).anomaly


def even_grid(
    reach: tuple[float, float, float], step: float, conducts: bool, surface: float = np.inf, across: int = 2
) -> Grid:
    """Return a uniform grid that extends `reach` each way from the origin, and suits a sheet through the origin."""
    cores = [step * np.arange(-math.ceil(each / step), math.ceil(each / step) + 1.0) for each in reach]
    cores[across] += 0 if conducts else step / 2
    return Grid.padded(cores, surface)


def with_sheet(network: Network, axis: int, level: float, aperture: Aperture, fluid: float, conducts: bool) -> Network:
    """Return the network with a sheet of any outline across that axis.

    A conductor lies on nodes, a resistor between.
    """
    grid, conductance = network.grid, network.conductance.copy()
    others = [index for index in range(3) if index != axis]
    for direction in others if conducts else [axis]:
        span, lines = grid.edges(direction)
        layer = int(np.abs(lines[axis] - level).argmin())
        assert np.isclose(lines[axis][layer], level), "the grid does not fit the sheet"
        sizes = [np.diff(grid.lines[index]) if index == direction else grid.widths[index] for index in others]
        spots = [
            lines[index][:, None] + np.outer(size, (np.arange(6) - 2.5) / 6)
            for index, size in zip(others, sizes, strict=True)
        ]
        points = np.stack(np.broadcast_arrays(spots[0][:, None, :, None], spots[1][None, :, None, :]), axis=-1)
        widths = aperture(points.reshape(-1, 2)).reshape(points.shape[:-1])
        edges = np.moveaxis(conductance[span].reshape(list(map(len, lines))), axis, 0)[layer]
        if conducts:
            ratio = np.divide.outer(*sizes) ** (-1 if direction == others[0] else 1)
            gains = 1 + fluid * widths * (ratio / edges)[:, :, None, None]
        else:
            gains = 1 / (1 + widths / fluid * (edges / np.outer(*sizes))[:, :, None, None])
        # Where the rim cuts a cell, an arithmetic mean would enlarge the sheet and a harmonic one shrink it.
        edges *= np.exp(np.log(gains).mean(axis=(2, 3)))
    return Network(grid, conductance)


def grid_anomaly(
    grid: Grid, position: Floats, conductivity: Floats | float, sheet: Callable[[Network], Network]
) -> Floats:
    """Return the anomaly (electrodes, electrodes) of a sheet, as the difference of two finite-volume solutions."""
    sources, intact = interpolation(grid.lines, position), Network.of(grid, conductivity)
    before, after = (network.mutual(sources, network.potentials(sources)) for network in (intact, sheet(intact)))
    return after - before


def survey_of(position: Floats, anomaly: Floats | float, noise: float = 0.02, seed: int = 0) -> Survey:
    """Return the dipole readings of uniform rock with this anomaly, with relative Gaussian noise."""
    electrodes = dipoles(position)
    value = four_point(uniform_poles(position, np.inf) / ROCK + anomaly, electrodes)
    value *= np.random.default_rng(seed).normal(1, noise, len(value))
    return Survey(electrodes, value, np.zeros(len(value), bool), np.full(len(value), noise or np.nan), position)


def unified_text(survey: Survey) -> str:
    """Return a survey as the text of a file in the unified data format."""
    places = ["\t".join(f"{each:g}" for each in row) for row in survey.position]
    rows = [
        "\t".join([*map(str, four + 1), f"{value:.6e}"])
        for four, value in zip(survey.electrodes, survey.value, strict=True)
    ]
    return "\n".join([str(len(places)), "# x y z", *places, str(len(rows)), "# a b m n r", *rows, ""])


DESCRIPTION = f"""\
name = "Synthetic resistivity survey"
description = "Brine in an elliptical fracture between four boreholes. Its aperture peaks off centre."

[rock]
conductivity_S_m = {ROCK}

[fluid]
name = "brine"
conductivity_S_m = {BRINE}

[ert]
plane_point_m = [0, 0, 0]
"""


def demo_files() -> dict[str, str]:
    """Return the text of each file of the resistivity demo, by name."""
    position = boreholes()
    anomaly = sheet_anomaly(position, Ellipse.with_axes(1, -0.5, 16, 10.5, 0.5), gaussian(4e-4, 0.02, 5, 3, 3.5), BRINE)
    return {
        "experiment.toml": DESCRIPTION,
        "ert.dat": unified_text(survey_of(position, anomaly, 0.01)),
        "ert_baseline.dat": unified_text(survey_of(position, 0, 0.01, 1)),
    }
