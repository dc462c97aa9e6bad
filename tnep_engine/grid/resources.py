"""How loads, units and ratings change from year to year and from step to step."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats, Ints, column
from tnep_engine.grid.branches import Branches
from tnep_engine.grid.changes import NO_OUTAGE, Outage
from tnep_engine.grid.fleet import Catalogue, Fleet
from tnep_engine.grid.schedule import balancing_areas, scaled_schedule, shares_of_imbalance
from tnep_engine.grid.stores import Stores
from tnep_engine.grid.units import Units
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.timetable import Timetable, timetable_of
from tnep_engine.scenario.unlimited import far_mw, unlimited_trade

# A sample holds whole cycles of linked steps, and the rules for ties span them, where they are this short.
SHORT_CYCLE_STEPS = 168
_DAY_H = 24
_STEEPEST_FALL = -0.99


class Yearly(NamedTuple):
    """One year, before any step's factors."""

    growth: Floats  # of the load, by bus
    exists: Flags  # this and the rest by unit
    p_min_mw: Floats
    p_max_mw: Floats
    schedule_mw: Floats


class Steps(NamedTuple):
    """Arrays by step, and then by bus or unit."""

    load_mw: Floats
    load_mvar: Floats
    firm_mw: Floats
    available: Floats  # as a share
    p_min_mw: Floats  # as far as the unit is available. This and the next may be infinite
    p_max_mw: Floats
    least_mw: Floats  # the same for the solvers, with a stand-in for a limit that is none
    most_mw: Floats
    schedule_mw: Floats


