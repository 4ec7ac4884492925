"""A `fronts` result in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.fronts.selection import fitted_fronts
from hfimaging.figures.labels import front_error, sequences_of, significant, whole_error, with_error
from hfimaging.figures.page import Result
from hfimaging.figures.plotting import MM, US
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.geometry import outline
from inversion.methods.fronts.method import TOO_FEW_PICKS, fewest_picks
from inversion.methods.fronts.models import MODELS
from inversion.methods.fronts.tables import shape_of
from inversion.waves.calibration import contradicts
from inversion.waves.tables import layers_in

HEAVY_TAILS = 0.004
"""Of the picks: eight times the share of suspects that Gaussian noise gives."""
CURE = "Check the picks, the velocities, the delay and the prior on orientation."


def _winners(result: Result, front: str) -> pd.DataFrame:
    fits = result.tables["fronts"]
    return most_probable(fits[fits["front"] == front])


def conclusion(result: Result) -> str:
    fronts, error = fitted_fronts(result), result.experiment.acoustics.picking_error
    winners = _winners(result, fronts[0])
    votes, last = winners["model"].value_counts(), winners.iloc[-1]
    count = f"{votes.iloc[0]} of {len(winners)} sequences" if len(winners) > 1 else f"sequence {last['sequence']}"
    noise = f"noise {significant(US * winners['sigma_s'].median())} µs"
    against = f" against a picking error of {US * error:.3g} µs" if error else ""
    text = f"{MODELS[str(votes.index[0])].title.capitalize()} favoured in {count}; {noise}{against}."
    radius = with_error(MM * last["radius_m"], MM * front_error(last))
    text += f" The {fronts[0]} front ends at a radius of {radius} mm"
    if last["model"] != votes.index[0]:
        text += f", as a {MODELS[last['model']].title}"
    growth = result.tables["growth"].loc[_winners(result, "fluid").index]
    lag = growth[growth["sequence"] == last["sequence"]].dropna(subset="lag_m")
    if len(lag) and lag["lag_m"].iloc[0] > 2 * whole_error(lag, "lag").iloc[0]:
        text += f", {MM * lag['lag_m'].iloc[0]:.0f} mm ahead of the fluid"
    return f"{text}.{_against_bedding(last)}"


def _against_bedding(fit: Any) -> str:
    if not math.isfinite(angle := fit.get("bedding_angle_rad", math.nan)):
        return ""
    if math.isnan(ratio := fit["bedding_elongation"]):
        return f" It lies within {math.ceil(math.degrees(angle))}° of the bedding."
    # The fit's own deviation leaves out the rock and the rig, which the front's error counts.
    std = math.hypot(fit["bedding_elongation_std"], ratio * fit["front_error_m"] / fit["radius_m"])
    reach = f", and reaches {with_error(ratio, std)} times as far along the layers as across"
    reach = "" if fit["aspect_ratio"] == 1 else reach
    return f" It cuts the bedding at {math.degrees(angle):.0f}°{reach}."


def cautions(result: Result) -> Iterator[str]:
    summary, fewest = result.tables["summary"], fewest_picks(result.experiment, result.settings)
    for front, rows in summary[summary["status"] == TOO_FEW_PICKS].groupby("front"):
        yield f"The {front} front has too few picks in {sequences_of(rows)}: a fit needs {fewest}."
    for front in fitted_fronts(result):
        winners, fits = _winners(result, front), result.tables["fronts"]
        limit = f"over {result.settings.inadequate_ratio:g} times the picking error"
        if winners["inadequate"].any():
            yield (
                f"Even the most probable model of the {front} front is inadequate in "
                f"{sequences_of(winners[winners['inadequate']])}: its noise is {limit}. {CURE}"
            )
        else:
            for model, rows in fits[(fits["front"] == front) & fits["inadequate"]].groupby("model"):
                yield f"{model} is inadequate for the {front} front in {sequences_of(rows)}: its noise is {limit}."
        if (outside := winners[[_leaves_block(result, fit) for fit in winners.to_dict("records")]]).size:
            yield (
                f"The {front} front reaches outside the block in {sequences_of(outside)}. The fracture has met a face, "
                "or the fit is wrong; the radius counts the part beyond."
            )
    suspects, fitted = len(result.tables["suspects"]), summary.loc[summary["status"] != TOO_FEW_PICKS, "n_picks"].sum()
    if result.settings.noise == "gaussian" and suspects > 2 + HEAVY_TAILS * fitted:
        yield (
            f"{suspects:,} of {fitted:,} picks lie too far out for Gaussian noise, and they pull on the front. "
            "Correct those under Suspect picks, or run again with Student’s noise."
        )
    if (error := result.tables["fronts"]["log_evidence_std"].max()) > 4 * result.settings.evidence_error:
        yield f"Sampling stopped with an error of up to {error:.2f} in ln evidence. Distrust close rankings."
    if result.experiment.acoustics.picking_error is None and not summary.get("n_calibrated", pd.Series()).any():
        yield "No picking error is given, so no fit is judged adequate or not. Add one to the properties and run again."
    yield from _doubts(result)


def _doubts(result: Result) -> Iterator[str]:
    """What the front's error shows, or leaves out."""
    winners, summary, acoustics = (
        most_probable(result.tables["fronts"]),
        result.tables["summary"],
        result.experiment.acoustics,
    )
    if "front_error_m" not in winners:
        yield "This run’s errors count only the scatter of its picks, and are too small. Run it again."
        return
    yield from _layer_doubts(result, winners)
    if "rig" not in result.tables and contradicts(vp := summary["vp_m_s"].median(), 0, result.experiment.rock.vp):
        layers = (
            f" across layers with an ε of {summary['epsilon'].median():.2f}" if np.any(summary.get("epsilon")) else ""
        )
        yield (
            f"The picks were calibrated with a Vp of {vp:,.0f} m/s{layers} from the direct waves, and that is used, "
            f"not the stated {result.experiment.rock.vp:,.0f} m/s."
        )
    if len(turned := summary.dropna(subset="better_dip_rad")):
        dip, azimuth = np.degrees(turned[["better_dip_rad", "better_azimuth_rad"]].iloc[-1].to_numpy(float))
        yield (
            f"In {sequences_of(turned)} the picks suit a plane that dips {dip:.0f}° far better than any that the prior "
            f"allows. Run again with a dip of {dip:.0f}° and an azimuth of {azimuth:.0f}°."
        )
    elif (winners["vp_misfit"] != 0).mean() > 0.5 and summary["n_calibrated"].sum() < summary["n_picks"].sum() / 2:
        share, lateness = winners.loc[winners["vp_misfit"] != 0, ["vp_misfit", "delay_misfit_s"]].median()
        yield (
            f"The picks suit another Vp or delay: {100 * share:+.1f} % and {US * lateness:+.2g} µs from the stated. "
            "The errors count this. Measure them with the velocities method, or give them a deviation."
        ).replace("-", "−")
    if "rig" not in result.tables and not acoustics.frequency and not acoustics.picking_error:
        yield "With no source frequency, the errors leave out the delay and the wavelength. Add it to the properties."
    if len(vague := _vague(winners)):
        yield (
            f"The picks fix the front poorly in {sequences_of(vague)}: its error is over a quarter of its radius. "
            "The band on the footprint shows which parts are known."
        )


