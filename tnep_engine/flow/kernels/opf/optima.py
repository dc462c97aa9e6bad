"""All the optimal dispatches of a cycle, as seen from one of them. A step that nothing links to others is a cycle.

A piece of an offer may move if its reduced cost is 0, and a limit may go slack if its dual is 0.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, unsigned
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.factor import Factor
from tnep_engine.flow.kernels.opf.limits import BALANCE, INTACT, LEAST_LODF, Limits, Violations, need_of
from tnep_engine.flow.kernels.opf.linking import Linking
from tnep_engine.flow.kernels.opf.list_limits import write_limit
from tnep_engine.flow.kernels.opf.offers import Bounds, Offers
from tnep_engine.flow.kernels.quadratic import Program
from tnep_engine.flow.kernels.vectors import add_multiple, dot, swap
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records

# Prices are equal if they differ by less than these shares of their own size, and of the largest dual.
_TIE = 1e-9
_CLEARLY_APART = 1e-4  # a share of a price that is beyond any solver's tolerance
_NEARLY = 1e-3  # of that: how well the value of stored energy is known
# It runs from `low` to `high`, and stands `at`. Its reduced cost is its price, less what one MW of it is worth.
# One that is settled links steps which are finished one by one. It may set a price, but does not move.
PIECE = np.dtype(
    [("step", np.int64), ("column", np.int64)]
    + [(name, np.float64) for name in ("low", "high", "at", "price", "reduced", "curvature")]
    + [("is_settled", np.bool_)],
    align=True,
)
# Beside each row of the table of limits. Those of a step are a chain, in which each names the `earlier` one.
# A limit stands for so many `copies`, one for each circuit. `is_plain` says that no outage changes its flow.
STANDING = np.dtype(
    [(name, np.int64) for name in ("earlier", "equation")]
    + [(name, np.float64) for name in ("need_mw", "slack_mw", "copies", "target")]
    + [("is_equality", np.bool_), ("is_plain", np.bool_)],
    align=True,
)
PIECES, LIMITS, WRITTEN = range(3)
NEAR, FAR, ALL = range(3)  # which pieces: those that are near the margin or on its wrong side, or the others
_ROWS_KEPT = 32


class Optima(NamedTuple):
    """Work space. Arrays by step begin with the cycle's first."""

    pieces: Records
    limits: Limits
    standing: Records
    used: Ints  # of the pieces and the limits, and the rows of those that hold any limit of this network
    last_limit: Ints  # by step
    start_mw: Floats  # this and the next by step and column
    output_mw: Floats
    value: Floats  # this and the next by column
    is_settled: Flags
    is_traded: Flags  # by the last bus of an island: whether it has a column
    link_equation: Ints  # by row of the linking constraints
    near: Violations
    program: Program


@inner
def _is_as_intact(offers: Offers, limits: Limits, at: int, circuits: Records, factor: Factor) -> bool:
    """Whether a contingency of the list leaves this flow as it is. The next row is work space."""
    limits.rows[at + 1] = limits.rows[at]
    limits.rows[at + 1].lost = INTACT
    write_limit(offers, limits, at + 1, circuits, factor, None)
    apart = abs(limits.rows[at].shifted - limits.rows[at + 1].shifted)
    for bus in range(limits.by_bus.shape[1]):
        apart = max(apart, abs(limits.by_bus[at, bus] - limits.by_bus[at + 1, bus]))
    for column in range(len(offers.columns)):
        apart = max(apart, abs(limits.effect[at, column] - limits.effect[at + 1, column]))
    return bool(apart < LEAST_LODF)


@inner
def _row_left_by_earlier_steps(optima: Optima, limit: Any, circuit_rows: int) -> int:
    """Steps that follow one another have most limits in common. Those of the list differ from step to step."""
    for at in range(optima.used[LIMITS], optima.used[WRITTEN] if limit.lost < circuit_rows else 0):
        row = optima.limits.rows[at]
        if row.line == limit.line and row.lost == limit.lost and row.sign == limit.sign and row.lodf == limit.lodf:
            return at
    return -1


@inner
def _swap_rows(limits: Limits, one: int, other: int) -> None:
    """The last row is work space."""
    limits.rows[-1] = limits.rows[one]
    limits.rows[one] = limits.rows[other]
    limits.rows[other] = limits.rows[-1]
    swap(limits.by_bus[one], limits.by_bus[other])
    swap(limits.effect[one], limits.effect[other])


