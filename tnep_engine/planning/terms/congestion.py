"""`congestion`: the rent collected on the circuits × hours."""

import numpy as np

from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, while_operating


def rent_per_hour(point: OperatingPoint, grid: Grid) -> Floats:
    """By branch: flow × (price at the receiving end − price at the sending end). In AC, the flow at mid-line."""
    assert point.price is not None
    spread = point.price[grid.branches.to_bus[point.branch]] - point.price[grid.branches.from_bus[point.branch]]
    flow_mw = (point.flow_mw + point.ac.received_mw) / 2 if point.ac else point.flow_mw
    return np.where(flow_mw == 0, 0, flow_mw * spread)  # an idle island has no prices


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    return float(rent_per_hour(point, grid).sum())


def payments(operation: Operation, plans: Plans) -> Payments:
    grid = operation.grid
    return while_operating(grid, [operation.yearly("congestion", plans, year) for year in grid.stages])
