"""Figures 4 to 8 of Lecampion and Gunning (2007), with their fracture, noise and priors, and an array like theirs."""

import numpy as np

from examples.common import write_page
from hfimaging.figures.evidence import UNDECIDED, factor_axis, factor_curve
from hfimaging.figures.methods.tilt.view import COLOURS, label
from hfimaging.figures.plotting import GREEN, INK, axis, dots, figure, level, line, moment
from inversion import analyze
from inversion.experiment import Experiment
from inversion.methods.tilt.array import Array
from inversion.physics.orientation import plane_axes
from inversion.synthetic import tilts

RADII, MODELS, STATION = np.geomspace(6, 80, 24), ("point", "penny", "square"), "T11"
SETTINGS = {"priors": "paper", "models": MODELS, "dip_std_deg": 15, "azimuth_deg": 85, "azimuth_std_deg": 15}


def main():
    stations = tilts.stations()
    readings = tilts.simulate_tilts(stations, np.arange(1.0, len(RADII) + 1), RADII)
    tables = analyze(Experiment(tiltmeters=stations, tilts=readings), "tilt", **SETTINGS)
    normal = plane_axes(tilts.DIP, tilts.AZIMUTH)[:, 2]
    index = np.array([Array.of(stations.position).resolution_index(normal, 2 * radius) for radius in RADII])
    fits, station = tables["tilt"], tables["residuals"].query("station == @STATION")

    def column(rows, model, name):
        return rows.loc[rows["model"] == model, name].to_numpy()

    def curves(rows, name, scale=1, models=MODELS, **look):
        return [
            line(index, scale * column(rows, model, name), label(model), COLOURS[model], **look) for model in models
        ]

    def against_index(traces, yaxis, *shapes):
        return figure(traces, xaxis=axis("True resolution index (–)"), yaxis=yaxis, shapes=[moment(1), *shapes])

    fitted = []
    for name, symbol in (("x", "circle"), ("y", "circle-open")):
        fitted += curves(station, f"predicted_{name}_rad", 1e6, showlegend=name == "x")
        fitted.append(
            dots(index, 1e6 * column(station, "point", f"tilt_{name}_rad"), f"Measured {name}", INK, symbol=symbol)
        )
    point, penny, square = (column(fits, model, "log_evidence") for model in MODELS)
    factors = {
        "Penny against point": (penny - point, COLOURS["penny"]),
        "Square against point": (square - point, COLOURS["square"]),
        "Penny against square": (penny - square, GREEN),
    }
    figures = {
        f"Figure 4: the fit at station {STATION}": against_index(fitted, axis("Tilt (µrad)")),
        "Figure 5: volume": against_index(
            [*curves(fits, "volume_m3"), dots(index, tilts.tough_volume(RADII), "True", INK)], axis("Volume (m³)")
        ),
        "Figure 6: the penny’s radius": against_index(
            [*curves(fits, "a_m", models=["penny"]), dots(index, RADII, "True", INK)], axis("Radius (m)")
        ),
        "Figure 7: Bayes factors": against_index(
            [factor_curve(index, logs, name, colour) for name, (logs, colour) in factors.items()],
            factor_axis(np.concatenate([logs for logs, _ in factors.values()])),
            UNDECIDED,
        ),
        "Figure 8: noise level": against_index(
            curves(fits, "sigma_rad", 1e6), axis("Noise level (µrad)"), level(1e6 * tilts.NOISE, "True")
        ),
    }
    write_page("Model selection from tilts: a synthetic study", figures)
    for name, (logs, _) in factors.items():
        print(
            f"{name}: median factor {np.exp(np.median(logs[index < 0.7])):.2g} far-field, "
            f"{np.exp(logs[-1]):.2g} at the end"
        )


if __name__ == "__main__":
    main()
