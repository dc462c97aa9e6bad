"""Who pays and who earns at the bus prices. The accounts of all areas add up to the cost of production and shedding."""

import numpy as np

from tnep_engine.flow.results import Trace
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid


def areas_of(grid: Grid) -> tuple[list[str | None], Ints]:
    """Their names, and the area of each bus."""
    names = [bus.area for bus in grid.case.network.buses]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names])


def accounts(grid: Grid, trace: Trace, load_mw: Floats) -> dict[str, Floats]:
    """By area, over the trace's hours, in the currency itself.

    A line or a link earns the price at each end for what it gives there. Half of that, less a link's own cost, goes to
    each end. What the generators and stores of a bus earn is what its load pays, less what the network brings.
    """
    (names, area), hours, units = areas_of(grid), trace.period.hours, trace.period.resources.units
    paid = hours[:, None] * (0 * load_mw if trace.price is None else trace.known_price)

    def by_area(buses: Ints, amounts: Floats) -> Floats:
        return np.bincount(area[buses], amounts, len(names))

    def worth(buses: Ints, given_mw: Floats) -> Floats:
        return np.einsum("sn,sn->n", paid.take(buses, axis=1), given_mw)

    resources = trace.period.resources
    exists = resources.in_year(trace.period.year).exists
    cost, links = (
        (hours @ resources.cost_per_h(trace.period.steps, trace.output_mw)) * exists,
        slice(units.generator_count, None),
    )
    sent_mw, received_mw = trace.flow_mw, trace.flow_mw if trace.received_mw is None else trace.received_mw
    from_bus, to_bus = grid.branches.from_bus[trace.branch], grid.branches.to_bus[trace.branch]
    start, end = np.append(from_bus, units.far_bus[links]), np.append(to_bus, units.bus[links])
    link_mw = trace.output_mw[:, links]
    delivered_mw = link_mw * units.share[links] - units.standing_loss_mw[links]
    at_start = -np.append(worth(from_bus, sent_mw), worth(units.far_bus[links], link_mw))
    at_end = np.append(worth(to_bus, received_mw), worth(units.bus[links], delivered_mw))
    rent = at_start + at_end - np.concatenate([np.zeros(len(trace.branch)), cost[links]])
    buses, plants = np.arange(grid.bus_count), slice(units.generator_count)
    load_pays = by_area(buses, worth(buses, load_mw - trace.shed_mw))
    units_earn = load_pays - by_area(start, at_start) - by_area(end, at_end)
    if trace.storing:
        stores = resources.stores
        units_earn -= by_area(stores.bus, (hours @ trace.storing.discharge_mw) * stores.cost_per_mwh)
    unserved = by_area(buses, (hours @ trace.shed_mw) * grid.shed_price)
    return {
        "consumers_pay": load_pays + unserved,
        "producers_gain": units_earn - by_area(units.bus[plants], cost[plants]),
        "rent": (by_area(start, rent) + by_area(end, rent)) / 2,
    }
