"""`ert` on fractures that no template can match, simulated by finite volumes. Each takes half a minute."""

import numpy as np
import pytest

from examples.ert_study import POSITION, lobed_radius, simulated
from inversion.synthetic.resistivity import OIL, gaussian, survey_of
from tests.science.helpers import result_of, words_of
from tests.science.test_ert import experiment_of


def trefoil(angle):
    return 13 * (1 + 0.2 * np.cos(3 * angle + 1) + 0.08 * np.sin(4 * angle))


@pytest.mark.parametrize(
    ("radius", "aperture"), [(lobed_radius, gaussian(2e-3, 0.05, 4, 4, 4)), (trefoil, gaussian(1e-3))]
)
def test_the_mean_aperture_of_an_irregular_fracture(radius, aperture):
    anomaly, _, mean = simulated(None, aperture, OIL, radius)
    experiment = experiment_of(survey_of(POSITION, anomaly), OIL)
    best = (result := result_of(experiment, "ert", smooth=False)).tables["ert"].iloc[0]
    assert abs(best["mean_aperture_m"] - mean) < 2 * best["mean_aperture_std_m"] < 0.25 * mean
    assert "The outline has lobes" in words_of("ert", result)
    forced = words_of("ert", result_of(experiment, "ert", smooth=False, gaussians=0))
    assert "may overstate the mean" in forced or "poor fit" in forced
