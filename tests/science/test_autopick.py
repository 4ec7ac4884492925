from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.diffraction.rays import Rays
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.growing import FAULTY, INTACT, errors, growing, recording

GROWING = list(range(INTACT + 1, INTACT + 7))


@pytest.mark.parametrize(
    ("frequency", "rig", "shape", "limit"),
    [
        (500e3, Rig(noise=0.02), {}, 0.8e-3),
        (300e3, FAULTY, {"dip": 12, "stretch": 0.15, "offset": 0.008}, 1.5e-3),
        (750e3, FAULTY, {"dip": 12, "stretch": 0.15, "offset": 0.008}, 1e-3),
    ],
)
def test_the_front_is_found_from_its_first_sequence_and_nothing_before(frequency, rig, shape, limit):
    truths = growing(6, **shape)
    tables = analyze(recording(truths, frequency, rig), "autopick")
    found = errors(tables, truths)
    assert list(found) == GROWING and max(found.values()) < limit
    assert set(tables["picks"].front) == {"fracture"}
    assert not set(tables["picks"].receiver) & set(rig.dead_receivers)
    assert tables["picks"].quality.between(0, 1).all()


def test_a_fluid_front_is_a_second_diffraction():
    truths = growing(6, dip=4, lag=0.5)
    tables = analyze(recording(truths, 750e3, FAULTY), "autopick")
    for front in ("fracture", "fluid"):
        found = errors(tables, truths, front)
        assert list(found) == GROWING and max(found.values()) < 1.5e-3


@pytest.mark.parametrize(("truths", "rig"), [([{}] * 10, FAULTY), (growing(6), Rig(noise=0.3))])
def test_no_front_is_invented_in_intact_rock_or_in_noise(truths, rig):
    tables = analyze(recording(truths, 500e3, rig), "autopick")
    assert (len(tables["picks"]), len(tables["fronts"])) == (0, 0)
    assert "a_m" in tables["fronts"] and "time_s" in tables["picks"]


def test_changes_that_line_up_on_no_front_are_reported_and_not_picked():
    experiment = recording(growing(3), 500e3, Rig())
    counts = experiment.waveforms.counts.copy()
    changes = (counts[INTACT:] - counts[0]).reshape(3, 1024, -1)
    counts[INTACT:] = counts[0] + np.random.default_rng(0).permutation(changes, axis=1).reshape(counts[INTACT:].shape)
    tables = analyze(replace(experiment, waveforms=ArrayWaveforms(counts, 8e6)), "autopick")
    assert tables["detection"].status.tolist() == ["intact"] * INTACT + ["no front found"] * 3


def test_a_pick_is_measured_on_its_trace_not_copied_from_the_front():
    truths = growing(3)
    experiment = recording(truths, 500e3, Rig(gain_jitter=0))
    first = analyze(experiment, "autopick")["picks"].query("sequence == @INTACT + 3").nlargest(30, "quality").iloc[-1]
    counts = experiment.waveforms.counts.copy()
    pair = counts[:, first.source - 1, first.receiver - 1]
    pair[-1] = pair[0] + np.roll(pair[-1] - pair[0], 1)
    picks = analyze(replace(experiment, waveforms=ArrayWaveforms(counts, 8e6)), "autopick")["picks"]
    again = picks.query("sequence == @first.sequence and source == @first.source and receiver == @first.receiver")
    assert again.time_s.item() - first.time_s == pytest.approx(1 / 8e6, abs=0.04e-6)
    rays = Rays.between(experiment, *(np.array([each]) for each in (first.source, first.receiver, "PdP")))
    assert first.time_s == pytest.approx(rays.arrivals(truths[-1]["fracture"])[0][0] + 3e-6, abs=0.1e-6)


def test_frequency_and_delay_need_not_be_given():
    truths = growing(4)
    experiment = recording(truths, 400e3, Rig())
    tables = analyze(replace(experiment, acoustics=type(experiment.acoustics)()), "autopick")
    assert tables["detection"].pulse_delay_s.iloc[0] == pytest.approx(3e-6, abs=0.1e-6)
    assert len(errors(tables, truths)) == 4 and max(errors(tables, truths).values()) < 0.6e-3


def test_a_sequence_does_not_depend_on_those_after_it():
    experiment = recording(growing(4), 500e3, Rig())
    whole, early = (analyze(experiment, "autopick", sequences=wanted)["picks"] for wanted in ("", "1-6"))
    assert early.equals(whole.query("sequence <= 6")) and len(early)


def test_too_few_transducers_are_refused():
    experiment = recording([{}] * 2, 500e3, Rig())
    with pytest.raises(InputError, match="needs 30 pairs"):
        analyze(replace(experiment, transducers=experiment.transducers[experiment.transducers.channel < 4]), "autopick")
