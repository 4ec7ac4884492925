"""The `transmission` method."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from inversion.arrays import Booleans
from inversion.diffraction import companion
from inversion.experiment import Experiment
from inversion.method import Method, Part, Settings, Tables
from inversion.problems import InputError, Problem
from inversion.quantities import entry
from inversion.ranges import check_ranges, in_ranges
from inversion.signals.gather import pair_gather
from inversion.signals.survey import earliest_direct_waves, recording_of, source_frequency
from inversion.transmission import measure
from inversion.transmission.comparison import DRY, agreement, with_zones
from inversion.transmission.layer import Layer
from inversion.transmission.pairs import ACROSS, facing_pairs
from inversion.units import DEG, KHZ, UM, US
from inversion.words import counted

PAPER_FREQUENCY, PAPER_WINDOW, PAPER_BAND = 750e3, 14e-6, (500e3, 1100e3)
POOR_FIT = 0.5
PAIRS_PER_PART = 8
SCALED = "Blank scales the paper’s {} with the source’s frequency."


class TransmissionSettings(Settings):
    reference_sequence: int = entry(1, "Reference sequence", limits=(1, 100_000), help="Of intact rock.", group="Pulse")
    intact_sequences: str | None = entry(
        None, "Intact sequences", help="They give the width’s error. Blank for those before initiation.", group="Pulse"
    )
    window: float | None = entry(None, "Window", US, (0.1, 1000), help=SCALED.format("14 µs"), group="Pulse")
    band_low: float | None = entry(None, "Band from", KHZ, (1, 50_000), help=SCALED.format("500 kHz"), group="Pulse")
    band_high: float | None = entry(None, "Band to", KHZ, (1, 50_000), help=SCALED.format("1,100 kHz"), group="Pulse")
    normal: Literal["z", "x", "y"] = entry("z", "Axis across the fracture", group="Maps")
    max_angle: float = entry(10, "Largest slant", DEG, (0, 30), help="Of a pair that counts as facing.", group="Maps")
    ratio_threshold: float = entry(0.8, "Amplitude threshold", limits=(0, 1), group="Maps")
    width_threshold: float = entry(6, "Width threshold", UM, (0, 1000), group="Maps")

    _readable = field_validator("intact_sequences")(check_ranges)


def _pairs(experiment: Experiment, settings: TransmissionSettings) -> pd.DataFrame:
    return facing_pairs(experiment, "xyz".index(settings.normal), settings.max_angle)


def _band(experiment: Experiment, settings: TransmissionSettings) -> tuple[float, float]:
    scale = source_frequency(experiment) / PAPER_FREQUENCY
    return settings.band_low or PAPER_BAND[0] * scale, settings.band_high or PAPER_BAND[1] * scale


def split(experiment: Experiment, settings: TransmissionSettings) -> list[Part]:
    count, pairs = recording_of(experiment).layout.sequences, len(_pairs(experiment, settings))
    if settings.reference_sequence > count:
        raise InputError(
            Problem(f"The recording has {counted(count, 'sequence')}. Choose a reference sequence among them.")
        )
    low, high = _band(experiment, settings)
    if low >= high:
        raise InputError(
            Problem(f"The band would run from {low / 1e3:g} down to {high / 1e3:g} kHz. Set both its ends.")
        )
    if not pairs:
        raise InputError(Problem("No source faces a receiver of its mode across the block. Allow a larger slant."))
    return [*range(0, pairs, PAIRS_PER_PART), *companion.front_parts(experiment)]


def compute(experiment: Experiment, settings: TransmissionSettings, part: Part) -> Tables:
    if companion.is_front_part(part):
        return companion.compute_fronts(experiment, part)
    frequency, layer = source_frequency(experiment), Layer.of(experiment)
    scale = frequency / PAPER_FREQUENCY
    band, found = _band(experiment, settings), []
    pairs: list[Any] = _pairs(experiment, settings)[part : part + PAIRS_PER_PART].to_dict("records")
    for pair in pairs:
        gather = pair_gather(recording_of(experiment), pair["source"], pair["receiver"])
        earliest = earliest_direct_waves(experiment)[pair["source"] - 1, pair["receiver"] - 1]
        window, shear = settings.window or PAPER_WINDOW / scale, pair["phase"] == "S"
        if pulse := measure.cut_pulse(gather, settings.reference_sequence - 1, earliest, frequency, window, shear):
            has_width = layer and pair["path"] == ACROSS and not shear
            width, misfit = measure.widths(pulse, layer, band) if layer and has_width else (np.nan, np.nan)
            columns = {"amplitude_ratio": measure.amplitude_ratios(pulse), "width_m": width, "misfit": misfit}
            found.append(pd.DataFrame({"sequence": np.arange(1, len(gather.traces) + 1), **pair, **columns}))
    return {"transmission": pd.concat(found)} if found else {}


def finish(experiment: Experiment, settings: TransmissionSettings, joined: Tables) -> Tables:
    if "transmission" not in joined:
        raise InputError(
            Problem(f"No facing pair has a pulse in sequence {settings.reference_sequence}. Choose another reference.")
        )
    fronts = joined.get("diffraction_fronts")
    rows = joined["transmission"].sort_values(["sequence", "source"], ignore_index=True)
    rows = with_zones(experiment, rows.assign(time_s=experiment.times_of(rows["sequence"])), fronts)
    rows["width_valid"] = (rows["misfit"] < POOR_FIT) & (rows["zone"] != DRY)
    rows["intact"] = _intact(experiment, settings, rows)
    scatter = rows.loc[rows["intact"] & (rows["sequence"] != settings.reference_sequence), "width_m"].dropna()
    rows["width_std_m"] = np.where(
        rows["width_m"].notna(), math.sqrt((scatter**2).mean()) if len(scatter) else np.nan, np.nan
    )
    if fronts is None:
        return {"transmission": rows}
    return {
        "transmission": rows,
        "agreement": agreement(rows, settings.ratio_threshold, settings.width_threshold),
        "diffraction_fronts": fronts,
    }


def _intact(experiment: Experiment, settings: TransmissionSettings, rows: pd.DataFrame) -> Booleans:
    if settings.intact_sequences:
        return in_ranges(rows["sequence"].to_numpy(), settings.intact_sequences)
    if experiment.injection.initiation is not None and rows["time_s"].notna().any():
        return np.asarray(rows["time_s"] < experiment.injection.initiation)
    # Otherwise: until some width leaves the scatter between one sequence and the next.
    widths = rows.pivot(index="sequence", columns="source", values="width_m").dropna(axis=1).to_numpy()
    if widths.size == 0 or len(widths) < 2:
        return np.zeros(len(rows), bool)
    noise = np.quantile(np.abs(np.diff(widths, axis=0)), 0.25) / 0.45
    opened = np.flatnonzero(np.abs(widths).max(axis=1) > 6 * noise)
    return np.asarray(rows["sequence"] <= (opened[0] if opened.size else len(widths)))


TRANSMISSION_METHOD = Method(
    name="transmission",
    title="Width from transmitted waves",
    summary="Measures what the fracture does to waves between facing transducers, and maps its width.",
    settings=TransmissionSettings,
    records=(*companion.RECORDS, "waveforms"),
    needs=lambda experiment: ["transducers", "waveforms"],
    split=split,
    compute=compute,
    finish=finish,
)
