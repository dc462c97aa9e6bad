"""`adequacy`: − worth × the years after the horizon for which the network carries the growing load."""

from collections.abc import Collection

from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, discounted
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

JOB = Job.ADEQUACY


def payments(batch: Batch) -> Payments:
    costs = batch.grid.case.costs.adequacy
    assert costs is not None
    years = batch.years_carried(costs.secure)
    return discounted(batch.grid, (batch.grid.horizon,), -costs.worth_m_per_year * years[:, None])


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    costs = grid.case.costs.adequacy
    assert costs is not None
    return -costs.worth_m_per_year * ADEQUACY_CAP_YEARS * grid.discount((grid.horizon,))[0]
