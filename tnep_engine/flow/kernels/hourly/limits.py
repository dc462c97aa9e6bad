"""The flows of a dispatch, the limit that they violate most, and that limit as a row of the basis."""

from typing import Any, NamedTuple

from tnep_engine.flow.kernels import inner, unsigned
from tnep_engine.flow.kernels.factor import Factor, backward, forward
from tnep_engine.flow.kernels.hourly.basis import BALANCE, INTACT, Basis, dot
from tnep_engine.flow.kernels.hourly.program import Bounds, Offers
from tnep_engine.grid.arrays import Floats, Records


class Violated(NamedTuple):
    """As in `ROW`. For a balance, `lost` is the island."""

    excess_mw: float  # 0 where nothing is violated
    line: int
    lost: int
    sign: float
    lodf: float


@inner
def _turn_shifters(offers: Offers, basis: Basis, size: int, circuits: Records) -> None:
    for index in range(offers.first_shifter, offers.unit_count):
        column, mw = offers.columns[index], basis.standing_mw[index]
        for place in range(size):
            if basis.basic[place] == index:
                mw = basis.level_mw[place]
        circuits[column.row].shift = column.shift + mw / circuits[column.row].susceptance


@inner
def solve_flows(
    offers: Offers,
    bounds: Bounds,
    basis: Basis,
    size: int,
    width: int,
    circuits: Records,
    factor: Factor,
    angle: Floats,
    tolerance_mw: float,
) -> Violated:
    """A power flow of its own, so every answer is checked apart from the basis. It leaves the flows in `circuits`."""
    for bus in range(len(angle)):
        angle[bus] = bounds.injection_mw[bus] + factor.shifted_mw[bus]
    for index in range(width):
        column, mw = offers.columns[index], basis.standing_mw[index]
        if mw != 0.0:
            angle[column.bus] += column.share * mw
            if column.far_share != 0.0:
                angle[column.far_bus] += column.far_share * mw
    for place in range(size):
        column, mw = offers.columns[unsigned(basis.basic[place])], basis.level_mw[place]
        angle[column.bus] += column.share * mw
        angle[column.far_bus] += column.far_share * mw
    forward(factor, angle)
    for bus in range(len(angle)):
        if factor.per_pivot[bus] == 0.0 and not abs(angle[bus]) <= tolerance_mw:
            return Violated(abs(angle[bus]), BALANCE, bus, -1.0 if angle[bus] > 0.0 else 1.0, 0.0)
    backward(factor, angle)
    _turn_shifters(offers, basis, size, circuits)
    worst_mw, line = tolerance_mw, -1
    for index in range(len(circuits)):
        circuit = circuits[index]
        flow = circuit.susceptance * (angle[circuit.start] - angle[circuit.end] - circuit.shift)
        circuit.flow = flow
        over = max(flow - circuit.high, circuit.low - flow)
        if over > worst_mw and circuit.count > 0:
            worst_mw, line = over, index
    for index in range(offers.first_shifter, offers.unit_count):
        circuits[offers.columns[index].row].shift = offers.columns[index].shift
    if line < 0:
        return Violated(0.0, 0, INTACT, 0.0, 0.0)
    return Violated(worst_mw, line, INTACT, -1.0 if circuits[line].flow > circuits[line].high else 1.0, 0.0)


@inner
def has_row(basis: Basis, size: int, violated: Violated) -> bool:
    for index in range(size):
        row = basis.rows[index]
        if row.line == violated.line and row.lost == violated.lost:
            return row.line == BALANCE or row.sign == violated.sign
    return False


@inner
def write_row(offers: Offers, basis: Basis, size: int, violated: Violated, circuits: Records, factor: Factor) -> None:
    """By power transfer distribution factors. After an outage, the flow is flow(line) + LODF × flow(lost)."""
    row, by_bus, sign = basis.rows[size], basis.by_bus[size], violated.sign
    row.line, row.lost, row.sign, row.shifted = violated.line, violated.lost, sign, 0.0
    row.is_cut = row.line != BALANCE and row.lost == row.line and circuits[row.line].count == 1
    for bus in range(len(by_bus)):
        by_bus[bus] = sign if row.line == BALANCE and factor.island[bus] == row.lost else 0.0
    if row.line != BALANCE:
        for index, weight in ((violated.line, sign), (max(violated.lost, 0), sign * violated.lodf)):
            circuit = circuits[index]
            by_bus[circuit.start] += weight * circuit.susceptance
            by_bus[circuit.end] -= weight * circuit.susceptance
            row.shifted -= weight * circuit.susceptance * circuit.shift
        forward(factor, by_bus)
        backward(factor, by_bus)
        row.shifted += dot(by_bus, factor.shifted_mw, len(by_bus))
    for index in range(len(offers.columns)):
        column = offers.columns[index]
        basis.effect[size, index] = column.share * by_bus[column.bus] + column.far_share * by_bus[column.far_bus]
    for index in range(offers.first_shifter, offers.unit_count if row.line != BALANCE else 0):
        if offers.columns[index].row == row.line:
            basis.effect[size, index] -= sign
        if offers.columns[index].row == row.lost:
            basis.effect[size, index] -= sign * violated.lodf


@inner
def write_need(bounds: Bounds, basis: Basis, index: int, width: int, circuits: Records, emergency_mw: Any) -> None:
    """What a row's limit in this step leaves to the basic columns."""
    row, limit = basis.rows[index], 0.0
    if row.line != BALANCE and not row.is_cut:
        circuit = circuits[row.line]
        if row.lost == INTACT:
            limit = circuit.low if row.sign > 0.0 else -circuit.high
        else:
            limit = -emergency_mw[circuit.branch]
    fixed = dot(basis.by_bus[index], bounds.injection_mw, len(bounds.injection_mw))
    basis.need[index] = limit - row.shifted - fixed - dot(basis.effect[index], basis.standing_mw, width)
