"""The results of jobs: one record with named fields for each plan, which is cheap to remember and to send."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tnep_engine.grid.arrays import Floats, Records


def records(**fields: Floats) -> Records:
    """Each field is by plan."""
    kind = _kind(tuple((name, values.shape[1:]) for name, values in fields.items()))
    found = np.empty(len(next(iter(fields.values()))), kind)
    for name, values in fields.items():
        found[name] = values
    return found


def joined(blocks: Sequence[Records]) -> Records:
    """The results of a year from those of its blocks. A field's name says how they combine; most add up."""
    if len(blocks) == 1:
        return blocks[0]
    fields = {}
    for name in blocks[0].dtype.names or ():
        parts = [block[name] for block in blocks]
        if name.endswith("_by_step"):
            fields[name] = np.concatenate(parts, axis=1)
        elif name.startswith("peak_"):
            fields[name] = np.max(parts, axis=0)
        else:
            fields[name] = sum(parts[1:], parts[0])  # in order, since numpy's order depends on the size of the batch
    return records(**fields)


@lru_cache(64)
def _kind(fields: tuple[tuple[str, tuple[int, ...]], ...]) -> np.dtype:
    return np.dtype([(name, float, shape) for name, shape in fields])
