"""Matches the rows of a given plan to candidates, line types and stages."""

from collections import Counter, defaultdict

from tnep_engine.errors import did_you_mean, some
from tnep_engine.scenario.checks import CANDIDATES, LINE_TYPES, YEARS, Fault
from tnep_engine.scenario.model import Case, Network
from tnep_engine.scenario.rows import Candidate, PlanRow


class _RowError(Exception):
    pass


def resolve_plan(case: Case) -> tuple[tuple[PlanRow, ...] | None, list[Fault]]:
    """The plan with every row naming its candidate's id, its type and its year."""
    if case.plan is None:
        return None, []
    by_id = {str(candidate.id): candidate for candidate in case.network.candidates}
    by_ends = defaultdict(list)
    for candidate in case.network.candidates:
        by_ends[frozenset((candidate.from_bus, candidate.to_bus))].append(candidate)
    rows: list[PlanRow] = []
    faults, types = [], dict[str | None, str | None]()
    built: Counter[str | None] = Counter()
    for index, row in enumerate(case.plan):
        try:
            candidate = _candidate(row, by_id, by_ends)
            if not row.circuits:
                continue
            kind = _type(row, candidate, case.network)
            built[candidate.id] += row.circuits
            if types.setdefault(candidate.id, kind) != kind:
                raise _RowError(f"{candidate.id} already has type {types[candidate.id]}. A candidate takes one type.")
            if built[candidate.id] > candidate.max_new:
                raise _RowError(
                    f"{candidate.id} gets {built[candidate.id]} circuits, and its max_new is {candidate.max_new}. "
                    "Raise max_new in the candidates, or build fewer."
                )
            rows.append(PlanRow(id=candidate.id, circuits=row.circuits, type=kind, year=_year(row, candidate, case)))
        except _RowError as error:
            faults.append(Fault(("plan", index), f"plan: {error}", (CANDIDATES, LINE_TYPES, *YEARS)))
    return tuple(rows), faults


def _candidate(row: PlanRow, by_id: dict[str, Candidate], by_ends: dict[frozenset[str], list[Candidate]]) -> Candidate:
    ends = frozenset(end for end in (row.from_bus, row.to_bus) if end is not None)
    if row.id is not None:
        if row.id not in by_id:
            raise _RowError(f'there is no candidate "{row.id}".{did_you_mean(row.id, by_id) or " Add it first."}')
        candidate = by_id[row.id]
        if not ends <= {candidate.from_bus, candidate.to_bus}:
            raise _RowError(f"{row.id} joins {candidate.from_bus} and {candidate.to_bus}. Mend the id or the ends.")
        return candidate
    if row.from_bus is None or row.to_bus is None:
        raise _RowError("this row names no candidate. Give its id, or both from and to.")
    found = by_ends.get(ends, [])
    if not found:
        raise _RowError(f"no candidate joins {row.from_bus} and {row.to_bus}. Add one to the candidates.")
    fitting = [c for c in found if row.type and c.typed and (c.types is None or row.type in c.types)] or found
    if len(fitting) > 1:
        raise _RowError(f"{some(c.id for c in fitting)} all join {row.from_bus} and {row.to_bus}. Name one by its id.")
    return fitting[0]


def _type(row: PlanRow, candidate: Candidate, network: Network) -> str | None:
    offered = network.types_of(candidate)
    if row.type is None and len(offered) <= 1:
        return offered[0] if offered else None
    if not offered:
        raise _RowError(f"{candidate.id} has its own values and takes no type. Remove the type.")
    if row.type not in offered:
        given = f'does not offer the type "{row.type}"' if row.type else "needs a type"
        raise _RowError(f"{candidate.id} {given}. Choose from {some(offered, 10)}.")
    return row.type


def _year(row: PlanRow, candidate: Candidate, case: Case) -> int:
    stages = case.growth.stage_years
    if row.year is None:
        earliest = candidate.earliest_year
        return next((year for year in stages if earliest is None or year >= earliest), stages[-1])
    if row.year not in stages:
        raise _RowError(f"{row.year} is not a stage. Use {some(stages, 10)}, or add it to growth.stages.")
    return row.year
