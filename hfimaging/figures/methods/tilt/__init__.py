"""The result page of `tilt`."""

from hfimaging.figures.methods.tilt import history, stations, words
from hfimaging.figures.methods.tilt.view import View, controls
from hfimaging.figures.page import Page, panels_over

_panel = panels_over(View)

PAGE = Page(
    conclusion=words.conclusion,
    quoted=words.quoted,
    picture="plan",
    controls=controls,
    sections={
        "The fit": [
            _panel(
                stations.plan,
                "Tilt vectors",
                "Each arrow points uphill. The fracture is outlined where its size is resolved.",
                "step",
                "model",
                shape="square",
            ),
            _panel(
                stations.at_a_station,
                "At one station",
                "Along the instrument’s own axes, with any drift taken out.",
                "station",
                shape="square",
            ),
            _panel(
                history.readout,
                "The models",
                "Most probable values ± one deviation. The plane dips towards a bearing clockwise from north.",
                "step",
                "model",
                shape="table",
            ),
        ],
        "The fracture": [
            _panel(
                history.volume,
                "Volume",
                "What was injected and is not in the fracture has leaked off. Bands are two deviations.",
                "model",
            ),
            _panel(history.size, "Size", "A panel’s half-length runs along the level line.", "model"),
            _panel(history.dip, "Dip", "A band that reaches 0 allows a level plane.", "model"),
            _panel(
                history.dip_direction,
                "Dip direction",
                "Clockwise from north. Shown where the dip is three deviations from zero.",
                "model",
            ),
        ],
        "Which model": [
            _panel(
                history.bayes_factors,
                "Bayes factors",
                "Above the grey band, 0.1 to 10, the tilts favour the named model.",
                "model",
                applies=lambda result: "bayes_factors" in result.tables,
            ),
            _panel(
                history.noise,
                "Noise level",
                "What each model leaves unexplained. It grows where a model stops fitting.",
                "model",
            ),
            _panel(
                history.resolution,
                "Resolution index",
                "Size shows in the tilts only above 1, and only if a finite source clearly beats the point.",
            ),
        ],
    },
    footprint=stations.stamp,
    growth=history.radii,
    printed=lambda result, choice: history.printed(View(result, choice)),
    movie=("plan", "volume"),
    tables={
        "tilt": "Every model’s volume, size, orientation, noise, evidence and probability",
        "summary": "Each step’s favoured model, whether it is near- or far-field, and the injected volume",
        "stations": "Each station’s place, drift and misfit",
        "bayes_factors": "Every model against every other",
        "residuals": "Measured and predicted tilts",
        "covariance": "Posterior covariances and correlations",
    },
)
