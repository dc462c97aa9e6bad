"""Some or all of the steps of one year."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.resources import SHORT_CYCLE_STEPS, Resources, Steps
from tnep_engine.grid.snapshot import Snapshot

# Each block is solved from a cold start, wherever it runs, so results do not depend on the number of processes.
# It is whole cycles of linked steps, and else an eighth of a leap year. A change can move the last digits of results.
BLOCK_STEPS = 1098


def block_steps(resources: Resources) -> int:
    return resources.most_linked_steps * max(BLOCK_STEPS // resources.most_linked_steps, 1)


@dataclass(frozen=True, eq=False)
class Period:
    """Two periods of a case are equal where their keys are. Arrays by bus or unit are made only when they are read."""

    key: Hashable
    year: int
    steps: Ints  # of the timetable
    hours: Floats
    resources: Resources
    steps_kept: int = 0
    is_sample: bool = False  # it stands in for the year in a search, and no figure of it is stored
    given: Steps | None = None  # in place of the demand's own arrays
    _snapshots: dict[int, Snapshot] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Period":
        return cls(
            snapshot.key, snapshot.year, np.array([snapshot.step]), np.array([snapshot.hours]), snapshot.resources
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Period) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[Snapshot]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Snapshot:
        """One step. It has its own rows, so that whoever keeps it does not keep the whole period."""
        if index in self._snapshots:
            return self._snapshots[index]
        resources, step, hours = self.resources, int(self.steps[index]), float(self.hours[index])
        is_kept = self.given is not None or len(self) <= self.steps_kept
        arrays, row = (self._kept, index) if is_kept else (resources.arrays(self.year, np.array([step])), 0)
        snapshot = Snapshot(
            key=(resources.key, self.year, step, hours),
            resources=resources,
            year=self.year,
            step=step,
            hours=hours,
            exists=resources.in_year(self.year).exists,
            **{name: values[row].copy() for name, values in arrays._asdict().items()},
        )
        if is_kept:
            self._snapshots[index] = snapshot
        return snapshot

    @property
    def shapes(self) -> Floats:
        return self.resources.timetable.shapes[self.steps]

    @property
    def energy_hours(self) -> Floats:
        """What each step counts for in energy and CO2. In a sample, that is its weight in the costs."""
        return self.hours if self.is_sample else self.resources.timetable.energy_hours[self.steps]

    @property
    def step_h(self) -> float:
        profiles = self.resources.timetable.profiles
        return profiles.step_h if profiles else 1.0

    @property
    def stands_for_cycle(self) -> bool:
        """Whether it is a sample of a cycle that is too long to be taken whole."""
        is_part = self.is_sample and len(self) < len(self.resources.timetable)
        return is_part and self.resources.most_linked_steps > SHORT_CYCLE_STEPS

    @property
    def block_count(self) -> int:
        return -(-len(self) // self._block_steps)

    @property
    def _block_steps(self) -> int:
        if self.stands_for_cycle or self.resources.most_linked_steps == self.resources.year_steps > SHORT_CYCLE_STEPS:
            return len(self)
        return block_steps(self.resources)

    def arrays(self) -> Steps:
        return self.given or self.resources.arrays(self.year, self.steps)

    def block(self, number: int) -> "Period":
        if self.block_count == 1:
            return self
        return self.only(np.arange(number * self._block_steps, min((number + 1) * self._block_steps, len(self))))

    def blocks(self) -> Iterator["Period"]:
        return map(self.block, range(self.block_count))

    def only(self, indices: Ints) -> "Period":
        key = self.key, indices.tobytes()
        return Period(
            key, self.year, self.steps[indices], self.hours[indices], self.resources, is_sample=self.is_sample
        )

    def with_resources(self, resources: Resources) -> "Period":
        return Period((self.key, resources.key), self.year, self.steps, self.hours, resources, is_sample=self.is_sample)

    @cached_property
    def _kept(self) -> Steps:
        return self.arrays()
