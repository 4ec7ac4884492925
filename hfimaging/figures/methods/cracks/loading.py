"""Draw the stress, the strains and the elastic line."""

from itertools import cycle

import numpy as np

from hfimaging.figures.emissions import count_strip, sections_figure
from hfimaging.figures.footprint import Footprint, footprint
from hfimaging.figures.logs import curve
from hfimaging.figures.methods.cracks.view import View
from hfimaging.figures.plotting import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    PALETTE,
    SKY,
    VERMILION,
    Figure,
    axis,
    figure,
    interval,
    line,
    stacked,
    thinned,
)
from inversion.experiment import DIRECTIONS, Strain
from inversion.methods.base import Result
from inversion.methods.cracks.gauges import OFF_SCALE

STRAINS = {"axial": BLUE, "circumferential": VERMILION, "volumetric": GREEN}
POINTS = 1500


def raw_strain_figure(record: Strain) -> Figure:
    strips = [("Stress (MPa)", [curve(record.time, 1e-6 * record.stress, record.stress_title, INK)])]
    readings = np.where(np.abs(record.readings) < OFF_SCALE, 100 * record.readings, np.nan)
    for direction in DIRECTIONS:
        gauges = zip(np.flatnonzero(record.direction == direction), cycle(PALETTE))
        traces = [curve(record.time, readings[:, gauge], str(record.gauge[gauge]), colour) for gauge, colour in gauges]
        strips.append((f"{direction.capitalize()} (%)", traces))
    return stacked(strips)


def _stress_title(view: View) -> str:
    experiment = view.result.experiment
    assert experiment.strain is not None
    return experiment.strain.less_confining(experiment.loading.confining).stress_title


def loading(view: View) -> Figure:
    rows, experiment = view.result.tables["strain"], view.result.experiment
    time = rows["time_s"].to_numpy()
    loads = [curve(time, 1e-6 * rows["stress_Pa"].to_numpy(), _stress_title(view), INK)]
    if log := experiment.pressure:
        loads.append(curve(log.time, 1e-6 * log.upstream, "Water pressure", SKY))
    strains = [
        curve(time, 100 * rows[f"{name}_strain"].to_numpy(), name.capitalize(), colour)
        for name, colour in STRAINS.items()
    ]
    strains.append(curve(time, 100 * rows["porosity"].to_numpy(), "Crack porosity", AMBER))
    strips = [
        ("Stress (MPa)", loads),
        ("Strain (%)", strains),
        *([count_strip(experiment.emissions)] if experiment.emissions else []),
    ]
    start, end = view.result.tables["elastic"][["start_s", "end_s"]].iloc[0]
    return stacked(strips, shapes=[interval(start, end, "Elastic line")], height=None)


def stress_and_strain(view: View) -> Figure:
    rows, elastic = view.result.tables["strain"], view.result.tables["elastic"].iloc[0]
    rows = thinned(rows, POINTS)
    stress = 1e-6 * rows["stress_Pa"]
    traces = [line(100 * rows[f"{name}_strain"], stress, name.capitalize(), colour) for name, colour in STRAINS.items()]
    ends, used = (
        rows.loc[[stress.idxmin(), stress.idxmax()]],
        rows[rows["time_s"].between(elastic["start_s"], elastic["end_s"])],
    )
    traces.append(
        line(100 * ends["elastic_strain"], 1e-6 * ends["stress_Pa"], "Elastic line", INK, width=1, dash="dash")
    )
    traces.append(line(100 * used["elastic_strain"], 1e-6 * used["stress_Pa"], "Fitted here", AMBER, width=5))
    note = (
        f"Young’s modulus {1e-9 * elastic['youngs_modulus_Pa']:.1f} GPa, Poisson’s ratio {elastic['poisson_ratio']:.2f}"
    )
    return figure(
        traces,
        note,
        xaxis=axis("Strain, compression positive (%)", zeroline=True),
        yaxis=axis(f"{_stress_title(view)} (MPa)"),
    )


def stamp(result: Result) -> Footprint:
    """Return the curve of stress against volumetric strain as the thumbnail, because this method has no map."""
    points = result.tables["strain"][["volumetric_strain", "stress_Pa"]].dropna().to_numpy()
    points = thinned(points, 100)
    return footprint([("curve", points / (np.ptp(points, axis=0) + 1e-300))])


def from_the_south(view: View) -> Figure:
    assert view.result.experiment.emissions
    return sections_figure(view.result.experiment.emissions, 0)


def from_the_east(view: View) -> Figure:
    assert view.result.experiment.emissions
    return sections_figure(view.result.experiment.emissions, 1)
