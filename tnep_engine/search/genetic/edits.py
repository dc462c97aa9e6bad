"""Edits to plans that keep the rules on candidates."""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, kernel, signed
from tnep_engine.grid.arrays import Ints
from tnep_engine.grid.candidates import NONE
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN
from tnep_engine.grid.plan import Plan, Plans


class Rules(NamedTuple):
    """By candidate, with all that follows from those of its rivals and of the other parts of its project."""

    least: Ints
    most: Ints
    first_stage: Ints
    groups: Ints  # as in `Candidates`, but with no set of one
    project: Ints


def rules_of(grid: Grid) -> Rules:
    table, rivals, projects = grid.candidates, grid.candidates.rivals(), grid.candidates.projects()
    least, most, first_stage = table.min_new.copy(), table.max_new.copy(), table.first_stage.copy()
    for parts in projects:
        least[parts], first_stage[parts] = np.maximum(least[parts], least[parts].any()), first_stage[parts].max()
    most[first_stage >= len(grid.stages)] = 0
    for members in rivals:
        if least[members].any():
            most[members[least[members] == 0]] = 0
    for parts in projects:
        if not most[parts].all():
            most[parts] = 0
    sizes = np.bincount(table.groups[table.groups != NONE], minlength=1)
    return Rules(least, most, first_stage, np.where(sizes[table.groups] > 1, table.groups, NONE), table.project.copy())


@inner
def _drop(plan: Plan, candidate: int, project: Ints) -> None:
    for other in range(len(project)):
        if other == candidate or (project[candidate] != NONE and project[other] == project[candidate]):
            for row in range(len(plan)):
                plan[row, other] = 0


@inner
def _drop_rivals(plan: Plan, candidate: int, rules: Rules) -> None:
    for group in rules.groups:
        for rival in range(len(group) if group[candidate] != NONE else 0):
            if group[rival] == group[candidate] and rival != candidate and plan[-1, rival] > 0:
                _drop(plan, rival, rules.project)


@inner
def _follow(plan: Plan, candidate: int, rules: Rules) -> None:
    """The other parts of its project stand when it does, and the rivals of any of them go."""
    project, is_built = rules.project, plan[-1, candidate] > 0
    if is_built:
        _drop_rivals(plan, candidate, rules)
    for part in range(len(project) if project[candidate] != NONE else 0):
        if project[part] == project[candidate] and part != candidate:
            for row in range(1, len(plan)):
                plan[row, part] = max(plan[row, part], 1) if plan[row, candidate] > 0 else 0
            if is_built:
                _drop_rivals(plan, part, rules)
            else:
                plan[DESIGN, part] = 0


@kernel
def edit(plans: Plans, edits: Ints, relative: bool, rules: Rules) -> None:
    """Each column of `edits` is a plan, a candidate, a stage, its circuits (or their change) and a design."""
    last = plans.shape[1] - 2
    for index in range(edits.shape[1]):
        plan, candidate, at, circuits = plans[edits[0, index]], edits[1, index], edits[2, index], edits[3, index]
        if relative:
            at = min(max(at, rules.first_stage[candidate]), last)
            circuits += plan[1 + at, candidate]
        circuits = min(max(circuits, 0), rules.most[candidate])
        for stage in range(last + 1):
            now = signed(plan[1 + stage, candidate])
            now = min(now, circuits) if stage < at else max(now, circuits) if stage > at else circuits
            now = max(now, rules.least[candidate]) if stage == last else now
            plan[1 + stage, candidate] = now if stage >= rules.first_stage[candidate] else 0
        plan[DESIGN, candidate] = edits[4, index] if plan[1 + last, candidate] > 0 else 0
        _follow(plan, candidate, rules)


@kernel
def settle(plans: Plans, order: Ints, rules: Rules) -> None:
    """In each plan, the candidates that come first in its `order` have their way."""
    for index in range(len(plans)):
        for candidate in order[index]:
            _follow(plans[index], candidate, rules)
