"""The flows after each contingency of a list under a fixed dispatch, from the factor of the intact network.

Lost output is a change Δp of the injections. Lost circuits are undone by a transfer t between the ends of each, as
large as what they would then carry:

    t(k) = circuits(k) × (flow(k) + PTDF(k, Δp) + Σ PTDF(k, j) × t(j))

That is one small system for each contingency. With one circuit it gives the usual LODF. Many are solved side by side:
each transfer and each Δp has a lane, and a contingency's lanes are then added up in its slot.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, kernel, signed, sliced, unsigned
from tnep_engine.flow.kernels.cuts import Cuts, find_cuts
from tnep_engine.flow.kernels.factor import Factor, solve_columns
from tnep_engine.flow.kernels.pickup import Pickup, change_injections, changed_buses_of, lost_units_of
from tnep_engine.flow.kernels.vectors import solve_dense
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records

# `overload_mw` is NaN where the factors cannot tell. `row` is the most loaded, with `flow_mw` on one circuit.
# `cut_mw` is the imbalance of the parts, or the lost output that no unit is left to take up.
OUTCOME = np.dtype([(name, np.float64) for name in ("overload_mw", "cut_mw", "loading", "row", "flow_mw")])
_AMOUNT, _SLOT, _LEFT, _OVERLOAD, _LOADING, _ROW, _FLOW = range(LANE_ROWS := 7)
ALIKE = 1e-9  # of loadings that differ by less, the first counts


class Listed(NamedTuple):
    cuts: Cuts
    pickup: Pickup
    wanted: Flags  # this and the next three by contingency
    exempt_if_split: Flags
    is_studied: Flags  # in the network at hand
    outcomes: Records
    emergency_mw: Floats  # by branch
    least_divisor: float
    is_touched: Flags  # by row. This and the rest are work space
    by_lane: Floats
    angles: Floats  # by bus and lane
    folded: Floats  # by bus and slot
    matrix: Floats  # with a last column for the right-hand side


@sliced
def parts_of(listed: Listed, contingency: int) -> Records:
    return listed.cuts.parts[listed.cuts.first_part[contingency] : listed.cuts.first_part[contingency + 1]]


@sliced
def buses_of(listed: Listed, contingency: int) -> Ints:
    return listed.cuts.bus[listed.cuts.first_bus[contingency] : listed.cuts.first_bus[contingency + 1]]


@inner
def loses_power(listed: Listed, contingency: int) -> bool:
    changes = len(lost_units_of(listed.pickup, contingency)) + len(changed_buses_of(listed.pickup, contingency))
    return changes + len(buses_of(listed, contingency)) > 0


@inner
def prepare_list(circuits: Records, listed: Listed, network: int) -> None:
    """Once for each network."""
    find_cuts(circuits, listed.cuts, network)
    for contingency in range(len(listed.wanted)):
        is_exempt = listed.exempt_if_split[contingency] and listed.cuts.splits[contingency]
        takes_any = len(parts_of(listed, contingency)) > 0 or loses_power(listed, contingency)
        listed.is_studied[contingency] = listed.wanted[contingency] and takes_any and not is_exempt


@inner
def place_transfers(circuits: Records, parts: Records, angles: Floats, lane: int) -> int:
    """A lane for each part that is no cut. Returns the next free one."""
    for part in parts:
        if not part.is_cut:
            angles[circuits[part.row].start, lane], angles[circuits[part.row].end, lane] = 1.0, -1.0
            lane += 1
    return lane


@inner
def write_system(circuits: Records, parts: Records, angles: Floats, lane: int, matrix: Floats) -> int:
    """1 / circuits − PTDF, among the parts that are no cuts. Returns their number."""
    size, place = 0, 0
    for part in parts:
        size += 0 if part.is_cut else 1
    for part in parts:
        if not part.is_cut:
            circuit = circuits[part.row]
            for other in range(size):
                across = angles[circuit.start, lane + other] - angles[circuit.end, lane + other]
                matrix[place, other] = -circuit.susceptance * across
            matrix[place, place] += 1.0 / part.circuits
            place += 1
    return size


@inner
def _fill_lanes(circuits: Records, factor: Factor, listed: Listed, first: int, tolerance_mw: float) -> tuple[int, int]:
    """With as many contingencies from `first` on as fit. Returns the end of those, and the number of lanes."""
    angles, end, lanes = listed.angles, first, signed(0)
    for bus in range(len(angles)):
        for lane in range(angles.shape[1]):
            angles[bus, lane], listed.folded[bus, lane] = 0.0, 0.0
    while end < min(len(listed.outcomes), first + angles.shape[1]):
        found, parts = listed.outcomes[end], parts_of(listed, end)
        found.overload_mw, found.cut_mw, found.loading, found.row = 0.0, 0.0, 0.0, -1.0
        if listed.is_studied[end]:
            if lanes + len(parts) + 1 > angles.shape[1]:
                break
            lanes = place_transfers(circuits, parts, angles, lanes)
            if loses_power(listed, end):
                uncovered_mw = change_injections(listed.pickup, end, buses_of(listed, end), factor.island)
                found.cut_mw = uncovered_mw if uncovered_mw > tolerance_mw else 0.0
                for bus in range(len(angles)):
                    angles[bus, lanes] = listed.pickup.change_mw[bus]
                lanes += 1
        end += 1
    return end, lanes


@inner
def _weigh_lanes(circuits: Records, listed: Listed, contingency: int, lane: int, slot: int) -> int:
    """Finds how much of each of its lanes a contingency is. Returns the next one's first lane."""
    angles, matrix, parts = listed.angles, listed.matrix, parts_of(listed, contingency)
    size, place, has_change = write_system(circuits, parts, angles, lane, matrix), 0, loses_power(listed, contingency)
    for part in parts:
        if not part.is_cut:
            circuit = circuits[part.row]
            across = angles[circuit.start, lane + size] - angles[circuit.end, lane + size] if has_change else 0.0
            matrix[place, size] = circuit.flow + circuit.susceptance * across
            place += 1
        listed.is_touched[part.row] = True
    if not solve_dense(matrix, size, signed(1), listed.least_divisor):
        listed.outcomes[contingency].overload_mw = np.nan
    end = lane + size + (1 if has_change else 0)
    for each_lane in range(lane, end):
        listed.by_lane[_AMOUNT, each_lane] = matrix[each_lane - lane, size] if each_lane < lane + size else 1.0
        listed.by_lane[_SLOT, each_lane] = slot
    return end


