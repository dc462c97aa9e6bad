"""Turns what a template writes, wrapped and indented for its reader, into the page's text."""

import re
from collections.abc import Callable, Iterable

from markupsafe import Markup, escape

from tnep_engine.archive import wording

_TEXT_ELEMENT = re.compile(r"(<(p|li|h3)(?: [^<>]*)?>)([^<]*)(</\2>)")


def plain(text: str) -> str:
    """A template's output as one line of unescaped text, which can be measured. Other text is left as it is."""
    return wording.unwrapped(text.unescape()) if isinstance(text, Markup) else text


def tidy(html: str) -> Markup:
    """Puts each paragraph on one line, so that the page can be searched and compared as text."""

    def on_one_line(element: re.Match[str]) -> str:
        start, _, text, end = element.groups()
        return start + str(escape(plain(Markup(text)))) + end

    return Markup(_TEXT_ELEMENT.sub(on_one_line, str(escape(html))))


def each(items: Iterable[object], words: Callable[[object], str]) -> list[str]:
    """What a macro says of each item."""
    return [words(item) for item in items]


def listing(items: Iterable[object]) -> Markup:
    """Such as "a, b and c". Empty items are left out, and what a macro has escaped is not escaped again."""
    texts = [wording.unwrapped(escape(item)) for item in items]
    return Markup(wording.listing([text for text in texts if text]))
