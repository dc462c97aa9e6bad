"""`unserved_energy`: Σ over circuits of outage hours × the least load shed × price."""

from collections.abc import Collection

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, while_operating

JOB = Job.OUTAGES


def payments(batch: Batch) -> Payments:
    grid = batch.grid
    return while_operating(grid, [1e6 * yearly_m(batch, year) for year in grid.stages])


def yearly_m(batch: Batch, year: int) -> Floats:
    hours = batch.grid.period(year).hours.sum() or 1
    return batch.outage_costs(year).by_outage_hours / hours / 1e6


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    return 0
