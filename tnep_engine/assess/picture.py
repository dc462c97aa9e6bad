"""Where the network is strained in the last stage's year, and what power costs at each bus."""

import numpy as np

from tnep_engine.archive.benefits import CorridorState, NetworkState
from tnep_engine.assess.timeline import points_in
from tnep_engine.grid.arrays import Flags
from tnep_engine.grid.plan import Plan
from tnep_engine.planning.hard_steps import outage_steps
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem

_NEAR_LIMIT = 0.701  # of the limit on loading. It is no round number, on which a loading might lie
_NOTABLE_MWH = 0.01


def network_state(problem: Problem, plan: Plan) -> NetworkState:
    grid, year, corridor = problem.grid, problem.grid.stages[-1], problem.grid.branches.corridor
    survey = problem.operation.results(Job.SURVEY, plan[None], year)[0]
    values, least = survey["binding_hours"], 0.0
    if grid.case.growth.profiles is None:
        values, least = np.zeros(len(values)), _NEAR_LIMIT * grid.case.constraints.max_loading
        for point in points_in(problem, plan, year):
            np.fmax.at(values, corridor[point.branch], point.loading)
    fails = np.zeros(len(values), bool)
    if not survey["violation_by_step"].any():  # otherwise every outage would fail
        _mark_failing_outages(problem, plan, fails)
    first_branch = np.unique(corridor, return_index=True)[1]
    corridors = []
    for number in np.flatnonzero((values > least) | fails):
        row = grid.branches.designs[first_branch[number]].row
        state = {"from_bus": row.from_bus, "to_bus": row.to_bus, "value": values[number]}
        corridors.append(CorridorState.model_validate(state | {"outage_fails": bool(fails[number])}))
    prices, hours = {}, grid.period(year).hours.sum()
    if "production" in grid.case.priced_terms and hours:
        prices = dict(zip(grid.bus_ids, (survey["price_hours"] / hours).tolist(), strict=True))
    shedding = tuple(grid.bus_ids[bus] for bus in np.flatnonzero(survey["shed_mwh_by_bus"] > _NOTABLE_MWH))
    return NetworkState(corridors=tuple(corridors), prices_per_mwh=prices, shedding=shedding)


def _mark_failing_outages(problem: Problem, plan: Plan, by_corridor: Flags) -> None:
    grid = problem.grid
    if not grid.case.constraints.is_secure or grid.case.keeps_dispatch or problem.holds(plan):
        return
    for snapshot in outage_steps(problem, plan, grid.stages[-1]):
        for outage in (outage for outage in problem.solver.outages(plan, snapshot) if outage.violation_mw > 0):
            by_corridor[grid.branches.corridor[[change.branch for change in outage.contingency.changes]]] = True
