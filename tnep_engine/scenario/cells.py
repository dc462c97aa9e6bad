"""CSV, TSV and workbook files into numbered rows of cells."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tnep_engine.errors import Finding, Place, refusal
from tnep_engine.scenario import limits
from tnep_engine.scenario.text import decode
from tnep_engine.scenario.workbook import read_sheet

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_LINES = 50


@dataclass(frozen=True)
class Cells:
    name: str
    delimiter: str | None  # None in a workbook
    rows: list[tuple[int, list[Any]]]  # the line number, and the cells


def read_cells(
    data: bytes, name: str, sheet: str | None, table: str, known: Callable[[list[Any]], int], warnings: list[Finding]
) -> Cells:
    """`known` counts the column names in a row, and so tells which delimiter the file uses."""
    if data.startswith(_WORKBOOK_MARKS):
        title, grid = read_sheet(data, name, sheet, table, known)
        return Cells(f"{name}#{title}", None, list(enumerate(grid, 1)))
    if sheet is not None:
        raise refusal(Place(name), f'this is not a workbook, so it has no sheet "{sheet}". Give the path alone.')
    text = decode(data, name, warnings)
    if text.count("\n") > limits.TABLE_ROWS:
        raise refusal(Place(name), f"there are more than the limit of {limits.TABLE_ROWS:,} rows. Reduce the table.")
    head = [line[:10_000] for line in text.split("\n", _HEAD_LINES)[:_HEAD_LINES]]
    delimiter = max(",;\t|", key=lambda mark: max(known(next(csv.reader([line], delimiter=mark))) for line in head))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count("\n") and cell.count(delimiter) > 1 for cell in cells):
                _require_closed_quotes(text, line, reader.line_num, name)
            rows.append((line, list(cells)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(Place(name, line), f"this row cannot be read: {error}. Check its quotes.") from None
    return Cells(name, delimiter, rows)


def _require_closed_quotes(text: str, first: int, last: int, name: str) -> None:
    if sum(line.count('"') for line in text.split("\n", last)[first - 1 : last]) % 2:
        raise refusal(Place(name, first), "a quote opens here and swallows the rows below. Close it, or remove it.")
