"""What stands in one year. Evaluators are given these, and know nothing of plans.

A network is written as its difference from the lines of its year, because that is small, and because the DC kernels
can then update one factor instead of making another. A build has one column for each candidate: row 0 is the design
that it uses, and row 1 the number of its circuits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.changes import Change

Builds = NDArray[np.int8]
DESIGN, CIRCUITS = 0, 1


class InService(NamedTuple):
    branch: Ints
    circuits: Floats


@dataclass(frozen=True, eq=False)
class Sources:
    """VAr sources, one entry for each bus where one may stand."""

    bus: Ints
    size_mvar: Floats
    cost_m: Floats


@dataclass(frozen=True, eq=False)
class Network:
    line_circuits: Floats  # by line
    first_branch: Ints  # by candidate
    build: Builds
    removed: tuple[int, ...] = ()  # a branch for each circuit that is out
    sources: Sources | None = None

    @cached_property
    def in_service(self) -> InService:
        """The lines first, then what is built."""
        lines, built = np.flatnonzero(self.line_circuits), np.flatnonzero(self.build[CIRCUITS])
        branch = np.concatenate([lines, self.first_branch[built] + self.build[DESIGN, built]])
        circuits = np.concatenate([self.line_circuits[lines], self.build[CIRCUITS, built]])
        for lost in self.removed:
            circuits[branch == lost] -= 1
        return InService(branch[circuits > 0], circuits[circuits > 0])

    def changed(self, changes: Iterable[Change]) -> "Network":
        """Only a candidate can gain circuits. A circuit that is not there cannot be taken out, and is passed over."""
        network = self
        if self.sources:  # the sources stay, but not whatever was solved while they were sized
            network = replace(self, sources=Sources(self.sources.bus, self.sources.size_mvar, self.sources.cost_m))
        for change in changes:
            network = network._with_more(change) if change.circuits > 0 else network._with_fewer(change)
        return network

    def as_batch(self) -> "Networks":
        removed = np.array([self.removed], np.int64)
        return Networks(self.line_circuits, self.first_branch, self.build[None], removed, (self.sources,))

    def _with_more(self, change: Change) -> "Network":
        candidate, build = int(np.searchsorted(self.first_branch, change.branch, "right")) - 1, self.build.copy()
        if candidate < 0:
            raise ValueError("an existing line gains circuits only through a candidate beside it")
        build[DESIGN, candidate] = change.branch - self.first_branch[candidate]
        build[CIRCUITS, candidate] += change.circuits
        return replace(self, build=build)

    def _with_fewer(self, change: Change) -> "Network":
        there = int(self.in_service.circuits[self.in_service.branch == change.branch].sum())
        return replace(self, removed=self.removed + (change.branch,) * min(-change.circuits, there))


@dataclass(frozen=True, eq=False)
class Networks:
    """A batch of networks of one year, as the tables that the kernels read."""

    line_circuits: Floats
    first_branch: Ints
    builds: Builds
    removed: Ints  # by network, with −1 where it has fewer than the others
    sources: tuple[Sources | None, ...] = ()  # by network, or empty

    def __len__(self) -> int:
        return len(self.builds)

    def __iter__(self) -> Iterator[Network]:
        for row, build in enumerate(self.builds):
            removed = tuple(branch for branch in self.removed[row].tolist() if branch >= 0)
            yield Network(
                self.line_circuits, self.first_branch, build, removed, self.sources[row] if self.sources else None
            )

    def only(self, rows: Ints | Flags) -> "Networks":
        sources = tuple(self.sources[row] for row in np.arange(len(self))[rows]) if self.sources else ()
        return Networks(self.line_circuits, self.first_branch, self.builds[rows], self.removed[rows], sources)

    def circuits(self, branch_count: int) -> Ints:
        """By network and branch."""
        circuits = np.zeros((len(self), branch_count), np.int8)
        circuits[:, : len(self.line_circuits)] = self.line_circuits
        network, candidate = np.nonzero(self.builds[:, CIRCUITS])
        design, built = self.builds[network, :, candidate].T
        circuits[network, self.first_branch[candidate] + design] = built
        network, place = np.nonzero(self.removed >= 0)
        np.subtract.at(circuits, (network, self.removed[network, place]), 1)
        return circuits

    def each_without(self, branch: Ints) -> "Networks":
        """Each network with one circuit of its own `branch` out, or of each in its own row of them."""
        return replace(self, removed=np.column_stack([self.removed, branch]))
