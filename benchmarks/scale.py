"""National grids: the whole study with its PDF, and how far its plan is from the MILP's bound."""

import tempfile
from pathlib import Path

import tnep_engine
from benchmarks.large_studies import CASES, write_study
from benchmarks.measure import command, row, table
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.problem import Problem
from tnep_engine.search.disjunctive import Disjunctive
from tnep_engine.search.linear_model import LinearModel


def main():
    header = "buses", "seconds", "peak GB", "status", "circuits", "investment", "plain MILP at equal time", "its bound"
    table("Large studies, search and PDF", *header)
    for buses in CASES:
        with tempfile.TemporaryDirectory() as folder:
            study = write_study(buses, Path(folder))
            done = command("run", study)
            exact = plain_milp(tnep_engine.check(study).cases["base"], done.seconds) if buses <= 1354 else ("", "")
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


def plain_milp(case, seconds):
    """The plan and the bound of the disjunctive model, which unlike `milp` does not start from the plan of `ga`."""
    problem, model = Problem(Grid(case)), LinearModel(1e-7, 1)
    disjunctive = Disjunctive(problem.grid, model)
    solved = model.solve(None, seconds, None)
    found = (
        "no plan" if solved.values is None else f"{problem.cost_m(disjunctive.plan_from(solved.values)[None])[0]:.2f}"
    )
    return found, f"{solved.bound:.2f}"
