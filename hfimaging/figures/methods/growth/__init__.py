"""The result page of `growth`."""

import math
from collections.abc import Callable

from hfimaging.figures.methods.growth import curves, words
from hfimaging.figures.page import Choice, Page, panel
from hfimaging.figures.plotting import MM, Figure, table
from hfimaging.figures.quoted import key_numbers
from inversion.common.labels import power_of_ten, seconds, significant
from inversion.methods.base import Result
from inversion.methods.growth.cautions import SERIES, WORDS, stated_value
from inversion.methods.growth.fit import DECISIVE
from inversion.methods.growth.observations import PRESSURE, WIDTH
from inversion.methods.growth.tables import BOUND, HELD, MEASURED, NO_FIT, STATED, UNKNOWN

STATUS = {
    MEASURED: "Measured",
    BOUND: "Only an upper bound",
    STATED: "As stated: the data add little",
    HELD: "Held as stated",
    UNKNOWN: "Not fixed by these data",
    NO_FIT: "No radial fracture fits",
}
BAND = "The band is the fit’s 90 % interval."


def _has(name: str) -> Callable[[Result], bool]:
    return lambda result: len(result.tables.get(name, ())) > 0


def _is_fitted(result: Result) -> bool:
    return "history" in result.tables and not (result.tables["estimates"]["status"] == NO_FIT).any()


def estimates(result: Result, choice: Choice) -> Figure:
    rows = []
    for row in result.tables["estimates"].to_dict("records"):
        (name, unit, scale), stated = WORDS[row["quantity"]], stated_value(result.experiment, row["quantity"])
        interval = f"{words.shown(row, 'low')} to {words.shown(row, 'high')}" if row["high"] > row["low"] else "–"
        given = (
            "–"
            if stated is None
            else f"{scale * stated:.4g}" + (", contradicted" if row["contradicted_by"] > 0 else "")
        )
        title = words.capital(name) + (f" ({unit})" if unit else "")
        rows.append([title, words.shown(row, "value"), interval, given, STATUS[row["status"]]])
    return table(["Quantity", "Value", "90 % interval", "Stated", "What the data say"], rows)


def evidence(result: Result, choice: Choice) -> Figure:
    rows = []
    for name, log in result.tables["bayes_factors"].dropna().itertuples(index=False):
        factor = power_of_ten(round(log / math.log(10))) if abs(log) > 2 * DECISIVE else significant(math.exp(log))
        verdict = (
            "Yes"
            if log > DECISIVE
            else "Probably"
            if log > DECISIVE / 2
            else "No"
            if log < -DECISIVE / 2
            else "They cannot tell"
        )
        verdict = "No: it is too small to matter" if name == "lag" and not log else verdict
        rows.append([words.capital(words.NEEDS[name]), factor, verdict])
    return table(["Process", "Bayes factor", "Do the data need it?"], rows)


def correlations(result: Result, choice: Choice) -> Figure:
    pairs = result.tables["correlations"]
    names = list(dict.fromkeys(pairs["quantity"]))
    grid = pairs.pivot(index="quantity", columns="other", values="correlation")
    rows = [
        [
            words.capital(WORDS[name][0]),
            *(f"{each:z.2f}".replace("-", "−") for each in grid.loc[name, names[:-1]][:place]),
        ]
        + [""] * (len(names) - 1 - place)
        for place, name in enumerate(names)
    ]
    return table(["Quantity", *(words.capital(WORDS[name][0]) for name in names[:-1])], rows[1:])


def data_used(result: Result, choice: Choice) -> Figure:
    rows, limits = [], result.tables["limits"].iloc[0]
    for row in result.tables["series"].to_dict("records"):
        unit, scale = {PRESSURE: ("kPa", 1e-3), WIDTH: ("µm", 1e6)}.get(row["quantity"], ("mm", MM))
        name = "Pressure" if row["quantity"] == PRESSURE else words.capital(SERIES[row["quantity"]])
        errors = (significant(scale * row[each]) if row[each] else "–" for each in ("noise", "common_error"))
        rows.append(
            [
                f"{name} ({unit})",
                curves.SOURCES[row["source"]],
                str(row["n_values"]),
                *errors,
                f"{row['model_error_factor']:.1f}",
            ]
        )
    note = (
        f"From {seconds(limits['radial_until_s'])}, {limits['reason']}." if limits["radial_until_s"] > -math.inf else ""
    )
    return table(["Series", "From", "Values", "Noise", "Common error", "Factor on the model’s error"], rows, note)


