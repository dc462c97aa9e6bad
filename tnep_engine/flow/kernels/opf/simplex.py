"""One step, from the basis that the last one left."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, flag, inner, signed
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.network import Workspace
from tnep_engine.flow.kernels.opf import basis as pivoting
from tnep_engine.flow.kernels.opf.basis import Basis
from tnep_engine.flow.kernels.opf.check import PRICE, check_limits
from tnep_engine.flow.kernels.opf.limits import BALANCE, Limits, need_of
from tnep_engine.flow.kernels.opf.list_limits import write_limit
from tnep_engine.flow.kernels.opf.offers import Loads, Offers, bound_relief, has_new_prices
from tnep_engine.flow.kernels.opf.security import Security
from tnep_engine.flow.kernels.opf.task import FAILED, IMPOSSIBLE, INACCURATE, SOLVED, Calendar, Scratch
from tnep_engine.flow.kernels.vectors import combine_rows, copy, dot, largest
from tnep_engine.grid.arrays import Floats, Records

MUST_SHED = -1  # a status, where a quick solve stops
_PIVOTS_BETWEEN_RENEWALS = 300
_MOST_FALL = 1e4  # duals that have fallen by more than this factor have lost digits, and are worked out afresh
_MOST_DRIFT_MW, _SURELY_SHORT_MW = 1e-4, 1e-3
_COLD_STARTS = 2
_FAR_BEYOND_RELIEF = 100


class WarmStart(NamedTuple):
    """What one step hands to the next."""

    status: int
    size: int  # of the basis. It is −1 for a cold start
    width: int  # the columns in play. Those that shed or spill rest until a price reaches theirs
    pivots: int  # since the last renewal


@inner
def cold_start(offers: Offers) -> WarmStart:
    return WarmStart(SOLVED, -1, offers.unit_count, 0)


@inner
def _calls_for_relief(offers: Offers, price: Floats) -> bool:
    may_call = largest(price, len(price)) > offers.least_relief_price
    for index in range(offers.unit_count, len(offers.columns) if may_call else 0):
        column = offers.columns[index]
        if column.share * price[column.bus] > offers.knots[column.first].right:
            return True
    return False


@inner
def _relief_is_idle(offers: Offers, basis: Basis) -> bool:
    for index in range(offers.unit_count, len(offers.columns)):
        if basis.is_basic[index] or basis.knot[index] != offers.columns[index].first:
            return False
    return True


@inner
def _has_row(rows: Records, size: int, limit: Any) -> bool:
    for row in rows[:size]:
        if row.line == limit.line and row.lost == limit.lost and (row.line == BALANCE or row.sign == limit.sign):
            return True
    return False


@inner
def solve_step(
    offers: Offers,
    loads: Loads,
    calendar: Calendar,
    step: int,
    circuits: Records,
    space: Workspace,
    security: Security | None,
    listed: Listed | None,
    scratch: Scratch,
    quick: bool,
    progress: WarmStart,
) -> WarmStart:
    """Leaves the outputs of the columns in play in `scratch`, and the angles and the prices in `space`."""
    bounds, basis, output_mw, worst = scratch
    factors, emergency_mw, price = calendar.shapes[calendar.steps[step]], calendar.emergency_mw, space.by_bus[PRICE]
    count, injection_mw, limit = len(offers.columns), bounds.injection_mw, worst.limits[0]
    (_, size, width, pivots), interfaces = progress, offers.interfaces
    is_stale, is_new, cold_starts = flag(pivots > _PIVOTS_BETWEEN_RENEWALS or has_new_prices(offers)), flag(True), 0
    tolerance_mw, peak_dual = TOLERANCE_MW, largest(basis.dual, size)
    for _ in range(1000 + 20 * (count + len(circuits))):
        if is_stale and size >= 0 and not pivoting.renew(offers, basis, size, width):
            size = signed(-1)
        if size < 0:
            if cold_starts == _COLD_STARTS:
                break
            size, is_stale, cold_starts = signed(0), flag(True), cold_starts + 1
            pivoting.clear(offers, basis)
            pivoting.renew(offers, basis, size, width)
        if is_stale:
            pivots, peak_dual = 0, 0.0
        if is_stale or is_new:
            if width > offers.unit_count:
                bound_relief(offers, loads, factors, bounds)
            pivoting.stand_at_knots(offers, bounds, basis, width)
            for row in range(size):
                need_mw = need_of(basis.rows[row], basis.by_bus[row], injection_mw, circuits, emergency_mw, interfaces)
                basis.need[row] = need_mw - dot(basis.effect[row], basis.standing_mw, width)
            is_stale = is_new = flag(False)

        place, excess_mw = pivoting.most_infeasible(offers, bounds, basis, size)
        rows = size
        if place < 0:
            copy(output_mw, basis.standing_mw, width)
            for basic in range(size):
                output_mw[basis.basic[basic]] = basis.level_mw[basic]
            mw = output_mw[:width]
            excess_mw = check_limits(
                offers, mw, injection_mw, circuits, space, security, listed, worst, tolerance_mw, 0.0
            )
            if np.isnan(excess_mw):
                return WarmStart(INACCURATE, -1, width, 0)
            if worst.used[0] == 0:
                if peak_dual > _MOST_FALL * (largest(basis.dual, size) + offers.top_price):
                    is_stale = flag(True)
                    continue
                combine_rows(price, basis.dual, basis.by_bus, size, len(injection_mw))
                if width == count and _relief_is_idle(offers, basis):
                    return WarmStart(SOLVED, size, offers.unit_count, pivots)
                if width == count or not _calls_for_relief(offers, price):
                    return WarmStart(SOLVED, size, width, pivots)
                width, is_stale = count, flag(True)
                continue
            if _has_row(basis.rows, size, limit):  # rounding has moved the flows off a limit that binds
                if pivots == 0 and excess_mw < _MOST_DRIFT_MW:
                    tolerance_mw = 2 * excess_mw
                elif pivots == 0:
                    size = signed(-1)
                is_stale = flag(True)
                continue
            if size == len(basis.rows):
                break
            basis.rows[size] = limit
            write_limit(offers, Limits(basis.rows, basis.by_bus, basis.effect), size, circuits, space.factor, listed)
            need_mw = need_of(basis.rows[size], basis.by_bus[size], injection_mw, circuits, emergency_mw, interfaces)
            basis.need[size] = need_mw - dot(basis.effect[size], basis.standing_mw, width)
            pivoting.append_slack(basis, size)
            place, excess_mw, rows = size, -excess_mw, size + 1

        farthest = _FAR_BEYOND_RELIEF * offers.least_relief_price if width < count else np.inf
        rows, short_mw = pivoting.pivot(offers, bounds, basis, rows, width, place, excess_mw, farthest)
        if rows >= 0:
            size, pivots, peak_dual = rows, pivots + 1, max(peak_dual, largest(basis.dual, rows))
        elif quick and short_mw > _SURELY_SHORT_MW and not offers.sheds_by_choice:
            return WarmStart(MUST_SHED, -1, offers.unit_count, 0)
        elif width < count or pivots > 0:
            width, is_stale = count, flag(True)
        else:
            return WarmStart(IMPOSSIBLE, -1, width, 0)
    return WarmStart(FAILED, -1, width, 0)
