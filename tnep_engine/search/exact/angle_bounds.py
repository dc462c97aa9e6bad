"""Valid bounds on the angle across each candidate: the big-M of the disjunctive model."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid

_SOURCES_AT_ONCE = 256


def angle_bounds(grid: Grid, lines: Ints, span_rad: Floats, across: Ints) -> Floats:
    """For the branches in `across`. `lines` are sure to be in service, and no branch spans more than its `span_rad`.

    Ends that lines connect are at most their shortest path apart. For other ends, the islands of any plan can be
    turned so that a path between them crosses each part of today's network once, with a candidate in between.
    """
    branches, buses = grid.branches, grid.bus_count
    start, end = branches.from_bus[across], branches.to_bus[across]
    lines = lines[np.isfinite(span_rad[lines])]
    lines = lines[np.argsort(span_rad[lines], kind="stable")]
    pairs, tightest = np.unique(np.sort([branches.from_bus[lines], branches.to_bus[lines]], axis=0), True, axis=1)
    graph = csr_matrix((span_rad[lines[tightest]] + 1e-12, tuple(pairs)), (buses, buses))
    count, part = connected_components(graph, directed=False)
    bounds = np.full(len(start), np.inf)
    sources = np.unique(start) if count == 1 else np.arange(buses)
    diameter = np.zeros(count)
    for chunk in np.split(sources, range(_SOURCES_AT_ONCE, len(sources), _SOURCES_AT_ONCE)) if len(start) else ():
        distance = dijkstra(graph, directed=False, indices=chunk)
        here = np.isin(start, chunk)
        bounds[here] = distance[np.searchsorted(chunk, start[here]), end[here]]
        np.maximum.at(diameter, part[chunk], np.where(np.isfinite(distance), distance, 0).max(axis=1))
    crossing = part[branches.from_bus] != part[branches.to_bus]
    widest = np.zeros(count)
    np.maximum.at(widest, part[branches.from_bus[crossing]], span_rad[crossing])
    np.maximum.at(widest, part[branches.to_bus[crossing]], span_rad[crossing])
    between = min(np.sort(widest)[1:].sum(), np.sort(span_rad[crossing])[::-1][: count - 1].sum())
    return np.where(np.isfinite(bounds), bounds, diameter.sum() + between)
