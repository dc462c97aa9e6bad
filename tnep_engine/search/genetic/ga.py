"""`ga`: a genetic algorithm whose every child is repaired and improved before it competes.

It paces itself by estimated effort, which depends on the size of the problem and never on the clock.
"""

import numpy as np

from tnep_engine.grid.arrays import Flags
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import keys_of
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.algorithms import Ga
from tnep_engine.search.genetic.local import LocalSearch
from tnep_engine.search.genetic.population import Population
from tnep_engine.search.genetic.variation import Variation
from tnep_engine.search.outcome import Logbook, Outcome

EFFORT_US = 70e6  # unless the user sets `population` or `patience`
_NEWCOMERS = 0.15
_HOPELESS = 0.6  # a repair is given up once it exceeds the best plan by this share of that plan's cost


def search_ga(problem: Problem, settings: Ga, log: Logbook) -> Outcome:
    return _Ga(problem, settings, log).run()


class _Ga:
    def __init__(self, problem: Problem, settings: Ga, log: Logbook) -> None:
        self.problem, self.settings, self.log = problem, settings, log
        self.rng = np.random.default_rng(settings.seed)
        dearness = problem.effort_us + 0.03 * len(problem.grid.branches.designs)
        self.size = settings.population or int(np.clip(320 / dearness**0.45, 4, 40))
        self.effort_us = np.inf if settings.population or settings.patience else EFFORT_US
        self.local = LocalSearch(problem, self.rng, 6 if dearness < 100 else 4, self.must_stop)
        self.variation = Variation(self.local)
        self.polished: set[bytes] = set()

    def must_stop(self) -> bool:
        return self.problem.out_of_time() or self.problem.operation.spent_us > 1.5 * self.effort_us

    def run(self) -> Outcome:
        population = self.survivors(self.grown(self.newcomers(self.size), None, np.inf))
        last_gain = 0
        for generation in range(self.settings.generations + 1):
            if self.offer(population):
                last_gain = generation
            if generation - last_gain >= (self.settings.patience or self.patience(population, last_gain)):
                return self.log.outcome("no_gain")
            if self.problem.out_of_time():
                return self.log.outcome("time_limit")
            if self.problem.operation.spent_us > self.effort_us:
                return self.log.outcome("effort")
            if generation < self.settings.generations:
                population = self.survivors(population + self.children(population))
        return self.log.outcome("generations")

    def offer(self, ranked: Population) -> bool:
        return self.log.offer(ranked.plans[0], ranked.objectives[0, 0], ranked.violation[0])

    def patience(self, population: Population, last_gain: int) -> float:
        """A larger plan has more ways to be nearly right, and a late gain shows a rugged problem."""
        circuits = int(population.plans[0, -1].sum())
        hard = self.problem.has_budget or not self.problem.floor_is_exact or population.violation[0] > 0
        return 3 + 2 * hard + min(max(0.6 * circuits, circuits**2 / 18), 60) + 1.5 * last_gain

    def newcomers(self, count: int) -> Plans:
        plans = self.local.moves.least(count)
        for share in (0.6, 0.4, 0.2):
            self.variation.sow(plans[1:], share)
        return plans

    def children(self, population: Population) -> Population:
        count, rng = self.size, self.rng
        mothers, fathers = population.plans[rng.integers(len(population), size=(2, 2, count)).min(axis=0)]
        crossed = rng.random(count) < 0.5
        plans = np.where(crossed[:, None, None], self.variation.cross(mothers, fathers), mothers)
        ruined = ~crossed | (rng.random(count) < 0.3)
        barred = np.zeros((count, plans.shape[2]), bool)
        part = plans[ruined]
        barred[ruined] = self.variation.ruin(part)
        self.variation.sow(part, 0.3)
        plans[ruined] = part
        if not self.problem.floor_is_exact:
            for share in (0.5, 0.25):
                self.variation.sow(plans, share, guided=True)
        if population.plans[0, -1].sum() < 10 * count:  # a start from nothing is dear where plans are large
            fresh = rng.random(count) < _NEWCOMERS
            plans[fresh], barred[fresh] = self.newcomers(fresh.sum() + 1)[1:], False
        best = population.objectives[0, 0] if population.violation[0] == 0 else np.inf
        return self.grown(plans, barred, best + _HOPELESS * self.problem.cost_m(population.plans[:1])[0])

    def grown(self, plans: Plans, barred: Flags | None, ceiling: float) -> Population:
        """Repairs and prunes all, and polishes those that have not been met before."""
        children = self.local.repair(plans, barred, ceiling)
        if not self.log.history:
            self.offer(children[children.ranking()])
        children = children[(children.violation == 0) | (ceiling == np.inf)].distinct()
        self.local.prune(children)
        children = children.distinct()
        keys = list(keys_of(children.plans))
        rows = np.flatnonzero([key not in self.polished or self.rng.random() < 0.1 for key in keys])
        new = children[rows]
        self.local.polish(new)
        children[rows] = new
        self.polished.update(keys, keys_of(new.plans))
        return children

    def survivors(self, population: Population) -> Population:
        """The best plans, but one that is close to a better one only where there is room left."""
        population = population.distinct()
        population = population[population.ranking()]
        circuits = population.plans[:, -1, population.plans[:, -1].any(axis=0)].astype(np.int16)
        distance = np.abs(circuits[:, None] - circuits).sum(axis=2)
        apart, kept = max(2, 0.3 * circuits[0].sum()), np.zeros(len(population), bool)
        for row in range(len(population)):
            kept[row] = row < self.size // 8 + 1 or distance[row, kept].min() >= apart
        return population[np.sort(np.argsort(~kept, kind="stable")[: self.size])]
