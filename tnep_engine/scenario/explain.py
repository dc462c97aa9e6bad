"""Validation errors in a planner's words."""

import types
import typing
from collections.abc import Mapping
from typing import Any

from tnep_engine.errors import did_you_mean, some
from tnep_engine.scenario.algorithms import ALGORITHMS
from tnep_engine.scenario.located import KeyPath
from tnep_engine.scenario.rows import columns_of
from tnep_engine.scenario.values import Frozen

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_EXPECTED = {
    "float": "a number, such as 12.5",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list, such as [a, b]",
    "dict": "keys and values, such as {key: value}",
    "model": "keys and values, such as {key: value}",
}


def key_path(error: Mapping[str, Any]) -> KeyPath:
    """The error's path in the file, without the names that pydantic gives to the arms of a union."""
    path = tuple(error["loc"])
    if path[:1] == ("algorithm",):
        return (*path[:1], *path[2:]) if path[1:] else (*path, "name")
    return path[:3] if path[:3] == ("costs", "losses", "years") else tuple(key for key in path if key != "[key]")


def explain(error: Mapping[str, Any], model: type[Frozen], further_keys: tuple[str, ...] = ()) -> str:
    """What follows the key's name in a message: the cause, then the way out."""
    kind, context, given = error["type"], error.get("ctx", {}), _shown(error["input"])
    if key_path(error) == ("costs", "losses", "years"):
        return f"is {given}. Write a whole number of years up to 100, or until_overload."
    if kind == "missing" and isinstance(error["loc"][-1], int):
        return "has a point with too few numbers. Complete it."
    if kind == "missing":
        return "is missing. Add it."
    if kind == "extra_forbidden":
        keys = [*_keys_at(model, error["loc"][:-1]), *(further_keys if len(error["loc"]) == 1 else ())]
        near = did_you_mean(str(error["loc"][-1]), keys)
        return f"is not a known key.{near or f' The keys here are {some(keys, 15)}.'}"
    if kind == "value_error":
        return str(context["error"])
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        return f"is {given}, but must be {words} {float(context[key]):g}."
    if kind == "literal_error":
        return f"is {given}. Write {context['expected'].replace(chr(39), '')}."
    if kind.startswith("union_tag"):
        return f"is {_shown(context.get('tag'))}. Write one of {', '.join(ALGORITHMS)}."
    if kind == "finite_number":
        return f"is {given}, which means nothing here. Write a finite number."
    if kind == "too_short" and context["actual_length"]:
        return f"has {context['actual_length']} entries, and needs {context['min_length']}. Add the rest."
    if kind in ("too_short", "string_too_short"):
        return "is empty. Fill it in, or remove it."
    if kind == "too_long":
        return f"has {len(error['input']):,} entries, and the limit is {context['max_length']:,}. Give fewer."
    if kind == "string_too_long":
        return f"is longer than the limit of {context['max_length']:,} characters. Shorten it."
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"is {given}. Write {expected}."
    return f"is {given}, which cannot be used here. The scenario reference says what it takes."


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    if isinstance(value, list | tuple | dict):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = str(value)
    text = text if len(text) <= 40 else f"{text[:37]}..."
    try:
        float(text)
    except ValueError:
        return f'"{text}"'
    return text


def _keys_at(model: type[Frozen], path: KeyPath) -> list[str]:
    if path[:1] == ("algorithm",):
        return list(columns_of(ALGORITHMS[str(path[1])]))
    for key in path:
        if isinstance(key, str):
            model = next(models_in(model.model_fields[key].annotation))
    return list(columns_of(model))


def models_in(annotation: Any) -> typing.Iterator[type[Frozen]]:
    """The models inside a type such as `tuple[Condition, ...] | None`."""
    if isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias):
        if issubclass(annotation, Frozen):
            yield annotation
    else:
        for inner in typing.get_args(annotation):
            yield from models_in(inner)
