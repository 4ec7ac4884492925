"""Figures 3 to 6 of Wu, Fu, Yang and Morris (2018), with their fractures, free of noise as theirs are.

Elliptical fractures are simulated on polynomials of degree 36, where the inversion uses about 20. The irregular one is
simulated by finite volumes on cells of 0.6 m.
"""

import math

import numpy as np

from examples.common import write_page
from hfimaging.figures.methods.ert import maps
from hfimaging.figures.methods.ert.view import View
from hfimaging.figures.plotting import INK, line, plain
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS
from inversion.methods.ert.disc import disc_of
from inversion.methods.ert.space import Ellipse
from inversion.synthetic import resistivity as study
from inversion.synthetic.resistivity import BRINE, OIL, gaussian

POSITION = study.boreholes()
LARGE, SMALL = Ellipse.with_axes(0, 0, 21.2, 12.7, math.pi / 4), Ellipse.with_axes(0, 0, 13.4, 8.9, math.radians(26.6))
CENTRED, OFFSET = Ellipse.with_axes(0, 0, 15, 15, 0), Ellipse.with_axes(6, 7, 15, 15, 0)
UNIFORM, PEAKED = gaussian(1e-3), gaussian(5e-4, 0.1, -5, -5, 5)
# An outline (None for the irregular one), an aperture, a fluid, the template's Gaussians, and the panels to show.
CASES = {
    "Figure 3a: uniform, resistive": (LARGE, UNIFORM, OIL, 0, [maps.iterations]),
    "Figure 3b: uniform, conductive": (SMALL, UNIFORM, BRINE, 0, [maps.iterations]),
    "Figure 4a: one Gaussian, resistive": (LARGE, PEAKED, OIL, 1, [maps.iterations, maps.aperture]),
    "Figure 4b: one Gaussian, conductive": (
        LARGE,
        gaussian(5e-4, 0.1, 6, 3, 3.5),
        BRINE,
        1,
        [maps.iterations, maps.aperture],
    ),
    "Figure 5: centred, resistive": (CENTRED, UNIFORM, OIL, 0, [maps.smooth, maps.aperture]),
    "Figure 5: centred, conductive": (CENTRED, UNIFORM, BRINE, 0, [maps.smooth, maps.aperture]),
    "Figure 5: offset, resistive": (OFFSET, UNIFORM, OIL, 0, [maps.smooth, maps.aperture]),
    "Figure 5: offset, conductive": (OFFSET, UNIFORM, BRINE, 0, [maps.smooth, maps.aperture]),
    "Figure 6a: a uniform template on a Gaussian": (LARGE, PEAKED, OIL, 0, [maps.aperture]),
    "Figure 6b: an ellipse on an irregular fracture": (None, gaussian(2e-3, 0.05, 4, 4, 4), OIL, 0, [maps.aperture]),
    "Figure 6a, with the template left open": (LARGE, PEAKED, OIL, None, [maps.aperture]),
    "Figure 6b, with the template left open": (None, gaussian(2e-3, 0.05, 4, 4, 4), OIL, None, [maps.aperture]),
}


def lobed_radius(angle):
    return 15 * (1 + 0.18 * np.cos(2 * angle - 1) + 0.12 * np.cos(3 * angle + 0.5) + 0.06 * np.sin(5 * angle))


def simulated(ellipse, aperture, fluid, radius=lobed_radius):
    """The anomaly, the true rim and the true mean aperture."""
    if ellipse:
        disc = disc_of(20, False)
        mean = disc.weights @ aperture(ellipse.points(disc.nodes)) / math.pi
        return study.sheet_anomaly(POSITION, ellipse, aperture, fluid), ellipse.rim(), mean

    def lobed(points):
        return aperture(points) * (np.hypot(*points.T) < radius(np.arctan2(points[:, 1], points[:, 0])))

    grid = study.even_grid((21, 20, 5.5), 0.6, False)
    anomaly = study.grid_anomaly(
        grid, POSITION, study.ROCK, lambda intact: study.with_sheet(intact, 2, 0, lobed, fluid, False)
    )
    angles, widths = np.linspace(0, math.tau, 181), lobed(np.random.default_rng(0).uniform(-22, 22, (200_000, 2)))
    return (
        anomaly,
        radius(angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]),
        widths[widths > 0].mean(),
    )


def main():
    figures, method = {}, METHODS["ert"]
    for title, (ellipse, aperture, fluid, gaussians, panels) in CASES.items():
        anomaly, rim, mean = simulated(ellipse, aperture, fluid)
        properties = {"rock": {"conductivity_S_m": study.ROCK}, "fluid": {"conductivity_S_m": fluid}}
        experiment = Experiment(ert=study.survey_of(POSITION, anomaly, 0)).with_properties(properties)
        asked = {
            "gaussians": gaussians,
            "smooth": maps.smooth in panels,
            "start_radius_m": 1,
            "noise": "gaussian",
            "errors": "setting",
        }
        settings = method.configure(experiment, asked)
        view = View(Result(experiment, settings, method.run(experiment, settings)), {})
        for draw in panels:
            drawn = figures[f"{title} ({draw.__name__})"] = draw(view)
            drawn["data"].append(plain(line(rim[:, 0], rim[:, 1], "True outline", INK, dash="dash")))
        found = view.rows("outline")[["x_m", "y_m"]].to_numpy()
        gap = (
            np.linalg.norm(rim[:, None] - np.linspace(found[:-1], found[1:], 20).reshape(-1, 2), axis=2)
            .min(axis=1)
            .mean()
        )
        steps = view.result.tables["iterations"].query("inversion == 'template'")
        print(
            f"{title}: {gap:.2f} m off; {1e3 * view.fit['mean_aperture_m']:.3f} mm against {1e3 * mean:.3f}; "
            f"{len(steps) - 1} iterations from a radius of {steps['a_m'].iloc[0]:.1f} m; {view.summary['verdict']}"
        )
    write_page("Templated fracture inversion: a synthetic study", figures)


if __name__ == "__main__":
    main()
