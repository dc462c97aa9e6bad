"""`production`: generation cost per hour × hours."""

import numpy as np

from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, while_operating


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    """The offers of all units that exist, at their output."""
    return float(grid.units.cost_per_h(point.output_mw) @ point.snapshot.exists)


def payments(operation: Operation, plans: Plans) -> Payments:
    grid = operation.grid
    return while_operating(grid, [operation.yearly("production", plans, year) for year in grid.stages])


def floor_m(grid: Grid, with_curtailment: bool) -> float:
    """What production, or production + curtailment, would cost with no network in the way."""
    yearly = [
        np.array([sum(s.hours * _copper_plate_per_h(grid, s, with_curtailment) for s in grid.snapshots(year))])
        for year in grid.stages
    ]
    return float(while_operating(grid, yearly).amounts_m.sum())


def _copper_plate_per_h(grid: Grid, snapshot: Snapshot, with_curtailment: bool) -> float:
    """The dual of the dispatch on one bus. Any price of 0 or more gives a bound, and bisection finds the best."""
    units, span, owner = snapshot.units, snapshot.block_span_mw, snapshot.units.block_unit
    optional = snapshot.optional_load_mw * grid.sheds_by_choice
    shed_price = grid.shed_price * with_curtailment
    ac = grid.case.evaluator == "ac_opf"
    lacking = (snapshot.load_mw if ac else snapshot.demand_mw).sum() - snapshot.least_injection_mw.sum()
    gains_power = ac and (
        (grid.branches.r_pu < 0).any() or (grid.branches.g_pu < 0).any() or (snapshot.shunt_mw < 0).any()
    )
    delivered = (units.share + units.far_share)[owner]
    low, high = 0.0, 0.0 if gains_power else 2 * max(snapshot.top_price, shed_price.max())
    for _ in range(60):
        price = (low + high) / 2
        margin = price * delivered - snapshot.block_price
        output = np.clip(margin / np.maximum(2 * units.block_quadratic, 1e-30), 0, span)
        shed = optional * (shed_price < price)
        low, high = (price, high) if delivered @ output + shed.sum() < lacking else (low, price)
    blocks = (units.block_quadratic * output - margin) @ output + (shed_price - price) @ shed
    return float(units.cost_per_h(snapshot.least_mw) @ snapshot.exists + blocks + price * lacking)
