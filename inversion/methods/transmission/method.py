"""The `transmission` method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from inversion.common.arrays import Booleans
from inversion.common.problems import InputError, Problem
from inversion.common.quantities import entry
from inversion.common.ranges import check_ranges, in_ranges
from inversion.common.units import DEG, KHZ, UM, US
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Settings, Tables
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.transmission import measure
from inversion.methods.transmission.cautions import transmission_cautions
from inversion.methods.transmission.comparison import DRY, agreement, with_zones
from inversion.methods.transmission.errors import width_errors
from inversion.methods.transmission.layer import Layer, vp_across
from inversion.methods.transmission.pairs import ACROSS, facing_pairs, on_one_side
from inversion.physics.medium import Medium
from inversion.signals.calibration import Calibration, calibrate
from inversion.signals.gather import Gather, pair_gather
from inversion.signals.survey import distances, earliest_direct_waves, recording_of, source_frequency
from inversion.signals.tables import channels_table
from inversion.signals.timing import clocks_of

PAPER_FREQUENCY, PAPER_WINDOW, PAPER_BAND = 750e3, 14e-6, (500e3, 1100e3)
POOR_FIT = 0.5
ALL_PAIRS = 0
"""The one part that measures pulses: every pair needs each shot's timing."""
SAMPLED_PAIRS = 5
"""That tell whether a sequence has pulses."""
QUARTILE_OF_STEPS = 0.45
"""The lower quartile of the size of a difference of two Gaussian values, in deviations of one."""
OPENED = 6
"""Deviations of the noise, which no width of intact rock reaches."""
SCALED = "Blank scales the paper’s {} with the source’s frequency."


class TransmissionSettings(Settings):
    reference_sequence: int | None = entry(
        None,
        "Reference sequence",
        limits=(1, 100_000),
        help="Of intact rock. Blank for the first with pulses.",
        group="Pulse",
    )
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
    if (settings.reference_sequence or 1) > count:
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
    return [ALL_PAIRS]


def _reference(experiment: Experiment, settings: TransmissionSettings, pairs: list[Any], frequency: float) -> int:
    """The stated sequence or else the first, if most of the pairs that ever have a direct pulse have one in it."""
    sampled = pairs[:: math.ceil(len(pairs) / SAMPLED_PAIRS)]
    peaks = [_read(experiment, pair, frequency)[1] for pair in sampled]
    count = recording_of(experiment).layout.sequences
    heard = [each for each in peaks if any(each(row) is not None for row in range(0, count, math.ceil(count / 20)))]

    def has_pulses(sequence: int) -> bool:
        return sum(each(sequence - 1) is not None for each in heard) > len(heard) / 2

    if settings.reference_sequence and has_pulses(settings.reference_sequence):
        return settings.reference_sequence
    first = next(filter(has_pulses, range(1, count + 1)), None)
    if first is None:
        raise InputError(
            Problem("No facing pair has a pulse in any sequence. Look at the waveforms and the transducers.")
        )
    if settings.reference_sequence:
        message = f"Sequence {settings.reference_sequence} has no direct pulse to compare with."
        raise InputError(Problem(f"{message} Choose another reference: the first with pulses is sequence {first}."))
    return first


def _read(experiment: Experiment, pair: Any, frequency: float) -> tuple[Gather, Callable[[int], float | None]]:
    gather = pair_gather(recording_of(experiment), pair["source"], pair["receiver"])
    earliest = earliest_direct_waves(experiment)[pair["source"] - 1, pair["receiver"] - 1]
    return gather, measure.pulse_peaks(gather, earliest, frequency, pair["phase"] == "S")


def compute(experiment: Experiment, settings: TransmissionSettings, part: Part) -> Tables:
    if part != ALL_PAIRS:
        # A run that was queued before an upgrade has further shares.
        return {}
    pairs: list[Any] = _pairs(experiment, settings).to_dict("records")
    reference = _reference(experiment, settings, pairs, source_frequency(experiment))
    return pulses_against(experiment, settings, reference, calibrate(experiment, reference))


