"""Remembers the results of jobs, up to a bound."""

from collections.abc import Hashable

import numpy as np

from tnep_engine.grid.arrays import Records

_MOST_BYTES = 300_000_000
_BYTES_EACH = 200  # that Python needs for an entry, besides the result


class Cache:
    """Each shelf holds the results of one job in one year, by the key of the network."""

    def __init__(self) -> None:
        self._shelves: dict[Hashable, dict[bytes, bytes]] = {}
        self._kinds: dict[Hashable, np.dtype] = {}
        self._bytes = 0

    def make_room(self) -> None:
        """A full cache starts again. Call this before `missing`, so that nothing goes between there and `get`."""
        if self._bytes > _MOST_BYTES:
            self._shelves.clear()
            self._bytes = 0

    def missing(self, shelf: Hashable, keys: list[bytes]) -> dict[bytes, int]:
        """Each unknown key once, with a place where it stands."""
        known = self._shelves.get(shelf, {})
        return {key: index for index, key in enumerate(keys) if key not in known}

    def put(self, shelf: Hashable, keys: list[bytes], results: Records) -> None:
        self._kinds[shelf] = results.dtype
        self._shelves.setdefault(shelf, {}).update(
            zip(keys, results.view(f"V{results.itemsize}").tolist(), strict=True)
        )
        self._bytes += len(keys) * (_BYTES_EACH + results.itemsize)

    def get(self, shelf: Hashable, keys: list[bytes]) -> Records:
        return np.frombuffer(b"".join(map(self._shelves[shelf].__getitem__, keys)), self._kinds[shelf])
