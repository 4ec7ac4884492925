"""Pump logs drawn from straight lines and simple curves, so that each pick's true value is known by construction."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from inversion.experiment import Experiment, Pressure

STEP, RATE = 0.5, 1e-6 / 60


def ramp(peak, slope=0.2):
    return np.arange(0, peak + 1e-9, slope * STEP), 1


def relax(start, end, seconds, scale, pumping=0):
    return end + (start - end) * np.exp(-np.arange(STEP, seconds, STEP) / scale), pumping


def closing(isip, contact, pumped_for, seconds=600, stiffening=0.6):
    """Return a decline that is straight in G down to `contact`, then steepens as the fracture stiffens, and fades."""
    ratio = np.arange(STEP, seconds, STEP) / pumped_for
    g = 4 / np.pi * (4 / 3 * ((1 + ratio) ** 1.5 - ratio**1.5) - 4 / 3)
    pressure = np.linspace(isip, contact - 4, 4000)
    above, below = np.maximum(pressure - contact, 0), np.maximum(contact - pressure, 0)
    slope = (1 + 0.04 * stiffening * above**2) * (1 + stiffening * below) * np.exp(-((below / 2) ** 3))
    return np.interp(g, cumulative_trapezoid(-1 / slope, pressure, initial=0), pressure), 0


def logged(*pieces, noise=0.01, has_rate=True, seed=0, **properties):
    """Return an experiment whose log joins these pieces, after ten seconds at rest. Each piece is MPa and a rate."""
    pieces = [(np.zeros(20), 0), *pieces]
    pressure = np.concatenate([values for values, _ in pieces])
    rate = np.concatenate([np.full(len(values), RATE * share) for values, share in pieces])
    pressure = 1e6 * (pressure + np.random.default_rng(seed).normal(0, noise, len(pressure)))
    blank = np.full(len(rate), np.nan)
    log = Pressure(STEP * np.arange(len(rate)), pressure, blank, rate if has_rate else blank)
    return Experiment(pressure=log).with_properties(properties)


def two_cycles(breakdown=30, **options):
    """A sudden breakdown, a shut-in that only relaxes, a bleed-off, and a reopening at 16 MPa."""
    first = ramp(breakdown), relax(breakdown, 11, 40, 0.7, 1), relax(11, 10, 60, 6), relax(10, 0, 30, 2)
    return logged(*first, ramp(16), relax(16, 11, 30, 0.7, 1), relax(11, 10, 60, 6), **options)


def files_of(confining, breakdown, name="", more=""):
    """Return the files of one test of a campaign."""
    log = two_cycles(breakdown).pressure
    rows = "".join(
        f"{t},{p / 1e6:.3f},{q / RATE:g}\n" for t, p, q in zip(log.time, log.upstream, log.rate, strict=True)
    )
    description = f'name = "{name}"\n' * bool(name) + f"[loading]\nconfining_MPa = {confining}\n{more}"
    return {"experiment.toml": description, "pump.csv": "Time (s),Pressure (MPa),Flow rate (mL/min)\n" + rows}


STRENGTHS = {"T1": (5, 8.6), "T2": (10, 9.3), "T10": (20, 9.1)}
"""Each test's confining pressure and tensile strength in MPa. The mean strength is 9."""


def write_campaign(folder):
    for name, (confining, strength) in STRENGTHS.items():
        (folder / name).mkdir(parents=True)
        for path, text in files_of(confining, 2 * confining + strength).items():
            (folder / name / path).write_text(text)
    return folder
