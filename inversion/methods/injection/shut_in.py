"""The decline of the pressure after a shut-in, and the instantaneous shut-in pressure and closure that it shows.

The decline is studied against Nolte's (1979) G-function, along which a fracture that leaks at a constant stiffness
loses pressure in a straight line. The tangent method (Barree and others 2009) puts closure where G dp/dG leaves its
line through the origin. The compliance method (McClure and others 2016) puts it where dp/dG is least, before it rises.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from inversion.common.arrays import Floats
from inversion.signals.log_noise import independent_count, reading_noise

FEWEST_READINGS, DRAWN_POINTS, MOST_FITTED = 15, 240, 2000
EXPLAINED = 1.25
"""A curve explains the readings if it leaves less than this multiple of the gauge's noise."""
LEAST_DECLINE = 15
"""A decline that is less than so many times the gauge's noise is not analysed."""
NARROWEST, WIDEST, SLOPE_NOISE = 0.2, 0.9, 0.015
"""A slope is taken over between these shares of its own G. The window is the narrowest that gives this precision."""
STRAIGHT, LEAST_STRAIGHT_SHARE = 0.1, 0.35
"""On the straight part, the slope is within the first share of its value. That part holds at least the second share
of the decline up to the peak of G dp/dG. An exponential decline, which needs no fracture, gives less than half of it.
"""
DEPARTURES = (0.02, 0.05, 0.1)
"""The tangent closure is where the slope has lost the middle one of these shares. The other two give its error."""
LEAST_HUMP, HUMP_OVER_NOISE = 0.025, 4
"""For the compliance method, the slope must rise again by this share, and by so many standard deviations."""
SETTLED = 0.12
"""The first share of the G at the peak of G dp/dG is not searched, since friction and water hammer die away in it."""


@dataclass(frozen=True)
class Pick:
    """A point on the pressure curve, in SI. If the log does not show it, the numbers are NaN and `note` says why."""

    time: float = math.nan
    pressure: float = math.nan
    std: float = math.nan
    note: str = ""
    how: str = "automatic"


def g_function(elapsed: Floats, pumping: float) -> Floats:
    """Return Nolte's G for little leak-off, at these seconds after a shut-in that ended `pumping` seconds of growth."""
    ratio = np.maximum(elapsed, 0) / pumping
    return np.asarray(16 / (3 * math.pi) * ((1 + ratio) ** 1.5 - ratio**1.5 - 1))


