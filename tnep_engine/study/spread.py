"""Batches of evaluations, split over a pool. A worker keeps its evaluator between batches."""

import hashlib
import pickle
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Job, Operation, Spread
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Case
from tnep_engine.study.pool import Future, Pool

_WORTH_STARTING_US = 1e6  # a search that has done less may end before the workers are up
_WORTH_SENDING_US = {True: 6e3, False: 30e3}  # to a local pool, and to a cluster
_KEPT = 4
_operations: dict[str, Operation] = {}


def spread_over(pool: Pool, case: Case) -> Spread:
    return _Spread(pool, case)


class _Spread:
    def __init__(self, pool: Pool, case: Case) -> None:
        self.pool, self.case = pool, case
        self.done_us = 0.0
        self.starting: list[Future] = []

    @cached_property
    def packed(self) -> tuple[str, bytes]:
        payload = pickle.dumps(self.case)
        return hashlib.sha256(payload).hexdigest(), payload

    def __call__(self, job: Job, plans: Plans, year: int, effort_us: float) -> Floats | None:
        work_us = effort_us * len(plans)
        self.done_us += work_us
        if self.done_us + 100 * effort_us > _WORTH_STARTING_US and not self.starting:
            self.starting = [
                self.pool.submit(_solve_part, *self.packed, job, plans[:1], year) for _ in range(self.pool.workers)
            ]
        parts = min(len(plans), self.pool.workers, int(work_us / _WORTH_SENDING_US[self.pool.shares_disk]))
        if (
            parts < 2
            or not self.starting
            or (work_us < _WORTH_STARTING_US and not all(f.done() for f in self.starting))
        ):
            return None
        # Neighbours in a batch take about as long as each other, so dealing them out evens the parts.
        token, payload = self.packed
        futures = [self.pool.submit(_solve_part, token, None, job, plans[part::parts], year) for part in range(parts)]
        solved = [future.result() for future in futures]
        again = {
            p: self.pool.submit(_solve_part, token, payload, job, plans[p::parts], year)
            for p in range(parts)
            if solved[p] is None
        }
        solved = [again[part].result() if part in again else rows for part, rows in enumerate(solved)]
        rows = np.empty((len(plans), solved[0].shape[1]))
        for part, found in enumerate(solved):
            rows[part::parts] = found
        return rows


def _solve_part(token: str, payload: bytes | None, job: Job, plans: Plans, year: int) -> Floats | None:
    """`None` asks for the case, which is sent only to a worker that lacks it."""
    if token not in _operations:
        if payload is None:
            return None
        if len(_operations) == _KEPT:
            del _operations[next(iter(_operations))]
        _operations[token] = Problem(Grid(pickle.loads(payload))).operation
    return _operations[token].solve(job, plans, year)
