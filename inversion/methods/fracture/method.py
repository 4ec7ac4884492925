"""The `fracture` method: its declaration, and how its steps become one result."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inversion.common.problems import InputError, Problem
from inversion.experiment import FRONTS, Experiment, Picks
from inversion.methods.autopick import method as autopick
from inversion.methods.autopick.picker import detection_block, picks_block
from inversion.methods.autopick.tracking import PICKED
from inversion.methods.base import Method, Products, Tables
from inversion.methods.dependencies import NON_ACOUSTIC_PROPERTIES, Dependencies
from inversion.methods.fracture import tables
from inversion.methods.fracture.cautions import fracture_cautions
from inversion.methods.fracture.history import History
from inversion.methods.fracture.imaging import Image, image_fracture, uses_waveforms
from inversion.methods.fracture.outlines import outlines_of
from inversion.methods.fracture.picking import TIP, SurfacePicker
from inversion.methods.fracture.postmortem import postmortem_tables
from inversion.methods.fracture.settings import FractureSettings
from inversion.methods.fracture.sources import PickSources, front_keys
from inversion.methods.fronts.tables import SHAPE_COLUMNS, outline_of
from inversion.physics.surface import CurvedFront
from inversion.signals.damage import DamageEvidence
from inversion.signals.tables import channels_table, rig_table

DAMAGE_COLUMNS = [
    *("slowing", "half_width_m", "half_width_std_m", "strength_m", "strength_std_m"),
    *("log_bayes_factor_none", "log_bayes_factor_uniform", "uniform_slowing"),
]
WITHOUT_FRONTS = {
    "summary": ["sequence", "front", "time_s", "n_picks", "front_error_m", "radius_m"],
    "outlines": ["sequence", "front", *tables.XYZ],
    "fronts": [*tables.SHARED_COLUMNS, "model", "log_evidence", *SHAPE_COLUMNS],
}
"""The columns of the tables that a result has even if it finds no front."""


def needs(experiment: Experiment) -> list[str]:
    """Return what the method needs. It works from the waveforms or from the picks."""
    picks = experiment.picks
    has_shear = picks is not None and bool((picks.phase != "PdP").any())
    return ["transducers", "waveforms" if experiment.waveforms else "picks", "rock.vp", *["rock.vs"] * has_shear]


def _in_use(experiment: Experiment, settings: FractureSettings) -> tuple[FractureSettings, str]:
    """Return the settings to run with, and the reason if there are waveforms that cannot be picked.

    Raise InputError if that leaves nothing to fit.
    """
    reason = ""
    if uses_waveforms(experiment, settings):
        try:
            autopick.split(experiment, settings.for_flat_search())
            return settings, reason
        except InputError as error:
            if experiment.picks is None:
                raise
            settings, reason = settings.model_copy(update={"use_waveforms": False}), str(error)
    settings.for_flat_search().for_experiment(experiment)
    if not len(PickSources(experiment, settings, picks_again=False).with_automatic(Picks.none())):
        cure = "Add picks, use the waveforms, or choose other sequences or phases."
        raise InputError(Problem(f"No selected sequence has the {settings.min_picks} picks that a fit needs. {cure}"))
    return settings, reason


def split(experiment: Experiment, settings: FractureSettings) -> list[str]:
    """Return a single part, because all sequences are fitted together."""
    _in_use(experiment, settings)
    return ["test"]


def _damage_row(evidence: DamageEvidence | None) -> list[float]:
    if evidence is None:
        return [math.nan] * len(DAMAGE_COLUMNS)
    values = [math.nan] * 5
    if zone := evidence.zone:
        values = [
            zone.slowing,
            zone.half_width,
            evidence.half_width_std,
            zone.slowing * zone.half_width,
            evidence.strength_std,
        ]
    return [*values, evidence.against_none, evidence.against_uniform, evidence.uniform_slowing]


def damage_table(image: Image, sequences: list[int]) -> pd.DataFrame:
    """Return a row for each sequence. The zone's columns are empty where there is no evidence of one."""
    found = image.picker.damage if image.picker else {}
    rows = pd.DataFrame([_damage_row(found.get(each)) for each in sequences], columns=DAMAGE_COLUMNS, dtype=float)
    return pd.DataFrame({"sequence": np.array(sequences, int), "time_s": image.experiment.times_of(sequences)}).join(
        rows
    )


