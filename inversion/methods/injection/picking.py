"""The picks of every pump cycle, with people's moves applied."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.experiment import PRESSURE_PICKS, Experiment
from inversion.methods.injection.balance import Balance, balance_of, first_known
from inversion.methods.injection.breakdown import Peak, find_bleed_off, find_peak
from inversion.methods.injection.cycles import Cycle
from inversion.methods.injection.events import CLEARLY_FLOWING, EVENT_BLUR
from inversion.methods.injection.line import FEWEST_READINGS, Line, logs_rate
from inversion.methods.injection.settings import InjectionSettings
from inversion.methods.injection.shut_in import Decline, Pick
from inversion.signals.log_noise import independent_count

AFTER_SHUT_IN = ("isip", "closure_compliance", "closure_tangent")
MOVED, REMOVED, STATED, NOT_SHOWN = "moved", "removed", "stated", "not shown"
LINEARITY = 0.001
"""No gauge is linear to better than this share, so no slope is known better."""
AFTER_THE_FALL = 1.1
"""Without a logged stop, a bleed-off is sought from this multiple of the time that the pressure took to peak."""


@dataclass
class PickedCycle:
    """One pump cycle with its picks."""

    number: int
    whole: Line
    """The cycle's readings, up to a bleed-off."""
    start: float
    stop: float
    bleed_off: float
    """The times at which the pump starts, at which it stops, and at which the line is opened. The last may be NaN."""
    peak: Peak | None
    moves: dict[str, float]
    """The time of each pick that a person has moved, or NaN for one that was removed."""
    is_reopening: bool = False
    balance: Balance | None = None
    decline: Decline | None = None

    @classmethod
    def of(cls, experiment: Experiment, line: Line, cycle: Cycle, number: int) -> "PickedCycle":
        """Return a cycle with its peak and its bleed-off, before its balance is worked out."""
        line, start, stop = line[cycle.rows], cycle.start - cycle.rows.start, cycle.stop - cycle.rows.start
        stop = min(stop, len(line.time) - 1)
        peak, bleed_off, is_logged = None, math.nan, logs_rate(experiment)
        if len(line.time) >= FEWEST_READINGS:
            peak = find_peak(line, start, stop)
            top = peak.row if peak else int(line.downstream.argmax())
            after = stop if is_logged else min(round(start + AFTER_THE_FALL * max(top - start, 0)), stop)
            bleed_off = find_bleed_off(line, start, after, is_stop_known=is_logged)
        rows = experiment.pressure_picks
        mine = [] if rows is None else zip(rows.cycle.tolist(), rows.pick.tolist(), rows.time.tolist(), strict=True)
        end = first_known(bleed_off, line.time[-1])
        moves = {
            name: time
            for each, name, time in mine
            if each == number and not (time < line.time[0] or time > line.time[-1])
        }
        kept = line[: max(int(np.searchsorted(line.time, end, "right")), FEWEST_READINGS)]
        return cls(number, kept, float(line.time[start]), min(float(line.time[stop]), end), bleed_off, peak, moves)

    @property
    def peak_time(self) -> float:
        """The time of the peak before a fall under the pump, where a person put it or the log shows it, or NaN."""
        return self.moves.get("breakdown", float(self.whole.time[self.peak.row]) if self.peak else math.nan)

    @property
    def onset_name(self) -> str:
        """The name of the pick at which the rock starts to take fluid."""
        return "reopening" if self.is_reopening else "initiation"

    def balanced(self, experiment: Experiment, settings: InjectionSettings, initiation: float) -> None:
        """Work out the cycle's fluid balance, unless it has too few readings."""
        if len(self.whole.time) >= FEWEST_READINGS and (self.whole.rate > 0).any():
            self.balance = balance_of(experiment, settings, self.whole, initiation, self.peak_time)

    def picks(self, experiment: Experiment, onset: float) -> dict[str, Pick]:
        """Return the cycle's picks by name. `onset` is a stated time for the initiation or the reopening, or NaN."""
        found = {self.onset_name: self._onset(onset)}
        if not self.is_reopening:
            found["breakdown"] = self._breakdown()
        for name in ("initiation", "breakdown", "reopening"):
            if name in self.moves and not (name == self.onset_name and math.isfinite(onset)):
                found[name] = self._moved(name, found.get(name, Pick()))
        found |= self._shut_in(experiment, first_known(found[self.onset_name].time, self.peak_time, self.start))
        return found | {name: self._moved(name, found[name]) for name in AFTER_SHUT_IN if name in self.moves}

    @property
    def _window(self) -> float:
        return self.balance.window if self.balance else 0.0

    def _onset(self, stated: float) -> Pick:
        balance, time = self.balance, first_known(stated, self.balance.departure if self.balance else None)
        if balance is None or math.isnan(time):
            has_ramp = balance is not None and math.isfinite(balance.compliance[0])
            if self.is_reopening and self.peak and not has_ramp:
                return replace(
                    self._breakdown(), note="It is the peak, since the pressure has no steady ramp to leave."
                )
            return Pick(note="The pressure never leaves its ramp." if has_ramp else "The pressure has no steady ramp.")
        pressure, noise = self.whole.pressure_at(time, balance.window, side=-1), self.whole.noise
        if math.isfinite(stated):
            return Pick(time, pressure, noise, how=STATED)
        # A gradual start could be picked anywhere between its foot and the moment when it is plain.
        line = balance.line
        is_plain = (line.time >= time) & (balance.inflow > CLEARLY_FLOWING * balance.rate)
        lateness = math.hypot(EVENT_BLUR * balance.window, (line.time[is_plain.argmax()] - time) / 2 * is_plain.any())
        return Pick(time, pressure, math.hypot(noise, np.nan_to_num(self.pressurisation()[0]) * lateness))

    def _breakdown(self) -> Pick:
        if self.peak is None:
            return Pick(note="The pressure does not peak and fall while the pump runs.")
        line, row = self.whole, self.peak.row
        # The true peak came at some moment before the next reading, while the pressure was still rising.
        missed = abs(line.downstream[row] - line.downstream[max(row - 3, 0)]) / 3 / 2
        return Pick(float(line.time[row]), float(line.downstream[row]), math.hypot(line.noise, missed))

    def _shut_in(self, experiment: Experiment, opened: float) -> dict[str, Pick]:
        after = self.whole.time > self.stop
        if not logs_rate(experiment):
            reason = "The log has no pump rate, so the time of a shut-in is not known."
        elif opened >= self.stop or not (self.peak or opened > self.start or self.is_reopening):
            reason = "No fracture was open when the pump stopped."
        elif not (
            decline := Decline.of(self.whole.time[after], self.whole.downstream[after], self.stop, self.stop - opened)
        ):
            reason = (
                "The line is bled off soon after the stop."
                if self.bleed_off > 0
                else "No shut-in of any length follows."
            )
        else:
            self.decline = decline
            return decline.picks()
        return dict.fromkeys(AFTER_SHUT_IN, Pick(note=reason))

    def _moved(self, name: str, automatic: Pick) -> Pick:
        """Return a person's pick. It keeps the automatic pick's error, which says how sharp the feature is."""
        if math.isnan(time := self.moves[name]):
            return Pick(note="A person removed it.", how=REMOVED)
        window = 0 if name == "breakdown" else self._window
        pressure = self.whole.pressure_at(
            time, window, side=1 if name == "isip" else 0 if name in AFTER_SHUT_IN else -1
        )
        return Pick(time, pressure, first_known(automatic.std, self.whole.noise), how=MOVED)

    def pressurisation(self) -> tuple[float, float]:
        """Return the slope of the ramp in Pa/s and its standard deviation, or NaN without a ramp."""
        if self.balance is None:
            return math.nan, math.nan
        line, ramp = self.balance.line, self.balance.ramp
        if not ramp.any() and math.isfinite(self.balance.departure):
            share = (line.time - self.start) / (self.balance.departure - self.start)
            ramp = (share > 0.3) & (share < 0.9)
        if ramp.sum() < FEWEST_READINGS // 2:
            return math.nan, math.nan
        time, pressure = line.time[ramp], line.downstream[ramp]
        slope, *halves = (
            np.polyfit(time[rows], pressure[rows], 1)[0]
            for rows in (np.arange(len(time)), *np.array_split(np.arange(len(time)), 2))
        )
        residuals = pressure - slope * time
        noise = residuals.std() / time.std() / math.sqrt(independent_count(residuals))
        return float(slope), math.hypot(noise, (halves[0] - halves[1]) / 2, LINEARITY * slope)


def pick_rows(number: int, picks: dict[str, Pick]) -> list[dict[str, Any]]:
    """Return one cycle's rows of the `picks` table."""
    return [
        {
            "cycle": number,
            "pick": name,
            "time_s": pick.time,
            "pressure_Pa": pick.pressure,
            "pressure_std_Pa": pick.std,
            "how": NOT_SHOWN if math.isnan(pick.time) and pick.how != REMOVED else pick.how,
            "note": pick.note,
        }
        for name in PRESSURE_PICKS
        if (pick := picks.get(name))
    ]


def with_picks(cycles: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """Return the `cycles` table with the pressure of each pick and its standard deviation as columns."""
    for name in PRESSURE_PICKS:
        rows = picks[picks["pick"] == name].set_index("cycle").reindex(cycles["cycle"])
        cycles[f"{name}_Pa"], cycles[f"{name}_std_Pa"] = rows[["pressure_Pa", "pressure_std_Pa"]].to_numpy(float).T
    return cycles
