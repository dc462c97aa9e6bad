"""One sheet of a workbook as a grid of cells."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from tnep_engine.errors import Place, did_you_mean, refusal, some
from tnep_engine.scenario import limits

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>/]*)>(.*?)</c>', re.DOTALL)


def read_sheet(
    data: bytes, name: str, sheet: str | None, table: str, known: Callable[[list[Any]], int]
) -> tuple[str, list[list[Any]]]:
    """The sheet's title and rows. By default it is the one named like the table, or the only one with a header."""
    from python_calamine import CalamineError, CalamineWorkbook

    def rows_of(title: str, most: int | None = None) -> list[list[Any]]:
        return [list(row) for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=most)]

    try:
        if data.startswith(b"PK"):
            _require_bounded(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        fitting = (
            [sheet] if sheet in titles else [title for title in titles if _simple(title) == _simple(sheet or table)]
        )
        if not fitting and sheet is None:
            fitting = [t for t in titles if len(titles) == 1 or any(known(row) > 1 for row in rows_of(t, 50))]
        if len(fitting) != 1:
            wanted = f'there is no sheet "{sheet or table}".{did_you_mean(sheet or table, titles)}'
            raise refusal(
                Place(name), f"{wanted} It has {some(titles, 10)}. Name one as {{file: {name}, sheet: NAME}}."
            )
        grid = rows_of(fitting[0])
        for row, column, text in _cells_without_value(data, titles.index(fitting[0])):
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
    except (
        CalamineError,
        zipfile.BadZipFile,
        ElementTree.ParseError,
        OSError,
        LookupError,
        ValueError,
        EOFError,
    ) as error:
        advice = "Save it again as .xlsx, without a password."
        raise refusal(Place(name), f"this workbook cannot be read: {error}. {advice}") from None
    return fitting[0], grid


def _simple(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.lower())


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _cells_without_value(data: bytes, sheet: int) -> Iterator[tuple[int, int, str]]:
    """Errors such as #REF!, and formulas never calculated. The library would let both pass as empty."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if "xl/workbook.xml" not in packed.namelist():
            return
        entry = ElementTree.fromstring(packed.read("xl/workbook.xml")).findall(".//{*}sheet")[sheet]
        link = next(value for key, value in entry.attrib.items() if key.endswith("}id"))
        targets = {
            each.get("Id"): each.get("Target", "")
            for each in ElementTree.fromstring(packed.read("xl/_rels/workbook.xml.rels"))
        }
        content = packed.read("xl/" + targets[link].lstrip("/").removeprefix("xl/"))
    for letters, number, attributes, inside in (
        _CELL.findall(content) if b't="e"' in content or b"<f" in content else ()
    ):
        value = re.search(rb"<v>([^<]+)</v>", inside)
        if b't="e"' in attributes or (b"<f" in inside and not value and b't="str"' not in attributes):
            yield (
                int(number) - 1,
                _column_number(letters) - 1,
                value[1].decode() if value else "a formula with no saved result",
            )


def _require_bounded(data: bytes, name: str) -> None:
    """A small zip can unpack to gigabytes, and one far-off cell makes a sheet of billions."""
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if sum(part.file_size for part in packed.infolist()) > limits.UNPACKED_BYTES:
            raise refusal(Place(name), "this workbook unpacks to more than the limit of 1 GB. Save the table as CSV.")
        for part in packed.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                with packed.open(part) as sheet:
                    extent = re.search(rb'<dimension ref="[A-Z0-9]+:([A-Z]+)(\d+)"', sheet.read(4096))
                if extent and _column_number(extent[1]) * int(extent[2]) > limits.SHEET_CELLS:
                    corner = (extent[1] + extent[2]).decode()
                    message = f"a sheet reaches cell {corner}, past the limit of {limits.SHEET_CELLS:,} cells."
                    raise refusal(Place(name), f"{message} Delete the unused rows and columns.")
