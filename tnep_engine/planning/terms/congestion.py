"""`congestion`: the rent collected on the circuits and links × hours."""

from collections.abc import Collection

import numpy as np

from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.batch import Batch
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.terms import Payments, while_operating
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Link

JOB = Job.TOTALS


def rent_per_hour(point: OperatingPoint, grid: Grid) -> Floats:
    """By branch: flow × (price at the receiving end − price at the sending end). In AC, the flow at mid-line."""
    assert point.price is not None
    spread = point.price[grid.branches.to_bus[point.branch]] - point.price[grid.branches.from_bus[point.branch]]
    flow_mw = (point.flow_mw + point.ac.received_mw) / 2 if point.ac else point.flow_mw
    return np.where(flow_mw == 0, 0, flow_mw * spread)  # an idle island has no prices


def per_hour(point: OperatingPoint, grid: Grid) -> float:
    assert point.price is not None
    on_links = point.snapshot.units.link_rent_per_h(point.output_mw, point.price)
    return float(rent_per_hour(point, grid).sum() + on_links.sum())


def has_rent_in_survey(case: Case) -> bool:
    """In DC, rent needs the rule for ties, and costs do not. Where it is only reported, the totals go without it."""
    return abilities_of(case).is_linear and "congestion" not in case.named_terms


def payments(batch: Batch) -> Payments:
    grid, job = batch.grid, Job.SURVEY if has_rent_in_survey(batch.grid.case) else JOB
    by_stage = [batch.operation.results(job, batch.plans, year)["congestion"] for year in grid.stages]
    return while_operating(grid, by_stage)


def floor_m(grid: Grid, terms: Collection[str]) -> float:
    """Rent can be negative where there are losses or phase shifts, or where a link must run or is paid to."""
    has_shifts = grid.branches.shift_rad.any() or grid.case.sets_shifts
    may_be_negative = has_shifts or any(map(_may_run_at_a_loss, grid.case.network.links))
    return -np.inf if may_be_negative or not abilities_of(grid.case).is_linear else 0


def _may_run_at_a_loss(link: Link) -> bool:
    can_be_idle = link.p_min_mw <= 0 <= link.p_max_mw and not link.loss_mw
    return not can_be_idle or min(link.cost_per_mwh, link.reverse_price) < 0
