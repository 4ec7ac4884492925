"""The cautions of a `fronts` or `mcmc` result."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from inversion.bayes.mcmc import ENOUGH_SAMPLES, LARGEST_R_HAT
from inversion.common.cautions import Caution
from inversion.common.labels import front_error, sequences_of
from inversion.methods.base import Result
from inversion.methods.fronts.best_fronts import fitted_fronts, most_probable, winners_of
from inversion.methods.fronts.beyond_flat import CURVED, beyond_flat_cautions
from inversion.methods.fronts.settings import fewest_picks
from inversion.methods.fronts.tables import TOO_FEW_PICKS, front_of
from inversion.physics.medium import contradicts, layers_in

HEAVY_TAILS = 0.004
"""This share of suspect picks is eight times what Gaussian noise gives."""
CURE = "Check the picks, the velocities, the delay and the prior on orientation."


def fronts_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about the picks, the fits and the errors."""
    summary, fewest = result.tables["summary"], fewest_picks(result.experiment, result.settings)
    for front, rows in summary[summary["status"] == TOO_FEW_PICKS].groupby("front"):
        yield Caution(
            "too_few_picks", f"The {front} front has too few picks in {sequences_of(rows)}: a fit needs {fewest}."
        )
    for front in fitted_fronts(result):
        winners, fits = winners_of(result, front), result.tables["fronts"]
        limit = f"over {result.settings.inadequate_ratio:g} times the picking error"
        if winners["inadequate"].any():
            yield Caution(
                "inadequate_front",
                f"Even the most probable model of the {front} front is inadequate in "
                f"{sequences_of(winners[winners['inadequate']])}: its noise is {limit}. {CURVED} {CURE}",
                "fronts",
            )
        else:
            for model, rows in fits[(fits["front"] == front) & fits["inadequate"]].groupby("model"):
                yield Caution(
                    "inadequate_model",
                    f"{model} is inadequate for the {front} front in {sequences_of(rows)}: its noise is {limit}.",
                )
        if (outside := winners[[_leaves_block(result, fit) for fit in winners.to_dict("records")]]).size:
            yield Caution(
                "outside_block",
                f"The {front} front reaches outside the block in {sequences_of(outside)}. The fracture has met a face, "
                "or the fit is wrong; the radius counts the part beyond.",
                "fronts",
            )
    suspects, fitted = len(result.tables["suspects"]), summary.loc[summary["status"] != TOO_FEW_PICKS, "n_picks"].sum()
    if result.settings.noise == "gaussian" and suspects > 2 + HEAVY_TAILS * fitted:
        yield Caution(
            "heavy_tails",
            f"{suspects:,} of {fitted:,} picks lie too far out for Gaussian noise, and they pull on the front. "
            "Correct those under Suspect picks, or run again with Student’s noise.",
            "fronts",
        )
    if (error := result.tables["fronts"]["log_evidence_std"].max()) > 4 * result.settings.evidence_error:
        yield Caution(
            "rough_evidence",
            f"Sampling stopped with an error of up to {error:.2f} in ln evidence. Distrust close rankings.",
        )
    if result.experiment.acoustics.picking_error is None and not summary.get("n_calibrated", pd.Series()).any():
        yield Caution(
            "no_picking_error",
            "No picking error is given, so no fit is judged adequate or not. Add one to the properties and run again.",
        )
    yield from _doubts(result)
    yield from beyond_flat_cautions(result)


