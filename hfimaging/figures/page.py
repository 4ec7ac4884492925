"""What a method's figures must provide. The portal and the report lay out any page from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Literal, TypeVar

import pandas as pd

from hfimaging.figures.footprint import Footprint
from hfimaging.figures.plotting import Figure, Strip
from hfimaging.figures.quoted import Quoted
from inversion.common.problems import InputError, Problem, quoted
from inversion.methods.base import Result

Choice = Mapping[str, str]
"""The value of each of a page's controls."""
Shape = Literal["plain", "square", "wide", "table"]
V = TypeVar("V")


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    options: dict[str, str]
    """Labels by value."""
    default: str
    slider: bool = False


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    caption: str
    draw: Callable[[Result, Choice], Figure]
    follows: tuple[str, ...] = ()
    """The controls whose change draws it again."""
    shape: Shape = "plain"
    applies: Callable[[Result], bool] = lambda result: True


def panel(draw: Callable[[Result, Choice], Figure], title: str, caption: str, *follows: str, **options: Any) -> Panel:
    """Named after the function that draws it."""
    return Panel(draw.__name__.replace("_", "-"), title, caption, draw, follows, **options)


def panels_over(view: Callable[[Result, Choice], V]) -> Callable[..., Panel]:
    """Like `panel`, for functions that draw from a view of the result and the choice."""

    def make(draw: Callable[[V], Figure], title: str, caption: str, *follows: str, **options: Any) -> Panel:
        return panel(
            wraps(draw)(lambda result, choice: draw(view(result, choice))), title, caption, *follows, **options
        )

    return make


@dataclass(frozen=True)
class Page:
    conclusion: Callable[[Result], str]
    controls: Callable[[Result], list[Control]]
    sections: dict[str, list[Panel]]
    tables: dict[str, str]
    """What each table holds, in a line."""
    quoted: Callable[[Result], dict[str, Quoted]] = lambda result: {}
    """The numbers of its conclusion, by name. The first of them open the experiment's page."""
    picture: str = ""
    """The name of the panel that shows the fracture best."""
    strips: Callable[[Result], list[Strip]] | None = None
    """What it adds to the experiment's overview."""
    footprint: Callable[[Result], Footprint] = lambda result: []
    growth: Callable[[Result], pd.DataFrame] | None = None
    """The fracture's `time_s`, `radius_m` and its error, to compare with other experiments'."""
    growth_stands_in: str = ""
    """What that radius is, if it is not the fracture's. It is then used only where no other result gives a radius."""
    printed: Callable[[Result, Choice], Figure] | None = None
    """Its main table for a paper, where no panel is that."""
    movie: tuple[str, str] | None = None
    """The names of a map that follows the slider, and of a curve to go beside it."""
    follow_ups: dict[str, str] = field(default_factory=dict)
    """Buttons by the method that they start, with this run's inputs and settings and the controls' values."""

    def choose(self, result: Result, asked: Mapping[str, Any]) -> Choice:
        """What was asked for, where it is on offer."""
        return {
            control.name: asked[control.name] if asked.get(control.name) in control.options else control.default
            for control in self.controls(result)
        }

    def insist(self, result: Result, asked: Mapping[str, Any]) -> Choice:
        """Like `choose`, for a program, which must be told of a choice that is not on offer."""
        offered = {control.name: list(control.options) for control in self.controls(result)}
        for name, value in asked.items():
            if str(value) not in offered.get(name, ()):
                known = offered.get(name, list(offered))
                cure = ", ".join(known if len(known) < 12 else [*known[:3], "…", known[-1]]) or "none"
                raise InputError(Problem(f"This result has no {name} {quoted(str(value))}. Choose from: {cure}."))
        return self.choose(result, {name: str(value) for name, value in asked.items()})

    def sections_for(self, result: Result) -> dict[str, list[Panel]]:
        shown = {title: [each for each in panels if each.applies(result)] for title, panels in self.sections.items()}
        return {title: panels for title, panels in shown.items() if panels}

    def panels_for(self, result: Result) -> dict[str, Panel]:
        return {each.name: each for panels in self.sections_for(result).values() for each in panels}
