"""The basis of the dual simplex method.

Each row says  Σ effect × x ≥ need,  with a dual of 0 or more; an island's balance is an equality. A column is either
basic, on the segment that starts at its knot, or stands at its knot, as near as its bounds allow. It is dual feasible
there while its `value`, which is the price at its bus, lies between the prices on the two sides of the knot.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, signed, summing, unsigned
from tnep_engine.flow.kernels.hourly.program import Bounds, Offers
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records

BALANCE = INTACT = SLACK = -1
# The limit of circuit row `line`, from above where `sign` is −1, and after the loss of row `lost` unless INTACT.
# `shifted` is the part of its flow that phase shifts give. A cut may carry nothing.
ROW = np.dtype(
    [("line", np.int64), ("lost", np.int64), ("sign", np.float64), ("shifted", np.float64), ("is_cut", np.bool_)],
    align=True,
)
FEASIBLE_MW = 1e-7
_ENOUGH_MW = 1e-8
_LEAST_PIVOT = 1e-9
_LEAST_DUAL = -1e-8  # times the top price. Rounding alone can take a dual this far below 0


class Basis(NamedTuple):
    rows: Records  # this and the next four by row
    by_bus: Floats  # the effect of one MW at each bus
    effect: Floats  # and of each column
    need: Floats  # that is left to the basic columns
    dual: Floats
    basic: Ints  # this and the next by place in the basis
    level_mw: Floats
    inverse: Floats  # by place and row
    knot: Ints  # this and the next five by column
    is_basic: Flags
    standing_mw: Floats  # 0 where it is basic
    value: Floats
    up: Floats  # the price of moving up, which is infinite where it cannot
    down: Floats
    slope: Floats  # work space, two by column and three by row
    ratio: Floats
    dual_slope: Floats
    entering: Floats
    matrix: Floats


@summing
def dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total


@summing
def add_multiple(target: Floats, weight: float, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] += weight * source[index]


@summing
def combine_rows(target: Floats, weights: Floats, matrix: Floats, size: int, count: int) -> None:
    for index in range(count):
        target[index] = 0.0
    for row in range(size):
        weight = weights[row]
        if weight != 0.0:
            for index in range(count):
                target[index] += weight * matrix[row, index]


@inner
def _within(mw: float, bounds: Bounds, column: int) -> float:
    return min(max(mw, bounds.least_mw[column]), bounds.most_mw[column])


@inner
def clear(offers: Offers, basis: Basis) -> None:
    for column in range(len(offers.columns)):
        basis.knot[column], basis.is_basic[column] = offers.columns[column].first, False
        basis.standing_mw[column] = 0.0


@inner
def _invert(basis: Basis, size: int) -> bool:
    """Gauss and Jordan's elimination, with partial pivoting."""
    matrix, inverse = basis.matrix, basis.inverse
    for row in range(size):
        for place in range(size):
            matrix[row, place] = basis.effect[row, basis.basic[place]]
            inverse[row, place] = 1.0 if row == place else 0.0
    for place in range(size):
        best = place
        for row in range(place + 1, size):
            if abs(matrix[row, place]) > abs(matrix[best, place]):
                best = row
        pivot = matrix[best, place]
        if not abs(pivot) > 1e-13:
            return False
        for other in range(size):
            matrix[best, other], matrix[place, other] = matrix[place, other], matrix[best, other] / pivot
            inverse[best, other], inverse[place, other] = inverse[place, other], inverse[best, other] / pivot
        for row in range(size):
            weight = matrix[row, place]
            if row != place and weight != 0.0:
                add_multiple(matrix[row], -weight, matrix[place], size)
                add_multiple(inverse[row], -weight, inverse[place], size)
    return True


