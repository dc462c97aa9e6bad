"""The one check of a dispatch: a power flow of its own, then the single outages, then the list of contingencies."""

import numpy as np

from tnep_engine.flow.kernels import contingencies as scan
from tnep_engine.flow.kernels import inner, signed
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.factor import Factor, backward, forward
from tnep_engine.flow.kernels.interfaces import flow_of
from tnep_engine.flow.kernels.network import Workspace
from tnep_engine.flow.kernels.opf.limits import BALANCE, FIRST_ISLAND, INTACT, Violations, note
from tnep_engine.flow.kernels.opf.offers import Offers
from tnep_engine.flow.kernels.opf.security import Security, check_outages
from tnep_engine.flow.kernels.pickup import change_injections
from tnep_engine.grid.arrays import Floats, Records

ANGLE, PRICE, TRANSFER = range(3)  # rows of the work space
_NEAR_ITS_LIMIT = 0.999


@inner
def check_intact(
    offers: Offers,
    output_mw: Floats,
    injection_mw: Floats,
    circuits: Records,
    factor: Factor,
    angle: Floats,
    violations: Violations,
    floor_mw: float,
) -> None:
    """It leaves the flows in `circuits`, unless the worst limit alone is wanted and an island does not balance."""
    violations.used[0], violations.worst_mw[0] = 0, 0.0
    for bus in range(len(angle)):
        angle[bus] = injection_mw[bus] + factor.shifted_mw[bus]
    for index in range(len(output_mw)):
        column, mw = offers.columns[index], output_mw[index]
        if mw != 0.0:
            angle[column.bus] += column.share * mw
            if column.far_share != 0.0:
                angle[column.far_bus] += column.far_share * mw
    forward(factor, angle)
    for bus in range(0 if violations.keeps_all else len(angle)):
        if factor.per_pivot[bus] == 0.0 and not abs(angle[bus]) <= floor_mw:
            note(violations, floor_mw, abs(angle[bus]), signed(BALANCE), bus, angle[bus], 0.0)
            return
    backward(factor, angle)
    for index in range(offers.first_shifter, offers.unit_count):
        column = offers.columns[index]
        circuits[column.row].shift = column.shift + output_mw[index] / circuits[column.row].susceptance
    for line in range(len(circuits)):
        circuit = circuits[line]
        flow = circuit.susceptance * (angle[circuit.start] - angle[circuit.end] - circuit.shift)
        circuit.flow = flow
        above, below = flow - circuit.high, circuit.low - flow
        if max(above, below) > floor_mw and circuit.count > 0:
            floor_mw = note(violations, floor_mw, max(above, below), line, signed(INTACT), above - below, 0.0)
    for number, interface in enumerate(offers.interfaces):
        flow = flow_of(interface, offers.members, circuits, output_mw)
        above, below, line = flow - interface.high, interface.low - flow, len(circuits) + number
        if max(above, below) > floor_mw:
            floor_mw = note(violations, floor_mw, max(above, below), line, signed(INTACT), above - below, 0.0)
    for index in range(offers.first_shifter, offers.unit_count):
        circuits[offers.columns[index].row].shift = offers.columns[index].shift


@inner
def _check_contingency(
    circuits: Records, factor: Factor, listed: Listed, number: int, slot: int, violations: Violations, floor_mw: float
) -> float:
    outcome, parts, pickup = listed.outcomes[number], scan.parts_of(listed, number), listed.pickup
    lost = len(circuits) + number
    if outcome.cut_mw > floor_mw and scan.loses_power(listed, number):
        change_injections(pickup, number, scan.buses_of(listed, number), factor.island)
        for bus, lacking_mw in enumerate(pickup.lacking_mw):
            if factor.per_pivot[bus] == 0.0 and pickup.weight[bus] == 0.0 and abs(lacking_mw) > floor_mw:
                floor_mw = note(violations, floor_mw, abs(lacking_mw), FIRST_ISLAND - bus, lost, -lacking_mw, 0.0)
    for part in parts:
        if part.is_cut and abs(part.flow_mw) > floor_mw:
            floor_mw = note(violations, floor_mw, abs(part.flow_mw), part.row, lost, part.flow_mw, 0.0)
    if outcome.cut_mw > 0.0 or outcome.overload_mw <= floor_mw or outcome.loading < _NEAR_ITS_LIMIT:
        return floor_mw  # parts that do not balance have no flows to judge
    for line in range(len(circuits)):
        circuit = circuits[line]
        across = listed.folded[circuit.start, slot] - listed.folded[circuit.end, slot]
        after, left = circuit.flow + circuit.susceptance * across, circuit.count
        excess_mw = abs(after) - listed.emergency_mw[circuit.branch]
        if excess_mw > floor_mw:
            for part in parts:
                left -= part.circuits if part.row == line else 0.0
            if left > 0.0:
                floor_mw = note(violations, floor_mw, excess_mw, line, lost, after, 0.0)
    return floor_mw


@inner
def _check_list(
    output_mw: Floats,
    circuits: Records,
    factor: Factor,
    listed: Listed,
    violations: Violations,
    floor_mw: float,
    tolerance_mw: float,
) -> None:
    for column, unit in enumerate(listed.pickup.units):
        unit.mw = output_mw[column]
    scan.sum_injections(circuits, listed)
    first = signed(0)
    while first < len(listed.outcomes):
        end = scan.scan_from(circuits, factor, listed, first, tolerance_mw)
        for number in range(first, end):
            if np.isnan(listed.outcomes[number].overload_mw):
                violations.worst_mw[0] = np.nan
                return
            if listed.is_studied[number]:
                floor_mw = _check_contingency(circuits, factor, listed, number, number - first, violations, floor_mw)
        first = end


@inner
def check_limits(
    offers: Offers,
    output_mw: Floats,
    injection_mw: Floats,
    circuits: Records,
    space: Workspace,
    security: Security | None,
    listed: Listed | None,
    violations: Violations,
    tolerance_mw: float,
    near_mw: float,
) -> float:
    """It stops after the first kind of limit that is exceeded by more than the tolerance.

    Where all violations are kept, so are the limits that are met within `near_mw`. Returns the worst excess, which is
    0 where there is none, and NaN where the factors have no accuracy.
    """
    factor, work, floor_mw = space.factor, space.by_bus, -near_mw if violations.keeps_all else tolerance_mw
    check_intact(offers, output_mw, injection_mw, circuits, factor, work[ANGLE], violations, floor_mw)
    if security is not None:  # noqa: SIM102 numba drops this branch only if it stands alone
        if violations.worst_mw[0] <= tolerance_mw:
            check_outages(circuits, factor, security, work[TRANSFER], violations, floor_mw)
    if listed is not None:  # noqa: SIM102
        if violations.worst_mw[0] <= tolerance_mw:
            _check_list(output_mw, circuits, factor, listed, violations, floor_mw, tolerance_mw)
    return float(violations.worst_mw[0])
