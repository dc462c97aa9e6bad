"""One elimination order for all plans: it allows for every line and every candidate."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from tnep_engine.grid.arrays import Ints

_UPDATED_FROM = 10  # buses


@dataclass(frozen=True)
class Ordering:
    position: Ints  # of each bus
    bus: Ints  # at each position
    first: Ints  # the entries of column k are first[k] to first[k + 1]
    row: Ints
    col: Ints
    slot: Ints  # the entry of each branch
    # Entries a < b of one column add to the entry pair_target[pair_first[a] + b].
    pair_first: Ints
    pair_target: Ints

    def updates_that_pay(self, line_count: int) -> int:
        """How many rank-one updates take as long as one factorisation. The weights are measured nanoseconds."""
        sizes = np.diff(self.first)
        path_ns = np.zeros(len(sizes))
        for bus in np.flatnonzero(sizes)[::-1]:
            path_ns[bus] = 12 + 1.5 * sizes[bus] + path_ns[self.row[self.first[bus]]]
        saved_ns = 3 * line_count + 8 * len(sizes) + 6 * sizes.sum() + 1.5 * sizes @ sizes
        return int(saved_ns / (path_ns.mean() + 1)) if len(sizes) >= _UPDATED_FROM else 0


def order_buses(bus_count: int, from_bus: Ints, to_bus: Ints, line_count: int) -> Ordering:
    # Where candidates join most pairs of buses, any order fills the pattern. Few of them are built at once,
    # so the order that suits the lines alone leaves most zeros.
    dense = len(np.unique(np.sort([from_bus, to_bus], axis=0), axis=1).T) > bus_count**2 / 5
    shaping = slice(line_count if dense else None)
    position = _minimum_degree(bus_count, from_bus[shaping], to_bus[shaping])
    low, high = np.sort([position[from_bus], position[to_bus]], axis=0)
    later: list[set[int]] = [set() for _ in range(bus_count)]
    for start, end in zip(low.tolist(), high.tolist(), strict=True):
        later[start].add(end)
    columns = []
    for neighbours in later:  # eliminating a bus joins all its later neighbours to the first of them
        columns.append(sorted(neighbours))
        if neighbours:
            later[columns[-1][0]].update(columns[-1][1:])
    first = np.cumsum([0, *map(len, columns)])
    row = np.array([bus for rows in columns for bus in rows], dtype=np.int64)
    col = np.repeat(np.arange(bus_count), np.diff(first))
    slot = np.searchsorted(col * bus_count + row, low * bus_count + high)
    return Ordering(position, np.argsort(position), first, row, col, slot, *_pairs(first, row, col, bus_count))


def _pairs(first: Ints, row: Ints, col: Ints, bus_count: int) -> tuple[Ints, Ints]:
    """Where the rest of a column is exactly its neighbour's column, the targets are consecutive and need no list."""
    entries = np.arange(len(row))
    rest = first[col + 1] - entries - 1
    listed = rest * (rest != np.diff(first)[row])
    offset = np.cumsum(listed) - listed
    one = np.repeat(entries, listed)
    other = one + 1 + np.arange(len(one)) - offset[one]
    targets = np.searchsorted(col * bus_count + row, row[one] * bus_count + row[other])
    return np.where(listed > 0, len(row) + offset, first[row]) - entries - 1, np.concatenate([entries, targets])


def _minimum_degree(bus_count: int, from_bus: Ints, to_bus: Ints) -> Ints:
    buses = np.arange(bus_count)
    values = np.concatenate([-np.ones(2 * len(from_bus)), np.full(bus_count, 2.0 * len(from_bus) + 1)])
    pattern = csc_matrix((values, (np.r_[from_bus, to_bus, buses], np.r_[to_bus, from_bus, buses])))
    factors = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)
