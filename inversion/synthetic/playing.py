"""Writing a synthetic experiment one sequence at a time, as a rig would."""

import io
import json
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from inversion.formats.files import list_files
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.methods.catalogue import SETTINGS
from inversion.synthetic import rig
from inversion.synthetic.demos import DEMOS

PLAYABLE = ("gabbro", "marble", "slate")
STARTED = datetime(2020, 3, 12, 14, 5, 30)
TIMED = {"sequences": "sequences", "rig timing": "sequences", "pressure": "pressure", "rig log": "pressure"}
"""The kinds of file that have one line for each time of the named record."""
Write = tuple[str, int, bytes]
"""A path, an offset and the bytes to write there. At offset 0 the bytes replace the file."""


class Player:
    """Plays a finished experiment back as a running test."""

    def __init__(self, folder: Path) -> None:
        """The experiment must use the rig's platens, and have times and 16-bit waveforms. Its picks are left out."""
        read_files(list_files(folder), reading := Reading(), SETTINGS)
        experiment, self._contents, self._ends = reading.experiment, dict[str, bytes](), dict[str, list[int]]()
        assert experiment.sequences and experiment.waveforms
        layout, self._hits = experiment.waveforms.layout, dict[str, np.ndarray]()
        self._times = np.r_[experiment.sequences.time[:-1], np.inf]
        for file, kind in reading.kinds.items():
            if kind == "hits":
                self._hits = dict(np.load(file.location))
            elif kind not in ("picks", "rig picks", "waveforms", "rig recording"):
                self._contents[file.path] = content = file.location.read_bytes()
                if record := TIMED.get(kind, kind if kind == "emissions" else ""):
                    times, lines = getattr(experiment, record).time, np.cumsum([0, *map(len, content.splitlines(True))])
                    self._ends[file.path] = lines[-len(times) - 1 :][
                        np.searchsorted(times, self._times, "right")
                    ].tolist()
        stem = next((file.stem for file, kind in reading.kinds.items() if kind == "rig header"), f"{STARTED:%H%M%S}")
        header = rig.header(np.array(experiment.specimen.size), STARTED, layout.samples, round(1 / layout.step[0]))
        self._contents.setdefault(f"{stem}.json", json.dumps(header, indent=1).encode())
        samples = experiment.waveforms.block(*map(range, layout.shape[:3]))
        self._contents[f"{stem}.bin"] = bytes(8) + samples.tobytes()
        self._ends[f"{stem}.bin"] = [8 + count * samples[0].nbytes for count in range(1, len(samples) + 1)]

    @classmethod
    def of_sample(cls, name: str) -> "Player":
        """Return a player of the named demo."""
        with TemporaryDirectory() as scratch:
            DEMOS[name](Path(scratch, name))
            return cls(Path(scratch, name))

    def __len__(self) -> int:
        return len(self._times)

    def writes(self, step: int) -> Iterator[Write]:
        """Yield what the rig writes for the sequence with this index from 0."""
        for path, content in self._contents.items():
            ends = [0, *self._ends.get(path, [len(content)] * len(self))]
            if ends[step + 1] > ends[step]:
                yield path, ends[step], content[ends[step] : ends[step + 1]]
        if self._hits and (heard := self._hits["start_time_s"] <= self._times[step]).any():
            some = {name: values[heard] if values.ndim else values for name, values in self._hits.items()}
            np.savez(packed := io.BytesIO(), allow_pickle=False, **some)
            yield "hits.npz", 0, packed.getvalue()

    def write(self, step: int, folder: Path) -> None:
        """Write the sequence with this index from 0 into a folder."""
        folder.mkdir(parents=True, exist_ok=True)
        for path, offset, content in self.writes(step):
            with (folder / path).open("ab" if offset else "wb") as file:
                file.write(content)
