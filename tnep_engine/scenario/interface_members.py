"""Which lines, candidates and links an interface is made of."""

from collections.abc import Collection, Mapping

from tnep_engine.scenario.rows import Candidate, Corridor, Interface, Link


def direction_of(
    interface: Interface, row: Corridor, area_of: Mapping[str, str | None], line_ids: Collection[str | None]
) -> int:
    """1 where the row's flow adds to that of the interface, −1 where it counts the other way, and else 0.

    A candidate with the id of a line is not meant by that id.
    """
    if interface.from_areas:
        start, end = area_of[row.from_bus], area_of[row.to_bus]
        if start in interface.from_areas and end in interface.to_areas:
            return 1
        return -1 if end in interface.from_areas and start in interface.to_areas else 0
    if isinstance(row, Candidate) and row.id in line_ids:
        return 0
    if row.id not in (interface.links if isinstance(row, Link) else interface.lines):
        return 0
    return -1 if row.id in interface.reversed else 1
