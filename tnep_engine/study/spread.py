"""Batches of evaluations, shared between this process and a pool's helpers. A helper keeps its evaluator."""

import hashlib
import math
import pickle
from collections import deque
from concurrent import futures
from contextlib import suppress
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
_PARTS_EACH = 32  # dear solves vary in length, so they go in many parts. Cheap ones go in one for each process
_KEPT = 4
_LOOK_AT_CLOCK_S = 0.2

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
            self.starting = [pool.help(_solve_part, *self.packed, trial, math.inf) for _ in range(pool.helpers)]
        least_us, hands = _WORTH_SENDING_US[pool.shares_disk], pool.helpers + 1
        each = _PARTS_EACH if effort_us / count > least_us else 1
        parts = min(count, int(effort_us / least_us), hands * each) if self.starting else 1
        if parts < 2:
            return operation.solve_all(requests)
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
        """This process and a thread for each helper take parts until none is left."""
        (token, payload), pool = self.packed, self.pool
        left, solved = deque(range(len(dealt))), dict[int, list[Floats]]()

        def take(spare: int = 0) -> int | None:
            with suppress(IndexError):
                return left.popleft() if len(left) > spare else None
            return None

        def send(part: int, case: bytes | None) -> list[Floats]:
            return pool.help(_solve_part, token, case, dealt[part], operation.deadline.seconds_left).result()

        def feed(spare: int) -> None:
            while (part := take(spare)) is not None:
                solved[part] = send(part, None) or send(part, payload)

        feeders: list[futures.Future[None]] = []
        threads = futures.ThreadPoolExecutor(2 * pool.helpers)
        try:
            while (part := take()) is not None:
                # A second thread keeps a part waiting at each helper, except at the end, where that would be unfair.
                for _ in range(sum(future.done() for future in self.starting) - len(feeders) // 2):
                    feeders += [threads.submit(feed, spare) for spare in (0, 2 * pool.helpers)]
                solved[part] = operation.solve_all(dealt[part])
            while futures.wait(feeders, _LOOK_AT_CLOCK_S).not_done:
                operation.deadline.check()
            for feeder in feeders:
                feeder.result()
        finally:
            left.clear()
            threads.shutdown(wait=False)
        return solved


def _solve_part(token: str, payload: bytes | None, requests: list[Request], seconds_left: float) -> list[Floats] | None:
    """`None` asks for the case, which is sent only to a helper that lacks it."""
    if token not in _operations:
        if payload is None:
            return None
        if len(_operations) == _KEPT:
            del _operations[next(iter(_operations))]
        _operations[token] = Problem(Grid(pickle.loads(payload))).operation
    _operations[token].deadline.set(seconds_left)
    return _operations[token].solve_all(requests)
