"""Plans as small integer arrays.

A plan has one column for each candidate. Row 0 is the design that it uses, and row 1 + s is the number of
its circuits that stand in stage s. An unbuilt candidate has design 0, so equal plans have equal bytes.
A batch of plans has one more axis in front. A build is the two rows that describe one year's network.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.scenario.rows import PlanRow

Plan = NDArray[np.int8]
Plans = NDArray[np.int8]
DESIGN = 0


class Addition(NamedTuple):
    """The circuits that a plan adds to one candidate in one stage."""

    candidate: int
    branch: int
    stage: int
    before: int
    after: int


def empty_plan(grid: Grid) -> Plan:
    return np.zeros((1 + len(grid.stages), len(grid.candidates.ids)), np.int8)


def plan_from_rows(grid: Grid, rows: Iterable[PlanRow]) -> Plan:
    """Every row names its candidate's id, its type and its year."""
    plan, candidates = empty_plan(grid), grid.candidates
    index = {name: number for number, name in enumerate(candidates.ids)}
    for row in rows:
        candidate = index[str(row.id)]
        first = candidates.first_branch[candidate]
        designs = grid.branches.designs[first : first + candidates.design_count[candidate]]
        plan[DESIGN, candidate] = [design.kind and design.kind.id for design in designs].index(row.type)
        plan[1 + grid.stages.index(row.year) :, candidate] += row.circuits
    return plan


def additions(grid: Grid, plan: Plan) -> Iterator[Addition]:
    """By stage, then in the order of the candidates."""
    added = np.diff(plan[1:], axis=0, prepend=0)
    for stage, candidate in np.argwhere(added).tolist():
        branch, after = (
            grid.candidates.first_branch[candidate] + plan[DESIGN, candidate],
            int(plan[1 + stage, candidate]),
        )
        yield Addition(candidate, int(branch), stage, after - int(added[stage, candidate]), after)


def builds_in(grid: Grid, plans: Plans, year: int) -> Plans:
    stage = grid.stage_in(year)
    if stage < 0:
        return np.zeros_like(plans[:, :2])
    if len(grid.stages) == 1:
        return np.ascontiguousarray(plans)
    circuits = plans[:, 1 + stage]
    return np.stack([plans[:, DESIGN] * (circuits > 0), circuits], axis=1)


def circuits_in(grid: Grid, plan: Plan, year: int) -> tuple[Ints, Floats]:
    """The branches in service, and the number of circuits of each."""
    design, new = builds_in(grid, plan[None], year)[0]
    old = grid.line_circuits(year)
    lines, built = np.flatnonzero(old), np.flatnonzero(new)
    branch = np.concatenate([lines, grid.candidates.first_branch[built] + design[built]])
    return branch, np.concatenate([old[lines], new[built]])
