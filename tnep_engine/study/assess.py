"""Everything that is stored about one case. Its figures come from cold solves."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from tnep_engine.archive.model import MOST_BREACHES, Breach, CaseResult, FrontPoint, Metrics, SearchRecord, Valuation
from tnep_engine.archive.wording import has_calendar, megawatts, number, year_name
from tnep_engine.errors import SolverError, count
from tnep_engine.flow.dc_flow import DcFlow
from tnep_engine.flow.dc_opf import DcOpf
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans
from tnep_engine.planning.operation import Evaluator, Spread
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.checks.shortfall import shortfall
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.resolved import case_digest
from tnep_engine.search.fuzzy import fuzzy_choice, memberships
from tnep_engine.study import reasons, states
from tnep_engine.study.breaches import breaches, worst_outages
from tnep_engine.study.timeline import points_in, timeline, year_state
from tnep_engine.study.valuation import with_plants

_OUTAGES = 12


class Found(NamedTuple):
    """What a search, or the user, hands in."""

    plan: Plan
    search: SearchRecord | None = None
    bound: float | None = None
    front: Plans | None = None
    front_objectives: Floats | None = None  # where they need not be evaluated again


def assess(
    name: str, case: Case, valuation: Sequence[Valuation], found: Found, spread: Spread | None = None
) -> CaseResult:
    grid = Grid(with_plants(case, valuation))
    front, plan = tuple[FrontPoint, ...](), found.plan
    if found.front is not None and len(found.front):
        front, plan = _front(Problem(grid), found.front, found.front_objectives, spread)
    problem = Problem(grid, case.priced_terms)
    evaluator = problem.evaluator
    feasible = bool(problem.evaluate(plan[None]).violation[0] == 0)
    terms = reasons.term_values(problem, plan)
    objectives = [sum(terms[term] for term in names) for names in case.objective_terms]
    points = points_in(evaluator, plan, grid.horizon)
    point, metrics, bare = states.binding(points), _metrics(problem, plan, points), reasons.without_var_sources(problem)
    outages = case.constraints.n_minus_1 or "outage" in case.named_terms or "unserved_energy" in terms
    warnings, check = tuple(_warnings(evaluator, plan, points, valuation)), None
    if case.ac_check:
        from tnep_engine.study.ac_check import ac_check

        check = ac_check(grid.case, plan)
    status, bound, gap = _standing(feasible, objectives[0], found.bound)
    return CaseResult(
        name=name,
        digest=case_digest(case),
        status=status,
        objectives=tuple(objectives),
        bound=bound,
        gap=gap,
        terms=dict(terms),
        plan=states.built_plan(evaluator, plan),
        metrics=metrics,
        breaches=() if feasible else _breaches(problem, plan),
        warnings=warnings,
        search=found.search,
        front=front,
        years=timeline(problem, plan, metrics.adequacy_years),
        projects=reasons.projects(problem, plan) if feasible else (),
        outages=worst_outages(evaluator, plan, _OUTAGES) if outages else (),
        need=reasons.need(bare),
        sensitivity=reasons.sensitivity(problem, bare, plan, feasible),
        ac_check=check,
        valuation=tuple(valuation),
        flows=states.flows(grid, point),
        buses=states.buses(grid, point),
        dispatch=states.dispatch(grid, point),
    )


def _standing(
    feasible: bool, objective: float, bound: float | None
) -> tuple[Literal["optimal", "feasible", "infeasible"], float | None, float | None]:
    if not feasible or bound is None:
        return "feasible" if feasible else "infeasible", bound, None
    if abs(objective - bound) <= 1e-6 * abs(objective) + 1e-4:  # a stored bound has four decimals
        return "optimal", objective, 0.0
    bound = np.floor(bound * 1e4 + 1e-3) / 1e4
    return "feasible", bound, (objective - bound) / abs(bound) if bound else None


def _front(
    problem: Problem, plans: Plans, objectives: Floats | None, spread: Spread | None
) -> tuple[tuple[FrontPoint, ...], Plan]:
    """The front's rows, and the fuzzy choice."""
    if objectives is None:
        problem.operation.spread = spread
        scores = problem.evaluate(plans)
        if not (scores.violation == 0).any():
            return (), plans[0]
        plans, objectives = plans[scores.violation == 0], scores.objectives[scores.violation == 0].round(4)
    weights = getattr(problem.grid.case.algorithm, "weights", None)
    points = tuple(
        FrontPoint(objectives=tuple(values), membership=membership, plan=states.built_plan(problem.evaluator, plan))
        for values, membership, plan in zip(objectives, memberships(objectives, weights), plans, strict=True)
    )
    return points, plans[fuzzy_choice(objectives, weights)]


