"""The `growth` method."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Products, Suggested, Tables
from inversion.methods.dependencies import Dependencies, Upstream
from inversion.methods.growth import observations as seen
from inversion.methods.growth.cautions import STRAINED, growth_cautions
from inversion.methods.growth.fit import fit_growth
from inversion.methods.growth.forecast import forecast_tables
from inversion.methods.growth.model import CLEAR_VOLUME, Model, stated_fracture, steps_through
from inversion.methods.growth.priors import priors_of, typical_radius
from inversion.methods.growth.settings import GrowthSettings
from inversion.methods.growth.supply import Supply, has_gauge, supply_of
from inversion.methods.growth.tables import MEASURED, fit_tables
from inversion.methods.injection.line import logs_rate
from inversion.physics.radial import RadialFracture

FEWEST_VALUES = 3
"""A series with fewer values is left out."""
GROWN = 1.1
"""A front below this multiple of the notch's radius may be that of the notch itself."""
SIZE_RECORDS = ("picks", "waveforms", "radii")


def needs(experiment: Experiment) -> list[str]:
    """Return what the method needs. With nothing measured there is only the forecast, which needs the toughness."""
    has_data = any(getattr(experiment, kind) is not None for kind in (*SIZE_RECORDS, "emissions", "hits", "pressure"))
    # An imaged test usually has a log, so that is asked for. A stated rate serves too.
    lacks_log = experiment.pressure is None and experiment.radii is None and has_data
    return [
        *("rock.youngs_modulus", "rock.poisson_ratio", "fluid.viscosity"),
        *(
            []
            if logs_rate(experiment) or experiment.injection.rate
            else ["pressure" if lacks_log else "injection.rate"]
        ),
        *([] if has_data else ["rock.toughness"]),
    ]


def is_routine(experiment: Experiment) -> bool:
    """Return whether a fracture's size is measured through time, or a test is being planned."""
    is_imaged = experiment.sequences is not None and (experiment.picks is not None or experiment.waveforms is not None)
    is_planned = experiment.pressure is None and experiment.sequences is None and experiment.has_notch
    return experiment.radii is not None or (is_imaged and experiment.has_notch) or is_planned


def compute(experiment: Experiment, settings: GrowthSettings, part: Part) -> Tables:
    """Return the forecast if the toughness is stated, and the fit if anything is measured."""
    sizes, walls = seen.sizes_of(experiment, settings), seen.walls_of(experiment)
    times = np.concatenate([np.empty(0), *(each.time for each in sizes)])
    notch = experiment.specimen.notch_radius or 0
    grown = [
        each.time[each.value > GROWN * notch]
        for each in sizes
        if each.source in ("fronts", "radii") or not has_gauge(experiment)
    ]
    supply = supply_of(experiment, np.concatenate([np.empty(0), *grown]))
    radii = [each.value.min() for each in sizes if each.quantity != seen.WIDTH]
    fracture = stated_fracture(
        experiment, walls, min([*radii, walls.nearest / 3]) if radii or walls.nearest < math.inf else 0.1
    )
    end, reason = seen.end_of_radial_growth(experiment, sizes, walls)
    regime = experiment.results.get("injection", {}).get("regime", pd.DataFrame([{}])).iloc[0]
    limits = {"radial_until_s": end if math.isfinite(end) else math.nan, "reason": reason if math.isfinite(end) else ""}
    end = min(end if settings.until is None else settings.until, supply.end)
    model = _model(settings, fracture, supply, sizes, end)
    if model and not model.sizes and regime.get("is_sudden", False):
        limits["reason"], model = "the pressure collapses at breakdown, and nothing else shows the growth", None
    has_sizes = any(len(each.time) >= FEWEST_VALUES for each in sizes)
    if model and has_sizes and not model.sizes and not settings.until:
        # The pressure alone would give a confident number for a fracture that is known not to be radial.
        model = None
    tables = {"limits": pd.DataFrame([limits | {"has_data": has_sizes or supply.pressure is not None}])}
    if model:
        tables |= _fitted(experiment, settings, model)
        last = max((each.time[-1] for each in model.sizes), default=math.inf)
        if settings.until is None and _is_strained(tables) and last < model.time[-1]:
            # The fracture may have reached a face after the last image, though the log does not show when.
            shorter = _model(settings, fracture, supply, sizes, float(np.nextafter(last, math.inf)))
            if shorter and not _is_strained(again := _fitted(experiment, settings, shorter)):
                tables |= again
                tables["limits"][["radial_until_s", "reason"]] = (
                    last,
                    "the pressure no longer follows the imaged fracture",
                )
    if experiment.rock.toughness is not None:
        tables |= forecast_tables(experiment, settings, fracture, supply, times)
    elif not tables["limits"]["has_data"].iloc[0]:
        cure = "Add radii, picks with sequence times or a pressure log, or state toughness_MPa_sqrt_m under [rock]."
        raise InputError(Problem(f"There is nothing to fit, and no toughness for a forecast. {cure}"))
    return _blank_tables() | tables