@inner
def add_limit(
    optima: Optima,
    place: int,
    limit: Any,
    offers: Offers,
    bounds: Bounds,
    circuits: Records,
    emergency_mw: Floats,
    factor: Factor,
    listed: Listed | None,
) -> bool:
    """To the step at hand, with its dual. False where the step has it already, or there is no room."""
    limits, at, known = optima.limits, optima.used[LIMITS], optima.last_limit[place]
    while known >= 0:
        row = limits.rows[known]
        is_either_way = optima.standing[known].is_equality
        if row.line == limit.line and row.lost == limit.lost and (is_either_way or row.sign == limit.sign):
            row.dual += limit.dual * limit.sign * row.sign
            return False
        known = optima.standing[known].earlier
    if is_full(optima):
        return False
    left = _row_left_by_earlier_steps(optima, limit, len(circuits))
    if left < 0:
        left = min(max(optima.used[WRITTEN], at), at + _ROWS_KEPT, len(limits.rows) - 2)
        limits.rows[left], optima.used[WRITTEN] = limit, max(optima.used[WRITTEN], left + 1)
        write_limit(offers, limits, left, circuits, factor, listed)
    if left != at:
        _swap_rows(limits, left, at)
    limits.rows[at].dual = limit.dual
    row, standing = limits.rows[at], optima.standing[at]
    standing.need_mw = need_of(row, limits.by_bus[at], bounds.injection_mw, circuits, emergency_mw, offers.interfaces)
    standing.is_equality = row.line == BALANCE or row.is_cut
    is_circuit = 0 <= row.line < len(circuits)
    standing.is_plain = not standing.is_equality and abs(row.lodf) < LEAST_LODF
    if standing.is_plain and row.lost >= len(circuits):
        standing.is_plain = _is_as_intact(offers, limits, at, circuits, factor)
    standing.copies = circuits[row.line].count if is_circuit else 1.0
    if not (standing.is_plain or standing.is_equality) and row.lost < len(circuits):
        standing.copies *= circuits[row.lost].count - 1.0 if row.lost == row.line else circuits[row.lost].count
    known = optima.last_limit[place] if standing.is_plain else -1
    while known >= 0:  # outages that leave a flow as it is set one limit between them
        other = optima.standing[known]
        is_same_flow = other.is_plain and limits.rows[known].line == row.line and limits.rows[known].sign == row.sign
        if is_same_flow and abs(other.need_mw - standing.need_mw) < TOLERANCE_MW:
            limits.rows[known].dual += row.dual
            return False
        known = other.earlier
    standing.earlier, optima.last_limit[place], optima.used[LIMITS] = optima.last_limit[place], at, at + 1
    return True


@inner
def is_full(optima: Optima) -> bool:
    return bool(optima.used[LIMITS] + 2 > len(optima.standing))


@inner
def add_pieces(
    optima: Optima, place: int, step: int, offers: Offers, bounds: Bounds, linking: Linking, which: int
) -> None:
    """Of the step at hand, which must have its limits and outputs. A piece behind one that stays is left out."""
    value, count, at = optima.value, len(offers.columns), optima.last_limit[place]
    for column in range(count):
        value[column], optima.is_settled[column] = 0.0, False
    while at >= 0:
        add_multiple(value, optima.limits.rows[at].dual, optima.limits.effect[at], count)
        at = optima.standing[at].earlier
    for entry in linking.entries[linking.first_entry[step] : linking.first_entry[step + 1]]:
        value[entry.column] += entry.weight * linking.dual[entry.row] / linking.weight[step]
        optima.is_settled[entry.column] = linking.is_settled
    used = optima.used[PIECES]
    for column in range(count):
        least, most, mw = bounds.least_mw[column], bounds.most_mw[column], optima.output_mw[place, column]
        margin = np.inf if offers.is_exact else _CLEARLY_APART * (abs(value[column]) + offers.least_price)
        for index in range(unsigned(offers.columns[column].first), unsigned(offers.columns[column].last)):
            knot, following = offers.knots[index], offers.knots[index + unsigned(1)]
            low, high, dearer = max(knot.mw, least), min(following.mw, most), knot.slope - value[column]
            is_far = ((dearer > margin) & (mw <= low)) | ((dearer < -margin) & (mw >= high))
            if which == (NEAR if is_far else FAR) or high - low <= TOLERANCE_MW:
                continue
            is_behind_dearer = low > least + TOLERANCE_MW and knot.left > value[column] + margin
            is_behind_cheaper = high < most - TOLERANCE_MW and following.right < value[column] - margin
            if not (is_behind_dearer or is_behind_cheaper):
                piece = optima.pieces[used]
                piece.step, piece.column, piece.low, piece.high = step, column, low, high
                piece.at = min(max(mw, low), high)
                piece.curvature = 2.0 * knot.quadratic if offers.is_exact else 0.0
                piece.price = knot.price + piece.curvature * piece.at if piece.curvature else knot.slope
                piece.reduced, piece.is_settled = piece.price - value[column], optima.is_settled[column]
                if piece.is_settled:
                    is_off_bound = (piece.at - low if piece.reduced > 0.0 else high - piece.at) > TOLERANCE_MW
                    piece.reduced = 0.0 if is_off_bound or abs(piece.reduced) < _NEARLY * margin else piece.reduced
                used += 1
    optima.used[PIECES] = used


@inner
def find_slacks(optima: Optima, steps: int, columns: int) -> None:
    """At the start. Rounding alone takes one below 0."""
    for place in range(steps):
        at = optima.last_limit[place]
        while at >= 0:
            standing = optima.standing[at]
            given_mw = dot(optima.limits.effect[at], optima.start_mw[place], columns)
            standing.slack_mw, at = max(given_mw - standing.need_mw, 0.0), standing.earlier


@inner
def largest_dual(optima: Optima) -> float:
    most = 0.0
    for row in optima.limits.rows[: optima.used[LIMITS]]:
        most = max(most, abs(row.dual))
    return most


@inner
def find_ties(optima: Optima, least_price: float, rounding: float) -> float:
    """Sets to 0 what is so but for rounding. Returns the most that any move would still gain for each MW."""
    gain = 0.0
    for piece in optima.pieces[: optima.used[PIECES]]:
        if abs(piece.reduced) <= _TIE * max(abs(piece.price), least_price) + rounding:
            piece.reduced = 0.0
        elif (piece.at - piece.low if piece.reduced > 0.0 else piece.high - piece.at) > TOLERANCE_MW:
            gain = max(gain, abs(piece.reduced))
    for at, row in enumerate(optima.limits.rows[: optima.used[LIMITS]]):
        if not optima.standing[at].is_equality:
            row.dual = 0.0 if abs(row.dual) <= _TIE * least_price + rounding else row.dual
            gain = max(gain, -row.dual)
    return gain
