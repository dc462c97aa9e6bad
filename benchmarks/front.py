"""The three-objective five-year front, beside pymoo's stock NSGA-II with five times the evaluations.

A default search would keep pymoo busy for most of an hour a seed, so both get a short one. Ours is charged
for every plan that it evaluates, in repairs too.
"""

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from benchmarks.measure import on_all_cores, row, table, timed_search
from tests.studies import example
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.problem import Problem

SEEDS = 5
GENERATIONS = 6


class Staged(PymooProblem):
    """One gene for each possible circuit: the stage in which it is built, or one more for never."""

    def __init__(self, case):
        self.problem, self.met = Problem(Grid(case)), []
        self.stages, self.most = len(self.problem.grid.stages), self.problem.grid.candidates.max_new.max()
        super().__init__(
            n_var=len(case.network.candidates) * self.most, n_obj=3, n_ieq_constr=1, xl=0, xu=self.stages, vtype=int
        )

    def _evaluate(self, genes, out, *_, **__):
        standing = (genes.reshape(len(genes), 1, -1, self.most) <= np.arange(self.stages)[:, None, None]).sum(axis=3)
        scores = self.problem.evaluate(np.concatenate([0 * standing[:, :1], standing], axis=1).astype(np.int8))
        out["F"], out["G"] = scores.objectives, scores.violation
        self.met.append(scores.objectives[scores.violation == 0])


def both_fronts(case, seed):
    outcome, problem = timed_search(case, seed)[2], Staged(case)
    integer = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}  # as pymoo's guide to discrete variables has it
    algorithm = NSGA2(
        100, IntegerRandomSampling(), crossover=SBX(prob=1.0, **integer), mutation=PM(prob=1.0, **integer)
    )
    minimize(problem, algorithm, ("n_eval", 5 * outcome.evaluations), seed=seed)
    return outcome.front_objectives, moocore.filter_dominated(np.concatenate(problem.met)), outcome.evaluations


def main():
    case = example(
        "ieee24_market",
        "two_plants",
        objectives=["investment", "congestion", "outage"],
        algorithm__generations=GENERATIONS,
        algorithm__population=50,
    )
    runs = on_all_cores(both_fronts, [case] * SEEDS, range(1, SEEDS + 1))
    everything = np.concatenate([front for run in runs for front in run[:2]])
    best, spread = everything.min(axis=0), np.ptp(everything, axis=0)
    table(
        "Hypervolume, as a share of the box around all fronts",
        "seed",
        "our evaluations",
        "`nsga2`",
        "pymoo, with five times as many",
    )
    for seed, (*fronts, evaluations) in enumerate(runs, 1):
        row(
            seed,
            f"{evaluations:,}",
            *(f"{moocore.hypervolume((front - best) / spread, ref=[1.1] * 3) / 1.1**3:.4f}" for front in fronts),
        )
