"""The shipped page as data: the variables `summary` and `sections`, which users' templates may rearrange."""

from dataclasses import dataclass
from html.parser import HTMLParser
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from tnep_engine.report.parts import Bullets, Chart, Paragraph, Part, Row, Subheading, Table

_WITHOUT_END_TAG = ("meta", "img", "br", "hr", "link")


class KeyFigure(NamedTuple):
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Summary:
    recommendation: str
    explanation: str
    alerts: list[str]
    figures: list[KeyFigure]
    map: Chart


@dataclass(frozen=True)
class Section:
    title: str
    parts: tuple[Part, ...]


def read_back(html: str) -> tuple[Summary, dict[str, Section]]:
    reader = _TreeReader()
    reader.feed(html)
    sections = {section.attrib["id"]: _section(section) for section in reader.root.iter("section")}
    return _summary(reader.root.findall(".//div[@class='first-page']")[0]), sections


class _TreeReader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.root = Element("page")
        self.open = [self.root]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        element = SubElement(self.open[-1], tag, {name: value or "" for name, value in attrs})
        if tag not in _WITHOUT_END_TAG:
            self.open.append(element)

    def handle_endtag(self, tag: str) -> None:
        if self.open[-1].tag == tag:
            self.open.pop()

    def handle_data(self, data: str) -> None:
        parent = self.open[-1]
        if len(parent):
            parent[-1].tail = (parent[-1].tail or "") + data
        else:
            parent.text = (parent.text or "") + data


def _text(element: Element) -> str:
    return "".join(element.itertext())


def _texts(element: Element, path: str) -> list[str]:
    return [_text(found) for found in element.findall(path)]


def _summary(first_page: Element) -> Summary:
    recommendation, *explanation = _texts(first_page, "p")
    return Summary(
        recommendation=recommendation,
        explanation=" ".join(explanation),
        alerts=_texts(first_page, "div[@class='alert']/p"),
        figures=[KeyFigure(*_texts(cell, "span")) for cell in first_page.findall("table[@class='key-figures']/tr/td")],
        map=_chart(first_page.findall("figure")[0]),
    )


def _section(section: Element) -> Section:
    heading, *blocks = section
    parts = [part for block in blocks for part in (block if block.get("class") == "sheet" else [block])]
    _number, _, title = _text(heading).partition(" ")
    return Section(title, tuple(_part(part) for part in parts))


def _part(element: Element) -> Part:
    match element.tag:
        case "h3":
            return Subheading(_text(element))
        case "ul":
            return Bullets(_texts(element, "li"))
        case "figure":
            return _chart(element)
        case "div":
            return _table(element)
    return Paragraph(_text(element), alert=element.get("class") == "alert")


def _chart(figure: Element) -> Chart:
    image = figure.findall("img")[0]
    return Chart(caption=image.attrib["alt"], source=image.attrib["src"])


def _table(frame: Element) -> Table:
    rows = frame.findall("table/tbody/tr")
    return Table(
        caption=frame.findtext("p[@class='caption']", ""),
        header=_texts(frame, "table/thead/tr/th"),
        is_text=["text" in cell.get("class", "").split() for cell in rows[0]] if rows else [],
        rows=[Row(_texts(row, "td"), row.get("class", "")) for row in rows],
        note=frame.findtext("p[@class='note']", ""),
    )