@dataclass(frozen=True, eq=False)
class Resources:
    """The base year by bus, and the factors by step."""

    case: Case
    catalogue: Catalogue
    units: Units  # this and the next as they stand with the fleet
    stores: Stores
    timetable: Timetable
    unit_shape: Ints
    cost_shape: Ints  # by unit
    rating_shape: Ints  # by branch
    load_mw: Floats  # this and the next two scale with the years and the steps
    load_mvar: Floats
    firm_mw: Floats
    constant_mw: Floats  # load that does not
    constant_mvar: Floats
    shunt_mw: Floats
    load_rate: Floats
    capacity_rate: Floats  # by unit
    scarcity_price: float
    has_reference: bool
    balancing_area: Ints | None  # by bus, where the units share the imbalance of the schedule
    far_mw: float
    trade_mw: Floats  # by unit
    load_scale: float = 1.0
    variations: tuple[tuple[float, float], ...] = ()
    fleet: Fleet = ()
    outage: Outage = NO_OUTAGE

    @property
    def key(self) -> Hashable:
        """Among those of one case."""
        return self.variations, self.fleet, self.outage

    def with_fleet(self, fleet: Fleet) -> "Resources":
        if fleet == self.fleet:
            return self
        units, stores = self.catalogue.standing(fleet)
        return replace(self, units=units, stores=stores, fleet=fleet)

    def without(self, outage: Outage) -> "Resources":
        """After a contingency, for a redispatch."""
        count, is_connected = self.units.count.astype(float), np.ones(len(self.load_mw), bool)
        for unit, share in outage.units:
            count[unit] *= 1 - share
        units = self.catalogue.units.times(count)
        for change in outage.generation_changes:
            units = units.with_changed_output(change, units.standing_at(change.bus))
        is_connected[list(outage.buses)] = False
        factor, (added_mw, added_mvar) = np.where(is_connected, 1.0, 0.0), np.zeros((2, len(is_connected)))
        for change in outage.load_changes:
            factor[change.bus], added_mw[change.bus], added_mvar[change.bus] = (
                change.factor,
                change.add_mw,
                change.add_mvar,
            )
        return replace(
            self,
            units=units,
            load_mw=factor * self.load_mw,
            load_mvar=factor * self.load_mvar,
            firm_mw=factor * self.firm_mw,
            constant_mw=factor * self.constant_mw + added_mw,
            constant_mvar=factor * self.constant_mvar + added_mvar,
            shunt_mw=np.where(is_connected, self.shunt_mw, 0),
            outage=outage,
        )

    @property
    def has_storage(self) -> bool:
        """Without profiles it is idle."""
        return self.timetable.profiles is not None and bool(self.stores.power_mw.any())

    def surcharge(self, steps: Ints | int) -> Floats:
        """By unit, and by step too if there are several: how far its price is above that at a factor of 1."""
        return (self.timetable.shapes[steps].take(self.cost_shape, axis=-1) - 1) * self.units.varying_price

    def cost_per_h(self, steps: Ints | int, output_mw: Floats) -> Floats:
        """As `Units.cost_per_h`, at the offers of these steps."""
        cost = self.units.cost_per_h(output_mw)
        return cost + self.surcharge(steps) * output_mw if self.units.varying_price.any() else cost

    def inflow_mw(self, steps: Ints) -> Floats:
        """By step and store."""
        return self.timetable.shapes[:, self.timetable.inflow_shape][steps] * self.stores.inflow_mw

    @cached_property
    def linked_steps(self) -> int:
        """The length of the cycles that nothing links to one another: the whole year under a yearly limit."""
        return self._common_cycle(self.stores.cycle_steps[self.stores.power_mw > 0])

    @cached_property
    def most_linked_steps(self) -> int:
        """The same for any fleet."""
        return self._common_cycle(self.stores.cycle_steps)

    @cached_property
    def sample_cycle_steps(self) -> Ints:
        """By store, in a sample: its own cycle if that is short, else a day, and for a large store 0, which is none."""
        profiles, stores = self.timetable.profiles, self.catalogue.stores
        day_steps = int(np.clip(round(_DAY_H / profiles.step_h), 2, _DAY_H * 4)) if profiles else 1
        in_place = np.where(stores.is_large, 0, day_steps)
        return np.where(stores.cycle_steps <= SHORT_CYCLE_STEPS, stores.cycle_steps, in_place)

    @property
    def sample_part_steps(self) -> int:
        """How many steps a sample must take together."""
        if self.most_linked_steps <= SHORT_CYCLE_STEPS:
            return self.most_linked_steps
        return int(self.sample_cycle_steps.max(initial=1))

    @property
    def year_steps(self) -> int:
        """Those that can be linked. Conditions beside profiles stand alone."""
        return len(self.timetable.profiles or self.timetable)

    @property
    def is_linked(self) -> bool:
        return self.has_storage or self.case.has_yearly_limits

    def _common_cycle(self, cycle_steps: Ints) -> int:
        return self.year_steps if self.case.has_yearly_limits else min(math.lcm(*cycle_steps.tolist()), self.year_steps)

    def varied(self, more_growth: float, more_load: float) -> "Resources":
        return replace(
            self,
            load_rate=np.maximum(self.load_rate + more_growth, _STEEPEST_FALL),
            load_scale=self.load_scale * (1 + more_load),
            variations=(*self.variations, (more_growth, more_load)),
        )

    def changes_in(self, year: int) -> bool:
        """Whether this year differs from the one before."""
        starts_or_ends = (self.units.from_year == year).any() or (self.units.until_year == year - 1).any()
        return bool(starts_or_ends or self.load_rate.any() or self.capacity_rate.any())

    def in_year(self, year: int) -> Yearly:
        units, years = self.units, year - self.case.growth.base_year
        grown = (1 + self.capacity_rate) ** years
        exists = (units.from_year <= year) & (year <= units.until_year) & (units.count > 0)
        limits_mw = (grown * values for values in (units.p_min_mw, units.p_max_mw, units.schedule_mw))
        return Yearly((1 + self.load_rate) ** years, exists, *limits_mw)

    def drawn_mw(self, year: int) -> float:
        """All the load that draws power, at a factor of 1."""
        return float((self.load_mw * self.in_year(year).growth + self.constant_mw).clip(0).sum())

    def total_mw(self, year: int) -> Floats:
        """The load in each step."""
        load_mw = self.load_scale * self.load_mw * self.in_year(year).growth
        return self.timetable.total(load_mw, self.timetable.bus_shape) + self.constant_mw.sum()

    def loads_mw(self, year: int, steps: Ints) -> Floats:
        """By step and bus."""
        return self.load_mw * self._load_factors(year, steps) + self.constant_mw

    def available_mw(self, year: int, steps: Ints) -> Floats:
        """By step and unit."""
        share = self._availability(year, steps)
        return np.where(share > 0, self.in_year(year).p_max_mw, 0) * share

    def _load_factors(self, year: int, steps: Ints) -> Floats:
        shapes = self.timetable.shapes[steps].take(self.timetable.bus_shape, axis=1)
        return self.load_scale * shapes * self.in_year(year).growth

    def _availability(self, year: int, steps: Ints) -> Floats:
        return self.timetable.shapes[steps].take(self.unit_shape, axis=1) * self.in_year(year).exists

    def arrays(self, year: int, steps: Ints) -> Steps:
        units, yearly = self.units, self.in_year(year)
        growth, load_mw = self._load_factors(year, steps), self.loads_mw(year, steps)
        share, p_max_mw = self._availability(year, steps), self.available_mw(year, steps)
        p_min_mw = np.where(share > 0, yearly.p_min_mw, 0) * np.where(yearly.p_min_mw < 0, share, 1)
        p_min_mw = np.minimum(p_min_mw, p_max_mw)
        stand_in_mw = self.stand_in_mw(yearly, np.abs(load_mw).sum(axis=1))[:, None] + 2 * self.trade_mw
        schedule_mw = self._schedule_mw(load_mw, yearly.schedule_mw * share, p_max_mw)
        if self.balancing_area is not None:
            self._share_imbalance(self.balancing_area, load_mw, schedule_mw, p_min_mw, p_max_mw)
        return Steps(
            load_mw=load_mw,
            load_mvar=self.load_mvar * growth + self.constant_mvar,
            firm_mw=self.firm_mw * growth,
            available=share,
            p_min_mw=p_min_mw,
            p_max_mw=p_max_mw,
            least_mw=np.where(units.p_min_mw <= -self.far_mw, np.maximum(p_min_mw, -stand_in_mw), p_min_mw),
            most_mw=np.where(units.p_max_mw >= self.far_mw, np.minimum(p_max_mw, stand_in_mw), p_max_mw),
            schedule_mw=schedule_mw,
        )

    def stand_in_mw(self, yearly: Yearly, load_mw: Floats) -> Floats:
        """By step, a finite limit in place of none: twice all that the load and the limited units can take."""
        units = self.units
        limits_mw = np.concatenate([yearly.p_min_mw, yearly.p_max_mw, units.standing_loss_mw])
        limited = np.abs(np.concatenate([units.p_min_mw, units.p_max_mw, units.standing_loss_mw])) < self.far_mw
        return 2 * (load_mw + np.abs(self.shunt_mw).sum() + np.abs(limits_mw[limited]).sum()) + 1

    def _schedule_mw(self, load_mw: Floats, schedule_mw: Floats, most_mw: Floats) -> Floats:
        """The schedule grows as the load does. Where nothing takes up an imbalance, it must equal the load."""
        units, following, all_load_mw = self.units, self.units.follows_load, load_mw.sum(axis=1)
        if self.has_reference or self.balancing_area is not None:
            base_load_mw = self.load_mw.sum() + self.constant_mw.sum()
            total_mw = schedule_mw[:, following].sum(axis=1) * (all_load_mw / base_load_mw if base_load_mw > 0 else 1)
        else:
            link_loss_mw = (units.standing_loss_mw + schedule_mw * (1 - units.share)).sum(axis=1)
            fixed_mw = schedule_mw[:, ~following & (units.far_share == 0)].sum(axis=1)
            total_mw = all_load_mw + self.shunt_mw.sum() + link_loss_mw - fixed_mw
        schedule_mw[:, following] = scaled_schedule(schedule_mw[:, following], most_mw[:, following], total_mw)
        return schedule_mw

    def _share_imbalance(
        self, area: Ints, load_mw: Floats, schedule_mw: Floats, p_min_mw: Floats, p_max_mw: Floats
    ) -> None:
        """Adds each unit's part to the schedule. What no unit has room for is left to the reference."""
        units = self.units
        lacking_mw = load_mw + self.shunt_mw - units.injections_mw(schedule_mw, len(area))
        takes_part = units.follows_load & ~units.has_profile
        for number in np.unique(area[units.bus[takes_part]]):
            here = takes_part & (area[units.bus] == number)
            limits_mw = schedule_mw[:, here], p_min_mw[:, here], p_max_mw[:, here]
            schedule_mw[:, here] += shares_of_imbalance(lacking_mw[:, area == number].sum(axis=1), *limits_mw)


