"""Crossover and mutation that know the network: what is near one bus tends to belong together."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.plan import DESIGN, Plans
from tnep_engine.search.genetic.local import LocalSearch
from tnep_engine.search.genetic.population import first_of_each


class Variation:
    def __init__(self, local: LocalSearch) -> None:
        self.local, self.moves, self.rng = local, local.moves, local.rng
        grid = local.problem.grid
        branches = grid.branches
        # Candidates count as long hops, or a table with every pair of buses would make all buses neighbours.
        hops = np.where(np.arange(len(branches.designs)) < branches.line_count, 1.0, 3.0)
        pairs, first = np.unique(np.sort([branches.from_bus, branches.to_bus], axis=0), True, axis=1)
        self._graph = coo_matrix((hops[first], tuple(pairs)), (grid.bus_count,) * 2).tocsr()
        self._distances: dict[int, Floats] = {}

    def cross(self, mothers: Plans, fathers: Plans) -> Plans:
        """Half the children take a region from the father; the others take candidates at random."""
        differ = (mothers != fathers).any(axis=1)
        count = self.rng.random(len(differ)) * differ.sum(axis=1)
        children = np.where(self._some_of(differ, np.maximum(count, 1))[:, None], fathers, mothers)
        self.moves.settle_groups(children, self.rng)
        return children

    def ruin(self, plans: Plans) -> Flags:
        """In place: takes circuits off a few candidates. Returns those that a repair should not simply put back."""
        built = plans[:, -1] > 0
        count = np.minimum(self.rng.geometric(0.35, len(plans)), 1 + built.sum(axis=1) // 2)
        hit = self._some_of(built, count)
        rows, candidate = np.nonzero(hit)
        whole = self.rng.random(len(plans)) < 0.6
        left = (plans[rows, -1, candidate] - 1) * ~whole[rows]
        last = np.full(len(rows), self.moves.stages[-1])
        self.moves.assign(plans, rows, candidate, last, left, plans[rows, DESIGN, candidate])
        return hit & (self.rng.random(hit.shape) < 0.6)

    def sow(self, plans: Plans, share: float, guided: bool = False) -> None:
        """In place: adds a circuit or a route to a share of the plans, at random or where it looks useful."""
        rows = np.flatnonzero(self.rng.random(len(plans)) < share)
        stage, options = self.rng.choice(self.moves.stages, len(rows)), len(self.moves.options.legs)
        if guided:
            near = self.local.relief.additions(plans[rows], stage, 3)
            pick = first_of_each(near.parent, self.rng.permutation(len(near.parent)))
            plans[rows[near.parent[pick]]] = near.plans[pick]
        elif options:
            option = self.rng.integers(options, size=len(rows))
            plans[rows] = self.moves.added(plans, rows, option, stage).plans
            again = self.rng.random(len(rows)) < 0.3
            plans[rows[again]] = self.moves.added(plans, rows[again], option[again], stage[again]).plans

    def _some_of(self, eligible: Flags, count: Floats) -> Flags:
        """For each plan, `count` of its eligible candidates: those nearest to one of them, or any."""
        chosen = np.zeros_like(eligible)
        for row in np.flatnonzero(eligible.any(axis=1)):
            candidates = np.flatnonzero(eligible[row])
            distance = self.rng.random(len(candidates))
            if self.rng.random() < 0.6:
                distance += self._distance_from(int(candidates[distance.argmin()]))[candidates]
            chosen[row, candidates[distance.argsort()[: int(count[row])]]] = True
        return chosen

    def _distance_from(self, candidate: int) -> Floats:
        if candidate not in self._distances:
            start, end = self.moves.from_bus, self.moves.to_bus
            hops = dijkstra(self._graph, directed=False, indices=[start[candidate], end[candidate]], min_only=True)
            self._distances[candidate] = np.minimum(hops[start], hops[end]).astype(np.float32)
        return self._distances[candidate]
