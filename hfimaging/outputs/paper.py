"""Write the files of one result for a paper or a talk. The portal, `analyze` and notebooks all use this module."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from django.utils.text import slugify

import hfimaging
from hfimaging.figures.account import account_of
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.page import Choice, Page, Panel
from hfimaging.figures.plotting import Figure
from hfimaging.outputs import print_tables
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.figure_data import figure_table
from hfimaging.outputs.movie import movie
from hfimaging.outputs.paraview import scene_members
from hfimaging.outputs.print_tables import PrintTable
from hfimaging.outputs.printing.style import Style, checked_kind
from hfimaging.outputs.zipstream import Member
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS

MAIN_TABLE = "results"
SCENE_GUIDE = "Open the .pvd and the top folder’s .vtp files in ParaView. Lengths are in metres, and times in seconds."


def figure_file(figure: Figure, kind: str, style: Style, title: str = "", description: str = "") -> bytes:
    """Return a figure as an SVG, PDF or PNG file, or its data if `kind` is "csv"."""
    if kind == "csv":
        return (
            print_tables.as_csv(print_table(title, figure)) if "table" in figure else to_csv(figure_table(figure))
        ).encode()
    from hfimaging.outputs.printing.drawing import printed

    return printed(figure, style, kind, title, description)


def print_table(title: str, figure: Figure, caption: str = "") -> PrintTable:
    note = " ".join(each.rstrip(".") + "." for each in (figure["note"], caption) if each)
    return PrintTable(title, figure["table"]["columns"], figure["table"]["rows"], note)


@dataclass(frozen=True)
class Paper:
    """One result with the chosen controls, from which the files for print are made."""

    method: str
    result: Result
    choice: Choice
    stem: str
    """The text with which each file's name begins."""
    doubts: Sequence[str] = ()
    software: str = hfimaging.__version__

    @property
    def page(self) -> Page:
        return PAGES[self.method]

    @cached_property
    def warnings(self) -> list[str]:
        return [*(f"Out of date. {each}" for each in self.doubts), *METHODS[self.method].caution_messages(self.result)]

    @property
    def remarks(self) -> list[str]:
        """Return the conclusion and the warnings, which go into every file that has room for them."""
        return [self.page.conclusion(self.result), *(f"Warning: {each}" for each in self.warnings)]

    @cached_property
    def _drawn(self) -> list[tuple[Panel, Figure]]:
        return [(each, each.draw(self.result, self.choice)) for each in self.page.panels_for(self.result).values()]

    def account(self) -> str:
        return account_of(self.page, self.result, self.software)

    def methods_text(self) -> str:
        return "\n\n".join([self.account(), *self.remarks]) + "\n"

    def scene_members(self) -> Iterator[Member]:
        yield from scene_members(self.result)
        yield Member.of("about.txt", "\n\n".join([*self.remarks, SCENE_GUIDE]) + "\n")

    def tables(self) -> dict[str, PrintTable]:
        """Return the tables for print by name, with the main table first."""
        found = {each.name: print_table(each.title, drawn) for each, drawn in self._drawn if "table" in drawn}
        if self.page.printed and (main := self.page.printed(self.result, self.choice)):
            found = {MAIN_TABLE: print_table(self.result.experiment.name or "Results", main)} | found
        return {name: table for name, table in found.items() if table.rows}

    def movie(self) -> bytes:
        return movie(self.page, self.result, self.choice, " ".join(self.remarks))

    def table_members(self) -> Iterator[Member]:
        for name, table in (tables := self.tables()).items():
            yield Member.of(f"tables/{self.stem}-{name}.csv", print_tables.as_csv(table))
            yield Member.of(f"tables/{self.stem}-{name}.tex", print_tables.as_latex(table, self.remarks))
        yield Member.of(f"tables/{self.stem}.xlsx", print_tables.as_workbook(tables, self.remarks))
        yield Member.of(f"{self.stem}-methods.txt", self.methods_text())

    def figure_members(self, style: Style, kinds: Sequence[str]) -> Iterator[Member]:
        captions = list(self.remarks)
        for panel, figure in self._drawn:
            if "data" in figure:
                name, words = f"{self.stem}-{panel.name}", (panel.title, figure["note"], panel.caption)
                caption = " ".join(each.rstrip(".") + "." for each in words if each)
                captions.append(f"{name}: {caption}")
                for kind in (*kinds, "csv"):
                    content = figure_file(figure, kind, style, panel.title, " ".join([caption, *self.warnings]))
                    yield Member.of(f"figures/{name}.{kind}", content)
        yield Member.of(f"{self.stem}-captions.txt", "\n\n".join(captions) + "\n")


def file_stem(experiment: Experiment, method: str) -> str:
    return f"{slugify(experiment.name)[:80] or 'experiment'}-{method}"


def write_members(members: Iterable[Member], folder: Path) -> None:
    for member in members:
        (location := folder / member.path).parent.mkdir(parents=True, exist_ok=True)
        location.write_bytes(b"".join(member.pieces))


def write_paper(paper: Paper, folder: Path, style: Style, kinds: Sequence[str]) -> None:
    write_members(chain(paper.figure_members(style, list(map(checked_kind, kinds))), paper.table_members()), folder)
