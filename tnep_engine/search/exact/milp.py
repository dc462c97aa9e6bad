"""`milp`, and the bound of `certify`: solves the disjunctive model, adding outages as they are found violated.

Every plan from the solver is judged by the evaluator. The model only ever supplies candidates and a bound.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tnep_engine.flow.deadline import OutOfTimeError
from tnep_engine.flow.evaluator import Tracing
from tnep_engine.flow.linear_model import LinearModel
from tnep_engine.grid.changes import Contingency
from tnep_engine.grid.period import Period
from tnep_engine.grid.plan import Plan, empty_plan
from tnep_engine.planning.hard_steps import failing_steps
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.checks.case_rules import why_not_linear
from tnep_engine.scenario.terms import LINEAR_TERMS
from tnep_engine.search.exact.disjunctive import Disjunctive, NoValidBoundError
from tnep_engine.search.exact.outages import OutageState
from tnep_engine.search.outcome import Logbook, Note, Outcome

_OUTAGES_PER_ROUND = 3
_MOST_EXCLUDED = 25  # plans that the model misjudges, before its bound is taken as it stands
_SECURE_OUTAGES_PER_ROUND, _STEPS_PER_ROUND = 100, 3

# An outage in the model: its year, step and contingency, and as much of the plan as its state depends on.
_Added = tuple[int, int, Contingency, bytes]


def close_gap(problem: Problem, log: Logbook, gap: float, seed: int, nodes: int | None = None) -> Outcome:
    """Starts from the logbook's best plan. `nodes` limits the branching in all rounds together."""
    case = problem.grid.case
    rest_m = problem.least_m(case.named_terms - LINEAR_TERMS)
    if not problem.abilities.is_linear:
        return replace(log.outcome("no_gain"), bound_note=Note("not_convex"))
    if rest_m == -np.inf:
        return replace(log.outcome("no_gain"), bound_note=Note("no_floor"))
    try:
        return _Rounds(problem, log, LinearModel(gap, seed), rest_m).run(gap, nodes)
    except NoValidBoundError:
        return replace(log.outcome("solver_failure"), bound_note=Note("no_big_m"))
    except OutOfTimeError:
        return replace(log.outcome("time_limit"), bound_note=Note("stopped"))


