"""The generators, links and stores that a plan has built, and all that stand with them."""

from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Flags, Ints, column
from tnep_engine.grid.stores import Stores, build_stores
from tnep_engine.grid.units import Units, build_units
from tnep_engine.scenario.model import Case

# How many are built of each generator, link and store on offer, in that order. It is empty where none is.
Fleet = tuple[int, ...]


class Catalogue(NamedTuple):
    """One of each row, whether it is there already or on offer."""

    units: Units
    stores: Stores
    is_offered: Flags  # by unit, then by store

    def counts(self, fleet: Fleet) -> tuple[Ints, Ints]:
        """Of each unit, and of each store."""
        counts = np.ones(len(self.is_offered), int)
        counts[self.is_offered] = fleet or 0
        return counts[: len(self.units.bus)], counts[len(self.units.bus) :]

    def standing(self, fleet: Fleet) -> tuple[Units, Stores]:
        units, stores = self.counts(fleet)
        return self.units.times(units), self.stores.times(stores)


def build_catalogue(case: Case, bus_index: dict[str, int]) -> Catalogue:
    tables = case.network.generators, case.network.links, case.network.storage
    is_offered = column((row.max_new is not None for rows in tables for row in rows), bool)
    return Catalogue(build_units(case, bus_index), build_stores(case, bus_index), is_offered)
