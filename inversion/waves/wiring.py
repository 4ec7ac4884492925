"""Channels that are dead, reversed, swapped or misplaced, as the direct waves show them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inversion.arrays import Booleans, Floats
from inversion.signals.filters import robust_std
from inversion.waves.medium import Medium
from inversion.waves.shaping import Complexes

OK, DEAD, REVERSED, SWAPPED, MISPLACED, ERRATIC = "ok", "dead", "reversed", "swapped", "misplaced", "erratic"
FEWEST_PARTNERS = 4
"""With fewer, a channel's own delay takes up most of its residuals."""
SILENT = 0.8
"""A channel is dead when this share of its traces has no pulse."""
OUT_OF_LINE = 4
"""Times the usual channel's scatter of residuals."""
HARMLESS = 1 / 16
"""In periods. A smaller scatter is a misplacement of under about a tenth of a wavelength."""
EXPLAINED = 1 / 6
"""In periods: the scatter about another place that accounts for a channel's times."""
TURNED = np.radians(115)
"""Of phase from the other channels. A resonance that is 10 % out of tune turns it by up to 60°."""


@dataclass(frozen=True)
class Fault:
    status: str
    note: str
    """What was seen, and the cure."""


def dead_channels(silent: Booleans, tried: Booleans) -> Booleans:
    """For the rows of (channels, partners). Partners that are silent throughout do not count."""
    tried = tried & (tried & ~silent).any(axis=0)
    return np.asarray((silent & tried).sum(axis=1) > SILENT * tried.sum(axis=1))


def reversed_channels(peaks: Complexes) -> tuple[Booleans, Booleans]:
    """The sources and receivers whose pulses are upside down against most of their kind."""
    left, _, right = np.linalg.svd(np.nan_to_num(np.exp(1j * np.angle(peaks))), full_matrices=False)
    found = []
    for phasors in (left[:, 0], right[0]):
        # Doubled, the phases of both polarities agree.
        phases = np.angle(phasors * np.exp(-0.5j * np.angle(np.sum(phasors**2))))
        heard = np.abs(phasors) > 1e-6
        if np.mean(np.abs(phases[heard]) > np.pi / 2) > 0.5:
            phases = np.angle(-np.exp(1j * phases))
        found.append(heard & (np.abs(phases) > TURNED))
    return found[0], found[1]


def _scatter(residuals: Floats) -> float:
    known = residuals[np.isfinite(residuals)]
    return robust_std(known - np.median(known)) if len(known) >= FEWEST_PARTNERS else np.nan


def misfitting_channels(
    residuals: Floats,
    places: Floats,
    partners: Floats,
    medium: Medium,
    period: float,
    travel_times: Callable[[int, Floats], Floats],
) -> dict[int, Fault]:
    """By index, the rows of (channels, partners) whose direct waves do not suit their stated places.

    `travel_times(channel, place)` measures a channel's times again as if it stood there.
    """
    scatters = np.array([_scatter(row) for row in residuals])
    if np.isnan(scatters).all():
        return {}
    limit = max(OUT_OF_LINE * float(np.nanmedian(scatters)), HARMLESS * period)
    # The times that are measured again are the raw pulses', which a ringing channel makes rough.
    explained = max(limit, EXPLAINED * period)
    suspects, faults = np.flatnonzero(scatters > limit).tolist(), {}
    for channel in suspects:
        elsewhere = {
            other: scatter
            for other in suspects
            if (scatter := _scatter(travel_times(channel, places[other]) - medium.times(places[other], partners)))
            < explained
            and other != channel
        }
        if elsewhere:
            other = min(elsewhere, key=elsewhere.__getitem__) + 1
            faults[channel] = Fault(SWAPPED, f"Its direct waves suit the place of channel {other}. Check the cables.")
            continue
        offset, scatter = _relocate(travel_times(channel, places[channel]), places[channel], partners, medium)
        x, y, z = (f"{1e3 * each:+z.0f}" for each in offset)
        faults[channel] = (
            Fault(MISPLACED, f"Its direct waves put it {x}, {y}, {z} mm from its stated x, y, z. Check its position.")
            if scatter < explained
            else Fault(ERRATIC, "Its direct waves suit no one place. Check its coupling, cable and position.")
        )
    return faults


def _relocate(times: Floats, stated: Floats, partners: Floats, medium: Medium) -> tuple[Floats, float]:
    """The offset from the stated place that explains the times best, and the scatter that is left."""
    heard, offset = np.isfinite(times), np.zeros(3)
    times, partners = times[heard], partners[heard]
    if len(times) < 2 * FEWEST_PARTNERS:
        return offset, np.nan
    for _ in range(10):
        errors = times - medium.times(partners, stated + offset)
        roots = 1 / np.hypot(1, errors / (2 * robust_std(errors) + 1e-12))
        slopes = medium.gradients(partners, stated + offset)
        offset = offset + np.linalg.lstsq(slopes * roots[:, None], errors * roots)[0]
    return offset, _scatter(times - medium.times(partners, stated + offset))
