"""The first year in which a project pays for itself, or is needed, beside the rest of the plan.

In each year the rest is what stands then. Before the project's own stage, it is what stands in that stage.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tnep_engine.assess.annual import SAME_MWH
from tnep_engine.grid.arrays import Flags, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN
from tnep_engine.grid.plan import Plan, Plans
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import running_terms

# Rough seconds for each bus and step. They decide how closely the years are looked at, and so which figures an archive
# holds. That is why they are not the searches' estimates, which a release may tune.
_HOURLY_S, _SNAPSHOT_S, _AC_S, _TIMES_IF_LINKED = 8e-8, 3e-5, 3e-3, 30
_AFFORDABLE_S = 10


class YearlyCost(NamedTuple):
    """A project's cost, levelled over the years in which any of its savings count."""

    cost_m: float
    shares: dict[str, float]  # by term: the discounted share of those years in which that saving counts


def first_stage(plan: Plan, parts: Sequence[int]) -> int:
    return int(plan[1:, parts].any(axis=1).argmax())


def is_affordable(problem: Problem, plan: Plan, years_solved: int) -> bool:
    return years_solved * _year_s(problem, plan) <= _AFFORDABLE_S


def _year_s(problem: Problem, plan: Plan) -> float:
    period = problem.solver.period(plan, problem.grid.horizon)
    each_s = _SNAPSHOT_S if problem.abilities.is_linear else _AC_S
    if problem.grid.case.growth.profiles:
        each_s = _HOURLY_S * (_TIMES_IF_LINKED if period.resources.is_linked else 1)
    return each_s * len(period) * problem.grid.bus_count


class BestYears:
    """It looks at every year from the base year to the horizon. Where that takes long, it looks at every few, and
    then halves the span in which the answer changes.
    """

    def __init__(self, problem: Problem, plan: Plan, projects: list[list[int]]) -> None:
        self.problem, self.case, self.plan, self.projects = problem, problem.grid.case, plan, projects
        first, last = self.case.growth.base_year, problem.grid.horizon
        earliest = ([problem.grid.candidates.items[part].row.earliest_year for part in parts] for parts in projects)
        self.earliest = np.array(
            [max([first, *(year for year in earliest_years if year is not None)]) for earliest_years in earliest]
        )
        stride = math.ceil((last - first + 1) * (1 + len(projects)) * _year_s(problem, plan) / _AFFORDABLE_S)
        # A new stage can take a project's job away, so the years on both sides of each are looked at too.
        at_stages = {year - back for year in problem.grid.stages[1:] for back in (0, 1)} | {problem.grid.stages[0]}
        self.years = sorted({*range(last, first - 1, -stride), *at_stages}) if last > first else []
        self._built_in = lru_cache(2)(self._problem_built_in)

    def paying_from(self, costs: Sequence[YearlyCost | None]) -> list[int | None]:
        terms = running_terms(self.case)
        costs_m = np.array([cost.cost_m if cost else np.nan for cost in costs])
        shares = np.array([[cost.shares.get(term, 0) if cost else 0 for cost in costs] for term in terms])

        def pays(problem: Problem, plans: Plans, year: int, projects: Ints) -> Flags:
            with_m, without_m = np.hsplit(np.array([problem.yearly_m(term, plans, year) for term in terms]), 2)
            is_more = (shares[:, projects] * (without_m - with_m)).sum(axis=0) > costs_m[projects]
            if "curtailment" in terms or not is_more.any():
                return is_more
            with_mwh, without_mwh = np.split(problem.operation.results(Job.SURVEY, plans, year)["shed_mwh"], 2)
            return is_more & (np.abs(without_mwh - with_mwh) < SAME_MWH)

        return self._first_years(pays, np.isfinite(costs_m))

    def needed_from(self, are_needed: Sequence[bool]) -> list[int | None]:
        def fails(problem: Problem, plans: Plans, year: int, projects: Ints) -> Flags:
            checked = problem.operation.results(problem.operation.check_job(quick=True), plans, year)
            with_mw, without_mw = np.split(checked["violation_mw"], 2)
            return (without_mw > 0) & (with_mw == 0)

        return self._first_years(fails, np.array(are_needed, bool))

    def _with_and_without(self, projects: Ints, year: int) -> Plans:
        """Plans of one stage: first each with all of its project, and then each with none of it."""
        stage, with_it, without_it = bisect_right(self.problem.grid.stages, year) - 1, [], []
        for parts in (self.projects[project] for project in projects):
            standing = self.plan[[DESIGN, 1 + max(stage, first_stage(self.plan, parts))]]
            standing[DESIGN, standing[-1] == 0] = 0
            standing[-1, parts] = self.plan[-1, parts]
            with_it.append(standing.copy())
            standing[:, parts] = 0
            without_it.append(standing)
        return np.array(with_it + without_it)

    def _first_years(self, holds: Callable[[Problem, Plans, int, Ints], Flags], wanted: Flags) -> list[int | None]:
        not_before, found = self.earliest.copy(), dict[int, int]()

        def look(year: int, projects: Ints) -> None:
            # VAr sources are sized in a stage, so there each year has to be one.
            problem = self._built_in(year if self.problem.abilities.sizes_sources else self.case.growth.base_year)
            answers = holds(problem, self._with_and_without(projects, year), year, projects)
            found.update(dict.fromkeys(projects[answers].tolist(), year))
            not_before[projects[~answers]] = year + 1

        for year in self.years:
            is_open = wanted & (not_before <= year) & ~np.isin(np.arange(len(wanted)), list(found))
            if is_open.any():
                look(year, np.flatnonzero(is_open))
        while unsure := [project for project, year in found.items() if not_before[project] < year]:
            by_middle = defaultdict(list)
            for project in unsure:
                by_middle[int(not_before[project] + found[project]) // 2].append(project)
            for year, projects in by_middle.items():
                look(year, np.array(projects))
        return [found.get(project) for project in range(len(wanted))]

    def _problem_built_in(self, year: int) -> Problem:
        growth = {"stages": (year,), "horizon_year": self.problem.grid.horizon, "check_every_year": False}
        limits = self.case.constraints.model_copy(update={"budget_m": None})
        changes = {"growth": self.case.growth.model_copy(update=growth), "constraints": limits}
        problem = Problem(Grid(self.case.model_copy(update=changes)), running_terms(self.case))
        problem.operation.spread = self.problem.operation.spread
        return problem
