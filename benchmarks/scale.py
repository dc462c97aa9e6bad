"""National grids: the whole study with its PDF, and how far its plan is from the MILP's bound."""

import tempfile
from pathlib import Path

from benchmarks.large_studies import CASES, write_study
from benchmarks.measure import command, row, table


def main():
    table(
        "Large studies, search and PDF",
        "buses",
        "seconds",
        "peak GB",
        "status",
        "circuits",
        "investment",
        "`milp` at equal time",
        "its bound",
    )
    for buses in CASES:
        with tempfile.TemporaryDirectory() as folder:
            study = write_study(buses, Path(folder))
            done, exact = command("run", study), ["", ""]
            if buses <= 1354:
                limit = f"algorithm={{name: milp, time_limit_s: {max(done.seconds, 60):.0f}}}"
                (proof,) = command("run", study, "--no-report", "--set", limit).cases
                exact = [f"{proof['objectives'][0]:.2f}", "none" if proof["bound"] is None else f"{proof['bound']:.2f}"]
        (case,) = done.cases
        circuits = sum(line["circuits"] for line in case["plan"]["lines"])
        row(
            f"{buses:,}",
            f"{done.seconds:.0f}",
            f"{done.gigabytes:.2f}",
            case["status"],
            circuits,
            f"{case['objectives'][0]:.2f}",
            *exact,
        )
