"""The description of a method's result page. The portal and the report lay out every page from such a description."""

from collections.abc import Callable, Iterable, Mapping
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
    """A menu or a slider by which the reader chooses what the panels show."""

    name: str
    label: str
    options: dict[str, str]
    """The label of each value."""
    default: str
    slider: bool = False


@dataclass(frozen=True)
class Panel:
    """One figure or table of a page, with its title and caption."""

    name: str
    title: str
    caption: str
    draw: Callable[[Result, Choice], Figure]
    follows: tuple[str, ...] = ()
    """The names of the controls whose change redraws the panel."""
    shape: Shape = "plain"
    applies: Callable[[Result], bool] = lambda result: True


def panel(draw: Callable[[Result, Choice], Figure], title: str, caption: str, *follows: str, **options: Any) -> Panel:
    """Return a panel that is named after the function which draws it."""
    return Panel(draw.__name__.replace("_", "-"), title, caption, draw, follows, **options)


def panels_over(view: Callable[[Result, Choice], V]) -> Callable[..., Panel]:
    """Return a function like `panel`, for drawing functions that take a view of the result and the choice."""

    def make(draw: Callable[[V], Figure], title: str, caption: str, *follows: str, **options: Any) -> Panel:
        return panel(
            wraps(draw)(lambda result, choice: draw(view(result, choice))), title, caption, *follows, **options
        )

    return make


@dataclass(frozen=True, kw_only=True)
class Page:
    """Everything that the portal and the report show of one method's results."""

    conclusion: Callable[[Result], str]
    """A function that returns the result in a few sentences."""
    controls: Callable[[Result], list[Control]] = lambda result: []
    """A function that returns the page's menus and its slider."""
    sections: dict[str, list[Panel]]
    """The panels under each heading."""
    tables: dict[str, str]
    """A one-line description of each table, by name."""
    quoted: Callable[[Result], dict[str, Quoted]] = lambda result: {}
    """A function that returns the numbers of the conclusion, by name. The first ones head the experiment's page."""
    account: Callable[[Result], Iterable[str]] = lambda result: ()
    """A function that yields the sentences for a paper's methods section. They mention only steps that the run took."""
    picture: str = ""
    """The name of the panel that shows the fracture best."""
    strips: Callable[[Result], list[Strip]] | None = None
    """A function that returns the curves against time that the result adds to the experiment's overview."""
    footprint: Callable[[Result], Footprint] = lambda result: []
    growth: Callable[[Result], pd.DataFrame] | None = None
    """A function that returns the fracture's `time_s`, `radius_m` and error, to compare with other experiments."""
    growth_stands_in: str = ""
    """What `growth` measures, if that is not the fracture's radius. It is then used only if nothing else gives one."""
    printed: Callable[[Result, Choice], Figure] | None = None
    """A function that returns the main table for a paper, if no panel is that table."""
    movie: tuple[str, str] | None = None
    """The names of two panels for the movie: a map that follows the slider, and a curve to show beside it."""
    editable: Callable[[Result], dict[str, str]] = lambda result: {}
    """A function that returns the label of each thing that the `editor` can correct."""
    editor: str = ""
    """A template with a form that corrects the result's inputs. Editors see it below the first section."""
    follow_ups: dict[str, str] = field(default_factory=dict)
    """The labels of buttons that start another method with this run's inputs and settings, by that method's name."""
    offers: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For the name of a caution, the method that would remove it and the label of a link to that method's form."""

    def choose(self, result: Result, asked: Mapping[str, Any]) -> Choice:
        """Return the value of each control: the one that was asked for if it exists, and otherwise the default."""
        return {
            control.name: asked[control.name] if asked.get(control.name) in control.options else control.default
            for control in self.controls(result)
        }

    def insist(self, result: Result, asked: Mapping[str, Any]) -> Choice:
        """Return the value of each control, and raise InputError for a value that does not exist."""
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

    def panel_named(self, name: str, result: Result) -> Panel | None:
        """Return one of the result's panels, without the cost of asking whether all the others apply."""
        panels = (each for section in self.sections.values() for each in section)
        return next((each for each in panels if each.name == name and each.applies(result)), None)
