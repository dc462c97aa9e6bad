"""`investment`: all that is built, paid once in its stage or as an annuity over its life, and then its upkeep."""

from collections.abc import Collection

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.construction import with_lifetimes_m
from tnep_engine.planning.terms import Payments, discounted, while_operating

JOB = None


def payments(batch: Batch) -> Payments:
    return spending(batch.grid, batch.plans, batch.standing_m())


def spending(grid: Grid, plans: Plans, standing_m: Floats) -> Payments:
    rate, has_lifetimes = grid.case.costs.upkeep_rate, grid.candidates.annuity.any()
    spread_m, annuities_m = with_lifetimes_m(grid, plans) if has_lifetimes else (0, 0)
    added_m = standing_m - spread_m
    added_m[:, 1:] -= added_m[:, :-1].copy()
    if not (rate or has_lifetimes):
        return discounted(grid, grid.stages, added_m)
    payments = while_operating(grid, list(1e6 * (rate * standing_m + annuities_m).T))
    payments.amounts_m[:, np.subtract(grid.stages, grid.stages[0])] += added_m * grid.discount(grid.stages)
    return payments


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    """A plan's own lines and substations come on top of this."""
    return 0