@inner
def _measure(circuits: Records, listed: Listed, first: int, slots: int, tolerance_mw: float) -> None:
    left, overload, loading = listed.by_lane[_LEFT], listed.by_lane[_OVERLOAD], listed.by_lane[_LOADING]
    row, peak = listed.by_lane[_ROW], listed.by_lane[_FLOW]
    for slot in range(slots):
        overload[slot], loading[slot], row[slot], peak[slot] = 0.0, 0.0, -1.0, 0.0
    for index in range(len(circuits)):
        circuit = circuits[index]
        flow, susceptance, limit = circuit.flow, circuit.susceptance, listed.emergency_mw[circuit.branch]
        is_touched, listed.is_touched[index] = listed.is_touched[index], False
        if circuit.count == 0 or limit == np.inf:
            continue
        for slot in range(slots):
            left[slot] = circuit.count
        for slot in range(slots if is_touched else 0):
            for part in parts_of(listed, first + slot):
                left[slot] -= part.circuits if part.row == index else 0.0
        at_start, at_end, per_limit = listed.folded[circuit.start], listed.folded[circuit.end], 1.0 / limit
        for slot in range(slots):
            after = flow + susceptance * (at_start[slot] - at_end[slot]) if left[slot] > 0.0 else 0.0
            over, share = abs(after) - limit, abs(after) * per_limit
            overload[slot] += left[slot] * over if over > tolerance_mw else 0.0
            if share > loading[slot] + ALIKE:
                loading[slot], row[slot], peak[slot] = share, index, after


@inner
def _read_slot(circuits: Records, listed: Listed, contingency: int, slot: int, tolerance_mw: float) -> None:
    found, by_lane = listed.outcomes[contingency], listed.by_lane
    found.overload_mw += by_lane[_OVERLOAD, slot]
    found.loading, found.row, found.flow_mw = by_lane[_LOADING, slot], by_lane[_ROW, slot], by_lane[_FLOW, slot]
    for part in parts_of(listed, contingency):
        if part.is_cut:
            circuit = circuits[part.row]
            across = listed.folded[circuit.start, slot] - listed.folded[circuit.end, slot]
            part.flow_mw = circuit.flow + circuit.susceptance * across
            found.cut_mw += part.circuits * abs(part.flow_mw) if abs(part.flow_mw) > tolerance_mw else 0.0


@inner
def sum_injections(circuits: Records, listed: Listed) -> None:
    net = listed.pickup.net_mw
    for bus in range(len(net)):
        net[bus] = 0.0
    for circuit in circuits:
        net[circuit.start] += circuit.count * circuit.flow
        net[circuit.end] -= circuit.count * circuit.flow


@inner
def scan_from(circuits: Records, factor: Factor, listed: Listed, first: int, tolerance_mw: float) -> int:
    """As many contingencies as the lanes hold. Returns the next one, and leaves their changes of angle in `folded`."""
    amount, slot = listed.by_lane[_AMOUNT], listed.by_lane[_SLOT]
    end, lanes = _fill_lanes(circuits, factor, listed, first, tolerance_mw)
    solve_columns(factor, listed.angles, lanes)
    lane = signed(0)
    for contingency in range(first, end):
        if listed.is_studied[contingency]:
            lane = _weigh_lanes(circuits, listed, contingency, lane, contingency - first)
    for bus in range(len(listed.angles)):
        source, target = listed.angles[bus], listed.folded[bus]
        for lane in range(lanes):
            target[unsigned(slot[lane])] += amount[lane] * source[lane]
    _measure(circuits, listed, first, end - first, tolerance_mw)
    for contingency in range(first, end):
        if listed.is_studied[contingency]:
            _read_slot(circuits, listed, contingency, contingency - first, tolerance_mw)
    return end


@inner
def scan_list(circuits: Records, factor: Factor, listed: Listed) -> None:
    """Fills the outcomes, from the flows in `circuits` and the outputs in the units."""
    sum_injections(circuits, listed)
    first = signed(0)
    while first < len(listed.outcomes):
        first = scan_from(circuits, factor, listed, first, TOLERANCE_MW)


@kernel
def scan_one_network(circuits: Records, factor: Factor, listed: Listed) -> None:
    prepare_list(circuits, listed, signed(0))
    scan_list(circuits, factor, listed)
