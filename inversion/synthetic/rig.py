"""A synthetic array of 32 sources and 32 receivers on the rig's platens."""

from datetime import datetime
from typing import Any

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Transducers
from inversion.formats.rig.platens import hole_position

FACES = dict(zip("ABCDEF", "TBNSEW", strict=True))
_TOP = (1, 3, 6, 8, 11, 13, 16, 18, 20, 22, 23, 25, 26, 28, 29, 31)
_SIDE = (0, 2, 3, 5, 6, 8, 9, 11)
# Seen from its own face the opposite platen is mirrored in u.
_MIRRORED_TOP = (1, 3, 6, 8, 18, 16, 13, 11, 25, 23, 22, 20, 31, 29, 28, 26)
_MIRRORED_SIDE = (2, 0, 5, 3, 8, 6, 11, 9)
_SHEAR = (14, 15, 30, 31)


def _piezos() -> list[tuple[str, int, str, int]]:
    """Return each transducer's type, channel from 0, platen and hole.

    A source faces the receiver of its own channel.
    """
    facing = [
        (("A", "B"), _TOP, _MIRRORED_TOP),
        (("C", "D"), _SIDE, _MIRRORED_SIDE),
        (("E", "F"), _SIDE, _MIRRORED_SIDE),
    ]
    pairs = [
        list(zip(platens, holes, strict=True)) for platens, near, far in facing for holes in zip(near, far, strict=True)
    ]
    piezos = []
    for channel, ends in enumerate(pairs):
        swapped = (channel + channel // 2) % 2
        piezos += [(kind, channel, *end) for kind, end in zip("RS" if swapped else "SR", ends, strict=True)]
    return sorted(piezos, key=lambda piezo: (piezo[0] == "R", piezo[1]))


def transducers(block: Floats) -> Transducers:
    """Return the array on a block of this size (3,) in metres."""
    piezos = _piezos()
    shear = np.array([channel in _SHEAR for _, channel, _, _ in piezos])
    return Transducers(
        role=np.array(["source" if kind == "S" else "receiver" for kind, *_ in piezos]),
        channel=np.array([channel + 1 for _, channel, _, _ in piezos]),
        position=np.array([hole_position(platen, hole, FACES[platen], block) for _, _, platen, hole in piezos]),
        mode=np.where(shear, "S", "P"),
        polarisation=np.where(shear, np.pi / 2, np.nan),
    )


def header(block: Floats, started: datetime, samples: int = 8000, rate: float = 50e6) -> dict[str, Any]:
    """Return the contents of the rig's .json file for `transducers(block)`."""
    return {
        "Test Infos": {
            "Date & Time": f"{started:%Y-%m-%d;%H:%M:%S}",
            "Block Dimensions (mm)": {
                f"{side} (mm)": round(1e3 * size, 6) for side, size in zip(("E-W", "N-S", "T-B"), block, strict=True)
            },
        },
        "Active Acoustic Infos": {
            "Number of points": samples,
            "Number of sources": 32,
            "Number of receivers": 32,
            "Sampling frequency (MHz)": rate / 1e6,
            "Array platten position": [{"Platten": platen, "Position": face} for platen, face in FACES.items()],
            "Array piezo position": [
                {
                    "Type": kind,
                    "Channel": str(channel),
                    "Platten": platen,
                    "Position": str(hole),
                    "Orientation": "pi/2" if channel in _SHEAR else "0",
                }
                for kind, channel, platen, hole in _piezos()
            ],
        },
    }
