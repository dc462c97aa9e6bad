"""Scenarios for tests: the examples, a triangle that can be solved by hand, and random small networks."""

import itertools
import json
from pathlib import Path

import numpy as np
from hypothesis import strategies

from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import plan_from_rows
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.load import load_scenario, parse_scenario
from tnep_engine.search.run import search
from tnep_engine.study.solve import solve_case

ROOT = Path(__file__).parents[1]
SEEDS = strategies.integers(0, 10**9)


def example(name, case=None, **overrides):
    """`algorithm__seed=2` overrides `algorithm.seed`."""
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    cases = load_scenario(ROOT / "scenarios" / name / "study.yaml", overrides).cases
    return cases[case] if case else next(iter(cases.values()))


def case_of(study, folder=ROOT, **keys):
    return parse_scenario(json.dumps({"format": 1, **study, **keys}), folder / "study.yaml").cases["base"]


def write(path, study, **keys):
    path.write_text(json.dumps({"format": 1, **study, **keys}, indent=1))
    return path


def rows(text):
    """`"2-6*4 3-5@2"` as the rows of a plan: four circuits on 2-6, and one on 3-5 in year 2."""
    plan = []
    for word in text.split():
        word, _, year = word.partition("@")
        name, _, circuits = word.partition("*")
        plan.append({"id": name, "circuits": int(circuits or 1)} | ({"year": int(year)} if year else {}))
    return plan


def given(case):
    """The problem of a case with all its priced terms, and its given plan."""
    grid = Grid(case)
    return Problem(grid, case.priced_terms), plan_from_rows(grid, case.plan or ())


def terms_of(case):
    problem, plan = given(case)
    return {term: problem.payments(term, plan[None]).amounts_m.sum() for term in problem.terms}


def searched(case):
    return search(Problem(Grid(case)), case.algorithm)


def best_value(case):
    step = searched(case).history[-1]
    return step.value if step.violation == 0 else np.inf


def solved(study, **keys):
    return solve_case("base", case_of(study, **keys))


def triangle(load_mw=90, rating_mva=100):
    """Equal lines. Of what A sends to C, two thirds go directly and one third through B."""
    line = {"x_pu": 0.1, "r_pu": 0.01, "rating_mva": rating_mva}
    return {
        "network": {
            "buses": [{"id": "A", "load_mw": 0}, {"id": "B", "load_mw": 0}, {"id": "C", "load_mw": load_mw}],
            "generators": [{"bus": "A", "p_mw": load_mw, "p_max_mw": 1e5}],
            "lines": [{"from": a, "to": b, **line} for a, b in ("AB", "BC", "AC")],
            "candidates": [
                {"from": a, "to": b, "max_new": 2, "cost_m": cost, **line}
                for a, b, cost in (("A", "B", 4), ("A", "C", 10))
            ],
        }
    }


def heavily_loaded(study, seed):
    """Connects every bus and cuts the ratings, so that limits bind and outages shed load."""
    network, rng = study["network"], np.random.default_rng([seed, 1])
    order = rng.permutation(len(network["buses"])).tolist()
    network["lines"] = network["lines"][: len(order) // 2] + [
        {"id": f"t{start}", "from": start, "to": end, "x_pu": round(rng.uniform(0.05, 0.5), 3), "r_pu": 0.02}
        | {"rating_mva": round(rng.uniform(25, 90), 1), "circuits": 1}
        for start, end in itertools.pairwise(order)
    ]
    for row in network["lines"][: len(order) // 2]:
        row["rating_mva"] = round(0.4 * row["rating_mva"], 1)
    for bus in network["buses"]:
        bus["load_mw"] = bus["load_mw"] or round(rng.uniform(10, 50), 1)
    for unit in network["generators"]:
        unit["p_max_mw"] += 100
    return study


def random_study(seed, buses=5, candidates=4, most=2, odd=False):
    """Unequal parallel circuits and isolated buses are common. `odd` adds taps, shifts and angle limits."""
    rng = np.random.default_rng(seed)

    def circuit(number):
        start, end = rng.choice(buses, 2, replace=False).tolist()
        row = {"id": f"c{number}", "from": start, "to": end, "x_pu": round(rng.uniform(0.05, 0.5), 3), "r_pu": 0.02}
        row["rating_mva"] = round(rng.uniform(40, 160), 1) * (rng.random() > 0.05)
        if odd and rng.random() < 0.3:
            row |= {"tap": round(rng.uniform(0.9, 1.1), 2), "shift_deg": round(rng.uniform(-2, 2), 1)}
        if odd and rng.random() < 0.3:
            row |= {"angle_min_deg": -round(rng.uniform(6, 20)), "angle_max_deg": round(rng.uniform(6, 20))}
        if odd and rng.random() < 0.3:
            row["emergency_rating_mva"] = round(rng.uniform(60, 200))
        return row

    load = [round(rng.uniform(10, 70), 1) * (rng.random() < 0.7 or bus == 0) for bus in range(buses)]
    plants = rng.choice(buses, 2 + buses // 8, replace=False).tolist()
    return {
        "network": {
            "buses": [{"id": bus, "load_mw": mw} for bus, mw in enumerate(load)],
            "generators": [
                {
                    "bus": bus,
                    "p_mw": round(rng.uniform(10, 60), 1),
                    "p_max_mw": round(sum(load) * rng.uniform(0.9, 1.6), 1) + 60,
                    "cost_per_mwh": round(rng.uniform(10, 60), 2),
                }
                for bus in plants
            ],
            "lines": [
                circuit(n) | {"circuits": int(rng.integers(1, 3))}
                for n in range(int(rng.integers(buses - 1, 2 * buses)))
            ],
            "candidates": [
                circuit(100 + n) | {"max_new": most, "cost_m": round(rng.uniform(1, 30), 2)} for n in range(candidates)
            ],
        }
    }
