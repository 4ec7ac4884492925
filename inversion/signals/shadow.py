"""The shadow of a fracture's dry tip in the transmitted waves, which shows where the fluid ends.

A Fresnel zone is often as wide as the fracture, so a path does not simply pass or fail. Kirchhoff's integral gives what
each ring of the fracture takes from each direct pulse. The inner rings take one share, and the outer rings another.
"""

import math
from dataclasses import dataclass

import numpy as np

from inversion.common.arrays import Floats, Integers, evenly_chosen
from inversion.physics.fresnel import fresnel_radius
from inversion.physics.front import Front
from inversion.physics.surface import CurvedFront
from inversion.signals.direct_changes import FINER, SAMPLES, DirectChanges

RINGS, ROUND = 40, np.linspace(0, math.tau, 72, endpoint=False)
STEEP = 0.7
"""The least cosine between a path and the fracture's normal. Kirchhoff's integral fails at grazing incidence."""
FEWEST_PATHS, MOST_PATHS = 12, 150
FITTED = SAMPLES <= 1
"""Only the rise of a pulse is fitted. Its tail holds waves along the fracture, which the integral leaves out."""
LATEST = 1.5
"""A part of the fracture that lengthens a path by more than this many periods cannot change the fitted samples."""
LEAST_LAG, LEAST_FLUID = 0.5, 0.4
"""The narrowest dry ring and the least fluid radius that the waves can show, in wavelengths."""
DARK, CONTRAST = (0.5, 1.5), 0.2
"""A dry ring takes a share of the wave between these limits, and at least CONTRAST more than the wet rings. Tuned."""
WORST_MISFIT, LEAST_GAIN = 0.5, 0.08
"""The rings leave at most this share of the change, and explain this share of what one ring leaves. Tuned."""
DIMMED, UNDIMMED = 0.8, 0.9
"""A wave in a shadow keeps less than DIMMED of its amplitude, and one through fluid more than UNDIMMED. Tuned."""
EDGE_BLUR = 0.1
"""The error of the edge that no misfit shows, in wavelengths. Tuned on simulations of elastic waves."""


@dataclass(frozen=True)
class Shadow:
    """The fluid's edge that explains the transmitted waves best. It is the tip, shrunk towards the origin."""

    share: float
    """The fluid's radius as a share of the tip's."""
    radius_std: float
    """The standard deviation of the fluid's radius, in metres."""
    wet: float
    dry: float
    """The shares of a wave's amplitude that the rings inside and outside of the edge scatter away."""


def _rings(tip: CurvedFront) -> tuple[Floats, Floats]:
    """Return the centres (RINGS, ROUND, 3) of the fracture's cells, and their normals times their areas."""
    corners = tip.surface.points(ROUND, np.linspace(0, 1, RINGS + 1)[:, None] * tip.radii(ROUND))
    middles = (corners[1:] + corners[:-1]) / 2
    return middles, np.cross(np.diff(corners, axis=0), (np.roll(middles, -1, axis=1) - np.roll(middles, 1, axis=1)) / 2)


def _ring_waves(changes: DirectChanges, rows: Integers, cells: Floats, areas: Floats) -> np.ndarray:
    """Return the wave (paths, samples, RINGS) that passes through each ring, on each of the paths in `rows`."""
    paths = changes.paths
    starts, ends, band = paths.starts[rows], paths.ends[rows], paths.band
    legs = []
    for places in (starts, ends):
        distinct, index = np.unique(places, axis=0, return_inverse=True)
        offsets = cells - distinct[:, None, None]
        lengths = np.linalg.norm(offsets, axis=-1)
        cosines = np.abs(np.vecdot(offsets, areas)) / lengths
        legs.append([each[index.ravel()] for each in (lengths, cosines, paths.medium.times(0 * offsets, offsets))])
    (near, leaving, there), (far, meeting, back) = legs
    sizes = paths.times[rows, None, None] * (leaving + meeting) / (2 * math.tau * near * far)
    count = round(LATEST * band.period / band.step * FINER)
    lateness = np.clip(np.rint((there + back - paths.times[rows, None, None]) * FINER / band.step), 0, count).astype(
        int
    )
    bins = np.arange(len(rows) * RINGS).reshape(-1, RINGS, 1) * (count + 1) + lateness
    arrivals = np.bincount(bins.ravel(), sizes.ravel(), len(rows) * RINGS * (count + 1)).reshape(-1, RINGS, count + 1)
    earlier = np.maximum(FINER * paths.samples[rows][:, FITTED, None] - np.arange(count), 0)
    return np.asarray(paths.slopes[rows[:, None, None], earlier] @ arrivals[..., :count].mT)


