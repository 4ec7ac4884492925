"""Channels that are dead, reversed, swapped or misplaced, as the direct waves show them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inversion.common.arrays import Booleans, Floats
from inversion.common.statistics import robust_std
from inversion.physics.medium import Medium
from inversion.signals.shaping import Complexes

OK, DEAD, REVERSED, SWAPPED, MISPLACED, ERRATIC = "ok", "dead", "reversed", "swapped", "misplaced", "erratic"
OFF = "off"
"""The status of a channel that someone has switched off."""
FEWEST_PARTNERS = 4
"""With fewer partners than this, a channel's own delay absorbs most of its residuals."""
SILENT = 0.8
"""A channel is dead when this share of its traces has no pulse."""
OUT_OF_LINE = 4
"""A channel is suspect if its residuals scatter this many times more than the usual channel's."""
HARMLESS = 1 / 16
"""A scatter below this many periods means a misplacement of less than about a tenth of a wavelength."""
EXPLAINED = 1 / 6
"""Another position explains a channel's times if they scatter about it by less than this many periods."""
CONVENTION = 0.25
"""When more than this share of a role's channels is reversed, that is how the rig is wired."""
TURNED = np.radians(115)
"""A reversed channel's phase differs from the others' by more than this. A 10 % mistuning turns it by up to 60°."""


@dataclass(frozen=True)
class Fault:
    """The fault of one channel."""

    status: str
    note: str
    """What was seen, and the cure."""
    is_harmless: bool = False


class Faults(NamedTuple):
    """The sources' and receivers' faults, by the channel's index."""

    source: dict[int, Fault]
    receiver: dict[int, Fault]

    def __or__(self, other: "Faults") -> "Faults":
        return Faults(self.source | other.source, self.receiver | other.receiver)

    def spared(self, shape: tuple[int, ...]) -> Booleans:
        """Return the pairs (sources, receivers) that have no harmful fault at either end."""
        source, receiver = (
            ~np.isin(np.arange(count), [index for index, fault in found.items() if not fault.is_harmless])
            for found, count in zip(self, shape, strict=True)
        )
        return np.asarray(source[:, None] & receiver)


def _all(flags: Booleans, fault: Fault) -> dict[int, Fault]:
    return dict.fromkeys(np.flatnonzero(flags).tolist(), fault)


def dead_channels(silent: Booleans, tried: Booleans) -> dict[int, Fault]:
    """Return the dead ones among the rows of (channels, partners). Partners that are always silent do not count."""
    tried = tried & (tried & ~silent).any(axis=0)
    is_dead = (silent & tried).sum(axis=1) > SILENT * tried.sum(axis=1)
    return _all(is_dead, Fault(DEAD, "It shows nothing above the noise. Check its cable and coupling."))


def reversed_channels(peaks: Complexes) -> Faults:
    """Return the channels whose pulses are upside down compared with most other sources or receivers."""
    left, _, right = np.linalg.svd(np.nan_to_num(np.exp(1j * np.angle(peaks))), full_matrices=False)
    found = []
    for phasors in (left[:, 0], right[0]):
        # Doubled, the phases of both polarities agree.
        phases = np.angle(phasors * np.exp(-0.5j * np.angle(np.sum(phasors**2))))
        heard = np.abs(phasors) > 1e-6
        if np.mean(np.abs(phases[heard]) > np.pi / 2) > 0.5:
            phases = np.angle(-np.exp(1j * phases))
        flags = heard & (np.abs(phases) > TURNED)
        if flags.sum() > CONVENTION * heard.sum():
            found.append(
                _all(flags, Fault(REVERSED, "Its pulse is upside down, like many others, so it is used.", True))
            )
        else:
            found.append(_all(flags, Fault(REVERSED, "Its pulse is upside down. Check its leads.")))
    return Faults(*found)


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
    """Return the faults of the rows of (channels, partners) whose direct waves do not suit their stated positions.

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
        trials = {
            other: _scatter(travel_times(channel, places[other]) - medium.times(places[other], partners))
            for other in suspects
        }
        elsewhere = {other: scatter for other, scatter in trials.items() if scatter < explained and other != channel}
        if elsewhere:
            other = min(elsewhere, key=elsewhere.__getitem__) + 1
            faults[channel] = Fault(SWAPPED, f"Its direct waves suit the place of channel {other}. Check the cables.")
            continue
        offset, scatter = _relocate(travel_times(channel, places[channel]), places[channel], partners, medium)
        x, y, z = (f"{1e3 * each:z.0f}".replace("-", "−") for each in offset)
        faults[channel] = (
            Fault(MISPLACED, f"Its direct waves put it {x}, {y}, {z} mm from its stated x, y, z. Check its position.")
            if scatter < explained
            else Fault(ERRATIC, "Its direct waves suit no one place. Check its coupling, cable and position.")
        )
    return faults


def _relocate(times: Floats, stated: Floats, partners: Floats, medium: Medium) -> tuple[Floats, float]:
    """Return the offset from the stated position that explains the times best, and the scatter that is left."""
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