def build_resources(case: Case, catalogue: Catalogue, branches: Branches, dearest_shedding: float) -> Resources:
    network, timetable, no_links = case.network, timetable_of(case), [0] * len(case.network.links)

    def by_bus(key: str, default: float = 0) -> Floats:
        return column((getattr(bus, key) for bus in network.buses), default=default)

    rates, (units, stores) = list(map(case.growth.capacity_rate_of, network.generators)), catalogue.standing(())
    return Resources(
        case=case,
        catalogue=catalogue,
        units=units,
        stores=stores,
        timetable=timetable,
        unit_shape=column([*timetable.generator_shape, *no_links], int),
        cost_shape=column([timetable.factor_shape[unit.cost_profile] for unit in network.generators] + no_links, int),
        rating_shape=column((timetable.factor_shape[design.row.rating_profile] for design in branches.designs), int),
        load_mw=by_bus("scaling_load_mw"),
        load_mvar=by_bus("load_mvar") - by_bus("constant_load_mvar"),
        constant_mw=by_bus("constant_load_mw"),
        constant_mvar=by_bus("constant_load_mvar"),
        firm_mw=by_bus("firm_load_mw"),
        shunt_mw=by_bus("g_shunt_mw"),
        load_rate=by_bus("load_rate", case.growth.load_rate),
        capacity_rate=column(rates + no_links),
        scarcity_price=max(dearest_shedding, case.generation.price_cap_per_mwh if case.generation else 0),
        has_reference=any(bus.reference for bus in network.buses),
        balancing_area=balancing_areas(network) if network.slack == "shared" and not case.redispatches else None,
        far_mw=far_mw(network),
        trade_mw=column(unlimited_trade(case).room_mw),
    )
