"""Every single outage at once, by line outage distribution factors (LODF).

    flow(l) after the loss of k = flow(l) + LODF(l,k) × flow(k),   LODF(l,k) = PTDF(l,k) / (1 − PTDF(k,k))

where PTDF(l,k) is the share of a transfer between the ends of k that flows on l.
That has no meaning where k is a bridge, so bridges are found on the graph, not by a small divisor.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, kernel, signed
from tnep_engine.flow.kernels.factor import Factor, solve_columns
from tnep_engine.grid.arrays import Flags, Floats, Records

NO_OUTAGES, IF_INTACT_HOLDS, ALL_OUTAGES = range(3)
LANES = 48
_LEAST_DIVISOR = 1e-6  # below it, the outage is solved afresh


class Outages(NamedTuple):
    studied: Flags  # by branch
    emergency_mw: Floats  # by branch
    bridge: Flags  # this and the next two by row of the circuits
    excess_mw: Floats  # NaN where distribution factors cannot tell
    loading: Floats  # the highest after this outage, as a share of the emergency rating
    tree: Any  # work space
    following: Any
    angles: Floats
    lanes: Floats


@inner
def find_bridges(circuits: Records, rows: int, outages: Outages) -> None:
    """A depth-first search: a circuit is a bridge unless something below it leads back to a bus seen earlier."""
    tree, following, bridge = outages.tree, outages.following, outages.bridge
    untried, seen, lowest, entered_by = tree[0], tree[1], tree[2], tree[3]
    for bus in range(len(seen)):
        untried[bus], seen[bus] = -1, 0
    for arc in range(2 * rows):  # arc 2k leaves the start of row k, and arc 2k + 1 its end
        circuit, bridge[arc >> 1] = circuits[arc >> 1], False
        if circuit.count > 0:
            tail = circuit.end if arc & 1 else circuit.start
            following[arc], untried[tail] = untried[tail], arc
    clock = 0
    for root in range(len(seen)):
        bus, arc = root if seen[root] == 0 else -1, -1
        while bus >= 0:
            if seen[bus] == 0:
                clock += 1
                seen[bus], lowest[bus], entered_by[bus] = clock, clock, arc
            arc, going_back = untried[bus], untried[bus] < 0
            if going_back:
                if bus == root:
                    break
                arc = entered_by[bus] ^ 1
            else:
                untried[bus] = following[arc]
            circuit = circuits[arc >> 1]
            other = signed(circuit.start if arc & 1 else circuit.end)
            if going_back:
                bridge[arc >> 1] = lowest[bus] == seen[bus] and circuit.count == 1
                lowest[other], bus = min(lowest[other], lowest[bus]), other
            elif seen[other] == 0:
                bus = other
            elif arc != entered_by[bus] ^ 1:
                lowest[bus] = min(lowest[bus], seen[other])


@kernel
def scan_outages(circuits: Records, rows: int, factor: Factor, outages: Outages, only_binding: bool) -> None:
    """The overload that each studied outage leaves, plus the flow that it cuts where it is a bridge.

    With positive reactances no circuit gains more than the lost one carried. `only_binding` passes over those
    that even this could not overload, so `loading` is then right only where it exceeds 1.
    """
    find_bridges(circuits, rows, outages)
    standing_mw, standing_loading = 0.0, 0.0
    for index in range(rows):
        circuit = circuits[index]
        if circuit.count > 0:
            limit = outages.emergency_mw[circuit.branch]
            standing_mw += circuit.count * max(abs(circuit.flow) - limit - TOLERANCE_MW, 0.0)
            standing_loading = max(standing_loading, abs(circuit.flow) / limit)
    width = signed(0)
    for index in range(rows):
        circuit = circuits[index]
        outages.excess_mw[index], outages.loading[index] = 0.0, 0.0
        if circuit.count > 0 and outages.studied[circuit.branch]:
            if outages.bridge[index]:
                cut_mw = abs(circuit.flow) if abs(circuit.flow) > TOLERANCE_MW else 0.0
                outages.excess_mw[index], outages.loading[index] = cut_mw + standing_mw, standing_loading
            else:
                outages.lanes[0, width] = index
                width += 1
        if width == LANES or (width and index == rows - 1):
            _apply_lodf(circuits, rows, factor, outages, width, only_binding)
            width = 0


@inner
def _apply_lodf(circuits: Records, rows: int, factor: Factor, outages: Outages, width: int, only_binding: bool) -> None:
    """For `width` outages side by side, one in each lane."""
    angles = outages.angles
    lost, transfer, excess, loading = outages.lanes[0], outages.lanes[1], outages.lanes[2], outages.lanes[3]
    padded = min((width + 15) // 16 * 16, LANES)  # whole vectors are quicker than a remainder
    for bus in range(len(angles)):
        for lane in range(padded):
            angles[bus, lane] = 0.0
    for lane in range(width):
        circuit = circuits[int(lost[lane])]
        angles[circuit.start, lane], angles[circuit.end, lane] = 1.0, -1.0
    solve_columns(factor, angles, padded)
    largest_mw = 0.0
    for lane in range(padded):
        transfer[lane], excess[lane], loading[lane] = 0.0, 0.0, 0.0
    for lane in range(width):
        circuit = circuits[int(lost[lane])]
        divisor = 1.0 - circuit.susceptance * (angles[circuit.start, lane] - angles[circuit.end, lane])
        if abs(divisor) > _LEAST_DIVISOR and abs(circuit.flow) < np.inf:
            transfer[lane], largest_mw = circuit.flow / divisor, max(largest_mw, abs(circuit.flow))
        else:
            excess[lane] = np.nan
    for index in range(rows):
        circuit = circuits[index]
        count, flow, susceptance = circuit.count, circuit.flow, circuit.susceptance
        limit = outages.emergency_mw[circuit.branch]
        if count == 0 or limit == np.inf or (only_binding and abs(flow) + largest_mw <= limit):
            continue
        at_start, at_end, per_limit, this = angles[circuit.start], angles[circuit.end], 1.0 / limit, float(index)
        for lane in range(padded):
            left = count - 1.0 if lost[lane] == this else count
            after = abs(flow + susceptance * (at_start[lane] - at_end[lane]) * transfer[lane]) if left > 0 else 0.0
            over, share = after - limit - TOLERANCE_MW, after * per_limit
            excess[lane] += left * (0.0 if over < 0.0 else over)
            loading[lane] = share if share > loading[lane] else loading[lane]
    for lane in range(width):
        outages.excess_mw[int(lost[lane])], outages.loading[int(lost[lane])] = excess[lane], loading[lane]
