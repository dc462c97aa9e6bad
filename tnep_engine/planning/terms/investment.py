"""`investment`: lines, substations and VAr sources, each paid once in its stage, and then their upkeep."""

from collections.abc import Collection

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.terms import Payments, discounted, while_operating

JOB = None


def payments(batch: Batch) -> Payments:
    return spending(batch.grid, batch.standing_m())


def spending(grid: Grid, standing_m: Floats) -> Payments:
    added_m = standing_m.copy()
    added_m[:, 1:] -= standing_m[:, :-1]
    if not (rate := grid.case.costs.upkeep_rate):
        return discounted(grid, grid.stages, added_m)
    payments = while_operating(grid, list(rate * 1e6 * standing_m.T))
    payments.amounts_m[:, np.subtract(grid.stages, grid.stages[0])] += added_m * grid.discount(grid.stages)
    return payments


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    """A plan's own lines and substations come on top of this."""
    return 0
