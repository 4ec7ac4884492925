"""Every demo run tells one story: in its conclusion, its tables, its figures and its files for a paper."""

import io
import re
import subprocess
from itertools import chain, combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from hfimaging.figures.account import WORKS
from hfimaging.outputs import print_tables
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.figure_data import figure_table
from hfimaging.outputs.printing.drawing import sheet_of, styled
from hfimaging.outputs.printing.style import Style
from tests.demo_results import RUNS, papers_of

EVERY_RUN = [f"{demo}-{method}" for demo, methods in RUNS.items() for method in methods]


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demos")
    return {paper.stem: paper for demo in RUNS for paper in papers_of(demo, folder)}


@pytest.fixture(params=EVERY_RUN)
def paper(request, papers):
    return papers[request.param]


def drawn(paper, name, **choice):
    return paper.page.panels_for(paper.result)[name].draw(paper.result, {**paper.choice, **choice})


def figures_of(paper):
    figures = {name: drawn(paper, name) for name in paper.page.panels_for(paper.result)}
    return {name: figure for name, figure in figures.items() if "data" in figure}


def test_a_quoted_number_is_the_same_in_the_conclusion_the_csv_and_the_printed_tables(paper):
    numbers, conclusion = paper.page.quoted(paper.result).values(), paper.page.conclusion(paper.result)
    saved = [pd.read_csv(io.StringIO(to_csv(table))) for table in paper.result.tables.values() if table.size]
    printed = " ".join(" ".join([*chain(*each.rows), each.note]) for each in paper.tables().values())
    assert numbers or paper.stem == "slate-transmission"  # No path of its crosses the fracture squarely.
    for number in numbers:
        assert number.number in conclusion, number.title
        assert number.number in printed, number.title
        values = np.concatenate([table[number.column] for table in saved if number.column in table])
        assert np.isclose(number.scale * values, number.value, rtol=1e-6, atol=0).any(), number.title


@pytest.mark.parametrize("name", ["gabbro-autopick", "marble-fronts", "slate-autopick"])
def test_the_curve_of_the_radius_ends_at_the_quoted_radius_and_error(papers, name):
    radius = papers[name].page.quoted(papers[name].result)["radius"]
    last = figure_table(drawn(papers[name], "size")).query("series == 'Fracture front'").iloc[-1]
    assert (last["Radius (mm)"], last["error"] / 2) == pytest.approx((radius.value, radius.error), rel=0.01)


def test_mcmc_quotes_the_same_radius_as_the_fronts(papers):
    sampled, fitted = (
        each.page.quoted(each.result)["radius"] for each in map(papers.get, ["marble-mcmc", "marble-fronts"])
    )
    assert (sampled.value, sampled.error) == pytest.approx((fitted.value, fitted.error), rel=0.1)


def test_the_centre_has_its_own_error_along_each_axis(papers):
    table = pd.read_csv(io.StringIO(print_tables.as_csv(papers["marble-fronts"].tables()["results"])))
    errors = table.filter(regex="Error of (Radius|[xyz]) ")
    assert errors.shape[1] == 4 and len(errors.T.drop_duplicates()) == 4


def test_the_end_of_the_lag_is_not_quoted_for_a_growth_that_toughness_rules(papers):
    for name, has_lag in (("gabbro-injection", False), ("marble-injection", True)):
        assert ("Lag ends" in str(papers[name].tables())) == has_lag


def test_rounded_tables_hold_numbers_without_text(paper):
    for name, table in paper.tables().items():
        for title, cells in pd.read_csv(io.StringIO(print_tables.as_csv(table)), dtype=str).items():
            assert not cells.str.fullmatch(r"[-−<]? ?[\d.,]+ (±.*|[a-zA-Zµ/%°]{1,7})").any(), (name, title)


def test_the_table_of_events_lists_every_located_event(papers):
    paper = papers["slate-locate"]
    assert len(paper.tables()["results"].rows) == (paper.result.tables["events"]["status"] == "located").sum()


def test_the_methods_are_prose_with_full_citations(paper):
    text, *works = paper.account().split("\n\n")
    assert "=" not in text and not re.search(r"\d\.\d{5}|\bnan\b|None", text)
    assert len(works) == len(set(re.findall(r"\((\d{4})\)", text))) and set(works) <= set(WORKS.values())


def test_the_methods_mention_widths_only_where_there_are_some(papers):
    for name in ("gabbro-transmission", "slate-transmission"):
        has_widths = papers[name].result.tables["transmission"]["width_m"].notna().any()
        assert ("width" in papers[name].account()) == has_widths


def test_no_latex_table_overruns_the_page(papers, tmp_path):
    tables = [
        print_tables.as_latex(each) + "\\clearpage" for paper in papers.values() for each in paper.tables().values()
    ]
    start = r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([start, *tables, r"\end{document}"]))
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", input="")
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


def test_tilts_arrows_grow_with_the_fracture(papers):
    paper = papers["tiltmeters-tilt"]

    def longest(step):
        arrows = next(each for each in drawn(paper, "plan", step=step)["data"] if each["name"].startswith("Measured"))
        ends = np.array([arrows["x"], arrows["y"]], float).reshape(2, -1, 3)
        return np.hypot(*(ends[..., 1] - ends[..., 0])).max()

    steps = np.unique(paper.result.tables["tilt"]["step"]).astype(str).tolist()
    assert longest(steps[-1]) > 2 * longest(steps[0])


def test_in_one_column_no_words_collide_and_every_line_has_a_key(paper):
    for name, figure in figures_of(paper).items():
        with styled(style := Style(89)):
            (canvas := FigureCanvasAgg(sheet := sheet_of(figure, style))).draw()
            legends = [*sheet.legends, *filter(None, (axes.get_legend() for axes in sheet.axes))]
            titles = [text for axes in sheet.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label)]
            words = [*(each for each in titles if each.get_text() and each.get_visible()), *legends]
            boxes = [each.get_window_extent(canvas.get_renderer()).padded(-1) for each in words]
        assert not [pair for pair in combinations(range(len(boxes)), 2) if boxes[pair[0]].overlaps(boxes[pair[1]])], (
            name
        )
        lines = [each for each in figure["data"] if "lines" in each.get("mode", "") and not each.get("fill")]
        looks = {
            (each["line"].get("color"), each["line"].get("dash")) for each in lines if each.get("hoverinfo") != "skip"
        }
        assert len(looks) < 2 or legends or any("colorbar" in each.get("marker", ()) for each in figure["data"]), name
