"""Everything that is stored about one case. Its figures come from cold solves."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from tnep_engine.archive.benefits import Picture, TurnedDown
from tnep_engine.archive.model import (
    EDITION,
    MOST_BREACHES,
    PROOF_TOLERANCE,
    Breach,
    CaseResult,
    FrontPoint,
    Metrics,
    Outage,
    SearchRecord,
    Valuation,
)
from tnep_engine.archive.wording import finding_words
from tnep_engine.assess import reasons, states
from tnep_engine.assess.annual import annual, through_the_hours
from tnep_engine.assess.benefits import benefits
from tnep_engine.assess.breaches import breaches, worst_outages
from tnep_engine.assess.findings import findings
from tnep_engine.assess.gains import area_benefits
from tnep_engine.assess.picture import network_state
from tnep_engine.assess.sensitivity import sensitivity
from tnep_engine.assess.timeline import points_in, timeline, year_state
from tnep_engine.assess.turned_down import turned_down
from tnep_engine.assess.usage import usage
from tnep_engine.assess.valuation import with_plants
from tnep_engine.errors import SolverError
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans, empty_plan
from tnep_engine.planning.offers import Offer
from tnep_engine.planning.operation import Spread
from tnep_engine.planning.problem import Problem
from tnep_engine.planning.survey import LISTED_OUTAGES
from tnep_engine.scenario.checks.shortfall import shortfall
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.resolved import case_digest
from tnep_engine.search.fuzzy import fuzzy_choice, memberships

_SMALL_M = 1

Announce = Callable[[str], None]


class Found(NamedTuple):
    """What a search, or the user, hands in."""

    plan: Plan
    search: SearchRecord | None = None
    bound: float | None = None
    front: Plans | None = None
    front_objectives: Floats | None = None  # where they need not be evaluated again
    turned_down: tuple[Offer, ...] | None = None  # none where they are still to be searched


def assess(
    name: str,
    case: Case,
    valuation: Sequence[Valuation],
    found: Found,
    spread: Spread | None = None,
    announce: Announce | None = None,
) -> CaseResult:
    """`announce` hears of each part before it is worked out, since on a large AC network each takes minutes."""
    announce = announce or (lambda part: None)
    announce("its limits and costs")
    grid = Grid(with_plants(case, valuation))
    front, plan = tuple[FrontPoint, ...](), found.plan
    if found.front is not None and len(found.front):
        front, plan = _front(Problem(grid), found.front, found.front_objectives, spread)
    problem = Problem(grid, case.priced_terms)
    if case.growth.profiles:  # otherwise the solves are too few to be worth sending
        problem.operation.spread = spread
    feasible = bool(problem.evaluate(plan[None]).violation[0] == 0)
    terms = reasons.term_values(problem, plan)
    objectives = [sum(terms[term] for term in names) for names in case.objective_terms]
    status, bound, gap = standing(feasible, objectives[0], found)

    announce("how many years it lasts")
    points = points_in(problem, plan, grid.horizon)
    point, metrics, bare = states.binding(points), _metrics(problem, plan, points), reasons.without_var_sources(problem)
    announce("year by year")
    years = timeline(problem, plan, metrics.adequacy_years)
    found_out = tuple(findings(problem, plan, feasible, years, valuation))
    outages, check = tuple[Outage, ...](), None
    if case.constraints.is_secure or "outage" in case.named_terms or "unserved_energy" in terms:
        announce("its outages")
        outages = worst_outages(problem, plan, LISTED_OUTAGES)
    if case.ac_check:
        from tnep_engine.assess.ac_check import ac_check

        announce("the AC check")
        check = ac_check(problem, plan)
    projects = reasons.projects(problem, plan, announce) if feasible else ()
    needed = {project.id for project in projects if project.breach and project.breach.kind != "rule"}
    by_project, declined = benefits(problem, plan, needed, announce) if feasible else (), tuple[TurnedDown, ...]()
    if feasible and found.search:
        announce("what was turned down")
        declined = turned_down(problem.on(grid, case.named_terms), plan, found.turned_down)
    announce("what happens if nothing is built")
    need = reasons.need(bare, point.snapshot)
    hours = through_the_hours(problem, plan)
    announce("more load and other rates of growth")
    margins = sensitivity(problem, bare, plan, feasible)
    return CaseResult(
        name=name,
        digest=case_digest(case),
        edition=EDITION,
        status=status,
        objectives=tuple(objectives),
        bound=bound,
        gap=gap,
        terms=dict(terms),
        plan=states.built_plan(problem.solver, plan),
        metrics=metrics,
        breaches=() if feasible else _breaches(problem, plan),
        warnings=tuple(finding_words(finding, case) for finding in found_out),
        findings=found_out,
        search=found.search,
        front=front,
        years=years,
        annual=annual(problem, plan),
        bottlenecks=hours.bottlenecks,
        duration_curves=hours.duration_curves,
        usage=tuple(usage(problem, plan)),
        projects=projects,
        benefits=by_project,
        areas=area_benefits(problem, bare, plan) if feasible else (),
        turned_down=declined,
        picture=Picture(before=network_state(bare, empty_plan(grid)), after=network_state(problem, plan)),
        outages=outages,
        need=need,
        sensitivity=margins,
        ac_check=check,
        valuation=tuple(valuation),
        flows=states.flows(grid, point),
        buses=states.buses(grid, point),
        dispatch=states.dispatch(grid, point),
    )


def standing(
    feasible: bool, objective: float, found: Found
) -> tuple[Literal["optimal", "feasible", "infeasible"], float | None, float | None]:
    bound = found.bound
    if not feasible or bound is None:
        return "feasible" if feasible else "infeasible", bound, None
    # A stored bound has four decimals, which alone would call any plan of a few thousand in all optimal.
    proven = abs(objective) > _SMALL_M or (found.search is not None and found.search.stopped == "proven")
    if proven and abs(objective - bound) <= PROOF_TOLERANCE * abs(objective) + 1e-4:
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
        FrontPoint(objectives=tuple(values), membership=membership, plan=states.built_plan(problem.solver, plan))
        for values, membership, plan in zip(objectives, memberships(objectives, weights), plans, strict=True)
    )
    return points, plans[fuzzy_choice(objectives, weights)]


def _metrics(problem: Problem, plan: Plan, points: list[OperatingPoint]) -> Metrics:
    state, secure = year_state(problem, points), problem.grid.case.constraints.is_secure
    return Metrics(
        max_loading=state.max_loading,
        losses_mw=state.losses_mw,
        adequacy_years=problem.years_carried(plan),
        shed_mw=state.shed_mw,
        secure_years=problem.years_carried(plan, secure=True) if secure else None,
        binding_circuit=state.circuit,
        binding_condition=state.condition,
    )


def breaches_of(problem: Problem, plan: Plan) -> Iterator[Breach]:
    if lack := shortfall(problem.grid.case):
        yield Breach(kind="shortfall", year=lack.year, condition=lack.condition, value=lack.mw)
    yield from islice(breaches(problem, plan), MOST_BREACHES)


def _breaches(problem: Problem, plan: Plan) -> tuple[Breach, ...]:
    if not (found := tuple(breaches_of(problem, plan))):
        raise SolverError("a solve that this plan's costs depend on did not converge, so the plan has no result.")
    return found
