"""Storage, as arrays by store."""

from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints, column
from tnep_engine.scenario.model import Case


class Stores(NamedTuple):
    bus: Ints
    power_mw: Floats
    energy_mwh: Floats
    efficiency: Floats  # one way

    def only(self, rows: Ints) -> "Stores":
        return Stores(*(values[rows] for values in self))

    def times(self, count: Ints) -> "Stores":
        return self._replace(power_mw=count * self.power_mw, energy_mwh=count * self.energy_mwh)


def build_stores(case: Case, bus_index: dict[str, int]) -> Stores:
    """One of each row."""
    rows = case.network.storage
    return Stores(
        bus=column((bus_index[row.bus] for row in rows), int),
        power_mw=column(row.p_max_mw for row in rows),
        energy_mwh=column(row.energy_mwh for row in rows),
        efficiency=np.sqrt(column(row.round_trip for row in rows)),
    )
