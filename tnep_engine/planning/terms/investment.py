"""`investment`: lines, substations and VAr sources, each paid once in its stage."""

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.construction import lines_and_substations_m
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
