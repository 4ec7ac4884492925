"""The settings of `fronts`. The default priors are those of Liu, Lecampion and Blum (2020) for their gabbro."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import field_validator

from inversion.bayes import GaussianPrior
from inversion.common.arrays import Floats
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import Vector, entry
from inversion.common.ranges import check_ranges
from inversion.common.units import DEG, MM, PERCENT, US
from inversion.experiment import PHASES, Experiment, Phase, Picks
from inversion.methods.base import Settings
from inversion.methods.fronts.inference import Assumptions
from inversion.methods.fronts.models import FrontModel
from inversion.physics.planes import fit_plane
from inversion.physics.rays import Rays

DATA, POSITION, ANGLES = "Picks", "Prior on size and position", "Prior on orientation"
MEDIUM, FREE = "Uncertain velocities and delay", "Free-form front"
Noise = Literal["gaussian", "student"]
NOISE_HELP = "Student’s heavy tails keep a pick on the wrong cycle from moving the front."
SHARED_HELP = "Counts a channel’s picks as fewer independent ones, so that what they share cannot bend the front."
LEAST_PLANE_STD = math.radians(3)
"""Events do not give a fracture's orientation better than this, however many they are."""
LENGTH, TURN, SPREAD = (1e-3, 1e7), (-360, 360), (1e-3, 360)


