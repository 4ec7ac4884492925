"""The `locate` method. The records are picked in parts, and then one calibration and one catalogue are made."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion.common.arrays import Booleans
from inversion.common.problems import InputError, Problem
from inversion.common.words import counted
from inversion.experiment import Emissions, Experiment, Waveforms
from inversion.formats.passive.checks import check_arrival_times
from inversion.formats.passive.shots import find_shots
from inversion.methods.base import Method, Products, Suggested, Tables
from inversion.methods.dependencies import NON_ACOUSTIC_PROPERTIES, Dependencies, Upstream
from inversion.methods.fronts.best_fronts import diffraction_fronts
from inversion.methods.locate import statistics, tables
from inversion.methods.locate.calibrating import calibrate
from inversion.methods.locate.catalogue import KNOWN, LOCATED, SHOT, UNPLACED, Catalogue, make_catalogue
from inversion.methods.locate.cautions import locate_cautions
from inversion.methods.locate.locating import Timing, locate
from inversion.methods.locate.measuring import Records, measure
from inversion.methods.locate.network import Network
from inversion.methods.locate.onsets import GIVEN, Onsets
from inversion.methods.locate.scanning import find_triggers, records_at
from inversion.methods.locate.settings import LocateSettings
from inversion.methods.locate.sources import source_columns, source_types
from inversion.physics.planes import fit_plane
from inversion.signals.tables import suggested_layers

EVENTS_A_PART, PIECES_A_PART = 5000, 500
"""A part of this size is a few seconds of work."""
GIVEN_ERROR = 0.005
"""The first standard deviation of picks made elsewhere, as a share of the crossing time. Their residuals correct it."""
MEDIAN_OVER_RMS = 0.8
"""The median of a distance divided by its RMS, if its error lies mostly in one or two directions."""
PICKER_LAG = 0.125
"""An automatic pick lags by this many periods. It falls between the onset and the first peak."""
CLIPPING = 0.02
"""The relative error of Vp if all picks are clipped. Clipping makes the picks of near sensors earlier."""
SURE = 0.02
"""A Vp is suggested only if its standard deviation is below this share of it."""


def needs(experiment: Experiment) -> list[str]:
    """Return what the method needs: sensors, and either records or picks made elsewhere."""
    return ["sensors", *([] if experiment.stream or experiment.arrivals else ["hits"])]


def is_stream(experiment: Experiment) -> bool:
    """Return whether the continuous record is used. Triggered records are preferred to it."""
    return experiment.hits is None and experiment.stream is not None


def split(experiment: Experiment, settings: LocateSettings) -> list[list[int]]:
    """Return ranges of events, or of the stream's pieces.

    Raise InputError if the sensors or the settings are unusable.
    """
    if (count := len(Network.of(experiment, settings))) < settings.min_sensors:
        cure = "Add sensors, or lower the fewest sensors to 4, which cannot check a position."
        raise InputError(
            Problem(f"Only {counted(count, 'sensor')} can be used, and {settings.min_sensors} must agree. {cure}")
        )
    if (settings.band_low or 0) >= (settings.band_high or math.inf):
        raise InputError(Problem("The band must begin below its end. Correct one of them, or leave both blank."))
    if not np.ptp(Network.of(experiment, settings).position, axis=0).any():
        raise InputError(Problem("The sensors all stand in one place. Correct their coordinates."))
    if (recording := experiment.hits or experiment.stream) is None:
        if problems := list(check_arrival_times(experiment)):
            raise InputError(*problems)
        return [[0, 0]]
    total, share = recording.layout.sequences, PIECES_A_PART if is_stream(experiment) else EVENTS_A_PART
    return [[first, min(first + share, total)] for first in range(0, total, share)]


def triggered_records(hits: Waveforms, network: Network, events: range) -> Records:
    """Return the triggered records of the events with these indices from 0."""
    layout = hits.layout

    def read(rows: range) -> np.ndarray:
        block = hits.block(
            range(events.start + rows.start, events.start + rows.stop), range(1), range(layout.receivers)
        )
        return block[:, 0] if len(network) == layout.receivers else block[:, 0, network.channel - 1]

    start = layout.start[events.start : events.stop]
    return Records(np.array(events) + 1, start, float(layout.step[0]), layout.volts_per_count, layout.samples, read)


def _given(experiment: Experiment, settings: LocateSettings, network: Network) -> Onsets:
    assert experiment.arrivals is not None
    rows = experiment.arrivals[np.isin(experiment.arrivals.channel, network.channel)]
    picks = pd.DataFrame(
        {"event": rows.event, "channel": rows.channel, "time_s": rows.time, "amplitude_V": rows.amplitude}
    )
    starts = picks.groupby("event")["time_s"].min()
    picks["time_s"] -= starts[picks["event"]].to_numpy()
    records = pd.DataFrame({"event": starts.index, "record_start_s": starts.to_numpy(), "spiked": False})
    std = settings.picking_error or GIVEN_ERROR * network.crossing
    return Onsets.from_tables(records, picks.assign(std_s=std, snr=math.nan, how=GIVEN), network)


def compute(experiment: Experiment, settings: LocateSettings, part: list[int]) -> Tables:
    """Pick one range of records, and return the tables `records` and `picks`."""
    network = Network.of(experiment, settings)
    if experiment.hits:
        records = triggered_records(experiment.hits, network, range(*part))
        # From all the records, so that every share has the same band.
        band = triggered_records(experiment.hits, network, range(experiment.hits.layout.sequences)).band(settings)
    elif experiment.stream:
        records = records_at(experiment.stream, network, find_triggers(experiment.stream, network, range(*part)))
        if not len(records.event):
            return {}
        band = records.band(settings)
    else:
        return _given(experiment, settings, network).tables(network)
    found = measure(experiment, settings, network, records, band).tables(network)
    return found | {"records": found["records"].assign(band_low_Hz=band.low, band_high_Hz=band.high)}


def finish(experiment: Experiment, settings: LocateSettings, joined: Tables) -> Tables:
    """Apply people's corrections, calibrate, locate every event, and return the result."""
    if not len(joined.get("records", ())):
        raise InputError(
            Problem("No event reaches four of the sensors. Look at the records, and check their channels.")
        )
    network, records = Network.of(experiment, settings), joined["records"]
    onsets = Onsets.from_tables(records, joined["picks"], network)
    onsets = replace(onsets, event=np.arange(1, len(onsets) + 1)) if is_stream(experiment) else onsets
    usual = _error_by_eye(records, joined["picks"], network)
    measured, onsets = onsets, onsets.corrected(experiment.corrections, network, usual, by_time=is_stream(experiment))
    is_shot = _are_shots(experiment, onsets)
    calibrated = calibrate(experiment, settings, onsets[~is_shot], network)
    is_measured = (onsets.snr > 0) & ~is_shot[:, None]
    clipped = float(np.isnan(onsets.amplitude[is_measured]).mean()) if is_measured.any() else 0.0
    timing = calibrated.timing.with_vp_doubt(CLIPPING * clipped)
    timing, break_error = _checked_on_breaks(experiment, onsets, network, timing)
    catalogue = make_catalogue(experiment, onsets, network, timing, settings.min_sensors, is_shot)
    events = catalogue.table(onsets)
    places, is_event = events[["x_m", "y_m", "z_m"]].to_numpy(), catalogue.status == LOCATED
    amplitudes = np.where(catalogue.found.agreeing & catalogue.is_placed[:, None], onsets.amplitude, np.nan)
    sources, gains = source_columns(places, amplitudes, network, are_signed="band_low_Hz" in records)
    events = events.assign(
        **sources, source_type=source_types(sources["isotropic_share"], sources["isotropic_share_std"])
    )
    summary = {
        "n_events": len(events),
        "n_located": int(is_event.sum()),
        "n_shots": int((catalogue.status == SHOT).sum()),
        "n_breaks": int((catalogue.status == KNOWN).sum()),
        "break_error_m": break_error,
        "clipped_share": clipped,
        "usual_std_s": usual,
        **{name: records[name].median() if name in records else math.nan for name in ("band_low_Hz", "band_high_Hz")},
        **tables.calibration_row(replace(calibrated, timing=timing)),
        **statistics.b_value(sources["magnitude"][is_event]),
    }
    found = _with_fracture(experiment, events, catalogue)
    if timing.slowing:
        found["slowing"] = tables.slowing_table(timing.slowing)
    if experiment.corrections:
        found["replaced_picks"] = tables.replaced_picks_table(measured, onsets, network)
    return found | {
        "summary": pd.DataFrame([summary]),
        "picks": tables.picks_table(onsets, network, catalogue),
        "sensors": tables.sensors_table(network, timing, catalogue, gains),
        "covariance": tables.covariance_table(network, timing),
    }


