"""Units as people write them at the end of a name: `time_us`, `time (us)`, `Time [µs]`."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import Any


@dataclass(frozen=True)
class Unit:
    """A unit that labs use for some quantity."""

    suffix: str
    symbol: str
    si: str
    """The SI unit of the same dimension, as Pint spells it."""
    size: float
    """The size of this unit in SI."""

    def to_si(self, value: Any) -> Any:
        """Return a value in this unit as an SI value."""
        return value * self.size

    def from_si(self, value: float) -> float:
        """Return an SI value in this unit."""
        # Fifteen digits undo the rounding of the conversion: 0.1285 m is 128.5 mm again.
        return float(f"{value / self.size:.15g}")

    def readable(self, value: float) -> tuple[float, str]:
        """Return a value in this unit with its symbol. A very large value is given in a larger unit."""
        symbol, size = self.symbol, 1.0
        for larger, times in LARGER.get(self.symbol, ()):
            if abs(value) >= LARGEST_READABLE * size:
                symbol, size = larger, times
        return value / size, symbol


LARGEST_READABLE = 5000
LARGER = {"mL/min": (("L/min", 1e3), ("m³/min", 1e6)), "mL/GPa": (("mL/MPa", 1e3), ("L/MPa", 1e6))}

M = Unit("m", "m", "m", 1)
MM = Unit("mm", "mm", "m", 1e-3)
S = Unit("s", "s", "s", 1)
US = Unit("us", "µs", "s", 1e-6)
KHZ = Unit("kHz", "kHz", "Hz", 1e3)
DEG = Unit("deg", "°", "rad", math.pi / 180)
M_S = Unit("m_s", "m/s", "m/s", 1)
KG_M3 = Unit("kg_m3", "kg/m³", "kg/m**3", 1)
MPA = Unit("MPa", "MPa", "Pa", 1e6)
GPA = Unit("GPa", "GPa", "Pa", 1e9)
PER_GPA = Unit("per_GPa", "1/GPa", "1/Pa", 1e-9)
MPA_SQRT_M = Unit("MPa_sqrt_m", "MPa√m", "Pa*m**0.5", 1e6)
PA_S = Unit("Pa_s", "Pa·s", "Pa*s", 1)
ML = Unit("mL", "mL", "m**3", 1e-6)
ML_MIN = Unit("mL_min", "mL/min", "m**3/s", 1e-6 / 60)
S_M = Unit("S_m", "S/m", "S/m", 1)
MHZ = Unit("MHz", "MHz", "Hz", 1e6)
PERCENT = Unit("percent", "%", "dimensionless", 0.01)
UM = Unit("um", "µm", "m", 1e-6)
ML_GPA = Unit("mL_GPa", "mL/GPa", "m**3/Pa", 1e-15)
KN = Unit("kN", "kN", "N", 1e3)
M3 = Unit("m3", "m³", "m**3", 1)
URAD = Unit("urad", "µrad", "rad", 1e-6)
OHM = Unit("ohm", "Ω", "ohm", 1)
OHM_M = Unit("ohm_m", "Ω·m", "ohm*m", 1)
AMPERE = Unit("A", "A", "A", 1)
V = Unit("V", "V", "V", 1)
M_SQRT_S = Unit("m_per_sqrt_s", "m/√s", "m/s**0.5", 1)
MPA_MIN_ML = Unit("MPa_min_mL", "MPa·min/mL", "Pa*s/m**3", 6e13)

# These are matched in any letter case, since MM and Mm never mean megametres; they also spare Pint's start-up.
_USUAL = {
    (unit.suffix.lower().replace("_", ""), unit.si): unit.size
    for unit in tuple(globals().values())
    if isinstance(unit, Unit)
}
_USUAL |= {("mpas", "Pa*s"): 1e-3, ("hz", "Hz"): 1, ("mv", "V"): 1e-3, ("ma", "A"): 1e-3, ("ω", "ohm"): 1}

# Pint lacks these words, or reads them differently from a lab or an oilfield: its bpm counts heartbeats.
_JARGON = {
    "bbl": "oilbarrel",
    "bbls": "oilbarrel",
    "barrel": "oilbarrel",
    "barrels": "oilbarrel",
    "bpm": "oilbarrel_min",
    "bpd": "oilbarrel_day",
    "gpm": "gallon_min",
    "lpm": "liter_min",
    "ccm": "cc_min",
    "ml": "ml",
    "psig": "psi",
    "psia": "psi",
    "barg": "bar",
    "bara": "bar",
    "pa": "Pa",
    "kpa": "kPa",
    "mins": "min",
    "secs": "s",
    "hrs": "hour",
    "cp": "centipoise",
    "ur": "urad",
    "microrad": "urad",
    "nanorad": "nrad",
}

_PRESSURE_DATUM = re.compile(r"_(a|abs|absolute|g|gauge|gage|rel|relative)$", re.IGNORECASE)

# The power 1 is not accepted, because a name such as S1 means a gauge.
_FACTOR = re.compile(r"(sqrt)?([A-Za-z]{1,20})([2-9])?")


def plain(text: str) -> str:
    """Return the words of a name or unit joined by underscores, so that `Time [µs]` becomes `Time_us`."""
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("Μ", "U")
    text = text.replace("°", "_deg").replace("√", "_sqrt_")
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"\^|\*\*", "", text)))


def unit_after(name: str, label: str) -> str | None:
    """Return the text that follows `name` in `label`. It may be empty. Return None if the label has another name."""
    words = plain(label)
    found = re.fullmatch(rf"{name.replace('_', '_?')}(?:_(?:in_)?(.+))?", words, re.IGNORECASE)
    return None if found is None else found[1] or ""


@lru_cache(maxsize=256)
def size_of(written: str, like: Unit) -> float | None:
    """Return the SI size of a written unit, or None unless it has the same dimension as `like`."""
    if "\ufffd" in written:  # The letter that was lost may have been a µ.
        return None
    written = _PRESSURE_DATUM.sub("", plain(written)) if like.si == "Pa" else plain(written)
    usual = _USUAL.get((written.lower().replace("_", ""), like.si))
    return usual or _size_by_pint(written, like.si) or _size_by_pint(written.lower(), like.si)


def _size_by_pint(written: str, si: str) -> float | None:
    spelled = "_".join(_JARGON.get(word.lower(), word) for word in written.split("_"))
    words = [word for word in spelled.replace("sqrt_", "sqrt").split("_") if word not in ("per", "1")]
    matches = [match for word in words if (match := _FACTOR.fullmatch(word))]
    if not 0 < len(matches) == len(words) <= 4:
        return None

    from pint import PintError

    registry = _registry()
    wanted = registry.Quantity(1.0, si).to_root_units()
    try:
        factors = [
            registry.Quantity(1.0, registry.get_name(name)).to_root_units() ** (0.5 if root else int(power or 1))
            for root, name, power in (match.groups() for match in matches)
        ]
        # An underscore may multiply (Pa_s) or divide (m_s): only one reading has the right dimension.
        for signs in product((1, -1), repeat=len(factors)):
            if signs[0] < 0 and not written.startswith(("per_", "1_")):
                break
            reading: Any = math.prod(factor**sign for factor, sign in zip(factors, signs, strict=True))
            if reading.units == wanted.units:
                return float(f"{reading.magnitude / wanted.magnitude:.15g}")
    except (PintError, ValueError):
        pass
    return None


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    registry: Any = UnitRegistry()
    registry.define("oilbarrel = 42 * gallon")
    return registry
