"""The list of methods, each after those whose results it can use."""

from typing import Any

from inversion.common.problems import InputError, Problem, quoted
from inversion.methods.autopick.method import AUTOPICK_METHOD
from inversion.methods.cracks.method import CRACKS_METHOD
from inversion.methods.ert.method import ERT_METHOD
from inversion.methods.fronts.mcmc import MCMC_METHOD
from inversion.methods.fronts.method import FRONTS_METHOD
from inversion.methods.injection.method import INJECTION_METHOD
from inversion.methods.seam import Method
from inversion.methods.tilt.method import TILT_METHOD
from inversion.methods.transmission.method import TRANSMISSION_METHOD
from inversion.methods.velocities.method import VELOCITIES_METHOD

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