def _are_shots(experiment: Experiment, onsets: Onsets) -> Booleans:
    """Return which triggered records are shots of the sensors themselves."""
    if experiment.hits is None or experiment.sensors is None:
        return np.zeros(len(onsets), bool)
    return np.isin(onsets.event - 1, find_shots(experiment.hits, experiment.sensors).record)


def _error_by_eye(records: pd.DataFrame, picks: pd.DataFrame, network: Network) -> float:
    """Return the error of a moved pick. The picker's lag cancels among its own picks, but a person marks the onset."""
    usual = float(picks["std_s"].median()) if len(picks) else GIVEN_ERROR * network.crossing
    if "band_low_Hz" not in records:
        return usual
    return math.hypot(usual, PICKER_LAG / math.sqrt(records["band_low_Hz"].median() * records["band_high_Hz"].median()))


def _checked_on_breaks(
    experiment: Experiment, onsets: Onsets, network: Network, timing: Timing
) -> tuple[Timing, float]:
    """Locate the known breaks as if unknown. Return their median miss, and a timing whose errors cover it."""
    breaks = experiment.breaks
    if breaks is None or not len(
        known := onsets[np.isin(onsets.event, breaks.event) & (np.isfinite(onsets.time).sum(axis=1) > 4)]
    ):
        return timing, math.nan
    found = locate(known, network, timing)
    misses = np.linalg.norm(found.points[:, :3] - breaks.position[np.searchsorted(breaks.event, known.event)], axis=1)
    stated = np.sqrt(np.trace(found.covariances()[:, :3, :3], axis1=1, axis2=2))
    factor = max(float(np.median(misses / stated)) / MEDIAN_OVER_RMS, 1)
    return replace(timing, scale=factor * timing.scale, path_share=factor * timing.path_share), float(np.median(misses))


