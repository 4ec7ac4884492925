"""Fit the breakdown criteria to a campaign's tests, one rock at a time, and describe the fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from hfimaging.figures.campaign.plots import test_markers
from hfimaging.figures.campaign.table import Campaign, Test
from hfimaging.figures.plotting import PALETTE, Figure, Trace, axis, empty, figure, inert, line, table
from inversion.common.arrays import Floats
from inversion.common.labels import with_error
from inversion.common.words import counted, listed
from inversion.physics.breakdown import Criterion, fit_haimson_fairhurst, fit_hubbert_willis, free_slope

BREAKDOWN, MPA = "breakdown_Pa", 1e-6
TITLES = {"hubbert-willis": "Hubbert and Willis", "haimson-fairhurst": "Haimson and Fairhurst"}
NO_TESTS = "The criteria need tests that have a breakdown pressure and a stated confining pressure or block stresses."
SIGNIFICANT = 3.0
"""A slope that is so many standard deviations from a criterion's contradicts that criterion."""
COLUMNS = [
    "criterion", "rock", "n_tests", "tensile_strength_Pa", "tensile_strength_std_Pa", "slope", "slope_std",
    "poroelastic_coefficient", "poroelastic_coefficient_std", "scatter_Pa", "cautions",
]  # fmt: skip


def _stresses(test: Test) -> tuple[float, float, float]:
    """Return the least and the greatest stress across the well, and the stress along it. Unstated ones are NaN."""
    usual = {"x": "confining_Pa", "y": "confining_Pa", "z": "axial_Pa"}
    stresses = {
        each: test.number(f"stress_{each}_Pa" if f"stress_{each}_Pa" in test.cells else name)
        for each, name in usual.items()
    }
    along = stresses.pop(test.cells["well_axis"].value if "well_axis" in test.cells else "z")
    return float(np.min(list(stresses.values()))), float(np.max(list(stresses.values()))), along


def _pore(test: Test) -> float:
    return float(np.nan_to_num(test.number("pore_Pa")))


def _hoop(test: Test) -> float:
    least, greatest, _ = _stresses(test)
    return 3 * least - greatest - 2 * _pore(test)


@dataclass(frozen=True)
class RockFit:
    """The criteria of the tests on one rock."""

    rock: str
    tests: list[Test]
    hoop: Floats
    breakdown: Floats
    errors: Floats

    @property
    def criteria(self) -> list[Criterion]:
        return [fit(self.hoop, self.breakdown, self.errors) for fit in (fit_hubbert_willis, fit_haimson_fairhurst)]

    def cautions(self, criterion: Criterion) -> Iterator[str]:
        """Yield the reasons to distrust one of the fits."""
        slope, std, _ = free_slope(self.hoop, self.breakdown, self.errors)
        if math.isnan(criterion.strength[0]):
            yield "It needs three tests, at two stresses or more."
            return
        if len(self.tests) == 1:
            yield "One test cannot show how specimens differ, so the strength has no error."
        lowest = 1.0 if criterion.name == "hubbert-willis" else 0.5
        if not lowest - SIGNIFICANT * std <= slope <= 1 + SIGNIFICANT * std and math.isfinite(slope):
            yield f"The tests rise with a slope of {with_error(slope, std)}, which this criterion cannot give."
        if criterion.strength[0] < 0:
            yield "A negative strength is not possible. Check the loading and the picks."
        if marked := [each.name for each in self.tests if each.cells[BREAKDOWN].warnings]:
            yield f"The breakdown of {listed(marked)} is doubtful or out of date."
        if across := [each.name for each in self.tests if _stresses(each)[2] < _stresses(each)[0]]:
            yield f"In {listed(across)} the least stress is along the well, so the fracture may cut across it."


def fits_of(campaign: Campaign) -> list[RockFit]:
    """Return a fit for each rock that the tests name. Tests that name none are taken to be of one rock."""
    rocks: dict[str, list[Test]] = {}
    for test in campaign.tests:
        if math.isfinite(test.number(BREAKDOWN) + _hoop(test)):
            rocks.setdefault(test.cells["rock"].value.strip().casefold() if "rock" in test.cells else "", []).append(
                test
            )
    fits = []
    for rock, tests in rocks.items():
        values = np.array(
            [(_hoop(each), each.number(BREAKDOWN) - _pore(each), each.cells[BREAKDOWN].error) for each in tests]
        )
        fits.append(RockFit(rock and tests[0].cells["rock"].value, tests, *np.nan_to_num(values).T))
    return fits


