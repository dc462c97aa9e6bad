"""The steps of a year, from the profiles and the conditions alike, as factors that buses, units and lines share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnep_engine.scenario.model import Case, Condition, peak
from tnep_engine.scenario.profiles import Profiles
from tnep_engine.scenario.rows import Generator, Storage

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Timetable:
    """The profiles' steps come first, then the conditions. Column 0 of `shapes` is all ones."""

    shapes: Array  # by step and shape
    hours: Array
    energy_hours: Array  # the same for energy and CO2
    bus_shape: Array  # the factor on its load
    generator_shape: Array  # its availability
    inflow_shape: Array  # by store
    factor_shape: dict[str | None, int]  # of a rating, an interface or a cost, by the name of the profile
    profiles: Profiles | None
    conditions: tuple[Condition, ...]

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def most_shapes(self) -> Array:
        return self.shapes.max(axis=0)

    @cached_property
    def least_shapes(self) -> Array:
        return self.shapes.min(axis=0)

    def name_of(self, step: int) -> str:
        timed = len(self) - len(self.conditions)
        return self.profiles.name_of(step) if self.profiles and step < timed else self.conditions[step - timed].name

    def stamp_of(self, step: int) -> str:
        is_timed = step < len(self) - len(self.conditions)
        return self.profiles.stamp_of(step) if self.profiles and is_timed else self.name_of(step)

    def total(self, amounts: Array | list[float], shape: Array) -> Array:
        """By step: the sum of amounts, each times its shape."""
        by_shape = np.bincount(shape, amounts, self.shapes.shape[1])
        endless = np.isinf(by_shape)
        return np.where(self.shapes[:, endless].any(axis=1), np.inf, self.shapes @ np.where(endless, 0, by_shape))


def full_mw(unit: Generator) -> float:
    """What a profile in MW is a share of."""
    return unit.p_max_mw if unit.p_max_mw is not None and unit.p_max_mw < np.inf else unit.p_mw or 0


def full_inflow_mw(store: Storage, profiles: Profiles | None) -> float:
    """What its shape multiplies."""
    return 1 if profiles and store.inflow_profile in profiles.in_mw else store.inflow_mw


def timetable_of(case: Case) -> Timetable:
    network, profiles = case.network, case.growth.profiles
    conditions = case.growth.conditions or (() if profiles else (peak(),))
    timed = len(profiles) if profiles else 0
    shapes: dict[Hashable, tuple[int, Array]] = {}

    def shape(by_step: Array | float, in_condition: Callable[[Condition], float], name: Hashable = None) -> int:
        """Those of one name, or with none of one constant value, share a column where their conditions agree too."""
        by_condition = tuple(map(in_condition, conditions))
        key: Hashable = name or (float(by_step) if timed else None), by_condition
        if key not in shapes:
            shapes[key] = len(shapes), np.concatenate([np.broadcast_to(by_step, timed), by_condition])
        return shapes[key][0]

    def load_shape(name: str | None) -> int:
        by_step = load_factors.get(name or "", 1)
        is_shared = profiles is not None and name in profiles.in_mw
        return shape(by_step, lambda condition: condition.load_scale, name and (name, "load" if is_shared else 1))

    def factor_shape(name: str | None) -> int:
        return shape(profiles.column(name) if profiles and name else 1, lambda _: 1, name and (name, 1))

    def generator_shape(unit: Generator) -> int:
        if not (profiles and unit.profile):
            return shape(unit.availability, lambda condition: condition.share_of(unit))
        whole_mw = full_mw(unit) if unit.profile in profiles.in_mw else 1
        by_step = profiles.column(unit.profile) / whole_mw
        return shape(by_step, lambda condition: condition.share_of(unit), (unit.profile, whole_mw))

    def inflow_shape(store: Storage) -> int:
        if not (profiles and store.inflow_profile):
            return 0
        return shape(profiles.column(store.inflow_profile), lambda _: 0, (store.inflow_profile, "inflow"))

    shape(1, lambda _: 1)
    load_factors = case.load_factors()
    loads = {name: load_shape(name) for name in dict.fromkeys(map(case.profile_of, network.buses))}
    circuits = (*network.lines, *network.candidates, *network.upgraded_lines())
    names = [row.rating_profile for row in circuits] + [row.profile for row in network.interfaces]
    names += [unit.cost_profile for unit in network.generators]
    factors = {name: factor_shape(name) for name in dict.fromkeys(names)}
    inflows = list(map(inflow_shape, network.storage))
    generators = list(map(generator_shape, network.generators))
    # Beside profiles, which fill the year, conditions are further points to check.
    hours = [*profiles.hours, *[0] * len(conditions)] if profiles else [condition.hours for condition in conditions]
    energy_hours = hours
    if profiles and profiles.energy_hours is not None:
        energy_hours = [*profiles.energy_hours, *[0] * len(conditions)]
    return Timetable(
        shapes=np.column_stack([values for _, values in shapes.values()]),
        hours=np.array(hours, float),
        energy_hours=np.array(energy_hours, float),
        bus_shape=np.array([loads[case.profile_of(bus)] for bus in network.buses], int),
        generator_shape=np.array(generators, int),
        inflow_shape=np.array(inflows, int),
        factor_shape=factors,
        profiles=profiles,
        conditions=conditions,
    )
