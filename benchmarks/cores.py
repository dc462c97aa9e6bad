"""Two cores against one, on OPF searches.

A machine's speed can drift more between two searches than the second core gains. So one search solves each batch
twice, alone and then shared, and the time between batches counts on both sides.
"""

import time

import numpy as np

from benchmarks.measure import row, table
from tests.studies import example
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.problem import Problem
from tnep_engine.study.pool import open_pool
from tnep_engine.study.searches import search_once
from tnep_engine.study.spread import PoolSpread


def search_twice(case):
    """The seconds of batches on one core and on two, the seconds between them, and the number of solves."""
    alone, seconds, solves = Problem(Grid(case)).solver, np.zeros(2), []
    with open_pool(2, None, [case]) as pool:
        pool.help(int).result()  # both processes have loaded Python and the engine before the clock starts
        spread = PoolSpread(pool)

        def both_ways(solver, requests, effort_us):
            start, expected = time.perf_counter(), list(map(alone.solve, requests))
            middle, found = time.perf_counter(), spread(solver, requests, effort_us)
            seconds[:] += middle - start, time.perf_counter() - middle
            assert all(ours.tobytes() == theirs.tobytes() for ours, theirs in zip(found, expected, strict=True))
            solves.append(sum(map(len, found)))
            return found

        start = time.perf_counter()
        search_once(case, case.algorithm, None, both_ways)
        return *seconds, time.perf_counter() - start - seconds.sum(), sum(solves)


def main():
    table("Two cores against one", "search", "solves", "one core, s", "two cores, s", "of which serial", "ratio")
    for title, case in (
        ("`ga`, `ac_opf`, 24 buses", example("ieee24_ac", "search")),
        (
            "`nsga2`, `dc_opf`, 24 buses",
            example("ieee24_market", "two_plants", objectives=["investment", "congestion", "outage"]),
        ),
    ):
        one_s, two_s, serial_s, solves = search_twice(case)
        times = one_s + serial_s, two_s + serial_s, serial_s
        row(title, f"{solves:,}", *(f"{seconds:.1f}" for seconds in times), f"{times[0] / times[1]:.2f}")
