"""The tilt sources against cutde's triangular dislocations, and against their limits."""

import cutde.fullspace
import cutde.halfspace
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from inversion.methods.tilt import kernel
from inversion.methods.tilt.array import Array
from inversion.methods.tilt.fit import problem_of
from inversion.methods.tilt.models import MODELS, paper_unknowns, scaled_unknowns

DEPTH, POISSON, DIP, AZIMUTH, VOLUME = 90.0, 0.31, 0.6, 1.1, 40.0
PLACES = np.array([[30, 20, 89.99], [-70, 45, 89.99], [10, -120, 80], [55, 5, 30], [-20, -35, -60.0]])
SOURCES = {
    "point": [DIP, AZIMUTH, VOLUME],
    "penny": [DIP, AZIMUTH, VOLUME, np.log(45)],
    "square": [DIP, AZIMUTH, VOLUME, np.log(35)],
    "rectangle": [DIP, AZIMUTH, VOLUME, np.log(50), np.log(20)],
    "point+shear": [DIP, AZIMUTH, VOLUME, 25, 1.0, -0.7, 0.4, 12, -20, 15],
}


def patch(rim, turn, centre, jump):
    """A fan of triangles with one displacement jump, which is given along the patch's own axes."""
    corners = turn.apply(np.c_[rim, 0 * rim[:, 0]]) + centre
    triangles = np.stack([corners[[0] * (len(rim) - 2)], corners[1:-1], corners[2:]], axis=1)
    normal = turn.apply([0, 0, 1])
    strike = np.cross([0, 0, 1], normal) / np.hypot(*normal[:2])
    return triangles, np.tile(
        np.array([strike, np.cross(normal, strike), normal]) @ turn.apply(jump), (len(triangles), 1)
    )


def box(a, b):
    return np.array([[-a, -b], [a, -b], [a, b], [-a, b]])


def patches(name):
    source, turn = SOURCES[name], Rotation.from_euler("ZX", [AZIMUTH, DIP])
    if name == "penny":
        # The elliptical opening as a stack of polygons, each of its circle's area.
        heights, angles = (np.arange(24) + 0.5) / 24, np.linspace(0, 2 * np.pi, 24, endpoint=False)
        ring = np.c_[np.cos(angles), np.sin(angles)] * np.sqrt(angles[1] / np.sin(angles[1]))
        layer = VOLUME / np.sum(np.pi * 45**2 * (1 - heights**2))
        return [patch(45 * np.sqrt(1 - height**2) * ring, turn, 0, [0, 0, layer]) for height in heights]
    a, b = np.exp([source[3], source[-1]]) if name in ("square", "rectangle") else (0.5, 0.5)
    found = [patch(box(a, b), turn, 0, [0, 0, VOLUME / (4 * a * b)])]
    if name == "point+shear":
        found.append(patch(box(0.5, 0.5), Rotation.from_euler("ZXZ", [-0.7, 1.0, 0.4]), source[7:], [25, 0, 0]))
    return found


def dislocation_tilts(name, space):
    triangles, jumps = (np.concatenate(each) for each in zip(*patches(name), strict=True))
    step, down = 0.005, np.array([0, 0, DEPTH])
    points = (PLACES[:, None, None] - down + step * np.stack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
    moved = space.disp_free(points, np.ascontiguousarray(triangles - down), jumps, POISSON).reshape(-1, 2, 3, 3)
    slopes = (moved[:, 0] - moved[:, 1]) / (2 * step)
    return (slopes[:, :2, 2] - slopes[:, 2, :2]).ravel()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("space", "depth"), [(cutde.fullspace, np.inf), (cutde.halfspace, DEPTH)], ids=["full", "half"]
)
def test_each_source_agrees_with_triangular_dislocations(name, space, depth):
    ours = Array.of(PLACES, depth=depth, poisson=POISSON).predict(MODELS[name].code, np.array([SOURCES[name]]))[0]
    theirs = dislocation_tilts(name, space)
    assert ours == pytest.approx(theirs, abs=1e-3 * np.abs(theirs).max())


@pytest.mark.parametrize("name", ["penny", "square", "rectangle"])
def test_from_afar_every_shape_is_a_point_of_its_volume(name):
    normal = Rotation.from_euler("ZX", [AZIMUTH, DIP]).apply([0, 0, 1])
    errors = []
    for places in (30 * PLACES, 300 * PLACES):
        curl = (
            3
            * VOLUME
            / (2 * np.pi)
            * np.cross(normal, places)
            * (places @ normal / np.linalg.norm(places, axis=1) ** 5)[:, None]
        )
        point = np.c_[-curl[:, 1], curl[:, 0]].ravel()
        ours = Array.of(places).predict(MODELS[name].code, np.array([SOURCES[name]]))[0]
        errors.append(np.linalg.norm(ours - point) / np.linalg.norm(point))
    assert errors[1] < 2e-5 and errors[0] / errors[1] == pytest.approx(100, rel=0.02)


def test_the_surface_over_a_level_point_tilts_as_okada_has_it():
    """Its uplift is 3 V d³ / (2 pi R⁵) whatever Poisson's ratio, and tilt is twice the slope."""
    found = Array.of(np.array([[60.0, 0, DEPTH]]), depth=DEPTH, poisson=0.5).predict(
        kernel.POINT, np.array([[0, 0, VOLUME]])
    )
    assert found[0] == pytest.approx([-15 * VOLUME * DEPTH**3 * 60 / np.pi / np.hypot(60, DEPTH) ** 7, 0])


def test_an_instrument_that_heads_east_reads_east_on_y_and_south_on_x():
    source = np.array([SOURCES["point"]])
    east, north = Array.of(PLACES[:1]).predict(kernel.POINT, source)[0]
    assert Array.of(PLACES[:1], np.array([np.pi / 2])).predict(kernel.POINT, source)[0] == pytest.approx([-north, east])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("priors", ["scaled", "paper"])
def test_the_jacobian_predicts_a_small_change(name, priors):
    plane, model = {"dip": (0, 1), "azimuth": (0, 1)}, MODELS[name]
    unknowns = (
        paper_unknowns(model, plane) if priors == "paper" else scaled_unknowns(model, plane, (0, 500), (3, 1), 100)
    )
    forward = problem_of(unknowns, Array.of(np.r_[PLACES, 0.7 * PLACES], depth=DEPTH), np.ones(20)).forward
    here = unknowns.of(np.array(SOURCES[name], float))
    step = 1e-4 * here * np.random.default_rng(0).normal(size=here.size)
    change = (forward(here + step)[0] - forward(here - step)[0]) / 2
    assert forward(here)[1] @ step == pytest.approx(change, abs=1e-5 * np.abs(change).max())
