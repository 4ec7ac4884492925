"""The method `fracture` from raw waveforms: picking on the surface, the fluid's shadow, and the damage zone."""

from dataclasses import replace

import numpy as np
import pytest

from inversion import analyze
from inversion.experiment import Picks, Rejection, Rejections
from inversion.physics.surface import CurvedFront
from inversion.synthetic.curved import SADDLE, sandstone_front
from inversion.synthetic.waveforms import ArrayWaveforms, Rig, Simulator, simulate
from tests.curved import ROUND, scored
from tests.growing import INTACT, errors, growing, recording
from tests.samples import VP, as_fronts, recorded_experiment

pytestmark = pytest.mark.slow
FREQUENCY, RIG = 500e3, Rig(noise=0.0002, samples=800)
WAVELENGTH, PROGRESS = VP / FREQUENCY, (0.3, 0.5, 0.75, 1)
SLOWING, HALF_WIDTH = 0.04, 0.009


def curved_recording(names):
    experiment = recorded_experiment(FREQUENCY)
    fronts = [{}] * INTACT + [{name: sandstone_front(each, name) for name in names} for each in PROGRESS]
    return replace(experiment, waveforms=simulate(experiment, fronts, RIG))


def scores(tables, name):
    return scored(tables, lambda sequence: sandstone_front(PROGRESS[sequence - INTACT - 1], name).points(ROUND), name)


@pytest.fixture(scope="module")
def filled():
    experiment = curved_recording(["fracture"])
    return experiment, analyze(experiment, "fracture")


def test_a_filled_curved_fracture_is_found_with_no_fluid_front_and_no_damage(filled):
    tables = filled[1]
    rows = scores(tables, "fracture")
    assert rows.sequence.tolist() == tables["summary"].sequence.tolist() == [4, 5, 6, 7]
    assert set(rows.best_model) == {"curved and lobed"}
    assert rows.true_error_m.max() < WAVELENGTH / 10
    assert (rows.true_error_m < 2 * rows.front_error_m).all()
    assert tables["damage"].sequence.tolist() == list(range(1, 8))
    assert tables["damage"].slowing.isna().all()
    assert tables["detection"].status.tolist() == ["intact"] * INTACT + ["picked"] * 4


def test_the_flat_picker_sees_no_fluid_there_and_offers_the_curved_fit(filled):
    tables = analyze(filled[0], "autopick")
    assert set(tables["summary"].front) == {"fracture"}
    assert {"not_flat", "inadequate_front"} & set(tables["cautions"].name)


def test_peoples_picks_and_rejections_hold(filled):
    experiment, first = filled[0], filled[1]["picks"].query("sequence == 5 and source != 2").iloc[0]
    key = {name: np.array([first[name]]) for name in ("sequence", "source", "receiver", "front", "phase")}
    moved = Picks.by_people(time=np.array([first.time_s + 0.1e-6]), **key)
    edited = replace(experiment, picks=moved, rejections=Rejections.of([Rejection(source=2)]))
    rows = analyze(edited, "fracture", sequences="4-5")["residuals"]
    own = rows.query("sequence == 5 and source == @first.source and receiver == @first.receiver")
    assert (own.measured_s.item(), own.automatic.item()) == (moved.time[0], False)
    assert rows.automatic.sum() == len(rows) - 1 > 100
    assert 2 in set(filled[1]["picks"].source) - set(rows.source)


def test_the_fluids_edge_is_found_on_the_surface_inside_the_tip():
    tables = analyze(curved_recording(["fracture", "fluid"]), "fracture")
    rows = scores(tables, "fluid")
    assert len(rows) == len(PROGRESS)
    assert rows.found_by.str.contains("shadow").all()
    assert rows.true_error_m.max() < WAVELENGTH / 4
    assert (rows.true_error_m < 2 * rows.front_error_m).all()
    assert (tables["outlines"].query("front == 'fluid'").lag_m > WAVELENGTH).all()


