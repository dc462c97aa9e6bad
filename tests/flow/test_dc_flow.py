import csv

import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import settings

from tests import oracle, peers
from tests.studies import ROOT, SEEDS, case_of, example, given, random_study, rows, triangle


def point_of(case):
    problem, plan = given(case)
    return problem.solver.operate(plan, problem.grid.period(problem.grid.horizon)[0])


def with_plan(study, seed):
    """A random plan as counts, its problem, and its array."""
    counts = np.random.default_rng(seed).integers(0, 3, len(study["network"]["candidates"])).tolist()
    plan = [{"id": row["id"], "circuits": n} for row, n in zip(study["network"]["candidates"], counts, strict=True)]
    return counts, *given(case_of(study, plan=plan))


def per_circuit(point):
    return np.repeat(point.flow_mw / point.circuits, point.circuits.astype(int))


def test_flow_divides_against_reactance():
    point = point_of(case_of(triangle()))
    assert point.flow_mw == pytest.approx([30, 30, 60])
    assert point.losses_mw == pytest.approx(0.01 * (30**2 + 30**2 + 60**2) / 100)


@pytest.mark.parametrize("name", ["run1_without_losses", "run2_with_losses", "run3_with_losses"])
def test_azerbaijan_flows_agree_with_pypower(name):
    def table(file):
        return list(csv.DictReader((ROOT / "scenarios/azerbaijan" / file).read_text().splitlines()))

    growth, x_per_km = 1.08**10, {row["id"]: float(row["x_pu_per_km"]) for row in table("line_types.csv")}
    built = {frozenset((row["from"], row["to"])): row for row in table(f"published/{name}.csv")}
    new = [
        row | built[key] | {"from": row["from"], "to": row["to"]}
        for row in table("candidates.csv")
        if (key := frozenset((row["from"], row["to"]))) in built
    ]
    circuits = [
        (int(row["from"]), int(row["to"]), x_per_km[row["type"]] * float(row["length_km"]), 0)
        for row in table("lines.csv") + new
        for _ in range(int(row["circuits"]))
    ]
    buses = [(int(row["id"]), float(row["load_mw"]) * growth) for row in table("buses.csv")]
    units = [(int(row["bus"]), float(row["p_mw"]) * growth, 1e4, 0, 0, 0) for row in table("generators.csv")]
    expected = peers.pypower("rundcpf", peers.as_pypower(buses, units, circuits))["branch"][:, 13]
    assert per_circuit(point_of(example("azerbaijan", name))) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=60)
@for_any(SEEDS)
def test_flows_equal_a_dense_solve_islands_included(seed):
    study = random_study(seed, buses=4 + seed % 12, candidates=6, odd=True)
    counts, problem, plan = with_plan(study, seed)
    point = problem.solver.operate(plan, problem.grid.period(0)[0])
    expected = oracle.dc_flows(study, oracle.circuits_of(study, counts))
    assert (expected is None) == bool(point.shed_mw.any() or point.spilled_mw.any())
    if expected is not None:
        assert per_circuit(point) == pytest.approx(expected[0], abs=1e-8)
    assert (problem.evaluate(plan[None]).violation[0] == 0) == oracle.holds(study, counts)


@settings(max_examples=40)
@for_any(SEEDS)
def test_outage_flows_equal_a_fresh_solve_without_the_circuit(seed):
    study = random_study(seed, buses=4 + seed % 40, candidates=30, odd=True) | {"constraints": {"n_minus_1": True}}
    for row in study["network"]["lines"][::3]:  # reactances a hundred million times apart
        row["x_pu"] *= 10.0 ** -(seed % 8)
    counts, problem, plan = with_plan(study, seed)
    circuits = oracle.circuits_of(study, counts)
    if oracle.dc_flows(study, circuits) is None:
        return
    for outage in problem.solver.outages(plan, problem.grid.period(0)[0]):
        lost = [circuit["id"] for circuit in circuits].index(outage.contingency.name.removesuffix(" (new)"))
        left = circuits[:lost] + circuits[lost + 1 :]
        assert outage.splits == (oracle.island_count(study, left) > oracle.island_count(study, circuits))
        if (fresh := oracle.dc_flows(study, left)) is None:
            assert outage.violation_mw > 0
        else:
            limit = oracle.limits(study, left, False)[0]
            assert outage.loading == pytest.approx((abs(fresh[0]) / limit).max(), abs=1e-5)
            assert outage.violation_mw == pytest.approx(np.maximum(abs(fresh[0]) - limit, 0).sum(), abs=2e-3)


