"""A time limit that is looked at between solves."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTimeError(Exception):
    """The search that asked for this solve has no time left."""


class Deadline:
    def __init__(self) -> None:
        self._end = math.inf

    @property
    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    @property
    def is_set(self) -> bool:
        return self._end < math.inf

    def set(self, seconds_from_now: float) -> None:
        self._end = time.monotonic() + seconds_from_now

    @contextmanager
    def within(self, seconds_from_now: float) -> Iterator[None]:
        """Another limit for a while."""
        end = self._end
        self.set(seconds_from_now)
        try:
            yield
        finally:
            self._end = end

    def lift(self) -> None:
        self._end = math.inf

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTimeError
