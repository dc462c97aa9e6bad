"""All the cases of a study. Light ones run side by side; a heavy one has the pool to itself."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from tnep_engine.archive.model import CaseResult
from tnep_engine.errors import SolverError
from tnep_engine.flow.choice import compilation_ahead
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Case
from tnep_engine.search.genetic.local import LocalSearch
from tnep_engine.search.outcome import Step
from tnep_engine.study.pool import Pool
from tnep_engine.study.resume import Resume
from tnep_engine.study.solve import solve_case

_HEAVY_US = 300  # for one plan
_POLL_S = 0.05


class _Standing(NamedTuple):
    case: str
    done: bool
    evaluations: int = 0
    best: float | None = None


class Update(_Standing):
    """How one case stands. `best` is the objective of its best feasible plan so far.

    `assessing` says what is being worked out for the chosen plan. It is no field, because callers may unpack the four.
    """

    assessing: str | None = None


Listener = Callable[[Update], None]


def solve_cases(
    cases: Mapping[str, Case], pool: Pool | None, resumes: Mapping[str, Resume], listen: Listener
) -> list[CaseResult]:
    results: dict[str, CaseResult] = {}

    def record(result: CaseResult) -> None:
        results[result.name] = result
        evaluations = result.search.evaluations if result.search else 0
        listen(Update(result.name, True, evaluations, result.objectives[0] if result.feasible else None))

    def finish(result: CaseResult) -> None:
        if result.name in resumes:
            resumes[result.name].save(result)
        record(result)

    for name, resume in resumes.items():
        if saved := resume.load():
            logging.getLogger("tnep_engine").info("%s was finished in an earlier run, and is not solved again.", name)
            record(saved)
    waiting = {name: case for name, case in cases.items() if name not in results}
    futures = {}
    if pool and pool.shares_disk:
        for compilation in compilation_ahead([case.in_futures[0] for case in waiting.values()]):
            pool.help(compilation)
    for name in _side_by_side(waiting, pool) if pool else ():
        assert pool is not None
        futures[name] = pool.submit(
            _solve, name, waiting.pop(name), resumes.get(name) if pool.shares_disk else None, None, None
        )
    while futures:
        time.sleep(_POLL_S)
        for name in list(futures):
            if futures[name].done():
                finish(futures.pop(name).result())
            elif name in resumes and (part := resumes[name].assessing()):
                listen(_assessing(name, resumes[name].step(), part))
            elif name in resumes and (step := resumes[name].step()):
                listen(_update(name, step))
    for name, case in waiting.items():
        listen(Update(name, False))
        if pool and pool.shares_disk and case.plan is None and case.algorithm.seeds > 1:
            _warm_up(case)
        finish(_solve(name, case, resumes.get(name), listen, pool))
    return [results[name] for name in cases]


def _update(name: str, step: Step) -> Update:
    return Update(name, False, step.evaluations, None if step.violation or step.value == np.inf else step.value)


def _assessing(name: str, last: Step | None, part: str) -> Update:
    update = _update(name, last) if last else Update(name, False)
    update.assessing = part
    return update


def _solve(name: str, case: Case, resume: Resume | None, listen: Listener | None, pool: Pool | None) -> CaseResult:
    last: Step | None = None

    def watch(step: Step, plan: Plan, grid: Grid) -> None:
        nonlocal last
        last = step
        if resume:
            resume(step, plan, grid)
        if listen:
            listen(_update(name, step))

    def announce(part: str) -> None:
        if listen:
            listen(_assessing(name, last, part))
        elif resume:
            resume.announce(part)

    try:
        return solve_case(name, case, watch, pool, announce)
    except SolverError as error:
        raise SolverError(f"In case {name}, {error}") from None


def _side_by_side(cases: Mapping[str, Case], pool: Pool) -> list[str]:
    """The cases that each go to one worker, searches first."""
    searched = [name for name, case in cases.items() if case.plan is None and case.algorithm.seeds == 1]
    if len(searched) < 2 * pool.workers:  # then the futures of one case have the pool
        searched = [name for name in searched if not cases[name].futures]
    if len(searched) > 1 or not pool.shares_disk:
        efforts = {name: _warm_up(cases[name]) for name in searched[: 2 * pool.workers]}
        if len(searched) < 2 * pool.workers:
            searched = [name for name in searched if efforts[name] < _HEAVY_US]
    worth_it = len(searched) > 1 or not pool.shares_disk
    return [*searched, *(name for name, case in cases.items() if case.plan is not None)] if worth_it else []


def _warm_up(case: Case) -> float:
    """Compiles here what every worker would otherwise compile for itself, and returns the effort for one plan."""
    problem = Problem(Grid(case.in_futures[0]))
    if problem.abilities.is_linear:
        local = LocalSearch(problem, np.random.default_rng(0), 1, lambda: False)
        plans = local.moves.least(1)
        problem.evaluate(local.relief.additions(plans, np.zeros(1, int), 1).plans, only_violation=True)
    return problem.effort_us
