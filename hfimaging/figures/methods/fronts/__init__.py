"""The result page of `fronts`."""

import pandas as pd

from hfimaging.figures.methods.fronts import fit, growth, ranking, shape, words
from hfimaging.figures.methods.fronts.selection import Selection, controls
from hfimaging.figures.page import Page, panels_over
from inversion.methods.fronts.best_fronts import fitted_fronts, most_probable

ALL = ("sequence", "front", "model")

_panel = panels_over(Selection)

PAGE = Page(
    conclusion=words.conclusion,
    quoted=words.quoted,
    picture="footprints",
    controls=controls,
    sections={
        "The front": [
            _panel(
                shape.footprints,
                "Footprints",
                "From above, or from the side if steep. The band is twice the front’s error each way. "
                "Dots mark where rays touch.",
                *ALL,
                shape="square",
            ),
            _panel(
                shape.rays_in_space,
                "Front and rays in 3D",
                "Each ray runs from a source (purple) by way of the front to a receiver (teal). Drag to turn.",
                *ALL,
                shape="square",
            ),
            _panel(
                shape.readout,
                "The models",
                "The front error is the expected distance to the true front, every cause counted. Angles are 90 % "
                "intervals; the plane dips towards a bearing clockwise from north.",
                *ALL,
                shape="table",
            ),
        ],
        "Growth": [
            _panel(
                growth.size,
                "Size",
                "The radius of a circle of equal area, with twice the front’s error. Click a point to go there.",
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
                "The fracture’s radius less the fluid’s.",
                "model",
                applies=lambda result: len(fitted_fronts(result)) == 2,
            ),
            _panel(growth.centre, "Centre", "How far the front’s centre lies from the notch.", "front", "model"),
            _panel(
                growth.aspect_ratio,
                "Aspect ratio",
                "From the two elliptical models. A band that reaches 1 allows a circle.",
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
                growth.dip, "Dip", "From the two tilted models. A band that reaches 0 allows a level plane.", "front"
            ),
            _panel(
                growth.dip_direction,
                "Dip direction",
                "Clockwise from north. Shown where the dip is three deviations from zero.",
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
            _panel(ranking.probabilities, "Model probabilities", "With all equally probable beforehand.", "front"),
            _panel(
                ranking.noise,
                "Noise level",
                "What each model leaves unexplained. Near the picking error, it fits.",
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
                "Near ±1, the picks fix only a combination of the two parameters.",
                *ALL,
                shape="square",
            ),
        ],
        "Beyond one model": [
            _panel(
                shape.averaged,
                "Model-averaged front",
                "Each model counts by its probability, so the band also holds their disagreement.",
                "sequence",
                "front",
            ),
            _panel(
                fit.medium,
                "Velocities and delay",
                "As each sequence alone finds them, with their priors.",
                "front",
                "model",
                applies=lambda result: bool(
                    {"vp_m_s", "vs_m_s", "delay_s", "epsilon", "delta"} & set(result.tables["fronts"])
                ),
            ),
            _panel(
                fit.suspects,
                "Suspect picks",
                "Far from the most probable model. Where there are waveforms, each opens in the viewer.",
                shape="table",
                applies=lambda result: len(result.tables["suspects"]) > 0,
            ),
        ],
    },
    footprint=shape.stamp,
    growth=lambda result: most_probable(result.tables["fronts"]).query("front == 'fracture'"),
    printed=lambda result, choice: growth.printed(Selection(result, choice)),
    movie=("footprints", "size"),
    follow_ups={"mcmc": "Sample by MCMC"},
    strips=lambda result: [("Radius (mm)", growth.radius_traces(most_probable(result.tables["fronts"])))],
    tables={
        "fronts": "Every model’s shape, error, intervals, noise, evidence and probability",
        "summary": "Each sequence’s picks, whether it was fitted, and its most probable model",
        "growth": "Radius, front velocity and fluid lag",
        "bayes_factors": "Every model against every other",
        "average": "The model-averaged front and its 90 % band",
        "suspects": "Picks far from the most probable model",
        "residuals": "Measured and predicted arrivals, and their diffractors",
        "covariance": "Posterior covariances and correlations",
    },
)
