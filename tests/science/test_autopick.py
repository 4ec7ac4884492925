from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze
from inversion.experiment import Transducers
from inversion.methods.autopick.envelopes import PairEnvelopes
from inversion.methods.autopick.method import picks_of
from inversion.methods.catalogue import METHODS
from inversion.methods.fronts.best_fronts import most_probable
from inversion.signals.calibration import calibrate
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.growing import FAULTY, INTACT, errors, growing, recording, stated_errors, with_vp
from tests.samples import VP, brute_force_times, recorded_experiment, simulate
from tests.science.helpers import in_words, result_of, words_of

FREQUENCY = 400e3
PERIOD, WAVELENGTH = 1 / FREQUENCY, VP / FREQUENCY
TRUTHS = growing(3, largest=0.07)
GROWING = [INTACT + 1, INTACT + 2, INTACT + 3]


@pytest.fixture(scope="module")
def plain():
    return recording(TRUTHS, FREQUENCY, Rig(jitter=30e-9, delays=0.2e-6))


@pytest.fixture(scope="module")
def plain_tables(plain):
    return analyze(plain, "autopick")


def with_transceivers(experiment, places):
    count = len(places)
    roles, channels = np.repeat(["source", "receiver"], count), np.tile(np.arange(1, count + 1), 2)
    rows = Transducers(roles, channels, np.tile(places, (2, 1)), np.full(2 * count, "P"), np.full(2 * count, np.nan))
    return replace(experiment, transducers=rows)


def assert_found_and_covered(tables, truths, limit, front="fracture"):
    found, stated = errors(tables, truths, front), stated_errors(tables, front)
    assert list(found) == [number for number, each in enumerate(truths, 1) if front in each]
    assert max(found.values()) < limit
    assert all(found[number] < 2.5 * stated[number] < 5 * limit for number in found)


def test_the_front_is_found_from_its_first_sequence_and_nothing_before(plain_tables):
    assert_found_and_covered(plain_tables, TRUTHS, WAVELENGTH / 8)
    assert plain_tables["detection"].status.tolist() == ["intact"] * INTACT + ["picked"] * 3
    assert set(plain_tables["picks"].front) == {"fracture"} and plain_tables["picks"].quality.between(0, 1).all()
    # Two shots' jitter lies between a sequence and the reference.
    assert plain_tables["detection"].jitter_s[1:].mean() == pytest.approx(30e-9 * 2**0.5, rel=0.3)


@pytest.mark.parametrize("shape", [{"dip": 12, "stretch": 0.15, "offset": 0.008}, {"dip": 55}, {"dip": 90}])
def test_a_fracture_of_any_dip_is_found_on_a_rig_with_every_fault(shape):
    truths = growing(3, largest=0.07, **shape)
    tables = analyze(recording(truths, FREQUENCY, FAULTY), "autopick")
    assert_found_and_covered(tables, truths, WAVELENGTH / 4)
    assert not set(tables["picks"].receiver) & {*FAULTY.dead_receivers, *FAULTY.reversed_receivers}


def test_a_fluid_front_is_a_second_diffraction_and_one_too_near_the_tip_widens_the_error():
    truths = growing(3, dip=4, lag=0.5, smallest=0.06)
    tables = analyze(recording(truths, FREQUENCY, Rig()), "autopick")
    assert_found_and_covered(tables, truths, WAVELENGTH / 8)
    assert_found_and_covered(tables, truths, WAVELENGTH / 4, "fluid")

    truths = growing(2, lag=0.22, smallest=0.04, largest=0.045)
    result = result_of(recording(truths, FREQUENCY, Rig()), "autopick")
    assert_found_and_covered(result.tables, truths, WAVELENGTH)
    assert "broader than the pulse" in words_of("autopick", result)


def test_a_front_that_has_reached_a_face_is_picked_only_within_the_block():
    truths = growing(3, offset=0.055, smallest=0.06, largest=0.08)
    experiment = recording(truths, FREQUENCY, Rig())
    result = result_of(experiment, "autopick", centre_mm=[175, 125, 126])
    assert_found_and_covered(result.tables, truths, WAVELENGTH / 3)
    assert result.tables["residuals"].query("model == 'M1'").diffractor_x_m.max() < 0.252
    assert "reaches outside the block" in words_of("autopick", result)


