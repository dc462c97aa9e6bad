"""Prices and sizes many orders of magnitude apart, and things that a result must not depend on."""

import numpy as np
import pytest

from tests import oracle
from tests.flow.test_dc_flow import point_of, with_plan
from tests.flow.test_dc_opf import WAYS, solving
from tests.studies import case_of, heavily_loaded, random_study, solved

BOTH = pytest.mark.parametrize("evaluator", ["dc_opf", "ac_opf"])
HOURS_M = 8760 / 1e6


def two_buses(generators, load_mw=100, rating_mva=200, **network):
    """A lossless line from A to the load at B."""
    buses = [{"id": "A"}, {"id": "B", "load_mw": load_mw, "load_mvar": 0}]
    line = {"from": "A", "to": "B", "x_pu": 0.01, "r_pu": 0, "rating_mva": rating_mva}
    return {"network": {"buses": buses, "generators": generators, "lines": [line], **network}, "plan": []}


def unit(bus, price, p_max_mw=200, **keys):
    return {"bus": bus, "p_max_mw": p_max_mw, "cost_per_mwh": price, **keys}


@BOTH
@pytest.mark.parametrize("dear", [1e4, 1e9, 9e11])
def test_an_idle_dear_offer_changes_nothing(evaluator, dear):
    result = solved(two_buses([unit("A", 10), unit("B", 50), unit("B", dear)]), evaluator=evaluator)
    assert (result.terms["production"], result.warnings) == (pytest.approx(8.76, abs=2e-4), ())
    assert [bus.price_per_mwh for bus in result.buses] == pytest.approx([10, 10], abs=1e-3)


@BOTH
@pytest.mark.parametrize("factor", [1e-9, 1e7])
def test_the_size_of_the_currency_changes_no_dispatch(evaluator, factor):
    study = two_buses([unit("A", 10 * factor, 60), unit("B", 10.1 * factor), unit("B", 50 * factor)])
    assert point_of(case_of(study, evaluator=evaluator)).output_mw == pytest.approx([60, 40, 0], abs=0.01)


def test_a_dear_offer_in_use_leaves_the_cheap_ones_in_order_or_the_run_says_so():
    study = two_buses([unit("A", 10), unit("A", 50), unit("B", 1e9)], rating_mva=80)
    point = point_of(case_of(study, evaluator="dc_opf"))
    assert (point.output_mw, point.price) == (pytest.approx([80, 0, 20]), pytest.approx([10, 1e9], rel=1e-5))
    assert "too far apart" in solved(study, evaluator="ac_opf").warnings[0]


@WAYS
def test_random_dispatches_with_prices_and_sizes_far_apart_equal_a_linear_program(monkeypatch, way):
    solving(monkeypatch, way)
    congested = 0
    for seed in range(25):
        study, rng = heavily_loaded(random_study(seed, buses=4 + seed % 9), seed), np.random.default_rng(seed)
        units, buses = study["network"]["generators"], len(study["network"]["buses"])
        units[0]["p_max_mw"] = 10.0 ** rng.integers(4, 12)
        for price, size in ((0, 1e-3), (20, 30), (20.01, 30), (10.0 ** rng.integers(4, 11), 100)):
            units.append(unit(int(rng.integers(buses)), price, size))
        shed_price = 10.0 ** rng.integers(3, 12)
        study |= {"evaluator": "dc_opf", "objectives": ["production + curtailment"]}
        counts, problem, plan = with_plan(study | {"costs": {"curtailment_per_mwh": shed_price}}, seed)
        expected = oracle.dc_opf(study, oracle.circuits_of(study, counts), offers=True, shed_price=shed_price)
        assert problem.evaluate(plan[None]).objectives[0, 0] == pytest.approx(expected * HOURS_M, rel=1e-6)
        congested += problem.solver.operate(plan, problem.grid.period(0)[0]).loading.max() > 0.9999
    assert congested >= 18


def test_cheap_shedding_after_an_outage_is_not_hidden_by_a_dear_price_elsewhere():
    """B's own plant can make up for either circuit, so no outage sheds anything."""
    study = two_buses([unit("A", 10, p_mw=100), unit("B", 50, p_mw=0)], rating_mva=60)
    study["network"]["lines"][0]["circuits"] = 2
    study["network"]["buses"][0] |= {"load_mw": 1, "curtailment_per_mwh": 1e11}
    assert solved(study, evaluator="dc_opf", costs={"curtailment_per_mwh": 100}).terms["outage"] == 0


@pytest.mark.parametrize("no_limit", ["inf", 1e9, 9e11])
@BOTH
def test_unlimited_units_trade_up_to_the_rating(evaluator, no_limit):
    units = [unit("A", 50, no_limit, p_min_mw=f"-{no_limit}"), unit("B", 10, no_limit)]
    result = solved(two_buses(units, load_mw=20, rating_mva=250), evaluator=evaluator)
    assert (result.flows[0].flow_mw, result.warnings) == (pytest.approx(-250, abs=0.05), ())
    assert result.terms["production"] == pytest.approx(-85.848, abs=0.02)


