"""Lays the report out on pages, with no heading stranded at the foot of one and no large gaps."""

from typing import Any, NamedTuple

from tnep_engine.shipped import shipped_folder

_STUB = 0.3  # a last page that is filled less than this is worth a tighter setting
_SHORT_LEAD = 330  # letters. A heading with less text than this stays with what follows the text
_MARGIN_PX = 76  # at the foot of a page, as in report.css
_GOOD_GAP, _LARGEST_GAP = 0.1, 0.165  # of a page's height. The second is a fifth of what it can hold
_MOST_ABOVE_BLOCK_PX, _MOST_ABOVE_SHEET_PX, _MOST_IN_A_ROW_PX = 28, 50, 6
_BLOCK = "block-"


class _Block(NamedTuple):
    """How far it may be stretched."""

    most_above_px: float
    rows: int


class _Layout(NamedTuple):
    document: Any
    rules: str
    spacing: str  # further rules, which fill its pages better
    largest_gap: float  # that is left then


def paginated(source: Any) -> Any:
    """From WeasyPrint's `HTML` to its `Document`."""
    import weasyprint

    blocks, images = _mark_blocks(source.etree_element), dict[str, Any]()

    def rendered(rules: str) -> Any:
        return source.render(stylesheets=[weasyprint.CSS(string=rules)], cache=images)

    def laid_out(rules: str) -> _Layout:
        document = rendered(rules)
        return _Layout(document, rules, *_spacing(document.pages, blocks))

    layout = laid_out("")
    last = layout.document.pages[-1]
    is_stub = last.anchors.get("end", (0, last.height))[1] < _STUB * last.height
    if is_stub or layout.largest_gap > _LARGEST_GAP:
        layout = min(layout, laid_out((shipped_folder("templates") / "tighter.css").read_text("utf-8")), key=_flaws)
    return rendered(layout.rules + layout.spacing) if layout.spacing else layout.document


def _flaws(layout: _Layout) -> tuple[float, int]:
    return max(layout.largest_gap, _LARGEST_GAP), len(layout.document.pages)


def _mark_blocks(root: Any) -> dict[str, _Block]:
    """Gives each block of a section an id, by which its place on a page can be found."""
    blocks, marked = [block for section in root.iter("section") for block in section], {}
    for number, (before, block) in enumerate(zip([None, *blocks], blocks, strict=False)):
        block.set("id", block.get("id") or f"{_BLOCK}{number}")
        follows_heading = before is not None and before.tag in ("h2", "h3")
        is_last = number + 1 == len(blocks) or blocks[number + 1].tag in ("h2", "h3")
        text = "".join(block.itertext()).strip()
        if block.tag == "p" and not is_last and (text.endswith(":") or (follows_heading and len(text) < _SHORT_LEAD)):
            block.set("class", f"{block.get('class', '')} lead".strip())
        if block.get("id").startswith(_BLOCK):
            is_sheet, is_led = block.get("class") == "sheet", before is not None and "lead" in before.get("class", "")
            above_px = _MOST_ABOVE_SHEET_PX if is_sheet else _MOST_ABOVE_BLOCK_PX
            rows = 0 if is_sheet else len(block.findall(".//tbody/tr"))
            marked[block.get("id")] = _Block(0 if follows_heading or (is_led and block.tag == "ul") else above_px, rows)
    return marked


def _spacing(pages: list[Any], blocks: dict[str, _Block]) -> tuple[str, float]:
    """Rules that fill each page better, and the largest gap that is left. Every page keeps what it has."""
    rules, seen, largest_gap = [], set[str](), 0.0
    for page in pages[:-1]:
        boxes = {name: box for name, box in page.anchors.items() if name in blocks}
        gap_px = page.height - _MARGIN_PX - max((bottom for *_, bottom in boxes.values()), default=page.height)
        spare_px, starting = gap_px - _GOOD_GAP * page.height, [name for name in boxes if name not in seen]
        if spare_px > 0:
            most_px = {name: blocks[name].most_above_px for name in starting if name != next(iter(boxes))}
            above_px, rows = min(spare_px, sum(most_px.values())), sum(blocks[name].rows for name in starting)
            share = above_px / max(sum(most_px.values()), 1)
            row_px = min((spare_px - above_px) / max(rows, 1), _MOST_IN_A_ROW_PX)
            rules += [
                f"#{name} {{ padding-top: {share * px:.1f}px !important; }}" for name, px in most_px.items() if px
            ]
            taller = f'{{ content: ""; display: block; height: {row_px / 2:.2f}px; }}'
            rules += [f"#{name} td::before, #{name} td::after {taller}" for name in starting if row_px > 0.5]
            largest_gap = max(largest_gap, (gap_px - above_px - row_px * rows) / page.height)
        seen.update(boxes)
    return "\n".join(rules), largest_gap