def test_few_transducers_gather_their_evidence_over_sequences(plain):
    sources, receivers = np.array([0, 3, 6, 9, 17, 20, 24, 27]), np.array([1, 5, 8, 12, 18, 21, 25, 28])
    rows = plain.transducers[np.r_[sources, 32 + receivers]]
    few = replace(
        plain,
        transducers=replace(rows, channel=np.tile(np.arange(1, 9), 2)),
        waveforms=ArrayWaveforms(plain.waveforms.counts[:, sources][:, :, receivers], 8e6),
    )
    alone, followed = (analyze(few, "autopick", sequences=each) for each in (f"1-{GROWING[0]}", ""))
    assert alone["detection"].reason.iloc[-1] == "too weak" and len(alone["picks"]) == 0
    assert_found_and_covered(followed, TRUTHS, WAVELENGTH / 2)


def test_transducers_that_send_and_receive_are_picked():
    experiment = recorded_experiment(FREQUENCY)
    places = experiment.transducers.position[:32][experiment.transducers.mode[:32] == "P"][:26]
    experiment = with_transceivers(experiment, places)
    tables = analyze(replace(experiment, waveforms=simulate(experiment, TRUTHS, Rig(noise=1e-4))), "autopick")
    assert_found_and_covered(tables, TRUTHS, WAVELENGTH / 6)
    assert len(tables["picks"].query("source == receiver")) > 0


@pytest.mark.parametrize(("truths", "rig"), [([{}] * 6, FAULTY), (TRUTHS, Rig(noise=0.03))])
def test_the_loosest_settings_invent_no_front_in_intact_rock_or_in_noise(truths, rig):
    result = result_of(recording(truths, FREQUENCY, rig), "autopick", significance=6, threshold=2)
    assert [len(result.tables[name]) for name in ("picks", "fronts", "summary")] == [0, 0, 0]
    assert "a_m" in result.tables["fronts"] and "time_s" in result.tables["picks"]
    assert "Nothing was picked" in words_of("autopick", result)


def test_a_wrong_prior_that_is_held_tightly_gives_no_front_and_is_named(plain):
    result = result_of(plain, "autopick", size_mm=100, size_ln_std=0.001, significance=6, sequences=f"1-{GROWING[1]}")
    assert len(result.tables["fronts"]) == 0
    assert "outside the prior that you gave" in words_of("autopick", result)


def test_changes_that_line_up_on_no_front_are_reported_with_the_reason():
    experiment = recording(TRUTHS, FREQUENCY, Rig(gain_jitter=0))
    counts = experiment.waveforms.counts.copy()
    changes = (counts[INTACT:] - counts[0]).reshape(3, 1024, -1)
    counts[INTACT:] = counts[0] + np.random.default_rng(0).permutation(changes, axis=1).reshape(counts[INTACT:].shape)
    result = result_of(replace(experiment, waveforms=ArrayWaveforms(counts, 8e6)), "autopick", significance=6)
    assert result.tables["detection"].status.tolist() == ["intact"] * INTACT + ["no front found"] * 3
    assert result.tables["detection"].reason[INTACT:].str.len().min() > 0
    assert "though the waveforms change" in words_of("autopick", result)


def test_a_pick_is_measured_on_its_trace_not_copied_from_the_front(plain, plain_tables):
    first = plain_tables["picks"].query("sequence == @GROWING[-1]").nlargest(1, "quality").iloc[0]
    ends = [plain.transducers.locate(role, np.array([first[role]])) for role in ("source", "receiver")]
    travel = brute_force_times(TRUTHS[-1]["fracture"], *ends, np.full((1, 2), 1 / VP))[0]
    assert first.time_s - first.correction_s - first.delay_s == pytest.approx(travel, abs=PERIOD / 8)

    counts = plain.waveforms.counts.copy()
    pair = counts[-1, first.source - 1, first.receiver - 1]
    intact = simulate(plain, [{}] * len(TRUTHS), Rig(jitter=30e-9, delays=0.2e-6)).counts[-1]
    intact = intact[first.source - 1, first.receiver - 1]
    pair[:] = intact + np.roll(pair - intact, 2)
    picks = analyze(replace(plain, waveforms=ArrayWaveforms(counts, 8e6)), "autopick")["picks"]
    again = picks.query("sequence == @first.sequence and source == @first.source and receiver == @first.receiver")
    assert again.time_s.item() - first.time_s == pytest.approx(2 / 8e6, abs=0.06e-6)


def test_a_wrong_vp_moves_no_pick_and_no_front_and_is_said(plain, plain_tables):
    wrong = with_vp(plain, 0.93 * VP)
    result = result_of(wrong, "autopick")
    assert result.tables["picks"].time_s.to_numpy() == pytest.approx(plain_tables["picks"].time_s, abs=1e-9)
    assert "not the stated 5,580 m/s" in words_of("autopick", result)
    assert METHODS["autopick"].produces.suggest(wrong, result.tables)["rock"]["vp"] == pytest.approx(VP, rel=0.002)
    for experiment in (wrong, plain):
        stored = analyze(replace(experiment, picks=picks_of(result.tables)), "fronts", noise="student")
        assert_found_and_covered(stored, TRUTHS, WAVELENGTH / 8)
    assert "and that is used" in in_words(replace(wrong, picks=picks_of(result.tables)), "fronts")


