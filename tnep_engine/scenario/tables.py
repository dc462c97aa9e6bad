"""Rows of cells into rows of named values: finds the header, and reads cells as people save them."""

import datetime
import re
from typing import Any

from tnep_engine.errors import Finding, Place, did_you_mean, refusal, some
from tnep_engine.scenario.cells import Cells, read_cells
from tnep_engine.scenario.located import Seq
from tnep_engine.scenario.numbers import AmbiguousNumberError, decimal_mark, is_ambiguous, plain_number
from tnep_engine.scenario.rows import Bus, columns_of
from tnep_engine.scenario.values import Frozen

# A spelling is listed only where it cannot mean another quantity or unit.
_SPELLINGS = {
    "from": "frombus fbus busfrom fromnode fromid bus1 sendingbus",
    "to": "tobus tbus busto tonode toid bus2 receivingbus",
    "bus": "busid busno busnumber genbus node",
    "load_mw": "pd pdmw demandmw peakloadmw",
    "load_mvar": "qd qdmvar demandmvar",
    "name": "busname",
    "p_mw": "pg pgmw schedulemw",
    "p_max_mw": "pmax",
    "p_min_mw": "pmin",
    "q_max_mvar": "qmax",
    "q_min_mvar": "qmin",
    "x_pu": "reactancepu brx",
    "r_pu": "resistancepu brr",
    "rating_mva": "ratea ratingmw capacitymva limitmva",
    "voltage_kv": "kv",
    "voltages_kv": "voltagekv basekv kv",
    "circuits": "numberofcircuits ncircuits",
    "type": "linetype",
    "types": "type linetype linetypes",
    "max_new": "maxnewcircuits",
    "lat": "latitude",
    "lon": "longitude lng",
}
_BUS_ID_SPELLINGS = "bus busid busi busno busnumber node"
_ID_COLUMNS = frozenset({"id", "bus", "from", "to", "type", "group"})
_LIST_COLUMNS = frozenset({"voltages_kv", "types", "buses", "cost_points", "capability_curve"})
_YES_OR_NO_COLUMNS = frozenset({"reference", "intermittent", "load_buses_only", "follows_load"})
_TEXT_COLUMNS = _ID_COLUMNS | _LIST_COLUMNS | _YES_OR_NO_COLUMNS | {"name", "technology", "area", "zone"}
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. ] ?{_MONTH}(?:[-. ]\d{{2,4}})?|{_MONTH}-\d\d|\d\d?([/.])\d\d?\1(?:19|20)\d\d"
    r"|(?:19|20)\d\d-\d\d-\d\d(?:[ T][\d:]+)?",
    re.IGNORECASE,
)
_TOTALS = frozenset({"total", "totals", "sum", "grandtotal", "summe", "gesamt"})
_COMMENT = re.compile(r"# |```")
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\ufeff\u200e\u200f"))


