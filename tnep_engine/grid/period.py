"""Loads and units over the steps of one year."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.grid.units import Units


@dataclass(frozen=True, eq=False)
class Period:
    """Arrays by step, and then by bus or unit. Two periods of a case are equal where their keys are."""

    key: Hashable
    year: int
    names: tuple[str, ...]
    hours: Floats
    load_mw: Floats
    load_mvar: Floats
    firm_mw: Floats
    available: Floats  # as a share
    p_min_mw: Floats  # as far as the unit is available. This and the next may be infinite
    p_max_mw: Floats
    least_mw: Floats  # the same for the solvers, with a stand-in for a limit that is none
    most_mw: Floats
    schedule_mw: Floats
    # These hold for all steps.
    exists: Flags
    shunt_mw: Floats
    units: Units
    stated_scarcity_price: float
    steps_kept: int
    _snapshots: dict[int, Snapshot] = field(default_factory=dict, init=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Period) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Snapshot]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, step: int) -> Snapshot:
        """One step. It has its own rows, so that whoever keeps it does not keep the whole period."""
        if step in self._snapshots:
            return self._snapshots[step]
        snapshot = Snapshot(
            key=(self.key, step),
            year=self.year,
            condition=self.names[step],
            hours=float(self.hours[step]),
            load_mw=self.load_mw[step].copy(),
            load_mvar=self.load_mvar[step].copy(),
            firm_mw=self.firm_mw[step].copy(),
            shunt_mw=self.shunt_mw,
            units=self.units,
            stated_scarcity_price=self.stated_scarcity_price,
            exists=self.exists,
            available=self.available[step].copy(),
            p_min_mw=self.p_min_mw[step].copy(),
            p_max_mw=self.p_max_mw[step].copy(),
            least_mw=self.least_mw[step].copy(),
            most_mw=self.most_mw[step].copy(),
            schedule_mw=self.schedule_mw[step].copy(),
        )
        if step < self.steps_kept:
            self._snapshots[step] = snapshot
        return snapshot
