"""Generators and HVDC links, and their offers as blocks of output."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats, Ints, column
from tnep_engine.grid.changes import BusChange
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Generator, Link

NO_LIMIT_MW = 1e18  # as a weight, beside which any real capacity is nothing


@dataclass(frozen=True)
class Units:
    """The generators, then the links. One MW of a unit gives `share` at `bus` and `far_share` at `far_bus`."""

    generator_count: int
    count: Ints  # of equal ones that run as one. The sizes below are those of all together
    bus: Ints
    share: Floats
    far_bus: Ints
    far_share: Floats
    schedule_mw: Floats
    follows_load: Flags
    has_profile: Flags
    is_on_offer: Flags
    p_min_mw: Floats
    p_max_mw: Floats
    from_year: Floats
    until_year: Floats
    standing_loss_mw: Floats
    co2_t_per_mwh: Floats
    max_energy_mwh: Floats  # in a year
    varying_price: Floats  # the part of its price that a profile multiplies
    # A unit's hourly cost is the largest of its blocks' costs: intercept + price × p + quadratic × p².
    first_block: Ints
    block_unit: Ints
    block_start_mw: Floats
    block_end_mw: Floats
    block_intercept: Floats
    block_price: Floats
    block_quadratic: Floats

    def times(self, count: Ints) -> "Units":
        """n equal units share their output p equally, and so cost n × cost(p / n)."""
        each = np.where(count > 0, count, 1)[self.block_unit]
        return replace(
            self,
            count=count,
            schedule_mw=count * self.schedule_mw,
            p_min_mw=count * np.where(count > 0, self.p_min_mw, 0),
            p_max_mw=count * np.where(count > 0, self.p_max_mw, 0),
            max_energy_mwh=np.where(count > 0, count.clip(1) * self.max_energy_mwh, np.inf),
            standing_loss_mw=count * self.standing_loss_mw,
            block_start_mw=each * self.block_start_mw,
            block_end_mw=each * self.block_end_mw,
            block_intercept=each * self.block_intercept,
            block_quadratic=self.block_quadratic / each,
        )

    def standing_at(self, bus: int) -> Flags:
        """The generators of a bus, other than those on offer."""
        return (self.bus == bus) & (self.far_share == 0) & ~self.is_on_offer & (self.count > 0)

    def with_changed_output(self, change: BusChange, changed: Flags) -> "Units":
        """The range of these units moves as the change says, but not above their capacity, nor into drawing power."""
        least_mw, most_mw = self.p_min_mw.copy(), self.p_max_mw.copy()
        weight = np.clip(self.p_max_mw[changed], 0, NO_LIMIT_MW)
        added_mw = change.add_mw * weight / (weight.sum() or 1)
        for limit_mw in (least_mw, most_mw):
            moved_mw = change.factor * limit_mw[changed] + added_mw if change.factor else added_mw
            limit_mw[changed] = np.clip(moved_mw, np.minimum(self.p_min_mw[changed], 0), self.p_max_mw[changed])
        return replace(self, p_min_mw=least_mw, p_max_mw=most_mw)

    def injection_mw(self, output_mw: Floats, bus_count: int) -> Floats:
        near = np.bincount(self.bus, output_mw * self.share - self.standing_loss_mw, bus_count)
        return np.add(near, np.bincount(self.far_bus, output_mw * self.far_share, bus_count), dtype=float)

    def injections_mw(self, output_mw: Floats, bus_count: int) -> Floats:
        """The same by step."""
        steps, first = len(output_mw), bus_count * np.arange(len(output_mw))[:, None]
        near_mw, far_mw = output_mw * self.share - self.standing_loss_mw, output_mw * self.far_share
        near = np.bincount((first + self.bus).ravel(), near_mw.ravel(), steps * bus_count)
        far = np.bincount((first + self.far_bus).ravel(), far_mw.ravel(), steps * bus_count)
        return np.add(near, far, dtype=float).reshape(steps, bus_count)

    def link_losses_mw(self, output_mw: Floats) -> Floats:
        """Of all links together: what they take in, less what they deliver. By step too if the outputs are."""
        links = slice(self.generator_count, None)
        return output_mw[..., links] @ (1 - self.share[links]) + self.standing_loss_mw.sum()

    def link_rent_per_h(self, output_mw: Floats, price: Floats) -> Floats:
        """By link: what it delivers × the price there, less what it takes in × the price there.

        By step too if the outputs and prices are. An idle island has no prices, and its links earn nothing.
        """
        links = slice(self.generator_count, None)
        sent_mw = output_mw[..., links]
        at_end, at_start = (np.nan_to_num(price[..., bus[links]]) for bus in (self.bus, self.far_bus))
        delivered_mw = sent_mw * self.share[links] - self.standing_loss_mw[links]
        return delivered_mw * at_end - sent_mw * at_start

    def cost_per_h(self, output_mw: Floats) -> Floats:
        """By unit, and by step too if the outputs are. Offers that vary are taken at a factor of 1."""
        output = output_mw.take(self.block_unit, axis=-1)
        cost = self.block_intercept + (self.block_price + self.block_quadratic * output) * output
        return cost if len(self.block_unit) == len(self.bus) else np.maximum.reduceat(cost, self.first_block, axis=-1)


def build_units(case: Case, bus_index: dict[str, int]) -> Units:
    plants, links = case.network.generators, case.network.links
    blocks = [(unit, *block) for unit, plant in enumerate(plants) for block in _blocks(plant)]
    blocks += [(unit, *block) for unit, link in enumerate(links, len(plants)) for block in _link_blocks(link)]
    unit, start, end, intercept, price, quadratic = column(blocks).reshape(-1, 6).T
    at_plants = [bus_index[plant.bus] for plant in plants]
    return Units(
        generator_count=len(plants),
        count=np.ones(len(plants) + len(links), int),
        bus=column(at_plants + [bus_index[link.to_bus] for link in links], int),
        share=column([1] * len(plants) + [1 - link.loss_share for link in links]),
        far_bus=column(at_plants + [bus_index[link.from_bus] for link in links], int),
        far_share=column([0] * len(plants) + [-1] * len(links)),
        schedule_mw=column([row.p_mw for row in plants] + [row.p_mw for row in links], default=0),
        follows_load=column([plant.follows_load for plant in plants] + [False] * len(links), bool),
        has_profile=column([bool(plant.profile) for plant in plants] + [False] * len(links), bool),
        is_on_offer=column((row.max_new is not None for row in (*plants, *links)), bool),
        p_min_mw=column([case.least_mw(row) for row in plants] + [row.p_min_mw for row in links]),
        p_max_mw=column([row.p_max_mw for row in plants] + [row.p_max_mw for row in links], default=np.inf),
        from_year=column([plant.from_year for plant in plants] + [None] * len(links), default=-np.inf),
        until_year=column([plant.until_year for plant in plants] + [None] * len(links), default=np.inf),
        standing_loss_mw=column([0] * len(plants) + [link.loss_mw for link in links]),
        co2_t_per_mwh=column([plant.co2_t_per_mwh for plant in plants] + [0] * len(links)),
        max_energy_mwh=column([plant.max_energy_mwh for plant in plants] + [None] * len(links), default=np.inf),
        varying_price=column([plant.cost_per_mwh if plant.cost_profile else 0 for plant in plants] + [0] * len(links)),
        first_block=np.searchsorted(unit, np.arange(len(plants) + len(links))),
        block_unit=unit.astype(np.int64),
        block_start_mw=start,
        block_end_mw=end,
        block_intercept=intercept,
        block_price=price + column([*map(case.co2_price, plants), *[0] * len(links)])[unit.astype(np.int64)],
        block_quadratic=quadratic,
    )


def _blocks(plant: Generator) -> list[tuple[float, float, float, float, float]]:
    """The first and last pieces of a piecewise offer run on beyond its points."""
    if len(plant.cost_points) < 2:
        return [(-np.inf, np.inf, plant.cost_per_h, plant.cost_per_mwh, plant.cost_per_mw2h)]
    blocks = []
    edges = [-np.inf, *(mw for mw, _ in plant.cost_points[1:-1]), np.inf]
    for (start, end), (left, right) in zip(pairwise(edges), pairwise(plant.cost_points), strict=True):
        price = (right[1] - left[1]) / (right[0] - left[0]) if right[0] != left[0] else 0
        blocks.append((start, end, plant.cost_per_h + left[1] - price * left[0], price, 0.0))
    return blocks


def _link_blocks(link: Link) -> list[tuple[float, float, float, float, float]]:
    """Output is negative where it reverses, so the price of that block is the opposite of what it pays."""
    if link.p_min_mw >= 0 or link.reverse_price == -link.cost_per_mwh:
        return [(-np.inf, np.inf, 0, link.cost_per_mwh, 0)]
    return [(-np.inf, 0, 0, -link.reverse_price, 0), (0, np.inf, 0, link.cost_per_mwh, 0)]
