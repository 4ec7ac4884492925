"""Layered rock in words, for every page that rests on it."""

import math
from collections.abc import Iterator
from typing import Any

from hfimaging.figures.labels import with_error
from inversion.common.orientation import attitude_of, plane_axes
from inversion.waves.anisotropy import ELLIPTICAL

LEVEL, SQUARE = math.radians(2), math.radians(3)
"""Within which bedding is called level, and its axis is taken to lie along an edge of the block."""


def layers_in_words(row: Any) -> str:
    """`row` has the columns of `anisotropy_columns`."""
    dip, direction = attitude_of(plane_axes(row["bedding_dip_rad"], row["bedding_azimuth_rad"])[:, 2])
    doubt = math.degrees(row["bedding_std_rad"])
    lying = f"dips {with_error(math.degrees(dip), doubt)}° towards {math.degrees(direction):.0f}°"
    epsilon, delta = (with_error(row[name], row[f"{name}_std"]) for name in ("epsilon", "delta"))
    shape = f"ε = δ = {epsilon}" if row["rock"] == ELLIPTICAL else f"ε = {epsilon} and δ = {delta}"
    return f"{shape}, in bedding that {'is level' if dip < LEVEL else lying}"


def wrong_size_caution(row: Any) -> Iterator[str]:
    if row.get("rock") == ELLIPTICAL:
        axis = abs(plane_axes(row["bedding_dip_rad"], row["bedding_azimuth_rad"])[:, 2])
        if axis.max() > math.cos(SQUARE):
            yield (
                f"Isotropic rock would give the same times if the block were {math.sqrt(1 + 2 * row['epsilon']):.3g} "
                f"times as long in {'xyz'[axis.argmax()]} as the transducers say. Check its size."
            )
