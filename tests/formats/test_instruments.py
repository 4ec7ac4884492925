"""Binary files of oscilloscopes and recorders, and recordings of many files."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from inversion import InputError
from tests.formats import instruments as written
from tests.samples import read, refusal

RAMP = np.arange(40)
COUNTS = arrays(np.int64, st.tuples(st.integers(1, 3), st.integers(2, 30)), elements=st.integers(-8000, 8000))
ORDERS = st.sampled_from("<>")
examples = settings(max_examples=30, deadline=None, derandomize=True, database=None)


def volts_of(experiment):
    waveforms = experiment.waveforms
    return np.array([waveforms.sequence(n + 1) for n in range(waveforms.layout.sequences)])


@examples
@given(COUNTS, st.integers(-50, 50), st.sampled_from([2e-10, 1e-8, 1.25e-4]), st.floats(1e-5, 1), ORDERS, st.data())
def test_every_format_gives_back_its_volts_and_times(tmp_path_factory, counts, before, step, gain, order, data):
    clock = {"step": step, "start": -before * step, "gain": gain}
    isf = {"order": {"<": "LSB", ">": "MSB"}[order], "long_names": data.draw(st.booleans())}
    as_sequences, as_receivers = counts[:, None, None], counts[None, None]
    files = {
        "a.isf": (b"\n".join(written.isf(each, **clock, **isf) for each in counts), as_receivers),
        "a.wfm": (written.wfm(counts, **clock, order=order, version=data.draw(st.integers(1, 3))), as_sequences),
        "a.trc": (written.trc(counts, **clock, order=order), as_sequences),
        "1.dat": (
            written.seg2(counts, **clock, order=order, kind=data.draw(st.sampled_from([1, 2, 4, 5]))),
            as_receivers,
        ),
        "a.tpc5": (written.tpc5(np.array([counts, -counts]), **clock), np.r_[as_receivers, -as_receivers]),
    }
    for name, (content, expected) in files.items():
        experiment = read(tmp_path_factory.mktemp("one"), {name: content})[0]
        np.testing.assert_allclose(volts_of(experiment), gain * expected, rtol=1e-5, atol=1e-5 * gain, err_msg=name)
        times = step * (np.arange(counts.shape[1]) - before)
        np.testing.assert_allclose(experiment.waveforms.times(1), times, atol=1e-4 * step, err_msg=name)


@examples
@given(st.sampled_from(["isf", "wfm", "trc", "seg2"]), st.data())
def test_a_cut_file_is_refused_or_whole(tmp_path_factory, kind, data):
    content = getattr(written, kind)(RAMP if kind == "isf" else [RAMP])
    cut = content[: data.draw(st.integers(0, len(content) - 1))]
    with suppress(InputError):
        experiment = read(tmp_path_factory.mktemp("cut"), {f"traces/a.{kind}": cut})[0]
        np.testing.assert_allclose(volts_of(experiment).ravel(), 0.01 * RAMP, atol=1e-6)


def test_seg2s_twenty_bit_samples(tmp_path):
    # Exponents 0, 1, 2 and 3 from the lowest bits up; -4 is -3 in one's complement.
    experiment, _ = read(tmp_path, {"a.sg2": written.seg2([[0x3210, 5, 5, -4, 1]], gain=1, kind=3)})
    assert volts_of(experiment).ravel().tolist() == [5, 10, -12, 8]


def test_the_instruments_clock_times_the_sequences(tmp_path):
    assert read(tmp_path / "a", {"a.trc": written.trc([RAMP] * 3)})[0].sequences.time.tolist() == [0, 4, 8]
    shots = {
        f"{n}.sg2": written.seg2([RAMP], ACQUISITION_DATE="7/MAR/2018", ACQUISITION_TIME=f"3:12:4{n}") for n in (1, 6)
    }
    assert read(tmp_path / "b", shots)[0].sequences.time.tolist() == [0, 5]
    assert read(tmp_path / "b", {"7.sg2": written.seg2([RAMP])})[0].sequences is None
    stated = {"a.trc": written.trc([RAMP] * 2), "sequences.csv": "sequence,time_s\n1,10\n2,30"}
    assert read(tmp_path / "c", stated)[0].sequences.time.tolist() == [10, 30]


@pytest.mark.parametrize("is_half", [False, True])
def test_an_arrays_full_or_half_matrix(tmp_path, is_half):
    matrix = np.random.default_rng(1).normal(size=(3, 3, 20))
    matrix += matrix.swapaxes(0, 1) * is_half
    pairs = [(s, r) for r, s in product((1, 2, 3), repeat=2) if s <= r or not is_half]
    experiment, said = read(tmp_path, {"scan.mat": written.array_capture(matrix, pairs, compressed=is_half)})
    np.testing.assert_allclose(volts_of(experiment)[0], matrix, rtol=1e-6)
    assert ("half matrix" in said) == is_half
    assert experiment.transducers.locate("receiver", np.array([3])).tolist() == [[2e-3, 0, 0]]


def numbered(name, sequences=(1, 2), sources=(1, 2), receivers=(1, 2, 3)):
    cells = product(sequences, sources, receivers)
    return {name.format(q=q, s=s, r=r, n=n): written.isf(100 * q + 10 * s + r + 0 * RAMP, gain=1)
            for n, (q, s, r) in enumerate(cells)}  # fmt: skip


EXPECTED = 100 * np.c_[1:3][..., None] + 10 * np.c_[1:3] + np.r_[1:4]


@pytest.mark.parametrize(
    "name",
    ["traces/seq{q:03}/S{s}R{r}.isf", "run7_Rx{r}_Tx{s}_step{q}.isf", "{q}/shot{s}/CH{r}.isf", "S{s}_R{r}_{n:05}.isf"],
)
def test_the_numbers_in_names_place_each_file(tmp_path, name):
    experiment, said = read(tmp_path, numbered(name))
    assert volts_of(experiment)[..., 0].tolist() == EXPECTED.tolist()
    assert "2 sequences × 2 sources × 3 receivers" in said


def test_a_stated_pattern_takes_files_from_anywhere_and_missing_pairs_are_gaps(tmp_path):
    files = numbered("data/{r}-{q}-{s}.isf")
    del files["data/3-2-1.isf"]
    assert read(tmp_path, files)[0].waveforms.layout.shape == (11, 1, 1, 40)
    experiment, said = read(tmp_path, {"experiment.toml": '[traces]\npattern = "{receiver}-{sequence}-{source}.*"'})
    np.testing.assert_equal(volts_of(experiment)[..., 0], np.where(EXPECTED == 213, np.nan, EXPECTED))
    assert "lacks 1 of its 12 traces" in said


def test_channels_from_zero_and_gaps_in_the_sequences_are_told(tmp_path):
    experiment, said = read(tmp_path, numbered("t{q}_ch{r}.isf", (1, 5), (1,), (0, 2)))
    np.testing.assert_equal(volts_of(experiment)[:, 0, :, 0], [[110, np.nan, 112], [510, np.nan, 512]])
    assert "receiver 0 is receiver 1" in said
    assert "from 1 to 5 with gaps" in said


def test_pairs_with_clocks_of_their_own_are_put_on_one(tmp_path):
    def wave(start, step):
        return written.isf(np.rint(8000 * np.sin(2e7 * (start + step * np.arange(200)))), step, start, 1 / 8000)

    experiment, _ = read(tmp_path, {"CH1.isf": wave(0, 2e-8), "CH2.isf": wave(3.3e-8, 3e-8)})
    times = experiment.waveforms.times(1)[10:190]
    np.testing.assert_allclose(volts_of(experiment)[0, 0, :, 10:190], [np.sin(2e7 * times)] * 2, atol=2e-3)


def test_side_files_stay_attachments_and_a_broken_shot_stops_the_rest(tmp_path):
    files = {f"traces/tek{n}.isf": written.isf(RAMP) for n in (1, 2)}
    files |= {"traces/tek1.csv": "0,1\n1,2\n2,3", "traces/tek1.set": "x", "traces/measured.txt": "1,5\n7,5\n8,5\n"}
    experiment, said = read(tmp_path, files | {"traces/a.bmp": b"BM\0"})
    assert experiment.waveforms.layout.sequences == 2
    assert "measured.txt: It is not taken for one of the traces" in said
    assert "tek3.isf: It begins as a Tektronix .isf file, but is cut short" in refusal(
        tmp_path, {"traces/tek3.isf": written.isf(RAMP)[:-9]}
    )


def test_a_broken_capture_beside_other_measurements_does_not_stop_them(tmp_path):
    experiment, said = read(tmp_path, {"pressure.csv": "time_s,p_MPa\n0,1\n1,2", "a.trc": written.trc([RAMP])[:-9]})
    assert (len(experiment.pressure), experiment.waveforms) == (2, None)
    assert "a.trc: It looks like a recording, but is only kept as an attachment" in said


def test_oscilloscope_text_with_its_clock_above_and_samples_over_range(tmp_path):
    rows = "".join(f"{n},{'-9.9E+37' if n == 2 else n},{2 * n},\n" for n in range(9))
    text = f"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-6,2e-8,\n{rows}"
    experiment, said = read(tmp_path, {"traces/a.csv": text, "experiment.toml": '[traces]\nchannel = "all"'})
    assert volts_of(experiment)[0, 0, :, :4].tolist() == [[0, 1, 0, 3], [0, 2, 4, 6]]
    assert experiment.waveforms.times(1)[:2].tolist() == pytest.approx([-1e-6, -0.98e-6])
    assert "line 5: Samples are over range, first here, and 1 in all" in said


@pytest.mark.parametrize("channel", ["4", "column 3"])
def test_channels_with_equal_labels_in_segments(tmp_path, channel):
    rows = "".join(f"{n % 5}e-6,0,{n}\n" for n in range(10))
    files = {
        "traces/a.csv": f"x-axis,2,4\nsecond,Volt,Volt\n{rows}",
        "experiment.toml": f'[traces]\nchannel = "{channel}"',
    }
    assert volts_of(read(tmp_path, files)[0])[:, 0, 0].tolist() == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]
