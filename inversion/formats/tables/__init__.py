"""The one reader for every table, whether it is text with any separator or a spreadsheet."""

from inversion.formats.tables.table import Column, Table, read_table

__all__ = ["Column", "Table", "read_table"]
