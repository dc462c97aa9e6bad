"""A case as a function from plans to objectives and violation."""

import importlib
import time
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tnep_engine.flow.results import Guide
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans
from tnep_engine.planning.constraints import NOT_ALLOWED_MW, Rules, over_budget_m
from tnep_engine.planning.construction import lines_and_substations_m
from tnep_engine.planning.operation import Evaluator, Job, Operation, evaluator_for
from tnep_engine.planning.terms import Payments, investment, production
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS, TERMS

_MODULES = {term: importlib.import_module(f"tnep_engine.planning.terms.{term}") for term in TERMS}
_STAGE_JOBS: dict[str, Job] = {term: "points" for term in TERMS if hasattr(_MODULES[term], "per_hour")}
_STAGE_JOBS |= {"outage": "outages", "unserved_energy": "outages"}
_JOBS: dict[str, Job] = {**_STAGE_JOBS, "adequacy": "adequacy", "losses": "points"}
_SHARE_OF_TIME_LEFT, _LEAST_PART = 0.2, 2


class Scores(NamedTuple):
    objectives: Floats  # by plan and objective. An infeasible plan has only its `floor`
    violation: Floats  # 0 where the plan is feasible
    stage: Ints  # the first that fails, else the last


class Seen(NamedTuple):
    violation: float
    value: float  # infinity for a feasible plan that has not been priced yet
    plan: Plan


