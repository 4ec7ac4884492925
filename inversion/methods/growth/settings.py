"""The settings of `growth`."""

from typing import Literal

from inversion.common import units as u
from inversion.common.quantities import entry
from inversion.methods.base import Settings

Use = Literal["prior", "held", "ignored"]
STATED, DOUBTS, DATA, PLAN = "The stated values", "Standard deviations of stated values", "The data", "Try another plan"
ONLY_FORECAST = "This changes the forecast, and not the fit."


class GrowthSettings(Settings):
    """How the stated properties are used, which data count, and the plan for the forecast."""

    stated_toughness: Use = entry("prior", "Toughness", help="The data can overrule a prior.", group=STATED)
    stated_leak_off: Use = entry("prior", "Leak-off", help="A stated zero is held, unless it is ignored.", group=STATED)
    stated_stress: Use = entry("prior", "Least stress", group=STATED)
    toughness_std: float = entry(15, "Toughness", u.PERCENT, (0.1, 100), group=DOUBTS)
    stress_std: float = entry(10, "Least stress", u.PERCENT, (0.1, 100), group=DOUBTS)
    modulus_std: float = entry(5, "Young’s modulus", u.PERCENT, (0.1, 50), group=DOUBTS)
    viscosity_std: float = entry(10, "Viscosity", u.PERCENT, (0.1, 100), group=DOUBTS)
    until: float | None = entry(
        None, "Fit until", u.S, (-1e9, 1e9), help="Blank means as long as the fracture is round and inside.", group=DATA
    )
    use_pressure: bool = entry(True, "Fit the pressure", help="The log gives the inflow in either case.", group=DATA)
    use_widths: bool = entry(True, "Fit the widths from transmitted waves", group=DATA)
    use_events: bool = entry(True, "Fit the extent of the events", group=DATA)
    rate: float | None = entry(None, "Pump rate", u.ML_MIN, (1e-9, 1e8), help=ONLY_FORECAST, group=PLAN)
    viscosity: float | None = entry(None, "Viscosity", u.PA_S, (1e-6, 1e7), help=ONLY_FORECAST, group=PLAN)
    valve: float | None = entry(None, "Valve resistance", u.MPA_MIN_ML, (0, 1e9), help=ONLY_FORECAST, group=PLAN)
    compliance: float | None = entry(None, "Line compliance", u.ML_GPA, (0, 1e12), help=ONLY_FORECAST, group=PLAN)
    duration: float | None = entry(
        None, "Pump for", u.S, (1e-3, 1e9), help="Blank means until the fracture reaches a face.", group=PLAN
    )
    interval: float | None = entry(
        None, "Time between sequences", u.S, (1e-3, 1e6), help="Blank means that of this test, or 4 s.", group=PLAN
    )

    @property
    def has_plan(self) -> bool:
        """Whether the forecast is for another test than the one that was made."""
        return any(each is not None for each in (self.rate, self.viscosity, self.valve, self.compliance, self.duration))
