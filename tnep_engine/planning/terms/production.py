"""`production`: generation cost per hour × hours."""

from collections.abc import Collection

import numpy as np

from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, while_operating

JOB = Job.TOTALS
_HALVINGS = 60
_A_LITTLE_MW = 1e-3


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    """The offers of all units that exist, at their output. The DC OPF adds those of the stores."""
    return float(point.snapshot.cost_per_h(point.output_mw).sum())


def payments(batch: Batch) -> Payments:
    grid = batch.grid
    return while_operating(grid, [batch.yearly("production", year) for year in grid.stages])


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    """What production, or production + curtailment, would cost with no network in the way."""
    if grid.case.growth.profiles or grid.full_fleet:
        return _idle_m(grid)
    with_curtailment = "curtailment" in terms
    yearly = [
        np.array([sum(s.hours * _copper_plate_per_h(grid, s, with_curtailment) for s in grid.period(year))])
        for year in grid.stages
    ]
    return float(while_operating(grid, yearly).amounts_m.sum())


def _idle_m(grid: Grid) -> float:
    """A floor that needs no look at the steps: the cost at no output, unless some unit gains by running."""
    units = grid.resources.with_fleet(grid.full_fleet).units
    idle, up, down = (units.cost_per_h(np.full(len(units.bus), mw)) for mw in (0, _A_LITTLE_MW, -_A_LITTLE_MW))
    if ((up < idle) & (units.p_max_mw > 0)).any() or (
        (down < idle) & (np.minimum(units.p_min_mw, units.p_max_mw) < 0)
    ).any():
        return -np.inf
    cheapest = units.varying_price * grid.resources.timetable.least_shapes[grid.resources.cost_shape]
    if (
        (idle[grid.units.count == 0] < 0).any()
        or (cheapest < 0).any()
        or (grid.resources.stores.cost_per_mwh < 0).any()
    ):
        return -np.inf
    yearly = [
        np.array([grid.period(year).hours.sum() * (idle @ grid.resources.in_year(year).exists)]) for year in grid.stages
    ]
    return float(while_operating(grid, yearly).amounts_m.sum())


def _copper_plate_per_h(grid: Grid, snapshot: Snapshot, with_curtailment: bool) -> float:
    """The dual of the dispatch on one bus. Any price of 0 or more gives a bound, and bisection finds the best."""
    units, span, owner = snapshot.units, snapshot.block_span_mw, snapshot.units.block_unit
    none = np.zeros(grid.bus_count)
    optional = snapshot.optional_load_mw if grid.sheds_by_choice else none
    shed_price = grid.shed_price if with_curtailment else none
    ac = not abilities_of(grid.case).is_linear
    lacking = (snapshot.load_mw if ac else snapshot.demand_mw).sum() - snapshot.least_injection_mw.sum()
    gains_power = ac and (grid.branches.may_gain_power or (snapshot.shunt_mw < 0).any())
    delivered = (units.share + units.far_share)[owner]
    low, high = 0.0, 0.0 if gains_power else 2 * max(snapshot.top_price, shed_price.max())
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        margin = price * delivered - snapshot.block_price
        output = np.clip(margin / np.maximum(2 * units.block_quadratic, 1e-30), 0, span)
        shed = np.where(shed_price < price, optional, 0)
        low, high = (price, high) if delivered @ output + shed.sum() < lacking else (low, price)
    blocks = (units.block_quadratic * output - margin) @ output + (shed_price - price) @ shed
    return float(snapshot.cost_per_h(snapshot.least_mw).sum() + blocks + price * lacking)
