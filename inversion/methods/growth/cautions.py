"""The cautions of a `growth` result."""

import math
from collections.abc import Iterator
from typing import Any

from inversion.common.cautions import Caution
from inversion.common.labels import seconds, significant
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.growth.observations import EVENTS, PRESSURE, WIDTH
from inversion.methods.growth.supply import has_gauge
from inversion.methods.growth.tables import HELD

PROPERTIES = "properties"
"""The subject of the cautions that bear on the estimates."""
WORDS = {
    "toughness": ("toughness", "MPa√m", 1e-6),
    "leak_off": ("leak-off coefficient", "µm/√s", 1e6),
    "min_stress": ("least stress", "MPa", 1e-6),
    "youngs_modulus": ("Young’s modulus", "GPa", 1e-9),
    "viscosity": ("viscosity", "Pa·s", 1.0),
    "toughness_exponent": ("toughness’s exponent", "", 1.0),
    "valve": ("valve resistance", "MPa·min/mL", 1 / 6e13),
}
"""The name of each quantity, its unit on a page, and the factor from SI to that unit."""
SERIES = {"radius": "radius", "fluid_radius": "fluid’s radius", WIDTH: "width", PRESSURE: "net pressure"}
STRAINED = 3.0
"""A fit is strained if it needs the model's error to be this many times its usual size."""


def stated_value(experiment: Experiment, quantity: str) -> float | None:
    """Return the value in SI that the experiment states for a quantity, if it states one."""
    others = {"min_stress": experiment.least_stress, "viscosity": experiment.fluid.viscosity}
    others |= {"valve": experiment.injection.valve or 0.0, "toughness_exponent": None}
    return others[quantity] if quantity in others else getattr(experiment.rock, quantity)


def growth_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the fit and the forecast."""
    limits = result.tables["limits"].iloc[0]
    if "series" in result.tables:
        yield from _fit_cautions(result)
    elif limits["has_data"]:
        reason = limits["reason"] or "too little was measured after fluid began to enter the rock"
        since = f" from {seconds(limits['radial_until_s'])}" if math.isfinite(limits["radial_until_s"]) else ""
        yield Caution("not_radial", f"No radial fracture was fitted, because {reason}{since}.", PROPERTIES)
    if "plan" in result.tables and result.experiment.least_stress is None:
        message = "The least stress is not stated, so the forecast gives the net pressure and has no lag."
        yield Caution("no_least_stress", message)


def _fit_cautions(result: Result) -> Iterator[Caution]:
    experiment, series, summary = result.experiment, result.tables["series"], result.tables["summary"].iloc[0]
    for row in series[series["is_poor"]].head(1).to_dict("records"):
        yield Caution(
            "not_radial",
            f"No radial fracture fits: the best one misses the {SERIES[row['quantity']]} by {100 * row['misfit']:.0f} "
            "%, so no property is given. The fracture may not be round, may have reached a face, or may have met "
            "another stress. Check the rate and the clocks, or fit only the early growth.",
            PROPERTIES,
        )
        return
    if summary["is_outside"]:
        message = "The fitted fracture is larger than the specimen, so no property is given. State the breakthrough."
        yield Caution("not_radial", message, PROPERTIES)
        return
    for row in series[series["model_error_factor"] > STRAINED].to_dict("records"):
        yield Caution(
            "strained_fit",
            f"The {SERIES[row['quantity']]} departs from the model {row['model_error_factor']:.0f} times as much as "
            "the model’s own error explains. The intervals are wider for it, but its cause may bias them.",
            PROPERTIES,
        )
    for row in result.tables["estimates"].dropna(subset="contradicted_by").to_dict("records"):
        yield _contradiction(experiment, row)
    sizes = series[series["quantity"] != PRESSURE]
    if sizes.empty or (sizes["source"] == EVENTS).all():
        known = "Only the pressure was fitted" if sizes.empty else "Only the events show the fracture’s size"
        message = f"{known}, so nothing shows that the fracture is round. The estimates assume that it is."
        yield Caution("unseen_front", message, PROPERTIES)
    if not has_gauge(experiment) and experiment.injection.compliance is None:
        yield Caution(
            "rigid_line",
            "There is no pressure log, so all that was pumped is taken to enter the fracture at once. "
            "If the line stores fluid, state its compliance.",
        )


def _contradiction(experiment: Experiment, row: dict[Any, Any]) -> Caution:
    name, unit, scale = WORDS[row["quantity"]]
    stated = f"{significant(scale * (stated_value(experiment, row['quantity']) or 0), 3)} {unit}"
    start = f"The data contradict the stated {name}, {stated}, by {row['contradicted_by']:.0f} standard deviations."
    if row["status"] == HELD:
        return Caution("contradicted", f"{start} It was held, which biases the other estimates.", PROPERTIES)
    return Caution("contradicted", f"{start} The fit has set it aside, and the forecast still uses it.", PROPERTIES)
