"""The list of methods, each after those whose results it can use."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import Experiment
from inversion.methods.autopick.method import AUTOPICK_METHOD
from inversion.methods.cracks.method import CRACKS_METHOD
from inversion.methods.ert.method import ERT_METHOD
from inversion.methods.fronts.mcmc import MCMC_METHOD
from inversion.methods.fronts.method import FRONTS_METHOD
from inversion.methods.injection.method import INJECTION_METHOD
from inversion.methods.locate.method import LOCATE_METHOD
from inversion.methods.seam import Method, Part, Settings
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
        LOCATE_METHOD,
        TILT_METHOD,
        CRACKS_METHOD,
        ERT_METHOD,
    )
}
SETTINGS = {name: method.settings for name, method in METHODS.items()}
TOPICS = list(dict.fromkeys(method.topic for method in METHODS.values() if not method.follows))
"""The questions to which an experiment has one result each."""


def method_named(name: str) -> Method[Any]:
    if name not in METHODS:
        raise InputError(Problem(f"There is no method {quoted(name)}. Choose from: {', '.join(METHODS)}."))
    return METHODS[name]


def records_needed(method: Method[Any], experiment: Experiment, overrides: Mapping[str, Any]) -> set[str]:
    """Its own, and those of the results that it builds on. Of the experiment, only the description is needed."""
    earlier = (METHODS[topic] for topic in method.topics_used(experiment, method.configure(experiment, overrides)))
    return set(method.inputs).union(*(records_needed(each, experiment, {}) for each in earlier))


def with_results(
    experiment: Experiment,
    method: Method[Any],
    settings: Settings,
    track: Callable[[list[Part]], Iterable[Part]] = iter,
) -> Experiment:
    """The experiment with the results that the method builds on. Missing ones are computed with its defaults."""
    results = dict(experiment.results)
    for earlier in (METHODS[topic] for topic in method.topics_used(experiment, settings) if topic not in results):
        try:
            defaults = earlier.configure(experiment, {})
            earlier.plan(experiment, defaults)
        except InputError:
            continue
        tables = earlier.run(with_results(experiment, earlier, defaults, track), defaults, track)
        results[earlier.topic] = {name: tables[name] for name in earlier.shares}
    return replace(experiment, results=results)
