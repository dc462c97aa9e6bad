import csv

import numpy as np
import pytest

from tests import oracle
from tests.studies import ROOT, case_of, searched, solved, triangle
from tnep_engine.search.fuzzy import fuzzy_choice, memberships


def small_garver(corridors, most):
    def table(name):
        lines = (ROOT / "scenarios/garver" / f"{name}.csv").read_text().splitlines()
        return [
            {key: float(value) if "_" in key and key != "max_new" else int(value) for key, value in row.items()}
            for row in csv.DictReader(lines)
        ]

    network = {name: table(name) for name in ("buses", "generators", "lines", "candidates")}
    network["candidates"] = [
        row | {"max_new": most} for row in network["candidates"] if f"{row['from']}-{row['to']}" in corridors.split()
    ]
    return {"network": network}


def test_the_front_of_investment_against_production_is_the_true_one():
    study = small_garver("2-3 2-6 3-5 4-6", 3) | {"evaluator": "dc_opf", "objectives": ["investment", "production"]}
    for unit, price in zip(study["network"]["generators"], (40, 25, 10), strict=True):
        unit["cost_per_mwh"] = price
    points = [
        (cost, oracle.dc_opf(study, oracle.circuits_of(study, counts), offers=True, shed_price=None) * 8760 / 1e6)
        for cost, counts in oracle.all_plans(study)
    ]
    expected = oracle.non_dominated([point for point in points if point[1] < np.inf])
    assert len(expected) > 4
    assert searched(case_of(study)).front_objectives == pytest.approx(expected, abs=1e-3)


def test_the_front_of_investment_against_adequacy_is_the_true_one():
    study = small_garver("2-3 2-6 3-5 4-6 5-6", 4) | {
        "growth": {"load_rate": 0.02},
        "objectives": ["investment", "adequacy"],
    }
    study["costs"] = {"adequacy": {"worth_m_per_year": 1}}
    for unit in study["network"]["generators"]:
        del unit["p_max_mw"]
    points = []
    for cost, counts in oracle.all_plans(study):
        circuits = oracle.circuits_of(study, counts)
        if (flows := oracle.dc_flows(study, circuits)) and (
            peak := max(abs(flows[0]) / oracle.limits(study, circuits, True)[0])
        ) <= 1:
            points.append((cost, -np.floor(-np.log(peak) / np.log(1.02))))
    assert searched(case_of(study)).front_objectives == pytest.approx(oracle.non_dominated(points))


def test_the_published_fuzzy_table_picks_its_third_point():
    points = np.array(
        [
            (54251, 1.2396609),
            (51354, 1.2755295),
            (50818, 1.2910195),
            (50723, 1.3352972),
            (50181, 1.4155655),
            (49404, 1.4473605),
        ]
    )
    published = np.array([0.0513, 0.0731, 0.0750, 0.0650, 0.0509, 0.0513])
    assert memberships(points) * published.sum() == pytest.approx(published, abs=1e-4)
    assert [fuzzy_choice(points, weights) for weights in (None, (1, 0), (0, 1))] == [2, 5, 0]


def test_one_point_or_a_level_objective_divides_by_nothing():
    assert memberships(np.array([[3.0, 4.0]])).tolist() == [1]
    assert memberships(np.array([[1.0, 7, 2], [2, 7, 1]])).tolist() == [0.5, 0.5]


def test_with_nothing_feasible_there_is_no_front_but_a_least_violating_plan():
    result = solved(triangle(900), objectives=["investment", "losses"], costs={"losses": {"per_kw": 1}})
    assert (result.status, result.front) == ("infeasible", ())
    assert result.plan.circuits > 0
