"""Whole commands, as a user runs them."""

import tempfile
import time

import numpy as np

from benchmarks.measure import command, on_all_cores, row, table, timed_search
from tests.studies import ROOT, example
from tnep_engine.study.pool import open_pool
from tnep_engine.study.solve import search_once
from tnep_engine.study.spread import PoolSpread


def study(name):
    return ROOT / "scenarios" / name / "study.yaml"


def search_alone():
    """The search without start-up, assessment and files, and what two cores give with no sharing at all."""
    case = example("ieee24_ac", "search")
    table(
        "Two cores against one, on the 24-bus AC search itself",
        "one core, s",
        "two cores, s",
        "ratio",
        "ratio of two separate searches",
    )
    one_s = timed_search(case, 1)[1]
    with open_pool(2, None) as pool:
        spread = PoolSpread(pool, case)
        search_once(
            case, case.algorithm.model_copy(update={"seed": 9, "population": 3, "generations": 1}), None, spread
        )
        start = time.perf_counter()
        search_once(case, case.algorithm, None, spread)
        two_s = time.perf_counter() - start
    apart_s = np.mean([found[1] for found in on_all_cores(timed_search, [case] * 2, [1, 1])])
    row(f"{one_s:.1f}", f"{two_s:.1f}", f"{one_s / two_s:.2f}", f"{2 * one_s / apart_s:.2f}")


def main():
    whole_commands()
    search_alone()


def whole_commands():
    table("Whole commands, on all cores", "command", "seconds", "peak GB", "result")
    for arguments in (["--help"], ["check", study("azerbaijan")]):
        row(f"`tnep {arguments[0]}`", f"{np.median([command(*arguments).seconds for _ in range(7)]):.2f}", "", "")
    for name, more in (("azerbaijan", []), ("garver_adequacy", []), ("ieee24", ["--case", "secure"])):
        with tempfile.TemporaryDirectory() as empty:
            first, later = (command("run", study(name), *more, NUMBA_CACHE_DIR=empty) for _ in range(2))
        objectives = ", ".join(f"{case['objectives'][0]:,.3f}" for case in later.cases[:2])
        row(
            f"`{' '.join([name, *more])}` with its PDF",
            f"{later.seconds:.1f}",
            f"{later.gigabytes:.2f}",
            objectives + ", …" * (len(later.cases) > 2),
        )
        row("the same on a new machine, compiling included", f"{first.seconds - later.seconds:+.1f}", "", "")
    market = ["ieee24_market", "--case", "solar_tariff_2", "--no-report"]
    for name, *more in (["ieee24_ac", "--case", "search", "--no-report"], market):
        both, one = (command("run", study(name), *more, "--jobs", jobs) for jobs in (2, 1))
        assert both.cases == one.cases
        found = (
            f"a front of {len(front):,}"
            if (front := both.cases[0]["front"])
            else f"{both.cases[0]['objectives'][0]:,.3f}"
        )
        row(f"`{' '.join([name, *more])}`", f"{both.seconds:.1f}", f"{both.gigabytes:.2f}", found)
        row(
            "the same on one core",
            f"{one.seconds:.1f}",
            f"{one.gigabytes:.2f}",
            f"the same; two cores are {one.seconds / both.seconds:.2f} times as fast",
        )
