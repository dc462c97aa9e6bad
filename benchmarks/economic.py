"""Economic studies of national grids: the default search against a rounded relaxation, and against `milp`."""

import json
import tempfile
from pathlib import Path

import numpy as np

import tnep_engine
from benchmarks.hourly_studies import ECONOMIC
from benchmarks.large_studies import write_study
from benchmarks.measure import row, table, timed_search
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import empty_plan
from tnep_engine.planning.problem import Problem
from tnep_engine.search.exact.relaxation import relaxed

LONGER = 10
CONDITIONS = [{"name": "peak", "hours": 1760}, {"name": "base", "hours": 7000, "load_scale": 0.8}]


def write_economic(buses, folder):
    """The PEGASE cases offer all power at one price, so each unit gets a random one of 5 to 95 a MWh."""
    path = write_study(buses, folder)
    study, generators = json.loads(path.read_text()), folder / "generators.csv"
    titles, *lines = (line.split(",") for line in generators.read_text().splitlines())
    for cells, price in zip(lines, np.random.default_rng(0).uniform(5, 95, len(lines)), strict=True):
        cells[titles.index("cost_per_mwh")] = f"{price:.2f}"
    generators.write_text("\n".join(map(",".join, [titles, *lines])))
    path.write_text(json.dumps(study | ECONOMIC | {"growth": study["growth"] | {"conditions": CONDITIONS}}))
    return path


def value_m(problem, plans):
    scores = problem.evaluate(np.array(plans))
    return np.where(scores.violation == 0, scores.objectives[:, 0], np.inf).min()


def rounded_relaxation(problem):
    """The best of 20 ways to round the relaxation of all the conditions. `ga` starts from one of fewer steps."""
    plans = np.repeat(empty_plan(problem.grid)[None], 20, axis=0)
    plans[:, 1] = np.ceil(relaxed(problem, 10**9).circuits - np.linspace(0.001, 0.95, 20)[:, None]).clip(0)
    return value_m(problem, plans)


def main(sizes=(1354, 9241)):
    header = "nothing built", "`ga`", "in, s", "stopped by", "rounded relaxation", "`milp`, ten times as long", "bound"
    table("Economic studies, one core", "buses", *header)
    for buses in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = write_economic(buses, Path(folder))
            case = tnep_engine.check(path).cases["base"]
            problem, (ours_m, seconds, outcome) = Problem(Grid(case)), timed_search(case, 1)
            rounded_m = rounded_relaxation(problem)
            longer = {"algorithm": {"name": "milp", "time_limit_s": LONGER * seconds}}
            milp_m, _, proof = timed_search(tnep_engine.check(path, overrides=longer).cases["base"], 1)
        ours = (
            f"{value_m(problem, [empty_plan(problem.grid)]):,.1f}",
            f"{ours_m:,.1f}",
            f"{seconds:.0f}",
            outcome.stopped,
        )
        peers = rounded_m, milp_m, proof.bound or np.nan
        row(f"{buses:,}", *ours, *(f"{figure_m:,.1f}" for figure_m in peers))
