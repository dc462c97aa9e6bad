"""Numbers as people write them: decimal commas, thousands separators, typographic signs."""

import re
from collections.abc import Iterable

_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class AmbiguousNumberError(ValueError):
    """A number such as 1,234 in a file that does not show which mark is its decimal one."""


def _tidy(text: str) -> tuple[str, str]:
    text = text.replace("−", "-").replace("–", "-").lstrip("'")
    return _SPACES.sub("", text.removesuffix("%").strip()), "%" if text.endswith("%") else ""


def _readings(body: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(body)]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells agree on: `""` where none shows it, `None` where they disagree."""
    marks = set()
    for cell in cells:
        if "," in cell or "." in cell:
            readings = _readings(_tidy(cell)[0])
            if len(readings) == 1:
                marks.add(readings[0])
    return None if len(marks) > 1 else "".join(marks)


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(_tidy(text)[0]))


def plain_number(text: str, mark: str | None) -> str:
    """`text` as Python writes numbers. What is no number comes back unchanged, for the model to refuse."""
    body, percent = _tidy(text)
    readings = _readings(body)
    if not readings or not any(character.isdigit() for character in body):
        return text
    if _EITHER.fullmatch(body):
        if not mark:
            raise AmbiguousNumberError(
                f'"{text}" could mean {re.sub("[.,]", "", body)} or {body.replace(",", ".")}. '
                f"Write it without a thousands separator, or with a fourth decimal ({body}0)."
            )
        readings = [mark]
    decimal = readings[0]
    return body.replace("," if decimal == "." else ".", "").replace(decimal, ".") + percent
