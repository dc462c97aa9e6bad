"""Loads and units in one step of a period."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.resources import Resources
from tnep_engine.grid.units import Units


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields are those of `Steps`. Two snapshots of a case are equal where their keys are."""

    key: Hashable
    resources: Resources
    year: int
    step: int  # of the timetable
    hours: float
    load_mw: Floats
    load_mvar: Floats
    firm_mw: Floats
    exists: Flags
    available: Floats
    p_min_mw: Floats
    p_max_mw: Floats
    least_mw: Floats
    most_mw: Floats
    schedule_mw: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def condition(self) -> str:
        return self.resources.timetable.name_of(self.step)

    @property
    def units(self) -> Units:
        return self.resources.units

    @property
    def shunt_mw(self) -> Floats:
        return self.resources.shunt_mw

    @property
    def rating_factor(self) -> Floats:
        """By branch."""
        return self.resources.timetable.shapes[self.step, self.resources.rating_shape]

    @cached_property
    def demand_mw(self) -> Floats:
        """What the DC models must serve."""
        return self.load_mw + self.shunt_mw

    @cached_property
    def optional_load_mw(self) -> Floats:
        """What may be shed where shedding is a priced choice."""
        return np.maximum(self.load_mw - self.firm_mw, 0)

    @cached_property
    def optional_demand_mw(self) -> Floats:
        """The same in the DC models, where a shunt that gives power lowers the demand."""
        return np.minimum(self.optional_load_mw, np.maximum(self.demand_mw, 0))

    @cached_property
    def block_floor_mw(self) -> Floats:
        """The output of its unit at which each block starts."""
        return self._within_limits(self.units.block_start_mw)

    @cached_property
    def block_span_mw(self) -> Floats:
        return self._within_limits(self.units.block_end_mw) - self.block_floor_mw

    @cached_property
    def block_rest_mw(self) -> Floats:
        """Where a tie leaves each block: unused, or at no output where its unit has only a stand-in for a minimum."""
        bottomless = (self.least_mw > self.p_min_mw)[self.units.block_unit]
        return np.where(bottomless, np.clip(-self.block_floor_mw, 0, self.block_span_mw), 0)

    def at_stand_in(self, output_mw: Floats) -> Flags:
        """By unit: whether it is held by a limit that the user did not give."""
        high = (self.most_mw < self.p_max_mw) & (output_mw > 0.999 * self.most_mw)
        return high | ((self.least_mw > self.p_min_mw) & (output_mw < 0.999 * self.least_mw))

    @cached_property
    def block_price(self) -> Floats:
        """The marginal cost at the start of each block."""
        price = self.units.block_price + self.resources.surcharge(self.step)[self.units.block_unit]
        return price + 2 * self.units.block_quadratic * self.block_floor_mw

    @cached_property
    def block_top_price(self) -> Floats:
        """The largest size of each block's marginal cost, over as much of it as the load could use."""
        reach = np.minimum(self.block_span_mw, np.abs(self.load_mw).sum())
        return np.maximum(np.abs(self.block_price + 2 * self.units.block_quadratic * reach), -self.block_price)

    @cached_property
    def top_price(self) -> float:
        """The dearest of those, or 1 where all are 0: the scale for penalties and tie-breaks."""
        return float(self.block_top_price.max(initial=0)) or 1.0

    @property
    def scarcity_price(self) -> float:
        """The price shown where load goes unserved as a violation."""
        return self.resources.scarcity_price if self.resources.scarcity_price > self.top_price else 10 * self.top_price

    @cached_property
    def least_injection_mw(self) -> Floats:
        """What the units inject at each bus when all are at their minimum."""
        return self.units.injection_mw(self.least_mw, len(self.load_mw))

    @cached_property
    def forced_mw(self) -> tuple[Floats, Floats]:
        """By bus: what the units cannot help drawing, and what they and negative loads cannot help injecting."""
        units, count = self.units, len(self.load_mw)
        injection = units.injection_mw(np.clip(0, self.least_mw, self.most_mw), count)
        return np.maximum(-injection, 0), np.maximum(injection, 0) + np.maximum(-self.demand_mw, 0)

    def cost_per_h(self, output_mw: Floats) -> Floats:
        """By unit, and 0 for one that does not exist."""
        return self.resources.cost_per_h(self.step, output_mw) * self.exists

    def output_mw(self, block_mw: Floats) -> Floats:
        return self.least_mw + np.bincount(self.units.block_unit, block_mw, len(self.least_mw))

    def _within_limits(self, output_mw: Floats) -> Floats:
        return np.clip(output_mw, self.least_mw[self.units.block_unit], self.most_mw[self.units.block_unit])
