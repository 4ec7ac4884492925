"""Emissions from times that were picked elsewhere: wrong units, very many sensors, and the cloud's extent."""

import io

import numpy as np
import pandas as pd
import pytest

from inversion import analyze, read_folder
from inversion.formats import writers
from tests import samples
from tests.listening import NORMAL, XYZ, Cloud, scattered_sensors, straight_arrivals, write_arrivals

CLOUD = Cloud()
ARRIVALS = straight_arrivals(CLOUD.places, 0.1e-6)


@pytest.mark.parametrize("heading", ["time_ms", "time_us"])
def test_seconds_under_another_units_heading_are_refused(tmp_path, heading):
    message = samples.refusal(write_arrivals(tmp_path, ARRIVALS.replace("time_s", heading)))
    assert "arrivals.csv" in message and "Check the unit in the time’s heading" in message


@pytest.mark.parametrize("digits", [3, 5])
def test_times_with_too_few_digits_are_refused(tmp_path, digits):
    rounded = pd.read_csv(io.StringIO(ARRIVALS)).round(digits).to_csv(index=False)
    message = samples.refusal(write_arrivals(tmp_path, rounded))
    assert "arrivals.csv" in message and "The times are rounded" in message


def test_times_that_are_rounded_to_a_sample_are_used(tmp_path):
    rounded = pd.read_csv(io.StringIO(ARRIVALS)).round(6).to_csv(index=False)
    assert np.median(CLOUD.misses(analyze(read_folder(write_arrivals(tmp_path, rounded)), "locate")["events"])) < 2e-3


@pytest.mark.parametrize("notch", [None, [85, 75, 70]])
def test_the_extent_holds_nine_in_ten_events_about_the_origin_that_it_names(tmp_path, notch):
    folder = write_arrivals(tmp_path, ARRIVALS)
    experiment = read_folder(folder).with_properties({"specimen": {"notch_mm": notch}} if notch else {})
    last = analyze(experiment, "locate")["extent"].iloc[-1]
    origin = 1e-3 * np.array(notch) if notch else CLOUD.places.mean(axis=0)
    assert last[XYZ].tolist() == pytest.approx(origin, abs=1e-3)
    in_plane = np.linalg.norm(np.cross(CLOUD.places - origin, NORMAL), axis=1)
    assert last.radius_m == pytest.approx(np.quantile(in_plane, 0.9), abs=1e-3)


def test_a_thousand_sensors_locate_their_events_and_each_gets_its_delay(tmp_path):
    sensors, delays = scattered_sensors(1024), np.random.default_rng(1).normal(0, 0.2e-6, 1024)
    arrivals = straight_arrivals(CLOUD.places, 0.1e-6, sensors, delays)
    tables = analyze(read_folder(write_arrivals(tmp_path, arrivals, sensors=writers.sensors_csv(sensors))), "locate")
    assert (CLOUD.misses(tables["events"]) < 3 * tables["events"]["error_m"]).all()
    assert np.std(tables["sensors"]["delay_s"] - delays) < np.std(delays) / 2
