"""The fast model of a radial fracture, against the published limits and a solver of the full equations."""

import numpy as np
import pytest

from inversion.physics import radial_growth as rows
from inversion.physics.radial import RadialFracture, Walls, stepped_times
from tests.growth_cases import CASES

E, Q, T = 30e9, 1e-3, 1000.0
K_PRIME = np.sqrt(32 / np.pi) * 1e6


def grown(toughness, viscosity, leak_off=0.0, stress=1e9, **more):
    time = stepped_times(0, T, 1e-6 * T)
    return RadialFracture(E, toughness, viscosity, stress, 0.01, 0.005, leak_off, **more).grow(time, Q * time)[-1]


@pytest.mark.parametrize(
    ("rock", "radius"),
    [
        ((0, 0.1), 0.6976 * (E * Q**3 * T**4 / 1.2) ** (1 / 9)),
        ((1e6, 1e-9), 0.8546 * (E * Q * T / K_PRIME) ** 0.4),
        ((0, 1e-4, 1e-3), 0.4502 * (Q**2 * T / 2e-3**2) ** 0.25),
        ((1e6, 1e-9, 1e-3), 0.4502 * (Q**2 * T / 2e-3**2) ** 0.25),
    ],
    ids=["viscosity", "toughness", "leak-off and viscosity", "leak-off and toughness"],
)
def test_the_radius_has_the_four_published_limits(rock, radius):
    """The limits are those of Savitski and Detournay (2002) and Madyarova (2003)."""
    assert grown(*rock)[rows.RADIUS] == pytest.approx(radius, rel=0.01)


def test_a_small_lag_is_that_of_the_semi_infinite_fracture():
    """Garagash and Detournay (2000) give 0.357 μ′ V E′² / σ³ without toughness."""
    last = grown(0, 1.0, stress=15e6)
    speed = 4 / 9 * last[rows.RADIUS] / T
    assert last[rows.RADIUS] - last[rows.FLUID_RADIUS] == pytest.approx(0.357 * 12 * speed * E**2 / 15e6**3, rel=0.3)


def test_the_wall_of_a_cylinder_raises_the_stress_intensity_as_tabulated():
    """Tada, Paris and Irwin's formula gives 1.087 at half the radius and 1.511 at 0.8 of it."""
    assert Walls(0.05, 0.05).factors(np.array([0.025, 0.04]))[0] == pytest.approx([1.087, 1.511], abs=0.002)


def test_the_full_solver_has_the_published_limits_too():
    for name, radius in (
        ("toughness", lambda case, time: 0.8546 * (case.modulus * case.rate * time / (1.5 * K_PRIME)) ** 0.4),
        ("viscosity", lambda case, time: 0.6976 * (case.modulus * case.rate**3 * time**4 / 60) ** (1 / 9)),
    ):
        last = CASES[name].full(24).iloc[-1]
        assert last.radius == pytest.approx(radius(CASES[name], last.time), rel=0.02)


QUICK = ("between", "leak-off and viscosity", "line", "large lag")


@pytest.mark.parametrize(
    "name", [each if each in QUICK else pytest.param(each, marks=pytest.mark.slow) for each in CASES]
)
def test_the_model_follows_the_full_solver(name):
    case = CASES[name]
    full, (time, fast) = case.full(), case.fast()
    when = np.linspace(0.5, 0.98, 5) * min(case.stop, full.time.max())
    # Behind a line, the time of breakdown depends on the flow within the notch. The manual allows it a tenth
    # of the test's length. The states are matched by their volume.
    volumes = np.interp(when, full.time, full.entered)
    same = np.interp(volumes, fast[:, rows.ENTERED], time)
    assert same == pytest.approx(when, abs=0.1 * case.stop)
    for row, column in ((rows.RADIUS, "radius"), (rows.FLUID_RADIUS, "fluid_radius")):
        ratios = np.interp(same, time, fast[:, row]) / np.interp(when, full.time, full[column])
        assert np.median(ratios) == pytest.approx(1, abs=0.03)
    pressures = np.interp(same, time, fast[:, rows.INLET]), np.interp(when, full.time, full.inlet)
    assert pressures[0] - case.stress == pytest.approx(pressures[1] - case.stress, rel=0.08)
    if case.end:
        assert fast[-1, rows.RADIUS] == pytest.approx(full.radius.max(), rel=0.03)
