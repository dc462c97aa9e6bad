"""Sparse elimination of the DC network equations B·θ = p, on a fixed ordering.

Eliminating bus k replaces its star of susceptances by a mesh: w(i,j) += w(i,k)·w(j,k) / Σ w(·,k).
With positive reactances nothing is subtracted, so no accuracy is lost however unequal they are. The last
bus of each island is left with exactly no neighbours, which finds the islands with no tolerance to choose.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, kernel, signed, unsigned
from tnep_engine.grid.arrays import Floats, Ints, Records

# One branch in service. Flows and limits are those of one of its circuits.
CIRCUIT = np.dtype(
    [(name, np.uint32) for name in ("start", "end", "slot", "branch")]
    + [(name, np.float64) for name in ("count", "susceptance", "shift", "flow", "low", "high", "per_rating", "loss")],
    align=True,
)
# An entry of the factor: eliminating bus `col` hands this share of its injection to bus `row`.
LINK = np.dtype([("row", np.uint32), ("col", np.uint32), ("weight", np.float64)], align=True)
_LEAST_PIVOT = 1e-8


class Pattern(NamedTuple):
    """The entries that any plan can have, as in `Ordering`, and room for one plan's values on them."""

    first: Any
    row: Any
    pair_first: Ints
    pair_target: Any
    mesh: Floats


class Factor(NamedTuple):
    links: Records  # those that are not 0 for this plan
    used: Ints  # their number, in an array of one
    per_pivot: Floats  # 0 at the last bus of an island
    island: Any  # the last bus of each bus's island
    shifted_mw: Floats  # phase shifts, as injections


@kernel
def factorize(circuits: Records, rows: int, pattern: Pattern, factor: Factor) -> None:
    first, pattern_row, pair_first, pair_target, mesh = pattern
    links, used, per_pivot, island, shifted_mw = factor
    for entry in range(len(mesh)):
        mesh[entry] = 0.0
    for bus in range(len(island)):
        shifted_mw[bus] = 0.0
    for index in range(rows):
        circuit = circuits[index]
        susceptance = circuit.count * circuit.susceptance
        mesh[circuit.slot] += susceptance
        if circuit.shift != 0.0:
            shifted_mw[circuit.start] += susceptance * circuit.shift
            shifted_mw[circuit.end] -= susceptance * circuit.shift
    one, end = unsigned(1), unsigned(0)
    for bus in range(len(island)):
        begin, pivot, size = end, 0.0, 0.0
        for entry in range(unsigned(first[bus]), unsigned(first[bus + 1])):
            links[end].col = entry  # for now, where each entry that is not 0 stands in the mesh
            end += unsigned(mesh[entry] != 0.0)
        for entry in range(begin, end):
            pivot += mesh[links[entry].col]
            size += abs(mesh[links[entry].col])
        if abs(pivot) < _LEAST_PIVOT * size:  # a series capacitor cancels its line: detune it by a hair
            mesh[links[begin].col] += 2 * _LEAST_PIVOT * size
            pivot += 2 * _LEAST_PIVOT * size
        inverse = 1.0 / pivot if end > begin else 0.0
        per_pivot[bus], island[bus] = inverse, pattern_row[links[begin].col] if end > begin else np.uint32(bus)
        for entry in range(begin, end):
            link = links[entry]
            here = link.col
            share, pairs = mesh[here] * inverse, pair_first[here]
            for other in range(entry + one, end):
                there = links[other].col
                mesh[pair_target[unsigned(pairs + signed(there))]] += share * mesh[there]
            link.row, link.col, link.weight = pattern_row[here], bus, share
    used[0] = end
    for bus in range(len(island) - 1, -1, -1):
        island[unsigned(bus)] = island[island[unsigned(bus)]]


@inner
def forward(factor: Factor, values: Floats) -> None:
    """Afterwards the last bus of each island holds the island's total."""
    links = factor.links
    for entry in range(factor.used[0]):
        link = links[entry]
        values[link.row] += link.weight * values[link.col]


@inner
def backward(factor: Factor, values: Floats) -> None:
    links, used, per_pivot = factor.links, factor.used[0], factor.per_pivot
    for bus in range(len(values)):
        values[bus] *= per_pivot[bus]
    for step in range(used):
        link = links[unsigned(used - 1 - step)]
        values[link.col] += link.weight * values[link.row]


@kernel
def solve_columns(factor: Factor, values: Floats, width: int) -> None:
    """Solves the first `width` columns side by side, which lets the processor work on several at once."""
    links, used, per_pivot = factor.links, factor.used[0], factor.per_pivot
    for entry in range(used):
        link = links[entry]
        share, source, target = link.weight, values[link.col], values[link.row]
        for lane in range(width):
            target[lane] += share * source[lane]
    for bus in range(len(values)):
        share, target = per_pivot[bus], values[bus]
        for lane in range(width):
            target[lane] *= share
    for step in range(used):
        link = links[unsigned(used - 1 - step)]
        share, source, target = link.weight, values[link.row], values[link.col]
        for lane in range(width):
            target[lane] += share * source[lane]


@inner
def write_guide(factor: Factor, angle: Floats, price: Floats, level: Floats, live: Floats, guide: Floats) -> None:
    """The angle, shadow price and island of each bus, as in `Guide`.

    `price` comes in as Σ dual × susceptance × (start − end) over the circuits, and `level` holds each
    island's own part. An island with neither load nor plant has no price: a line to it helps nobody.
    """
    forward(factor, price)
    backward(factor, price)
    island, size = factor.island, guide[2]
    for bus in range(len(angle)):
        size[bus] = 0.0
    for bus in range(len(angle)):
        size[island[bus]] += live[bus]
    for bus in range(len(angle)):
        guide[1, bus] = price[bus] + level[island[bus]] if size[island[bus]] > 0 else np.nan
    for bus in range(len(angle)):
        guide[0, bus], guide[2, bus] = angle[bus], island[bus]
