"""The table of offers: the columns of the dispatch, and their bounds in each step."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, unsigned
from tnep_engine.grid.arrays import Floats, Records

# A store has the second line of kinds. A yearly limit has the third: what is left of it, and what goes beyond it.
UNIT, CHOSEN_SHED, FORCED_SHED, SPILL = range(4)
CHARGE, DISCHARGE, LEVEL, OVERFLOW = range(4, 8)
HEADROOM, EXCESS = range(8, 10)
# A column injects `share` per MW at `bus`, and `far_share` at `far_bus`. Its knots are `first` to `last`.
# A unit's limits are multiplied by its `shape`. Where it has none, it stops `beyond` the stand-in of the step.
# `worth` is what one MW of a column adds to the violation. A tie leaves a column as near to `rest_mw` as it can.
# A phase shifter on `branch` takes 1 MW off each of its circuits by pushing that much round the rest of the network.
# Its `row` among the circuits, its shares and its fixed `shift` are filled in for each network.
OFFER = np.dtype(
    [(name, np.uint32) for name in ("bus", "far_bus", "shape", "kind")]
    + [(name, np.int64) for name in ("first", "last", "branch", "row")]
    + [(name, np.float64) for name in ("share", "far_share", "least", "most", "beyond_least", "beyond_most", "worth")]
    + [(name, np.float64) for name in ("shift", "rest_mw", "schedule_mw")],
    align=True,
)
# An output at which a column's price changes from `left` to `right`. The first and last are at infinity.
# The simplex method would stall among equal prices, so `right` is a hair off the `slope` of the piece that follows.
# On that piece, the true hourly cost is intercept + price × x + quadratic × x².
KNOT = np.dtype([(name, np.float64) for name in ("mw", "left", "right", "slope", "intercept", "price", "quadratic")])
# A knot whose prices rise by `by_factor` × (the factor of `shape` − 1), from those that it has here.
# `has_changed` says that its `rise` is not that of the step before.
VARYING = np.dtype(
    [("knot", np.int64), ("shape", np.int64)]
    + [(name, np.float64) for name in ("by_factor", "left", "right", "slope", "price", "rise", "has_changed")]
)


class Offers(NamedTuple):
    columns: Records  # the units, the stores, the headroom, the phase shifters, and the columns that give relief
    first_store: int
    first_shifter: int
    unit_count: int  # all but those that give relief
    knots: Records
    varying: Records
    interfaces: Records
    members: Records
    is_priced: bool  # otherwise a unit's only cost is that of moving away from its middle knot
    is_exact: bool  # quadratic offers are finished on their curves, and not on their chords
    sheds_by_choice: bool
    top_price: float  # this and the next of the units
    least_price: float  # that is not 0
    least_relief_price: float
    most_relief_price: float
    scarcity_price: float  # shown where load goes unserved as a violation


class Loads(NamedTuple):
    """By bus, at a factor of 1."""

    shape: Any
    load_mw: Floats
    firm_mw: Floats  # infinite where no shedding is a choice
    constant_mw: Floats  # load that no factor scales
    shunt_mw: Floats
    fixed_mw: Floats  # the shunt, and the standing losses of links
    stand_in_mw: float  # for a limit that is none, at no load


class Bounds(NamedTuple):
    """Of one step."""

    least_mw: Floats  # this and the next by column
    most_mw: Floats
    injection_mw: Floats  # by bus, with every column at 0
    forced_mw: Floats  # work space


@inner
def place_shifters(offers: Offers, circuits: Records) -> None:
    for index in range(offers.first_shifter, offers.unit_count):
        column = offers.columns[index]
        for row in range(len(circuits)):
            circuit = circuits[row]
            if circuit.branch == column.branch:
                column.row, column.shift = row, circuit.shift
                column.share, column.far_share = circuit.count, -circuit.count


@inner
def price_units(offers: Offers, factors: Floats) -> None:
    for varying in offers.varying:
        knot, rise = offers.knots[varying.knot], varying.by_factor * (factors[varying.shape] - 1.0)
        varying.has_changed, varying.rise = rise != varying.rise, rise
        knot.left, knot.right = varying.left + rise, varying.right + rise
        knot.slope, knot.price = varying.slope + rise, varying.price + rise


@inner
def has_new_prices(offers: Offers) -> bool:
    has_changed = False
    for varying in offers.varying:
        has_changed |= varying.has_changed != 0.0
    return has_changed


@inner
def bound_units(offers: Offers, loads: Loads, factors: Floats, bounds: Bounds) -> None:
    stand_in_mw = loads.stand_in_mw
    for bus in range(len(loads.load_mw)):
        load_mw = loads.load_mw[bus] * factors[loads.shape[bus]] + loads.constant_mw[bus]
        bounds.injection_mw[bus] = -load_mw - loads.fixed_mw[bus]
        stand_in_mw += 2.0 * abs(load_mw)
    for index in range(offers.unit_count):
        column = offers.columns[index]
        share = factors[column.shape]
        most = min(column.most * share, stand_in_mw + column.beyond_most)
        least = column.least * share if column.least < 0.0 or share == 0.0 else column.least
        bounds.least_mw[index] = max(min(least, most), -stand_in_mw - column.beyond_least)
        bounds.most_mw[index] = most


@inner
def rest_at_schedule(offers: Offers, factors: Floats, bounds: Bounds) -> None:
    """Without prices, units start from their schedule, moved in proportion to their room until the load is met."""
    lacking_mw, room_up_mw, room_down_mw = 0.0, 0.0, 0.0
    for mw in bounds.injection_mw:
        lacking_mw -= mw
    for index in range(offers.unit_count):
        column, least, most = offers.columns[index], bounds.least_mw[index], bounds.most_mw[index]
        mw = min(max(column.schedule_mw * factors[column.shape], least), most)
        offers.knots[column.first + 1].mw = mw
        lacking_mw -= (column.share + column.far_share) * mw
        if column.far_share == 0.0 and column.share > 0.0:
            room_up_mw += most - mw
            room_down_mw += mw - least
    room_mw = room_up_mw if lacking_mw > 0.0 else room_down_mw
    share = min(abs(lacking_mw) / room_mw, 1.0) if room_mw > 0.0 else 0.0
    for index in range(offers.unit_count):
        if offers.columns[index].far_share == 0.0 and offers.columns[index].share > 0.0:
            knot = offers.knots[offers.columns[index].first + 1]
            knot.mw += share * ((bounds.most_mw[index] if lacking_mw > 0.0 else bounds.least_mw[index]) - knot.mw)


@inner
def bound_relief(offers: Offers, loads: Loads, factors: Floats, bounds: Bounds) -> None:
    """What units cannot help drawing may be shed like load, and what they cannot help injecting may be spilled."""
    forced = bounds.forced_mw
    for bus in range(len(forced)):
        forced[bus] = loads.shunt_mw[bus] - loads.fixed_mw[bus]
    for index in range(offers.unit_count):
        column = offers.columns[index]
        nearest_idle = min(max(0.0, bounds.least_mw[index]), bounds.most_mw[index])
        forced[column.bus] += column.share * nearest_idle
        forced[column.far_bus] += column.far_share * nearest_idle
    for index in range(offers.unit_count, len(offers.columns)):
        column = offers.columns[index]
        bus, factor = column.bus, factors[loads.shape[column.bus]]
        demand = loads.load_mw[bus] * factor + loads.constant_mw[bus] + loads.shunt_mw[bus]
        chosen = 0.0
        if loads.firm_mw[bus] < np.inf:
            optional = (loads.load_mw[bus] - loads.firm_mw[bus]) * factor + loads.constant_mw[bus]
            chosen = min(max(optional, 0.0), max(demand, 0.0))
        if column.kind == CHOSEN_SHED:
            most = chosen
        elif column.kind == FORCED_SHED:
            most = max(demand, 0.0) - chosen + max(-forced[bus], 0.0)
        elif column.kind == SPILL:
            most = max(forced[bus], 0.0) + max(-demand, 0.0)
        else:
            most = column.most
        bounds.least_mw[index], bounds.most_mw[index] = 0.0, most


@inner
def true_cost(column: Any, knots: Records, near: int, mw: float) -> float:
    """Per hour, with no chord. `near` is a knot to look from."""
    at, one = unsigned(min(near, column.last - 1)), unsigned(1)
    while mw < knots[at].mw:
        at -= one
    while mw > knots[at + one].mw:
        at += one
    piece = knots[at]
    return piece.intercept + (piece.price + piece.quadratic * mw) * mw
