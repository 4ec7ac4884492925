"""The positions of the holes in the rig's platens."""

import math
from collections.abc import Sequence

import numpy as np

from inversion.common.arrays import Floats

_CROSS = (90, 72, 54, 36, 18, -18, -36, -54, -72, -90)
_DIAGONAL = [d / math.sqrt(2) for d in (-90, -62, -34, 34, 62, 90)]
_STAR = [
    *((0, s) for s in _CROSS),
    *((s, 0) for s in _CROSS),
    *((d, abs(d)) for d in _DIAGONAL),
    *((d, -abs(d)) for d in _DIAGONAL),
]
_GRID = [(u, v) for v in (50, 20, -20, -50) for u in (-50, 0, 50)]

HOLES_MM: dict[str, Sequence[tuple[float, float]]] = {
    "A": _STAR,
    "B": _STAR,
    "C": _GRID,
    "D": _GRID,
    "E": _GRID,
    "F": _GRID,
}
"""The (u, v) of each hole from the platen's centre, in millimetres."""

_X, _Y, _Z = np.eye(3)
FACES = {"T": (_X, _Y), "B": (-_X, _Y), "N": (-_X, _Z), "S": (_X, _Z), "E": (_Y, _Z), "W": (-_Y, _Z)}
"""The directions of u and v on each face. Their cross product points out of the block."""


def hole_position(platen: str, hole: int, face: str, block: Floats) -> Floats:
    """Return the position (3,) of a hole in metres, on a block of this size in metres."""
    along_u, along_v = FACES[face]
    u, v = HOLES_MM[platen][hole]
    position: Floats = block / 2 * (1 + np.cross(along_u, along_v)) + 1e-3 * (u * along_u + v * along_v)
    return position
