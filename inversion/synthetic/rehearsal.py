"""Running each method once on a synthetic experiment, which fills the compiler's cache."""

import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from inversion.common.compiled import compiled_mark
from inversion.formats.files import list_files
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.methods.catalogue import METHODS, SETTINGS, with_results
from inversion.synthetic.demos import DEMOS

REHEARSALS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "marble": [("fronts", {}), ("velocities", {}), ("autopick", {"sequences": "8"}), ("transmission", {}),
               ("fronts", {"sequences": "8", "evidence": "sampled"}), ("mcmc", {"steps": 50}),
               ("fracture", {"sequences": "8"}), ("growth", {"use_widths": False})],
    "slate": [("autopick", {"sequences": "8"}), ("locate", {})],
    "tiltmeters": [("tilt", {})],
}  # fmt: skip
"""The runs on each demo, with the most used first. The methods that are left out have no compiled code."""


def compile_ahead() -> None:
    """Compile every method by running it, and leave the mark that says so."""
    for name, runs in REHEARSALS.items():
        with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            DEMOS[name](Path(scratch, name))
            read_files(list_files(Path(scratch, name)), reading := Reading(), SETTINGS)
            for method, overrides in ((METHODS[each], overrides) for each, overrides in runs):
                settings = method.configure(reading.experiment, overrides)
                method.run(with_results(reading.experiment, method, settings), settings)
    with suppress(OSError):
        (mark := compiled_mark()).parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
