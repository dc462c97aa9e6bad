"""Whole commands, as a user runs them."""

import tempfile

import numpy as np

from benchmarks.measure import command, row, table
from tests.studies import ROOT


def study(name):
    return ROOT / "scenarios" / name / "study.yaml"


def main():
    table("Whole commands, on all cores", "command", "seconds", "peak GB", "result")
    for arguments in (["--help"], ["check", study("azerbaijan")]):
        row(f"`tnep {arguments[0]}`", f"{np.median([command(*arguments).seconds for _ in range(7)]):.2f}", "", "")
    for name, more in (("azerbaijan", []), ("garver_adequacy", []), ("ieee24", ["--case", "secure"])):
        with tempfile.TemporaryDirectory() as empty:
            first, later = (
                command("run", study(name), *more, NUMBA_CACHE_DIR=empty, MPLCONFIGDIR=empty) for _ in range(2)
            )
        objectives = ", ".join(f"{case['objectives'][0]:,.3f}" for case in later.cases[:2])
        row(
            f"`{' '.join([name, *more])}` with its PDF",
            f"{later.seconds:.1f}",
            f"{later.gigabytes:.2f}",
            objectives + ", …" * (len(later.cases) > 2),
        )
        row("the same on a new machine, compiling included", f"{first.seconds - later.seconds:+.1f}", "", "")
    market = ["ieee24_market", "--case", "coal_is_built", "--no-report"]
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
