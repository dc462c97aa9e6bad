"""The parts of a finished section, as `templates/parts.html` shows them and users' templates may read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar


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
    cells: Sequence[object]  # text, or until the table is worded, the figures for a sentence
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