def plan(result: Result, choice: Choice) -> Figure:
    row = result.tables["plan"].iloc[0]
    numbers = {
        "Start of growth (s)": row["initiation_s"],
        "Time at a face (s)": row["face_time_s"],
        "Last radius (mm)": MM * row["radius_m"],
        "Fluid held at the end (%)": 100 * row["efficiency"],
        "Peak pressure (MPa)": 1e-6 * row["peak_pressure_Pa"],
        "Time between sequences (s)": row["interval_s"],
    }
    rows = [[title, significant(value, 3)] for title, value in numbers.items()]
    rows += [["Sequences during growth", f"{row['n_sequences']:,}"], ["Last regime", words.capital(row["regime"])]]
    return table(["Quantity", "Forecast"], rows)


PAGE = Page(
    conclusion=words.conclusion,
    quoted=words.quoted,
    account=words.sentences,
    printed=lambda result, choice: key_numbers(words.quoted(result)),
    sections={
        "The rock": [
            panel(
                estimates,
                "Estimates",
                "The intervals include the model’s error and the doubts of the stated values. They assume a round "
                "fracture in uniform elastic rock, and gauges that read true.",
                shape="table",
                applies=_has("estimates"),
            ),
        ],
        "The fit": [
            panel(curves.radius, "Radius", BAND, applies=_has("history")),
            panel(curves.pressure, "Pressure in the well", BAND, applies=curves.has_pressure),
            panel(
                curves.lag, "Lag of the fluid", "The lag is the dry distance behind the tip.", applies=curves.has_lag
            ),
            panel(curves.width, "Width", BAND, applies=_has("history")),
        ],
        "The processes": [
            panel(
                curves.apparent_toughness,
                "Apparent toughness",
                "These values ignore viscosity and leak-off. Viscosity raises both, and leak-off that from the volume.",
                applies=curves.has_radii,
            ),
            panel(
                curves.regimes,
                "Path through the regimes",
                "In the grey band, both resist the growth.",
                applies=_is_fitted,
            ),
            panel(
                curves.energy, "Where the energy goes", "The legend gives the shares at the end.", applies=_is_fitted
            ),
        ],
        "How sure it is": [
            panel(evidence, "Bayes factors", "A factor above 100 is decisive.", shape="table", applies=_is_fitted),
            panel(
                correlations,
                "Correlations",
                "If two quantities are strongly correlated, measuring one by other means would narrow the other.",
                shape="table",
                applies=lambda result: len(result.tables.get("correlations", ())) > 1,
            ),
            panel(
                data_used,
                "The data",
                "A factor of 1 means that the model’s known error explains the misfit.",
                shape="table",
                applies=_has("series"),
            ),
        ],
        "The forecast": [
            panel(
                curves.forecast,
                "From the stated properties",
                "Nothing is fitted. To try another rate, viscosity or valve, run the method again with those settings.",
                shape="wide",
                applies=_has("forecast"),
            ),
            panel(
                plan,
                "In numbers",
                "A real notch is blunt, and may need more pressure.",
                shape="table",
                applies=_has("plan"),
            ),
        ],
    },
    tables={
        "estimates": "Each quantity with its 90 % interval, and whether the data fix it",
        "correlations": "The correlation of each two quantities",
        "bayes_factors": "Whether the data need leak-off, a lag or a rising toughness",
        "series": "The noise and the misfit of each measured series",
        "observed": "Each measured value with its fit, and the apparent toughness",
        "history": "The fitted radius, lag, width, pressure and energies through time",
        "summary": "The span of the fit, the final regime and the injection line",
        "limits": "When and why a radial fracture stops applying",
        "forecast": "The growth that the stated properties give",
        "plan": "The forecast time to a face, regime, peak pressure and number of sequences",
    },
)
