"""The result page of `cracks`."""

from functools import partial

from hfimaging.figures.methods.cracks import account, loading, shape, waves, words
from hfimaging.figures.methods.cracks.view import View, controls
from hfimaging.figures.page import Page, panels_over

_panel = panels_over(View)
_of_waves = partial(_panel, applies=lambda result: "cracks" in result.tables)
_of_events = partial(_panel, applies=lambda result: result.experiment.emissions is not None)
NOW = ("step", "path")

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    picture="aspect-ratio",
    controls=controls,
    sections={
        "The cracks": [
            _of_waves(
                shape.aspect_ratio,
                "Aspect ratio",
                "Thickness over diameter. Bands are two standard deviations. Click a point to go to its time.",
            ),
            _of_waves(shape.saturation, "Saturation", "The share of the cracks that hold water."),
            _of_waves(
                shape.crack_density, "Crack density", "The number of cracks per volume, times their radius cubed."
            ),
        ],
        "How the velocities constrain the cracks": [
            _of_waves(
                shape.misfit_map,
                "Misfit map",
                "One wave alone fits anywhere along a line. The best fit is where the lines cross.",
                *NOW,
            ),
            _of_waves(
                shape.vp_softening, "Vp against porosity", "Water stiffens the cracks, above all for P waves.", *NOW
            ),
            _of_waves(
                shape.vsv_softening,
                "Vsv against porosity",
                "Water does not change Vsv, so Vsv alone gives the aspect ratio.",
                *NOW,
            ),
            _of_waves(shape.vsh_softening, "Vsh against porosity", "A third wave tests the model.", *NOW),
        ],
        "Velocities": [
            _of_waves(waves.p_waves, "P waves", "Triangles mark the water front."),
            _of_waves(waves.s_waves, "S waves", "Vsv vibrates along the load, and Vsh across it."),
            _of_waves(waves.ratios, "Vp/Vs", "Dry cracks lower it, and wet ones raise it."),
            _of_waves(waves.both_shear_waves, "The two shear waves", "Cracks along the load slow Vsh more.", "path"),
            _of_waves(waves.splitting, "Shear-wave splitting", "The splitting falls as the cracks fill with water."),
            _of_waves(waves.paths, "The paths", "Each ± is the error of one reading.", shape="table"),
        ],
        "Stress and strain": [
            _panel(loading.loading, "Loading", "Strains are means of the working gauges.", shape="square"),
            _panel(
                loading.stress_and_strain,
                "The elastic line",
                "Crack porosity is the gap between the line and the volumetric strain.",
                shape="square",
            ),
        ],
        "Acoustic emissions": [
            _of_events(loading.from_the_south, "Seen from the south", "Each period has the same number of events."),
            _of_events(loading.from_the_east, "Seen from the east", "A cluster that narrows shows a fault forming."),
        ],
    },
    footprint=loading.stamp,
    printed=shape.printed,
    tables={
        "cracks": "Porosity, aspect ratio, saturation and crack density, with standard deviations",
        "velocities": "Velocities, their ratios, splitting and softening",
        "paths": "Each path’s uncracked velocities and water front",
        "strain": "Stress, mean strains, the elastic line and porosity",
        "elastic": "The elastic line’s range and moduli",
        "gauges": "Each gauge, and when and how it failed",
    },
)
