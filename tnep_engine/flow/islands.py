"""Which buses a set of branches connects."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from tnep_engine.grid.arrays import Ints
from tnep_engine.grid.grid import Grid


def graph_of(grid: Grid, branch: Ints) -> csr_matrix:
    ends = grid.branches.from_bus[branch], grid.branches.to_bus[branch]
    return csr_matrix((np.ones(len(branch)), ends), (grid.bus_count,) * 2)


def islands_of(grid: Grid, branch: Ints) -> Ints:
    """By bus: the number of its island."""
    return connected_components(graph_of(grid, branch), directed=False)[1]
