"""A limit after a contingency of the list, as a row of the table of limits. The list's units are the first columns."""

from tnep_engine.flow.kernels import contingencies as scan
from tnep_engine.flow.kernels import inner, signed
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.factor import Factor, backward, forward, solve_columns
from tnep_engine.flow.kernels.opf.limits import BALANCE, FIRST_ISLAND, Limits, add_flow, write_circuit_limit
from tnep_engine.flow.kernels.opf.offers import Offers
from tnep_engine.flow.kernels.pickup import changed_buses_of, mark_lost_units, share_of
from tnep_engine.flow.kernels.vectors import dot, solve_dense
from tnep_engine.grid.arrays import Records


@inner
def write_limit(
    offers: Offers, limits: Limits, at: int, circuits: Records, factor: Factor, listed: Listed | None
) -> None:
    """Fills in the row `at`, which says which limit it is. It may be of any kind."""
    if listed is not None:  # noqa: SIM102 numba drops this branch only if it stands alone
        if limits.rows[at].line != BALANCE and limits.rows[at].lost >= len(circuits):
            _write_list_limit(offers, limits, at, circuits, factor, listed)
            return
    write_circuit_limit(offers, limits, at, circuits, factor)


@inner
def _write_flow(offers: Offers, limits: Limits, at: int, circuits: Records, factor: Factor, listed: Listed) -> None:
    """The line's flow, plus a share of the flow of each lost circuit. The shares solve the transposed system."""
    row = limits.rows[at]
    parts, angles, matrix = scan.parts_of(listed, row.lost - len(circuits)), listed.angles, listed.matrix
    line, by_bus = circuits[row.line], limits.by_bus[at]
    for bus in range(len(angles)):
        for lane in range(len(parts)):
            angles[bus, lane] = 0.0
    solve_columns(factor, angles, scan.place_transfers(circuits, parts, angles, signed(0)))
    count, place = scan.write_system(circuits, parts, angles, signed(0), matrix), 0
    for lane in range(count):
        matrix[lane, count] = line.susceptance * (angles[line.start, lane] - angles[line.end, lane])
        for other in range(lane):
            matrix[lane, other], matrix[other, lane] = matrix[other, lane], matrix[lane, other]
    solve_dense(matrix, count, signed(1), 0.0)
    add_flow(offers, limits, at, circuits, row.line, row.sign)
    for part in parts:
        if not part.is_cut:
            add_flow(offers, limits, at, circuits, part.row, row.sign * matrix[place, count])
            place += 1
        elif part.row == row.line:
            row.is_cut = True
    forward(factor, by_bus)
    backward(factor, by_bus)
    row.shifted += dot(by_bus, factor.shifted_mw, len(by_bus))
    for column in range(offers.first_shifter, offers.unit_count):
        shifter = offers.columns[column]
        limits.effect[at, column] += shifter.share * by_bus[shifter.bus] + shifter.far_share * by_bus[shifter.far_bus]


@inner
def _write_list_limit(
    offers: Offers, limits: Limits, at: int, circuits: Records, factor: Factor, listed: Listed
) -> None:
    """What is lost acts as if it were injected where it is taken up."""
    row, by_bus, effect, island = limits.rows[at], limits.by_bus[at], limits.effect[at], factor.island
    row.shifted, row.is_cut, contingency = 0.0, row.line < 0, row.lost - len(circuits)
    for bus in range(len(by_bus)):
        by_bus[bus] = row.sign if FIRST_ISLAND - signed(island[bus]) == row.line else 0.0
    for index in range(len(offers.columns)):
        effect[index] = 0.0
    if row.line >= 0:
        _write_flow(offers, limits, at, circuits, factor, listed)

    pickup, taken_up = listed.pickup, listed.pickup.change_mw  # by island: the effect of one MW
    mark_lost_units(pickup, contingency, island)
    for bus in range(len(by_bus)):
        taken_up[bus] = 0.0
    for unit in pickup.units:
        taken_up[island[unit.bus]] += by_bus[unit.bus] * share_of(pickup, unit, island)
    for bus in scan.buses_of(listed, contingency):
        by_bus[bus] = taken_up[island[bus]]
    for index, column in enumerate(offers.columns):
        if not offers.first_shifter <= index < offers.unit_count:
            effect[index] = column.share * by_bus[column.bus] + column.far_share * by_bus[column.far_bus]
    for index, unit in enumerate(pickup.units):
        near = taken_up[island[unit.bus]] - by_bus[unit.bus]
        far = taken_up[island[unit.far_bus]] - by_bus[unit.far_bus]
        effect[index] += unit.out * (unit.share * near + unit.far_share * far)
        row.shifted -= unit.out * unit.loss_mw * near
    for changed in changed_buses_of(pickup, contingency):  # what is shed there changes too, and its units do not
        near = taken_up[island[changed.bus]] - by_bus[changed.bus]
        by_bus[changed.bus] += changed.share * near
        row.shifted -= changed.added_mw * near
        for unit in pickup.units:
            row.shifted += changed.share * near * unit.loss_mw if unit.bus == changed.bus else 0.0
        for index in range(offers.unit_count, len(offers.columns)):
            if offers.columns[index].bus == changed.bus:
                effect[index] = offers.columns[index].share * by_bus[changed.bus]
