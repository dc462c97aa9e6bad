"""`losses`: each year's losses × price × hours, from the year after the first stage to some years past the horizon."""

import numpy as np

from tnep_engine.flow.dc.flow import DcFlow
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, discounted
from tnep_engine.scenario.model import HOURS_PER_YEAR


def payments(operation: Operation, plans: Plans) -> Payments:
    grid, costs = operation.grid, operation.grid.case.costs.losses
    assert costs is not None
    at_horizon_mw = operation.losses_mw(plans, grid.horizon)
    if costs.per_kw is not None:
        return discounted(grid, (grid.horizon,), at_horizon_mw.max(axis=1, keepdims=True) * costs.per_kw / 1e3)
    conditions = grid.case.growth.conditions
    hours = np.array([c.hours for c in conditions] if conditions else [(costs.loss_factor or 0) * HOURS_PER_YEAR])
    own_years = operation.years_carried(plans, False) if costs.years == "until_overload" else None
    after = int(costs.years or 0) if own_years is None else int(own_years.max(initial=0))
    years = range(grid.stages[0] + 1, grid.horizon + after + 1)
    growth = _growth_from_horizon(operation, years)
    energy_mwh = np.outer((at_horizon_mw * hours).sum(axis=1), growth**2)
    for index in np.flatnonzero(np.isnan(growth)):
        energy_mwh[:, index] = (operation.losses_mw(plans, years[index]) * hours).sum(axis=1)
    if own_years is not None:
        energy_mwh *= np.asarray(years) <= grid.horizon + own_years[:, None]
    energy_mwh *= (costs.price_per_mwh or 0) / 1e6
    return discounted(grid, years, energy_mwh)


def _growth_from_horizon(operation: Operation, years: range) -> Floats:
    """The factor by which flows exceed the horizon's; NaN for a year that needs its own solve."""
    if isinstance(operation.evaluator, DcFlow):
        return operation.evaluator.scales_from_horizon(years)
    grid = operation.grid
    load_mw = [grid.snapshots(year)[0].load_mw.clip(0).sum() if year >= grid.horizon else np.nan for year in years]
    return np.array(load_mw) / (grid.snapshots(grid.horizon)[0].load_mw.clip(0).sum() or 1)