@settings(max_examples=60)
@for_any(SEEDS)
def test_screened_security_equals_one_solve_for_each_outage(seed):
    study = random_study(seed, candidates=6, odd=True)
    study["constraints"] = {
        "n_minus_1": True,
        "emergency_loading": [0.8, 1, 1.3][seed % 3],
        "exempt_radial": seed % 2 == 0,
    }
    counts, problem, plan = with_plan(study, seed)
    assert (problem.evaluate(plan[None]).violation[0] == 0) == oracle.holds(study, counts)


def radial(**constraints):
    study = triangle(rating_mva=500)
    study["network"]["buses"].append({"id": "D", "load_mw": 25})
    study["network"]["lines"].append({"from": "C", "to": "D", "x_pu": 0.1, "rating_mva": 500})
    problem, plan = given(case_of(study, constraints={"n_minus_1": True, **constraints}))
    return problem.evaluate(plan[None]).violation[0]


def test_outage_of_a_radial_line_cuts_off_its_load():
    assert radial() == pytest.approx(25)


def test_a_radial_feeder_can_be_exempt_or_left_unnamed():
    assert radial(exempt_radial=True) == radial(outages=["A-B", "A-C"]) == 0
    assert radial(outages=["C-D"]) == pytest.approx(25)


def test_ratings_of_unequal_parallel_circuits_do_not_add():
    study = triangle(load_mw=150)
    study["network"]["lines"] = [{"from": "A", "to": "C", "x_pu": x, "rating_mva": 100} for x in (0.1, 0.4)]
    point = point_of(case_of(study))
    assert point.loading == pytest.approx([1.2, 0.3])
    assert point.violation_mw == pytest.approx(20)


def test_a_series_capacitor_that_cancels_its_line_takes_all_the_flow():
    study = triangle()
    study["network"]["lines"][0]["x_pu"] = -0.1
    assert point_of(case_of(study)).flow_mw == pytest.approx([90, 90, 0], abs=1e-4)


def test_a_reference_takes_up_its_own_island_only():
    study = triangle()
    study["network"]["buses"] += [{"id": "D", "load_mw": 7}, {"id": "idle", "load_mw": 0}]
    study["network"]["buses"][1]["reference"] = True
    study["network"]["generators"][0]["p_mw"] = 30
    point = point_of(case_of(study))
    assert point.taken_up_mw == pytest.approx([0, 60, 0, 0, 0])
    assert point.shed_mw == pytest.approx([0, 0, 0, 7, 0])


def test_each_side_of_a_split_may_have_its_own_reference():
    study = triangle()
    study["network"]["lines"] = study["network"]["lines"][2:]
    for bus in (0, 2):
        study["network"]["buses"][bus]["reference"] = True
    problem, plan = given(case_of(study, constraints={"n_minus_1": True}))
    assert problem.evaluate(plan[None]).violation[0] == 0


@settings(max_examples=25)
@for_any(SEEDS)
def test_adequacy_equals_one_solve_for_each_year(seed):
    study = random_study(seed, candidates=6, odd=seed % 3 == 0) | {"growth": {"load_rate": 0.06}}
    study["constraints"] = {"n_minus_1": seed % 4 == 0}
    for unit in study["network"]["generators"]:
        del unit["p_max_mw"]
    if seed % 2:
        study["network"]["buses"][0]["load_rate"] = 0.15
    counts, problem, plan = with_plan(study, seed)
    assert problem.years_carried(plan, seed % 4 == 0) == oracle.years_carried(study, counts)


@pytest.mark.parametrize("rate", [0, -0.05])
@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf"])
def test_adequacy_without_growth_is_the_cap(rate, evaluator):
    problem, plan = given(case_of(triangle(), growth={"load_rate": rate}, evaluator=evaluator))
    assert problem.years_carried(plan, False) == 50


def test_a_line_that_retires_after_the_horizon_ends_the_adequacy():
    study = triangle(load_mw=120) | {"growth": {"base_year": 2030, "load_rate": 0.001}}
    study["network"]["lines"][0]["until_year"] = 2034
    problem, plan = given(case_of(study, plan=rows("")))
    assert problem.years_carried(plan, False) == 4


def test_a_batch_gives_each_plan_the_result_that_it_has_alone():
    problem, _ = given(example("azerbaijan", "with_losses", constraints__n_minus_1=True))
    rng = np.random.default_rng(1)
    circuits = rng.random((40, 145)) < np.linspace(0, 0.6, 40)[:, None]
    plans = np.stack([rng.integers(5, size=(40, 145)) * circuits, circuits], axis=1).astype(np.int8)
    together = problem.evaluate(plans)
    alone = [problem.evaluate(plan[None]) for plan in plans]
    assert 0 < np.count_nonzero(together.violation) < 40
    assert together.violation.tolist() == [scores.violation[0] for scores in alone]
    assert together.objectives.tolist() == [scores.objectives[0].tolist() for scores in alone]
