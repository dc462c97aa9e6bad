"""The flow and the limits of each interface, in one network and one step."""

from typing import Any

import numpy as np

from tnep_engine.flow.kernels import inner
from tnep_engine.grid.arrays import Floats, Records

# Its members are `first` to `end`. What is built has `raised` its limits, which are `low` and `high` in this step.
INTERFACE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "shape")]
    + [(name, np.float64) for name in ("min_mw", "max_mw", "raised_by_fleet_mw", "raised_mw", "low", "high")]
)
# A branch, whose row among the circuits is `at`, or else a link, whose output is. It adds to the flow by its `sign`.
# Each of its circuits raises the limits, up to `most_raising` of them.
MEMBER = np.dtype(
    [("branch", np.int64), ("at", np.int64)] + [(name, np.float64) for name in ("sign", "raise_mw", "most_raising")]
)
A_LINK = ABSENT = -1
_LEAST_FACTOR = 1e-300  # so that a limit which is none stays none


@inner
def _row_of(branch: int, circuits: Records) -> int:
    """The lines stand in the rows of their own numbers, and what is built behind them."""
    row = min(branch, len(circuits) - 1)
    while row >= 0 and circuits[row].branch > branch:
        row -= 1
    return row if row >= 0 and circuits[row].branch == branch else ABSENT


@inner
def place_members(interfaces: Records, members: Records, circuits: Records) -> None:
    for interface in interfaces:
        interface.raised_mw = interface.raised_by_fleet_mw
        for member in members[interface.first : interface.end]:
            if member.branch != A_LINK:
                member.at = _row_of(member.branch, circuits)
                if member.at != ABSENT:
                    interface.raised_mw += member.raise_mw * min(circuits[member.at].count, member.most_raising)


@inner
def set_limits(interfaces: Records, factors: Floats, are_in_force: bool) -> None:
    for interface in interfaces:
        factor = max(factors[interface.shape], _LEAST_FACTOR)
        interface.low = factor * interface.min_mw - interface.raised_mw if are_in_force else -np.inf
        interface.high = factor * interface.max_mw + interface.raised_mw if are_in_force else np.inf


@inner
def flow_of(interface: Any, members: Records, circuits: Records, output_mw: Floats) -> float:
    flow_mw = 0.0
    for member in members[interface.first : interface.end]:
        if member.branch == A_LINK:
            flow_mw += member.sign * output_mw[member.at]
        elif member.at != ABSENT:
            flow_mw += member.sign * circuits[member.at].count * circuits[member.at].flow
    return flow_mw
