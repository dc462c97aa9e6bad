"""A case's results as flat tables, for the CSV files and the workbook."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from tnep_engine.archive.model import BuiltPlan, CaseResult, Record
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.profiles import Profiles

Table = list[list[Any]]  # the first row is the header
ALWAYS = ("plan", "flows", "buses", "years")
_HEADERS = {
    "plan": ["id", "from", "to", "circuits", "type", "year", "cost_m"],
    "flows": ["id", "from", "to", "circuits", "flow_mw", "loading", "new"],
}


def _records(result: CaseResult) -> dict[str, Sequence[Record]]:
    """Some tables are always there, and the others where they have rows."""
    plan = result.plan
    records: dict[str, Sequence[Record]] = {
        "plan": plan.lines,
        "equipment": plan.equipment,
        "substations": plan.substations,
        "var_sources": plan.var_sources,
    }
    records |= {
        name: getattr(result, name)
        for name in ("flows", "buses", "years", "front", "dispatch", "outages", "annual", "bottlenecks")
    }
    return {name: rows for name, rows in records.items() if rows or name in ALWAYS}


def names_for(result: CaseResult) -> list[str]:
    return list(_records(result))


def case_tables(result: CaseResult, case: Case) -> dict[str, Table]:
    return {
        name: _front(result, case) if name == "front" else _table(rows) if rows else [_HEADERS.get(name, [])]
        for name, rows in _records(result).items()
    }


def _table(records: Sequence[Record]) -> Table:
    rows = [record.model_dump(by_alias=True) for record in records]
    optional = {name for name, field in type(records[0]).model_fields.items() if not field.is_required()}
    for row in rows:
        row |= {f"{term}_m": cost for term, cost in row.pop("costs_m", {}).items()}
    header = list(dict.fromkeys(key for row in rows for key in row))
    header = [key for key in header if key not in optional or any(row.get(key) is not None for row in rows)]
    return [header, *([row.get(key) for key in header] for row in rows)]


def _front(result: CaseResult, case: Case) -> Table:
    def words(name: str, count: int, kind: str | None, year: int) -> str:
        when = f"@{year}" if len(case.growth.stage_years) > 1 else None
        return " ".join(filter(None, [name, f"x{count}", kind, when]))

    def listed(plan: BuiltPlan) -> str:
        return "; ".join(words(str(row.id), row.circuits, row.type, row.year or 0) for row in plan.as_given())

    rows = [
        [*point.objectives, point.membership, point.plan == result.plan, listed(point.plan)] for point in result.front
    ]
    return [[*case.objectives, "membership", "chosen", "plan"], *rows]


def csv_bytes(table: Table) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([_cell(value) for value in row] for row in table)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel guesses a code page


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format(Decimal(repr(float(value))), "f").removesuffix(".0")
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def profiles_csv(profiles: Profiles) -> bytes:
    """Every value to its last digit, and every unit in its title, so that it reads back as the same profiles."""
    titles = [f"{name} (MW)" if name in profiles.in_mw else f"{name} (share)" for name in profiles.names]
    header = csv_bytes([["time", "hours", *titles]])
    lines = []
    for step, (hours, values) in enumerate(zip(profiles.hours.tolist(), profiles.values, strict=True)):
        when = profiles.stamp_of(step)
        lines.append(",".join([when, *(repr(value).removesuffix(".0") for value in (hours, *values.tolist()))]) + "\n")
    return header + "".join(lines).encode()