def anisotropy_caution(fits: pd.DataFrame) -> Iterator[str]:
    if "anisotropy_misfit" in fits and len(uneven := fits[fits["anisotropy_misfit"] > 0]):
        yield (
            f"The residuals follow the rays’ directions in {sequences_of(uneven)}, as anisotropy would make them: by "
            f"about {100 * uneven['anisotropy_misfit'].median():.0f} % of the time. The errors count this. Measure the "
            "layers with the velocities method, state them, or give ε and δ a deviation."
        )


def _layer_doubts(result: Result, winners: pd.DataFrame) -> Iterator[str]:
    yield from anisotropy_caution(winners)
    summary = result.tables["summary"]
    if (layers := layers_in(summary.iloc[-1], result.experiment)) and (summary["n_PdP"] < summary["n_picks"]).any():
        cusps = " Its front has cusps in this rock, where the latest of three arrivals is used." * layers.has_cusps
        yield (
            f"In layered rock an S wave splits in two, and every S leg is taken as qSV.{cusps} The errors leave out a "
            "wrong choice: compare a run with PdP alone."
        )


def _vague(fits: pd.DataFrame) -> pd.DataFrame:
    vague: pd.DataFrame = fits[front_error(fits) > fits["radius_m"] / 4]
    return vague


def best_front_cautions(result: Result) -> Iterator[str]:
    """For a result that shows fronts beside its own figures."""
    fits = result.tables.get("diffraction_fronts")
    if fits is not None and fits["inadequate"].any():
        yield f"The diffraction fronts fit their picks badly in {sequences_of(fits[fits['inadequate']])}. {CURE}"
    yield from anisotropy_caution(fits) if fits is not None else ()
    if fits is not None and len(vague := _vague(fits)):
        yield f"The diffraction fronts are poorly fixed in {sequences_of(vague)}. See the result of the fronts."


def _leaves_block(result: Result, fit: dict[Any, Any]) -> bool:
    size = result.experiment.specimen.size
    points = outline(shape_of(fit), np.linspace(0, math.tau, 36))
    return size is not None and bool(((points < 0) | (points > size)).any())
