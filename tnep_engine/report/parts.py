"""What a section is made of. The templates decide how each part looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

MOST_ROWS = 40


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str
    alert: bool = False


@dataclass(frozen=True)
class Subheading:
    kind: ClassVar[str] = "subheading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    entries: Sequence[str]


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    caption: str
    source: str  # a data URI


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    style: str = ""  # total, chosen or failed


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    caption: str
    header: Sequence[str]
    is_text: Sequence[bool]
    rows: Sequence[Row]
    note: str = ""


Part = Paragraph | Subheading | Bullets | Chart | Table


def table(
    caption: str, header: Sequence[str], rows: Sequence[Row], note: str = "", most: int = MOST_ROWS, file: str = ""
) -> Table:
    """A heading that starts with `<` is that of a text column. Columns with nothing in them are left out.

    Rows beyond `most` are left to `file`, but totals and chosen rows stay.
    """
    used = [index for index in range(len(header)) if any(row.cells[index] not in ("", "–") for row in rows)]
    shown = [row for index, row in enumerate(rows) if index < most or row.style in ("total", "chosen")]
    if len(shown) < len(rows):
        note = f"{len(rows) - len(shown):,} more rows are in {file or 'result.json'}. {note}".strip()
    return Table(
        caption,
        [header[index].removeprefix("<") for index in used],
        [header[index].startswith("<") for index in used],
        [Row([row.cells[index] for index in used], row.style) for row in shown],
        note,
    )
