"""Logs whose neighbouring readings share their errors: a fast logger behind a slow gauge."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import cumulative_trapezoid

from inversion import analyze
from inversion.experiment import Experiment, Pressure, Strain
from tests.science.test_cracks import cylinder

ML_MIN, COMPLIANCE, GAUGE_NOISE = 1e-6 / 60, 2.8e-13, 5e3
PUMPED, INFLOW, PUMP_START, INITIATION, END = 0.2, 0.046, 60, 1500, 2100


def noise_of(gauge, rate, count, rng):
    """Return noise of unit standard deviation from a gauge that is `held` for a second, or filtered at some Hz."""
    if gauge == "held":
        return np.repeat(rng.standard_normal(count // rate + 1), rate)[:count]
    noise = rng.standard_normal(count)
    if gauge != "white":
        noise = signal.sosfilt(signal.butter(2, gauge, fs=rate, output="sos"), noise)
    return noise / noise.std()


def logged(rate, gauge, seed):
    time = np.arange(0, END, 1 / rate)
    pump, inflow = PUMPED * ML_MIN * (time > PUMP_START), INFLOW * ML_MIN * (time > INITIATION)
    pressure = cumulative_trapezoid(pump - inflow, time, initial=0) / COMPLIANCE
    if gauge == "held":
        pressure = np.repeat(pressure[::rate], rate)
    pressure += GAUGE_NOISE * noise_of(gauge, rate, len(time), np.random.default_rng(seed))
    return replace(Experiment(), pressure=Pressure(time, pressure, np.full(len(time), np.nan), pump))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("rate", "gauge"), [(1, "white"), (100, 1), (200, 2), (100, "held")])
def test_a_fast_log_of_a_slow_gauge_gives_the_slow_logs_inflow(rate, gauge, seed):
    row = analyze(logged(rate, gauge, seed), "injection")["regime"].iloc[0]
    assert row.mean_inflow_m3_s / ML_MIN == pytest.approx(INFLOW, rel=0.05)
    assert abs(row.mean_inflow_m3_s - INFLOW * ML_MIN) < 3 * row.mean_inflow_std_m3_s
    assert abs(row.compliance_m3_Pa - COMPLIANCE) < 4 * row.compliance_std_m3_Pa


def test_repeating_each_strain_reading_does_not_shrink_the_porositys_error():
    experiment = cylinder()
    log = experiment.strain
    gauges = log.readings + np.random.default_rng(0).normal(0, 2e-5, log.readings.shape)

    def porosity_std(repeats):
        time = np.arange(len(log.time) * repeats) / repeats
        held = Strain(time, np.repeat(log.stress, repeats), np.repeat(gauges, repeats, 0), log.gauge, log.direction)
        return analyze(replace(experiment, strain=held), "cracks")["cracks"]["porosity_std"].iloc[-1]

    # If the 25 copies of a reading counted as independent, the error would be five times smaller.
    assert porosity_std(25) == pytest.approx(porosity_std(1), rel=0.3)


def test_the_pump_cycle_starts_where_the_inflow_takes_the_pump_to_start():
    experiment = logged(1, "white", 0).with_properties({"injection": {"rate_mL_min": PUMPED}})
    unlogged = replace(experiment, pressure=replace(experiment.pressure, rate=np.full(END, np.nan)))
    tables = analyze(unlogged, "injection")
    cycle, pumping = tables["cycles"].iloc[0], tables["inflow"].query("pump_rate_m3_s > 0")
    assert cycle.start_s == pytest.approx(PUMP_START, abs=2) and cycle.start_s == pumping.time_s.iloc[0]
    assert cycle.pumped_m3 == pytest.approx(PUMPED * ML_MIN * (END - PUMP_START), rel=0.002)
