"""The interfaces as the DC kernels take them."""

import numpy as np

from tnep_engine.flow.kernels.interfaces import A_LINK, INTERFACE, MEMBER
from tnep_engine.grid.arrays import Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.resources import Resources


def interface_tables(grid: Grid, resources: Resources, year: int) -> tuple[Records, Records]:
    """The interfaces and their members. Outputs are those of the units that exist."""
    given, candidates, exists = grid.interfaces, grid.candidates, resources.in_year(year).exists
    interfaces = np.zeros(len(given.ids), INTERFACE)
    members: list[tuple[int, int, float, float, float]] = []
    owner = np.arange(given.branch_count).repeat(candidates.design_count[: given.branch_count])
    most_raising = np.append(np.zeros(grid.branches.line_count), np.where(owner < given.circuit_count, np.inf, 1))
    for number, interface in enumerate(interfaces):
        sign, link_sign = given.branch_sign[number], given.unit_sign[number, exists]
        raise_mw = np.append(np.zeros(grid.branches.line_count), given.raise_mw[number, owner])
        interface["first"] = len(members)
        for branch in np.flatnonzero((sign != 0) | (raise_mw != 0)).tolist():
            members.append((branch, 0, sign[branch], raise_mw[branch], most_raising[branch]))
        members += [(A_LINK, unit, link_sign[unit], 0, 0) for unit in np.flatnonzero(link_sign).tolist()]
        interface["end"] = len(members)
    interfaces["shape"], interfaces["min_mw"], interfaces["max_mw"] = given.shape, given.min_mw, given.max_mw
    interfaces["raised_by_fleet_mw"] = given.raised_by_fleet_mw(resources.fleet)
    return interfaces, np.array(members, MEMBER)
