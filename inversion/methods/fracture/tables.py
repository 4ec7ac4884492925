"""The result tables of `fracture` that describe the fronts and the fit."""

import math

import numpy as np
import pandas as pd
from scipy import special

from inversion.bayes import model_probabilities
from inversion.common.arrays import Floats
from inversion.experiment import FRONTS, Experiment
from inversion.methods.base import Tables
from inversion.methods.fracture.fitting import MODELS, STUDENT_STD
from inversion.methods.fracture.history import History
from inversion.methods.fracture.imaging import Image
from inversion.methods.fracture.model import ANGLES, CORRECTIONS, KEPT_HARMONICS
from inversion.methods.fracture.outlines import Outlines
from inversion.methods.fracture.picking import FLUID, TIP
from inversion.methods.fracture.settings import FractureSettings
from inversion.methods.fronts.errors import usual
from inversion.methods.fronts.tables import SHAPE_COLUMNS, curved_columns
from inversion.physics.front import LN_B
from inversion.physics.medium import layer_columns
from inversion.physics.rays import medium_of
from inversion.physics.surface import CurvedFront

XYZ = ["x_m", "y_m", "z_m"]
SUSPECT = 4.0
"""A pick is a suspect if it lies this many standard deviations of the noise from the fit."""
SHARED_COLUMNS = ["sequence", "front", "time_s", "radius_m", "radius_std_m", "front_error_m", "inadequate"]


def _keys(found: Outlines, experiment: Experiment) -> pd.DataFrame:
    sequences = found.links.sequence
    names = np.array(FRONTS)[found.links.front]
    return pd.DataFrame({"sequence": sequences, "front": names, "time_s": experiment.times_of(sequences)})


def _rates(found: Outlines, values: Floats) -> Floats:
    """Return the derivatives by time of values (links, ...) from each link's neighbours, or NaN with no times."""
    links, rates = found.links, np.full(values.shape, np.nan)
    for rows in (links.front == each for each in (TIP, FLUID)):
        if links.is_timed and rows.sum() > 1:
            rates[rows] = np.gradient(values[rows], links.time[rows], axis=0)
    return rates


def _tips(found: Outlines) -> tuple[np.ndarray, np.ndarray]:
    """Return the links of the fluid whose sequence has a tip, and the links of those tips."""
    index = {key: link for link, key in enumerate(found.links.keys)}
    pairs = [
        (link, index[TIP, each]) for (front, each), link in index.items() if front == FLUID and (TIP, each) in index
    ]
    fluid, tips = np.array(pairs, int).reshape(-1, 2).T
    return fluid, tips


def outlines_table(found: Outlines, experiment: Experiment) -> pd.DataFrame:
    """Return the points of every front, with the error, the speed and the fluid lag at each."""
    radii, errors = (np.array([getattr(each, name) for each in found.outlines]) for name in ("radii", "errors"))
    points, radial = found.surface.points(ANGLES, radii), found.surface.radial_tangents(ANGLES, radii)
    along = np.roll(points, -1, axis=1) - np.roll(points, 1, axis=1)
    # Only the part of a radial move that is across the front advances it.
    across = np.linalg.norm(np.cross(radial, along), axis=-1) / np.linalg.norm(along, axis=-1)
    lags, (fluid, tips) = np.full(radii.shape, np.nan), _tips(found)
    lags[fluid] = np.linalg.norm(points[tips] - points[fluid], axis=-1)
    columns = {
        "angle_rad": np.broadcast_to(ANGLES, radii.shape),
        **dict(zip(XYZ, np.moveaxis(points, -1, 0), strict=True)),
        "reach_m": radii,
        "error_m": errors,
        "velocity_m_s": across * _rates(found, radii),
        "lag_m": lags,
    }
    keys = _keys(found, experiment)
    return (
        keys.loc[keys.index.repeat(len(ANGLES))]
        .reset_index(drop=True)
        .assign(**{k: v.ravel() for k, v in columns.items()})
    )