@inner
def renew(offers: Offers, basis: Basis, size: int, width: int) -> bool:
    """Works out the inverse and the duals afresh, and moves each column to its knot. False if the basis is spoilt."""
    knots = offers.knots
    if not _invert(basis, size):
        return False
    for place in range(size):
        basis.entering[place] = knots[basis.knot[basis.basic[place]]].right
    combine_rows(basis.dual, basis.entering, basis.inverse, size, size)
    for row in range(size):
        if basis.rows[row].line != BALANCE and basis.dual[row] < 0.0:
            if basis.dual[row] < _LEAST_DUAL * offers.top_price:
                return False
            basis.dual[row] = 0.0
    combine_rows(basis.value, basis.dual, basis.effect, size, width)
    for column in range(width):
        at, up, down = basis.knot[column], np.inf, -np.inf
        if not basis.is_basic[column]:
            while basis.value[column] > knots[at].right:
                at += 1
            while basis.value[column] < knots[at].left:
                at -= 1
            up, down = knots[at].right, knots[at].left
        basis.knot[column], basis.up[column], basis.down[column] = at, up, down
    return True


@inner
def stand_at_knots(offers: Offers, bounds: Bounds, basis: Basis, width: int) -> None:
    for column in range(width):
        mw = _within(offers.knots[unsigned(basis.knot[column])].mw, bounds, column)
        basis.standing_mw[column] = 0.0 if basis.is_basic[column] else mw


@inner
def most_infeasible(offers: Offers, bounds: Bounds, basis: Basis, size: int) -> tuple[int, float]:
    """Solves the basic columns. Returns the place of the one that is furthest off its segment, and by how much."""
    worst, excess_mw, largest_mw = -1, 0.0, FEASIBLE_MW
    for place in range(size):
        mw, column = dot(basis.inverse[place], basis.need, size), basis.basic[place]
        basis.level_mw[place] = mw
        if column == SLACK:
            return place, mw
        at = unsigned(basis.knot[column])
        low, high = _within(offers.knots[at].mw, bounds, column), _within(offers.knots[at + 1].mw, bounds, column)
        off = mw - min(max(mw, low), high)
        if abs(off) > largest_mw:
            worst, excess_mw, largest_mw = place, off, abs(off)
    return worst, excess_mw


@inner
def append_slack(basis: Basis, size: int) -> None:
    """For a new row, whose slack is basic until the next pivot."""
    for place in range(size):
        basis.entering[place], basis.inverse[place, size] = basis.effect[size, basis.basic[place]], 0.0
    combine_rows(basis.inverse[size], basis.entering, basis.inverse, size, size)
    basis.inverse[size, size], basis.basic[size], basis.dual[size] = -1.0, SLACK, 0.0


@inner
def _stand(basis: Basis, size: int, column: int, mw: float) -> None:
    change = mw - basis.standing_mw[column]
    basis.standing_mw[column] = mw
    for row in range(size):
        basis.need[row] -= basis.effect[row, column] * change


@inner
def _ratio(slope: float, value: float, up: float, down: float) -> float:
    """How far the duals can move before this column's value reaches a price."""
    step = ((up if slope > 0.0 else down) - value) / slope
    return step if abs(slope) > _LEAST_PIVOT else np.inf


@inner
def _first_least(ratio: Floats, width: int) -> int:
    best, least = 0, np.inf
    for column in range(width):
        if ratio[column] < least:
            best, least = column, ratio[column]
    return best