def picking_tables(experiment: Experiment, picker: SurfacePicker, picks: Picks) -> Tables:
    """Return the automatic picks, what was detected in each sequence, and the rig's calibration."""
    rows, counts = [], np.bincount(picks.sequence, minlength=max(picker.outcomes, default=0) + 1)
    for number, outcome in picker.outcomes.items():
        final = replace(outcome, status=PICKED, reason="") if counts[number] else outcome
        rows.append(detection_block(replace(final, fronts={}), counts[number], picker.pairs))
    detection, calibration = pd.DataFrame(rows).filter(regex="^(?!broadening|damage)"), picker.pairs.calibration
    detection.insert(1, "time_s", experiment.times_of(detection["sequence"]))
    return {
        "picks": pd.DataFrame(picks_block(picks[picks.automatic])),
        "detection": detection,
        "rig": rig_table(calibration),
        "channels": channels_table(experiment, calibration),
    }


def history_tables(image: Image, history: History, settings: FractureSettings) -> Tables:
    """Return the tables that describe a fitted history."""
    experiment, found = image.experiment, outlines_of(image, history, settings.seed)
    summary = tables.summary_table(found, image, history, settings)
    fronts, fit = tables.fronts_table(found, summary, history), tables.fit_table(history, experiment)
    result = {
        "summary": summary,
        "outlines": tables.outlines_table(found, experiment),
        "fronts": fronts,
        **tables.ranking_tables(history),
        "fit": fit.assign(n_through_well=len(image.through_well), timed=found.links.is_timed),
        **tables.residual_tables(history),
    }
    if experiment.postmortem and len(tips := fronts[fronts["front"] == FRONTS[TIP]]):
        last = outline_of(row := tips.to_dict("records")[-1])
        assert isinstance(last, CurvedFront)
        result |= postmortem_tables(experiment.postmortem.position, last, row["front_error_m"])
    return result


def _left_out(given: Picks, fitted: Picks) -> pd.DataFrame:
    """Return the fronts that have some of the experiment's picks, but too few to be fitted."""
    kept = set(front_keys(fitted))
    rows = [
        (number, FRONTS[front], count)
        for (front, number), count in Counter(front_keys(given)).items()
        if (front, number) not in kept
    ]
    return pd.DataFrame(rows, columns=["sequence", "front", "n_picks"]).astype(
        {"sequence": int, "front": "str", "n_picks": int}
    )


def compute(experiment: Experiment, settings: FractureSettings, part: Any) -> Tables:
    """Image the fracture through the whole test, and return the tables."""
    settings, unpicked = _in_use(experiment, settings)
    image = image_fracture(experiment, settings)
    result = {name: pd.DataFrame(columns=columns, dtype=float) for name, columns in WITHOUT_FRONTS.items()}
    picks = image.history.fit.problem.observed.picks if image.history else Picks.none()
    if image.history:
        result = history_tables(image, image.history, settings)
        result["fit"]["note"] = unpicked
        result["left_out"] = _left_out(PickSources(experiment, settings, picks_again=bool(image.picker)).given, picks)
    sequences = list(image.picker.outcomes) if image.picker else np.unique(picks.sequence).tolist()
    result["damage"] = damage_table(image, sequences)
    return result | (picking_tables(experiment, image.picker, picks) if image.picker else {})


FRACTURE_METHOD = Method(
    name="fracture",
    title="One curved fracture through the test",
    summary="Fits one curved surface and its advancing fronts to all sequences, with the fluid’s edge and any damage.",
    settings=FractureSettings,
    depends_on=Dependencies(
        records=("transducers", "sequences", "waveforms", "picks", "rejections", "postmortem"),
        needs=needs,
        ignores=NON_ACOUSTIC_PROPERTIES,
        shows=("emissions",),
        also_reads=lambda settings: settings.for_flat_search().records_for_prior(),
        defaults_of="fronts",
    ),
    produces=Products(shares=("fronts", "damage"), answers="fronts", is_preferred=True),
    split=split,
    compute=compute,
    is_long=lambda settings: True,
    cautions=fracture_cautions,
)