def _split_errors(name: str, deviations: Floats, blurs: Floats) -> dict[str, Floats]:
    """Return the error of a length in each sequence: the part that all sequences share, the rest, and the whole."""
    common = deviations.mean(axis=0)
    return {
        f"{name}_std_m": np.linalg.norm(deviations - common, axis=1),
        f"{name}_common_m": np.hypot(np.linalg.norm(common), blurs),
        f"{name}_error_m": np.hypot(np.linalg.norm(deviations, axis=1), blurs),
    }


def _growth_columns(found: Outlines) -> pd.DataFrame:
    """Return the area, the radius of a circle of that area, its velocity and the fluid lag, with their errors."""
    areas = np.array([found.surface.area_within(each.radii) for each in found.outlines])
    deviations, blurs = (np.array([getattr(each, name) for each in found.outlines]) for name in ("deviations", "blur"))
    radii, (fluid, tips) = np.sqrt(areas / math.pi), _tips(found)
    fronts = (np.flatnonzero(found.links.front == each) for each in np.unique(found.links.front))
    rows = pd.concat(pd.DataFrame(_split_errors("radius", deviations[each], blurs[each]), each) for each in fronts)
    rows.insert(0, "radius_m", radii)
    rows["area_m2"] = areas
    for kind in ("std", "common", "error"):
        rows[f"area_{kind}_m2"] = math.tau * radii * rows[f"radius_{kind}_m"]
    rows["velocity_m_s"] = _rates(found, radii)
    rows["velocity_std_m_s"] = np.linalg.norm(_rates(found, deviations), axis=1)
    lags = pd.DataFrame(columns=["lag_m", "lag_std_m", "lag_common_m", "lag_error_m"], dtype=float)
    if fluid.size:
        errors = _split_errors("lag", deviations[tips] - deviations[fluid], np.hypot(blurs[tips], blurs[fluid]))
        lags = pd.DataFrame({"lag_m": radii[tips] - radii[fluid]} | errors, fluid)
    return rows.join(lags)


def _fit_columns(history: History, experiment: Experiment, settings: FractureSettings) -> pd.DataFrame:
    """Return what the fit says of each front that has picks."""
    fit, observed = history.fit, history.fit.problem.observed
    picks, medium = observed.picks, medium_of(observed.picks, experiment)
    ratios = STUDENT_STD * fit.noise / (experiment.acoustics.picking_error or math.nan)
    columns = {
        "sequence": observed.links.sequence,
        "front": np.array(FRONTS)[observed.links.front],
        "n_picks": np.diff(observed.bounds),
        "n_automatic": np.bincount(observed.link, picks.automatic).astype(int),
        "n_calibrated": np.bincount(observed.link, np.isfinite(picks.delay)).astype(int),
        "sigma_s": STUDENT_STD * fit.noise,
        "noise_ratio": ratios,
        "inadequate": ratios > settings.inadequate_ratio,
        "jump": np.isin(np.arange(len(ratios)), fit.jumps),
    }
    used = {"vp_m_s": usual(picks.vp, medium.vp), "delay_s": usual(picks.delay, experiment.acoustics.delay or 0)}
    return pd.DataFrame(columns | used | layer_columns(medium.layering))


def summary_table(found: Outlines, image: Image, history: History, settings: FractureSettings) -> pd.DataFrame:
    """Return one row for each front in each sequence."""
    rows = _keys(found, image.experiment).assign(
        best_model=history.model,
        found_by=[each.source for each in found.outlines],
        front_error_m=[each.errors.mean() for each in found.outlines],
        receded_m=[each.receded for each in found.outlines],
    )
    rows = rows.join(_growth_columns(found)).merge(_fit_columns(history, image.experiment, settings), "left")
    blocked = image.through_well
    rows["n_through_well"] = [
        np.sum((blocked.sequence == row.sequence) & (blocked.front == row.front)) for row in rows.itertuples()
    ]
    kinds = dict.fromkeys(("n_picks", "n_automatic", "n_calibrated"), int) | dict.fromkeys(("inadequate", "jump"), bool)
    rock = ["vp_m_s", "delay_s", *layer_columns(None)]
    return rows.fillna(dict.fromkeys(kinds, 0) | rows[rock].iloc[0].dropna().to_dict()).astype(kinds)


