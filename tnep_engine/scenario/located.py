"""Mappings and lists that remember where each entry was written."""

from collections.abc import Sequence
from typing import Any

from tnep_engine.errors import Place

KeyPath = tuple[str | int, ...]


class Map(dict[str, Any]):
    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place

    def copy(self) -> "Map":
        twin = Map()
        twin.update(self)
        twin.places.update(self.places)
        return twin


class Seq(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.places: list[Place] = []

    def put(self, value: Any, place: Place) -> None:
        self.append(value)
        self.places.append(place)


def locate(tree: Any, path: Sequence[str | int], otherwise: Place) -> Place:
    """Where the entry at `path` was written, or else the nearest entry that holds it."""
    place = otherwise
    for key in path:
        keys = tree if isinstance(tree, Map) else range(len(tree)) if isinstance(tree, Seq) else ()
        if key not in keys:
            break
        place, tree = tree.places[key], tree[key]
    return place


def lookup(tree: Any, path: Sequence[str]) -> Any:
    for key in path:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def without(tree: Map, path: Sequence[str]) -> Map:
    tree = tree.copy()
    if not path[1:]:
        tree.pop(path[0], None)
    elif isinstance(tree.get(path[0]), Map):
        tree[path[0]] = without(tree[path[0]], path[1:])
    return tree


def nested(path: Sequence[str], value: Any, place: Place) -> Map:
    """`a.b: value` as `{a: {b: value}}`."""
    tree = Map()
    tree.put(path[0], nested(path[1:], value, place) if path[1:] else value, place)
    return tree


def dotted(path: Sequence[str | int]) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")
