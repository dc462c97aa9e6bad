"""Lays the report out on pages, with no heading stranded at the foot of one and no large gaps."""

from typing import Any

_STUB = 0.3  # a last page that is filled less than this is worth a tighter setting
_TIGHTER = """
section { line-height: 1.3 !important; }
section > figure img { width: 88% !important; margin: auto !important; }
section .data td { padding-top: 0.14em !important; padding-bottom: 0.14em !important; }
"""
_SHORT_LEAD = 330  # letters. A heading with less text than this stays with what follows the text
_MARGIN_PX = 76  # at the foot of a page, as in report.css
_LARGEST_GAP = 0.1  # of a page. Room beyond this is spread between the blocks above it
_BLOCK = "block-"


def paginated(source: Any) -> Any:
    """From WeasyPrint's `HTML` to its `Document`."""
    _mark_blocks(source.etree_element)
    images: dict[str, Any] = {}

    def laid_out(rules: str) -> Any:
        import weasyprint

        return source.render(stylesheets=[weasyprint.CSS(string=rules)], cache=images)

    rules, document = "", laid_out("")
    last = document.pages[-1]
    is_stub = last.anchors.get("end", (0, last.height))[1] < _STUB * last.height
    if is_stub and len((tighter := laid_out(_TIGHTER)).pages) < len(document.pages):
        rules, document = _TIGHTER, tighter
    spacing = _spacing(document.pages)
    return laid_out(rules + spacing) if spacing else document


def _mark_blocks(root: Any) -> None:
    """Gives each block of a section an id, by which its place on a page can be found."""
    blocks = [block for section in root.iter("section") for block in section]
    for number, (before, block) in enumerate(zip([None, *blocks], blocks, strict=False)):
        block.set("id", block.get("id") or f"{_BLOCK}{number}")
        follows_heading = before is not None and before.tag in ("h2", "h3")
        is_last = number + 1 == len(blocks) or blocks[number + 1].tag in ("h2", "h3")
        text = "".join(block.itertext()).strip()
        if block.tag == "p" and not is_last and (text.endswith(":") or (follows_heading and len(text) < _SHORT_LEAD)):
            block.set("class", f"{block.get('class', '')} lead".strip())


def _spacing(pages: list[Any]) -> str:
    """Rules that fill each page better. They add less than its gap, so every page keeps what it has."""
    rules, seen = [], set[str]()
    for page in pages[:-1]:
        boxes = {name: box for name, box in page.anchors.items() if name.startswith(_BLOCK)}
        if boxes:
            spare_px = page.height * (1 - _LARGEST_GAP) - _MARGIN_PX - max(bottom for _, _, _, bottom in boxes.values())
            spaced = [name for name in list(boxes)[1:] if name not in seen]
            if spare_px > 0:
                each_px = spare_px / max(len(spaced), 1)
                rules += [f"#{name} {{ padding-top: {each_px:.1f}px !important; }}" for name in spaced]
        seen.update(boxes)
    return "\n".join(rules)
