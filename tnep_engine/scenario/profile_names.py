"""The profiles that a case names, by the exact names of their columns."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any

from tnep_engine.scenario.checks import PROFILE_COLUMNS
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.readers.profile_file import loose_name, name_and_unit


def with_exact_names(case: Case, columns: Collection[str]) -> Case:
    """`wind` and `Wind (MW)` find a column WIND where only one fits. Any other name stays, for the checks to refuse."""
    by_loose_name = defaultdict(list)
    for column in columns:
        by_loose_name[loose_name(column)].append(column)

    @cache
    def exact(name: str | None) -> str | None:
        if name is None or name in columns:
            return name
        without_unit = name_and_unit(name)[0]
        fitting = [without_unit] if without_unit in columns else by_loose_name.get(loose_name(without_unit), [])
        return fitting[0] if len(fitting) == 1 else name

    tables: dict[str, tuple[Any, ...]] = {}
    for (_, table), key in PROFILE_COLUMNS:
        rows = tables.get(table, getattr(case.network, table))
        if any(exact(getattr(row, key)) != getattr(row, key) for row in rows):
            tables[table] = tuple(row.model_copy(update={key: exact(getattr(row, key))}) for row in rows)
    if tables:
        case = case.model_copy(update={"network": case.network.model_copy(update=tables)})
    if (load_profile := exact(case.growth.load_profile)) != case.growth.load_profile:
        case = case.model_copy(update={"growth": case.growth.model_copy(update={"load_profile": load_profile})})
    return case
