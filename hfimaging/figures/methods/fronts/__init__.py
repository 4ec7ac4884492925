"""The result page of `fronts`."""

import pandas as pd

from hfimaging.figures.methods.fronts import account, fit, growth, ranking, shape, words
from hfimaging.figures.methods.fronts.selection import Selection, controls
from hfimaging.figures.page import Page, panel, panels_over
from inversion.methods.fronts.best_fronts import fitted_fronts, most_probable

ALL = ("sequence", "front", "model")

_panel = panels_over(Selection)
SUSPECTS = panel(
    fit.suspects,
    "Suspect picks",
    "These picks lie far from the most probable model. If there are waveforms, click one to view it.",
    shape="table",
    applies=lambda result: len(result.tables["suspects"]) > 0,
)

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
    quoted=words.quoted,
    picture="footprints",
    controls=controls,
    sections={
        "The front": [
            _panel(
                shape.footprints,
                "Footprints",
                "Seen from above, or from the side if the plane is steep. The band is twice the front’s error. "
                "Dots mark the diffraction points.",
                *ALL,
                shape="square",
            ),
            _panel(
                shape.rays_in_space,
                "Front and rays in 3D",
                "Each ray runs from a source (purple) to the front, and on to a receiver (teal). Drag to turn.",
                *ALL,
                shape="square",
            ),
            _panel(
                shape.readout,
                "The models",
                "The front error is the expected distance to the true front, from all known sources of error. "
                "Angles are 90 % intervals, and the dip direction is clockwise from north.",
                *ALL,
                shape="table",
            ),
        ],
        "Growth": [
            _panel(
                growth.size,
                "Size",
                "The radius of a circle of equal area, ± twice the front’s error. Click a point to select it.",
                "model",
            ),
            _panel(
                growth.velocity,
                "Front velocity",
                "The slope of the radius over five neighbouring sequences.",
                "model",
            ),
            _panel(
                growth.lag,
                "Fluid lag",
                "The fracture’s radius minus the fluid’s radius.",
                "model",
                applies=lambda result: len(fitted_fronts(result)) == 2,
            ),
            _panel(growth.centre, "Centre", "How far the front’s centre lies from the notch.", "front", "model"),
            _panel(
                growth.aspect_ratio,
                "Aspect ratio",
                "These are the two elliptical models. If a band reaches 1, the front may be a circle.",
                "front",
            ),
            _panel(
                growth.bedding,
                "Along and across the layers",
                "How far the front reaches from its centre, with twice its error.",
                "front",
                "model",
                applies=lambda result: pd.notna(result.tables["fronts"].get("bedding_elongation", [None])).any(),
            ),
            _panel(
                growth.dip,
                "Dip",
                "These are the two tilted models. If a band reaches 0, the plane may be horizontal.",
                "front",
            ),
            _panel(
                growth.dip_direction,
                "Dip direction",
                "Clockwise from north. It is shown where the dip exceeds three standard deviations.",
                "front",
            ),
        ],
        "Which model": [
            _panel(
                ranking.bayes_factors,
                "Bayes factors",
                "Above the grey band, 0.1 to 10, the picks favour the named model; below it they favour the other.",
                "front",
                "model",
            ),
            _panel(ranking.probabilities, "Model probabilities", "All models have equal priors.", "front"),
            _panel(
                ranking.noise,
                "Noise level",
                "The scatter that each model leaves unexplained. A model fits if this is near the picking error.",
                "front",
            ),
            _panel(ranking.pick_counts, "Picks per sequence", "Fewer picks give wider bands.", "front"),
        ],
        "The fit": [
            _panel(
                fit.arrivals,
                "Measured against predicted",
                "Residuals should scatter evenly, 95 % of them in the grey band of twice the noise.",
                *ALL,
                shape="square",
            ),
            _panel(
                fit.correlations,
                "Posterior correlations",
                "Near ±1, the picks constrain only a combination of the two parameters.",
                *ALL,
                shape="square",
            ),
        ],
        "Beyond one model": [
            _panel(
                shape.averaged,
                "Model-averaged front",
                "Each model is weighted by its probability, so the band includes their disagreement.",
                "sequence",
                "front",
            ),
            _panel(
                fit.medium,
                "Velocities and delay",
                "These are fitted in each sequence separately, with their priors.",
                "front",
                "model",
                applies=lambda result: bool(
                    {"vp_m_s", "vs_m_s", "delay_s", "epsilon", "delta"} & set(result.tables["fronts"])
                ),
            ),
            SUSPECTS,
        ],
    },
    footprint=shape.stamp,
    growth=lambda result: most_probable(result.tables["fronts"]).query("front == 'fracture'"),
    printed=lambda result, choice: growth.printed(Selection(result, choice)),
    movie=("footprints", "size"),
    offers=dict.fromkeys(
        ("not_flat", "inadequate_front", "through_well", "grows_during_sweep"), ("fracture", "Fit a curved fracture")
    ),
    follow_ups={"mcmc": "Sample by MCMC"},
    strips=lambda result: [("Radius (mm)", growth.radius_traces(most_probable(result.tables["fronts"])))],
    tables={
        "fronts": "Every model’s shape, error, intervals, noise, evidence and probability",
        "summary": "Each sequence’s picks, whether it was fitted, and its most probable model",
        "growth": "Radius, front velocity and fluid lag",
        "bayes_factors": "Every model against every other",
        "average": "The model-averaged front and its 90 % band",
        "suspects": "Picks far from the most probable model",
        "residuals": "Measured and predicted arrivals, and their diffraction points",
        "covariance": "Posterior covariances and correlations",
    },
)
