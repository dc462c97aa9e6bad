"""Random regions of 100 buses and 150 corridors: do the seeds agree, and what does the MILP say?"""

import numpy as np

from benchmarks.measure import on_all_cores, row, table, timed_search
from benchmarks.optima import reached, using
from benchmarks.synthetic import regional_study
from tests.studies import case_of
from tnep_engine.scenario.algorithms import Milp

SEEDS = 5
REGIONS = ((11, "dc_opf", 1.0), (12, "dc_flow", 0.8))


def main():
    table(
        "Random regions",
        "region",
        "circuits",
        "best plan",
        "`ga` reaches it",
        "worst seed",
        "median, s",
        "`milp` within 100 s",
        "its bound",
    )
    for number, evaluator, stress in REGIONS:
        case = case_of(regional_study(number, evaluator=evaluator, stress=stress))
        cases = [using(case, Milp(name="milp", time_limit_s=100)), *[case] * SEEDS]
        (proven, _, proof), *runs = on_all_cores(timed_search, cases, range(SEEDS + 1))
        values, seconds = np.array([run[:2] for run in runs]).T
        best = min(proven, values.min())
        found = [f"{best:.3f}", reached(values, best), f"{values.max():.3f}", f"{np.median(seconds):.0f}"]
        row(f"{number}, `{evaluator}`", proof.plan[-1].sum(), *found, f"{proven:.3f}", f"{proof.bound:.3f}")
