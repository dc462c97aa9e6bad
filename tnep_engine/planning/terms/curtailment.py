"""`curtailment`: MW shed in the intact network × price × hours."""

from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, while_operating


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    return float(point.shed_mw @ grid.shed_price)


def payments(operation: Operation, plans: Plans) -> Payments:
    grid = operation.grid
    return while_operating(grid, [operation.yearly("curtailment", plans, year) for year in grid.stages])
