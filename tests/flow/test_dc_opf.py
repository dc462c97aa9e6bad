import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import settings
from pypower import api

from tests import oracle, peers
from tests.flow.test_dc_flow import per_circuit, point_of, with_plan
from tests.scenario.test_matpower import DATA
from tests.studies import SEEDS, case_of, example, given, heavily_loaded, random_study, rows, triangle
from tnep_engine.errors import SolverError
from tnep_engine.flow.dc import cycles, work_space
from tnep_engine.planning.terms import production
from tnep_engine.scenario.rows import Candidate

OPF = {"evaluator": "dc_opf"}


def test_least_shed_equals_a_linear_program():
    shedding = 0
    for seed in range(80):
        study = random_study(seed, buses=4 + seed % 50, candidates=8, odd=True) | OPF
        study["constraints"] = {"max_loading": 0.5}
        counts, problem, plan = with_plan(study, seed)
        expected = oracle.dc_opf(study, oracle.circuits_of(study, counts))
        if expected < np.inf:
            point = problem.solver.operate(plan, problem.grid.period(0)[0])
            assert problem.evaluate(plan[None]).violation[0] == pytest.approx(expected, abs=1e-4)
            assert point.shed_mw.sum() == pytest.approx(expected, abs=2e-3)
        assert (problem.evaluate(plan[None], quick=True).violation[0] == 0) == (expected < 1e-6)
        shedding += 1e-6 < expected < np.inf
    assert shedding >= 48


def test_outage_costs_equal_one_linear_program_for_each_circuit():
    costly = 0
    for seed in range(20):
        study = heavily_loaded(random_study(seed, buses=4 + seed % 6, candidates=2), seed)
        study |= OPF | {"costs": {"curtailment_per_mwh": 500}, "constraints": {"emergency_loading": 0.7}}
        network = study["network"]
        network["buses"][0]["curtailment_per_mwh"] = 2000
        for number, row in enumerate(network["lines"] + network["candidates"]):
            row["outage_hours_per_year"] = 1 + number
        counts, problem, plan = with_plan(study, seed)
        circuits = oracle.circuits_of(study, counts)
        price = np.array([bus.get("curtailment_per_mwh", 500) for bus in network["buses"]])
        without_each = (circuits[:lost] + circuits[lost + 1 :] for lost in range(len(circuits)))
        costs = np.array([oracle.dc_opf(study, left, False, shed_price=price) for left in without_each])
        expected = costs @ [circuit["outage_hours_per_year"] for circuit in circuits]
        index_m, expected_m = (
            problem.payments(term, plan[None]).amounts_m.sum() for term in ("outage", "unserved_energy")
        )
        assert index_m == pytest.approx(costs.mean() * 8760 / 1e6, abs=1e-4)
        assert expected_m == pytest.approx(expected / 1e6, abs=1e-5)
        costly += np.ptp(costs) > 1  # outages shed load, and not all the same
    assert costly >= 16


def test_security_with_redispatch_equals_one_linear_program_for_each_outage():
    verdicts = []
    for seed in range(40):
        study = random_study(seed, candidates=5, odd=True) | OPF
        study["constraints"] = {
            "n_minus_1": True,
            "emergency_loading": [0.15, 0.3][seed % 2],
            "exempt_radial": seed % 3 == 0,
        }
        counts, problem, plan = with_plan(study, seed)
        secure = oracle.holds(study, counts)
        for quick in (False, True):
            assert (problem.evaluate(plan[None], quick).violation[0] == 0) == secure
        if oracle.state_holds(study, oracle.circuits_of(study, counts), True):
            verdicts.append(secure)
    assert min(verdicts.count(True), verdicts.count(False)) >= 10  # decided by an outage, either way


def solving(patch, way):
    """The compiled simplex gives up wherever it has no room for a row."""
    if way == "highs":
        patch.setattr(work_space, "_MOST_ROWS", 0)


WAYS = pytest.mark.parametrize("way", ["compiled", "highs"])


@WAYS
@settings(max_examples=25)
@for_any(seed=SEEDS)
def test_priced_dispatch_equals_a_linear_program(way, seed):
    study = random_study(seed, buses=4 + seed % 25, candidates=8) | OPF
    study |= {"costs": {"curtailment_per_mwh": 55}, "objectives": ["production + curtailment"]}
    with pytest.MonkeyPatch.context() as patch:
        solving(patch, way)
        counts, problem, plan = with_plan(study, seed)
    expected = oracle.dc_opf(study, oracle.circuits_of(study, counts), offers=True, shed_price=55) * 8760 / 1e6
    assert problem.evaluate(plan[None]).objectives[0, 0] == pytest.approx(expected, rel=1e-6)
    assert problem.floor(plan[None])[0, 0] <= expected + 1e-9


