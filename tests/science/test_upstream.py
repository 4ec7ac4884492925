from dataclasses import replace

import pytest

from inversion import InputError, analyze, read_folder
from tests import samples


def test_a_required_result_that_cannot_be_had_stops_the_method_with_its_reason(tmp_path):
    experiment = read_folder(samples.write_small_experiment(tmp_path))
    with pytest.raises(InputError, match=r"Following the velocity needs a result of velocities\. Missing: waveforms"):
        analyze(experiment, "fronts", follow_velocity=True)


def test_an_optional_result_gives_a_caution_if_it_fails_and_none_if_it_has_no_data(tmp_path):
    experiment = read_folder(samples.write_recording(samples.write_small_experiment(tmp_path)))

    def missing_results(picks):
        cautions = analyze(replace(experiment, picks=picks), "injection")["cautions"]
        return cautions.query("name == 'missing_result'").message.tolist()

    assert missing_results(None) == []
    [message] = missing_results(experiment.picks[[0, 1, 2]])
    assert message.startswith("The method fronts gave no result to build on. Every selected sequence has too few")
