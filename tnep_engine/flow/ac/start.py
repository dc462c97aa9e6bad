"""The angles from which an AC solve starts: those that the phase shifts give when no power is sent.

From equal angles, a transformer that turns the phase by 150° would seem to carry many times its rating.
"""

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from tnep_engine.flow.islands import graph_of
from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.grid import Grid


def no_load_angles(grid: Grid, branch: Ints, fixed: Flags) -> Floats:
    """`fixed` marks the buses that stay at 0, at least one in each island."""
    branches, angle = grid.branches, np.zeros(grid.bus_count)
    start, end, shift = branches.from_bus[branch], branches.to_bus[branch], branches.shift_rad[branch]
    if not shift.any() or fixed.all():
        return angle

    # Along a tree the shifts simply add up.
    hops, previous, _ = dijkstra(graph_of(grid, branch), False, np.flatnonzero(fixed), True, True, min_only=True)
    turn = dict(zip(zip(start.tolist(), end.tolist(), strict=True), -shift, strict=True))
    turn |= dict(zip(zip(end.tolist(), start.tolist(), strict=True), shift, strict=True))
    for bus in np.argsort(hops, kind="stable")[fixed.sum() :].tolist():
        angle[bus] = angle[previous[bus]] + turn[previous[bus], bus]

    # What is left over round each loop, less whole turns, is shared as a DC power flow would share it.
    left = (shift - (angle[start] - angle[end]) + np.pi) % (2 * np.pi) - np.pi
    rows = np.tile(np.arange(len(branch)), 2)
    signs = np.repeat([1.0, -1.0], len(branch))
    incidence = csr_matrix((signs, (rows, np.concatenate([start, end]))), (len(branch), grid.bus_count))[:, ~fixed]
    weighted = incidence.T @ diags(np.abs(branches.susceptance_mw[branch]))
    angle[~fixed] += spsolve((weighted @ incidence).tocsc(), weighted @ left)
    return angle
