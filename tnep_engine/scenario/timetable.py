"""The steps of a year, from the profiles and the conditions alike, as factors that buses, units and lines share."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnep_engine.scenario.model import Case, Condition, peak
from tnep_engine.scenario.profiles import Profiles
from tnep_engine.scenario.rows import Generator

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Timetable:
    """The profiles' steps come first, then the conditions. Column 0 of `shapes` is all ones."""

    shapes: Array  # by step and shape
    hours: Array
    bus_shape: Array  # the factor on its load
    generator_shape: Array  # its availability
    rating_shape: dict[str | None, int]  # by the name of the profile
    profiles: Profiles | None
    conditions: tuple[Condition, ...]

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def most_shapes(self) -> Array:
        return self.shapes.max(axis=0)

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


def timetable_of(case: Case) -> Timetable:
    network, profiles = case.network, case.growth.profiles
    conditions = case.growth.conditions or (() if profiles else (peak(),))
    timed = len(profiles) if profiles else 0
    shapes: dict[Hashable, tuple[int, Array]] = {}

    def shape(name: str | None, whole_mw: float, otherwise: float, in_condition: Callable[[Condition], float]) -> int:
        by_condition = tuple(map(in_condition, conditions))
        divisor = whole_mw if profiles and name in profiles.in_mw else 1
        key = (name, divisor, by_condition) if name else (otherwise if timed else None, by_condition)
        if key not in shapes:
            by_step = profiles.column(name) / divisor if profiles and name else np.full(timed, otherwise)
            shapes[key] = len(shapes), np.concatenate([by_step, by_condition])
        return shapes[key][0]

    shape(None, 1, 1, lambda condition: 1)
    shared_mw = defaultdict[str | None, float](float)
    for bus in network.buses:
        shared_mw[case.profile_of(bus)] += bus.load_mw
    loads = {name: shape(name, mw, 1, lambda condition: condition.load_scale) for name, mw in shared_mw.items()}
    circuits = (*network.lines, *network.candidates, *network.upgraded_lines())
    ratings = {name: shape(name, 1, 1, lambda _: 1) for name in dict.fromkeys(row.rating_profile for row in circuits)}
    generators = [
        shape(unit.profile, full_mw(unit), unit.availability, lambda condition: condition.share_of(unit))  # noqa: B023
        for unit in network.generators
    ]
    # Beside profiles, which fill the year, conditions are further points to check.
    hours = [*profiles.hours, *[0] * len(conditions)] if profiles else [condition.hours for condition in conditions]
    return Timetable(
        shapes=np.column_stack([values for _, values in shapes.values()]),
        hours=np.array(hours, float),
        bus_shape=np.array([loads[case.profile_of(bus)] for bus in network.buses], int),
        generator_shape=np.array(generators, int),
        rating_shape=ratings,
        profiles=profiles,
        conditions=conditions,
    )
