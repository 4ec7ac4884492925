"""Analyse a folder of tests without a portal, and write a campaign's files."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hfimaging.figures.campaign import criteria
from hfimaging.figures.campaign.page import PANELS
from hfimaging.figures.campaign.plots import View
from hfimaging.figures.campaign.table import Campaign, Test, headline_of
from hfimaging.outputs import print_tables
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.paper import figure_file, print_table
from hfimaging.outputs.printing.style import Style
from hfimaging.outputs.report import render_figures
from hfimaging.outputs.zipstream import Member
from inversion.common import cautions
from inversion.common.problems import InputError, InputWarning, Problem
from inversion.experiment import Experiment
from inversion.formats.campaign import tests_in
from inversion.formats.files import File, list_files
from inversion.formats.reading import Reading
from inversion.formats.zips import expand_zips
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS, method_named, routine_methods, with_results
from inversion.notebook import read_experiment

TABLE_FILES = ("campaign.csv", "criteria.csv", "table.csv", "table.xlsx", "table.tex")


def analyse_campaign(
    folder: Path, methods: Collection[str] = (), told: Callable[[Test], None] = lambda test: None
) -> Campaign:
    """Return the campaign in a folder's subfolders, with the results of these methods, or else of all that can run.

    A test that cannot be read or analysed keeps its row, with the reason. `told` is called with each finished row.
    """
    names, reading = [method_named(name).name for name in methods], Reading()
    files = expand_zips(list_files(folder), reading, ())
    if reading.errors:
        raise InputError(*reading.errors)
    if not (found := tests_in(files)):
        cure = "Give a folder with a subfolder for each test, and an experiment.toml or a pressure.csv in each."
        raise InputError(Problem(f"It does not hold several tests. {cure}", str(folder)))
    tests = []
    for name, own in found.items():
        tests.append(_analysed(name, own, names))
        told(tests[-1])
    return Campaign(folder.resolve().stem, tests)


def _analysed(name: str, files: list[File], methods: Sequence[str]) -> Test:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            experiment = read_experiment(files, name)
        except InputError as error:
            return Test(name, problem=" ".join(map(str, error.problems)))
    for each in caught:
        warnings.warn(f"{name}: {each.message}", each.category, stacklevel=2)
    test = Test(experiment.name)
    test.add_properties(experiment.properties())
    for method in sorted(methods, key=list(METHODS).index) or routine_methods(experiment):
        try:
            experiment = _with_result(experiment, method, test, is_asked=bool(methods))
        except InputError as error:
            test.problem = f"{test.problem} {method}: {error}".strip()
    return test


def _with_result(experiment: Experiment, name: str, test: Test, *, is_asked: bool) -> Experiment:
    """Add a method's numbers to the row, and return the experiment with its result for later methods."""
    method = METHODS[name]
    settings = method.configure(experiment, {})
    with suppress(*([] if is_asked else [InputError])):
        method.plan(experiment, settings)
        is_asked = True
    if not is_asked:
        return experiment
    experiment = with_results(experiment, method, settings)
    result = Result(experiment, settings, method.run(experiment, settings))
    test.add_result(headline_of(name, result, method.cautions_about(result)))
    shared = {table: result.tables[table] for table in (*method.produces.shares, cautions.TABLE)}
    return replace(experiment, results={**experiment.results, method.topic: shared})


def table_file(view: View, name: str) -> bytes:
    """Return one of TABLE_FILES. The first two have every column in SI, and the others the chosen ones for print."""
    if name in TABLE_FILES[:2]:
        return to_csv(
            view.campaign.frame() if name == "campaign.csv" else criteria.criteria_frame(view.campaign)
        ).encode()
    drawn = {key: PANELS[key].draw(view) for key in ("table", "criteria")}
    tables = {
        key: print_table(PANELS[key].title, each, PANELS[key].caption) for key, each in drawn.items() if "table" in each
    }
    remarks = [criteria.conclusion(view.campaign)]
    if name == "table.xlsx":
        return print_tables.as_workbook(tables, remarks)
    return (
        print_tables.as_csv(tables["table"]) if name == "table.csv" else print_tables.as_latex(tables["table"], remarks)
    ).encode()


def campaign_members(view: View, kinds: Sequence[str], style: Style) -> Iterator[Member]:
    """Yield the tables in SI and the report. With `kinds` of figure file, also yield everything for print."""
    for name in TABLE_FILES if kinds else TABLE_FILES[:2]:
        yield Member.of(name if name in TABLE_FILES[:2] else f"tables/{name}", table_file(view, name))
    figures = {name: panel.draw(view) for name, panel in PANELS.items()}
    told = {"campaign": view.campaign, "conclusion": criteria.conclusion(view.campaign)}
    yield Member.of("report.html", render_figures(told | {"panels": PANELS, "figures": figures}))
    for name, panel in PANELS.items():
        if kinds and "data" in (drawn := panel.draw(view)):
            for kind in kinds:
                yield Member.of(f"figures/{name}.{kind}", figure_file(drawn, kind, style, panel.title, panel.caption))
