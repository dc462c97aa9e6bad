"""Several equal generators or links, as the one row that another tool would hold."""

from typing import Any, TypeVar

from tnep_engine.scenario.rows import Generator, Link

Row = TypeVar("Row", Generator, Link)


def as_one(row: Row, count: int) -> Row:
    if count == 1:
        return row
    sizes = (name for name in type(row).model_fields if name.endswith(("_mw", "_mvar")) and name != "mvar_per_mw")
    changes: dict[str, Any] = {name: count * getattr(row, name) for name in sizes if getattr(row, name) is not None}
    if isinstance(row, Generator):
        changes |= {"cost_per_h": count * row.cost_per_h, "cost_per_mw2h": row.cost_per_mw2h / count}
        for name in ("cost_points", "capability_curve"):
            changes[name] = tuple(tuple(count * value for value in point) for point in getattr(row, name))
    return row.model_copy(update=changes)
