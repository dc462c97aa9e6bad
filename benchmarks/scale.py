"""National grids: the whole study with its PDF, and how far its plan is from the MILP's bound."""

import tempfile
from functools import cache
from pathlib import Path

import tnep_engine
from benchmarks.large_studies import write_study
from benchmarks.measure import command, plain_model, row, table
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.problem import Problem

# Redispatch relieves most of the first year's overloads, so `dc_opf` plans for a second year of the same growth.
VARIANTS = {
    "`dc_flow`": ((118, 1354, 2869, 9241), []),
    "`dc_flow`, N-1": ((1354,), ["constraints={n_minus_1: true, exempt_radial: true, emergency_loading: 1.3}"]),
    "`dc_opf`": ((1354, 9241), ["evaluator=dc_opf", "growth.horizon_year=2032"]),
}


def main():
    header = "seconds", "peak GB", "status", "circuits", "investment", "plain MILP at equal time", "its bound"
    table("Large studies, search and PDF", "model", "buses", *header)
    with tempfile.TemporaryDirectory() as folder:
        study_of = cache(lambda buses: write_study(buses, Path(folder, str(buses))))
        for model, (sizes, settings) in VARIANTS.items():
            for buses in sizes:
                done = command("run", study_of(buses), *(f"--set={setting}" for setting in settings))
                (case,), exact = done.cases, ("", "")
                if buses <= 1354 and not settings:
                    exact = plain_milp(tnep_engine.check(study_of(buses)).cases["base"], done.seconds)
                circuits = sum(line["circuits"] for line in case["plan"]["lines"])
                found = case["status"], circuits, f"{case['objectives'][0]:.2f}"
                row(model, f"{buses:,}", f"{done.seconds:.0f}", f"{done.gigabytes:.2f}", *found, *exact)


def plain_milp(case, seconds):
    problem = Problem(Grid(case))
    plan, bound = plain_model(problem.grid, seconds)
    return "no plan" if plan is None else f"{problem.cost_m(plan[None])[0]:.2f}", f"{bound:.2f}"
