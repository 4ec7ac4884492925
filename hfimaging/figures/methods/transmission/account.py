"""Describe how a result of `transmission` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from inversion.methods.base import Result
from inversion.methods.transmission.pairs import widths_of


def sentences(result: Result) -> Iterator[str]:
    reference = result.tables["transmission"].iloc[0].get("reference_sequence", 1)
    yield f"The amplitude of each transmitted pulse was compared with that in intact rock, in sequence {reference}."
    if len(widths_of(result)):
        yield (
            "The fracture’s width was estimated by fitting the spectrum of each P pulse with that of a fluid layer "
            "between two elastic half-spaces, as in Liu et al. (2020)."
        )
    if "diffraction_fronts" in result.tables:
        yield "The paths that the fracture had changed were compared with the fronts found from diffracted waves."