def test_a_wholly_dry_fracture_has_no_fluid_edge():
    experiment, nothing = recorded_experiment(FREQUENCY), CurvedFront(SADDLE, np.array([1e-4, 0, 0]))
    fronts = [{}] * INTACT + [
        {"fracture": sandstone_front(each, "fracture"), "fluid": nothing} for each in PROGRESS[:2]
    ]
    summary = analyze(replace(experiment, waveforms=simulate(experiment, fronts, RIG)), "fracture")["summary"]
    assert summary.front.tolist() == ["fracture"] * 2


def test_intact_rock_gives_nothing():
    tables = analyze(recording([{}] * 4, FREQUENCY, replace(RIG, velocity_drift=0.002, jitter=30e-9)), "fracture")
    assert tables["summary"].empty and tables["outlines"].empty and tables["picks"].empty


@pytest.fixture(scope="module")
def damaged():
    """The direct waves cross a zone with a flat top, whose slowing has the integral of a Gaussian's."""
    experiment, truths, counts = recorded_experiment(FREQUENCY), growing(2, smallest=0.05, largest=0.065), []
    simulator = Simulator(experiment, RIG)
    (times, sizes), (sources, receivers) = simulator.rays[0], simulator.places
    points = np.linspace(sources[:, None], receivers, 300)
    for number, truth in enumerate(truths, 1):
        slower = 0
        if truth:
            offsets, radius = points - truth["fracture"][2:5], np.exp(truth["fracture"][0])
            apart = np.hypot(np.maximum(np.linalg.norm(offsets[..., :2], axis=-1) - radius, 0), offsets[..., 2])
            slower = SLOWING * np.exp(-((apart / (1.383 * HALF_WIDTH)) ** 4)).mean(axis=0)
        simulator.rays[0], simulator._intact = (times * (1 + slower), sizes), None
        counts.append(simulator.sequence(number, as_fronts(truth)))
    return replace(experiment, waveforms=ArrayWaveforms(np.stack(counts), RIG.rate)), truths


def test_a_damage_zone_is_measured_and_does_not_hide_the_front(damaged):
    experiment, truths = damaged
    for method in ("autopick", "fracture"):
        tables = analyze(experiment, method)
        assert list(errors(tables, truths)) == [4, 5]
        assert max(errors(tables, truths).values()) < WAVELENGTH / 4
        assert "damage_zone" in set(tables["cautions"].name)
    rows = tables["damage"].set_index("sequence")
    assert rows.slowing.loc[:INTACT].isna().all()
    assert rows.strength_m.loc[4:].to_numpy() == pytest.approx(SLOWING * HALF_WIDTH, rel=0.25)
    assert (np.abs(rows.strength_m - SLOWING * HALF_WIDTH) < 2 * rows.strength_std_m).loc[4:].all()


def test_transmission_does_not_read_damage_as_an_opening(damaged):
    tables = analyze(damaged[0], "transmission")
    rows = tables["transmission"].query("path == 'across' and phase == 'P'")
    assert rows.width_m.isna().tolist() == (rows.sequence > INTACT).tolist()
    assert "damage_hides_widths" in set(tables["cautions"].name)


def test_rock_that_slows_everywhere_has_no_damage_zone():
    experiment = recording(growing(2, smallest=0.05, largest=0.065), FREQUENCY, replace(RIG, velocity_drift=-0.004))
    last = analyze(experiment, "fracture")["damage"].iloc[-1]
    assert np.isnan(last.slowing)
    assert last.uniform_slowing == pytest.approx(0.004, rel=0.1)


def test_a_dry_ring_that_is_too_narrow_to_cast_a_shadow_is_found_by_its_diffraction():
    truths = growing(3, dip=4, lag=0.25, smallest=0.055, largest=0.07)
    experiment = recording(truths, 750e3, Rig())
    for method in ("autopick", "fracture"):
        found = errors(analyze(experiment, method), truths, "fluid")
        assert list(found) == [4, 5, 6]
        assert max(found.values()) < VP / 750e3 / 4
