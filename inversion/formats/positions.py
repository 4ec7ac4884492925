"""Reading positions on the specimen: as x, y and z, or on a cylinder as an azimuth and a height."""

from collections.abc import Sequence

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.units import DEG, MM
from inversion.formats.reading import Source, settled
from inversion.formats.tables import Column, Table, read_table

AXES = [Column(axis, MM, unit_hint="unit") for axis in "xyz"]
_ANY_AXES = [Column(axis, MM, required=False, unit_hint="unit") for axis in "xyz"]
AZIMUTH = Column("azimuth", DEG, ("angle", "theta"), required=False)
HEIGHT = Column("height", MM, required=False, unit_hint="unit")
RADIUS = Column("radius", MM, required=False, unit_hint="unit")
CORNER = "corner"
ON_THE_AXIS = {"bottom": 0.0, "middle": 0.5, "top": 1.0}
"""The origins that lie on the specimen's vertical axis, each with its share of the height."""
CLEARLY_NEGATIVE = 0.1
"""A coordinate that is negative by this share of the specimen's size cannot be measured from the corner."""
SLACK = 0.06
"""A point may lie this share of the size outside the specimen, because a sensor has some thickness."""


def read_placed_table(source: Source, columns: Sequence[Column]) -> tuple[Table, Floats]:
    """Return a table that has these columns and a position in each row, and the positions (n, 3) in metres."""
    table = read_table(source, [*columns, *_ANY_AXES, AZIMUTH, HEIGHT, RADIUS])
    found = [table.find(axis) for axis in AXES]
    if None not in found:
        for axis in AXES:
            table.require(table.index(axis))
        return table, from_the_corner(source, np.column_stack([table.quantity(axis) for axis in AXES]))
    height = next((each for each in (HEIGHT, AXES[2]) if table.find(each) is not None), None)
    if table.find(AZIMUTH) is None or height is None:
        names = ",".join(each.name for each in columns if each.required)
        missing = " or ".join(axis.name for axis, index in zip(AXES, found, strict=True) if index is None)
        forms = f"{names},x_mm,y_mm,z_mm, or on a cylinder like {names},azimuth_deg,height_mm"
        source.fail(f"The header has no {missing}. It should be like {forms}.", table.header_line)
    return table, from_the_corner(source, _around_the_axis(table, height), is_on_axis=True)


def _around_the_axis(table: Table, height: Column) -> Floats:
    """Return positions about the cylinder's axis. A blank radius means the wall."""
    experiment = table.source.reading.experiment
    if not experiment.is_cylinder:
        cure = 'Add shape = "cylinder" and size_mm = [diameter, diameter, height] under [specimen] in experiment.toml.'
        table.source.fail(f"An azimuth and a height need the cylinder’s size. {cure}", table.header_line)
    for column in (AZIMUTH, height):
        table.require(table.index(column))
    azimuth, radius = table.quantity(AZIMUTH), np.nan_to_num(table.optional(RADIUS), nan=experiment.bounds[1, 0] / 2)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), table.quantity(height)])


def from_the_corner(source: Source, points: Floats, *, is_on_axis: bool = False) -> Floats:
    """Return points (n, 3) as measured from the specimen's corner. A file may measure them from its vertical axis."""
    size, known = source.reading.experiment.specimen.size, points[np.isfinite(points).all(axis=1)]
    if size is None or not len(known):
        return points
    origin = _origin(source, known / size, is_on_axis)
    if origin == CORNER and not is_on_axis:
        return points
    # Rounding keeps a point on a face exactly on it.
    return np.asarray(np.round(points + np.array([0.5, 0.5, ON_THE_AXIS.get(origin, 0.0)]) * size, 12))


def _origin(source: Source, shares: Floats, is_on_axis: bool) -> str:
    """Return the origin that experiment.toml names, or else the one that puts the points on the specimen."""
    prompt = "Where is the origin of the coordinates: at the corner, or on the axis at the bottom, middle or top?"
    if source.hint("origin") is not None:
        return settled(source.ask("origin", prompt, (CORNER, *ON_THE_AXIS)))
    # A catalogue may have a few wild points, so its extremes are not used.
    low, high = np.quantile(shares, [0.02, 0.98], axis=0)
    is_centred = (low[:2] < -CLEARLY_NEGATIVE).any() and np.abs([low[:2], high[:2]]).max() < 0.5 + SLACK
    fitting = [name for name, at in ON_THE_AXIS.items() if low[2] + at > -SLACK and high[2] + at < 1 + SLACK]
    if is_on_axis and "bottom" in fitting:
        return "bottom"
    if not (is_on_axis or is_centred) or not fitting:
        return CORNER
    origin = fitting[0] if len(fitting) == 1 else settled(source.ask("origin", prompt, fitting))
    source.warn(
        f"Its origin is taken to be on the specimen’s axis, at the {origin}. Results are measured from the "
        f'west-south-bottom corner. To confirm it, add origin = "{origin}" under [{source.hints}] in experiment.toml.'
    )
    return origin
