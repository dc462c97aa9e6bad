"""`unserved_energy`: Σ over circuits of outage hours × the least load shed × price."""

from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, while_operating


def payments(operation: Operation, plans: Plans) -> Payments:
    grid = operation.grid
    return while_operating(grid, [operation.outage_costs(plans, year)[:, 1] for year in grid.stages])
