"""`investment`: lines, substations and VAr sources, each paid once in its stage."""

import numpy as np

from tnep_engine.flow.kernels import kernel
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, discounted


def payments(operation: Operation, plans: Plans) -> Payments:
    return spending(operation.grid, standing_cost_m(operation, plans))


def standing_cost_m(operation: Operation, plans: Plans) -> Floats:
    """By plan and stage: the undiscounted cost of all that has been built by then."""
    cost_m = lines_and_substations_m(operation.grid, plans)
    if operation.is_ac:
        cost_m += np.column_stack([operation.var_cost_m(plans, year) for year in operation.grid.stages])
    return cost_m


def spending(grid: Grid, standing_m: Floats) -> Payments:
    added_m = standing_m.copy()
    added_m[:, 1:] -= standing_m[:, :-1]
    return discounted(grid, grid.stages, added_m)


def lines_and_substations_m(grid: Grid, plans: Plans) -> Floats:
    """The part of `standing_cost_m` that is known without solving any flow."""
    table = grid.candidates
    standing_m, paid_by = np.zeros((len(plans), len(grid.stages))), np.full(len(table.upgrade_bus), -1)
    plans = np.ascontiguousarray(plans)
    _add_up(plans, table.first_branch, table.cost_m, table.upgrade, table.upgrade_cost_m, paid_by, standing_m)
    return standing_m


@kernel
def _add_up(
    plans: Plans,
    first_branch: Ints,
    cost_m: Floats,
    upgrade: Ints,
    upgrade_m: Floats,
    paid_by: Ints,
    standing_m: Floats,
) -> None:
    stages = standing_m.shape[1]
    for plan in range(len(plans)):
        for stage in range(stages):
            circuits, total_m, turn = plans[plan, 1 + stage], 0.0, plan * stages + stage
            for candidate in range(len(circuits)):
                if circuits[candidate]:
                    branch = first_branch[candidate] + plans[plan, 0, candidate]
                    total_m += cost_m[branch, circuits[candidate]]
                    for end in range(2):
                        needed = upgrade[branch, end]
                        if needed >= 0 and paid_by[needed] != turn:
                            total_m += upgrade_m[needed]
                            paid_by[needed] = turn
            standing_m[plan, stage] = total_m
