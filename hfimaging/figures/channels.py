"""The panels about the channels' calibration, which appear on every page whose result uses it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.page import Choice, panel
from hfimaging.figures.plotting import AMBER, BLUE, GREEN, US, Figure, Strip, dots, empty, stacked, table
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.signals.cautions import channel_names, rig_cautions
from inversion.signals.wiring import OFF, OK

MARKERS = {"Sources": (BLUE, "circle"), "Receivers": (GREEN, "diamond"), "Faulty": (AMBER, "x")}
TABLES = {
    "channels": "Each channel’s status, delay, gain, polarity, frequency and residual",
    "rig": "The velocity and the delay of the direct pulses’ peaks",
}


def faults_table(channels: pd.DataFrame, note: str = "") -> Figure:
    faulty = channels[channels["status"] != OK]
    rows = zip(channel_names(faulty), faulty["status"].str.capitalize(), faulty["note"], strict=True)
    return table(["Channel", "Status", "Why"], rows, note, words=True)


def health(experiment: Experiment, channels: pd.DataFrame, rig: Any) -> Figure:
    """Return the summary of the channels' health for the experiment's page."""
    working = int((channels["status"] == OK).sum())
    found = f"Only dead channels were looked for: {rig['note']}."
    if rig["measured"]:
        speed = f" travel at {rig['vp_m_s']:,.0f} m/s and" * (math.isfinite(rig["vp_std_m_s"]) and not rig["epsilon"])
        found = " ".join(
            [
                f"The pulses{speed} peak {US * rig['delay_s']:.2f} µs after the travel time.",
                *(each.message for each in rig_cautions(experiment, rig)),
            ]
        )
    if working == len(channels):
        return empty(f"No fault in {counted(working, 'channel')}. {found}")
    return faults_table(channels, f"{working} of {len(channels)} channels are OK. {found}")


def faulty_channels(result: Result, choice: Choice) -> Figure:
    return faults_table(result.tables["channels"])


def channel_calibration(result: Result, choice: Choice) -> Figure:
    channels = result.tables["channels"]
    strips: list[Strip] = []
    kinds = np.where(channels["status"].isin([OK, OFF]), channels["role"].str.capitalize() + "s", "Faulty")
    for title, values in (
        ("Delay (µs)", US * channels["delay_s"]),
        ("Gain (–)", channels["gain"] * channels["polarity"]),
        ("Pulse (kHz)", 1e-3 * channels["frequency_Hz"]),
    ):
        traces = [
            dots(
                channels["channel"][these], values[these], kind, colour, size=6, symbol=symbol, showlegend=not strips,
                text=channel_names(channels[these]), hovertemplate="%{text}: %{y:.3~r}",
            )
            for kind, (colour, symbol) in MARKERS.items()
            if values[these := kinds == kind].notna().any()
        ]  # fmt: skip
        strips.append((title, traces))
    return stacked(strips, along="Channel", height=400)


def _channels(result: Result) -> pd.DataFrame:
    return result.tables.get("channels", pd.DataFrame(columns=["status", "delay_s"]))


PANELS = [
    panel(
        faulty_channels,
        "Channels left out",
        "These channels are faulty or switched off.",
        shape="table",
        applies=lambda result: bool((_channels(result)["status"] != OK).any()),
    ),
    panel(
        channel_calibration,
        "Calibration of the channels",
        "Measured on the direct waves, relative to the whole rig. A negative gain means reversed polarity.",
        shape="wide",
        applies=lambda result: bool(_channels(result)["delay_s"].notna().any()),
    ),
]