def test_the_milp_sees_what_unlimited_units_could_trade():
    study = two_buses([unit("A", 50, "inf", p_min_mw="-inf"), unit("B", 10, "inf")], load_mw=20, rating_mva=250)
    study["network"]["candidates"] = [study["network"]["lines"][0] | {"max_new": 1, "cost_m": 30}]
    result = solved(study, plan=None, evaluator="dc_opf", objectives=["investment + production"], algorithm="milp")
    assert (result.status, result.bound) == ("optimal", pytest.approx(30 + (520 * 10 - 500 * 50) * HOURS_M))


def test_an_unlimited_link_drives_as_much_round_a_loop_as_a_weak_line_needs():
    """The weak line takes 1/21 of the AC flow, so the link must cancel most of the shifter's 415 MW in it."""
    study = two_buses([unit("A", 10)], load_mw=10, rating_mva=9000)
    study["network"]["lines"].append({"from": "A", "to": "B", "x_pu": 0.2, "rating_mva": 5, "shift_deg": -5})
    study["network"]["links"] = [{"from": "A", "to": "B", "p_max_mw": "inf", "cost_per_mwh": 1}]
    loop_mw = np.radians(5) * 100 / 0.21
    assert point_of(case_of(study, evaluator="dc_opf")).output_mw[1] == pytest.approx(10 + 21 * (loop_mw - 5))


@BOTH
def test_trade_that_nothing_bounds_is_named(evaluator):
    study = two_buses([unit("A", 50, "inf", p_min_mw="-inf"), unit("B", 10, "inf")], rating_mva=0)
    assert "Nothing in the scenario limits generator" in solved(study, evaluator=evaluator).warnings[0]


def test_unlimited_units_of_one_price_do_not_trade_for_nothing():
    study = two_buses([unit("A", 10, "inf", p_min_mw="-inf"), unit("B", 10, "inf")], rating_mva=5000)
    assert point_of(case_of(study, evaluator="dc_opf")).output_mw.min() >= 0


def test_an_unlimited_unit_keeps_its_schedule_under_dc_flow():
    study = two_buses([{"bus": "A", "p_mw": 1000}], load_mw=10, rating_mva=5000)
    study["network"]["buses"][1]["reference"] = True
    growth = {"horizon_year": 1, "load_rate": 0.5}
    assert point_of(case_of(study, growth=growth)).flow_mw == pytest.approx([1500])


@BOTH
@pytest.mark.parametrize(("keys", "per_h"), [({}, 1000), ({"reverse_cost_per_mwh": -3}, 900)])
def test_a_reversed_link_pays_its_cost(evaluator, keys, per_h):
    link = {"from": "B", "to": "A", "p_min_mw": -200, "p_max_mw": 200, "cost_per_mwh": 3, **keys}
    study = two_buses([unit("B", 10), unit("A", 12)], lines=[], links=[link])
    assert solved(study, evaluator=evaluator).terms["production"] == pytest.approx(per_h * HOURS_M, abs=1e-3)


def test_a_var_source_at_the_default_cap_is_named():
    study = two_buses([unit("A", 10, 9000, q_min_mvar=0, q_max_mvar=0)], load_mw=3000, rating_mva=0)
    study["network"]["buses"][1]["load_mvar"] = 1500
    study["network"]["lines"][0]["x_pu"] = 0.001
    result = solved(study, evaluator="ac_opf", costs={"var_sources": {"per_mvar_m": 0.01}})
    assert "held at 1,000 MVAr" in result.warnings[0]
    study["network"]["generators"][0]["p_mw"] = 3000
    assert solved(study, ac_check=True).ac_check.with_sources.holds


def radial(base_mva=100, size=1, shifts=(0,)):
    """20 MW behind a transformer and a line. `size` scales all power."""
    to_base = base_mva / size
    transformer = {"from": 1, "to": 2, "x_pu": 0.004 * len(shifts) * to_base, "r_pu": 8.5e-5 * len(shifts) * to_base}
    line = {"from": 2, "to": 3, "x_pu": 0.001 * to_base, "r_pu": 1.25e-4 * to_base, "rating_mva": 35 * size}
    network = {
        "base_mva": base_mva,
        "buses": [{"id": 1}, {"id": 2}, {"id": 3, "load_mw": 20 * size, "load_mvar": 4 * size}],
        "generators": [unit(1, 10, 100 * size)],
        "lines": [line, *(transformer | {"rating_mva": 40 * size, "shift_deg": shift} for shift in shifts)],
    }
    return {"network": network, "evaluator": "ac_opf", "plan": []}


@pytest.mark.parametrize(
    "keys",
    [{"shifts": shifts} for shifts in ((150,), (-90,), (180,), (150, -210))]
    + [{"base_mva": 1e-3}, {"base_mva": 1e6}, {"size": 1e-4}, {"size": 1e4}],
    ids=str,
)
def test_an_ac_solve_depends_on_no_radial_shift_mva_base_or_size(keys):
    point = point_of(case_of(radial(**keys)))
    assert (point.violation_mw, point.output_mw[0] / keys.get("size", 1)) == (0, pytest.approx(20.08, abs=5e-3))


def test_a_shortage_of_watts_is_seen_in_a_network_of_kilowatts():
    study = radial(size=1e-4)
    study["network"]["generators"][0]["p_max_mw"] = 18e-4
    assert point_of(case_of(study)).violation_mw == pytest.approx(2.06e-4, rel=0.01)


def test_ipopt_reads_no_options_from_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_wall_time 1e-6\n")
    assert point_of(case_of(radial())).converged
