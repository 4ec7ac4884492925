"""The downloads of a run for a paper or a talk. Pages, shared links and the API all use them."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from django.http import Http404, HttpResponseBase

from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs import print_tables
from hfimaging.outputs.movie import has_movie
from hfimaging.outputs.paper import Paper
from hfimaging.outputs.paraview import has_scene
from hfimaging.outputs.printing.style import Style, checked_kind
from hfimaging.outputs.zipstream import zipped
from hfimaging.runs.models import Run
from hfimaging.runs.reproduce import file_name
from hfimaging.runs.standing import Standing
from hfimaging.services.downloads import attachment, finished, streamed

NAMES = ("figures.zip", "table.csv", "table.tex", "tables.xlsx", "methods.txt", "growth.mp4", "paraview.zip")


def paper_of(run: Run, asked: Mapping[str, Any]) -> Paper:
    result, doubts = finished(run), Standing(run.experiment).doubts(run)
    choice = PAGES[run.method].choose(result, asked)
    return Paper(run.method, result, choice, file_name(run, "").rstrip("-"), doubts, run.software)


def print_file(run: Run, name: str, asked: Mapping[str, Any]) -> HttpResponseBase:
    """Return one of the files in NAMES. `asked` holds the page's controls, and `kind`, `width_mm` and `font_pt`."""
    paper, saved = paper_of(run, asked), file_name(run, name)
    match name:
        case "figures.zip":
            figures = paper.figure_members(Style.asked(asked), [checked_kind(asked.get("kind") or "pdf")])
            return streamed(zipped(chain(figures, paper.table_members())), saved)
        case "tables.xlsx":
            return attachment(print_tables.as_workbook(paper.tables(), paper.remarks), saved)
        case "table.csv" | "table.tex" if main := next(iter(paper.tables().values()), None):
            is_csv = name.endswith(".csv")
            return attachment(
                print_tables.as_csv(main) if is_csv else print_tables.as_latex(main, paper.remarks), saved
            )
        case "methods.txt":
            return attachment(paper.methods_text(), saved)
        case "growth.mp4" if has_movie(paper.page, paper.result):
            return attachment(paper.movie(), saved)
        case "paraview.zip" if has_scene(paper.result):
            return streamed(zipped(paper.scene_members()), saved)
    raise Http404(f"The run has no such file. There may be: {', '.join(NAMES)}.")