def test_a_pick_by_hand_on_the_envelope_is_the_automatic_one(plain, plain_tables):
    automatic = picks_of(plain_tables)
    automatic = automatic[np.argsort(-automatic.quality)[:60:5]]
    envelopes, by_hand = PairEnvelopes(plain, calibrate(plain)), []
    for (sequence, source, receiver, *_), time in zip(automatic.keys(), automatic.time, strict=True):
        near = envelopes.gather(source, receiver, 1).between(time - PERIOD / 2, time + PERIOD / 2)
        top = near.traces[sequence - 1].argmax()
        bend, slope, _ = np.polyfit([-1, 0, 1], near.traces[sequence - 1, top - 1 : top + 2], 2)
        by_hand.append(near.times[top] - near.step * slope / (2 * bend))
    assert np.median(np.abs(by_hand - automatic.time)) < PERIOD / 25
    saved = envelopes.calibrated(replace(automatic, time=np.array(by_hand)).uncalibrated())
    assert saved.correction == pytest.approx(automatic.correction, abs=10e-9)
    assert (saved.vp == automatic.vp).all() and (saved.delay == automatic.delay).all()
    assert np.isnan(envelopes.calibrated(replace(saved, time=saved.time + PERIOD / 4)).delay).all()


def test_frequency_and_delay_need_not_be_given(plain):
    tables = analyze(replace(plain, acoustics=type(plain.acoustics)()), "autopick")
    assert tables["detection"].pulse_delay_s.iloc[0] == pytest.approx(3e-6, abs=0.15e-6)
    assert_found_and_covered(tables, TRUTHS, WAVELENGTH / 8)


def test_a_record_without_its_direct_waves_uses_what_was_stated():
    experiment = recorded_experiment(FREQUENCY)
    # On one face no direct wave crosses the rock.
    places = np.array([(x, y, 0.25) for x in np.linspace(0.03, 0.22, 4) for y in np.linspace(0.03, 0.22, 4)])
    experiment = with_transceivers(experiment, places)
    result = result_of(replace(experiment, waveforms=simulate(experiment, TRUTHS, Rig(noise=1e-4))), "autopick")
    rig = result.tables["rig"].iloc[0]
    assert (rig.measured, rig.vp_m_s, rig.delay_s) == (False, VP, pytest.approx(3e-6))
    assert_found_and_covered(result.tables, TRUTHS, WAVELENGTH / 2)
    assert "The stated Vp and delay are used" in words_of("autopick", result)


def test_a_sequences_first_front_does_not_wait_for_those_after_it(plain, plain_tables):
    early = analyze(plain, "autopick", sequences=f"1-{GROWING[0]}")["picks"]
    assert len(early) and early.equals(plain_tables["picks"].query("sequence <= @GROWING[0]"))


def test_a_long_run_keeps_only_the_best_models_residuals(plain, plain_tables, monkeypatch):
    monkeypatch.setattr("inversion.methods.autopick.method.MOST_RESIDUALS", 1000)
    result = result_of(plain, "autopick")
    best = most_probable(plain_tables["fronts"])[["sequence", "model"]]
    assert result.tables["residuals"].equals(plain_tables["residuals"].merge(best))
    assert "favoured" in words_of("autopick", result)


def test_too_few_transducers_are_refused(plain):
    with pytest.raises(InputError, match="needs 30 pairs"):
        analyze(replace(plain, transducers=plain.transducers[plain.transducers.channel < 4]), "autopick")


def test_traces_that_were_not_recorded_are_left_out(plain):
    rng, volts = np.random.default_rng(3), plain.waveforms.counts.astype("<f4")
    volts[:, rng.random((32, 32)) < 0.3] = volts[rng.random(volts.shape[:3]) < 0.03] = np.nan
    waveforms = ArrayWaveforms(volts, 8e6)
    waveforms.layout = replace(waveforms.layout, dtype="<f4")
    tables = analyze(replace(plain, waveforms=waveforms), "autopick")
    assert_found_and_covered(tables, TRUTHS, WAVELENGTH / 6)
    assert set(tables["channels"].status) == {"ok"}
    rows = analyze(replace(plain, waveforms=waveforms), "transmission")["transmission"]
    is_missing = np.isnan(volts[rows.sequence - 1, rows.source - 1, rows.receiver - 1, 0])
    assert is_missing.any() and rows.amplitude_ratio.isna().tolist() == is_missing.tolist()
