"""The result page of `cracks`."""

from functools import partial

from hfimaging.figures.methods.cracks import loading, shape, waves, words
from hfimaging.figures.methods.cracks.view import View, controls
from hfimaging.figures.page import Page, panels_over

_panel = panels_over(View)
_of_waves = partial(_panel, applies=lambda result: "cracks" in result.tables)
_of_events = partial(_panel, applies=lambda result: result.experiment.emissions is not None)
NOW = ("step", "path")

PAGE = Page(
    conclusion=words.conclusion,
    quoted=words.quoted,
    picture="aspect-ratio",
    controls=controls,
    sections={
        "The cracks": [
            _of_waves(
                shape.aspect_ratio,
                "Aspect ratio",
                "Thickness over diameter. Bands are two deviations; click a point to go to its time.",
            ),
            _of_waves(shape.saturation, "Saturation", "The share of the cracks that hold water."),
            _of_waves(shape.crack_density, "Crack density", "The number of cracks in a cube of one crack’s radius."),
        ],
        "How the velocities fix them": [
            _of_waves(
                shape.misfit_map,
                "Misfit map",
                "The grid search. Each wave alone allows a whole line; the best fit is where they cross.",
                *NOW,
            ),
            _of_waves(
                shape.vp_softening, "Vp against porosity", "Water stiffens the cracks, and most for P waves.", *NOW
            ),
            _of_waves(
                shape.vsv_softening,
                "Vsv against porosity",
                "Water does not change Vsv, so it fixes the aspect ratio.",
                *NOW,
            ),
            _of_waves(shape.vsh_softening, "Vsh against porosity", "A third wave tests the model.", *NOW),
        ],
        "Velocities": [
            _of_waves(waves.p_waves, "P waves", "Triangles mark the water front."),
            _of_waves(waves.s_waves, "S waves", "Vsv vibrates along the load, and Vsh across it."),
            _of_waves(waves.ratios, "Vp/Vs", "Dry cracks lower it, and wet ones raise it."),
            _of_waves(waves.both_shear_waves, "The two shear waves", "Cracks along the load slow Vsh more.", "path"),
            _of_waves(waves.splitting, "Shear-wave splitting", "It falls as the cracks fill."),
            _of_waves(waves.paths, "The paths", "Each ± is the error of one reading.", shape="table"),
        ],
        "Stress and strain": [
            _panel(loading.loading, "Loading", "Strains are means of the sound gauges.", shape="square"),
            _panel(
                loading.stress_and_strain,
                "The elastic line",
                "Crack porosity is the gap between the line and the volumetric strain.",
                shape="square",
            ),
        ],
        "Acoustic emissions": [
            _of_events(loading.from_the_south, "Seen from the south", "In periods of equal count."),
            _of_events(loading.from_the_east, "Seen from the east", "A cluster that narrows shows a fault forming."),
        ],
    },
    footprint=loading.stamp,
    printed=shape.printed,
    tables={
        "cracks": "Porosity, aspect ratio, saturation and crack density, with deviations",
        "velocities": "Velocities, their ratios, splitting and softening",
        "paths": "Each path’s uncracked velocities and water front",
        "strain": "Stress, mean strains, the elastic line and porosity",
        "elastic": "The elastic line’s range and moduli",
        "gauges": "Each gauge, and when and how it failed",
    },
)