def _doubts(result: Result) -> Iterator[Caution]:
    """Yield the cautions about what the front's error shows or leaves out."""
    winners, summary = (most_probable(result.tables["fronts"]), result.tables["summary"])
    if "front_error_m" not in winners:
        yield Caution(
            "errors_too_small",
            "This run’s errors count only the scatter of its picks, and are too small. Run it again.",
            "fronts",
        )
        return
    yield from _layer_doubts(result, winners)
    if "rig" not in result.tables and contradicts(vp := summary["vp_m_s"].median(), 0, result.experiment.rock.vp):
        layers = (
            f" across layers with an ε of {summary['epsilon'].median():.2f}" if np.any(summary.get("epsilon")) else ""
        )
        yield Caution(
            "other_vp",
            f"The picks were calibrated with a Vp of {vp:,.0f} m/s{layers} from the direct waves, and that is used, "
            f"not the stated {result.experiment.rock.vp:,.0f} m/s.",
            "rig",
        )
    if len(turned := summary.dropna(subset="better_dip_rad")):
        dip, azimuth = np.degrees(turned[["better_dip_rad", "better_azimuth_rad"]].iloc[-1].to_numpy(float))
        yield Caution(
            "better_plane",
            f"In {sequences_of(turned)} the picks suit a plane that dips {dip:.0f}° far better than any that the prior "
            f"allows. Run again with a dip of {dip:.0f}° and an azimuth of {azimuth:.0f}°.",
            "fronts",
        )
    elif (winners["vp_misfit"] != 0).mean() > 0.5 and summary["n_calibrated"].sum() < summary["n_picks"].sum() / 2:
        share, lateness = winners.loc[winners["vp_misfit"] != 0, ["vp_misfit", "delay_misfit_s"]].median()
        yield Caution(
            "other_vp_or_delay",
            (
                f"The picks suit another Vp or delay: {100 * share:+.1f} % and {1e6 * lateness:+.2g} µs from the "
                "stated. "
                "The errors count this. Measure them with the velocities method, or let them be fitted."
            ).replace("-", "−"),
            "fronts",
        )
    yield from frequency_caution(result)
    if len(vague := _vague(winners)):
        yield Caution(
            "vague_front",
            f"The picks fix the front poorly in {sequences_of(vague)}: its error is over a quarter of its radius. "
            "The band on the footprint shows which parts are known.",
            "fronts",
        )


def _anisotropy_caution(fits: pd.DataFrame) -> Iterator[Caution]:
    if "anisotropy_misfit" in fits and len(uneven := fits[fits["anisotropy_misfit"] > 0]):
        yield Caution(
            "anisotropy",
            f"The residuals follow the rays’ directions in {sequences_of(uneven)}, as anisotropy would make them: by "
            f"about {100 * uneven['anisotropy_misfit'].median():.0f} % of the time. The errors count this. Measure the "
            "layers with the velocities method, state them, or let ε and δ be fitted.",
            "fronts",
        )


def _layer_doubts(result: Result, winners: pd.DataFrame) -> Iterator[Caution]:
    yield from _anisotropy_caution(winners)
    summary = result.tables["summary"]
    if (layers := layers_in(summary.iloc[-1], result.experiment)) and (summary["n_PdP"] < summary["n_picks"]).any():
        cusps = " Its front has cusps in this rock, where the latest of three arrivals is used." * layers.has_cusps
        yield Caution(
            "shear_splitting",
            f"In layered rock an S wave splits in two, and every S leg is taken as qSV.{cusps} The errors leave out a "
            "wrong choice: compare a run with PdP alone.",
            "fronts",
        )


def _vague(fits: pd.DataFrame) -> pd.DataFrame:
    vague: pd.DataFrame = fits[front_error(fits) > fits["radius_m"] / 4]
    return vague


def _leaves_block(result: Result, fit: dict[Any, Any]) -> bool:
    size = result.experiment.specimen.size
    points = front_of(fit).points(np.linspace(0, math.tau, 36))
    return size is not None and bool(((points < 0) | (points > size)).any())


def are_chains_short(result: Result) -> bool:
    """Return whether any unknown of an `mcmc` result has too few effective samples, or too large an R-hat."""
    rows = result.tables["comparison"]
    return bool(rows["effective_size"].min() < ENOUGH_SAMPLES or not rows["r_hat"].max() <= LARGEST_R_HAT)


def mcmc_cautions(result: Result) -> Iterator[Caution]:
    """Yield the cautions about short chains and about a model that does not fit."""
    if are_chains_short(result):
        yield Caution(
            "short_chains",
            f"The chains are too short: do not use these numbers. Every parameter needs {ENOUGH_SAMPLES} effective "
            f"samples and an R-hat of at most {LARGEST_R_HAT}. Run again with more steps.",
            "fronts",
        )
    ratio = math.exp(result.tables["comparison"]["mode"].iloc[-1]) / (
        result.experiment.acoustics.picking_error or math.nan
    )
    if ratio > result.settings.inadequate_ratio:
        yield Caution(
            "inadequate_front",
            f"This model is inadequate: its noise is {ratio:.1f} times the picking error. {CURE}",
            "fronts",
        )


def frequency_caution(result: Result) -> Iterator[Caution]:
    """Yield a caution if nothing gives the source's frequency, on which the errors of a front depend."""
    acoustics = result.experiment.acoustics
    if "rig" not in result.tables and not acoustics.frequency and not acoustics.picking_error:
        yield Caution(
            "no_frequency",
            "With no source frequency, the errors leave out the delay and the wavelength. Add it to the properties.",
            "fronts",
        )