@pytest.mark.parametrize(
    ("name", "tighten"), [("case9", 0.42), ("case30", 0.72), ("case24_ieee_rts", 0.6), ("case39", 0.81)]
)
@WAYS
def test_dispatch_and_prices_agree_with_pypower(tmp_path, monkeypatch, way, name, tighten):
    solving(monkeypatch, way)
    data = getattr(api, name)()
    data["branch"][:, 5] *= tighten
    expected = peers.pypower("rundcopf", data)
    problem, plan = given(
        case_of({"network": {"matpower": peers.write_case(tmp_path / "c.m", data).name}} | OPF, tmp_path)
    )
    point = problem.solver.operate(plan, problem.grid.period(0)[0])
    assert np.ptp(expected["bus"][:, 13]) > 0.1  # it is congested
    assert production.per_hour(point, problem.grid) == pytest.approx(expected["f"], rel=1e-7)
    assert point.output_mw == pytest.approx(expected["gen"][:, 1], abs=2e-3)
    assert point.price == pytest.approx(expected["bus"][:, 13], abs=2e-3)
    assert per_circuit(point) == pytest.approx(expected["branch"][:, 13], abs=2e-3)


@settings(max_examples=6)
@for_any(SEEDS)
def test_a_network_of_hundreds_of_buses_sheds_and_costs_what_a_linear_program_says(seed):
    study = random_study(seed, buses=200, candidates=40) | OPF
    counts, problem, plan = with_plan(study, seed)
    circuits = oracle.circuits_of(study, counts)
    point = problem.solver.operate(plan, problem.grid.period(0)[0])
    study |= {"costs": {"curtailment_per_mwh": 55}, "objectives": ["production + curtailment"]}
    cost_m = with_plan(study, seed)[1].evaluate(plan[None]).objectives[0, 0]
    assert point.violation_mw == pytest.approx(oracle.dc_opf(study, circuits), abs=1e-3)
    assert point.shed_mw.sum() == pytest.approx(point.violation_mw, abs=1e-2)
    assert point.loading.max() < 1 + 1e-6
    assert cost_m == pytest.approx(oracle.dc_opf(study, circuits, offers=True, shed_price=55) * 8760 / 1e6, rel=1e-6)


@pytest.mark.long
def test_least_shed_on_a_continental_grid_survives_tiny_pivots():
    """Nearly dependent limits abound here. HiGHS, on the model in angles and flows, sheds 118.157 MW."""
    study = {"network": {"matpower": "case9241pegase.m"}, "growth": {"horizon_year": 2, "load_rate": 0.1}} | OPF
    case = case_of(study, DATA)
    lines = {line.id: line.model_dump(by_alias=True, exclude_defaults=True) for line in case.network.lines}
    built = {"1968-8964": 1, "5953-6377": 1, "5783-7565": 1, "7450-2271": 1}
    twins = tuple(Candidate(**lines[name], max_new=3, cost_m=1) for name in built)
    plan = np.array([[[0] * len(built), list(built.values())]], np.int8)
    problem, _ = given(case.model_copy(update={"network": case.network.model_copy(update={"candidates": twins})}))
    assert problem.violation_mw(plan, 2)[0] == pytest.approx(118.157, abs=5e-3)


@pytest.mark.long
def test_ties_are_settled_on_a_continental_grid_that_sheds(caplog):
    """Every offer is 1, and eighty limits bind, some of which nearly follow from the others."""
    study = {"network": {"matpower": "case9241pegase.m"}, "growth": {"horizon_year": 2, "load_rate": 0.1}} | OPF
    problem, plan = given(case_of(study, DATA))
    point = problem.solver.operate(plan, problem.grid.period(2)[0])
    assert "rule for ties" not in caplog.text
    assert point.shed_mw.sum() > 100 and point.loading.max() == pytest.approx(1, abs=1e-6)


def two_plants(first, second, **keys):
    study = triangle(load_mw=150, rating_mva=80) | OPF
    study["network"]["generators"] = [{"bus": "A", "p_max_mw": 300, **first}, {"bus": "C", "p_max_mw": 100, **second}]
    return point_of(case_of(study, **keys))


