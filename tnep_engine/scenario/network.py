"""The key `network`: its tables, and what in them is on offer."""

import math
from collections import defaultdict
from typing import Literal, NamedTuple

from pydantic import Field

from tnep_engine.scenario.rows import Bus, Candidate, Generator, Interface, Line, LineType, Link, Storage, Upgrade
from tnep_engine.scenario.values import Frozen, Id, Number, Positive

# The table of each kind of thing that can be built. Those that are branches of the network come first.
KINDS = {
    "circuit": "candidates",
    "upgrade": "upgrades",
    "generator": "generators",
    "link": "links",
    "storage": "storage",
}


Offered = Candidate | Upgrade | Generator | Link | Storage


class Item(NamedTuple):
    """One row that is on offer."""

    kind: str
    table: str
    place: int  # in its table
    row: Offered


class NamedLoad(Frozen):
    """One of the loads that add up to the load of a bus."""

    bus: Id
    """Where it is connected."""
    load_id: Id
    """What `.con` files and RAW exports call it."""
    load_mw: Number = 0
    """In the base year."""
    load_mvar: Number = 0
    """In the base year."""
    scales: bool = True
    """With `false` it is part of the bus's `constant_load_mw`."""
    in_service: bool = True
    """With `false` it is no part of the bus's load."""


class CaseExtras(Frozen):
    """What a MATPOWER or PSS/E case holds beside the network that is in service. It is filled from the case.

    No flow depends on it. It lets a `.con` file name these things, and a RAW export keep them.
    """

    loads: tuple[NamedLoad, ...] = ()
    """The loads of each bus that has any other than a load `1` in service."""
    open_lines: tuple[Line, ...] = ()
    """Circuits that are out of service, with the columns of `lines`."""
    stopped_generators: tuple[Generator, ...] = ()
    """Machines that are out of service, with the columns of `generators`."""
    blocked_links: tuple[Link, ...] = ()
    """DC lines that are out of service, with the columns of `links`."""


class Network(Frozen):
    """The network in the base year, and what may be added. A table is a path or a list of rows."""

    base_mva: Positive = 100
    """The base of all per-unit values. A MATPOWER or PSS/E case brings its own."""
    buses: tuple[Bus, ...]
    """The buses and their loads. Required unless `matpower` or `psse` is given."""
    generators: tuple[Generator, ...] = ()
    """The generating units."""
    lines: tuple[Line, ...] = ()
    """Existing and committed lines and transformers."""
    links: tuple[Link, ...] = ()
    """HVDC links."""
    line_types: tuple[LineType, ...] = ()
    """Standard line designs."""
    candidates: tuple[Candidate, ...] = ()
    """What may be built. They add to the `ne_branch` rows of a MATPOWER case."""
    upgrades: tuple[Upgrade, ...] = ()
    """Changes to existing lines that may be made."""
    storage: tuple[Storage, ...] = ()
    """Batteries, pumped hydro, reservoirs and hydrogen."""
    interfaces: tuple[Interface, ...] = ()
    """Limits on sums of flows. They add to those of a MATPOWER case."""
    slack: Literal["reference", "shared"] = "reference"
    """Who takes up the imbalance under `dc_flow`: the reference bus, or the units by `p_max_mw` within their limits."""
    case_extras: CaseExtras = Field(default_factory=CaseExtras)
    """Ids of loads, and what is out of service, in a MATPOWER or PSS/E case."""

    def on_offer(self) -> list[Item]:
        """All that a plan may build, in the order of its columns."""
        return [
            Item(kind, table, index, row)
            for kind, table in KINDS.items()
            for index, row in enumerate(getattr(self, table))
            if row.max_new is not None
        ]

    def upgraded_lines(self) -> list[Line]:
        """The line of each upgrade, as that would leave it."""
        lines = {line.id: line for line in self.lines} if self.upgrades else {}
        return [upgrade.applied_to(lines[upgrade.line]) for upgrade in self.upgrades if upgrade.line in lines]

    def types_of(self, candidate: Candidate) -> tuple[str, ...]:
        """The line types that a candidate offers; none where it has its own values."""
        return (candidate.types or tuple(kind.id for kind in self.line_types)) if candidate.typed else ()

    def bus_voltages(self, year: float = math.inf) -> dict[str, set[float]]:
        """The voltages of each bus: those that it lists, else those of the lines that it has had by `year`."""
        by_type = {kind.id: kind.voltage_kv for kind in self.line_types}
        of_lines = defaultdict(set)
        for line in self.lines:
            there = line.circuits and (line.from_year is None or line.from_year <= year)
            if there and (voltage := by_type[line.type] if line.type else line.voltage_kv):
                of_lines[line.from_bus].add(voltage)
                of_lines[line.to_bus].add(voltage)
        return {bus.id: set(bus.voltages_kv or of_lines[bus.id]) for bus in self.buses}
