"""How loads and units change from year to year and from condition to condition."""

from dataclasses import dataclass, replace

import numpy as np

from tnep_engine.grid.arrays import Floats, column
from tnep_engine.grid.period import Period
from tnep_engine.grid.units import Units
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.unlimited import far_mw, unlimited_trade

_STEEPEST_FALL = -0.99


@dataclass(frozen=True, eq=False)
class Demand:
    """The base year by bus, and the conditions by step."""

    case: Case
    units: Units
    load_mw: Floats
    load_mvar: Floats
    firm_mw: Floats
    shunt_mw: Floats
    load_rate: Floats
    availability: Floats  # by step and unit
    scarcity_price: float
    has_reference: bool
    far_mw: float
    trade_mw: Floats  # by unit
    load_scale: float = 1.0
    variations: tuple[tuple[float, float], ...] = ()

    def varied(self, more_growth: float, more_load: float) -> "Demand":
        return replace(
            self,
            load_rate=np.maximum(self.load_rate + more_growth, _STEEPEST_FALL),
            load_scale=self.load_scale * (1 + more_load),
            variations=(*self.variations, (more_growth, more_load)),
        )

    def changes_in(self, year: int) -> bool:
        """Whether this year differs from the one before."""
        return bool(
            self.load_rate.any() or (self.units.from_year == year).any() or (self.units.until_year == year - 1).any()
        )

    def first_load_mw(self, year: int) -> float:
        """All that is drawn in the first step."""
        scale = self.load_scale * self.case.growth.operating_conditions[0].load_scale
        return float(
            (self.load_mw * (scale * (1 + self.load_rate) ** (year - self.case.growth.base_year))).clip(0).sum()
        )

    def period(self, year: int, steps_kept: int) -> Period:
        units, conditions = self.units, self.case.growth.operating_conditions
        scales = self.load_scale * column(condition.load_scale for condition in conditions)
        growth = scales[:, None] * (1 + self.load_rate) ** (year - self.case.growth.base_year)
        load_mw = self.load_mw * growth
        exists = (units.from_year <= year) & (year <= units.until_year)
        share = self.availability * exists
        p_max_mw = np.where(share > 0, units.p_max_mw, 0) * share
        p_min_mw = np.where(share > 0, units.p_min_mw, 0) * np.where(units.p_min_mw < 0, share, 1)
        p_min_mw, stand_in_mw = np.minimum(p_min_mw, p_max_mw), self._stand_in_mw(load_mw)
        return Period(
            key=(self.variations, year),
            year=year,
            names=tuple(condition.name for condition in conditions),
            hours=column(condition.hours for condition in conditions),
            load_mw=load_mw,
            load_mvar=self.load_mvar * growth,
            firm_mw=self.firm_mw * growth,
            available=share,
            p_min_mw=p_min_mw,
            p_max_mw=p_max_mw,
            least_mw=np.where(units.p_min_mw <= -self.far_mw, np.maximum(p_min_mw, -stand_in_mw), p_min_mw),
            most_mw=np.where(units.p_max_mw >= self.far_mw, np.minimum(p_max_mw, stand_in_mw), p_max_mw),
            schedule_mw=np.array([self._schedule_mw(*step) for step in zip(load_mw, share, p_max_mw, strict=True)]),
            exists=exists,
            shunt_mw=self.shunt_mw,
            units=units,
            stated_scarcity_price=self.scarcity_price,
            steps_kept=steps_kept,
        )

    def _stand_in_mw(self, load_mw: Floats) -> Floats:
        """A finite limit in place of none: twice all that the load, the limited units and trade can take."""
        limits_mw = np.abs(np.concatenate([self.units.p_min_mw, self.units.p_max_mw, self.units.standing_loss_mw]))
        taken_mw = np.abs(load_mw).sum(axis=1) + np.abs(self.shunt_mw).sum() + limits_mw[limits_mw < self.far_mw].sum()
        return 2 * (taken_mw[:, None] + self.trade_mw) + 1

    def _schedule_mw(self, load_mw: Floats, share: Floats, most_mw: Floats) -> Floats:
        """With a reference the schedule grows as the load does. Without one it must equal the load."""
        units, following = self.units, self.units.follows_load
        schedule = units.schedule_mw * share
        if self.has_reference:
            base_load_mw = self.load_mw.sum()
            total_mw = schedule[following].sum() * (load_mw.sum() / base_load_mw if base_load_mw > 0 else 1)
        else:
            link_loss_mw = units.standing_loss_mw + schedule * (1 - units.share)
            fixed_mw = schedule[~following & (units.far_share == 0)].sum()
            total_mw = load_mw.sum() + self.shunt_mw.sum() + link_loss_mw.sum() - fixed_mw
        schedule[following] = scaled_schedule(schedule[following], most_mw[following], total_mw)
        return schedule


def build_demand(case: Case, units: Units, dearest_shedding: float) -> Demand:
    network = case.network

    def by_bus(key: str, default: float = 0) -> Floats:
        return column((getattr(bus, key) for bus in network.buses), default=default)

    shares = [
        [condition.share_of(unit) for unit in network.generators] + [1] * len(network.links)
        for condition in case.growth.operating_conditions
    ]
    return Demand(
        case=case,
        units=units,
        load_mw=by_bus("load_mw"),
        load_mvar=by_bus("load_mvar"),
        firm_mw=by_bus("firm_load_mw"),
        shunt_mw=by_bus("g_shunt_mw"),
        load_rate=by_bus("load_rate", case.growth.load_rate),
        availability=column(shares),
        scarcity_price=max(dearest_shedding, case.generation.price_cap_per_mwh if case.generation else 0),
        has_reference=any(bus.reference for bus in network.buses),
        far_mw=far_mw(network),
        trade_mw=column(unlimited_trade(case).room_mw),
    )


def scaled_schedule(schedule_mw: Floats, most_mw: Floats, total_mw: float) -> Floats:
    """Scales a schedule to a total. No unit is pushed above its capacity, and the others take the rest.

    A unit scheduled above its capacity may stay there. One that draws power scales with the whole.
    """
    if schedule_mw.sum() <= 0:
        return schedule_mw
    scaled = schedule_mw * max(total_mw, 0) / schedule_mw.sum()
    ceiling = np.maximum(most_mw, schedule_mw)
    free = schedule_mw > 0
    while (over := free & (scaled > ceiling)).any():
        excess = (scaled - ceiling)[over].sum()
        scaled[over] = ceiling[over]
        free &= ~over
        if free.any():
            scaled[free] += excess * schedule_mw[free] / schedule_mw[free].sum()
    return scaled
