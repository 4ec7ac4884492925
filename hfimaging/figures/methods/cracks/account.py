"""Describe how a result of `cracks` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from inversion.common.labels import seconds
from inversion.methods.base import Result


def sentences(result: Result) -> Iterator[str]:
    settings = result.settings
    yield (
        "The crack porosity was taken as the departure of the volumetric strain from an elastic line, which was "
        f"fitted between {100 * settings.elastic_from:.0f} and {100 * settings.elastic_to:.0f} % of the failure stress."
    )
    if "cracks" in result.tables:
        yield (
            "The aspect ratio and the water saturation of the cracks were then fitted to the wave velocities, with a "
            "model of vertical cracks in a transversely isotropic solid, following Masuda (2021)."
        )
        if settings.water_arrival is not None:
            yield f"The cracks were taken to be dry until {seconds(settings.water_arrival)}."
