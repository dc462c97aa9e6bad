"""A time limit that is looked at between solves."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTimeError(Exception):
    """The search that asked for this solve has no time left."""


class Deadline:
    def __init__(self) -> None:
        self._end = [math.inf]  # in a list, so that several deadlines can hold the same one

    def follow(self, leader: "Deadline") -> None:
        """From now on, the two are one."""
        self._end = leader._end

    @property
    def seconds_left(self) -> float:
        return self._end[0] - time.monotonic()

    @property
    def is_set(self) -> bool:
        return self._end[0] < math.inf

    def set(self, seconds_from_now: float) -> None:
        self._end[0] = time.monotonic() + seconds_from_now

    @contextmanager
    def within(self, seconds_from_now: float) -> Iterator[None]:
        """Another limit for a while."""
        end = self._end[0]
        self.set(seconds_from_now)
        try:
            yield
        finally:
            self._end[0] = end

    def lift(self) -> None:
        self._end[0] = math.inf

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTimeError
