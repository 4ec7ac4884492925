"""The true shape of the demo's curved fracture, and what a lab would record of it beside the waveforms."""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.formats import writers
from inversion.physics.orientation import plane_axes
from inversion.physics.surface import DEGREES, CurvedFront, Surface

SANDSTONE = """\
name = "Synthetic sandstone"
description = "A fracture that twists into a saddle, grows three lobes, and runs ahead of its oil."

[specimen]
size_mm = [250, 250, 250]
notch_mm = [125, 125, 126]
notch_radius_mm = 12
well_radius_mm = 7

[rock]
name = "sandstone"
vp_m_s = 4600
vs_m_s = 2750
density_kg_m3 = 2450
youngs_modulus_GPa = 42
poisson_ratio = 0.22
toughness_MPa_sqrt_m = 1.1

[fluid]
name = "silicone oil"
viscosity_Pa_s = 100
density_kg_m3 = 970
vp_m_s = 1000
compressibility_per_GPa = 0.9

[injection]
rate_mL_min = 0.2
min_stress_MPa = 5
downstream_volume_mL = 40

[acoustics]
frequency_kHz = 400
delay_us = 3

[fracture]
notch_std_mm = 2
"""
SADDLE = Surface(
    np.array([0.125, 0.125, 0.126]),
    plane_axes(math.radians(5), 0.4),
    0.085,
    np.pad([0, 0, 0, 0.003, 0.010, 0.004, 0, 0, 0.002], (0, len(DEGREES) - 9)),
)
EVENTS = 400


def sandstone_front(progress: float, front: str) -> CurvedFront:
    """Return the true fracture front or fluid front as `progress` runs from 0 to 1."""
    if front == "fluid":
        return CurvedFront(SADDLE, (0.012 + 0.036 * progress**0.8) * np.array([1, 0.03, -0.02]))
    lobes = progress * np.array([0.06, -0.04, 0.04, 0.02, 0.08, -0.05])
    return CurvedFront(SADDLE, 0.084 * progress ** (4 / 9) * np.r_[1, lobes])


def events_and_scan(progress: Floats, times: Floats) -> dict[str, str]:
    """Return a catalogue of events just behind the front, and the outline that is traced after the test."""
    rng = np.random.default_rng(4)
    when = np.sort(rng.uniform(progress[0], 1, EVENTS))
    places = np.array([sandstone_front(each, "fracture").points(rng.uniform(0, math.tau, 1))[0] for each in when])
    outline = sandstone_front(1, "fracture").points(np.linspace(0, math.tau, 90, endpoint=False))
    events = [np.interp(when, progress, times).round(2), *(1e3 * rng.normal(places, 0.002).T).round(1)]
    return {
        "emissions.csv": writers.csv_text("time_s,x_mm,y_mm,z_mm", events),
        "postmortem.csv": writers.csv_text("x_mm,y_mm,z_mm", list((1e3 * rng.normal(outline, 0.0005).T).round(1))),
    }
