"""Plans as small integer arrays, and the projects and networks that they stand for.

A plan has one column for each candidate. Row 0 is the design that it uses, and row 1 + s is the number of
its circuits that stand in stage s. An unbuilt candidate has design 0, so equal plans have equal bytes.
A batch of plans has one more axis in front.
"""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tnep_engine.grid.changes import Change, Project
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN, Builds, Network, Networks
from tnep_engine.scenario.rows import PlanRow

Plan = NDArray[np.int8]
Plans = NDArray[np.int8]
_LONGEST_KEY = 128  # bytes. A larger plan is known by its digest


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


def projects_of(grid: Grid, plan: Plan) -> Iterator[Project]:
    """By stage, then in the order of the candidates. A later circuit on a tower pays the difference."""
    candidates, added = grid.candidates, np.diff(plan[1:], axis=0, prepend=0)
    for stage, candidate in np.argwhere(added).tolist():
        branch = int(candidates.first_branch[candidate] + plan[DESIGN, candidate])
        circuits, standing = int(added[stage, candidate]), int(plan[1 + stage, candidate])
        cost_m = candidates.cost_m[branch, standing] - candidates.cost_m[branch, standing - circuits]
        yield Project(candidates.ids[candidate], grid.stages[stage], (Change(branch, circuits),), cost_m)


def builds_in(grid: Grid, plans: Plans, year: int) -> Builds:
    stage = grid.stage_in(year)
    if stage < 0:
        return np.zeros_like(plans[:, :2])
    if len(grid.stages) == 1:
        return np.ascontiguousarray(plans)
    circuits = plans[:, 1 + stage]
    return np.stack([np.where(circuits > 0, plans[:, DESIGN], 0), circuits], axis=1)


def networks_in(grid: Grid, plans: Plans, year: int) -> Networks:
    none_removed = np.zeros((len(plans), 0), np.int64)
    return Networks(grid.line_circuits(year), grid.candidates.first_branch, builds_in(grid, plans, year), none_removed)


def network_in(grid: Grid, plan: Plan, year: int) -> Network:
    return Network(grid.line_circuits(year), grid.candidates.first_branch, builds_in(grid, plan[None], year)[0])


def keys_of(plans: Plans) -> list[bytes]:
    """One short key for each plan, or for each build."""
    if not plans.size:
        return [b""] * len(plans)
    flat = np.ascontiguousarray(plans).reshape(len(plans), -1)
    keys = flat.view(f"V{flat.shape[1]}").ravel().tolist()
    return (
        keys if flat.shape[1] <= _LONGEST_KEY else [hashlib.sha1(key, usedforsecurity=False).digest() for key in keys]
    )