def _gains_through(changes: DirectChanges, tip: Front, fluid: Front | None = None) -> Floats:
    """Return the gains of the waves that cross the fracture, or only its ring outside the fluid's edge."""
    paths = changes.paths
    crosses = tip.crossings(paths.starts, paths.ends)[0] & np.isfinite(changes.gains)
    if fluid:
        crosses &= ~fluid.crossings(paths.starts, paths.ends)[0]
    return np.asarray(changes.gains[crosses])


def rules_out_dry_ring(changes: DirectChanges, tip: Front, fluid: Front) -> bool:
    """Return whether the waves pass the ring between two fronts too freely for that ring to be dry.

    Waves go round a ring that is narrower than their Fresnel zone, so they can rule out only a wider one.
    """
    paths, gains = changes.paths, _gains_through(changes, tip, fluid)
    if len(gains) < FEWEST_PATHS / 2:
        return False
    zone = fresnel_radius(paths.wavelength, np.median(np.linalg.norm(paths.ends - paths.starts, axis=1)))
    return bool(fluid.distance_to(tip) > zone and np.median(gains) > UNDIMMED)


def _casts_a_shadow(changes: DirectChanges, tip: Front) -> bool:
    gains = _gains_through(changes, tip)
    return bool(len(gains) >= FEWEST_PATHS and np.quantile(gains, 0.25) < DIMMED)


def _telling_paths(changes: DirectChanges, tip: CurvedFront) -> Integers:
    """Return the steep paths that pass nearest to the fracture, or none if too few of them cross it."""
    paths, (crosses, apart) = changes.paths, tip.crossings(changes.paths.starts, changes.paths.ends)
    lines = paths.ends - paths.starts
    is_steep = np.abs(lines @ tip.surface.axes[:, 2]) > STEEP * np.linalg.norm(lines, axis=1)
    rows = np.flatnonzero(is_steep & np.isfinite(changes.gains + apart))
    if (count := crosses[rows].sum()) < FEWEST_PATHS:
        return rows[:0]
    rows = rows[np.argsort(apart[rows], kind="stable")][: max(2 * count, MOST_PATHS)]
    return np.asarray(rows[evenly_chosen(len(rows), MOST_PATHS)])


def find_shadow(changes: DirectChanges, tip: CurvedFront) -> Shadow | None:
    """Return the fluid's edge if the transmitted waves clearly show a dry ring about a wetter middle, or else None."""
    paths, radius, shares = changes.paths, tip.series[0], np.arange(RINGS + 1) / RINGS
    is_resolved = (shares * radius > LEAST_FLUID * paths.wavelength) & (
        (1 - shares) * radius > LEAST_LAG * paths.wavelength
    )
    if not is_resolved.any() or not _casts_a_shadow(changes, tip) or not len(rows := _telling_paths(changes, tip)):
        return None
    heights = np.abs(paths.pulses[rows]).max(axis=1)[:, None]
    lost = ((paths.pulses - changes.pulses)[rows][:, FITTED] / heights).ravel()
    within = np.cumsum((_ring_waves(changes, rows, *_rings(tip)) / heights[..., None]).reshape(-1, RINGS), axis=1)

    def fitted(*columns: np.ndarray) -> tuple[float, Floats]:
        """Return the share of the change's energy that is left, and the share of the wave that each zone takes."""
        taken = np.linalg.lstsq(design := np.column_stack(columns), lost, rcond=None)[0]
        return float(np.sum(np.abs(lost - design @ taken) ** 2) / np.sum(np.abs(lost) ** 2)), np.abs(taken)

    edges = np.flatnonzero(is_resolved)
    fits = [fitted(within[:, edge - 1], within[:, -1] - within[:, edge - 1]) for edge in edges]
    misfits = np.array([misfit for misfit, _ in fits])
    least, (wet, dry) = fits[best := misfits.argmin()]
    is_clear = DARK[0] < dry < DARK[1] and dry - wet > CONTRAST and 0 < best < len(edges) - 1
    if not is_clear or least > min(WORST_MISFIT**2, (1 - LEAST_GAIN) * fitted(within[:, -1])[0]):
        return None
    # The model's errors limit the fit, and not the noise. So all the paths together count as a few independent data.
    chances = (least / misfits) ** FEWEST_PATHS
    share = float(np.average(shares[edges], weights=chances**4))
    spread = radius * math.sqrt(np.average((shares[edges] - share) ** 2, weights=chances))
    return Shadow(share, math.hypot(spread, EDGE_BLUR * paths.wavelength), float(wet), float(dry))
