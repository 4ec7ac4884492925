"""Draw an experiment's own data, before any method has run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hfimaging.figures.block import layout_figure
from hfimaging.figures.core import down_the_axis_figure, unrolled_figure
from hfimaging.figures.emissions import counts_figure, sections_figure
from hfimaging.figures.logs import lab_unit, log_figure
from hfimaging.figures.methods.cracks.loading import raw_strain_figure
from hfimaging.figures.methods.ert.maps import electrodes_figure
from hfimaging.figures.methods.locate.places import sensors_figure
from hfimaging.figures.methods.tilt.stations import raw_tilts_figure
from hfimaging.figures.page import Shape
from hfimaging.figures.plotting import BLUE, INK, Figure, dots, stacked
from inversion.experiment import Experiment, Radii
from inversion.signals.survey import is_ring_of_sensors


@dataclass(frozen=True)
class DataFigure:
    name: str
    title: str
    draw: Callable[[], Figure]
    caption: str = ""
    shape: Shape = "plain"

    @property
    def is_geometry(self) -> bool:
        return self.name in ("layout", "sensors", "down-the-axis", "unrolled", "electrodes")


def _radii_figure(radii: Radii) -> Figure:
    _, unit, size = lab_unit("m", radii.radius.max())
    traces = [dots(radii.time, radii.radius / size, "Fracture", INK, error_y={"array": radii.error / size})]
    traces += [dots(radii.time, radii.fluid_radius / size, "Fluid", BLUE)] * bool(np.isfinite(radii.fluid_radius).any())
    return stacked([(f"Radius ({unit})", traces)], height=300)


def data_figures(data: Experiment) -> Iterator[DataFigure]:
    if data.transducers and not is_ring_of_sensors(data):
        caption = "Drag to turn. Point at a transducer for its channel."
        yield DataFigure("layout", "Transducers on the specimen", partial(layout_figure, data), caption, "square")
    if data.sensors:
        yield DataFigure("sensors", "Sensors", partial(sensors_figure, data), "Drag to turn.", "square")
    if data.is_cylinder and (data.sensors or data.transducers):
        yield DataFigure("down-the-axis", "Down the axis", partial(down_the_axis_figure, data), shape="square")
        yield DataFigure("unrolled", "The wall unrolled", partial(unrolled_figure, data), shape="square")
    if data.radii:
        yield DataFigure("radii", "Radii as given", partial(_radii_figure, data.radii))
    if data.tilts:
        yield DataFigure("tilts", "Tilts as recorded", partial(raw_tilts_figure, data.tilts))
    if data.strain:
        yield DataFigure("strain", "Stress and strain gauges as recorded", partial(raw_strain_figure, data.strain))
    if survey := data.ert or data.ert_baseline:
        yield DataFigure("electrodes", "Electrodes", partial(electrodes_figure, survey), "Drag to turn.", "square")
    if data.emissions:
        yield DataFigure("emissions", "Acoustic emissions", partial(counts_figure, data.emissions))
        yield DataFigure("sections", "Emissions seen from the south", partial(sections_figure, data.emissions))
    for index, log in enumerate(dict.fromkeys(channel.log for channel in data.logs or ())):
        yield DataFigure(
            f"log-{index}", log, partial(log_figure, [each for each in data.logs or () if each.log == log])
        )