def test_prices_split_across_a_full_line_and_carry_no_weight_for_hours_or_discounting():
    weighted = {
        "growth": {"horizon_year": 9, "conditions": [{"name": "peak", "hours": 7}]},
        "costs": {"discount_rate": 0.2, "present_value_year": 0},
    }
    for keys in ({}, weighted):
        point = two_plants({"cost_per_mwh": 10}, {"cost_per_mwh": 40}, **keys)
        assert point.output_mw == pytest.approx([120, 30])
        assert point.price == pytest.approx([10, 25, 40])


@WAYS
def test_equal_offers_share_in_proportion_to_their_size(monkeypatch, way):
    solving(monkeypatch, way)
    assert two_plants({"cost_per_mwh": 10}, {"cost_per_mwh": 10}).output_mw == pytest.approx([112.5, 37.5], abs=1e-4)
    assert two_plants({}, {}).output_mw == pytest.approx([112.5, 37.5], abs=1e-4)


@WAYS
def test_an_island_that_sheds_all_its_load_has_the_price_of_shedding(monkeypatch, way):
    solving(monkeypatch, way)
    study = triangle() | OPF | {"costs": {"curtailment_per_mwh": 55}, "objectives": ["production + curtailment"]}
    study["network"]["buses"].append({"id": "D", "load_mw": 7})
    study["network"]["generators"][0]["cost_per_mwh"] = 10
    assert point_of(case_of(study)).price == pytest.approx([10, 10, 10, 55], abs=1e-4)


def test_a_piecewise_offer_is_used_up_to_its_dearer_block():
    point = two_plants({"cost_points": [[0, 0], [70, 700], [300, 12200]]}, {"cost_per_mwh": 40})
    assert point.output_mw == pytest.approx([70, 80], abs=1e-5)
    assert point.price == pytest.approx([40] * 3)


def test_all_load_is_served_however_dear_unless_curtailment_is_an_objective():
    offers, costs = ({"cost_per_mwh": 10}, {"cost_per_mwh": 900}), {"curtailment_per_mwh": 100}
    assert not two_plants(*offers, costs=costs).shed_mw.any()
    point = two_plants(*offers, costs=costs, objectives=["production + curtailment"])
    assert (point.shed_mw.sum(), point.violation_mw) == pytest.approx((30, 0))


def test_firm_load_is_never_shed_by_choice():
    study = (
        triangle(load_mw=150, rating_mva=80)
        | OPF
        | {"costs": {"curtailment_per_mwh": 5}, "objectives": ["curtailment"]}
    )
    study["network"]["generators"][0]["cost_per_mwh"] = 10
    for firm_mw, shed_mw, violation_mw in ((100, 50, 0), (140, 30, 20)):
        study["network"]["buses"][2]["firm_load_mw"] = firm_mw
        point = point_of(case_of(study))
        assert (point.shed_mw.sum(), point.violation_mw) == pytest.approx((shed_mw, violation_mw), abs=1e-4)


def test_output_that_cannot_be_lowered_or_delivered_is_a_violation():
    assert two_plants({"p_min_mw": 135}, {}).violation_mw == pytest.approx(15)


def test_a_link_is_a_controllable_transfer_with_losses():
    study = triangle(load_mw=150, rating_mva=80) | OPF
    study["network"]["generators"][0]["cost_per_mwh"] = 10
    study["network"]["links"] = [{"from": "A", "to": "C", "p_max_mw": 60, "loss_mw": 1, "loss_share": 0.05}]
    sent = 31 / 0.95
    assert point_of(case_of(study)).output_mw == pytest.approx([120 + sent, sent], abs=1e-5)
    study["network"]["links"][0]["p_max_mw"] = 20
    assert point_of(case_of(study)).violation_mw == pytest.approx(30 - 18)


def test_a_result_does_not_depend_on_what_was_solved_before():
    problem, plan = given(example("ieee24", "secure", plan=rows("6-10 7-8*2 10-12 14-16")))
    plans = np.repeat(plan[None], 30, axis=0)
    plans[:, 1] += np.random.default_rng(0).random(plans[:, 1].shape) < 0.3
    forward, backward = (problem.violation_mw(batch, 0) for batch in (plans, plans[::-1]))
    assert forward.tolist() == backward[::-1].tolist()
    assert forward.any()


def test_a_solver_failure_is_never_a_cost_of_zero(monkeypatch):
    solving(monkeypatch, "highs")
    monkeypatch.setattr(cycles, "_solve_in_highs", lambda _: False)
    with pytest.raises(SolverError, match="no dispatch"):
        two_plants({"cost_per_mwh": 10}, {})
