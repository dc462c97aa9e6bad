"""The figures of a table, to which a template adds the caption, the note and any cell that is a sentence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tnep_engine.archive.model import Flow
from tnep_engine.archive.wording import number, percent
from tnep_engine.report.parts import Row, Table
from tnep_engine.report.prose import plain

_MOST_YEARS = 12
State = TypeVar("State")


@dataclass(frozen=True)
class TableFigures:
    """A heading that starts with `<` is that of a text column. Columns with nothing in them are left out.

    Rows beyond `most` are left to `file`, but totals and chosen rows stay.
    """

    header: Sequence[str]
    rows: Sequence[Row]
    most: int = 40
    file: str = "result.json"

    @property
    def rows_left_out(self) -> int:
        return len(self.rows) - len(self._shown(self.rows))

    def worded(self, caption: str, note: str, words: Callable[[object], str] | None) -> Table:
        """`words` is a macro, and gets each cell that is not yet text."""

        def text(cell: object) -> object:
            return plain(words(cell)) if words and not isinstance(cell, str) else cell

        rows = [Row([text(cell) for cell in row.cells], row.style) for row in self.rows]
        used = [index for index in range(len(self.header)) if any(row.cells[index] not in ("", "–") for row in rows)]
        return Table(
            caption=plain(caption),
            header=[self.header[index].removeprefix("<") for index in used],
            is_text=[self.header[index].startswith("<") for index in used],
            rows=[Row([row.cells[index] for index in used], row.style) for row in self._shown(rows)],
            note=plain(note),
        )

    def _shown(self, rows: Sequence[Row]) -> list[Row]:
        return [row for index, row in enumerate(rows) if index < self.most or row.style in ("total", "chosen")]


def thinned(years: Sequence[State]) -> list[State]:
    """Evenly spaced years, few enough for a table. The last is always among them."""
    step = math.ceil(len(years) / _MOST_YEARS)
    first = (len(years) - 1) % step
    return list(years[first::step])


def flow_name(flow: Flow) -> str:
    return f"{flow.id} (new)" if flow.new else flow.id


def flow_table(flows: Sequence[Flow]) -> TableFigures:
    header = ["<Line", "<Towards bus", "Circuits", "Flow (MW)", "Flow (MVAr)", "Loading"]
    return TableFigures(header, [_flow_row(flow) for flow in flows])


def _flow_row(flow: Flow) -> Row:
    sign = -1 if (flow.flow_mw or 0) < 0 else 1
    amounts = [number(None if value is None else sign * value) for value in (flow.flow_mw, flow.flow_mvar)]
    towards = flow.to_bus if sign > 0 else flow.from_bus
    return Row([flow_name(flow), towards, str(flow.circuits), *amounts, percent(flow.loading)])
