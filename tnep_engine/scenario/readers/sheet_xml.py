"""What a sheet's XML holds and the workbook library passes over: error cells, and in ODS merged ones too.

The library gives an error such as #REF!, and a formula that was never calculated, as an empty cell.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

NO_RESULT = "a formula with no saved result"
_MOST_REPEATS = 10_000  # ODS repeats a row or cell to the edge of the sheet


class Merge(NamedTuple):
    """Rows and columns from 0, the last ones included."""

    top: int
    left: int
    bottom: int
    right: int


class ErrorCell(NamedTuple):
    row: int
    column: int
    text: str


def column_number(letters: str) -> int:
    """1 for A."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def xlsx_errors(packed: zipfile.ZipFile, title: str) -> Iterator[ErrorCell]:
    """A row or cell need not state its place. It then follows the one before."""
    row = -1
    with packed.open(_sheet_part(packed, title)) as stream:
        for _, element in ElementTree.iterparse(stream):
            if _local(element.tag) != "row":
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                if _local(cell.tag) != "c":
                    continue
                column += 1
                if place := re.fullmatch(r"\$?([A-Za-z]+)\$?(\d+)", cell.get("r", "")):
                    row, column = int(place[2]) - 1, column_number(place[1]) - 1
                parts = {_local(part.tag): part.text for part in cell}
                if cell.get("t") == "e":
                    yield ErrorCell(row, column, parts.get("v") or "#N/A")
                elif "f" in parts and not parts.get("v") and cell.get("t") not in ("str", "inlineStr"):
                    yield ErrorCell(row, column, NO_RESULT)
            element.clear()


def ods_errors_and_merges(packed: zipfile.ZipFile, title: str) -> tuple[list[ErrorCell], list[Merge]]:
    tables = ElementTree.fromstring(packed.read("content.xml")).iterfind(".//{*}table")
    table = next(table for table in tables if _attributes(table).get("name") == title)
    errors, merges, row = [], [], 0
    for line in table.iterfind(".//{*}table-row"):
        rows, column = int(_attributes(line).get("number-rows-repeated", 1)), 0
        for cell in line:
            stated = _attributes(cell)
            columns = int(stated.get("number-columns-repeated", 1))
            height, width = (int(stated.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
            if height > 1 or width > 1:
                merges.append(Merge(row, column, row + height - 1, column + width - 1))
            if text := _ods_error(cell):
                downs, acrosses = range(min(rows, _MOST_REPEATS)), range(min(columns, 200))
                errors += [ErrorCell(row + down, column + across, text) for down in downs for across in acrosses]
            column += columns
        row += rows
    return errors, merges


def _ods_error(cell: ElementTree.Element) -> str | None:
    kinds = [value for key, value in cell.attrib.items() if _local(key) == "value-type"]
    shown = "".join(cell.itertext()).strip()
    if "error" in kinds or ("formula" in _attributes(cell) and shown.startswith(("#", "Err:"))):
        return shown or "#N/A"
    return NO_RESULT if "formula" in _attributes(cell) and not kinds and not len(cell) else None


def _sheet_part(packed: zipfile.ZipFile, title: str) -> str:
    parts = {name.lower().replace("\\", "/"): name for name in packed.namelist()}

    def links(owner: str) -> list[ElementTree.Element]:
        folder, name = posixpath.split(owner)
        return list(ElementTree.fromstring(packed.read(parts[posixpath.join(folder, "_rels", f"{name}.rels")])))

    def target(owner: str, link: ElementTree.Element) -> str:
        path = posixpath.normpath(posixpath.join("/", posixpath.dirname(owner), link.attrib["Target"]))
        return path.lstrip("/").lower()

    book = next(target("", link) for link in links("") if link.attrib["Type"].endswith("/officeDocument"))
    sheets = ElementTree.fromstring(packed.read(parts[book])).iterfind(".//{*}sheet")
    sheet = next(_attributes(sheet) for sheet in sheets if sheet.get("name") == title)
    path = next(target(book, link) for link in links(book) if link.get("Id") == sheet["id"])
    return parts.get(path) or parts[path.replace("xl/xl/", "xl/")]


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}
