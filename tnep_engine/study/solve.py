"""One case from its inputs to its result."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from tnep_engine.archive.model import CaseResult, Progress, SearchRecord
from tnep_engine.archive.wording import worded
from tnep_engine.assess.result import Announce, Found, assess
from tnep_engine.assess.valuation import value_generation, with_plants
from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, empty_plan, plan_from_rows
from tnep_engine.planning.operation import Spread
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.algorithms import Algorithm
from tnep_engine.scenario.checks.shortfall import shortfall
from tnep_engine.scenario.model import Case
from tnep_engine.search.outcome import Outcome, Step
from tnep_engine.search.run import search
from tnep_engine.study.pool import Pool
from tnep_engine.study.spread import PoolSpread


class Watch(Protocol):
    def __call__(self, step: Step, plan: Plan, grid: Grid) -> None: ...


def solve_case(
    name: str, case: Case, watch: Watch | None = None, pool: Pool | None = None, announce: Announce | None = None
) -> CaseResult:
    """With a pool, its seeds or its batches of evaluations run there. The result is the same."""
    valuation = value_generation(case)
    planned = with_plants(case, valuation)
    grid, algorithm = Grid(planned), case.algorithm
    spread = PoolSpread(pool) if pool else None
    if case.plan is not None:
        found = Found(plan_from_rows(grid, case.plan))
    elif shortfall(planned):
        record = SearchRecord(
            algorithm=algorithm.name, seed=algorithm.seed, evaluations=0, stopped="shortfall", proven_infeasible=True
        )
        found = Found(empty_plan(grid), record)
    else:
        runs = _runs(algorithm, pool.workers if pool else 1)
        if pool and len(runs) > 1:
            outcomes = [future.result() for future in [pool.submit(search_once, planned, run) for run in runs]]
        else:
            outcomes = [search_once(planned, run, watch, spread) for run in runs]
        found = _found(runs, outcomes, abilities_of(case).is_linear)
    return assess(name, case, valuation, found, spread, announce)


def search_once(case: Case, algorithm: Algorithm, watch: Watch | None = None, spread: Spread | None = None) -> Outcome:
    started, problem = time.monotonic(), Problem(Grid(case))
    problem.operation.spread = spread
    watcher = partial(watch, grid=problem.grid) if watch else None
    return search(problem, algorithm, watcher, time.monotonic() - started)


def _runs(algorithm: Algorithm, at_once: int) -> list[Algorithm]:
    """One bound serves all seeds, so only the first run certifies. Runs that must take turns share the time limit."""
    if algorithm.time_limit_s:
        turns = math.ceil(algorithm.seeds / at_once)
        algorithm = algorithm.model_copy(update={"time_limit_s": algorithm.time_limit_s / turns})
    later = {"certify": False} if getattr(algorithm, "certify", False) else {}
    seeds = range(algorithm.seed + 1, algorithm.seed + algorithm.seeds)
    return [algorithm, *(algorithm.model_copy(update={"seed": seed, **later}) for seed in seeds)]


def _found(runs: Sequence[Algorithm], outcomes: Sequence[Outcome], is_linear: bool) -> Found:
    winner = min(range(len(runs)), key=lambda index: outcomes[index].history[-1].merit) if len(runs) > 1 else 0
    best = replace(
        outcomes[winner], bound=outcomes[0].bound, bound_note=outcomes[0].bound_note, all_plans=outcomes[0].all_plans
    )
    record = SearchRecord(
        algorithm=runs[winner].name,
        seed=runs[winner].seed,
        evaluations=sum(outcome.evaluations for outcome in outcomes),
        stopped=best.stopped,
        unconverged_solves=sum(outcome.failures for outcome in outcomes),
        proven_infeasible=best.bound == np.inf and is_linear,
        bound_note=worded("bounds.txt", "bound_note", **best.bound_note._asdict()) if best.bound_note else None,
        all_plans=best.all_plans,
        local_optima=best.all_plans is not None and not is_linear,
        sampled_steps=best.sampled_steps,
        history=tuple(
            Progress(evaluations=s.evaluations, value=None if s.violation else s.value) for s in best.history
        ),
    )
    return Found(best.plan, record, None if best.bound == np.inf else best.bound, best.front, best.front_objectives)
