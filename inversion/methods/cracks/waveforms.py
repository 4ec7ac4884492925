"""The velocities across the specimen, from the first arrivals that the `velocities` method picks."""

import numpy as np
import pandas as pd

from inversion.experiment import WAVES, Experiment, Velocities
from inversion.formats.limits import PATHS
from inversion.methods.velocities.method import VELOCITIES_METHOD, usable_pairs
from inversion.signals.survey import across_the_axis, distances, positions, shear_channels

STEEPEST = 0.2
"""The sine of the steepest ray that counts as level."""
SAME_PATH = 0.15
"""Shear transducers belong to a P path whose middle is within this share of its length."""


def level_pairs(experiment: Experiment) -> pd.DataFrame:
    """Return the source, receiver, wave and path of each source paired with a receiver at the same height.

    That is the receiver across the axis if the transducers ring a core, and otherwise the nearest one.
    """
    (sources, receivers), apart = positions(experiment), distances(experiment)
    level = usable_pairs(experiment) & (np.abs(sources[:, None, 2] - receivers[:, 2]) <= STEEPEST * apart)
    diameters = level & across_the_axis(experiment)
    if diameters.any() and (experiment.specimen.shape == "cylinder" or (apart == 0).any()):
        # Transducers that both send and receive measure each diameter twice, and the first of the two is used.
        is_return = np.tril(np.ones(apart.shape, bool)) & np.isin(np.arange(apart.shape[1]), np.nonzero(apart == 0)[1])
        level = diameters & ~(is_return & (apart == 0).any(axis=1, keepdims=True))
    shear, transducers = shear_channels(experiment)[0], experiment.transducers
    assert transducers is not None
    senders = transducers[transducers.role == "source"]
    angles = dict(zip(senders.channel.tolist(), senders.polarisation, strict=True))
    middles: dict[str, np.ndarray] = {}
    rows: list[tuple[int, int, str, str]] = []
    for source in sorted(np.flatnonzero(level.any(axis=1)).tolist(), key=lambda each: bool(shear[each])):
        receiver = int(np.where(level[source], apart[source], np.inf).argmin())
        middle, path, wave = (sources[source] + receivers[receiver]) / 2, f"S{source + 1}–R{receiver + 1}", "vp"
        if shear[source]:
            if np.isnan(angles[source + 1]):
                continue
            wave = "vsv" if abs(np.sin(angles[source + 1])) > 0.5**0.5 else "vsh"
            gaps = {
                name: np.linalg.norm(middle - each)
                for name, each in middles.items()
                if (wave, name) not in {row[2:] for row in rows}
            }
            near = [
                name for name in sorted(gaps, key=gaps.__getitem__) if gaps[name] < SAME_PATH * apart[source, receiver]
            ]
            path = near[0] if near else path
        if path in middles or len(middles) < PATHS:
            middles.setdefault(path, middle)
            rows.append((source + 1, receiver + 1, wave, path))
    return pd.DataFrame(rows, columns=["source", "receiver", "wave", "path"])


def is_recorded(experiment: Experiment) -> bool:
    """Return whether the experiment has timed waveforms on paths at right angles to the load."""
    return (
        not VELOCITIES_METHOD.missing(experiment)
        and experiment.sequences is not None
        and len(level_pairs(experiment)) > 0
    )


def picked_velocities(experiment: Experiment) -> Velocities | None:
    """Return the velocities on the level paths from the upstream `velocities` result, or None if there are none."""
    arrivals = experiment.results["velocities"]["arrivals"]
    rows = arrivals.merge(level_pairs(experiment))
    rows = rows.assign(time=experiment.times_of(rows["sequence"])).dropna(subset=["time", "velocity_m_s"])
    if rows.empty:
        return None
    speeds = rows.pivot_table("velocity_m_s", ["time", "path"], "wave").reindex(columns=list(WAVES))
    time, path = (speeds.index.get_level_values(name) for name in ("time", "path"))
    return Velocities(np.asarray(time, float), np.asarray(path, str), speeds.to_numpy(float))
