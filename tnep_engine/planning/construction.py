"""What a plan's lines and substations cost, which is known without solving any flow."""

import numpy as np

from tnep_engine.flow.kernels import kernel
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans


def lines_and_substations_m(grid: Grid, plans: Plans) -> Floats:
    """By plan and stage: the undiscounted cost of those that stand by then."""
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
