"""Batches of evaluations, shared between this process and a pool's helpers. A helper keeps its evaluator."""

import hashlib
import pickle
from collections import deque
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.operation import Operation, Request
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Case
from tnep_engine.study.pool import Future, Pool

_WORTH_STARTING_US = 1e6  # a search that has done less may end before the helpers are up
_WORTH_SENDING_US = {True: 3e3, False: 30e3}  # to a local pool, and to a cluster
_PARTS_EACH, _DEAR_PARTS_EACH = 3, 32  # dear solves vary most in length
_KEPT = 4

_operations: dict[str, Operation] = {}


class PoolSpread:
    """A `Spread` for the problems of one case."""

    def __init__(self, pool: Pool, case: Case) -> None:
        self.pool, self.case = pool, case
        self.done_us = 0.0
        self.starting: list[Future] = []

    @cached_property
    def packed(self) -> tuple[str, bytes]:
        payload = pickle.dumps(self.case)
        return hashlib.sha256(payload).hexdigest(), payload

    def __call__(self, operation: Operation, requests: list[Request], effort_us: float) -> list[Floats]:
        pool, count = self.pool, sum(len(request.plans) for request in requests)
        self.done_us += effort_us
        if not self.starting and self.done_us + 100 * effort_us / count > _WORTH_STARTING_US:
            trial = [requests[0]._replace(plans=requests[0].plans[:1])]
            self.starting = [pool.help(_solve_part, *self.packed, trial) for _ in range(pool.helpers)]
        least_us, hands = _WORTH_SENDING_US[pool.shares_disk], pool.helpers + 1
        each = _DEAR_PARTS_EACH if effort_us / count > least_us else _PARTS_EACH
        parts = min(count, int(effort_us / least_us), hands * each) if self.starting else 1
        if parts < 2:
            return operation.solve_all(requests)
        if hands < parts < count:
            parts -= parts % hands
        firsts = np.cumsum([0] + [len(request.plans) for request in requests])
        cuts = [[slice((part - first) % parts, None, parts) for first in firsts[:-1]] for part in range(parts)]
        dealt = [[r._replace(plans=r.plans[rows]) for r, rows in zip(requests, cut, strict=True)] for cut in cuts]
        solved = self._shared(operation, dealt)
        whole = [np.empty((len(r.plans), rows.shape[1])) for r, rows in zip(requests, solved[0], strict=True)]
        for part, cut in enumerate(cuts):
            for target, rows, values in zip(whole, cut, solved[part], strict=True):
                target[rows] = values
        return whole

    def _shared(self, operation: Operation, dealt: list[list[Request]]) -> dict[int, list[Floats]]:
        """Before each part of its own, this process sees that every helper has one in hand and one in waiting."""
        (token, payload), pool = self.packed, self.pool
        left, away, solved = deque(range(len(dealt))), dict[int, Future](), dict[int, list[Floats]]()
        while left or away:
            for part in [part for part, future in away.items() if future.done() or not left]:
                if (found := away.pop(part).result()) is None:
                    away[part] = pool.help(_solve_part, token, payload, dealt[part])
                else:
                    solved[part] = found
            ready = sum(future.done() for future in self.starting)
            while len(away) < ready * min(2, len(left) - 1):
                part = left.pop()
                away[part] = pool.help(_solve_part, token, None, dealt[part])
            if left:
                part = left.popleft()
                solved[part] = operation.solve_all(dealt[part])
        return solved


def _solve_part(token: str, payload: bytes | None, requests: list[Request]) -> list[Floats] | None:
    """`None` asks for the case, which is sent only to a helper that lacks it."""
    if token not in _operations:
        if payload is None:
            return None
        if len(_operations) == _KEPT:
            del _operations[next(iter(_operations))]
        _operations[token] = Problem(Grid(pickle.loads(payload))).operation
    return _operations[token].solve_all(requests)
