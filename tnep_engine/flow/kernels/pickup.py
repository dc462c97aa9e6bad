"""Under a fixed dispatch, the other units of an island take up what a contingency takes out of it."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner
from tnep_engine.grid.arrays import Floats, Ints, Records

# A unit gives `share` × `mw` − `loss_mw` at `bus`, and `far_share` × `mw` at `far_bus`. `weight` is its part in taking
# up lost output, `out` the share of it that is lost, and `takes_up` is 1 where it gives a reference's imbalance too.
UNIT = np.dtype(
    [("bus", np.int64), ("far_bus", np.int64)]
    + [(name, np.float64) for name in ("share", "far_share", "loss_mw", "weight", "takes_up", "mw", "out")]
)


class Pickup(NamedTuple):
    units: Records
    first_lost: Ints  # by contingency, with one more at the end
    lost_unit: Ints
    lost_share: Floats
    net_mw: Floats  # by bus: what it injects into the intact network
    change_mw: Floats
    lacking_mw: Floats  # this and the next by island, at its last bus
    weight: Floats


@inner
def mark_lost_units(pickup: Pickup, contingency: int, island: Any) -> None:
    """Sets each unit's `out`, and the weight that is left in each island."""
    for bus in range(len(island)):
        pickup.weight[bus] = 0.0
    for unit in pickup.units:
        unit.out = 0.0
    for place in range(pickup.first_lost[contingency], pickup.first_lost[contingency + 1]):
        pickup.units[pickup.lost_unit[place]].out = pickup.lost_share[place]
    for unit in pickup.units:
        pickup.weight[island[unit.bus]] += unit.weight * (1.0 - unit.out)


@inner
def share_of(pickup: Pickup, unit: Any, island: Any) -> float:
    total = pickup.weight[island[unit.bus]]
    return unit.weight * (1.0 - unit.out) / total if total > 0.0 else 0.0


@inner
def change_injections(pickup: Pickup, contingency: int, lost_buses: Ints, island: Any) -> float:
    """Fills `change_mw`. Returns what no unit is left to take up, and leaves that in `lacking_mw`."""
    change, lacking = pickup.change_mw, pickup.lacking_mw
    mark_lost_units(pickup, contingency, island)
    for bus in range(len(change)):
        change[bus], lacking[bus] = 0.0, 0.0
    for place in range(pickup.first_lost[contingency], pickup.first_lost[contingency + 1]):
        unit = pickup.units[pickup.lost_unit[place]]
        change[unit.bus] -= unit.out * (unit.share * unit.mw - unit.loss_mw)
        change[unit.far_bus] -= unit.out * unit.far_share * unit.mw
    for bus in lost_buses:
        change[bus] = -pickup.net_mw[bus]
    for bus in range(len(change)):
        lacking[island[bus]] -= change[bus]
    for unit in pickup.units:
        change[unit.bus] += lacking[island[unit.bus]] * share_of(pickup, unit, island)
    uncovered_mw = 0.0
    for bus in range(len(change)):
        lacking[bus] = 0.0 if pickup.weight[bus] > 0.0 else lacking[bus]
        uncovered_mw += abs(lacking[bus])
    return uncovered_mw
