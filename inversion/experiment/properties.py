"""The tables of `experiment.toml` that describe the test. Limits are wide: they catch slips of unit."""

from pydantic import ValidationInfo, field_validator

from inversion.common import units as u
from inversion.common.quantities import Quantities, Vector, entry
from inversion.common.ranges import check_channels


class Specimen(Quantities):
    size: Vector | None = entry(None, "Block size", u.MM, (1, 1e7), help="Along x (east), y (north) and z (up).")
    notch: Vector | None = entry(
        None,
        "Notch centre",
        u.MM,
        (-1e7, 1e7),
        help="From the west-south-bottom corner. Blank for the middle of the block.",
    )


class Rock(Quantities):
    name: str | None = entry(None, "Rock type")
    vp: float | None = entry(None, "P-wave velocity", u.M_S, (100, 20_000))
    vs: float | None = entry(None, "S-wave velocity", u.M_S, (10, 15_000))
    density: float | None = entry(None, "Density", u.KG_M3, (100, 25_000))
    youngs_modulus: float | None = entry(None, "Young’s modulus", u.GPA, (1e-7, 1500))
    poisson_ratio: float | None = entry(None, "Poisson’s ratio", limits=(-1, 0.5))
    toughness: float | None = entry(None, "Fracture toughness", u.MPA_SQRT_M, (0, 500))
    conductivity: float | None = entry(None, "Conductivity", u.S_M, (0, 1e8))

    @field_validator("vs")
    @classmethod
    def _slower_than_p(cls, vs: float | None, info: ValidationInfo) -> float | None:
        if vs and (vp := info.data.get("vp")) and vs >= vp:
            raise ValueError("S waves are slower than P waves. Check whether the two velocities are swapped.")
        return vs


class Fluid(Quantities):
    name: str | None = entry(None, "Fluid")
    viscosity: float | None = entry(None, "Viscosity", u.PA_S, (1e-6, 1e7))
    density: float | None = entry(None, "Density", u.KG_M3, (0.01, 25_000))
    vp: float | None = entry(None, "Sound speed", u.M_S, (50, 10_000))
    compressibility: float | None = entry(None, "Compressibility", u.PER_GPA, (0, 1e5))
    conductivity: float | None = entry(None, "Conductivity", u.S_M, (0, 1e8))


class Injection(Quantities):
    rate: float | None = entry(None, "Pump rate", u.ML_MIN, (0, 1e8))
    min_stress: float | None = entry(None, "Least stress", u.MPA, (0, 5000))
    downstream_volume: float | None = entry(None, "Volume after the valve", u.ML, (0, 1e9))
    initiation: float | None = entry(None, "Initiation", u.S, (-1e9, 1e9), help="When the fracture starts.")
    breakthrough: float | None = entry(None, "Breakthrough", u.S, (-1e9, 1e9), help="When it reaches the block’s edge.")


class Acoustics(Quantities):
    frequency: float | None = entry(None, "Source frequency", u.KHZ, (0.01, 50_000))
    picking_error: float | None = entry(
        None, "Picking error", u.US, (1e-4, 1e4), help="The noise level of each fit is judged against it."
    )
    delay: float | None = entry(
        None,
        "Delay",
        u.US,
        (-1e4, 1e4),
        help="From the trigger to the picked part of the pulse, for picks with no calibration of their own. "
        "1 µs of error is 3 to 7 mm of radius, and more if all rays are steep.",
    )
    sources_off: str | None = entry(None, "Sources switched off", help="Such as 3, 7-9. No method uses them.")
    receivers_off: str | None = entry(None, "Receivers switched off")

    _readable = field_validator("sources_off", "receivers_off")(check_channels)


SECTIONS: dict[str, type[Quantities]] = {
    "specimen": Specimen,
    "rock": Rock,
    "acoustics": Acoustics,
    "fluid": Fluid,
    "injection": Injection,
}
