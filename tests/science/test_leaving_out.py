"""Rejected picks and channels that are switched off reach no method."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from inversion import analyze, read_folder
from inversion.experiment import Rejection, Rejections
from inversion.experiment.rejections import without_rules
from tests.samples import read, refusal

SWITCHES = '[acoustics]\nsources_off = [2]\nreceivers_off = "5, 17-18"'


@pytest.fixture(scope="module")
def spoilt(recorded_folder, tmp_path_factory):
    """The block with those channels off: as it was, and with loud nonsense on them."""
    folder = shutil.copytree(recorded_folder, tmp_path_factory.mktemp("off") / "block")
    text = (folder / "experiment.toml").read_text().replace("[acoustics]", SWITCHES)
    clean = read(folder, {"experiment.toml": text})[0]
    arrays, rng = dict(np.load(folder / "waveforms.npz")), np.random.default_rng(0)
    for part in ((slice(None), 1), (slice(None), slice(None), [4, 16, 17])):
        arrays["waveforms"][part] = rng.integers(-30000, 30000, arrays["waveforms"][part].shape)
    np.savez(folder / "waveforms.npz", **arrays)
    is_off = (clean.picks.source == 2) | np.isin(clean.picks.receiver, [5, 17, 18])
    return clean, replace(read_folder(folder), picks=replace(clean.picks, time=clean.picks.time + 9e-6 * is_off))


@pytest.mark.parametrize(
    ("method", "table", "settings"),
    [
        ("fronts", "residuals", {"sequences": "4"}),
        ("autopick", "picks", {"sequences": "2"}),
        ("velocities", "arrivals", {}),
        ("transmission", "transmission", {}),
    ],
)
@pytest.mark.slow
def test_what_a_channel_that_is_off_records_changes_nothing(spoilt, method, table, settings):
    clean, noisy = (analyze(each, method, **settings) for each in spoilt)
    rows = noisy[table]
    assert len(rows) > 50
    assert not ((rows.source == 2) | rows.receiver.isin([5, 17, 18])).any()
    assert rows.select_dtypes("number").to_numpy() == pytest.approx(
        clean[table].select_dtypes("number").to_numpy(), rel=1e-4, abs=1e-12, nan_ok=True
    )
    if "channels" in noisy:
        assert noisy["channels"].query("status == 'off'").channel.tolist() == [2, 5, 17, 18]


def test_rejections_are_read_from_a_file_and_obeyed(folder):
    experiment = read(folder, {"rejections.csv": "source,receiver,first,last,front\n,,2,5,\n,,6,,fluid\n"})[0]
    fitted = analyze(experiment, "fronts")["summary"]
    assert fitted[["sequence", "front"]].to_numpy().tolist() == [[1, "fracture"], [1, "fluid"], [6, "fracture"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("source,receiver,first,last\n1,2,5,3\n", "line 2: The sequences run from 5 down to 3"),
        ("source,receiver,sequnce\n1,2,5\n", "The column “sequnce” is not known"),
        ("source,receiver,note\n,,bad\n", "line 2: That would reject every pick"),
    ],
)
def test_a_rejection_that_would_cover_too_much_is_refused(folder, text, expected):
    assert expected in refusal(folder, {"rejections.csv": text})


def test_single_rejections_join_into_a_range_and_part_again():
    keys = [(sequence, 3, 7, "fracture", "PdP") for sequence in (4, 5, 6)]
    joined = Rejections.of([*map(Rejection.of_pick, keys), Rejection(3, 7)])
    assert list(map(str, joined.rules())) == ["S3–R7, all sequences", "S3–R7, sequences 4–6, fracture, PdP"]
    assert [rule[4:] for rule in without_rules(joined.rules(), [Rejection.of_pick(keys[1])])] == [
        (0, 0),
        (4, 4),
        (6, 6),
    ]
