"""The compiled tilts of each source. The tilt is (du_z/dx - du_x/dz, du_z/dy - du_y/dz), which is twice the rotation.

Every source has a closed form in a full space. A free surface adds an image field, which is integrated over the source.
Positions are measured from the fracture's centre, which lies at `depth` below the surface. The depth is infinite for a
full space.
"""

import math

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.compiled import compiled, inlined

POINT, PENNY, SQUARE, RECTANGLE, SHEARED = range(5)
DIP, AZIMUTH, VOLUME, LN_A, LN_B = range(5)
POTENCY, SHEAR_DIP, SHEAR_AZIMUTH, RAKE, SHEAR_X = range(3, 8)
"""These are indices among the parameters. The shear source's y and z follow its x."""
MOST_NODES = 24
_GAUSS = np.zeros((MOST_NODES + 1, 2, MOST_NODES))
for _count in range(1, MOST_NODES + 1):
    _GAUSS[_count, :, :_count] = np.polynomial.legendre.leggauss(_count)

Vector = tuple[float, float, float]


@inlined
def _axes(dip: float, azimuth: float) -> tuple[Vector, Vector, Vector]:
    cos_dip, sin_dip, cos, sin = math.cos(dip), math.sin(dip), math.cos(azimuth), math.sin(azimuth)
    return (cos, sin, 0.0), (-sin * cos_dip, cos * cos_dip, sin_dip), (sin * sin_dip, -cos * sin_dip, cos_dip)


@inlined
def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def _mixed(first: float, one: Vector, second: float, other: Vector) -> Vector:
    return first * one[0] + second * other[0], first * one[1] + second * other[1], first * one[2] + second * other[2]


@compiled
def _point(slip: Vector, normal: Vector, place: Vector) -> tuple[float, float]:
    """Return the tilt from a point source of unit potency, which is area times displacement jump."""
    pulled = _mixed(_dot(normal, place), slip, _dot(slip, place), normal)
    scale = 3 / (4 * math.pi) / _dot(place, place) ** 2.5
    x, y, z = place
    return scale * (pulled[0] * z - pulled[2] * x), scale * (pulled[1] * z - pulled[2] * y)


@compiled
def _image(
    slip: Vector, normal: Vector, station: Vector, source: Vector, depth: float, poisson: float
) -> tuple[float, float]:
    """Return what the surface adds to `_point`, which is the curl of Mindlin's (1953) Papkovich potentials for a
    dipole.
    """
    buried = max(depth - source[2], 0.0)
    x, y, z = ray = station[0] - source[0], station[1] - source[1], max(depth - station[2], 0.0) + buried
    square = _dot(ray, ray)
    r = math.sqrt(square)
    third, fifth = 1 / (square * r), 3 / (square * square * r)
    # The potency tensor P = slip normal + normal slip: on the ray, on the vertical, and on the ray's level part.
    trace = 2 * _dot(slip, normal)
    along = _mixed(_dot(normal, ray), slip, _dot(slip, ray), normal)
    upward = _mixed(normal[2], slip, slip[2], normal)
    level = _mixed(1.0, along, -z, upward)
    # The second and third derivatives of ln(r + z) in half the level distance squared.
    second = -(2 * r + z) * third / (r + z) ** 2
    cubic = (8 * square + 9 * r * z + 3 * z * z) * third / (square * (r + z) ** 3)
    soft = 2 * (1 - 2 * poisson)
    outward = (
        soft * (cubic * (level[0] * x + level[1] * y) + second * (trace - upward[2]))
        + 2 * buried * fifth * (trace - 5 * _dot(along, ray) / square)
        + fifth * (upward[0] * x + upward[1] * y - z * ((1 - 4 * poisson) * upward[2] + 4 * poisson * trace))
    )
    east, north, _ = _mixed(2 * soft * second, level, fifth * (4 * buried - z), along)
    return (outward * x + east) / (4 * math.pi), (outward * y + north) / (4 * math.pi)


@inlined
def _penny(x: float, y: float, z: float, radius: float) -> tuple[float, float]:
    """Return the xz and yz derivatives of the potential of a flattened spheroid of unit mass, in its own axes."""
    gap = x * x + y * y + z * z - radius * radius
    root = math.sqrt(gap * gap + 4 * (radius * z) ** 2)
    if gap > 0:
        confocal = (gap + root) / 2
        height = z / math.sqrt(confocal)
    else:
        confocal = 2 * (radius * z) ** 2 / (root - gap)
        height = math.copysign(math.sqrt((root - gap) / 2), z) / radius
    scale = 3 * height / ((radius * radius + confocal) * root)
    return scale * x, scale * y


