"""The first year in which a project pays for itself, or is needed, with all the rest of the plan in place."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from tnep_engine.grid.arrays import Flags, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN
from tnep_engine.grid.plan import Plan, Plans
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import running_terms

# Rough seconds for each bus and step. They decide how closely the years are looked at, and so which figures an archive
# holds. That is why they are not the searches' estimates, which a release may tune.
_HOURLY_S, _SNAPSHOT_S, _AC_S, _TIMES_WITH_STORAGE = 8e-8, 3e-5, 3e-3, 30
_AFFORDABLE_S = 10
_SAME_MWH = 0.01


def is_affordable(problem: Problem, plan: Plan, years_solved: int) -> bool:
    return years_solved * _year_s(problem, plan) <= _AFFORDABLE_S


def _year_s(problem: Problem, plan: Plan) -> float:
    period = problem.solver.period(plan, problem.grid.horizon)
    each_s = _SNAPSHOT_S if problem.abilities.is_linear else _AC_S
    if problem.grid.case.growth.profiles:
        each_s = _HOURLY_S * (_TIMES_WITH_STORAGE if period.demand.has_storage else 1)
    return each_s * len(period) * problem.grid.bus_count


class BestYears:
    """It looks at every year from the base year to the horizon. Where that takes long, it looks at every few, and
    then halves the span in which the answer changes.
    """

    def __init__(self, problem: Problem, plan: Plan, projects: list[list[int]]) -> None:
        self.problem, self.case = problem, problem.grid.case
        self.plans = np.repeat(plan[None, [DESIGN, -1]], 1 + len(projects), axis=0)  # the whole, then each rest
        for rest, parts in zip(self.plans[1:], projects, strict=True):
            rest[:, parts] = 0
        first, last = self.case.growth.base_year, problem.grid.horizon
        earliest = ([problem.grid.candidates.items[part].row.earliest_year for part in parts] for parts in projects)
        self.earliest = np.array([max([first, *(year for year in own if year is not None)]) for own in earliest])
        stride = math.ceil((last - first + 1) * len(self.plans) * _year_s(problem, plan) / _AFFORDABLE_S)
        self.years = list(range(last, first - 1, -stride))[::-1] if last > first else []
        self._built_in = lru_cache(2)(self._problem_built_in)

    def paying_from(self, yearly_costs_m: Sequence[float | None]) -> list[int | None]:
        terms, costs_m = running_terms(self.case), np.array(yearly_costs_m, float)

        def pays(problem: Problem, plans: Plans, year: int, projects: Ints) -> Flags:
            running_m = np.sum([problem.yearly_m(term, plans, year) for term in terms], axis=0)
            is_more = running_m[1:] - running_m[0] > costs_m[projects]
            if "curtailment" in terms or not is_more.any():
                return is_more
            shed_mwh = problem.operation.results(Job.SURVEY, plans, year)["shed_mwh"]
            return is_more & (np.abs(shed_mwh[1:] - shed_mwh[0]) < _SAME_MWH)

        return self._first_years(pays, np.isfinite(costs_m))

    def needed_from(self, are_needed: Sequence[bool]) -> list[int | None]:
        def fails(problem: Problem, plans: Plans, year: int, projects: Ints) -> Flags:
            violation_mw = problem.operation.results(problem.operation.check_job(quick=True), plans, year)[
                "violation_mw"
            ]
            return (violation_mw[1:] > 0) & (violation_mw[0] == 0)

        return self._first_years(fails, np.array(are_needed, bool))

    def _first_years(self, holds: Callable[[Problem, Plans, int, Ints], Flags], wanted: Flags) -> list[int | None]:
        not_before, found = self.earliest.copy(), dict[int, int]()

        def look(year: int, projects: Ints) -> None:
            # VAr sources are sized in a stage, so there each year has to be one.
            problem = self._built_in(year if self.problem.abilities.sizes_sources else self.case.growth.base_year)
            answers = holds(problem, self.plans[[0, *(1 + projects)]], year, projects)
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