class Problem:
    """`terms` are those that can be asked for: by default, those that the objectives name."""

    def __init__(self, grid: Grid, terms: Iterable[str] | None = None, evaluator: "Evaluator | None" = None) -> None:
        self.grid, self.objectives = grid, grid.case.objective_terms
        wanted = grid.case.named_terms if terms is None else set(terms)
        self.terms = [term for term in TERMS if term in wanted]
        hourly = {term: _MODULES[term].per_hour for term in self.terms if hasattr(_MODULES[term], "per_hour")}
        self.evaluator = evaluator or evaluator_for(grid)
        self.operation = Operation(self.evaluator, hourly, "losses" in self.terms)
        self.rules = Rules(grid)
        # The sizing of an AC stage covers its later years too.
        self.years = grid.stages if self.operation.is_ac else grid.checked_years
        self.evaluations = 0
        self.has_budget = grid.case.constraints.budget_m is not None
        self.deadline = self.operation.deadline
        self.best_seen: Seen | None = None  # kept under a deadline, which can end a search at any point
        self._seconds_each = 0.0
        # Where this holds, `floor` is the objective itself, and a plan only has to be feasible.
        buys_sources = self.operation.is_ac and grid.case.costs.var_sources is not None
        self.floor_is_exact = grid.case.named_terms == {"investment"} and not buys_sources

    def out_of_time(self) -> bool:
        return self.deadline.seconds_left <= 0

    def evaluate(self, plans: Plans, quick: bool = False, only_violation: bool = False) -> Scores:
        """A pure function of each plan.

        With `quick`, the size of a violation may come back as infinity. With `only_violation`, no plan gets more
        than its floor. Past the deadline it raises `OutOfTimeError`.
        """
        if not (self.deadline.is_set and len(plans)):
            return self._evaluate(plans, quick, only_violation)
        parts: list[Scores] = []
        while len(plans):  # in parts that shrink as the deadline nears, so that little work is lost to it
            self.deadline.check()
            started, seconds_each = time.monotonic(), max(self._seconds_each, self.effort_us / 1e6)
            size = max(int(_SHARE_OF_TIME_LEFT * self.deadline.seconds_left / seconds_each), _LEAST_PART)
            part, plans = plans[:size], plans[size:]
            parts.append(self._evaluate(part, quick, only_violation))
            self._seconds_each = max((time.monotonic() - started) / len(part), self._seconds_each / 2)
            self._keep_best(part, parts[-1], priced=self.floor_is_exact or not only_violation)
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def holds(self, plan: Plan) -> bool:
        return bool(self.evaluate(plan[None], quick=True, only_violation=True).violation[0] == 0)

    def guide(self, plans: Plans, stage: int) -> Guide:
        """Where more circuits would help each plan, in the year of the stage that it fails most."""
        years = [year for year in self.years if self.grid.stage_in(year) == stage]
        if len(years) == 1:
            return self.operation.guide(plans, years[0])
        worst = np.argmax([self.operation.violation(plans, year, False) for year in years], axis=0)
        guides = np.empty((len(Guide._fields), len(plans), self.grid.bus_count))
        for index in np.unique(worst):
            guides[:, worst == index] = self.operation.guide(plans[worst == index], years[index])
        return Guide(*guides)

    def _keep_best(self, plans: Plans, scores: Scores, priced: bool) -> None:
        row = np.lexsort((scores.objectives[:, 0], scores.violation))[0]
        violation = scores.violation[row]
        value = scores.objectives[row, 0] if priced or violation else np.inf
        if self.best_seen is None or (violation, value) < (self.best_seen.violation, self.best_seen.value):
            self.best_seen = Seen(violation, value, plans[row].copy())

    def _evaluate(self, plans: Plans, quick: bool, only_violation: bool) -> Scores:
        grid, self.evaluations = self.grid, self.evaluations + len(plans)
        standing_m = lines_and_substations_m(grid, plans)
        objectives = self._floor(standing_m)
        breaches = self.rules.breaches(plans) + over_budget_m(grid, standing_m[:, -1])
        violation = np.where(breaches > 0, NOT_ALLOWED_MW * (1 + breaches), 0.0)
        stage = np.full(len(plans), len(grid.stages) - 1)
        chosen, subset = np.arange(len(plans)), plans

        def keep_feasible() -> None:
            nonlocal chosen, subset
            if (fails := violation[chosen] != 0).any():
                chosen, subset = chosen[~fails], self.operation.only(subset, ~fails)

        keep_feasible()
        self.operation.prepare(
            ["points"] if self.operation.is_ac else [] if quick else ["violation"], subset, self.years
        )
        for year in reversed(self.years):
            size = self.operation.violation(subset, year, quick)
            violation[chosen] += size
            stage[chosen[size > 0]] = grid.stage_in(year)
            if quick:
                keep_feasible()
        if self.operation.is_ac:
            excess_m = over_budget_m(grid, investment.standing_cost_m(self.operation, subset)[:, -1])
            violation[chosen] += excess_m
        keep_feasible()
        if len(chosen) and not (self.floor_is_exact or only_violation):
            found = self._objectives(subset, standing_m[chosen])
            solved = np.isfinite(found).all(axis=1)
            objectives[chosen[solved]], violation[chosen[~solved]] = found[solved], NOT_ALLOWED_MW / 2
        return Scores(objectives, violation, stage)

    def _objectives(self, plans: Plans, construction_m: Floats) -> Floats:
        named = self.grid.case.named_terms
        jobs = {_STAGE_JOBS[term] for term in named if term in _STAGE_JOBS}
        self.operation.prepare(sorted(jobs), plans, self.grid.stages)
        known = {} if self.operation.is_ac else {"investment": investment.spending(self.grid, construction_m)}
        values = {term: (known.get(term) or self.payments(term, plans)).amounts_m.sum(axis=1) for term in named}
        return np.column_stack([sum(values[term] for term in terms) for terms in self.objectives])

    def payments(self, term: str, plans: Plans) -> Payments:
        return _MODULES[term].payments(self.operation, plans)

    def floor(self, plans: Plans) -> Floats:
        """By plan and objective: a value that the objective cannot be below, found without solving any flow."""
        return self._floor(lines_and_substations_m(self.grid, plans))

    def cost_m(self, plans: Plans) -> Floats:
        """The present value of the lines and substations."""
        return investment.spending(self.grid, lines_and_substations_m(self.grid, plans)).amounts_m.sum(axis=1)

    def budget_left_m(self, plans: Plans) -> Floats:
        """What the lines and substations leave of the budget; negative only where they break it."""
        if (budget_m := self.grid.case.constraints.budget_m) is None:
            return np.full(len(plans), np.inf)
        spent_m = lines_and_substations_m(self.grid, plans)[:, -1]
        return np.maximum(budget_m - spent_m, 0) - over_budget_m(self.grid, spent_m)

    @cached_property
    def effort_us(self) -> float:
        """A rough time for one new plan. It depends on sizes alone, so a search may pace itself by it."""
        operation = self.operation
        jobs: set[Job] = {"points" if operation.is_ac else "violation"}
        jobs |= {_JOBS[term] for term in self.terms if term in _JOBS}
        stages_us = sum(operation.effort_us[job] for job in sorted(jobs)) * (1 + len(self.grid.stages)) / 2
        further_years = len(self.grid.checked_years) - len(self.grid.stages)
        return stages_us + further_years * operation.effort_us["points" if operation.is_ac else "violation"] / 2

    def _floor(self, standing_m: Floats) -> Floats:
        invested, others = self._floor_parts
        return investment.spending(self.grid, standing_m).amounts_m.sum(axis=1)[:, None] * invested + others

    @cached_property
    def _floor_parts(self) -> tuple[Floats, Floats]:
        invested = np.array([float("investment" in terms) for terms in self.objectives])
        return invested, np.array([self.least_m(terms) for terms in self.objectives])

    def least_m(self, terms: Iterable[str]) -> float:
        """What the terms other than investment add up to at the very least, for any plan."""
        grid, terms, least = self.grid, set(terms), 0.0
        branches, costs = grid.branches, grid.case.costs
        if "production" in terms:
            least += production.floor_m(grid, "curtailment" in terms)
        if "adequacy" in terms and costs.adequacy:
            least -= costs.adequacy.worth_m_per_year * ADEQUACY_CAP_YEARS * grid.discount((grid.horizon,))[0]
        if "losses" in terms and ((branches.r_pu < 0).any() or (branches.g_pu < 0).any()):
            least = -np.inf
        if "congestion" in terms and (self.operation.is_ac or branches.shift_rad.any()):
            least = -np.inf  # rent can be negative
        return least
