"""`outage`: the mean, over the outages of single circuits, of the least load shed × price × hours."""

from collections.abc import Collection

from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, while_operating

JOB = Job.OUTAGES


def payments(batch: Batch) -> Payments:
    grid = batch.grid
    return while_operating(grid, [batch.outage_costs(year).mean for year in grid.stages])


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    return 0
