"""How often the 90 % intervals of `growth` hold the truth, on 200 simulations by the solver of the full equations.

The seeds differ from those on which the model's constants were fitted.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from inversion import analyze
from tests.growth_cases import random_case


def trial(seed):
    case = random_case(seed)
    # A third of the tests without a line have no gauge either, and half of all tests show the fluid's front.
    experiment = case.measured(seed, has_gauge=bool(case.line.valve or seed % 3), has_fluid=seed % 2 == 0)
    tables = analyze(experiment, "growth")
    truths = {"toughness": case.toughness, "leak_off": case.leak_off, "min_stress": case.stress}
    rows = (
        tables["estimates"]
        .query("quantity in @truths")
        .assign(seed=seed, cautions=" ".join(tables["cautions"]["name"]))
    )
    return rows.assign(truth=rows["quantity"].map(truths))


def main(seeds=range(200)):
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(trial, seeds))
    rows["holds"] = (rows["low"] <= rows["truth"]) & (rows["truth"] <= rows["high"])
    rows["holds_twice"] = rows["holds"] | (rows["truth"] - rows["value"]).abs().le(rows["high"] - rows["low"])
    rows["half_width"] = (rows["high"] - rows["low"]) / 2 / rows["value"]
    summary = {"count": ("holds", "size"), "holds": ("holds", "mean"), "holds_twice": ("holds_twice", "mean")}
    print(rows.groupby(["quantity", "status"]).agg(**summary, half_width=("half_width", "median")).round(3))
    print(f"{rows['seed'].nunique()} of {len(seeds)} tests were fitted.")
    return rows


if __name__ == "__main__":
    main(range(int(sys.argv[1])) if sys.argv[1:] else range(200))
