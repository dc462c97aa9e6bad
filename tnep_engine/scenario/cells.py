"""CSV, TSV and workbook files into numbered rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tnep_engine.errors import Finding, Place, did_you_mean, refusal, some
from tnep_engine.scenario import limits
from tnep_engine.scenario.text import decode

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
        return _workbook(data, name, sheet, table)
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


def _workbook(data: bytes, name: str, sheet: str | None, table: str) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _require_bounded(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        chosen = _choose_sheet(book.sheet_names, sheet, table, name)
        grid = book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, EOFError) as error:
        advice = "Save it again as .xlsx, without a password."
        raise refusal(Place(name), f"this workbook cannot be read: {error}. {advice}") from None
    return Cells(f"{name}#{chosen}", None, [(line, list(cells)) for line, cells in enumerate(grid, 1)])


def _require_bounded(data: bytes, name: str) -> None:
    """A small zip can unpack to gigabytes, and one far-off cell makes a sheet of billions."""
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if sum(part.file_size for part in packed.infolist()) > limits.UNPACKED_BYTES:
            raise refusal(Place(name), "this workbook unpacks to more than the limit of 1 GB. Save the table as CSV.")
        for part in packed.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                with packed.open(part) as sheet:
                    extent = re.search(rb'<dimension ref="[A-Z0-9]+:([A-Z]+)(\d+)"', sheet.read(4096))
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(extent[1]))) if extent else 0
                if extent and columns * int(extent[2]) > limits.SHEET_CELLS:
                    corner = (extent[1] + extent[2]).decode()
                    message = f"a sheet reaches cell {corner}, past the limit of {limits.SHEET_CELLS:,} cells."
                    raise refusal(Place(name), f"{message} Delete the unused rows and columns.")


def _choose_sheet(sheets: list[str], wanted: str | None, table: str, name: str) -> str:
    def simple(title: str) -> str:
        return re.sub(r"[\W_]+", "", title.lower())

    if wanted in sheets or (wanted is None and len(sheets) == 1):
        return wanted or sheets[0]
    for title in sheets:
        if simple(title) == simple(wanted or table):
            return title
    raise refusal(
        Place(name),
        f'there is no sheet "{wanted or table}".{did_you_mean(wanted or table, sheets)} '
        f"It has {some(sheets, 10)}. Name one as {{file: {name}, sheet: NAME}}.",
    )
