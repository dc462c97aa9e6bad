"""The kinds of work that are done for a plan in a year, and a rough time for each.

The times go by the size of the grid, never by the clock, so a search that paces itself by them gives the same result
on any machine. Changing them changes search results.
"""

from enum import Enum
from typing import NamedTuple

from tnep_engine.flow.evaluator import Pace, typical_outages
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans

# A quick check stops at the first sign of a violation, and so does about this share of the work.
_QUICK_INTACT, _QUICK_OUTAGES = 0.7, 0.3
_RANKING_US = 0.03  # to weigh one design as an addition to a plan


class Job(Enum):
    CHECK = "how far it is from the limits"
    QUICK_CHECK = "whether it meets them"
    TOTALS = "its losses and hourly costs"
    OUTAGES = "what its outages cost"
    ADEQUACY = "how many years it carries the growing load"
    SECURITY = "the same, with outages"


class Request(NamedTuple):
    job: Job
    plans: Plans
    year: int


def efforts_us(grid: Grid, pace: Pace) -> dict[Job, float]:
    """For one plan."""
    outages_us = typical_outages(grid) * pace.outage_us
    checked_outages_us = outages_us if grid.case.constraints.n_minus_1 else 0
    by_step = {
        Job.CHECK: pace.solve_us + checked_outages_us,
        Job.QUICK_CHECK: _QUICK_INTACT * pace.solve_us + _QUICK_OUTAGES * checked_outages_us,
        Job.TOTALS: pace.totals_us,
        Job.OUTAGES: outages_us,
        Job.ADEQUACY: pace.solve_us * pace.adequacy_years,
        Job.SECURITY: (pace.solve_us + outages_us) * pace.security_years,
    }
    return {job: effort_us * len(grid.case.growth.operating_conditions) for job, effort_us in by_step.items()}


def ranking_us(grid: Grid) -> float:
    """To rank all the additions to one plan."""
    return _RANKING_US * len(grid.branches.designs)
