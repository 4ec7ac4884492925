"""The result page of `tilt`."""

from hfimaging.figures.methods.tilt import account, history, stations, words
from hfimaging.figures.methods.tilt.view import View, controls
from hfimaging.figures.page import Page, panels_over

_panel = panels_over(View)

PAGE = Page(
    conclusion=words.conclusion,
    account=account.sentences,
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
                "The tilts are along the instrument’s own axes, with any drift removed.",
                "station",
                shape="square",
            ),
            _panel(
                history.readout,
                "The models",
                "Most probable values ± one standard deviation. The dip direction is clockwise from north.",
                "step",
                "model",
                shape="table",
            ),
        ],
        "The fracture": [
            _panel(
                history.volume,
                "Volume",
                "Injected fluid that is not in the fracture has leaked off. Bands are two standard deviations.",
                "model",
            ),
            _panel(history.size, "Size", "A panel’s half-length is along the strike.", "model"),
            _panel(history.dip, "Dip", "If a band reaches 0, the plane may be horizontal.", "model"),
            _panel(
                history.dip_direction,
                "Dip direction",
                "Clockwise from north. It is shown where the dip exceeds three standard deviations.",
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
                "The scatter that each model leaves unexplained. It grows where a model stops fitting.",
                "model",
            ),
            _panel(
                history.resolution,
                "Resolution index",
                "The tilts resolve the size only if this is above 1, and a finite source clearly beats a point.",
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