def _fitted(experiment: Experiment, settings: GrowthSettings, model: Model) -> Tables:
    return fit_tables(fit_growth(model, priors_of(experiment, settings, model), settings.seed), experiment)


def _is_strained(tables: Tables) -> bool:
    series = tables["series"]
    return bool(
        tables["summary"]["is_outside"].any() or (series["is_poor"] | (series["model_error_factor"] > STRAINED)).any()
    )


def _blank_tables() -> Tables:
    """Return the two tables that every result has, even if they are empty."""
    estimates = pd.DataFrame(columns=["quantity", "value", "low", "high", "status", "contradicted_by"], dtype=float)
    forecast = ["time_s", "radius_m", "fluid_radius_m", "inlet_pressure_Pa", "efficiency"]
    return {
        "estimates": estimates.astype({"quantity": "str", "status": "str"}),
        "forecast": pd.DataFrame(columns=forecast, dtype=float),
    }


def _model(
    settings: GrowthSettings, fracture: RadialFracture, supply: Supply, sizes: list[seen.Series], end: float
) -> Model | None:
    """Return the model of the data up to the time `end`, or None if there are too few of them."""
    kept = []
    for series in map(seen.while_growing, sizes):
        is_used = (series.time > supply.start) & (series.time <= end if end == supply.end else series.time < end)
        is_used &= (series.value > GROWN * fracture.notch) | (series.quantity == seen.WIDTH)
        kept += [series.where(is_used).thinned()] if is_used.sum() >= FEWEST_VALUES else []
    fits_pressure = settings.use_pressure and supply.pressure is not None
    if end <= supply.start or not (kept or fits_pressure):
        return None
    last = end if fits_pressure else max(each.time[-1] for each in kept)
    time = steps_through(supply, min((each.time[0] for each in kept), default=last), last)
    has_lag = fracture.has_lag or fits_pressure or any(each.quantity == seen.FLUID for each in kept)
    model = Model(replace(fracture, has_lag=has_lag), supply, time, kept, fits_pressure)
    if model.volume.max() <= CLEAR_VOLUME * supply.volume_noise or not model.series:
        return None
    return replace(model, stated=replace(model.stated, reference=0.7 * typical_radius(model)))


def suggest(experiment: Experiment, tables: Tables) -> Suggested:
    """Return the measured toughness, leak-off and least stress."""
    rows = tables["estimates"]
    values = dict(rows.loc[rows["status"] == MEASURED, ["quantity", "value"]].to_numpy())
    places = {"rock": ("toughness", "leak_off"), "injection": ("min_stress",)}
    found = {
        table: {name: float(f"{values[name]:.3g}") for name in names if name in values}
        for table, names in places.items()
    }
    return {table: each for table, each in found.items() if each}


GROWTH_METHOD = Method(
    name="growth",
    title="Toughness, leak-off and stress from growth",
    summary="Fits a radial fracture to the fronts, widths and pressures, or forecasts a planned test.",
    settings=GrowthSettings,
    depends_on=Dependencies(
        records=("sequences", "pressure", "radii", "emissions"),
        needs=needs,
        results=(
            Upstream("fronts"),
            Upstream("transmission", lambda experiment, settings: settings.use_widths, settles=("fluid_lag",)),
            Upstream(
                "injection",
                lambda experiment, settings: experiment.pressure is None or has_gauge(experiment),
                settles=("unused_gauge", "no_breakthrough", "radius_at_wall", "elongated_front", "peak_or_stop"),
            ),
            Upstream("locate", lambda experiment, settings: settings.use_events),
        ),
        ignores=("acoustics", "rock.conductivity", "fluid.conductivity", "rock.tensile_strength"),
    ),
    produces=Products(suggest=suggest),
    compute=compute,
    cautions=growth_cautions,
    is_routine=is_routine,
)