@inner
def pivot(
    offers: Offers, bounds: Bounds, basis: Basis, size: int, width: int, place: int, excess_mw: float, farthest: float
) -> int:
    """Brings one basic column back to its segment. Returns the new size, or −1 if no step within `farthest` can.

    The duals move until the columns whose prices they pass have made up the excess, or until a limit's dual is 0.
    After −1, the rows and the basic columns are as they were, and the rest needs `renew`.
    """
    knots, slope, ratio, dual_slope = offers.knots, basis.slope, basis.ratio, basis.dual_slope
    sign, left_mw, leaving = 1.0 if excess_mw > 0.0 else -1.0, abs(excess_mw), basis.basic[place]
    step, freed, segment = farthest, -1, 0
    for row in range(size):
        dual_slope[row] = sign * basis.inverse[place, row]
        if dual_slope[row] < -_LEAST_PIVOT and basis.rows[row].line != BALANCE:
            own = basis.dual[row] / -dual_slope[row]
            if own < step:
                step, freed = own, row
    combine_rows(slope, dual_slope, basis.effect, size, width)
    if leaving != SLACK:
        segment = basis.knot[leaving]
        at = segment + 1 if sign > 0.0 else segment
        basis.knot[leaving], basis.up[leaving], basis.down[leaving] = at, knots[at].right, knots[at].left
        basis.value[leaving] = knots[segment].right
        _stand(basis, size, leaving, _within(knots[at].mw, bounds, leaving))
    for column in range(width):
        ratio[column] = _ratio(slope[column], basis.value[column], basis.up[column], basis.down[column])

    entering = signed(-1)
    while width and entering < 0:
        column = _first_least(ratio, width)
        if not ratio[column] < step:
            break
        at = basis.knot[column] + (1 if slope[column] > 0.0 else -1)
        mw = _within(knots[at].mw, bounds, column)
        gain_mw = slope[column] * (mw - basis.standing_mw[column])
        if gain_mw < left_mw - _ENOUGH_MW:
            left_mw -= gain_mw
            _stand(basis, size, column, mw)
            basis.knot[column], basis.up[column], basis.down[column] = at, knots[at].right, knots[at].left
            ratio[column] = _ratio(slope[column], basis.value[column], knots[at].right, knots[at].left)
        else:
            entering, step = column, max(ratio[column], 0.0)
            basis.knot[column] = min(at, basis.knot[column])
    if entering < 0 and freed < 0:
        if leaving != SLACK:
            basis.knot[leaving] = segment
        return -1

    for row in range(size):
        dual = basis.dual[row] + step * dual_slope[row]
        basis.dual[row] = dual if basis.rows[row].line == BALANCE else max(dual, 0.0)
    add_multiple(basis.value, step, slope, width)
    if leaving != SLACK:
        basis.is_basic[leaving] = False
    if entering >= 0:
        _stand(basis, size, entering, 0.0)
        basis.is_basic[entering], basis.up[entering], basis.down[entering] = True, np.inf, -np.inf
    _exchange(basis, size, place, entering, freed)
    if entering >= 0:
        return size
    _remove_row(basis, size - 1, place, freed)
    return size - 1


@inner
def _exchange(basis: Basis, size: int, place: int, entering: int, freed: int) -> None:
    """Updates the inverse for a column that enters, or else for the slack of the freed row."""
    inverse, column = basis.inverse, basis.entering
    for row in range(size):
        column[row] = basis.effect[row, entering] if entering >= 0 else -1.0 if row == freed else 0.0
    per_pivot = 1.0 / dot(inverse[place], column, size)
    for row in range(size):
        inverse[place, row] *= per_pivot
    for other in range(size):
        if other != place:
            add_multiple(inverse[other], -dot(inverse[other], column, size), inverse[place], size)
    basis.basic[place] = entering


@inner
def _copy(target: Any, source: Any, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inner
def _remove_row(basis: Basis, last: int, place: int, row: int) -> None:
    """The last row and the last place move into the gaps."""
    _copy(basis.inverse[place], basis.inverse[last], last + 1)
    for other in range(last):
        basis.inverse[other, row] = basis.inverse[other, last]
    basis.basic[place], basis.rows[row] = basis.basic[last], basis.rows[last]
    basis.need[row], basis.dual[row] = basis.need[last], basis.dual[last]
    if row != last:
        _copy(basis.by_bus[row], basis.by_bus[last], basis.by_bus.shape[1])
        _copy(basis.effect[row], basis.effect[last], basis.effect.shape[1])
