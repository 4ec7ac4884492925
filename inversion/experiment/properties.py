"""The tables of `experiment.toml` that describe the test. Their limits are wide, and only catch mistakes of unit."""

from typing import Any, Literal

from pydantic import ValidationInfo, field_validator

from inversion.common import units as u
from inversion.common.quantities import EntryFault, Quantities, Vector, entry
from inversion.common.ranges import check_channels
from inversion.physics.stiffness import USUAL_VS_VP, Stiffness, delta_range

LAYERS, STIFF, STRESSES = "Layers", (1e-6, 3000), (0, 5000)
OF_A_BLOCK = "Give these three for a block, in place of the confining pressure and the axial stress."
INSTEAD = "The five stiffnesses and the density are turned into the velocities, ε, δ and γ, and replace them."


class Specimen(Quantities):
    """The size and shape of the specimen, its notch and its well."""

    size: Vector | None = entry(
        None,
        "Size",
        u.MM,
        (1, 1e7),
        help="The lengths along x (east), y (north) and z (up). A cylinder has its diameter twice.",
    )
    shape: Literal["block", "cylinder"] | None = entry(
        None, "Shape", help="A cylinder stands upright within that size. Blank means a block."
    )
    notch: Vector | None = entry(
        None,
        "Notch centre",
        u.MM,
        (-1e7, 1e7),
        help="It is measured from the west-south-bottom corner. Blank means the middle of the specimen.",
    )
    notch_radius: float | None = entry(None, "Notch radius", u.MM, (0, 1e6))
    well_radius: float | None = entry(
        None, "Well radius", u.MM, (0, 1e4), help="The well runs through the notch, from one face to the other."
    )
    well_axis: Literal["z", "x", "y"] | None = entry(
        None, "Well axis", help="The axis along which the well runs. Blank means z, which is vertical."
    )


class Rock(Quantities):
    """The elastic, mechanical and electrical properties of the rock."""

    name: str | None = entry(None, "Rock type")
    vp: float | None = entry(
        None,
        "P-wave velocity",
        u.M_S,
        (100, 20_000),
        help="In layered rock, give the velocity across the layers.",
        digits=4,
    )
    vs: float | None = entry(None, "S-wave velocity", u.M_S, (10, 15_000), digits=4)
    density: float | None = entry(None, "Density", u.KG_M3, (100, 25_000))
    youngs_modulus: float | None = entry(None, "Young’s modulus", u.GPA, (1e-7, 1500))
    poisson_ratio: float | None = entry(None, "Poisson’s ratio", limits=(-1, 0.5))
    toughness: float | None = entry(None, "Fracture toughness", u.MPA_SQRT_M, (0, 500))
    tensile_strength: float | None = entry(None, "Tensile strength", u.MPA, (0, 1000))
    leak_off: float | None = entry(
        None, "Leak-off coefficient", u.M_SQRT_S, (0, 1), help="Carter’s coefficient, for one face of the fracture."
    )
    conductivity: float | None = entry(None, "Conductivity", u.S_M, (0, 1e8))

    epsilon: float | None = entry(
        None, "Thomsen’s ε", limits=(-0.4, 3), help="Blank means isotropic rock.", group=LAYERS, digits=3
    )
    delta: float | None = entry(
        None, "Thomsen’s δ", limits=(-0.5, 3), help="Blank means equal to ε.", group=LAYERS, digits=3
    )
    gamma: float | None = entry(
        None, "Thomsen’s γ", limits=(-0.4, 5), help="Blank means equal to ε.", group=LAYERS, digits=3
    )
    bedding_dip: float | None = entry(
        None, "Bedding dip", u.DEG, (-90, 90), help="Blank means level bedding.", group=LAYERS, digits=3
    )
    bedding_azimuth: float | None = entry(
        None,
        "Bedding azimuth",
        u.DEG,
        (-360, 360),
        help="The direction of the bedding’s level line, anticlockwise from east.",
        group=LAYERS,
        digits=4,
    )
    c11: float | None = entry(None, "Stiffness c11", u.GPA, STIFF, help=INSTEAD, group=LAYERS)
    c13: float | None = entry(None, "Stiffness c13", u.GPA, (-STIFF[1], STIFF[1]), group=LAYERS)
    c33: float | None = entry(None, "Stiffness c33", u.GPA, STIFF, group=LAYERS)
    c44: float | None = entry(None, "Stiffness c44", u.GPA, STIFF, group=LAYERS)
    c66: float | None = entry(None, "Stiffness c66", u.GPA, STIFF, group=LAYERS)

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Convert any stiffnesses into velocities and Thomsen's parameters, so that the rock is described only once."""
        given = {name: values[name] for name in Stiffness._fields if values.get(name) is not None}
        if not given:
            return values
        if len(given) < len(Stiffness._fields) or not values.get("density"):
            raise EntryFault(next(iter(given)), "Give c11, c13, c33, c44, c66 and the density together.")
        if not Stiffness(**given).is_stable:
            raise EntryFault("c13", "No rock has these stiffnesses. Check them: the axis is direction 3.")
        found = Stiffness(**given).thomsen(values["density"])._asdict()
        entries = {each.name: each for each in cls.entries()}
        try:
            read = {name: entries[name].read(f"{value:.9g}", 1) for name, value in found.items()}
        except ValueError as error:
            raise EntryFault("c33", f"With this density they give no likely rock. {error}") from error
        return values | read | dict.fromkeys(given)

    @field_validator("delta")
    @classmethod
    def _possible(cls, delta: float | None, info: ValidationInfo) -> float | None:
        vp, vs = info.data.get("vp"), info.data.get("vs")
        low, high = delta_range(info.data.get("epsilon") or 0, vs / vp if vp and vs else USUAL_VS_VP)
        if delta is not None and not low <= delta < high:
            raise ValueError(f"With this ε and these velocities it lies between {low:.2f} and {high:.2f}. Check them.")
        return delta

    @field_validator("vs")
    @classmethod
    def _slower_than_p(cls, vs: float | None, info: ValidationInfo) -> float | None:
        if vs and (vp := info.data.get("vp")) and vs >= vp:
            raise ValueError("S waves are slower than P waves. Check whether the two velocities are swapped.")
        return vs


