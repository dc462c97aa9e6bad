"""One sheet of a workbook as a grid of cells."""

import io
import re
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree import ElementTree

from tnep_engine.errors import Place, did_you_mean, refusal, some
from tnep_engine.scenario import limits
from tnep_engine.scenario.readers.sheet_xml import Merge, column_number, ods_errors_and_merges, xlsx_errors
from tnep_engine.scenario.text import squeezed


class Sheet(NamedTuple):
    title: str
    grid: list[list[Any]]
    merges: list[Merge]
    hides_errors: bool  # in the binary formats, an error cell cannot be told from an empty one


def read_sheet(data: bytes, name: str, sheet: str | None, table: str, known: Callable[[list[Any]], int]) -> Sheet:
    """By default the sheet is the one named like the table, or the only one with a header."""
    from python_calamine import CalamineError, CalamineWorkbook

    def rows_of(title: str, most: int) -> list[list[Any]]:
        return [list(row) for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=most)]

    try:
        if data.startswith(b"PK"):
            _require_bounded(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        fitting = (
            [sheet] if sheet in titles else [title for title in titles if squeezed(title) == squeezed(sheet or table)]
        )
        if not fitting and sheet is None:
            fitting = [t for t in titles if len(titles) == 1 or any(known(row) > 1 for row in rows_of(t, 50))]
        if len(fitting) != 1:
            wanted = f'there is no sheet "{sheet or table}".{did_you_mean(sheet or table, titles)}'
            raise refusal(
                Place(name), f"{wanted} It has {some(titles, 10)}. Name one as {{file: {name}, sheet: NAME}}."
            )
        found = book.get_sheet_by_name(fitting[0])
        grid = [list(row) for row in found.to_python(skip_empty_area=False)]
        return _with_errors(
            data, fitting[0], grid, [Merge(*start, *end) for start, end in found.merged_cell_ranges or ()]
        )
    except (
        CalamineError,
        zipfile.BadZipFile,
        ElementTree.ParseError,
        OSError,
        LookupError,
        StopIteration,
        ValueError,
        EOFError,
    ) as error:
        advice = "Save it again as .xlsx, without a password."
        raise refusal(Place(name), f"this workbook cannot be read: {error}. {advice}") from None


def _with_errors(data: bytes, title: str, grid: list[list[Any]], merges: list[Merge]) -> Sheet:
    if not data.startswith(b"PK"):
        return Sheet(title, grid, merges, hides_errors=True)
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if any(part.lower().endswith("workbook.bin") for part in packed.namelist()):
            return Sheet(title, grid, merges, hides_errors=True)
        if "content.xml" in packed.namelist():
            errors, merges = ods_errors_and_merges(packed, title)
        else:
            errors = list(xlsx_errors(packed, title))
    for row, column, text in errors:
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    width = max(map(len, grid), default=0)
    return Sheet(title, [values + [""] * (width - len(values)) for values in grid], merges, hides_errors=False)


def _require_bounded(data: bytes, name: str) -> None:
    """A small zip can unpack to gigabytes, and one far-off cell makes a sheet of billions."""
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if sum(part.file_size for part in packed.infolist()) > limits.UNPACKED_BYTES:
            raise refusal(Place(name), "this workbook unpacks to more than the limit of 1 GB. Save the table as CSV.")
        for part in packed.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                with packed.open(part) as sheet:
                    extent = re.search(rb"[<:]dimension\s+ref\s*=\s*.[A-Z0-9]+:([A-Z]+)(\d+)", sheet.read(4096))
                if extent and column_number(extent[1].decode()) * int(extent[2]) > limits.SHEET_CELLS:
                    corner = (extent[1] + extent[2]).decode()
                    message = f"a sheet reaches cell {corner}, past the limit of {limits.SHEET_CELLS:,} cells."
                    raise refusal(Place(name), f"{message} Delete the unused rows and columns.")