def fronts_table(found: Outlines, summary: pd.DataFrame, history: History) -> pd.DataFrame:
    """Return the fronts as later methods read them: each as its nearest flat ellipse, and as its exact curve."""
    rows = []
    for outline in found.outlines:
        front = CurvedFront.through(found.surface, outline.radii, KEPT_HARMONICS)
        ellipse = front.nearest_ellipse()
        shape = dict(zip(SHAPE_COLUMNS, [*ellipse.semi_axes, *ellipse.parameters[LN_B + 1 :]], strict=True))
        angles = dict(zip(("true_dip_rad", "dip_direction_rad"), ellipse.attitude, strict=True))
        rows.append(shape | angles | {"aspect_ratio": ellipse.aspect_ratio} | curved_columns(front))
    shared = summary[SHARED_COLUMNS].assign(model=history.model, log_evidence=history.log_evidences[history.model])
    return shared.join(pd.DataFrame(rows))


def ranking_tables(history: History) -> Tables:
    """Return the evidence of the four models, and the Bayes factors for curvature and for lobes."""
    evidences, (is_curved, is_lobed) = np.array(list(history.log_evidences.values())), np.array(list(MODELS.values())).T
    models = {
        "model": list(MODELS),
        "log_evidence": evidences,
        "probability": model_probabilities(evidences),
        "chosen": [each == history.model for each in MODELS],
    }
    factors = [
        (name, other, special.logsumexp(evidences[rows]) - special.logsumexp(evidences[~rows]))
        for name, other, rows in (("curved", "flat", is_curved), ("lobed", "round", is_lobed))
    ]
    return {
        "models": pd.DataFrame(models),
        "bayes_factors": pd.DataFrame(factors, columns=["shape", "against", "log_bayes_factor"]),
    }


def fit_table(history: History, experiment: Experiment) -> pd.DataFrame:
    """Return one row with the prior that the evidence chose, and with the corrections of the stated Vp and delay."""
    fit = history.fit
    ln_vp, delay, *_ = fit.values.shared[CORRECTIONS] * fit.flexibility.corrects_medium
    row = {
        "vp_change": math.expm1(ln_vp),
        "delay_change_s": delay,
        "notch_gap_m": float(-fit.prediction.surface.coordinates(experiment.notch)[2]),
        "pick_weight": fit.problem.weight,
        "sequence_weight": history.persistence_weight,
    }
    return pd.DataFrame([vars(fit.flexibility) | row])


def residual_tables(history: History) -> Tables:
    """Return every fitted pick with its prediction and its diffraction point, and those that lie far from the fit."""
    fit, observed = history.fit, history.fit.problem.observed
    picks, errors = observed.picks, fit.prediction.residuals
    rows = pd.DataFrame(
        {
            **{
                name: getattr(picks, name) for name in ("sequence", "front", "source", "receiver", "phase", "automatic")
            },
            "model": history.model,
            "measured_s": picks.time,
            "predicted_s": picks.time - errors,
            "residual_s": errors,
            "deviations": errors / (STUDENT_STD * fit.noise[observed.link]),
            **{f"diffractor_{name}": column for name, column in zip(XYZ, fit.prediction.points.T, strict=True)},
        }
    )
    suspects = rows.loc[rows["deviations"].abs() > SUSPECT].filter(regex="^(?!diffractor|model|predicted)")
    return {"residuals": rows, "suspects": suspects.reset_index(drop=True)}
