import pickle
from dataclasses import replace

import numpy as np
import pytest

from inversion import InputError, analyze, read_folder
from inversion.experiment import Emissions, Transducers
from inversion.experiment.waveforms import RecordedSequence
from inversion.methods.base import LiveStart
from inversion.methods.catalogue import METHODS
from inversion.methods.transmission.layer import Layer
from inversion.signals.calibration import calibrate
from inversion.synthetic.waveforms import ArrayWaveforms, Rig
from tests.growing import INTACT, growing, recording
from tests.samples import PICKS_HEADER, VP, pick_lines, read, recorded_experiment, true_shape
from tests.science.helpers import in_words

RATE, FREQUENCY = 40e6, 750e3


def through_a_layer(widths, gains=1.0, noise=2e-3):
    """One facing pair. The pulses are the layer's echoes summed in time, not the method's spectrum."""
    time = np.arange(2400) / RATE - 0.25 / VP
    reflection = ((2700 * VP - 1250 * 1900) / (2700 * VP + 1250 * 1900)) ** 2

    def ricker(lateness):
        phase = (np.pi * FREQUENCY * (time - lateness)) ** 2
        return (1 - 2 * phase) * np.exp(-phase)

    traces = [
        sum((1 - reflection) * reflection**n * ricker((2 * n + 1) * width / 1900) for n in range(60))
        for width in widths
    ]
    traces = np.reshape(gains, (-1, 1)) * np.array(traces) + np.random.default_rng(0).normal(
        0, noise, (len(widths), len(time))
    )
    ends = np.array([[0.1, 0.1, 0.25], [0.1, 0.1, 0]])
    pair = Transducers(np.array(["source", "receiver"]), np.ones(2, int), ends, np.array(["P", "P"]), np.zeros(2))
    waveforms = ArrayWaveforms((2e4 * traces).astype("<i2")[:, None, None], RATE)
    return replace(recorded_experiment(FREQUENCY), transducers=pair, waveforms=waveforms)


def test_widths_are_those_of_the_echoes():
    widths = 1e-6 * np.array([0, 0, 0, 2, 7, 25, 80, 200])
    rows = analyze(through_a_layer(widths), "transmission")["transmission"]
    assert rows.width_m.to_numpy() == pytest.approx(widths, abs=0.3e-6, rel=0.01)
    assert rows.width_valid.all()
    assert rows.amplitude_ratio.iloc[3:].is_monotonic_decreasing


def test_the_error_is_the_scatter_before_initiation_negative_widths_included():
    rows = analyze(through_a_layer([0] * 12 + [40e-6] * 3, noise=0.02), "transmission")["transmission"]
    assert rows.intact.tolist() == [True] * 12 + [False] * 3
    assert rows.width_m.min() < 0
    assert rows.width_std_m.iloc[-1] == pytest.approx(np.sqrt(np.mean(rows.width_m[1:12] ** 2)))


def test_a_pulse_that_is_lost_has_its_ratio_and_no_valid_width():
    rows = analyze(through_a_layer([0] * 3, gains=[0.5, 1, 0.1]), "transmission", reference_sequence=2)["transmission"]
    assert rows.amplitude_ratio.to_numpy() == pytest.approx([0.5, 1, 0.1], abs=0.005)
    assert rows.width_valid.tolist() == [False, True, False]


def test_without_a_fluid_there_are_ratios_and_no_widths():
    experiment = through_a_layer([0, 9e-6])
    rows = analyze(replace(experiment, fluid=type(experiment.fluid)()), "transmission")["transmission"]
    assert (rows.amplitude_ratio.notna().all(), rows.width_m.isna().all()) == (True, True)


def test_a_reference_past_the_end_is_refused():
    with pytest.raises(InputError, match="has 2 sequences"):
        analyze(through_a_layer([0, 0]), "transmission", reference_sequence=3)


def test_a_shot_with_no_direct_pulse_is_never_the_reference():
    experiment = through_a_layer([0] * 5, gains=[0, 0, 1, 1, 0.5])
    # As in a core before it is loaded: only a later, louder wave shows.
    experiment.waveforms.counts[:2] += np.roll(experiment.waveforms.counts[2], 500, axis=-1)
    rows = analyze(experiment, "transmission")["transmission"]
    assert set(rows.reference_sequence) == {3}
    assert rows.amplitude_ratio[2:].to_numpy() == pytest.approx([1, 1, 0.5], abs=0.01)
    assert "Sequence 3 is the reference" in in_words(experiment, "transmission")
    with pytest.raises(InputError, match="the first with pulses is sequence 3"):
        analyze(experiment, "transmission", reference_sequence=1)


