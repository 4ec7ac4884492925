"""Write a page's tables as CSV, Excel and LaTeX, in lab units and rounded to suit their errors."""

import io
import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pandas as pd

from hfimaging.outputs.csv_text import to_csv

_NUMBER = r"[-−+]?\d[\d,]*(?:\.\d+)?"
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}",
    "±": r"$\pm$", "−": "$-$", "×": r"$\times$", "°": r"$^\circ$", "–": "--",
    "µ": r"$\mu$", "χ": r"$\chi$", "ε": r"$\varepsilon$", "δ": r"$\delta$", "γ": r"$\gamma$", "σ": r"$\sigma$",
    "ν": r"$\nu$", "Ω": r"$\Omega$", "√": r"$\surd$", "·": r"$\cdot$", "∞": r"$\infty$", "’": "'", "\n": " ",
    "≥": r"$\geq$", "≤": r"$\leq$", "∥": r"$\parallel$", "⊥": r"$\perp$",
}  # fmt: skip
MOST_ON_A_PAGE, HEADING_LETTERS = 45, 12
LINE_PT, LARGEST_PT, LETTER_WIDTH = 345, 8, 0.6
"""The text width of LaTeX's article class, the size of its footnotes, and a letter's width over its size."""


@dataclass(frozen=True)
class PrintTable:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def split(self) -> tuple[list[str], list[list[str]]]:
        """Return the titles and the rows for programs.

        Each number gets its own column, and units move to the titles.
        """
        columns: dict[str, list[str]] = {}
        for title, cells in zip(self.columns, zip(*self.rows, strict=True), strict=False):
            columns |= _numeric_columns(title, [_in_plain_digits(cell) for cell in cells])
        return list(columns), list(map(list, zip(*columns.values(), strict=True)))


def _in_plain_digits(cell: str) -> str:
    if power := re.fullmatch(f"({_NUMBER}) × 10([⁻⁰¹²³⁴-⁹]+)", cell):
        exponent = unicodedata.normalize("NFKC", power[2]).replace("−", "-")
        return f"{Decimal(_bare(power[1])).scaleb(int(exponent)):f}"
    return {"< 0.1 %": "0.0 %", "any": "–"}.get(cell, cell)


def _numeric_columns(title: str, cells: list[str]) -> dict[str, list[str]]:
    if all(cell.endswith(" %") for cell in cells):
        title, cells = f"{title} (%)", [cell.removesuffix(" %") for cell in cells]
    for between, titles in (("±", (title, f"Error of {title}")), ("to", (f"{title}, from", f"{title}, to"))):
        pairs = [re.fullmatch(f"({_NUMBER}) {between} ({_NUMBER})", cell) for cell in cells]
        if any(pairs):
            firsts = [_bare(pair[1] if pair else cell) for pair, cell in zip(pairs, cells, strict=True)]
            return {titles[0]: firsts, titles[1]: [_bare(pair[2]) if pair else "" for pair in pairs]}
    return {title: list(map(_bare, cells))}


def _bare(cell: str) -> str:
    if cell == "–":
        return ""
    return cell.replace(",", "").replace("−", "-").lstrip("+") if re.fullmatch(_NUMBER, cell) else cell


def as_csv(table: PrintTable) -> str:
    titles, rows = table.split()
    # A negative number is not a formula, so its apostrophe is removed.
    text = to_csv(pd.DataFrame(rows, columns=titles, dtype=object))
    return re.sub(r"(^|,)'(-\d+(?:\.\d+)?)(?=,|$)", r"\1\2", text, flags=re.MULTILINE)


def as_workbook(tables: Mapping[str, PrintTable], remarks: Sequence[str]) -> bytes:
    """Return an Excel file with a sheet for each table. Text is stored as text, so it never runs as a formula."""
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        bold, formats = book.add_format({"bold": True}), dict[int, Any]()
        for name, table in tables.items():
            sheet, (titles, rows) = book.add_worksheet(name[:31]), table.split()
            for column, title in enumerate(titles):
                sheet.write_string(0, column, title, bold)
                sheet.set_column(column, column, 2 + min(max(len(each[column]) for each in (titles, *rows)), 60))
            for row, cells in enumerate(rows, 1):
                for column, cell in enumerate(cells):
                    if not re.fullmatch(_NUMBER, cell):
                        sheet.write_string(row, column, cell)
                        continue
                    if (decimals := len(cell.partition(".")[2])) not in formats:
                        formats[decimals] = book.add_format({"num_format": f"{0:.{decimals}f}"})
                    sheet.write_number(row, column, float(cell), formats[decimals])
            sheet.freeze_panes(1, 0)
        about = book.add_worksheet("about")
        for row, text in enumerate(
            [*remarks, *(f"{name}: {each.title}. {each.note}" for name, each in tables.items())]
        ):
            about.write_string(row, 0, text)
    return file.getvalue()


def latex_text(text: str) -> str:
    """Escape text for LaTeX, so that no character can begin a command."""

    def script(found: re.Match[str]) -> str:
        letters = unicodedata.normalize("NFKC", found[0]).replace("−", "-")
        return f"${'^' if found[1] else '_'}{{\\mathrm{{{letters}}}}}$"

    escaped = "".join(_LATEX.get(mark, mark if mark.isprintable() else " ") for mark in text)
    return re.sub("([⁻⁰¹²³⁴-⁹]+)|[₀-₉ₘₖ]+", script, escaped)


def _heading(title: str) -> str:
    """Return a column's title in short lines, with its unit under its name. This keeps a wide table on the page."""
    lines = [
        line
        for part in re.split(r" (?=\()", title)
        for line in textwrap.wrap(part, HEADING_LETTERS, break_long_words=False)
    ]
    return r"\shortstack[r]{" + r"\\".join(map(latex_text, lines)) + "}"


def as_latex(table: PrintTable, remarks: Sequence[str] = ()) -> str:
    """Return a table that is no wider than the text. One that is too long for a page runs over several."""
    caption = rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}"
    head = [r"\toprule", " & ".join(map(_heading, table.columns)) + r" \\", r"\midrule"]
    rows = [" & ".join(map(latex_text, row)) + r" \\" for row in table.rows]
    align, spacing = "l" + "r" * (len(table.columns) - 1), r"\setlength{\tabcolsep}{3pt}"
    if len(rows) > MOST_ON_A_PAGE:
        # A table that runs over pages cannot be scaled, so its font size is chosen to suit its width.
        letters = sum(max(map(len, cells)) + 2 for cells in zip(*table.rows, strict=True))
        size, needs = min(LINE_PT / (LETTER_WIDTH * letters), LARGEST_PT), "longtable"
        body = [
            rf"\begingroup\fontsize{{{size:.1f}}}{{{1.2 * size:.1f}}}\selectfont{spacing}",
            rf"\begin{{longtable}}{{{align}}}", caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead",
            *rows, r"\bottomrule", r"\end{longtable}", r"\endgroup",
        ]  # fmt: skip
    else:
        needs = "graphicx"
        body = [
            r"\begin{table*}", rf"\centering\footnotesize{spacing}", caption,
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%", rf"\begin{{tabular}}{{{align}}}",
            *head, *rows, r"\bottomrule", r"\end{tabular}}", r"\end{table*}",
        ]  # fmt: skip
    comments = [f"% {' '.join(each.split())}" for each in (f"Needs booktabs and {needs}.", *remarks)]
    return "\n".join([*comments, *body, ""])