class _Rounds:
    def __init__(self, problem: Problem, log: Logbook, model: LinearModel, rest_m: float) -> None:
        self.problem, self.log, self.model, self.rest_m = problem, log, model, rest_m
        self.disjunctive = Disjunctive(problem.grid, model, problem.deadline)
        problem.deadline.lift()  # from here HiGHS keeps the time, and the plan that it ends with must be judged
        self.inexact = why_not_linear(problem.grid.case)

    @property
    def best_m(self) -> float:
        return self.log.best_value

    def run(self, gap: float, nodes: int | None) -> Outcome:
        bound, excluded, added = -np.inf, 0, set[_Added]()
        if not len(self.disjunctive.investment.design):
            only = empty_plan(self.problem.grid)
            scores = self.problem.evaluate(only[None])
            self.log.offer(only, scores.objectives[0, 0], scores.violation[0])
            return self.finish("proven", self.best_m)
        while True:
            start = (
                self.disjunctive.investment.values_of(self.log.best)
                if self.log.best is not None and self.best_m < np.inf
                else None
            )
            solved = self.model.solve(start, self.log.seconds_left, nodes)
            nodes = None if nodes is None else nodes - solved.nodes
            # Excluded plans have been evaluated, so the best of them stands in for all.
            bound = max(bound, min(solved.bound + self.rest_m, self.best_m) if excluded else solved.bound + self.rest_m)
            if solved.values is None:
                return self.finish("proven" if solved.status == "infeasible" else solved.status, bound)
            plan = self.disjunctive.investment.plan_from(solved.values)
            scores = self.problem.evaluate(plan[None])
            self.log.offer(plan, scores.objectives[0, 0], scores.violation[0])
            closed = self.best_m - bound <= max(gap, 1e-7) * abs(self.best_m) + 1e-7 < np.inf
            if closed or solved.status != "proven":
                return self.finish("gap" if closed else solved.status, bound)
            if self.log.seconds_left <= 0:
                return self.finish("time_limit", bound)
            fails = scores.violation[0] > 0
            is_tighter = fails and self.add_steps(plan)
            if fails or self.problem.grid.case.keeps_dispatch:  # there, outages add to the cost of a plan that holds
                is_tighter |= self.add_outages(plan, added)
            if not is_tighter:
                if excluded == _MOST_EXCLUDED or (self.inexact and scores.violation[0] == 0):
                    return self.finish("gap", bound)
                self.disjunctive.investment.exclude(plan)
                excluded += 1

    def add_steps(self, plan: Plan) -> bool:
        """Under profiles, a step without costs enters the model only once a plan fails in it."""
        grid, is_tighter = self.problem.grid, False
        for year in grid.checked_years if grid.case.growth.profiles else ():
            for step in failing_steps(self.problem, plan, year, _STEPS_PER_ROUND).tolist():
                is_tighter |= self.disjunctive.add_step(year, step)
        return is_tighter

    def add_outages(self, plan: Plan, added: set[_Added]) -> bool:
        grid, limits, violated = self.problem.grid, self.problem.grid.case.constraints, []
        for year in grid.checked_years if limits.is_secure else ():
            for block in self.problem.solver.period(plan, year).blocks():
                for step, contingency, size in self.outages_that_matter(plan, block):
                    key = (
                        year,
                        step,
                        contingency,
                        plan.tobytes() if limits.exempt_radial else self.fleet_key(plan, contingency),
                    )
                    if key not in added:
                        violated.append(((-size, year, step, contingency.changes, contingency.number), key))
        for _, key in sorted(violated)[: _SECURE_OUTAGES_PER_ROUND if grid.case.keeps_dispatch else _OUTAGES_PER_ROUND]:
            added.add(key)
            year, step, contingency, _ = key
            OutageState(self.disjunctive, year, step, contingency, plan).add()
        return bool(violated)

    def fleet_key(self, plan: Plan, contingency: Contingency) -> bytes:
        """What is built other than circuits, which the state after a listed contingency can depend on."""
        return plan[:, self.problem.grid.candidates.circuit_count :].tobytes() if contingency.is_listed else b""

    def outages_that_matter(self, plan: Plan, block: Period) -> Iterator[tuple[int, Contingency, float]]:
        """The step, the contingency, and how much: those that fail, or that hold a secure dispatch back."""
        grid, solver, evaluator = self.problem.grid, self.problem.solver, self.problem.evaluator
        if not isinstance(evaluator, Tracing):
            for snapshot in block:
                failed = [outage for outage in solver.outages(plan, snapshot) if outage.violation_mw > 0]
                yield from ((snapshot.step, outage.contingency, outage.violation_mw) for outage in failed)
            return
        trace = evaluator.outage_trace(solver.network(plan, block.year), block)
        sizes = trace.violation_mw + trace.shadow_price
        if grid.case.keeps_dispatch and not self.disjunctive.has_costs(block.year):
            sizes[solver.trace(plan, block).violation_mw == 0] = 0
        for step, outage in np.argwhere(sizes > 0).tolist():
            yield int(block.steps[step]), trace.contingencies[outage], sizes[step, outage]

    def finish(self, stopped: str, bound: float) -> Outcome:
        tolerance = 1e-6 * abs(self.best_m) + 1e-6
        if self.best_m < np.inf and bound > self.best_m + 10 * tolerance:
            note = Note("contradiction")
            return replace(self.log.outcome("solver_failure"), bound_note=note)
        if bound == -np.inf:
            note = Note("failed") if stopped == "solver_failure" else Note("stopped")
            return replace(self.log.outcome(stopped), bound_note=note)
        if bound == np.inf or self.best_m - bound <= tolerance < np.inf:
            return replace(self.log.outcome("proven"), bound=self.best_m)
        loose = Note("underestimates", self.inexact) if self.inexact else None
        return replace(self.log.outcome(stopped), bound=bound, bound_note=loose)