@dataclass(frozen=True)
class Decline:
    """The smoothed decline at a few hundred times. `slope` is -dp/dG in pascals, which is positive while it falls."""

    stop: float
    time: Floats
    g: Floats
    pressure: Floats
    slope: Floats
    slope_std: Floats
    noise: float
    first_pressure: float
    """The pressure that the first readings after the stop point back to."""
    is_exponential: bool
    """Whether one exponential explains the readings. A line that drains through any fixed leak declines like that."""

    @classmethod
    def of(cls, time: Floats, pressure: Floats, stop: float, pumping: float) -> Self | None:
        """Return the decline of these readings after the time `stop`, or None if they are too few."""
        if len(time) < FEWEST_READINGS or not pumping > 0:
            return None
        g, noise = g_function(time - stop, pumping), reading_noise(pressure, time)
        rows = np.unique(
            np.searchsorted(g, np.r_[np.linspace(g[0], g[-1], DRAWN_POINTS), np.geomspace(g[0], g[-1], DRAWN_POINTS)])
        )
        rows = rows[rows < len(g)]
        fits = np.array([_local_fit(g, pressure, row, noise) for row in rows.tolist()])
        first = float(np.polyfit(g[:4], pressure[:4], 1)[1])
        return cls(
            stop,
            time[rows],
            g[rows],
            fits[:, 0],
            fits[:, 1],
            fits[:, 2],
            noise,
            first,
            _is_exponential(time, pressure, noise),
        )

    def table(self) -> pd.DataFrame:
        """Return the decline with its derivatives by G, by the square root of time, and by the logarithm of time."""
        elapsed = self.time - self.stop
        by_time = self.slope * np.gradient(self.g, elapsed)
        return pd.DataFrame(
            {
                "time_s": self.time,
                "since_stop_s": elapsed,
                "g_function": self.g,
                "pressure_Pa": self.pressure,
                "dp_dg_Pa": self.slope,
                "dp_dg_std_Pa": self.slope_std,
                "dp_dsqrt_time_Pa_sqrt_s": 2 * np.sqrt(elapsed) * by_time,
                "dp_dlog_time_Pa": elapsed * by_time,
            }
        )

    def picks(self) -> dict[str, Pick]:
        """Return the instantaneous shut-in pressure and both closures."""
        fall = self.pressure[0] - self.pressure.min()
        if fall < LEAST_DECLINE * self.noise:
            none = Pick(note="The pressure hardly falls after the shut-in.")
            return {"isip": self._first_isip(), "closure_compliance": none, "closure_tangent": none}
        precise = np.where(self.slope_std < STRAIGHT * np.abs(self.slope), self.g * self.slope, 0)
        top = self._peak_of(precise)
        searched = np.flatnonzero((self.g >= SETTLED * self.g[top]) & (self.g <= self.g[top]))
        least, hump = self._hump(searched)
        straight = hump if least is not None else None if self.is_exponential else self._straight(searched)
        if straight is None:
            none = Pick(
                note="G dp/dG has no straight part through the origin, so no open fracture shows in the decline."
            )
            return {"isip": self._first_isip(), "closure_compliance": none, "closure_tangent": none}
        return {
            "isip": self._extrapolated_isip(straight if least is None else least),
            "closure_compliance": self._compliance_closure(least, straight),
            "closure_tangent": self._tangent_closure(straight),
        }

    def _peak_of(self, values: Floats) -> int:
        """Return the highest point after the pressure has stopped swinging."""
        rising = np.flatnonzero((self.slope < -HUMP_OVER_NOISE * self.slope_std) & (self.g < self.g[-1] / 2))
        calm = int(np.searchsorted(self.g, min(2 * self.g[rising[-1]], self.g[-1]))) if rising.size else 0
        return calm + int(values[calm:].argmax())

    def _hump(self, rows: np.ndarray) -> tuple[int | None, int]:
        """Return the least slope before the slope's last clear rise, or None, and the top of that rise."""
        slope, std = self.slope[rows], self.slope_std[rows]
        # Searched from the end, because the swings of a water hammer make earlier humps.
        later_top = np.maximum.accumulate(slope[::-1])[::-1]
        is_dip = later_top - slope > np.maximum(LEAST_HUMP * later_top, HUMP_OVER_NOISE * math.sqrt(2) * std)
        if not is_dip.any():
            return None, 0
        last = int(np.flatnonzero(is_dip)[-1])
        top = last + int(slope[last:].argmax())
        higher = np.flatnonzero(slope[:last] > slope[top])
        first = int(higher[-1]) if higher.size else 0
        least = first + int(slope[first : last + 1].argmin())
        return int(rows[least]), int(rows[top])

    def _straight(self, rows: np.ndarray) -> int | None:
        """Return the middle of the longest fall at one slope, or None if that fall is a small part of the decline."""
        falls = -np.gradient(self.pressure)[rows]
        is_alike = np.abs(self.slope[rows] - self.slope[rows, None]) < STRAIGHT / 2 * np.abs(self.slope[rows, None])
        is_alike |= np.abs(self.slope[rows] - self.slope[rows, None]) < self.slope_std[rows]
        best = int((is_alike @ falls).argmax())
        is_straight = np.abs(self.slope[rows] / self.slope[rows[best]] - 1) < STRAIGHT
        if is_straight @ falls < LEAST_STRAIGHT_SHARE * falls.sum() or self.slope[rows[best]] <= 0:
            return None
        alike = rows[is_alike[best]]
        return int(alike[np.argsort(self.slope[alike])[len(alike) // 2]])

    def _first_isip(self) -> Pick:
        gap = abs(self.first_pressure - self.pressure[min(2, len(self.g) - 1)])
        note = "It is the pressure just after the stop, since the decline has no straight part to continue back."
        return Pick(self.stop, self.first_pressure, math.hypot(self.noise, gap), note)

    def _extrapolated_isip(self, row: int) -> Pick:
        """Continue the straight part back to the stop. The error is the spread over the neighbouring tangents."""
        near = (self.g >= self.g[row] / 2) & (self.g <= 1.2 * self.g[row])
        starts = self.pressure + self.g * self.slope
        std = math.hypot(self.g[row] * self.slope_std[row], float(np.ptp(starts[near])) / 2, self.noise)
        return Pick(self.stop, float(starts[row]), std)

    def _compliance_closure(self, least: int | None, top: int) -> Pick:
        if least is None or self.slope[:least].max(initial=0) <= self.slope[least]:
            return Pick(note="The slope dp/dG has no minimum with a rise after it.")
        limit = self.slope[least] + max(2 * self.slope_std[least], (self.slope[top] - self.slope[least]) / 4)
        higher = np.flatnonzero(self.slope > limit)
        first, last = higher[higher < least].max(initial=0), higher[higher > least].min(initial=top)
        std = (self.pressure[first] - self.pressure[last]) / 2
        return Pick(float(self.time[least]), float(self.pressure[least]), math.hypot(std, self.noise))

    def _tangent_closure(self, straight: int) -> Pick:
        later = np.maximum.accumulate(self.slope[straight:][::-1])[::-1] / self.slope[straight]
        if later[-1] > 1 - DEPARTURES[-1] - HUMP_OVER_NOISE * self.slope_std[-1] / self.slope[straight]:
            return Pick(note="G dp/dG is still on its straight line when the shut-in ends, so closure came later.")
        early, time, late = np.interp(DEPARTURES, 1 - later, self.time[straight:])
        high, pressure, low = np.interp([early, time, late], self.time, self.pressure)
        return Pick(float(time), float(pressure), math.hypot((high - low) / 2, self.noise))


def _is_exponential(time: Floats, pressure: Floats, noise: float) -> bool:
    elapsed, pressure = (each[:: len(time) // MOST_FITTED + 1] for each in (time - time[0], pressure))
    misfits = []
    for scale in np.geomspace(elapsed[1], elapsed[-1], 200):
        shape = np.exp(-elapsed / scale)
        misfits.append(np.std(pressure - np.polyval(np.polyfit(shape, pressure, 1), shape)))
    # With a time constant near the length of the record, an exponential would pass for the straight part itself.
    return bool(min(misfits) < EXPLAINED * noise and np.argmin(misfits) < 0.85 * len(misfits))


def _local_fit(g: Floats, pressure: Floats, row: int, noise: float) -> tuple[float, float, float]:
    """Return the pressure, -dp/dG and the standard deviation of that slope at one reading, from a straight line."""
    for share in np.geomspace(NARROWEST, WIDEST, 5):
        first, last = np.searchsorted(g, [g[row] * (1 - share / 2), g[row] * (1 + share / 2)])
        first, last = max(min(first, row - 2), 0), min(max(last, row + 3), len(g))
        x, y = g[first:last] - g[row], pressure[first:last]
        spread = float(np.sum((x - x.mean()) ** 2))
        slope = float((x - x.mean()) @ y) / spread
        if noise / math.sqrt(spread) < SLOPE_NOISE * abs(slope):
            break
    level = float(y.mean() - slope * x.mean())
    # What a parabola leaves is noise, which may be larger than the gauge's and correlated, as in a water hammer.
    left = y - np.polyval(np.polyfit(x, y, 2), x) if len(x) > 2 * FEWEST_READINGS else np.zeros(0)
    scatter = left.std() * math.sqrt(len(left) / independent_count(left)) if left.size else 0.0
    return level, -slope, max(noise, scatter) / math.sqrt(spread)
