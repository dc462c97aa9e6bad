"""The table of limits. Each is a row  Σ effect × x ≥ need,  or an equality, and is written when it first matters."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner
from tnep_engine.flow.kernels.factor import Factor, backward, forward
from tnep_engine.flow.kernels.interfaces import A_LINK, ABSENT
from tnep_engine.flow.kernels.opf.offers import Offers
from tnep_engine.flow.kernels.vectors import dot
from tnep_engine.grid.arrays import Floats, Ints, Records

BALANCE = INTACT = -1
FIRST_ISLAND = -2
LEAST_LODF = 1e-9
LIMITS_PER_ROUND = 40  # of those that a step violates, where all are kept
# Which limit it is: that of the circuits' row `line`, from above where `sign` is −1, after the loss of row `lost`.
#   `line` is the number of rows + the number of an interface, for its limit.
#   `lost` is INTACT, or a row with its `lodf`, or the number of rows + the number of a contingency of the list.
#   `line` is BALANCE for the balance of the island `lost`, and FIRST_ISLAND − its last bus for that of an island in
#   which no unit is left to take up what a contingency takes out.
# What is found of it: `shifted` is the part of its flow that phase shifts give, and a cut may carry nothing.
LIMIT = np.dtype(
    [("line", np.int64), ("lost", np.int64)]
    + [(name, np.float64) for name in ("sign", "lodf", "excess_mw", "shifted", "dual")]
    + [("is_cut", np.bool_)],
    align=True,
)


class Limits(NamedTuple):
    rows: Records
    by_bus: Floats  # the effect of one MW at each bus
    effect: Floats  # and of each column


class Violations(NamedTuple):
    """The limits that a check finds to be exceeded by more than some floor, which may be below 0."""

    limits: Records
    used: Ints  # in an array of one, as is the next. It can be more than `limits` holds
    worst_mw: Floats
    keeps_all: bool  # and not only the worst


@inner
def note(
    violations: Violations, floor_mw: float, excess_mw: float, line: int, lost: int, flow: float, lodf: float
) -> float:
    """Of `flow`, only the sign counts. Returns the floor for the next one."""
    place = violations.used[0] if violations.keeps_all else 0
    if place < len(violations.limits):
        limit = violations.limits[place]
        limit.line, limit.lost, limit.sign, limit.lodf = line, lost, -1.0 if flow > 0.0 else 1.0, lodf
        limit.excess_mw, limit.dual = excess_mw, 0.0
    violations.used[0], violations.worst_mw[0] = place + 1, max(violations.worst_mw[0], excess_mw)
    return floor_mw if violations.keeps_all else excess_mw


@inner
def next_worst(near: Violations, floor_mw: float) -> int:
    """The most violated limit that is left, or −1. The other limits of its circuit wait for the next round."""
    limits, worst, worst_mw = near.limits[: near.used[0]], -1, floor_mw
    for index, limit in enumerate(limits):
        if limit.excess_mw > worst_mw:
            worst, worst_mw = index, limit.excess_mw
    for limit in limits[: len(limits) if worst >= 0 else 0]:
        limit.excess_mw = 0.0 if limit.line == limits[worst].line else limit.excess_mw
    return worst


@inner
def add_flow(offers: Offers, limits: Limits, at: int, circuits: Records, index: int, weight: float) -> None:
    """So many times that of one circuit, to a row whose `by_bus` has yet to be solved."""
    circuit, by_bus = circuits[index], limits.by_bus[at]
    by_bus[circuit.start] += weight * circuit.susceptance
    by_bus[circuit.end] -= weight * circuit.susceptance
    limits.rows[at].shifted -= weight * circuit.susceptance * circuit.shift
    for column in range(offers.first_shifter, offers.unit_count):
        if offers.columns[column].row == index:
            limits.effect[at, column] -= weight


@inner
def write_circuit_limit(offers: Offers, limits: Limits, at: int, circuits: Records, factor: Factor) -> None:
    """By power transfer distribution factors (PTDF). After an outage, the flow is flow(line) + LODF × flow(lost)."""
    row, by_bus, effect = limits.rows[at], limits.by_bus[at], limits.effect[at]
    sign, row.shifted = row.sign, 0.0
    row.is_cut = row.line != BALANCE and row.lost == row.line and circuits[row.line].count == 1
    for index in range(len(offers.columns)):
        effect[index] = 0.0
    for bus in range(len(by_bus)):
        by_bus[bus] = sign if row.line == BALANCE and factor.island[bus] == row.lost else 0.0
    if row.line >= len(circuits):
        interface = offers.interfaces[row.line - len(circuits)]
        for member in offers.members[interface.first : interface.end]:
            if member.branch == A_LINK:
                effect[member.at] += sign * member.sign
            elif member.at != ABSENT:
                add_flow(offers, limits, at, circuits, member.at, sign * member.sign * circuits[member.at].count)
    elif row.line != BALANCE:
        add_flow(offers, limits, at, circuits, row.line, sign)
        add_flow(offers, limits, at, circuits, max(row.lost, 0), sign * row.lodf)
    if row.line != BALANCE:
        forward(factor, by_bus)
        backward(factor, by_bus)
        row.shifted += dot(by_bus, factor.shifted_mw, len(by_bus))
    for index in range(len(offers.columns)):
        column = offers.columns[index]
        effect[index] += column.share * by_bus[column.bus] + column.far_share * by_bus[column.far_bus]


@inner
def need_of(
    row: Any, by_bus: Floats, injection_mw: Floats, circuits: Records, emergency_mw: Floats, interfaces: Records
) -> float:
    """In the step at hand."""
    limit = 0.0
    if row.line >= len(circuits):
        interface = interfaces[row.line - len(circuits)]
        limit = interface.low if row.sign > 0.0 else -interface.high
    elif row.line != BALANCE and not row.is_cut:
        circuit = circuits[row.line]
        if row.lost == INTACT:
            limit = circuit.low if row.sign > 0.0 else -circuit.high
        else:
            limit = -emergency_mw[circuit.branch]
    return limit - row.shifted - dot(by_bus, injection_mw, len(injection_mw))
