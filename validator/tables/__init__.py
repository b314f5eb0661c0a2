"""Reads a table as a bank saved it: every interpretation is noted, and an ambiguity is an error."""

from validator.tables.columns import Parsed
from validator.tables.date_spellings import DATE_UNITS, DAY_ZERO
from validator.tables.options import ReadOptions
from validator.tables.reading import TABLE_SUFFIXES, read_table
from validator.tables.table import Table
from validator.tables.workbook import sheet_names

__all__ = [
    "DATE_UNITS",
    "DAY_ZERO",
    "TABLE_SUFFIXES",
    "Parsed",
    "ReadOptions",
    "Table",
    "read_table",
    "sheet_names",
]
