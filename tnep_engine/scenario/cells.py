"""CSV, TSV and workbook files into numbered rows of cells."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tnep_engine.errors import Finding, Place, refusal
from tnep_engine.scenario import limits
from tnep_engine.scenario.sheet_xml import Merge
from tnep_engine.scenario.text import decode
from tnep_engine.scenario.workbook import read_sheet

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_LINES = 50


@dataclass(frozen=True)
class Cells:
    name: str
    delimiter: str | None  # None in a workbook
    rows: list[tuple[int, list[Any]]]  # the line number, and the cells
    merges: Sequence[Merge] = ()
    hides_errors: bool = False

    def fill_merged_rows(self) -> None:
        """A merged cell holds for every row that it covers, except one with nothing of its own, which is spacing."""
        has_own = [any(value != "" for value in values) for _, values in self.rows]
        for merge in self.merges:
            for row in range(merge.top + 1, min(merge.bottom + 1, len(self.rows))):
                if has_own[row] and merge.left < len(values := self.rows[row][1]):
                    values[merge.left] = self.rows[merge.top][1][merge.left]

    def fill_merged_columns(self, below: int) -> None:
        """It holds for every column too. A merged title does not, so this waits until the header is known."""
        for merge in self.merges:
            for _, values in self.rows[max(merge.top, below + 1) : merge.bottom + 1]:
                for column in range(merge.left + 1, min(merge.right + 1, len(values))):
                    values[column] = values[merge.left]


def read_cells(
    data: bytes, name: str, sheet: str | None, table: str, known: Callable[[list[Any]], int], warnings: list[Finding]
) -> Cells:
    """`known` counts the column names in a row, and so tells which delimiter the file uses."""
    if data.startswith(_WORKBOOK_MARKS):
        found = read_sheet(data, name, sheet, table, known)
        cells = Cells(f"{name}#{found.title}", None, list(enumerate(found.grid, 1)), found.merges, found.hides_errors)
        cells.fill_merged_rows()
        return cells
    if sheet is not None:
        raise refusal(Place(name), f'this is not a workbook, so it has no sheet "{sheet}". Give the path alone.')
    text = decode(data, name, warnings)
    if text.count("\n") > limits.TABLE_ROWS:
        raise refusal(Place(name), f"there are more than the limit of {limits.TABLE_ROWS:,} rows. Reduce the table.")
    head = [line[:10_000] for line in text.split("\n", _HEAD_LINES)[:_HEAD_LINES]]
    splits = {mark: [next(csv.reader([line], delimiter=mark)) for line in head] for mark in ",;\t|"}
    counts = {mark: max(map(known, split)) for mark, split in splits.items()}
    if not any(counts.values()):  # so that the error can list the titles
        counts = {mark: len(split[0]) for mark, split in splits.items()}
    delimiter = max(counts, key=counts.__getitem__)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for values in reader:
            if reader.line_num > line and any(cell.count("\n") and cell.count(delimiter) > 1 for cell in values):
                _require_closed_quotes(text, line, reader.line_num, name)
            rows.append((line, list(values)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(Place(name, line), f"this row cannot be read: {error}. Check its quotes.") from None
    return Cells(name, delimiter, rows)


def _require_closed_quotes(text: str, first: int, last: int, name: str) -> None:
    if sum(line.count('"') for line in text.split("\n", last)[first - 1 : last]) % 2:
        raise refusal(Place(name, first), "a quote opens here and swallows the rows below. Close it, or remove it.")