def _with_fracture(experiment: Experiment, events: pd.DataFrame, catalogue: Catalogue) -> Tables:
    is_event, fronts = catalogue.status == LOCATED, diffraction_fronts(experiment)
    places, times = events.loc[is_event, ["x_m", "y_m", "z_m"]].to_numpy(), events.loc[is_event, "time_s"].to_numpy()
    plane, notch = fit_plane(places), experiment.notch if experiment.specimen.notch else None
    error = float(np.median(events.loc[is_event, "error_m"])) if is_event.any() else math.nan
    found = {
        "events": events,
        "plane": statistics.plane_table(plane, catalogue.covariances[is_event, :3, :3]),
        "extent": statistics.extent_table(plane if plane and plane.is_flat else None, places, times, notch, error),
    }
    if fronts is None:
        return found
    events.loc[is_event, "ahead_of_front_m"] = statistics.ahead_of_front(places, times, fronts)
    return found | {"diffraction_fronts": fronts}


def emissions_of(result: Tables) -> Emissions:
    """Return the catalogue. It counts events without a position too, but not spikes, shots or known breaks."""
    rows = result["events"]
    rows = rows[rows["status"].isin([LOCATED, *UNPLACED])].sort_values("time_s", kind="stable")
    return Emissions(rows["time_s"].to_numpy(), rows[["x_m", "y_m", "z_m"]].to_numpy())


def suggest(experiment: Experiment, result: Tables) -> Suggested:
    """Return Vp and the layers, but only if the experiment states no Vp. An active array measures it better."""
    row = result["summary"].iloc[0]
    if row["vp_from"] != "unknown" or not row["vp_std_m_s"] < SURE * row["vp_m_s"]:
        return {}
    return {"rock": {"vp": row["vp_m_s"]} | suggested_layers(row, experiment)}


LOCATE_METHOD = Method(
    name="locate",
    title="Acoustic emissions",
    summary="Detects, picks and locates emissions, finds their sources, and fits the fracture that they outline.",
    settings=LocateSettings,
    depends_on=Dependencies(
        records=("sensors", "hits", "stream", "arrivals", "breaks", "corrections", "transducers", "sequences"),
        needs=needs,
        results=(
            Upstream("velocities", settles=("changing_vp",)),
            Upstream("fronts"),
        ),
        ignores=(*NON_ACOUSTIC_PROPERTIES, "acoustics"),
        shows=("pressure",),
    ),
    produces=Products(shares=("extent",), suggest=suggest, emissions=emissions_of),
    split=split,
    compute=compute,
    finish=finish,
    cautions=locate_cautions,
)
