"""Template overrides that the report could not use."""

import re
from collections.abc import Iterator, Mapping

from tnep_engine.errors import did_you_mean
from tnep_engine.shipped import shipped_folder


def report_blocks() -> list[str]:
    return re.findall(r"\{%-? block (\w+)", (shipped_folder("templates") / "report.html").read_text("utf-8"))


def template_faults(templates: Mapping[str, str]) -> Iterator[tuple[str, int, str]]:
    """The block, the line in its file, and the message."""
    if not templates:
        return
    from jinja2 import Environment, TemplateSyntaxError

    blocks = report_blocks()
    for block, text in templates.items():
        if block not in blocks:
            way_out = did_you_mean(block, blocks) or f" The blocks are {', '.join(blocks)}."
            yield block, 1, f'the report has no block "{block}".{way_out}'
        try:
            Environment(autoescape=True).parse(text)
        except TemplateSyntaxError as error:
            yield block, error.lineno, f"this is not a valid template: {error.message} Check its braces and tags."
