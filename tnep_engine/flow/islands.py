"""Which buses a set of branches connects."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from tnep_engine.grid.arrays import Flags, Ints
from tnep_engine.grid.changes import Contingency
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Network


class SingleOutage(NamedTuple):
    branch: int
    circuits: float  # that the branch has, any one of which may be the one
    contingency: Contingency
    splits: bool
    network: Network  # after it


def graph_of(grid: Grid, branch: Ints) -> csr_matrix:
    ends = grid.branches.from_bus[branch], grid.branches.to_bus[branch]
    return csr_matrix((np.ones(len(branch)), ends), (grid.bus_count,) * 2)


def islands_of(grid: Grid, branch: Ints) -> Ints:
    """By bus: the number of its island."""
    return connected_components(graph_of(grid, branch), directed=False)[1]


def single_outages(grid: Grid, intact: Network, wanted: Flags, exempt_radial: bool = False) -> list[SingleOutage]:
    """The network without one circuit of each wanted branch."""
    islands, found = islands_of(grid, intact.in_service.branch).max(), []
    for branch, circuits in zip(intact.in_service.branch.tolist(), intact.in_service.circuits, strict=True):
        if wanted[branch]:
            contingency = grid.branches.outage_of(branch)
            after = intact.changed(contingency.changes)
            splits = bool(islands_of(grid, after.in_service.branch).max() > islands)
            if not (splits and exempt_radial):
                found.append(SingleOutage(branch, circuits, contingency, splits, after))
    return found
