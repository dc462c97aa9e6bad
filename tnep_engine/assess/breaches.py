"""Which limits a plan breaks, and what its outages do."""

from collections.abc import Iterator

import numpy as np

from tnep_engine.archive.model import Breach, Outage
from tnep_engine.archive.wording import listing
from tnep_engine.assess.states import circuit_name, highest, most_loaded
from tnep_engine.errors import some
from tnep_engine.flow.dc.flow import DcFlow
from tnep_engine.flow.dc.opf import DcOpf
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.results import OperatingPoint, OutageResult
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.constraints import over_budget_m
from tnep_engine.planning.operation import Evaluator
from tnep_engine.planning.problem import Problem
from tnep_engine.planning.terms.investment import standing_cost_m


def breaches(problem: Problem, plan: Plan) -> Iterator[Breach]:
    """Earliest and gravest first. It solves no more than it must for the breaches that are taken from it."""
    grid = problem.grid
    for year in grid.checked_years:
        yield from breaches_in(problem.evaluator, plan, year)
    yield from (Breach(kind="rule", subject=words) for words in problem.rules.explain(plan))
    spent_m = standing_cost_m(problem.operation, plan[None])[:, -1]
    if over_budget_m(grid, spent_m)[0]:
        yield Breach(kind="budget", value=spent_m[0], limit=grid.case.constraints.budget_m)


def breaches_in(evaluator: Evaluator, plan: Plan, year: int) -> Iterator[Breach]:
    """Outages are looked at only where the intact network holds."""
    snapshots = evaluator.grid.snapshots(year)
    intact = [breach for snapshot in snapshots for breach in intact_breaches(evaluator, plan, snapshot)]
    yield from sorted(
        intact,
        key=lambda b: (
            ["unsolved", "shed", "spill", "overload", "angle", "rule"].index(b.kind),
            -round(b.value or 0, 4),
        ),
    )
    if evaluator.limits.n_minus_1 and not intact:
        for result, snapshot in _gravest_first(evaluator, plan, snapshots):
            if result.violation_mw > 0:
                yield _outage_breach(evaluator, plan, snapshot, result)


def intact_breaches(evaluator: Evaluator, plan: Plan, snapshot: Snapshot) -> Iterator[Breach]:
    grid, point = evaluator.grid, None
    if isinstance(evaluator, DcOpf):
        unserved = evaluator.unserved_mw(plan, snapshot)
    else:
        point = evaluator.operate(plan, snapshot)
        unserved = (point.shed_mw * (point.violation_mw > 0), point.spilled_mw) if point.converged else None
    if unserved is None:
        yield Breach(kind="unsolved", year=snapshot.year, condition=snapshot.condition)
        return
    shed, spilled = unserved
    if isinstance(evaluator, DcFlow) and np.isclose(shed.sum(), spilled.sum()):
        # A split leaves as much undelivered on one side as unserved on the other. The smaller side names the cause.
        unserved = (shed, 0 * spilled) if np.count_nonzero(shed) <= np.count_nonzero(spilled) else unserved
    for side, amounts in enumerate(unserved):
        if amounts.any():
            yield Breach(
                kind="spill" if side else "shed",
                year=snapshot.year,
                condition=snapshot.condition,
                subject=_buses(grid, amounts),
                value=amounts.sum(),
            )
    if point and point.ac and point.violation_mw > 0 and not (shed.any() or spilled.any()):
        yield Breach(kind="rule", subject=f"the reactive load at {_buses(grid, np.abs(point.ac.shed_mvar))} is cut off")
    if point and isinstance(evaluator, DcFlow):
        yield from _overloads(grid, point)


def worst_outages(evaluator: Evaluator, plan: Plan, most: int) -> tuple[Outage, ...]:
    """At the last stage, each circuit in its worst condition."""
    grid, worst = evaluator.grid, dict[int, tuple[OutageResult, Snapshot]]()
    for result, snapshot in _gravest_first(evaluator, plan, grid.snapshots(grid.stages[-1])):
        worst.setdefault(result.branch, (result, snapshot))
    return tuple(
        Outage(
            circuit=circuit_name(grid, result.branch),
            year=snapshot.year,
            condition=snapshot.condition,
            violation_mw=result.violation_mw if result.converged else None,
            splits=result.splits,
            loading=None if result.splits and result.violation_mw else result.loading,
            most_loaded=_after_outage(evaluator, plan, snapshot, result.branch)[0]
            if isinstance(evaluator, DcFlow)
            else None,
        )
        for result, snapshot in list(worst.values())[:most]
    )


def _gravest_first(
    evaluator: Evaluator, plan: Plan, snapshots: tuple[Snapshot, ...]
) -> list[tuple[OutageResult, Snapshot]]:
    results = [(result, snapshot) for snapshot in snapshots for result in evaluator.outages(plan, snapshot)]
    return sorted(
        results,
        key=lambda pair: (
            pair[0].violation_mw == 0,
            -round(pair[0].violation_mw, 3),
            -round(np.nan_to_num(pair[0].loading), 5),
        ),
    )


def _outage_breach(evaluator: Evaluator, plan: Plan, snapshot: Snapshot, result: OutageResult) -> Breach:
    breach = Breach(
        kind="outage",
        year=snapshot.year,
        condition=snapshot.condition,
        outage=circuit_name(evaluator.grid, result.branch),
    )
    found: dict[str, object] = {"value": result.violation_mw, "kind": "split" if result.splits else "outage"}
    if not result.converged:
        found = {"kind": "unsolved"}
    elif isinstance(evaluator, DcFlow) and not (result.splits and result.loading <= 1):
        subject, loading = _after_outage(evaluator, plan, snapshot, result.branch)
        found = {"kind": "overload", "subject": subject, "value": loading, "limit": 1} if loading > 1 else found
    return Breach.model_validate(breach.model_dump() | found)


def _after_outage(evaluator: DcFlow, plan: Plan, snapshot: Snapshot, lost: int) -> tuple[str | None, float]:
    """The circuit that is nearest to its emergency rating, and its share of that."""
    grid, point = evaluator.grid, evaluator.operate(plan, snapshot, lost=lost)
    shares = np.abs(point.flow_mw / point.circuits) / grid.branches.emergency_mva[point.branch]
    return most_loaded(grid, point, shares), shares.max(initial=0)


def _overloads(grid: Grid, point: OperatingPoint) -> Iterator[Breach]:
    branches, branch, limit = grid.branches, point.branch, grid.case.constraints.max_loading
    year, condition, flow_mw = point.snapshot.year, point.snapshot.condition, point.flow_mw / point.circuits
    low, high = (bound[branch] for bound in branches.flow_limits_mw(limit))
    for index in np.flatnonzero(np.maximum(flow_mw - high, low - flow_mw) > TOLERANCE_MW):
        at, name = branch[index], circuit_name(grid, branch[index])
        if point.loading[index] > limit:
            yield Breach(
                kind="overload", year=year, condition=condition, subject=name, value=point.loading[index], limit=limit
            )
        else:
            angle = flow_mw[index] / branches.susceptance_mw[at] + branches.shift_rad[at]
            bound = branches.angle_max_rad[at] if angle > 0 else branches.angle_min_rad[at]
            yield Breach(
                kind="angle",
                year=year,
                condition=condition,
                subject=name,
                value=np.degrees(angle),
                limit=np.degrees(bound),
            )


def _buses(grid: Grid, amounts: Floats) -> str:
    names = [grid.bus_ids[bus] for bus in highest(amounts, int(np.count_nonzero(amounts)))]
    return f"bus{'es' * (len(names) > 1)} {some(names, 4) if len(names) > 5 else listing(names)}"
