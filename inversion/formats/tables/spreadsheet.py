"""Reading Excel workbooks as rows of text."""

import re
import zipfile
from datetime import timedelta
from typing import Any

from inversion.formats import limits
from inversion.formats.reading import Source

SUFFIXES = (".xlsx", ".xlsm", ".xls")
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BROKEN = "It is not a workbook that can be read. Save it again as .xlsx or CSV, without a password."


def is_spreadsheet(source: Source) -> bool:
    """Return whether a file is a workbook, judged by its content, because loggers write text into files named .xls."""
    with source.damaged("It cannot be opened. Check its permissions."):
        return source.file.head(4) in (_ZIP, _OLE)


def read_sheets(source: Source) -> dict[str, list[tuple[int, list[str]]]]:
    """Return each sheet's rows with their numbers, by the sheet's name."""
    from python_calamine import CalamineError, CalamineWorkbook

    source.check_size(limits.TABLE_BYTES)
    with source.damaged(_BROKEN), source.file.location.open("rb") as stream:
        if source.file.head(4) == _ZIP:
            _check_extent(source)
        try:
            book = CalamineWorkbook.from_filelike(stream)
            sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
        except CalamineError:
            source.fail(_BROKEN)
    return {
        name: [(number, [_text(cell) for cell in row]) for number, row in enumerate(rows, 1)]
        for name, rows in sheets.items()
    }


def _check_extent(source: Source) -> None:
    """Refuse a huge sheet. A sheet is loaded as a full rectangle, so one far cell could take all the memory."""
    too_large = f"It spans over {limits.SPREADSHEET_CELLS:,} cells. Clear stray cells, or save the sheet as CSV."
    with zipfile.ZipFile(source.file.location) as book:
        if "xl/workbook.xml" not in book.namelist():
            source.fail(_BROKEN)
        if sum(member.file_size for member in book.infolist()) > limits.TABLE_BYTES:
            source.fail(too_large)
        cells = 0
        for name in book.namelist():
            rows = columns = 0
            for found in re.finditer(rb"""\br=["']([A-Za-z]{1,3})(\d+)["'][^>]*(?<!/)>""", book.read(name)):
                column = sum((letter - 64) * 26**place for place, letter in enumerate(found[1].upper()[::-1]))
                rows, columns = max(rows, int(found[2])), max(columns, column)
            cells += rows * columns
        if cells > limits.SPREADSHEET_CELLS:
            source.fail(too_large)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # The exponent marks it as a true number: 1.234e0 cannot be mistaken for thousands.
        return str(int(cell)) if cell.is_integer() else repr(cell) + ("" if "e" in repr(cell) else "e0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