class FrontsSettings(Settings):
    """The choice of picks, the priors and the search."""

    sequences: str | None = entry(None, "Sequences", help="For example 22-40, 50, 78. Blank means all.", group=DATA)
    phases: tuple[Phase, ...] = entry(PHASES, "Phases", group=DATA)
    min_picks: int = entry(
        10, "Fewest picks", limits=(10, 100_000), help="A front with fewer picks is not fitted.", group=DATA
    )
    inadequate_ratio: float = entry(
        3.0,
        "Noise limit",
        limits=(1, 1000),
        help="A fit is inadequate if its noise is more than this many times the picking error.",
        group=DATA,
    )
    noise: Noise = entry("gaussian", "Noise", help=NOISE_HELP, group=DATA)
    student_dof: float = entry(
        3, "Degrees of freedom", limits=(1, 100), help="Fewer give Student’s noise heavier tails.", group=DATA
    )
    shared_errors: bool = entry(False, "Picks share errors", help=SHARED_HELP, group=DATA)
    calibrated: bool = entry(
        True,
        "Use the picks’ calibration",
        help="Uses the measured delays and Vp of the picks that have them, instead of the stated ones.",
        group=DATA,
    )
    follow_velocity: bool = entry(
        False,
        "Follow the velocity",
        help="Fits uncalibrated picks with the velocities that the velocities method finds in their own sequence.",
        group=DATA,
    )

    size: float = entry(50, "Size", MM, LENGTH, help="The radius, or each semi-axis.", group=POSITION)
    size_ln_std: float = entry(
        2.079, "Standard deviation of ln size", limits=(1e-3, 10), help="2.079 is a factor of 8.", group=POSITION
    )
    centre: Vector | None = entry(None, "Centre", MM, (-1e7, 1e7), help="Blank means the notch.", group=POSITION)
    xy_std: float = entry(20, "Standard deviation in x and y", MM, LENGTH, group=POSITION)
    z_std: float = entry(6, "Standard deviation in z", MM, LENGTH, group=POSITION)

    events_plane: bool = entry(
        False,
        "The emissions’ plane",
        help="Takes the dip, the azimuth and the centre from the experiment’s catalogue, instead of those given here.",
        group=ANGLES,
    )
    dip: float = entry(0, "Dip", DEG, (-90, 90), help="The angle of the plane to the horizontal.", group=ANGLES)
    dip_std: float = entry(3, "Standard deviation of the dip", DEG, SPREAD, group=ANGLES)
    azimuth: float = entry(
        0, "Azimuth", DEG, TURN, help="The direction of the plane’s level line, anticlockwise from east.", group=ANGLES
    )
    azimuth_std: float = entry(90, "Standard deviation of the azimuth", DEG, SPREAD, group=ANGLES)
    precession: float = entry(
        0, "Precession", DEG, TURN, help="The angle from the level line to the ellipse’s axis a.", group=ANGLES
    )
    precession_std: float = entry(45, "Standard deviation of the precession", DEG, SPREAD, group=ANGLES)

    vp_std: float = entry(
        0, "Standard deviation of Vp", PERCENT, (0, 20), help="Above zero, Vp is fitted too.", group=MEDIUM
    )
    vs_std: float = entry(0, "Standard deviation of Vs", PERCENT, (0, 20), group=MEDIUM)
    delay_std: float = entry(
        0,
        "Standard deviation of the delay",
        US,
        (0, 1000),
        help="Give a large value to estimate the delay.",
        group=MEDIUM,
    )
    epsilon_std: float = entry(
        0,
        "Standard deviation of ε",
        limits=(0, 1),
        help="Above zero, ε is fitted too, for the stated bedding.",
        group=MEDIUM,
    )
    delta_std: float = entry(0, "Standard deviation of δ", limits=(0, 1), group=MEDIUM)

    free_form: bool = entry(
        False,
        "Try a free form",
        help="Adds the model M5, for a front that the specimen’s faces have deformed.",
        group=FREE,
    )
    harmonics: int = entry(
        5, "Highest harmonic", limits=(2, 8), help="The greatest number of lobes that the front can have.", group=FREE
    )
    roughness: float = entry(
        0.1,
        "Roughness",
        limits=(1e-3, 0.5),
        help="The prior standard deviation of the second harmonic of ln radius.",
        group=FREE,
    )

    evidence: Literal["laplace", "sampled"] = entry(
        "laplace",
        "Evidence",
        help="Laplace’s approximation is the published method. Sampling counts every mode, and is slower.",
        group="Search",
    )
    evidence_error: float = entry(
        0.05,
        "Sampling error",
        limits=(0.005, 1),
        help="Sampling stops when the error of ln evidence is below this.",
        group="Search",
    )
    random_starts: int = entry(
        1,
        "Random starts",
        limits=(0, 100),
        help="Each model is also fitted from this many random shapes.",
        group="Search",
    )

    _readable = field_validator("sequences")(check_ranges)

    def assumptions(self, notch: Floats) -> Assumptions:
        """Return the priors and the noise model. `notch` (3,) is the default centre."""
        medium = {"ln_vp": self.vp_std, "ln_vs": self.vs_std, "delay": self.delay_std}
        medium |= {"epsilon": self.epsilon_std, "delta": self.delta_std}
        return Assumptions(
            self.prior(notch),
            self.student_dof if self.noise == "student" else math.inf,
            {name: std for name, std in medium.items() if std},
            self.harmonics if self.free_form else 0,
            self.roughness,
        )

    def records_for_prior(self) -> tuple[str, ...]:
        """Return the kinds of record from which the prior is taken."""
        return ("emissions",) if self.events_plane else ()

    def for_experiment(self, experiment: Experiment) -> Self:
        """Return the settings with the prior taken from the events' plane, if `events_plane` is set."""
        if not self.events_plane:
            return self
        places = experiment.emissions.position if experiment.emissions else np.zeros((0, 3))
        plane = fit_plane(places[np.isfinite(places[:, 0])])
        if plane is None or not plane.is_flat:
            cure = "Make the events of locate the catalogue, or add emissions.csv; or switch that setting off."
            raise InputError(Problem(f"The experiment has no catalogue of emissions that lie in a plane. {cure}"))
        (dip, azimuth), normal = plane.dip_and_azimuth, plane.axes[:, 2]
        spread, middle = max(2 * plane.angle_std, LEAST_PLANE_STD), np.array(self.centre or experiment.notch)
        prior = {
            "dip": dip,
            "dip_std": spread,
            "azimuth": azimuth,
            "azimuth_std": min(spread / max(math.sin(dip), 1e-3), math.pi / 2),
            "centre": tuple(middle - normal * ((middle - plane.centre) @ normal)),
            "z_std": math.hypot(self.z_std * math.cos(dip), self.xy_std * math.sin(dip)),
        }
        return self.model_copy(update=prior)

    def rays(self, picks: Picks, experiment: Experiment) -> Rays:
        """Return the rays of some picks, in layered rock if ε or δ is an unknown."""
        return Rays.of(picks, experiment, frees_layers=bool(self.epsilon_std or self.delta_std))

    def admits(self, model: FrontModel) -> bool:
        """Return whether a model is ranked with the others."""
        return True

    def prior(self, notch: Floats) -> GaussianPrior:
        """Return the prior on the eight parameters of a planar front. `notch` (3,) is the default centre."""
        size, centre = math.log(self.size), self.centre or notch
        mean = [size, size, *centre, self.precession, self.dip, self.azimuth]
        std = [self.size_ln_std, self.size_ln_std, self.xy_std, self.xy_std, self.z_std]
        return GaussianPrior(np.array(mean), np.array([*std, self.precession_std, self.dip_std, self.azimuth_std]))


def fewest_picks(experiment: Experiment, settings: FrontsSettings) -> int:
    """Return the least number of picks for a fit. It exceeds the unknowns of the largest model and its noise."""
    assumptions = settings.assumptions(experiment.notch)
    return max(settings.min_picks, *(len(assumptions.model(name).parameters) + 2 for name in ("M1", "M5")))