def pulses_against(
    experiment: Experiment, settings: TransmissionSettings, reference: int, calibration: Calibration
) -> Tables:
    frequency, band = source_frequency(experiment), _band(experiment, settings)
    pairs: list[Any] = _pairs(experiment, settings).to_dict("records")
    medium = calibration.medium if calibration.medium.layering else replace(Medium.stated(experiment), layering=None)
    vp = medium.vp_along(np.eye(3)["xyz".index(settings.normal)])
    layer = Layer.of(experiment, vp)
    beside = on_one_side(experiment, "xyz".index(settings.normal))
    clocks = clocks_of(experiment, calibration, reference, beside) if layer else None
    window, found = settings.window or PAPER_WINDOW * PAPER_FREQUENCY / frequency, []
    for pair in pairs:
        source, receiver = pair["source"] - 1, pair["receiver"] - 1
        gather, peak_of = _read(experiment, pair, frequency)
        if not calibration.kept[source, receiver] or (peak := peak_of(reference - 1)) is None:
            continue
        pulse = measure.cut_pulse(gather, reference - 1, peak, frequency, window)
        width = misfit = np.full(len(gather.traces), np.nan)
        lags = np.array([each.lag(source, peak) for each in clocks] if clocks else [np.nan] * len(gather.traces))
        if layer and pair["path"] == ACROSS and pair["phase"] == "P":
            width, misfit = measure.widths(pulse, layer, band, np.nan_to_num(lags))
        recorded = np.where(gather.is_missing, np.nan, 1)
        columns = {
            "amplitude_ratio": recorded * measure.amplitude_ratios(pulse),
            "width_m": recorded * width,
            "misfit": recorded * misfit,
            "reference_sequence": reference,
            "correction_s": lags,
            "fresnel_m": math.sqrt(vp / frequency * distances(experiment)[source, receiver] / 4),
            "vp_m_s": vp,
        }
        found.append(pd.DataFrame({"sequence": np.arange(1, len(gather.traces) + 1), **pair, **columns}))
    return {"transmission": pd.concat(found), "channels": channels_table(experiment, calibration)} if found else {}


def finish(experiment: Experiment, settings: TransmissionSettings, joined: Tables) -> Tables:
    if "transmission" not in joined:
        raise InputError(
            Problem("Every facing pair has a faulty channel. Run velocities to see what is wrong with each.")
        )
    fronts, layer = diffraction_fronts(experiment), Layer.of(experiment, vp_across(experiment, joined["transmission"]))
    rows = joined["transmission"].sort_values(["sequence", "source"], ignore_index=True)
    rows = with_zones(experiment, rows.assign(time_s=experiment.times_of(rows["sequence"])), fronts)
    rows["width_valid"] = (rows["misfit"] < POOR_FIT) & (rows["zone"] != DRY)
    rows["intact"] = _intact(experiment, settings, rows)
    scatter = rows.loc[rows["intact"] & (rows["sequence"] != rows["reference_sequence"]), "width_m"].dropna()
    rows["width_std_m"] = np.where(
        rows["width_m"].notna(), math.sqrt((scatter**2).mean()) if len(scatter) else np.nan, np.nan
    )
    rows["width_error_m"] = (
        width_errors(rows, fronts, layer.width_per_radian(sum(_band(experiment, settings)) / 2)) if layer else np.nan
    )
    tables = {"transmission": rows, "channels": joined["channels"]}
    if fronts is None:
        return tables
    return tables | {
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
    noise = np.quantile(np.abs(np.diff(widths, axis=0)), 0.25) / QUARTILE_OF_STEPS
    opened = np.flatnonzero(np.abs(widths).max(axis=1) > OPENED * noise)
    return np.asarray(rows["sequence"] <= (opened[0] if opened.size else len(widths)))


TRANSMISSION_METHOD = Method(
    name="transmission",
    title="Width from transmitted waves",
    summary="Measures what the fracture does to waves between facing transducers, and maps its width.",
    settings=TransmissionSettings,
    records=("transducers", "sequences", "waveforms"),
    ignores=("injection.breakthrough", "injection.downstream_volume", "rock.conductivity", "fluid.conductivity"),
    uses=("fronts",),
    needs=lambda experiment: ["transducers", "waveforms"],
    split=split,
    compute=compute,
    finish=finish,
    cautions=transmission_cautions,
)