@inlined
def _panel(x: float, y: float, z: float, a: float, b: float) -> tuple[float, float]:
    """Return the tilt from a uniform rectangle of unit potency."""
    first = second = 0.0
    for corner in range(4):
        side, end = 1 - 2 * (corner // 2), 1 - 2 * (corner % 2)
        p, q = x + side * a, y + end * b
        scale = -side * end * z / (4 * a * b * math.sqrt(p * p + q * q + z * z))
        first += scale * q / (p * p + z * z)
        second += scale * p / (q * q + z * z)
    return first, second


@compiled
def _nodes(model: int, source: Floats, places: Floats, depth: float) -> int:
    """Return how many quadrature nodes in each direction integrate the image to about 1e-4."""
    if model in (POINT, SHEARED):
        return 1
    b = math.exp(source[LN_B if model == RECTANGLE else LN_A])
    size, clearance = max(math.exp(source[LN_A]), b), depth - b * abs(math.sin(source[DIP]))
    nearest = math.inf
    for place in places:
        nearest = min(nearest, max(clearance, 0.0) + depth - place[2])
    wanted = 3.5 + 6 * size / max(nearest, 1e-9 * size)
    return int(wanted) if wanted < MOST_NODES else MOST_NODES


@compiled
def _tilts(model: int, source: Floats, places: Floats, depth: float, poisson: float, nodes: int, found: Floats) -> None:
    strike, rise, normal = _axes(source[DIP], source[AZIMUTH])
    a = b = 0.0
    if model not in (POINT, SHEARED):
        a, b = math.exp(source[LN_A]), math.exp(source[LN_B if model == RECTANGLE else LN_A])
    for index in range(len(places)):
        place = places[index, 0], places[index, 1], places[index, 2]
        if a == 0:
            east, north = _point(normal, normal, place)
        else:
            x, y, z = _dot(place, strike), _dot(place, rise), _dot(place, normal)
            # A smaller panel is a point to eight digits, and its corners would cancel to fewer.
            least = 1e-4 * math.sqrt(_dot(place, place))
            xz, yz = _penny(x, y, z, a) if model == PENNY else _panel(x, y, z, max(a, least), max(b, least))
            curl = _mixed(-yz / math.tau, strike, xz / math.tau, rise)
            east, north = -curl[1], curl[0]
        for node in range(nodes * nodes if depth < math.inf else 0):
            i, j = node // nodes, node % nodes
            u, v, weight = _GAUSS[nodes, 0, i], _GAUSS[nodes, 0, j], _GAUSS[nodes, 1, i] * _GAUSS[nodes, 1, j] / 4
            if model == PENNY:
                # Along each chord the opening is Chebyshev's weight.
                turn, chord = math.pi * (j + 1) / (nodes + 1), 1 - u * u
                v, weight = (
                    math.sqrt(chord) * math.cos(turn),
                    1.5 * _GAUSS[nodes, 1, i] * chord * math.sin(turn) ** 2 / (nodes + 1),
                )
            image = _image(normal, normal, place, _mixed(a * u, strike, b * v, rise), depth, poisson)
            east, north = east + weight * image[0], north + weight * image[1]
        found[index, 0], found[index, 1] = source[VOLUME] * east, source[VOLUME] * north
        if model == SHEARED:
            level, steep, plane = _axes(source[SHEAR_DIP], source[SHEAR_AZIMUTH])
            slip = _mixed(math.cos(source[RAKE]), level, math.sin(source[RAKE]), steep)
            focus = source[SHEAR_X], source[SHEAR_X + 1], source[SHEAR_X + 2]
            east, north = _point(slip, plane, _mixed(1.0, place, -1.0, focus))
            image = _image(slip, plane, place, focus, depth, poisson) if depth < math.inf else (0.0, 0.0)
            found[index, 0] += source[POTENCY] * (east + image[0])
            found[index, 1] += source[POTENCY] * (north + image[1])


@compiled
def readings(
    model: int,
    sources: Floats,
    places: Floats,
    depth: float,
    poisson: float,
    station: Integers,
    axis: Floats,
    alike: bool,
) -> Floats:
    """Return the tilts (sources, readings).

    Reading k is at `places[station[k]]`, along the level unit vector `axis[k]`.

    Sources that are `alike` share one quadrature, so that their differences are smooth.
    """
    found, tilts, nodes = np.empty((len(sources), len(station))), np.empty((len(places), 2)), 0
    for row in range(len(sources)):
        if depth < math.inf and not (alike and row):
            nodes = _nodes(model, sources[row], places, depth)
        _tilts(model, sources[row], places, depth, poisson, nodes, tilts)
        for k in range(len(station)):
            found[row, k] = tilts[station[k], 0] * axis[k, 0] + tilts[station[k], 1] * axis[k, 1]
    return found
