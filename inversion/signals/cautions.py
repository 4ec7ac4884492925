"""The cautions about the rig's calibration, for every method that uses it."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from inversion.common.cautions import Caution
from inversion.common.labels import with_error
from inversion.common.words import listed
from inversion.experiment import Experiment
from inversion.physics.medium import Medium, contradicts
from inversion.physics.orientation import attitude_of, plane_axes
from inversion.signals.anisotropy import ELLIPTICAL, GENERAL, ISOTROPIC
from inversion.signals.wiring import OFF, OK

UNEVEN = 0.06
"""A scatter in periods. Grains and finite transducers cause a third of it, and 3 % of anisotropy exceeds it."""
LEVEL, SQUARE = math.radians(2), math.radians(3)
"""Within these angles the bedding is called level, and its normal is taken to lie along an edge of the specimen."""


def channel_names(rows: pd.DataFrame) -> list[str]:
    """Return names such as “S3” and “R7” for the rows of a table of channels."""
    return [f"{role[0].upper()}{channel}" for role, channel in zip(rows["role"], rows["channel"], strict=True)]


def layers_in_words(row: Any) -> str:
    """Return a description of the layers in a row that has the columns of `anisotropy_columns`."""
    dip, direction = attitude_of(plane_axes(row["bedding_dip_rad"], row["bedding_azimuth_rad"])[:, 2])
    doubt = math.degrees(row["bedding_std_rad"])
    lying = f"dips {with_error(math.degrees(dip), doubt)}° towards {math.degrees(direction):.0f}°"
    epsilon, delta = (with_error(row[name], row[f"{name}_std"]) for name in ("epsilon", "delta"))
    shape = f"ε = δ = {epsilon}" if row["rock"] == ELLIPTICAL else f"ε = {epsilon} and δ = {delta}"
    return f"{shape}, in bedding that {'is level' if dip < LEVEL else lying}"


def wrong_size_caution(row: Any) -> Iterator[Caution]:
    """Yield a caution if a wrong size of the specimen would explain the measured anisotropy as well."""
    if row.get("rock") == ELLIPTICAL:
        axis = abs(plane_axes(row["bedding_dip_rad"], row["bedding_azimuth_rad"])[:, 2])
        if axis.max() > math.cos(SQUARE):
            yield Caution(
                "size_or_layers",
                f"Isotropic rock would give the same times if the block were {math.sqrt(1 + 2 * row['epsilon']):.3g} "
                f"times as long in {'xyz'[axis.argmax()]} as the transducers say. Check its size.",
                "rig",
            )


def channel_cautions(rows: pd.DataFrame | None) -> Iterator[Caution]:
    """Yield a caution if the table of channels shows faulty ones."""
    if rows is not None and len(faulty := rows[~rows["status"].isin([OK, OFF])]):
        named = "; ".join(f"{status}: {listed(channel_names(these))}" for status, these in faulty.groupby("status"))
        yield Caution(
            "faulty_channels",
            f"The direct waves show faulty channels ({named}). The table of channels says what to check.",
            "rig",
        )


def rig_cautions(experiment: Experiment, rig: Any) -> Iterator[Caution]:
    """Yield the cautions that follow from the one row of the `rig` table."""
    if rig.get("rock") in (ELLIPTICAL, GENERAL):
        yield Caution(
            "layers_found",
            f"The direct waves show layered rock, which automatic picks use: {layers_in_words(rig)}, with a Vp of "
            f"{rig['vp_m_s']:,.0f} m/s across it.",
            "rig",
        )
        yield from wrong_size_caution(rig)
    elif rig.get("rock") == ISOTROPIC and Medium.stated(experiment).layering:
        yield Caution(
            "layers_not_found",
            "The direct waves show none of the stated layers, so automatic picks take the rock as isotropic.",
            "rig",
        )
    elif contradicts(rig["vp_m_s"], rig["vp_std_m_s"], experiment.rock.vp):
        yield Caution(
            "other_vp",
            f"The direct waves give a Vp of {rig['vp_m_s']:,.0f} m/s, not the stated {experiment.rock.vp:,.0f} m/s. "
            "Automatic picks use the measured one.",
            "rig",
        )
    if rig["scatter_s"] * rig["frequency_Hz"] > UNEVEN:
        yield Caution(
            "uneven_rock",
            f"No uniform rock fits the direct waves: they scatter by {1e6 * rig['scatter_s']:.2f} µs. It may "
            "be cracked or folded, or the block’s size or a whole platen wrongly given. The errors count this.",
            "rig",
        )
