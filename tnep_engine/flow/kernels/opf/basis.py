"""The basis of the dual simplex method.

Each row says  Σ effect × x ≥ need,  with a dual of 0 or more; an island's balance is an equality. A column is either
basic, on the segment that starts at its knot, or stands at its knot, as near as its bounds allow. It is dual feasible
there while its `value`, which is the price at its bus, lies between the prices on the two sides of the knot.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, signed, unsigned
from tnep_engine.flow.kernels.opf.limits import BALANCE
from tnep_engine.flow.kernels.opf.offers import Bounds, Offers
from tnep_engine.flow.kernels.vectors import add_multiple, combine_rows, copy, dot, largest, smallest, solve_dense
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records

SLACK = -1
FEASIBLE_MW = 1e-7
_ENOUGH_MW = 1e-8
_LEAST_PIVOT, _SINGULAR = 1e-9, 1e-13
_ROUNDING, _ROUNDING_OF_DUALS = 1e-8, 1e-12  # times the top price and the largest dual: how far one may be below 0
RUN = 32  # columns


class Basis(NamedTuple):
    rows: Records  # this and the next two as in `Limits`
    by_bus: Floats
    effect: Floats
    need: Floats  # by row, as is the dual: what is left to the basic columns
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
    slope: Floats  # work space, three by column and three by row
    ratio: Floats
    least_ratio: Floats  # of each run of columns
    dual_slope: Floats
    entering: Floats
    matrix: Floats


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
    for row in range(size):
        for place in range(size):
            basis.matrix[row, place] = basis.effect[row, basis.basic[place]]
            basis.matrix[row, size + place] = 1.0 if row == place else 0.0
    is_regular = solve_dense(basis.matrix, size, size, _SINGULAR)
    for row in range(size):
        for place in range(size):
            basis.inverse[row, place] = basis.matrix[row, size + place]
    return is_regular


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
            if -basis.dual[row] > _ROUNDING * offers.top_price + _ROUNDING_OF_DUALS * largest(basis.dual, size):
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
def _first_least(ratio: Floats, begin: int, end: int) -> int:
    best, least = unsigned(begin), np.inf
    for column in range(unsigned(begin), unsigned(end)):
        if ratio[column] < least:
            best, least = column, ratio[column]
    return signed(best)


@inner
def pivot(
    offers: Offers, bounds: Bounds, basis: Basis, size: int, width: int, place: int, excess_mw: float, farthest: float
) -> tuple[int, float]:
    """Brings one basic column back to its segment. Returns the new size, or −1 and the MW that it cannot mend.

    The duals move until the columns whose prices they pass have made up the excess, or until a limit's dual is 0,
    but not beyond `farthest`. A large network passes hundreds, so the least ratio of each run of columns is kept.
    After −1, the rows and the basic columns are as they were, and the rest needs `renew`.
    """
    knots, slope, ratio, dual_slope = offers.knots, basis.slope, basis.ratio, basis.dual_slope
    sign, left_mw, leaving = 1.0 if excess_mw > 0.0 else -1.0, abs(excess_mw), basis.basic[place]
    step, freed, segment = farthest, signed(-1), 0
    for row in range(size):
        dual_slope[row] = sign * basis.inverse[place, row]
        if dual_slope[row] < -_LEAST_PIVOT and basis.rows[row].line != BALANCE:
            to_zero = basis.dual[row] / -dual_slope[row]
            if to_zero < step:
                step, freed = to_zero, row
    combine_rows(slope, dual_slope, basis.effect, size, width)
    if leaving != SLACK:
        segment = basis.knot[leaving]
        at = segment + 1 if sign > 0.0 else segment
        basis.knot[leaving], basis.up[leaving], basis.down[leaving] = at, knots[at].right, knots[at].left
        basis.value[leaving] = knots[segment].right
        _stand(basis, size, leaving, _within(knots[at].mw, bounds, leaving))
    for column in range(width):
        ratio[column] = _ratio(slope[column], basis.value[column], basis.up[column], basis.down[column])
    runs, least_ratio = (width + RUN - 1) // RUN, basis.least_ratio
    for run in range(runs):
        least_ratio[run] = smallest(ratio, run * RUN, min(run * RUN + RUN, width))

    entering = signed(-1)
    while width and entering < 0:
        run = _first_least(least_ratio, signed(0), runs)
        if not least_ratio[run] < step:
            break
        begin, end = run * RUN, min(run * RUN + RUN, width)
        column = _first_least(ratio, begin, end)
        at = basis.knot[column] + (1 if slope[column] > 0.0 else -1)
        mw = _within(knots[at].mw, bounds, column)
        gain_mw = slope[column] * (mw - basis.standing_mw[column])
        if gain_mw < left_mw - _ENOUGH_MW:
            left_mw -= gain_mw
            _stand(basis, size, column, mw)
            basis.knot[column], basis.up[column], basis.down[column] = at, knots[at].right, knots[at].left
            ratio[column] = _ratio(slope[column], basis.value[column], knots[at].right, knots[at].left)
            least_ratio[run] = smallest(ratio, begin, end)
        else:
            entering, step = column, max(ratio[column], 0.0)
            basis.knot[column] = min(at, basis.knot[column])
    if entering < 0 and freed < 0:
        if leaving != SLACK:
            basis.knot[leaving] = segment
        return -1, left_mw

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
        return size, 0.0
    _remove_row(basis, size - 1, place, freed, len(offers.columns))
    return size - 1, 0.0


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
def _remove_row(basis: Basis, last: int, place: int, row: int, columns: int) -> None:
    """The last row and the last place move into the gaps."""
    copy(basis.inverse[place], basis.inverse[last], last + 1)
    for other in range(last):
        basis.inverse[other, row] = basis.inverse[other, last]
    basis.basic[place], basis.rows[row] = basis.basic[last], basis.rows[last]
    basis.need[row], basis.dual[row] = basis.need[last], basis.dual[last]
    if row != last:
        copy(basis.by_bus[row], basis.by_bus[last], basis.by_bus.shape[1])
        copy(basis.effect[row], basis.effect[last], columns)


@inner
def true_duals(offers: Offers, basis: Basis, size: int) -> None:
    """Leaves in `dual_slope` those at the offers' own slopes. Solving for the difference clears rounding too."""
    for place in range(size):
        column = basis.basic[place]
        basis.entering[place] = offers.knots[basis.knot[column]].slope
        for row in range(size):
            basis.entering[place] -= basis.dual[row] * basis.effect[row, column]
    combine_rows(basis.dual_slope, basis.entering, basis.inverse, size, size)
    add_multiple(basis.dual_slope, 1.0, basis.dual, size)
