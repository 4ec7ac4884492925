"""The result page of `ert`."""

from functools import partial

from hfimaging.figures.methods.ert import account, fit, maps, words
from hfimaging.figures.methods.ert.view import View, controls
from hfimaging.figures.page import Page, panels_over

_panel = panels_over(View)
_map = partial(_panel, shape="square")
_of_host = partial(_map, applies=lambda result: "host" in result.tables)

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    picture="aperture",
    controls=controls,
    sections={
        "The fracture": [
            _map(
                maps.aperture,
                "Templated inversion",
                "The fracture’s plane, seen face on. The band around the outline is two standard deviations.",
                "template",
            ),
            _map(
                maps.smooth,
                "Smooth inversion",
                "The smoothest aperture that fits, with no shape assumed, on the same colour scale.",
                "template",
                applies=lambda result: "smooth" in result.tables,
            ),
            _panel(
                fit.templates,
                "The templates",
                "Most probable values ± one standard deviation. B is the Bayes factor against intact rock.",
                "template",
                shape="table",
            ),
            _map(maps.in_3d, "Electrodes and plane in 3D", "Drag to turn.", "template"),
            _map(
                maps.aperture_deviation,
                "Uncertainty of the aperture",
                "One standard deviation, assuming that the template is right.",
                "template",
            ),
        ],
        "The fit": [
            _map(maps.iterations, "Iterations", "The outline at each iteration. The first is amber.", "template"),
            _map(
                fit.readings,
                "Measured against predicted",
                "Each reading’s change from intact rock, in units of its error.",
            ),
            _panel(
                fit.misfit_history,
                "Misfit",
                "At χ² = 1 the fit is as good as the errors allow. Each template starts from the previous one.",
                shape="wide",
            ),
        ],
        "The rock, from the baseline": [
            _of_host(maps.host_from_the_south, "Seen from the south", "The image is sharp only near the electrodes."),
            _of_host(maps.host_from_the_east, "Seen from the east", "The fracture is sought in this rock."),
        ],
    },
    footprint=maps.stamp,
    tables={
        "ert": "Each template’s outline, aperture and evidence, the best first",
        "summary": "Whether it is a fracture, and the misfits",
        "gaussians": "Each Gaussian’s place, width and peak",
        "outline": "Each template’s outline and its standard deviation",
        "aperture": "Each template’s aperture and its standard deviation",
        "covariance": "Posterior covariances and correlations",
        "smooth": "The smooth inversion’s aperture",
        "host": "The rock’s conductivity in 3D",
        "iterations": "The misfit and the outline at each iteration",
        "readings": "Measured and predicted resistances",
    },
)