def test_the_widths_error_covers_a_finite_fracture_through_jitter_and_drift():
    truths = growing(3, smallest=0.04)
    rig = Rig(jitter=40e-9, velocity_drift=-0.002)
    rows = analyze(recording(truths, 500e3, rig), "transmission")["transmission"].dropna(subset="width_m")
    shapes = np.array([truths[number - 1].get("fracture", np.full(8, -9.0)) for number in rows.sequence])
    radius, apart = np.exp(shapes[:, 0]), np.hypot(rows.x_m - shapes[:, 2], rows.y_m - shapes[:, 3])
    true = np.sqrt(32 / np.pi) * 2.5e6 / 64e9 * np.sqrt(radius / 2 * np.maximum(1 - (apart / radius) ** 2, 0))
    ratios = abs(rows.width_m - true) / rows.width_error_m
    # Left in, the jitter alone would read as 20 µm.
    assert rows.query("sequence <= @INTACT").width_m.abs().max() < 0.5e-6
    assert ratios[rows.sequence > INTACT].max() < 3 and rows.width_error_m.max() < 0.4 * true.max()


def test_the_fronts_divide_the_paths_into_zones_and_the_lag_has_no_width(recorded_folder):
    tables = analyze(read_folder(recorded_folder), "transmission")
    rows = tables["transmission"].query("sequence == 6")
    assert rows.groupby(["path", "phase"]).size().to_dict() == {
        ("across", "P"): 13,
        ("across", "S"): 2,
        ("beside", "P"): 14,
        ("beside", "S"): 2,
    }
    across = rows.query("path == 'across' and phase == 'P'")
    apart = np.hypot(across.x_m - 0.127, across.y_m - 0.122)
    fluid, tip = (np.exp(true_shape(6, front)[0]) for front in ("fluid", "fracture"))
    clear = (abs(apart - tip) > 2e-3) & (abs(apart - fluid) > 2e-3)
    assert (across.zone == np.select([apart < fluid, apart < tip], ["wet", "dry"], "intact"))[clear].all()
    assert not tables["transmission"].query("zone == 'dry'").width_valid.any()


def test_a_dry_tip_has_no_width_in_a_sequence_whose_fluid_front_was_missed(recorded_folder):
    experiment = read_folder(recorded_folder)
    fronts = analyze(experiment, "fronts")["fronts"].query("sequence != 5 or front != 'fluid'").copy()
    fronts.loc[fronts.front == "fluid", ["a_m", "b_m", "radius_m"]] = 0.02
    tables = analyze(replace(experiment, results={"fronts": {"fronts": fronts}}), "transmission")
    rows = tables["transmission"].query("sequence == 5 and path == 'across' and phase == 'P'")
    ring = rows[np.hypot(rows.x_m - 0.127, rows.y_m - 0.122).between(0.022, np.exp(true_shape(5)[0]) - 0.002)]
    assert set(ring.zone) == {"dry"}
    assert not ring.width_valid.any()


def test_a_missed_fluid_front_does_not_make_the_widths_look_more_certain(recorded_folder):
    experiment = read_folder(recorded_folder)
    fronts = analyze(experiment, "fronts")["fronts"].copy()
    fronts.loc[fronts.front == "fluid", ["a_m", "b_m", "radius_m"]] = 0.035
    found, missed = (
        analyze(replace(experiment, results={"fronts": {"fronts": each}}), "transmission")["transmission"]
        .query("sequence == 5 and width_valid")
        .width_error_m
        for each in (fronts, fronts.query("sequence != 5 or front != 'fluid'"))
    )
    assert len(found) > 3
    assert missed.to_dict() == pytest.approx(found.to_dict())


@pytest.mark.parametrize(("lag", "criterion"), [(0, "width"), (0.54, "amplitude")])
def test_the_maps_agree_with_fronts_that_are_a_fresnel_zone_apart(tmp_path, lag, criterion):
    truths = growing(1, lag=lag, smallest=0.11 if lag else 0.055, offset=0)[INTACT - 1 :]
    lines = (pick_lines(shape, 2, front, 90, np.random.default_rng(0)) for front, shape in truths[1].items())
    picks = read(tmp_path, {"picks.csv": PICKS_HEADER + "".join(lines)})[0].picks
    experiment = replace(recording(truths, 750e3, Rig()), picks=replace(picks, time=picks.time + 3e-6))
    agreement = analyze(experiment, "transmission")["agreement"].set_index("criterion").loc[criterion]
    assert agreement.n_agree > 0.85 * agreement.n_compared > 10


