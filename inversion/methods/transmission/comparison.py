"""The comparison of the transmitted waves with the fronts from diffraction."""

import numpy as np
import pandas as pd

from inversion.experiment import FRONTS, Experiment
from inversion.methods.fronts.tables import outline_of
from inversion.methods.transmission.pairs import ACROSS

INTACT, DRY, WET = "intact", "dry", "wet"


def with_missed_fluid_fronts(fronts: pd.DataFrame) -> pd.DataFrame:
    """Return the tips, and after them the fluid fronts, which tell the wet from the dry within the tips.

    The fluid only advances. So a sequence in which it was not found takes the fluid front of the next that has one.
    """
    tips, fluids = (fronts[fronts["front"] == name].sort_values("sequence") for name in FRONTS)
    missed = np.setdiff1d(tips["sequence"], fluids["sequence"])
    missed = missed[missed < fluids["sequence"].max()]
    carried = fluids.iloc[np.searchsorted(fluids["sequence"], missed)].assign(sequence=missed)
    return pd.concat([tips, fluids, carried], ignore_index=True)


def with_zones(experiment: Experiment, rows: pd.DataFrame, fronts: pd.DataFrame | None) -> pd.DataFrame:
    """Return the rows with each path's `zone` and its distance from the fracture's centre, or else from the notch.

    In `fronts`, the tip of a sequence must come before its fluid front.
    """
    zone = np.full(len(rows), "", object)
    radius = np.linalg.norm(rows[["x_m", "y_m", "z_m"]].to_numpy() - experiment.notch, axis=1)
    across = (rows["path"] == ACROSS).to_numpy()
    for fit in [] if fronts is None else fronts.to_dict("records"):
        assert experiment.transducers is not None
        these = np.flatnonzero(across & (rows["sequence"] == fit["sequence"]))
        ends = (experiment.transducers.locate(role, rows[role].to_numpy()[these]) for role in ("source", "receiver"))
        inside, distance = outline_of(fit).crossings(*ends)
        if fit["front"] == "fracture":
            zone[these], radius[these] = np.where(inside, WET, INTACT), distance
        else:
            zone[these[~inside & (zone[these] == WET)]] = DRY
    return rows.assign(
        zone=pd.Series(zone, rows.index, "str").mask(zone == ""), radius_m=np.where(across, radius, np.nan)
    )


def agreement(rows: pd.DataFrame, least_ratio: float, least_width: float) -> pd.DataFrame:
    """Return the `agreement` table, which counts how often each threshold agrees with the fronts on a P path."""
    rows = rows[(rows["phase"] == "P") & rows["zone"].notna()]
    lagging = (rows["zone"] == DRY).any()
    # A filled fracture passes P waves almost whole, so with a lag it is the dry part that the loss maps.
    lost = rows["zone"] == DRY if lagging else rows["zone"] != INTACT
    measured = rows[rows["width_valid"]]
    checks = {
        "width": (measured["width_m"] > least_width, measured["zone"] == WET, "the fluid-filled fracture"),
        "amplitude": (rows["amplitude_ratio"] < least_ratio, lost, "the dry tip" if lagging else "the fracture"),
    }
    return pd.DataFrame(
        [
            {"criterion": name, "maps": maps, "n_compared": len(seen), "n_agree": int((seen == expected).sum()),
             "n_only_transmission": int((seen & ~expected).sum()), "n_only_diffraction": int((expected & ~seen).sum())}
            for name, (seen, expected, maps) in checks.items()
        ]
    )  # fmt: skip
