"""The list of methods. Each method comes after the methods whose results it can use."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from inversion.common import cautions
from inversion.common.lazy import Lazy
from inversion.common.problems import InputError, Problem, quoted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Settings

_NAMES = (
    "velocities",
    "autopick",
    "fronts",
    "mcmc",
    "fracture",
    "transmission",
    "injection",
    "locate",
    "growth",
    "tilt",
    "cracks",
    "ert",
    "design",
)


def _imported(name: str) -> Method[Any]:
    """Import a method. The method `tilt`, for example, is TILT_METHOD in tilt/method.py."""
    module = import_module(f"inversion.methods.{name}.method")
    method: Method[Any] = getattr(module, f"{name.upper()}_METHOD")
    return method


METHODS = Lazy(_NAMES, _imported)
SETTINGS = Lazy(_NAMES, lambda name: METHODS[name].settings)


def topics() -> list[str]:
    """Return the questions to each of which an experiment has one result."""
    return list(dict.fromkeys(method.topic for method in METHODS.values() if not method.depends_on.follows))


def method_named(name: str) -> Method[Any]:
    """Return the method of this name, or raise an InputError that lists the methods."""
    if name not in METHODS:
        raise InputError(Problem(f"There is no method {quoted(name)}. Choose from: {', '.join(METHODS)}."))
    return METHODS[name]


def asked_for(topic: str, experiment: Experiment) -> Method[Any] | None:
    """Return the preferred method for a question, if experiment.toml has a table for that method."""
    stated = (METHODS[name] for name in experiment.options if name in METHODS)
    return next((each for each in stated if each.topic == topic and each.produces.is_preferred), None)


def routine_methods(experiment: Experiment) -> list[str]:
    """Return the methods that answer each question for this experiment when nobody chooses, in order."""
    pickers = {each.topic: each for each in METHODS.values() if each.produces.picks and experiment.picks is None}
    chosen = (asked_for(topic, experiment) or pickers.get(topic) or METHODS[topic] for topic in topics())
    return [each.name for each in chosen if each.is_routine(experiment) and not each.missing(experiment)]


def readiness(experiment: Experiment) -> dict[str, list[str]]:
    """Return the titles of what each method lacks on this experiment. A method that lacks nothing can run."""
    return {name: [need.title for need in method.missing(experiment)] for name, method in METHODS.items()}


def records_needed(method: Method[Any], experiment: Experiment, overrides: Mapping[str, Any]) -> set[str]:
    """Return the kinds of record that a method and its upstream methods read.

    Only the experiment's properties are used.
    """
    upstream = method.upstream(experiment, method.configure(experiment, overrides))
    earlier = (asked_for(each.topic, experiment) or METHODS[each.topic] for each in upstream)
    return set(method.inputs).union(*(records_needed(each, experiment, {}) for each in earlier))


def with_results(
    experiment: Experiment,
    method: Method[Any],
    settings: Settings,
    track: Callable[[list[Part]], Iterable[Part]] = iter,
) -> Experiment:
    """Return the experiment with the results that the method builds on. Missing ones are computed with their defaults.

    If such a result fails, raise InputError when it is required, and otherwise pass the reason on as a caution.
    """
    results, lacking = dict(experiment.results), []
    for upstream in (each for each in method.upstream(experiment, settings) if each.topic not in results):
        earlier = asked_for(upstream.topic, experiment) or METHODS[upstream.topic]
        if earlier.missing(experiment) and not upstream.required_for:
            continue
        try:
            defaults = earlier.configure(experiment, {})
            earlier.plan(experiment, defaults)
            tables = earlier.run(with_results(experiment, earlier, defaults, track), defaults, track)
        except InputError as error:
            lacking.append(replace(upstream.after_failure(str(error)), method=method.name))
        else:
            results[earlier.topic] = {name: tables[name] for name in (*earlier.produces.shares, cautions.TABLE)}
    if lacking:
        supplied = (
            cautions.cautions_in(results[cautions.SUPPLIED][cautions.TABLE]) if cautions.SUPPLIED in results else []
        )
        results[cautions.SUPPLIED] = {cautions.TABLE: cautions.cautions_table([*supplied, *lacking])}
    return replace(experiment, results=results)