def criteria_frame(campaign: Campaign) -> pd.DataFrame:
    """Return the `criteria` table in SI, with a row for each rock and criterion."""
    rows = [
        (
            each.name,
            fit.rock,
            len(fit.tests),
            *each.strength,
            *each.slope,
            *each.poroelastic,
            each.scatter,
            " ".join(fit.cautions(each)),
        )
        for fit in fits_of(campaign)
        for each in fit.criteria
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _strength(criterion: Criterion) -> str:
    return with_error(MPA * criterion.strength[0], MPA * criterion.strength[1])


def conclusion(campaign: Campaign) -> str:
    sentences = [f"The campaign has {counted(len(campaign.tests), 'test')}."]
    for fit in fits_of(campaign):
        found = [
            f"{_strength(each)} MPa by {TITLES[each.name]}" + " (see its caution)" * any(fit.cautions(each))
            for each in fit.criteria
            if math.isfinite(each.strength[0])
        ]
        breakdowns = counted(len(fit.tests), "breakdown")
        sentences.append(
            f"From {breakdowns}, the tensile strength{f' of {fit.rock}' * bool(fit.rock)} is {', and '.join(found)}."
        )
    return " ".join(sentences)


def criteria_table(campaign: Campaign) -> Figure:
    rows = [
        [
            TITLES[each.name] + f", {fit.rock}" * bool(fit.rock),
            str(len(fit.tests)),
            _strength(each),
            with_error(*each.poroelastic) if each.name != "hubbert-willis" else "–",
            with_error(MPA * each.scatter, math.nan) if math.isnan(each.scatter) else f"{MPA * each.scatter:.2g}",
            " ".join(fit.cautions(each)) or "–",
        ]
        for fit in fits_of(campaign)
        for each in fit.criteria
    ]
    columns = ["Criterion", "Tests", "Tensile strength (MPa)", "η", "Scatter (MPa)", "Cautions"]
    return table(columns, rows, words=True) if rows else empty(NO_TESTS)


def breakdown_figure(campaign: Campaign) -> Figure:
    """Draw the breakdown pressures with both criteria. For cores, the axis is the confining pressure itself."""
    if not (fits := fits_of(campaign)):
        return empty(NO_TESTS)
    tests = [test for fit in fits for test in fit.tests]
    has_pore = any(map(_pore, tests))
    is_confined = all(_stresses(each)[0] == _stresses(each)[1] for each in tests)
    share, traces = MPA * (0.5 if is_confined else 1.0), list[Trace]()
    for fit, colour in zip(fits, cycle(PALETTE[1:])):
        ends, rock = np.array([min(fit.hoop.min(), 0), 1.05 * fit.hoop.max()]), f", {inert(fit.rock)}" * (len(fits) > 1)
        cells = [[each.cells[BREAKDOWN]] for each in fit.tests]
        traces += test_markers(
            fit.tests, cells, share * fit.hoop, MPA * fit.breakdown, f"Tests{rock}", colour, y_errors=MPA * fit.errors
        )
        for each, dash in zip(fit.criteria, ("solid", "dash"), strict=True):
            if math.isfinite(each.strength[0]):
                name = f"{TITLES[each.name]}{rock}: T = {_strength(each)} MPa"
                y = MPA * each.slope[0] * (ends + each.strength[0])
                traces.append(
                    line(
                        share * ends,
                        y,
                        name,
                        PALETTE[0] if len(fits) == 1 else colour,
                        width=1.2,
                        dash=dash,
                        hoverinfo="skip",
                    )
                )
    along = (
        ("Effective confining pressure" if has_pore else "Confining pressure")
        if is_confined
        else "Hoop stress, 3S − S′ − 2p"
    )
    up = "Breakdown minus pore pressure" if has_pore else "Breakdown pressure"
    return figure(
        traces, xaxis=axis(f"{along} (MPa)", rangemode="tozero"), yaxis=axis(f"{up} (MPa)", rangemode="tozero")
    )