def _metrics(problem: Problem, plan: Plan, points: list[OperatingPoint]) -> Metrics:
    state, secure = year_state(problem.evaluator, points), problem.grid.case.constraints.n_minus_1
    return Metrics(
        max_loading=state.max_loading,
        losses_mw=state.losses_mw,
        adequacy_years=int(problem.operation.years_carried(plan[None], False)[0]),
        shed_mw=state.shed_mw,
        secure_years=int(problem.operation.years_carried(plan[None], True)[0]) if secure else None,
        binding_circuit=state.circuit,
        binding_condition=state.condition,
    )


def _breaches(problem: Problem, plan: Plan) -> tuple[Breach, ...]:
    lack = shortfall(problem.grid.case)
    found = [Breach(kind="shortfall", year=lack.year, condition=lack.condition, value=lack.mw)] if lack else []
    found += islice(breaches(problem, plan), MOST_BREACHES)
    if not found:
        raise SolverError("a solve that this plan's costs depend on did not converge, so the plan has no result.")
    return tuple(found)


def _reference_warnings(evaluator: DcFlow, plan: Plan) -> Iterator[str]:
    """A reference takes up any imbalance, whether or not its plant could. This names its worst moment."""
    grid, plants = evaluator.grid, slice(evaluator.grid.units.generator_count)
    years = dict.fromkeys((*grid.stages, grid.horizon)) if grid.reference.any() else ()
    points = [point for year in years for point in points_in(evaluator, plan, year)]
    for bus in np.flatnonzero(grid.reference):
        here, moments = grid.units.bus[plants] == bus, []
        for point in points:
            output_mw = point.output_mw[plants][here].sum() + np.asarray(point.taken_up_mw)[bus]
            least_mw, most_mw = (
                limit[plants][here].sum() for limit in (point.snapshot.p_min_mw, point.snapshot.p_max_mw)
            )
            moments.append(
                (max(output_mw - most_mw, least_mw - output_mw), point.snapshot.year, output_mw, least_mw, most_mw)
            )
        beyond_mw, year, output_mw, least_mw, most_mw = max(moments)
        if beyond_mw > 0.05:
            able = f"at most {megawatts(most_mw)}" if output_mw > most_mw else f"no less than {megawatts(least_mw)}"
            supplies = f"Reference bus {grid.bus_ids[bus]} supplies {megawatts(output_mw)}"
            supplies += f" in {year_name(year)}" * has_calendar(grid.case)
            yield f"{supplies}, and its generators can give {able}. The plan does not mend that."


def _warnings(
    evaluator: Evaluator, plan: Plan, points: list[OperatingPoint], valuation: Sequence[Valuation]
) -> Iterator[str]:
    """What only the results can show."""
    if isinstance(evaluator, DcFlow):
        yield from _reference_warnings(evaluator, plan)
    elif not isinstance(evaluator, DcOpf) and evaluator.solver.failures:
        failed = count(evaluator.solver.failures, "AC solve")
        yield f"{failed} for this plan did not converge. Each ends its adequacy, or counts as the loss of all load."
    for row in valuation:
        if row.built and row.npv_m < 0:
            plant = f"The predicted {row.technology} plant at bus {row.bus}"
            yield f"{plant} loses money ({number(row.npv_m)} million), so investors may not build it."
    if not all(point.converged for point in points):
        yield "No operating point was found at the horizon, so the figures that depend on it are missing."
