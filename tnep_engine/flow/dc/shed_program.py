"""The columns of the least-shed problem for one snapshot."""

from enum import Enum

import numpy as np

from tnep_engine.flow.kernels.least_shed import COLUMN
from tnep_engine.flow.kernels.redispatch import Program
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot

_MOVE_COST = 1e-7  # so 0.001 MW may be shed where only moving 10,000 MW would serve it
_SPARE_COST = 1e-6
_GOLDEN_RATIO = 0.6180339887498949  # its multiples spread evenly over 0 to 1


class Counts(Enum):
    """What a program minimises."""

    ALL = "MW of load shed and of forced output spilled"
    FIRM = "the same, but shedding that is a priced choice is free"
    PRICE = "the price of the load shed; spilling is free, since a unit can trip"


def shed_program(grid: Grid, snapshot: Snapshot, position: Ints, counts: Counts) -> Program:
    units, span = snapshot.units, snapshot.block_span_mw
    start = _start(snapshot)
    blocks = np.flatnonzero(span > 0)
    owner = units.block_unit[blocks]
    up = np.zeros(len(blocks), COLUMN)
    up["bus"], up["far_bus"] = position[units.bus[owner]], position[units.far_bus[owner]]
    down = up.copy()
    for columns, sign, room in ((up, 1, span - start), (down, -1, start)):
        columns["share"], columns["far_share"] = sign * units.share[owner], sign * units.far_share[owner]
        columns["span"], columns["cost"] = room[blocks], _MOVE_COST
    load, (drawn, forced) = np.maximum(snapshot.demand_mw, 0), snapshot.forced_mw
    free_of_charge, ones = np.zeros(grid.bus_count), np.ones(grid.bus_count)
    optional = snapshot.optional_demand_mw if counts is Counts.FIRM else np.zeros(grid.bus_count)
    worth = grid.shed_price if counts is Counts.PRICE else ones
    slack = np.concatenate(
        [
            _at_buses(position, load - optional + drawn, 1, worth),
            _at_buses(position, optional, 1, free_of_charge),
            _at_buses(position, forced, -1, free_of_charge if counts is Counts.PRICE else ones),
        ]
    )
    # The cheapest shedding costs 1, so that however dear the rest is, moving stays cheaper than any of it.
    slack["cost"] = slack["worth"] / slack["worth"][slack["worth"] > 0].min(initial=np.inf)
    slack["cost"][slack["worth"] == 0] = _SPARE_COST
    columns = np.concatenate([up, down, slack])
    # Unequal costs keep the simplex method from stalling. They differ by less than the cost of moving.
    columns["cost"] += _MOVE_COST * (np.arange(len(columns)) * _GOLDEN_RATIO % 1)
    free = columns["worth"] == 0
    injection, live = np.empty(grid.bus_count), np.empty(grid.bus_count)
    injection[position] = units.injection_mw(snapshot.output_mw(start), grid.bus_count) - snapshot.demand_mw
    live[position] = np.abs(snapshot.demand_mw) + forced
    live[np.concatenate([up["bus"], up["far_bus"]])] += 1
    ceiling = float(columns["worth"] @ columns["span"]) + 1
    cutoff = float(columns["cost"][free] @ columns["span"][free]) + 1e-3
    return Program(columns, len(blocks), injection, live, ceiling, cutoff)


def _start(snapshot: Snapshot) -> Floats:
    """By block: the schedule, with the generators moved in proportion to their room until the load is met."""
    units, least, most = snapshot.units, snapshot.least_mw, snapshot.most_mw
    output = np.clip(snapshot.schedule_mw, least, most)
    lacking = snapshot.demand_mw.sum() - units.injection_mw(output, len(snapshot.load_mw)).sum()
    room = np.where(units.far_share == 0, (most if lacking > 0 else least) - output, 0)
    if room.any():
        output += room * min(lacking / room.sum(), 1)
    return np.clip(output[units.block_unit] - snapshot.block_floor_mw, 0, snapshot.block_span_mw)


def _at_buses(position: Ints, span_mw: Floats, share: float, worth: Floats) -> Records:
    buses = np.flatnonzero(span_mw > 0)
    columns = np.zeros(len(buses), COLUMN)
    columns["bus"] = columns["far_bus"] = position[buses]
    columns["share"], columns["span"], columns["worth"] = share, span_mw[buses], worth[buses]
    return columns
