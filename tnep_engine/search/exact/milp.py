"""`milp`, and the bound of `certify`: solves the disjunctive model, adding outages as they are found violated.

Every plan from the solver is judged by the evaluator. The model only ever supplies candidates and a bound.
"""

from dataclasses import replace

import numpy as np

from tnep_engine.flow.deadline import OutOfTimeError
from tnep_engine.flow.linear_model import LinearModel
from tnep_engine.grid.changes import Contingency
from tnep_engine.grid.plan import Plan, empty_plan
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.checks.case_rules import why_not_linear
from tnep_engine.scenario.terms import LINEAR_TERMS
from tnep_engine.search.exact.disjunctive import Disjunctive, NoValidBoundError
from tnep_engine.search.outcome import Logbook, Outcome

_OUTAGES_PER_ROUND = 3
_MOST_EXCLUDED = 25  # plans that the model misjudges, before its bound is taken as it stands
_NO_BOUND_YET = "the solver stopped before it had one"
_NO_BIG_M = "negative reactances together with unrated circuits leave no valid bound on the angles; rate those circuits"

# An outage in the model: its year, step and contingency, and the plan that it holds for where radial ones are exempt.
_Added = tuple[int, str, Contingency, bytes]


def close_gap(problem: Problem, log: Logbook, gap: float, seed: int, nodes: int | None = None) -> Outcome:
    """Starts from the logbook's best plan. `nodes` limits the branching in all rounds together."""
    case = problem.grid.case
    rest_m = problem.least_m(case.named_terms - LINEAR_TERMS)
    if not problem.abilities.is_linear:
        return replace(log.outcome("no_gain"), bound_note="the AC model is not convex")
    if rest_m == -np.inf:
        return replace(log.outcome("no_gain"), bound_note="the objective has no lower limit")
    try:
        return _Rounds(problem, log, LinearModel(gap, seed), rest_m).run(gap, nodes)
    except NoValidBoundError:
        return replace(log.outcome("solver_failure"), bound_note=_NO_BIG_M)
    except OutOfTimeError:
        return replace(log.outcome("time_limit"), bound_note=_NO_BOUND_YET)


class _Rounds:
    def __init__(self, problem: Problem, log: Logbook, model: LinearModel, rest_m: float) -> None:
        self.problem, self.log, self.model, self.rest_m = problem, log, model, rest_m
        self.disjunctive = Disjunctive(problem.grid, model, problem.deadline)
        problem.deadline.lift()  # from here HiGHS keeps the time, and the plan that it ends with must be judged
        self.inexact = why_not_linear(problem.grid.case)

    @property
    def best_m(self) -> float:
        step = self.log.history[-1]
        return step.value if step.violation == 0 else np.inf

    def run(self, gap: float, nodes: int | None) -> Outcome:
        bound, excluded, added = -np.inf, 0, set[_Added]()
        if not len(self.disjunctive.branch):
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
            if scores.violation[0] == 0 or not self.add_outages(plan, added):
                if excluded == _MOST_EXCLUDED or (self.inexact and scores.violation[0] == 0):
                    return self.finish("gap", bound)
                self.disjunctive.investment.exclude(plan)
                excluded += 1

    def add_outages(self, plan: Plan, added: set[_Added]) -> bool:
        grid, limits, violated = self.problem.grid, self.problem.grid.case.constraints, []
        for year in grid.checked_years if limits.n_minus_1 else ():
            for snapshot in grid.period(year):
                for outage in self.problem.solver.outages(plan, snapshot):
                    key = year, snapshot.condition, outage.contingency, plan.tobytes() if limits.exempt_radial else b""
                    if outage.violation_mw > 0 and key not in added:
                        rank = -outage.violation_mw, year, snapshot.condition, outage.contingency.changes
                        violated.append((rank, key, snapshot))
        for _, key, snapshot in sorted(violated, key=lambda entry: entry[0])[:_OUTAGES_PER_ROUND]:
            added.add(key)
            self.disjunctive.add_outage(grid.stage_in(snapshot.year), snapshot, key[2], plan)
        return bool(violated)

    def finish(self, stopped: str, bound: float) -> Outcome:
        tolerance = 1e-6 * abs(self.best_m) + 1e-6
        if self.best_m < np.inf and bound > self.best_m + 10 * tolerance:
            note = "the solver's bound contradicts a plan that the evaluator accepts, so it is not used"
            return replace(self.log.outcome("solver_failure"), bound_note=note)
        if bound == -np.inf:
            note = "the solver failed numerically" if stopped == "solver_failure" else _NO_BOUND_YET
            return replace(self.log.outcome(stopped), bound_note=note)
        if bound == np.inf or self.best_m - bound <= tolerance < np.inf:
            return replace(self.log.outcome("proven"), bound=self.best_m)
        loose = self.inexact and f"the linear model can only underestimate {self.inexact}"
        return replace(self.log.outcome(stopped), bound=bound, bound_note=loose)
