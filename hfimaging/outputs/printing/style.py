"""The size of a printed figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from inversion.common.problems import InputError, Problem, quoted

KINDS = ("svg", "pdf", "png")
LIMITS = {"width_mm": (60, 400), "font_pt": (5, 24)}
SCREEN_FONT = 11
"""The font size on screen, in pixels. For print, every length is scaled by the same factor as the font."""


@dataclass(frozen=True)
class Style:
    width_mm: float = 89
    font_pt: float = 7

    def __post_init__(self) -> None:
        for name, (least, most) in LIMITS.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(Problem(f"Give {name} from {least} to {most}."))
        if self.width_mm < 7 * self.font_pt:
            raise InputError(Problem("The letters leave no room to draw. Make them smaller, or the figure wider."))

    @classmethod
    def asked(cls, values: Mapping[str, Any]) -> Self:
        try:
            numbers = {name: float(values[name]) for name in LIMITS if values.get(name)}
        except ValueError:
            raise InputError(Problem("Give width_mm and font_pt as numbers, such as 89 and 7.")) from None
        return cls(**numbers)

    @property
    def scale(self) -> float:
        """Return the number of printed points for one pixel on screen."""
        return self.font_pt / SCREEN_FONT

    @property
    def line_mm(self) -> float:
        """Return the height of a line of text."""
        return 1.5 * self.font_pt * 25.4 / 72


def checked_kind(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(Problem(f"There are no {quoted(kind)} figures. Choose from: {', '.join(KINDS)}."))
    return kind