class TableFile:
    """Reads one table. What is wrong with single cells goes to `errors` and `warnings`."""

    def __init__(self, row: type[Frozen], errors: list[Finding], warnings: list[Finding]) -> None:
        self.columns = columns_of(row)
        self.errors, self.warnings = errors, warnings
        spellings = dict(_SPELLINGS, id=_BUS_ID_SPELLINGS) if row is Bus else _SPELLINGS
        self.known = {other: column for column in self.columns for other in spellings.get(column, "").split()}
        self.known |= {_squeezed(column): column for column in self.columns}
        self.required = [name for name, needed in self.columns.items() if needed] + ["load_mw"] * (row is Bus)

    def read(self, data: bytes, name: str, sheet: str | None, table: str) -> Seq:
        cells = read_cells(data, name, sheet, table, self._count_known, self.warnings)
        start = max(range(len(cells.rows[:50])), key=lambda index: self._count_known(cells.rows[index][1]), default=0)
        if not cells.rows or not self._count_known(cells.rows[start][1]):
            message = f"no header row was found. The first row must name the columns: {some(self.columns, 8)}."
            raise refusal(Place(cells.name, 1), message)
        line, titles = cells.rows[start]
        header = self._header(titles, Place(cells.name, line))
        rows = Seq()
        for line, values in cells.rows[start + 1 :]:
            place = Place(cells.name, line)
            row = self._row([_cell_text(value) for value in values], header, place, cells.delimiter)
            if row:
                rows.put(row, place)
        if "load_mw" in self.required and rows and _squeezed(str(rows[-1].get("id"))) in _TOTALS:
            message = f'"{rows.pop()["id"]}" is taken for a row of totals, and left out. If it is a bus, move it up.'
            self.warnings.append(Finding(rows.places.pop(), message))
        if "circuits" in header and "x_pu" in self.columns:
            self._warn_of_twins(rows)
        self._read_numbers(rows, cells)
        blank = [place for row, place in zip(rows, rows.places, strict=True) if "load_mw" not in row]
        if "load_mw" in self.required and blank:
            lines = some(place.line for place in blank)
            self.warnings.append(Finding(blank[0], f"load_mw is empty on line {lines}, and read as 0. Write 0 if so."))
        return rows

    def _warn_of_twins(self, rows: Seq) -> None:
        first: dict[tuple[Any, ...], Place] = {}
        for row, place in zip(rows, rows.places, strict=True):
            if (twin := first.setdefault(tuple(row.items()), place)) != place:
                message = f"this row repeats line {twin.line}, and both count. If that is meant, add up their circuits."
                self.warnings.append(Finding(place, message))
                return

    def _count_known(self, cells: list[Any]) -> int:
        return len({self.known.get(_squeezed(str(cell))) for cell in cells[:200]} - {None})

    def _header(self, titles: list[Any], place: Place) -> list[str | None]:
        header = [self.known.get(_squeezed(str(title))) for title in titles]
        for column in {column for column in header if column and header.count(column) > 1}:
            twins = " and ".join(f'"{title}"' for title, name in zip(titles, header, strict=True) if name == column)
            raise refusal(place, f"the columns {twins} both mean {column}. Keep one.")
        extra = [str(title).strip() for title, name in zip(titles, header, strict=True) if not name]
        unused = [column for column in self.columns if column not in header]
        missing = [column for column in self.required if column not in header]
        if missing:
            found = some((f'"{title}"' for title in titles), 12)
            raise refusal(
                place, f"there is no column {' or '.join(missing)}. The header has {found}. Add or rename it."
            )
        for title in filter(None, extra):
            self.warnings.append(Finding(place, f'the column "{title}" is not used.{did_you_mean(title, unused)}'))
        return header

    def _row(self, values: list[Any], header: list[str | None], place: Place, delimiter: str | None) -> dict[str, Any]:
        filled = [value for value in values if value != ""]
        if not filled or _COMMENT.match(str(values[0])):
            return {}
        if delimiter and any(values[len(header) :]):
            message = (
                f"this row has {len(values)} cells, and the header {len(header)}. "
                f'Put quotes around a value that holds "{delimiter}", or name the extra column.'
            )
            self.errors.append(Finding(place, message))
        if absent := [column for column in header[len(values) :] if column]:
            self.warnings.append(Finding(place, f"this row ends before {some(absent)}, which is read as empty."))
        row = {column: value for column, value in zip(header, values, strict=False) if column and value != ""}
        if row and all(self.known.get(_squeezed(str(value))) == column for column, value in row.items()):
            return {}  # the header again, as at the top of a printed page
        for column in _ID_COLUMNS.intersection(row):
            if isinstance(row[column], str) and _DATE.fullmatch(row[column]):
                message = (
                    f'{column}: "{row[column]}" is a date, so a spreadsheet has probably changed an id such as 1-2. '
                    "Format the column as text, and type the id again."
                )
                self.errors.append(Finding(place, message))
        return row

    def _read_numbers(self, rows: Seq, cells: Cells) -> None:
        numeric = [
            (row, column, place)
            for row, place in zip(rows, rows.places, strict=True)
            for column, value in row.items()
            if column not in _TEXT_COLUMNS and isinstance(value, str) and not value.isdigit()
        ]
        shown = decimal_mark(row[column] for row, column, _ in numeric)
        for row, column, place in numeric:
            text, mark = row[column], shown
            if shown == "" and (cells.delimiter == "," or (cells.delimiter != ";" and "," not in text)):
                mark = "."
                if "," in text and is_ambiguous(text):
                    message = f'{column}: "{text}" is read as {text.replace(",", "")}. A decimal needs a point here.'
                    self.warnings.append(Finding(place, message))
            try:
                row[column] = plain_number(text, mark)
            except AmbiguousNumberError as error:
                self.errors.append(Finding(place, f"{column}: {error}"))
                del row[column]


def _squeezed(title: str) -> str:
    return re.sub(r"[\W_]+", "", title[:100].lower())


def _cell_text(value: Any) -> Any:
    if isinstance(value, str):
        return (value if value.isascii() else value.translate(_INVISIBLE)).strip()
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value)
    return value
