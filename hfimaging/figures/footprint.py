"""Draw a result as a thumbnail for lists."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from inversion.common.arrays import Floats

Kind = Literal["frame", "trail", "shape", "dots", "curve"]
Footprint = list[tuple[Kind, str]]
"""The parts of a thumbnail. Each has a kind, which the stylesheet colours, and an SVG path in a square of side 100."""


def footprint(parts: Sequence[tuple[Kind, Floats]]) -> Footprint:
    """Return a thumbnail of parts whose points have shape (n, 2). y points up, and both axes have one scale."""
    parts = [(kind, points[np.isfinite(points).all(axis=1)]) for kind, points in parts]
    everything = np.concatenate([points for _, points in parts])
    if not everything.size:
        return []
    low, high = everything.min(axis=0), everything.max(axis=0)
    scale, found = np.array([88, -88]) / ((high - low).max() or 1), []
    for kind, points in parts:
        places = [
            f"{x:.0f} {y:.0f}" if kind == "dots" else f"{x:.1f} {y:.1f}"
            for x, y in 50 + scale * (points - (low + high) / 2)
        ]
        path = (
            "".join(f"M{place}h0" for place in dict.fromkeys(places[:80])) if kind == "dots" else "M" + "L".join(places)
        )
        found += [(kind, path)] * bool(places)
    return found
