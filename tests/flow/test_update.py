"""A factor that is updated gives the flows of one that is made afresh, and of exact arithmetic."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import settings

from tests import oracle
from tests.flow.test_dc_flow import per_circuit, with_plan
from tests.studies import SEEDS, case_of, given, random_study, rows, triangle


def point_by(problem, plan, most_updates, year=0):
    """The operating point, and whether it came from updates, which leave the mesh alone."""
    evaluator = type(problem.evaluator)(problem.grid)
    evaluator.network.most_updates = most_updates
    network = problem.solver.network(plan, year)
    evaluator.network.setting(network.as_batch(), 1.0)
    evaluator.network.pattern.mesh[:] = np.nan
    return evaluator.operate(network, problem.grid.period(year)[0]), np.isnan(evaluator.network.pattern.mesh).all()


def exact_flows(circuits, injection_mw):
    """Gauss-Jordan elimination in fractions, on a connected network with its first bus at angle 0."""
    size = len(injection_mw)
    matrix = np.full((size, size + 1), Fraction(0))
    matrix[:, -1] = [Fraction(mw) for mw in injection_mw]
    for row in circuits:
        ends = [row["from"], row["to"]]
        matrix[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / Fraction(row["x_pu"])
    for bus in range(1, size):
        matrix[bus] /= matrix[bus, bus]
        others = [other for other in range(1, size) if other != bus]
        matrix[others] -= np.outer(matrix[others, bus], matrix[bus])
    angle = [0, *matrix[1:, -1]]
    return [float((angle[row["from"]] - angle[row["to"]]) / Fraction(row["x_pu"])) for row in circuits]


@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf"])
def test_updates_equal_a_fresh_factor_with_islands_shifts_and_series_capacitors(evaluator):
    updated_with_capacitors = 0
    for seed in range(60):
        study = random_study(seed, buses=4 + seed % 13, candidates=8, odd=True) | {"evaluator": evaluator}
        capacitors = (study["network"]["lines"][0], study["network"]["candidates"][0])[: seed % 3]
        for row in capacitors:
            row["x_pu"] *= -0.3
        counts, problem, plan = with_plan(study, seed)
        (updated, was_updated), (fresh, _) = (point_by(problem, plan, most) for most in (100, 0))
        islands = [oracle.island_count(study, oracle.circuits_of(study, built)) for built in ([0] * 8, counts)]
        assert was_updated == (islands[0] == islands[1])  # in none of these does a capacitor cancel a pivot
        assert updated.violation_mw == pytest.approx(fresh.violation_mw, abs=1e-5)
        if evaluator == "dc_flow" or not fresh.violation_mw:  # which bus sheds is not unique
            assert updated.flow_mw == pytest.approx(fresh.flow_mw, abs=1e-6 if evaluator == "dc_flow" else 1e-3)
        updated_with_capacitors += was_updated and bool(capacitors)
    assert updated_with_capacitors >= 15


@settings(max_examples=40)
@for_any(SEEDS)
def test_updates_stay_accurate_with_reactances_ten_million_times_apart(seed):
    study, rng = random_study(seed, buses=9, candidates=8), np.random.default_rng(seed)
    network = study["network"]
    network["lines"] += [{"from": bus, "to": bus + 1, "x_pu": 0.2, "rating_mva": 0, "circuits": 1} for bus in range(8)]
    for row in network["lines"] + network["candidates"]:
        row["x_pu"] *= 10.0 ** -rng.choice([0, 0, 4, 7])
    counts, problem, plan = with_plan(study, seed)
    point, was_updated = point_by(problem, plan, 100)
    injection_mw = problem.grid.units.injection_mw(point.output_mw, 9) - point.snapshot.load_mw
    assert was_updated
    assert per_circuit(point) == pytest.approx(exact_flows(oracle.circuits_of(study, counts), injection_mw), abs=1e-5)


def test_a_new_circuit_that_cancels_a_pivot_is_factorised_afresh():
    study = triangle()
    study["network"]["candidates"][0]["x_pu"] = -0.05  # with its line, A-B has −0.1, which cancels B-C
    ways = set()
    for buses in permutations(study["network"]["buses"]):  # in some of these, B is eliminated first
        study["network"]["buses"] = buses
        point, was_updated = point_by(*given(case_of(study, plan=rows("A-B"))), 100)
        assert point.flow_mw == pytest.approx([-90, 90, 0, 180], abs=1e-3)
        ways.add(was_updated)
    assert ways == {True, False}


def test_each_year_updates_the_factor_of_its_own_lines():
    study = triangle() | {"growth": {"base_year": 2030, "stages": [2030, 2035]}}
    study["network"]["lines"][2]["until_year"] = 2032
    problem, plan = given(case_of(study, plan=rows("A-C")))
    problem.evaluator.network.most_updates = 100
    flows = [problem.solver.operate(plan, problem.grid.period(year)[0]).flow_mw for year in (2030, 2035, 2030)]
    assert flows[0] == pytest.approx([18, 18, 36, 36])
    assert flows[1] == pytest.approx([30, 30, 60])
    assert flows[2].tolist() == flows[0].tolist()
