"""The list of methods, each after those whose results it can use."""

from typing import Any

from inversion.cracks.method import CRACKS_METHOD
from inversion.diffraction.mcmc import MCMC_METHOD
from inversion.diffraction.method import FRONTS_METHOD
from inversion.ert.method import ERT_METHOD
from inversion.injection.method import INJECTION_METHOD
from inversion.method import Method
from inversion.picking.method import AUTOPICK_METHOD
from inversion.problems import InputError, Problem, quoted
from inversion.tilt.method import TILT_METHOD
from inversion.transmission.method import TRANSMISSION_METHOD
from inversion.velocities.method import VELOCITIES_METHOD

METHODS: dict[str, Method[Any]] = {
    method.name: method
    for method in (
        VELOCITIES_METHOD,
        AUTOPICK_METHOD,
        FRONTS_METHOD,
        MCMC_METHOD,
        TRANSMISSION_METHOD,
        INJECTION_METHOD,
        TILT_METHOD,
        CRACKS_METHOD,
        ERT_METHOD,
    )
}
SETTINGS = {name: method.settings for name, method in METHODS.items()}


def method_named(name: str) -> Method[Any]:
    if name not in METHODS:
        raise InputError(Problem(f"There is no method {quoted(name)}. Choose from: {', '.join(METHODS)}."))
    return METHODS[name]