class Fluid(Quantities):
    """The properties of the injected fluid."""

    name: str | None = entry(None, "Fluid")
    viscosity: float | None = entry(None, "Viscosity", u.PA_S, (1e-6, 1e7))
    density: float | None = entry(None, "Density", u.KG_M3, (0.01, 25_000))
    vp: float | None = entry(None, "Sound speed", u.M_S, (50, 10_000))
    compressibility: float | None = entry(None, "Compressibility", u.PER_GPA, (0, 1e5))
    conductivity: float | None = entry(None, "Conductivity", u.S_M, (0, 1e8))


class Loading(Quantities):
    """The stresses on the specimen, with compression positive."""

    confining: float | None = entry(
        None, "Confining pressure", u.MPA, STRESSES, help="The pressure on the wall of a cylinder."
    )
    axial: float | None = entry(
        None, "Axial stress", u.MPA, STRESSES, help="The total stress along z, including the confining pressure."
    )
    pore: float | None = entry(None, "Pore pressure", u.MPA, STRESSES, help="Blank means zero.")
    stress_x: float | None = entry(None, "Stress along x", u.MPA, STRESSES, help=OF_A_BLOCK, group="A block")
    stress_y: float | None = entry(None, "Stress along y", u.MPA, STRESSES, group="A block")
    stress_z: float | None = entry(None, "Stress along z", u.MPA, STRESSES, group="A block")

    @property
    def stresses(self) -> tuple[float | None, float | None, float | None]:
        """The total stresses in pascals along x, y and z. A stress that is not stated is None."""
        x, y = (self.confining if each is None else each for each in (self.stress_x, self.stress_y))
        return x, y, self.axial if self.stress_z is None else self.stress_z


class Injection(Quantities):
    """The pump rate, the least stress and the main times of the injection."""

    rate: float | None = entry(None, "Pump rate", u.ML_MIN, (0, 1e8))
    min_stress: float | None = entry(
        None, "Least stress", u.MPA, STRESSES, help="Blank means the least of the stresses under Loading."
    )
    compliance: float | None = entry(
        None, "Line compliance", u.ML_GPA, (1e-3, 1e12), help="Blank means that it is measured on the pressure ramp."
    )
    valve: float | None = entry(
        None, "Valve resistance", u.MPA_MIN_ML, (0, 1e9), help="The pressure across the valve for each unit of flow."
    )
    downstream_volume: float | None = entry(None, "Volume after the valve", u.ML, (0, 1e9))
    initiation: float | None = entry(
        None, "Initiation", u.S, (-1e9, 1e9), help="The time when the fracture starts.", digits=5
    )
    breakthrough: float | None = entry(
        None,
        "Breakthrough",
        u.S,
        (-1e9, 1e9),
        help="The time when the fracture reaches a face of the specimen.",
        digits=5,
    )


class Acoustics(Quantities):
    """The properties of the ultrasonic rig."""

    frequency: float | None = entry(None, "Source frequency", u.KHZ, (0.01, 50_000))
    picking_error: float | None = entry(
        None, "Picking error", u.US, (1e-4, 1e4), help="The noise level of each fit is judged against it."
    )
    delay: float | None = entry(
        None,
        "Delay",
        u.US,
        (-1e4, 1e4),
        help="The time from the trigger to the picked part of the pulse. It is used for uncalibrated picks. "
        "An error of 1 µs changes the radius by 3 to 7 mm, and more if all rays are steep.",
        digits=3,
    )
    sweep: float | None = entry(
        None,
        "Sweep",
        u.S,
        (0, 1e5),
        help="The time that it takes to fire all sources in turn. A sequence’s time is that of its first shot.",
    )
    sources_off: str | None = entry(None, "Sources switched off", help="For example 3, 7-9. No method uses them.")
    receivers_off: str | None = entry(None, "Receivers switched off")

    _readable = field_validator("sources_off", "receivers_off")(check_channels)


SECTIONS: dict[str, type[Quantities]] = {
    "specimen": Specimen,
    "rock": Rock,
    "loading": Loading,
    "acoustics": Acoustics,
    "fluid": Fluid,
    "injection": Injection,
}
