"""Where a cap or an interface is why a plan fails: the least value of it that the plan could meet."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from tnep_engine.archive.model import Breach, Finding
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.rows import Interface

_PRECISION, _ROUNDING = 1e-6, 0.01  # of a year's total: a share, and tonnes or MWh
_SAME_MW, _STEP_MW, _WIDEST_MW = 1e-3, 0.1, 1e7


def yearly_breaches(problem: Problem, plan: Plan, year: int) -> Iterator[Breach]:
    """The dispatch goes beyond such a limit only as far as it must to serve the load."""
    case = problem.grid.case
    if not case.has_yearly_limits:
        return
    survey, cap_t = problem.operation.results(Job.SURVEY, plan[None], year)[0], case.constraints.co2_cap_in(year)
    if cap_t is not None and _is_above(survey["co2_t"], cap_t):
        yield Breach(kind="co2", year=year, value=math.ceil(survey["co2_t"] - _ROUNDING), limit=cap_t)
    most_mwh = problem.solver.period(plan, year).resources.units.max_energy_mwh
    for unit in np.flatnonzero(_is_above(survey["energy_mwh"], most_mwh)):
        name, given_mwh = str(case.network.generators[unit].id), math.ceil(survey["energy_mwh"][unit] - _ROUNDING)
        yield Breach(kind="energy", year=year, subject=name, value=given_mwh, limit=most_mwh[unit])


def _is_above(total: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    return np.asarray(total > limit * (1 + _PRECISION) + _ROUNDING)


def shedding_for_the_cap(problem: Problem, firm: Problem, plan: Plan) -> Iterator[Finding]:
    """Where shedding is a priced choice, any cap can be met. In `firm` it is no choice."""
    for year in problem.grid.stages:
        survey = problem.operation.results(Job.SURVEY, plan[None], year)[0]
        if survey["peak_co2_price"] and survey["shed_mwh"] > _ROUNDING:
            for breach in (breach for breach in yearly_breaches(firm, plan, year) if breach.kind == "co2"):
                yield Finding(kind="cap_sheds_load", values={"shed_mwh": round(survey["shed_mwh"], 1)}, breach=breach)


def interface_breaches(problem: Problem, plan: Plan) -> Iterator[Breach]:
    """Under the OPFs a limit is kept, and load is shed instead. So each is tried alone, and then widened."""
    interfaces = problem.grid.case.network.interfaces
    if not (interfaces and problem.abilities.redispatches):
        return
    least_mw = _violation_mw(problem, plan, ()) + _SAME_MW

    def holds(alone: Interface, side: str, step_mw: float, steps: int) -> bool:
        widened = alone.model_copy(update={side: getattr(alone, side) + steps * step_mw})
        return _violation_mw(problem, plan, (widened,)) <= least_mw

    for row in interfaces:
        for side, other, step_mw in (("max_mw", "min_mw", _STEP_MW), ("min_mw", "max_mw", -_STEP_MW)):
            limit_mw, holds_at = getattr(row, side), partial(holds, row.model_copy(update={other: None}), side, step_mw)
            if limit_mw is not None and not holds_at(0) and (steps := _fewest(holds_at)):
                yield Breach(kind="interface", subject=row.id, value=limit_mw + steps * step_mw, limit=limit_mw)


def _violation_mw(problem: Problem, plan: Plan, interfaces: tuple[Interface, ...]) -> float:
    case = problem.grid.case
    changed = case.model_copy(update={"network": case.network.model_copy(update={"interfaces": interfaces})})
    other = Problem(Grid(changed), ())
    return float(sum(other.violation_mw(plan[None], year)[0] for year in other.years))


def _fewest(holds: Callable[[int], bool]) -> int | None:
    low, high = 0, 1024
    while not holds(high):
        low, high = high, 8 * high
        if high * _STEP_MW > _WIDEST_MW:
            return None
    return low + 1 + bisect_left(range(low + 1, high), True, key=holds)
