"""Why anything is built, and why each project is."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from tnep_engine.archive.model import (
    Flow,
    Need,
    Project,
    YearState,
)
from tnep_engine.assess import states
from tnep_engine.assess.breaches import breaches, breaches_in, intact_breaches
from tnep_engine.assess.timeline import costs_by_year, points_in, with_costs, year_state
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, empty_plan
from tnep_engine.planning.problem import Problem
from tnep_engine.planning.terms.congestion import rent_per_hour

_LISTED = 10


def without_var_sources(problem: Problem) -> Problem:
    """To build nothing is also to buy no VAr sources."""
    case = problem.grid.case
    if not problem.abilities.sizes_sources or case.costs.var_sources is None:
        return problem
    bare = case.model_copy(update={"costs": case.costs.model_copy(update={"var_sources": None})})
    return Problem(Grid(bare), problem.terms)


def need(problem: Problem) -> Need:
    grid, solver, nothing = problem.grid, problem.solver, empty_plan(problem.grid)
    feasible = problem.holds(nothing)
    years = [_year_without(problem, nothing, year) for year in range(grid.case.growth.base_year, grid.horizon + 1)]
    prices, congested = {}, tuple[Flow, ...]()
    if "congestion" in problem.terms and (point := states.binding(points_in(solver, nothing, grid.horizon))).converged:
        rent = rent_per_hour(point, grid)
        prices = {bus.id: bus.price_per_mwh for bus in states.buses(grid, point)}
        congested = states.flows(
            grid, point, states.highest(np.where(_at_limit(grid, point.loading), rent, 0), _LISTED)
        )
    return Need(
        feasible=feasible,
        years=with_costs(years, costs_by_year(problem, nothing) if feasible else {}),
        breaches=tuple(islice(breaches_in(solver, nothing, grid.horizon), _LISTED)),
        prices_per_mwh=prices,
        congested=tuple(flow for flow in congested if _at_limit(grid, flow.loading)),
    )


def _at_limit(grid: Grid, loading: np.ndarray | float | None) -> np.ndarray:
    return np.asarray(loading, float) > grid.case.constraints.max_loading - 1e-4


def _year_without(problem: Problem, nothing: Plan, year: int) -> YearState:
    solver, snapshots = problem.solver, problem.grid.period(year)
    if (
        solver.abilities.redispatches and solver.abilities.is_linear and not problem.grid.sheds_by_choice
    ):  # least shed needs no dispatch
        shed = [b for snapshot in snapshots for b in intact_breaches(solver, nothing, snapshot) if b.kind == "shed"]
        state = YearState(year=year, shed_mw=max((breach.value or 0 for breach in shed), default=0))
    else:
        state = year_state(solver, points_in(solver, nothing, year))
    if solver.limits.n_minus_1 and not (state.shed_mw or state.overloads):
        failed = {
            o.contingency for snapshot in snapshots for o in solver.outages(nothing, snapshot) if o.violation_mw > 0
        }
        state = state.model_copy(update={"failed_outages": len(failed)})
    return state


def projects(problem: Problem, plan: Plan, announce: Callable[[str], None]) -> tuple[Project, ...]:
    """Leaves each built candidate out in turn."""
    grid, rows = problem.grid, []
    own = term_values(problem, plan)
    for number, candidate in enumerate(built := np.flatnonzero(plan[-1]), 1):
        announce(f"without project {number} of {len(built)}")
        without = plan.copy()
        without[:, candidate] = 0
        breach = next(breaches(problem, without), None)
        # Costs compare only while the same load is served.
        comparable = (
            breach is None
            or breach.kind == "rule"
            or (not problem.abilities.redispatches and breach.kind not in ("shed", "spill"))
        )
        values = term_values(problem, without) if comparable else {}
        saved_m = (
            own["investment"] - values["investment"]
            if values
            else (problem.cost_m(plan[None]) - problem.cost_m(without[None]))[0]
        )
        grows = comparable and (grid.demand.load_rate > 0).any()
        rows.append(
            Project(
                id=grid.candidates.ids[candidate],
                cost_m=saved_m,
                breach=breach,
                changes_m={term: value - own[term] for term, value in values.items() if term != "investment"},
                adequacy_years=problem.years_carried(without) if grows else None,
            )
        )
    return tuple(rows)


def term_values(problem: Problem, plan: Plan) -> dict[str, float]:
    return {term: float(problem.payments(term, plan[None]).amounts_m.sum()) for term in problem.terms}
