"""Each binary reader, on damaged copies of a good file. It may read or refuse them, but must not crash or swell."""

import io
import os
from contextlib import suppress
from datetime import datetime
from functools import cache

import numpy as np
import pytest
from scipy.io import savemat

from inversion import InputError
from tests.formats import instruments as written
from tests.samples import read, rig_header

COUNTS = np.random.default_rng(0).integers(-900, 900, (6, 70))
HITS = [(10**7 * (n // 3 + 1) + 30 * n, n % 3 + 1, each) for n, each in enumerate(COUNTS)]
TRIALS = int(os.environ.get("FUZZ_TRIALS", 40))
EXTREMES = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\0\0\xf0\x7f", b"\1\0\0\0")
MOST_SAMPLES = 50_000_000


def _saved(save):
    save(content := io.BytesIO(), {"waveforms": COUNTS.reshape(1, 2, 3, -1).astype("i2"), "sampling_rate_Hz": 1e7})
    return content.getvalue()


SAMPLES = {
    "traces/a.isf": lambda: written.isf(COUNTS[0]),
    "traces/a.wfm": lambda: written.wfm(COUNTS[:2]),
    "traces/a.trc": lambda: written.trc(COUNTS[:2]),
    "traces/a.seg2": lambda: written.seg2(COUNTS[:2]),
    "traces/a.tpc5": lambda: written.tpc5(COUNTS.reshape(3, 2, -1)),
    "a.DTA": lambda: written.dta(HITS),
    "a.tradb": lambda: written.tradb(HITS),
    "stream.tradb": lambda: written.tradb([(70 * n, 1, each) for n, each in enumerate(COUNTS)], flac=True, lead=0),
    "a.pridb": lambda: written.pridb(HITS),
    "waveforms.mat": lambda: _saved(savemat),
    "waveforms.npz": lambda: _saved(lambda file, values: np.savez(file, **values)),
    "120000.bin": lambda: bytes(8) + COUNTS.astype("<i2").tobytes(),
}


@cache
def used_places(content):
    """Return the offsets of bytes that are not zero. Databases are mostly empty pages, where damage does nothing."""
    return np.flatnonzero(np.frombuffer(content, np.uint8))


def damaged(content, draw):
    places, broken = used_places(content), bytearray(content)
    for place in draw.choice(places[: draw.choice([200, len(places)])], draw.integers(1, 4)).tolist():
        patch = EXTREMES[draw.integers(len(EXTREMES))] if draw.random() < 0.5 else draw.bytes(1)
        broken[place : place + len(patch)] = patch
    return bytes(broken[: draw.integers(1, len(broken))] if draw.random() < 0.15 else broken)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    content, draw = SAMPLES[name](), np.random.default_rng(0)
    beside = {"120000.json": rig_header(2, 3, 70, datetime(2020, 1, 1, 12))} if name.endswith(".bin") else {}
    whole = read(tmp_path, beside | {name: content})[0]
    assert whole.waveforms or whole.hits or whole.stream or whole.arrivals
    for _ in range(TRIALS):
        with suppress(InputError):
            experiment = read(tmp_path, {name: damaged(content, draw)})[0]
            for recording in filter(None, (experiment.waveforms, experiment.hits, experiment.stream)):
                assert np.prod(recording.layout.shape) < MOST_SAMPLES
                assert recording.sequence(1).shape == recording.layout.shape[1:]
