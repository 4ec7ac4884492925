"""Describe how a result of `autopick` was obtained, for the methods section of a paper."""

from collections.abc import Iterator

from hfimaging.figures.methods.fronts import account as fronts
from inversion.methods.base import Result


def sentences(result: Result) -> Iterator[str]:
    yield from picking_sentences(result)
    yield from fronts.sentences(result)


def picking_sentences(result: Result) -> Iterator[str]:
    if "rig" in result.tables and result.tables["rig"]["measured"].iloc[0]:
        yield "The velocity, and the delay and gain of each channel, were calibrated on the direct waves."
    yield (
        "Diffracted arrivals were sought automatically in the difference between each acquisition sequence and "
        f"sequence {result.settings.reference_sequence}, which was recorded in intact rock. A front was accepted if "
        f"the envelope peaks along it exceeded chance by {result.settings.significance:g} standard deviations."
    )
