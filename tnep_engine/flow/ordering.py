"""One elimination order for all plans: it allows for every line and every candidate."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from tnep_engine.grid.arrays import Ints


@dataclass(frozen=True)
class Ordering:
    position: Ints  # of each bus
    bus: Ints  # at each position
    first: Ints
    row: Ints
    col: Ints
    slot: Ints  # the entry of each branch


def order_buses(bus_count: int, from_bus: Ints, to_bus: Ints) -> Ordering:
    position = _minimum_degree(bus_count, from_bus, to_bus)
    low, high = np.sort([position[from_bus], position[to_bus]], axis=0)
    later: list[set[int]] = [set() for _ in range(bus_count)]
    for start, end in zip(low.tolist(), high.tolist(), strict=True):
        later[start].add(end)
    columns = []
    for neighbours in later:  # eliminating a bus joins all its later neighbours to the first of them
        columns.append(sorted(neighbours))
        if neighbours:
            later[columns[-1][0]].update(columns[-1][1:])
    sizes = [len(rows) for rows in columns]
    row = np.array([bus for rows in columns for bus in rows], dtype=np.int64)
    col = np.repeat(np.arange(bus_count), sizes)
    slot = np.searchsorted(col * bus_count + row, low * bus_count + high)
    return Ordering(position, np.argsort(position), np.cumsum([0, *sizes]), row, col, slot)


def _minimum_degree(bus_count: int, from_bus: Ints, to_bus: Ints) -> Ints:
    buses = np.arange(bus_count)
    values = np.concatenate([-np.ones(2 * len(from_bus)), np.full(bus_count, 2.0 * len(from_bus) + 1)])
    pattern = csc_matrix((values, (np.r_[from_bus, to_bus, buses], np.r_[to_bus, from_bus, buses])))
    factors = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)
