"""`curtailment`: MW shed in the intact network × price × hours."""

from collections.abc import Collection

from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, while_operating

JOB = Job.TOTALS


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    return float(point.shed_mw @ grid.shed_price)


def payments(batch: Batch) -> Payments:
    grid = batch.grid
    return while_operating(grid, [batch.yearly("curtailment", year) for year in grid.stages])


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    return 0
