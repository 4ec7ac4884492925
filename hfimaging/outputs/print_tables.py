"""A page's tables, in lab units and rounded to their errors, as CSV, Excel and LaTeX."""

import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
MOST_ON_A_PAGE = 45


@dataclass(frozen=True)
class PrintTable:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def split(self) -> tuple[list[str], list[list[str]]]:
        """With a column of its own for each error, and numbers as programs read them."""
        titles, columns = [], []
        for title, cells in zip(self.columns, zip(*self.rows, strict=True), strict=False):
            pairs = [re.fullmatch(f"({_NUMBER}) ± ({_NUMBER})", cell) for cell in cells]
            titles.append(title)
            columns.append([_bare(pair[1] if pair else cell) for pair, cell in zip(pairs, cells, strict=True)])
            if any(pairs):
                titles.append(f"Error of {title}")
                columns.append([_bare(pair[2]) if pair else "" for pair in pairs])
        return titles, list(map(list, zip(*columns, strict=True)))


def _bare(cell: str) -> str:
    if cell == "–":
        return ""
    return cell.replace(",", "").replace("−", "-").lstrip("+") if re.fullmatch(_NUMBER, cell) else cell


def as_csv(table: PrintTable) -> str:
    titles, rows = table.split()
    # A negative number is no formula, and keeps its digits.
    text = to_csv(pd.DataFrame(rows, columns=titles, dtype=object))
    return re.sub(r"(^|,)'(-\d+(?:\.\d+)?)(?=,|$)", r"\1\2", text, flags=re.MULTILINE)


def as_workbook(tables: Mapping[str, PrintTable], remarks: Sequence[str]) -> bytes:
    """A sheet for each. Text is written as text, so none of it can run as a formula."""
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
    """No character of it can begin a command."""

    def script(found: re.Match[str]) -> str:
        letters = unicodedata.normalize("NFKC", found[0]).replace("−", "-")
        return f"${'^' if found[1] else '_'}{{\\mathrm{{{letters}}}}}$"

    escaped = "".join(_LATEX.get(mark, mark if mark.isprintable() else " ") for mark in text)
    return re.sub("([⁻⁰¹²³⁴-⁹]+)|[₀-₉ₘₖ]+", script, escaped)


def as_latex(table: PrintTable, remarks: Sequence[str] = ()) -> str:
    is_long = len(table.rows) > MOST_ON_A_PAGE
    kind, align = "longtable" if is_long else "tabular", "l" + "r" * (len(table.columns) - 1)
    caption = rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}"
    # A unit goes under its name, which keeps a wide table on the page.
    heads = [r"\shortstack[r]{" + re.sub(r" (?=\()", r"\\\\", latex_text(each)) + "}" for each in table.columns]
    body = [
        rf"\begin{{{kind}}}{{{align}}}",
        *([caption + r" \\"] if is_long else []),
        r"\toprule",
        " & ".join(heads) + r" \\",
        r"\midrule" + r" \endhead" * is_long,
        *(" & ".join(map(latex_text, row)) + r" \\" for row in table.rows),
        r"\bottomrule",
        rf"\end{{{kind}}}",
    ]
    comments = [f"% {' '.join(each.split())}" for each in (f"Needs booktabs{' and longtable' * is_long}.", *remarks)]
    framed = body if is_long else [r"\begin{table*}", r"\centering\footnotesize", caption, *body, r"\end{table*}"]
    return "\n".join([*comments, *framed, ""])
