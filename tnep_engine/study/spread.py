"""Batches of evaluations, split over a pool. A worker keeps its evaluator between batches."""

import hashlib
import pickle
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.operation import Operation, Request, Spread
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Case
from tnep_engine.study.pool import Future, Pool

_WORTH_STARTING_US = 1e6  # a search that has done less may end before the workers are up
_WORTH_SENDING_US = {True: 3e3, False: 30e3}  # to a local pool, and to a cluster
_PARTS_EACH = 16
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

    def __call__(self, requests: list[Request], effort_us: float) -> list[Floats] | None:
        pool, count = self.pool, sum(len(request.plans) for request in requests)
        self.done_us += effort_us
        if not self.starting and self.done_us + 100 * effort_us / count > _WORTH_STARTING_US:
            trial = [requests[0]._replace(plans=requests[0].plans[:1])]
            self.starting = [pool.submit(_solve_part, *self.packed, trial) for _ in range(pool.workers)]
        least_us = _WORTH_SENDING_US[pool.shares_disk]
        # Dear solves vary in length, so they go in more parts than there are workers.
        parts = min(
            count, int(effort_us / least_us), pool.workers * (_PARTS_EACH if effort_us / count > least_us else 1)
        )
        ready = self.starting and (effort_us > _WORTH_STARTING_US or all(future.done() for future in self.starting))
        if parts < 2 or not ready:
            return None
        firsts = np.cumsum([0] + [len(request.plans) for request in requests])
        hands = [[slice((part - first) % parts, None, parts) for first in firsts[:-1]] for part in range(parts)]
        dealt = [[r._replace(plans=r.plans[rows]) for r, rows in zip(requests, hand, strict=True)] for hand in hands]
        solved = self._gathered(dealt)
        whole = [
            np.empty((len(request.plans), rows.shape[1])) for request, rows in zip(requests, solved[0], strict=True)
        ]
        for hand, found in zip(hands, solved, strict=True):
            for target, rows, values in zip(whole, hand, found, strict=True):
                target[rows] = values
        return whole

    def _gathered(self, dealt: list[list[Request]]) -> list[list[Floats]]:
        token, payload = self.packed
        solved = [future.result() for future in [self.pool.submit(_solve_part, token, None, part) for part in dealt]]
        again = {
            n: self.pool.submit(_solve_part, token, payload, part) for n, part in enumerate(dealt) if solved[n] is None
        }
        return [again[number].result() if number in again else rows for number, rows in enumerate(solved)]


def _solve_part(token: str, payload: bytes | None, requests: list[Request]) -> list[Floats] | None:
    """`None` asks for the case, which is sent only to a worker that lacks it."""
    if token not in _operations:
        if payload is None:
            return None
        if len(_operations) == _KEPT:
            del _operations[next(iter(_operations))]
        _operations[token] = Problem(Grid(pickle.loads(payload))).operation
    return [_operations[token].solve(*request) for request in requests]