def test_steps_through_a_running_test_give_the_widths_of_the_whole_recording():
    experiment = recording(growing(2, smallest=0.06), 500e3, Rig(jitter=40e-9, velocity_drift=-0.002))
    whole = analyze(experiment, "transmission", reference_sequence=2)["transmission"]
    method, sequences = (
        METHODS["transmission"],
        [RecordedSequence(experiment.waveforms, n - 1, n) for n in (2, 3, 4, 5)],
    )
    intact = replace(experiment, waveforms=sequences[0])
    stepper = method.begin(LiveStart(intact, 2, calibrate(intact)), method.configure(intact, {}))
    for sequence in sequences[1:]:
        stepper = pickle.loads(pickle.dumps(stepper))
        rows, expected = (
            stepper.step(sequence, {})[sequence.number]["transmission"],
            whole[whole.sequence == sequence.number],
        )
        assert rows[["sequence", "reference_sequence"]].drop_duplicates().to_numpy().tolist() == [[sequence.number, 2]]
        assert rows.width_m.to_numpy() == pytest.approx(expected.width_m.to_numpy(), abs=2e-7, nan_ok=True)
    assert rows.width_m.max() > 10e-6


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_an_oblique_layer_transmits_as_its_boundary_conditions_say(degrees):
    """The six unknown waves follow from the normal displacement and the two tractions on each face."""
    (vp, vs, density), (speed, fluid_density), width = (6000, 3400, 2700), (1900, 1250), 30e-6
    omega, along = 2 * np.pi * FREQUENCY, np.sin(np.radians(degrees)) / vp

    def wave(velocity, sign, depth, *, is_shear=False, is_fluid=False):
        slowness = np.array([along, sign * np.sqrt(velocity**-2.0 - along**2)])
        motion = velocity * (np.array([slowness[1], -slowness[0]]) if is_shear else slowness)
        rigidity, modulus = (0, fluid_density * speed**2) if is_fluid else (density * vs**2, density * vp**2)
        normal = (modulus - 2 * rigidity) * slowness @ motion + 2 * rigidity * slowness[1] * motion[1]
        shear = rigidity * (slowness[0] * motion[1] + slowness[1] * motion[0])
        return np.array([motion[1], normal * 1e-7, shear * 1e-7]) * np.exp(-1j * omega * slowness[1] * depth)

    rock = {sign: [wave(vp, sign, 0), wave(vs, sign, 0, is_shear=True)] for sign in (-1, 1)}
    columns = [np.r_[each, 0, 0, 0] for each in rock[-1]] + [np.r_[0, 0, 0, each] for each in rock[1]]
    columns += [
        -np.r_[wave(speed, sign, 0, is_fluid=True), wave(speed, sign, width, is_fluid=True)] for sign in (-1, 1)
    ]
    expected = np.linalg.solve(np.transpose(columns), -np.r_[rock[1][0], 0, 0, 0])[2]
    layer = Layer(speed, fluid_density * speed / (density * vp)).at_incidence(np.radians(degrees), vp, vs)
    assert layer.transmission(FREQUENCY, width) == pytest.approx(expected)


def test_the_plane_comes_from_the_events_at_any_angle():
    experiment, normal = through_a_layer(1e-6 * np.array([0, 0, 20])), np.array([0.5, 0, np.sqrt(0.75)])
    spread = np.random.default_rng(0).normal(0, 0.03, (200, 3))
    events = Emissions(np.arange(200.0), 0.125 + spread - np.outer(spread @ normal, normal))
    row = analyze(replace(experiment, emissions=events), "transmission", normal="events")["transmission"].iloc[-1]
    assert np.degrees(row.incidence_rad) == pytest.approx(30)
    assert row.z_m == pytest.approx(0.125 + 0.025 * np.tan(np.radians(30)))
    with pytest.raises(InputError, match="no catalogue of emissions"):
        analyze(experiment, "transmission", normal="events")


def test_a_path_through_the_well_gives_no_width():
    experiment = through_a_layer(1e-6 * np.array([0, 0, 20]))
    specimen = experiment.specimen.model_copy(update={"notch": (0.104, 0.1, 0.125), "well_radius": 0.005})
    tables = analyze(replace(experiment, specimen=specimen), "transmission")
    assert tables["transmission"].width_m.isna().all()
    assert "S1–R1" in tables["cautions"].set_index("name").message["well_hides_widths"]
