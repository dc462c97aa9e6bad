"""A plan's factor from that of the lines alone, by one rank-one update for each candidate that it builds.

A new circuit adds susceptance × w·wᵀ to B, where w is +1 at its start and −1 at its end. That changes only the
columns on one path of the elimination tree (Gill, Golub, Murray and Saunders, 1974). Circuits are only ever
added, so with positive reactances every pivot grows, and nothing is divided by a small difference.
"""

from typing import Any, NamedTuple

from tnep_engine.flow.kernels import inner, unsigned
from tnep_engine.flow.kernels.factor import Factor
from tnep_engine.grid.arrays import Floats, Records

_LEAST_GROWTH = 0.01  # of a pivot; it can shrink only where a reactance is negative


class Base(NamedTuple):
    """The factor of the lines alone, with a link for every entry of the pattern."""

    links: Records
    per_pivot: Floats
    island: Any
    shifted_mw: Floats
    most: int  # the number of built candidates up to which updating is quicker than factorising
    gaps: bool  # some links are 0


@inner
def update(circuits: Records, line_count: int, rows: int, first: Any, base: Base, factor: Factor, w: Floats) -> bool:
    """False where the plan has to be factorised instead: it builds too much, joins islands, or cancels a pivot."""
    links, used, per_pivot, island, shifted_mw = factor
    base_links, base_per_pivot, base_island, base_shifted_mw, most, gaps = base
    if rows - line_count > most:
        return False
    for index in range(line_count, rows):
        if base_island[circuits[index].start] != base_island[circuits[index].end]:
            return False
    for entry in range(len(base_links)):
        links[entry] = base_links[entry]
    for bus in range(len(w)):
        per_pivot[bus], island[bus], shifted_mw[bus] = base_per_pivot[bus], base_island[bus], base_shifted_mw[bus]
        w[bus] = 0.0

    for index in range(line_count, rows):
        circuit = circuits[index]
        gain, bus, last = circuit.count * circuit.susceptance, min(circuit.start, circuit.end), island[circuit.start]
        shifted_mw[circuit.start] += gain * circuit.shift
        shifted_mw[circuit.end] -= gain * circuit.shift
        w[circuit.start], w[circuit.end] = 1.0, -1.0
        while bus != last:
            here, begin = w[bus], unsigned(first[bus])
            pull = gain * here * per_pivot[bus]
            if abs(1.0 + pull * here) < _LEAST_GROWTH:
                return False
            kept = 1.0 / (1.0 + pull * here)
            for entry in range(begin, unsigned(first[bus + 1])):
                link = links[entry]
                there = w[link.row]
                w[link.row], link.weight = there + here * link.weight, kept * (link.weight - pull * there)
            per_pivot[bus] *= kept
            gain, w[bus], bus = gain * kept, 0.0, links[begin].row
        w[last] = 0.0

    end = unsigned(0 if gaps else len(base_links))
    for entry in range(len(base_links) if gaps else 0):
        links[end] = links[entry]
        end += unsigned(links[entry].weight != 0.0)
    used[0] = end
    return True
