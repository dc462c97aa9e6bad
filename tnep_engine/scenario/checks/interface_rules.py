"""Interfaces: what they name, and what would slip past them."""

import math
from collections.abc import Iterator

from tnep_engine.errors import did_you_mean, some
from tnep_engine.scenario.checks import BUSES, CANDIDATES, INTERFACES, LINES, LINKS, Fault
from tnep_engine.scenario.checks.network_rules import crossed, repeats
from tnep_engine.scenario.interface_members import direction_of
from tnep_engine.scenario.network import KINDS, Network
from tnep_engine.scenario.rows import Interface, Upgrade

_NEEDS = (BUSES, LINES, LINKS, CANDIDATES, *(("network", table) for table in KINDS.values()))


def faults(network: Network) -> Iterator[Fault]:
    yield from repeats(INTERFACES, [f'the id "{row.id}"' for row in network.interfaces])
    yield from crossed(network, INTERFACES, "min_mw", "max_mw")
    for index, row in enumerate(network.interfaces):
        sides = _by_areas(row, network) if row.from_areas or row.to_areas else _by_names(row, network)
        for message in (*sides, *_limits(row, network)):
            yield Fault((*INTERFACES, index), message, _NEEDS, needs_whole_row=True)


def _by_areas(row: Interface, network: Network) -> Iterator[str]:
    if row.lines or row.links or row.reversed:
        yield f"{row.id} has both areas and lines or links. Give from_areas and to_areas, or name its parts."
    if not (row.from_areas and row.to_areas):
        yield f"{row.id} has areas on one side only. Give both from_areas and to_areas."
    areas = list(dict.fromkeys(bus.area for bus in network.buses if bus.area))
    for column, named in (("from_areas", row.from_areas), ("to_areas", row.to_areas)):
        for area in (area for area in named if area not in areas):
            way_out = f" The areas are {some(areas, 8)}." if areas else " Give the buses a column area."
            yield f'{column}: no bus is in the area "{area}".{did_you_mean(area, areas) or way_out}'
    if both := [area for area in row.from_areas if area in row.to_areas]:
        yield f"the area {some(both)} is on both sides of {row.id}. Take it off one."


def _by_names(row: Interface, network: Network) -> Iterator[str]:
    if not (row.lines or row.links):
        yield f"{row.id} has no parts. Give it lines or links, or from_areas and to_areas."
    tables = {"line": (row.lines, (*network.lines, *network.candidates)), "link": (row.links, network.links)}
    for kind, (named, rows) in tables.items():
        known = dict.fromkeys(str(each.id) for each in rows)
        for name in (name for name in named if name not in known):
            way_out = did_you_mean(name, known) or f" Use the id of a row of network.{kind}s."
            yield f'{kind}s: there is no {kind} "{name}".{way_out}'
    if strays := [name for name in row.reversed if name not in (*row.lines, *row.links)]:
        yield f"reversed: {some(strays)} is not among the lines or links of {row.id}. Name it there too."


def _limits(row: Interface, network: Network) -> Iterator[str]:
    if all(limit is None or math.isinf(limit) for limit in (row.min_mw, row.max_mw)):
        yield f"{row.id} has no limit. Give it max_mw, min_mw or both."
    on_offer = {str(item.row.id): item.row for item in network.on_offer()}
    for name, _ in row.raised_by:
        if name not in on_offer:
            way_out = did_you_mean(name, on_offer) or " Name a candidate, an upgrade, or a row with max_new."
            yield f'raised_by: nothing on offer has the id "{name}".{way_out}'
        elif isinstance(upgrade := on_offer[name], Upgrade) and upgrade.circuits == 0:
            yield f"raised_by: {name} only takes a line out. Name what is built in its place."


def advice(network: Network) -> Iterator[Fault]:
    area_of, line_ids = {bus.id: bus.area for bus in network.buses}, {line.id for line in network.lines}
    rows = (*network.lines, *network.links, *network.candidates)
    for index, row in enumerate(network.interfaces):
        parts = [each for each in rows if direction_of(row, each, area_of, line_ids)]
        corridors = {frozenset((part.from_bus, part.to_bus)) for part in parts}
        beside = [
            str(candidate.id)
            for candidate in network.candidates
            if {candidate.from_bus, candidate.to_bus} in corridors
            and not direction_of(row, candidate, area_of, line_ids)
        ]
        if not parts:
            yield Fault((*INTERFACES, index), f"nothing joins the two sides of {row.id}, so it carries nothing.")
        elif beside:
            message = (
                f"the candidate {some(beside)} runs beside a line of {row.id}, and its flow would not count there."
            )
            yield Fault((*INTERFACES, index), f"{message} If it should, add it to lines, under an id that no line has.")
