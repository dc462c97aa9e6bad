"""Loads a pandapower file without letting it choose what Python imports or calls.

Any object in such a file may name a module and a class, also inside the JSON text that holds each table.
pandapower is handed only what has been screened here, written out afresh.
"""

import json
import re
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from tnep_engine.errors import InputError, Place, refusal

_LOWEST_VERSION = (3, 5, 4)
_NUMPY = re.compile(r"array|bool_?|u?int(?:8|16|32|64|c)?|float(?:16|32|64)|u?longlong|str_")
_TABLES = {
    ("pandas", "DataFrame"),
    ("pandas", "Series"),
    ("pandas.core.frame", "DataFrame"),
    ("pandas.core.series", "Series"),
}
_NETWORK = ("pandapower.auxiliary", "pandapowerNet")
_PLAIN = {("builtins", name) for name in ("tuple", "set", "frozenset", "complex")}
_TABLE_KEYS = {"orient", "dtype", "typ", "is_multiindex", "is_multicolumn"}
_TABLE_KEYS |= {"index_name", "index_names", "column_name", "column_names"}
# What pandapower itself saves beside the tables. None of it is read, so it is dropped and never imported.
_PASSED_OVER = re.compile(
    r"pandapower\.(?:control|timeseries|protection)(?:\.\w+)+ \w+|pandas(?:\.core\.indexes\.\w+)? \w*Index"
    r"|geopandas\.geodataframe GeoDataFrame|shapely \w+|networkx \w*Graph|geojson(?:\.\w+)? \w+"
)


def load_network(text: str, place: Place) -> Any:
    try:
        tree = _screened(json.loads(text), place)
    except json.JSONDecodeError as error:
        message = f"this is not valid JSON: {error.msg}. Save the network with pandapower.to_json."
        raise refusal(Place(place.file, error.lineno), message) from None
    except RecursionError:
        raise refusal(place, "this is nested too deeply for a network. Save it with pandapower.to_json.") from None
    _require_pandapower(place)
    import pandapower

    try:
        net = pandapower.from_json_string(json.dumps(tree), convert=False)
        if not isinstance(net, pandapower.pandapowerNet):
            raise TypeError("it holds no network")
        for key in [key for key, value in net.items() if value is None and key.endswith("_geodata")]:
            del net[key]
        pandapower.convert_format(net, drop_invalid_geodata=True)
    except Exception as error:  # pandapower raises many kinds, warnings among them
        cause = str(error).rstrip(".")
        way_out = "" if "update pandapower" in cause else " Save it with pandapower.to_json."
        raise refusal(place, f"pandapower cannot read this file: {cause}.{way_out}") from None
    return net


def _require_pandapower(place: Place) -> None:
    way_out = 'In the folder of tnep, run: pip install ".[pandapower]"'
    try:
        installed = version("pandapower")
    except PackageNotFoundError:
        raise refusal(place, f"reading this needs pandapower. {way_out}") from None
    if tuple(map(int, re.findall(r"\d+", installed)[:3])) < _LOWEST_VERSION:
        raise refusal(place, f"pandapower {installed} can run code from a file, so it is not used. {way_out}")


def _screened(value: Any, place: Place) -> Any:
    if isinstance(value, list):
        return [_screened(item, place) if isinstance(item, list | dict | str) else item for item in value]
    if isinstance(value, str):
        return _screened_text(value, place)
    if not isinstance(value, dict):
        return value
    inside = {key: _screened(item, place) for key, item in value.items()}
    if "_module" not in value and "_class" not in value:
        return inside
    kind, options = (str(value.get("_module")), str(value.get("_class"))), set(value) - {"_module", "_class", "_object"}
    if _PASSED_OVER.fullmatch(" ".join(kind)):
        return None
    is_table = kind in _TABLES and options <= _TABLE_KEYS and _is_json(value.get("_object"))
    is_network = kind == _NETWORK and (not isinstance(value.get("_object"), str) or _is_json(value["_object"]))
    is_value = (kind in _PLAIN or (kind[0] == "numpy" and _NUMPY.fullmatch(kind[1]))) and options <= {"dtype"}
    if not (is_table or is_network or is_value):
        raise _unneeded(".".join(kind), place)
    return inside


def _screened_text(text: str, place: Place) -> str:
    """Text is parsed again in many places, so any that is JSON gets the same screening."""
    if text.lstrip()[:1] not in ("{", "[", '"'):
        return text
    try:
        tree = json.loads(text)
    except json.JSONDecodeError:
        if re.search(r"_module|\\u00", text):  # another parser may be more lenient
            raise _unneeded("an object in damaged JSON", place) from None
        return text
    screened = _screened(tree, place)
    return json.dumps(screened) if screened != tree or "_module" in text or "\\u00" in text else text


def _is_json(text: Any) -> bool:
    """pandas would open a path."""
    return isinstance(text, str) and text.lstrip().startswith(("{", "["))


def _unneeded(name: str, place: Place) -> InputError:
    return refusal(
        place,
        f'this file would have pandapower load "{name[:100]}", which a network does not need and which could run code. '
        "If you trust the file, remove that object in pandapower (net.controller often holds it), and save it again.",
    )
