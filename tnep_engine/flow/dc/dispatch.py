"""Least-cost DC dispatch and its prices, on a network that has been factorised.

Flows are linear in the injections, so only the units' outputs are unknown. A large network starts with no
line limits, or with those that force it to shed, and gains each one that a solution violates.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc import ties
from tnep_engine.flow.dc.quadratic import Solution
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels.factor import Factor, solve_columns
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot

_ALL_LIMITS_UP_TO = 150  # circuits
_LIMITS_PER_ROUND = 100


class Market(NamedTuple):
    """The columns of one snapshot's dispatch: blocks of output, then shed load, then spilled output."""

    blocks: Ints
    shed: slice
    spilled: slice
    forced: Flags  # the columns whose use is a violation
    bus: Ints  # by position, as are `far_bus` and `injection_mw`
    share: Floats
    far_bus: Ints
    far_share: Floats
    costs: ties.Costs
    may_blur: bool
    injection_mw: Floats


class Dispatch(NamedTuple):
    values_mw: Floats
    angle_rad: Floats  # by position, as is the price
    flow_mw: Floats  # of one circuit
    price: Floats


class _Outcome(NamedTuple):
    near_mw: Floats  # what the columns inject at their own buses
    angle_rad: Floats
    flow_mw: Floats
    over_mw: Floats
    violated: Ints  # among the limits that were left out


def market(grid: Grid, snapshot: Snapshot, position: Ints, penalty: float | None) -> Market:
    """With a `penalty` per MWh, any load may be shed and any forced output spilled."""
    units, (drawn, must_inject) = snapshot.units, snapshot.forced_mw
    blocks = np.flatnonzero(snapshot.block_span_mw > 0)
    owner, load = units.block_unit[blocks], np.maximum(snapshot.demand_mw, 0)
    none = np.zeros(grid.bus_count)
    chosen_mw = snapshot.optional_demand_mw if grid.sheds_by_choice else none
    shed_mw, spilled_mw = (load - chosen_mw + drawn, must_inject) if penalty else (none, none)
    chosen, shed, spilled = (np.flatnonzero(span > 0) for span in (chosen_mw, shed_mw, spilled_mw))
    buses, forced_count = np.concatenate([chosen, shed, spilled]), len(shed) + len(spilled)
    span = np.concatenate([snapshot.block_span_mw[blocks], chosen_mw[chosen], shed_mw[shed], spilled_mw[spilled]])
    price = np.concatenate([snapshot.block_price[blocks], grid.shed_price[chosen], np.full(forced_count, penalty or 0)])
    curvature = np.concatenate([2 * units.block_quadratic[blocks], np.zeros(len(buses))])
    rest = np.concatenate([snapshot.block_rest_mw[blocks], np.zeros(len(buses))])
    costs = ties.with_tie_break(span, price, curvature, rest, snapshot.top_price)
    injection = np.empty(grid.bus_count)
    injection[position] = snapshot.least_injection_mw - snapshot.demand_mw
    return Market(
        blocks=blocks,
        shed=slice(len(blocks), len(span) - len(spilled)),
        spilled=slice(len(span) - len(spilled), len(span)),
        forced=np.arange(len(span)) >= len(span) - forced_count,
        bus=position[np.concatenate([units.bus[owner], buses])],
        share=np.concatenate([units.share[owner], np.ones(len(chosen) + len(shed)), -np.ones(len(spilled))]),
        far_bus=position[np.concatenate([units.far_bus[owner], buses])],
        far_share=np.concatenate([units.far_share[owner], np.zeros(len(buses))]),
        costs=costs,
        may_blur=ties.may_blur(costs),
        injection_mw=injection,
    )


def dispatch(offers: Market, circuits: Records, factor: Factor) -> Dispatch | None:
    """`None` where no dispatch meets the limits. `circuits` holds the flows of the least-shed solution."""
    buses = len(factor.island)
    start, end, susceptance = circuits["start"], circuits["end"], circuits["susceptance"]
    low, high, shifted = circuits["low"], circuits["high"], susceptance * circuits["shift"]
    served = np.zeros(buses, bool)
    served[factor.island[offers.bus]] = served[factor.island[offers.far_bus]] = True
    islands = served.nonzero()[0]
    fixed = offers.injection_mw + factor.shifted_mw
    small = len(circuits) <= _ALL_LIMITS_UP_TO
    limited = _first_limits(circuits, small, bool(offers.forced.any()))

    def outcome(values: Floats) -> _Outcome:
        near = np.bincount(offers.bus, offers.share * values, buses)
        angle = (fixed + near + np.bincount(offers.far_bus, offers.far_share * values, buses))[:, None].copy()
        solve_columns(factor, angle, 1)
        flow = susceptance * (angle[start, 0] - angle[end, 0]) - shifted
        over = np.maximum(flow - high, low - flow)
        over[limited] = 0
        return _Outcome(near, angle[:, 0], flow, over, (over > TOLERANCE_MW).nonzero()[0])

    while True:
        # Each row says how one island's total, or one circuit's flow, moves with each bus's injection.
        by_bus = np.zeros((buses, len(islands) + len(limited)))
        lanes = np.arange(len(islands), by_bus.shape[1])
        by_bus[start[limited], lanes], by_bus[end[limited], lanes] = susceptance[limited], -susceptance[limited]
        solve_columns(factor, by_bus, by_bus.shape[1])
        by_bus[:, : len(islands)] = factor.island[:, None] == islands
        rows = (by_bus[offers.bus] * offers.share[:, None] + by_bus[offers.far_bus] * offers.far_share[:, None]).T
        bounds = np.zeros((2, by_bus.shape[1]))
        bounds[:, len(islands) :] = low[limited] + shifted[limited], high[limited] + shifted[limited]
        limits = ties.Limits(np.ascontiguousarray(rows), *(bounds - fixed @ by_bus))
        if (rough := ties.roughly(offers.costs, limits)) is None:
            return None
        solution, found = rough, None if small else outcome(rough.values)
        if not (found and len(found.violated)):  # a large network needs exact prices only once no limit is violated
            if (exact := _exact(offers, limits, rough)) is None:
                return None
            solution, found = exact, found if exact is rough else None
        near, angle, flow, over, violated = found or outcome(solution.values)
        if not len(violated):
            break
        limited = np.concatenate([limited, violated[np.argsort(-over[violated], kind="stable")[:_LIMITS_PER_ROUND]]])

    if not served[factor.island].all() or len(islands) > 1:  # where nothing is traded, there is no price
        traded = np.abs(offers.injection_mw) + np.abs(near) + np.bincount(offers.far_bus, solution.values, buses)
        served &= np.bincount(factor.island, traded, buses) > TOLERANCE_MW
    return Dispatch(solution.values, angle, flow, np.where(served[factor.island], -(by_bus @ solution.duals), np.nan))


def _exact(offers: Market, limits: ties.Limits, rough: Solution) -> Solution | None:
    solution = ties.without_tie_break(offers.costs, limits, rough)
    return ties.sharpened(offers.costs, limits, solution) if offers.may_blur else solution


def _first_limits(circuits: Records, small: bool, must_shed: bool) -> Ints:
    room = np.minimum(circuits["high"] - circuits["flow"], circuits["flow"] - circuits["low"])
    if small:
        return (room < np.inf).nonzero()[0]
    return (room < TOLERANCE_MW).nonzero()[0] if must_shed else np.zeros(0, int)
