"""MATPOWER's `mpc.if`: its `map` gives the branches of each interface, and its `lims` the limits."""

from collections import Counter, defaultdict
from typing import Any

from tnep_engine.errors import Diagnostic, refusal
from tnep_engine.scenario.located import Seq
from tnep_engine.scenario.readers.matpower_syntax import Matrix


def interfaces_of(
    fields: dict[str, Matrix], lines_by_row: dict[int, dict[str, Any]], warnings: list[Diagnostic]
) -> Seq:
    """The lines are those in service, by their row from 1. Each that an interface names is given its usual id."""
    interfaces, members = Seq(), defaultdict(list)
    for (number, signed_row), place in _rows(fields, "if.map", 2):
        if abs(signed_row) not in range(1, len(fields["branch"].rows) + 1):
            raise refusal(
                place, f"mpc.if.map names row {abs(signed_row):g} of mpc.branch, which is not there. Mend it."
            )
        if abs(signed_row) in lines_by_row:
            members[number].append(int(signed_row))
    ids = _usual_ids(lines_by_row)
    for (number, least_mw, most_mw), place in _rows(fields, "if.lims", 3):
        rows = members.pop(number, [])
        if len(set(map(abs, rows))) < len(rows):
            raise refusal(place, f"interface {number:g} names a branch twice in mpc.if.map. Name it once.")
        for row in rows:
            lines_by_row[abs(row)]["id"] = ids[abs(row)]
        named = {"lines": [ids[abs(row)] for row in rows], "reversed": [ids[-row] for row in rows if row < 0]}
        if rows:
            interfaces.put({"id": f"{number:.15g}", "min_mw": least_mw, "max_mw": most_mw} | named, place)
        else:
            warnings.append(Diagnostic(place, f"interface {number:g} has no branch in service, and is left out."))
    for number in members:
        message = f"interface {number:g} has no row in mpc.if.lims, and is left out."
        warnings.append(Diagnostic(fields["if.map"].place, message))
    return interfaces


def _rows(fields: dict[str, Matrix], key: str, width: int) -> list[tuple[Any, Any]]:
    rows = list(zip(fields[key].rows, fields[key].places, strict=True)) if key in fields else []
    for values, place in rows:
        if len(values) != width or any(isinstance(value, str) for value in values):
            raise refusal(place, f"this row of mpc.{key} needs {width} numbers. Mend it.")
    return rows


def _usual_ids(lines_by_row: dict[int, dict[str, Any]]) -> dict[int, str]:
    seen, ids = Counter[str](), {}
    for row, line in lines_by_row.items():
        stem = f"{line['from']}-{line['to']}"
        seen[stem] += 1
        ids[row] = stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"
    return ids
