import signal

import numpy as np
import pytest
from pypower import api

from tests import peers
from tests.studies import case_of, example, given, rows, searched, terms_of, triangle
from tnep_engine.flow.ac.model import AcModel
from tnep_engine.planning.solver import Solver
from tnep_engine.planning.terms import production
from tnep_engine.study.solve import solve_case


def operated(case):
    problem, plan = given(case)
    point = problem.solver.operate(plan, problem.grid.period(problem.grid.horizon)[0])
    assert_obeys_the_ac_equations(case, problem.grid, point)
    return problem, plan, point


def assert_obeys_the_ac_equations(case, grid, point):
    """S = V · conj(Y·V), with complex numbers and an admittance matrix, as a textbook has it."""
    network, index = case.network, {bus.id: number for number, bus in enumerate(case.network.buses)}
    voltage = np.nan_to_num(point.ac.voltage_pu) * np.exp(1j * point.angle_rad)
    admittance = np.diag([complex(bus.g_shunt_mw, bus.b_shunt_mvar) / 100 for bus in network.buses])
    for branch, count in zip(point.branch, point.circuits, strict=True):
        row = grid.branches.designs[branch].row
        series, ratio = 1 / complex(row.r_pu, row.x_pu), row.tap * np.exp(1j * np.radians(row.shift_deg))
        own, ends = series + 0.5j * (row.b_pu or 0), [index[row.from_bus], index[row.to_bus]]
        block = np.array([[own / abs(ratio) ** 2, -series / ratio.conjugate()], [-series / ratio, own]])
        admittance[np.ix_(ends, ends)] += count * block
        assert 100 * abs(voltage[ends] * (block @ voltage[ends]).conj()).max() <= (row.rating_mva or np.inf) + 1e-3
    injected = (
        point.shed_mw
        - point.snapshot.load_mw
        + 1j * (point.ac.shed_mvar - point.snapshot.load_mvar + point.ac.var_mvar)
    )
    for unit, p, q in zip(network.generators, point.output_mw, point.ac.output_mvar, strict=False):
        injected[index[unit.bus]] += complex(p, q)
    assert 100 * voltage * (admittance @ voltage).conj() == pytest.approx(injected, abs=3e-3)
    assert all(
        bus.v_min_pu - 1e-6 <= abs(v) <= bus.v_max_pu + 1e-6 for bus, v in zip(network.buses, voltage, strict=True) if v
    )


@pytest.mark.parametrize("name", ["case9", "case14", "case30", "case57", "case118"])
def test_costs_and_prices_agree_with_pypower(tmp_path, name):
    data = getattr(api, name)()
    expected = peers.pypower("runopf", data)
    case = case_of(
        {"network": {"matpower": peers.write_case(tmp_path / "c.m", data).name}}, tmp_path, evaluator="ac_opf"
    )
    problem, _, point = operated(case)
    assert production.per_hour(point, problem.grid) == pytest.approx(expected["f"], rel=1e-5)
    assert point.price == pytest.approx(expected["bus"][:, 13], rel=2e-3)


def test_a_phase_shifter_and_an_angle_limit_bind(tmp_path):
    data = api.case9()
    data["branch"][1, 8:10] = 1.02, 4
    data["branch"][7, 11:13] = -2, 2
    case = case_of(
        {"network": {"matpower": peers.write_case(tmp_path / "c.m", data).name}}, tmp_path, evaluator="ac_opf"
    )
    point = operated(case)[2]
    assert np.degrees(point.angle_rad[7] - point.angle_rad[8]) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("study", "case", "plan", "investment", "generation", "losses_mw", "objective"),
    [
        ("garver_ac", "published", None, 110.554, 223.542, 14.15, 334.096),
        ("garver_ac", "published", "2-6*3 3-5", 110.806, 222.650, 22.32, 333.456),
        ("garver_ac", "priced_curtailment", "2-6*2 3-5", 80.857, 229.752, 19.77, 324.115),
        ("ieee24_ac", "published", None, 75.945, 2808.285, 321.36, 2884.230),
        ("ieee24_ac", "rider", None, 94.027, 2245.259, 333.53, 2339.286),
        ("ieee24_ac", "rider", "6-10 14-16 16-17", 113.216, 1991.479, 352.98, 2104.695),
    ],
)
def test_given_plans_have_their_reference_values(study, case, plan, investment, generation, losses_mw, objective):
    problem, plan, point = operated(example(study, case, **({"plan": rows(plan)} if plan else {})))
    terms = [problem.payments(term, plan[None]).amounts_m.sum() for term in ("investment", "production")]
    assert [*terms, problem.evaluate(plan[None]).objectives[0, 0]] == pytest.approx(
        [investment, generation, objective], rel=2e-5
    )
    assert point.losses_mw == pytest.approx(losses_mw, abs=0.01)
    assert problem.floor(plan[None])[0, 0] < objective


def test_the_published_garver_plan_has_its_published_sources_and_dispatch():
    point = operated(example("garver_ac", "published"))[2]
    assert point.ac.var_mvar == pytest.approx([0, 74.6, 0, 77.2, 31.8, 0], abs=0.05)
    assert point.output_mw == pytest.approx([160.0, 309.62, 304.5], abs=0.05)


def test_an_unconnected_plant_leaves_load_unserved():
    point = operated(example("garver_ac", "published", plan=[]))[2]
    assert point.violation_mw > 760 - 160 - 370
    assert np.isnan(point.ac.voltage_pu[5])


def test_a_source_that_does_not_pay_for_its_fixed_cost_is_dropped():
    def sources(fixed_m):
        problem, plan, point = operated(
            example("garver_ac", "published", plan=rows("2-6*3 3-5*2 4-6*2"), costs__var_sources__fixed_m=fixed_m)
        )
        return np.count_nonzero(point.ac.var_mvar.round(1)), problem.evaluate(plan[None]).objectives[0, 0]

    (many, cheap), (few, dear) = sources(0), sources(5)
    assert few < many
    assert dear < cheap + 5 * many


def feeder(**keys):
    """One lossless line from a bus held at 1 pu to a load that must stay at 1 pu too."""
    buses = [
        {"id": name, "load_mw": mw, "load_mvar": mvar, "v_min_pu": 0.999999, "v_max_pu": 1.000001}
        for name, mw, mvar in (("A", 0, 0), ("C", 100, 20))
    ]
    line = {"from": "A", "to": "C", "x_pu": 0.2, "r_pu": 0, "rating_mva": 500}
    network = {
        "buses": buses,
        "generators": [{"bus": "A", "p_max_mw": 500, "q_min_mvar": -500, "q_max_mvar": 500}],
        "lines": [line | {"circuits": 2}],
    }
    return case_of(
        {"network": network, "evaluator": "ac_opf", "costs": {"var_sources": {"fixed_m": 1, "per_mvar_m": 0.1}}},
        plan=[],
        **keys,
    )


def needed_mvar(scale, x_pu):
    return 20 * scale + 100 * (1 - np.sqrt(1 - (scale * x_pu) ** 2)) / x_pu


def test_a_source_is_sized_for_its_largest_need_over_conditions_and_outages():
    conditions = [
        {"name": "light", "hours": 4000, "load_scale": 0.5},
        {"name": "peak", "hours": 4760, "load_scale": 1.2},
    ]
    for secure, x_pu in ((False, 0.1), (True, 0.2)):
        case = feeder(growth={"conditions": conditions}, constraints={"n_minus_1": secure})
        assert terms_of(case)["investment"] == pytest.approx(1 + 0.1 * needed_mvar(1.2, x_pu), abs=1e-3)


def test_a_source_is_paid_once_and_stays_for_later_stages():
    result = solve_case("base", feeder(growth={"load_rate": 0.5, "stages": [0, 1]}))
    first, second = needed_mvar(1, 0.1), needed_mvar(1.5, 0.1)
    found = [(row.year, row.mvar, row.cost_m) for row in result.plan.var_sources]
    assert np.ravel(found) == pytest.approx(
        [0, first, 1 + 0.1 * first, 1, second - first, 0.1 * (second - first)], abs=0.01
    )


def test_a_solve_that_fails_is_tried_again_and_then_counts_as_a_violation(monkeypatch, capfd):
    solve, case = AcModel.solve, case_of(triangle(), evaluator="ac_opf")
    monkeypatch.setattr(
        AcModel, "solve", lambda self, attempt, **keys: solve(self, attempt, **keys) if attempt else None
    )
    assert searched(case).history[-1][1:] == (0, 0)
    monkeypatch.setattr(AcModel, "solve", lambda *_, **__: None)
    result = solve_case("base", case)
    assert (result.status, result.breaches[0].kind, result.metrics.max_loading) == ("infeasible", "unsolved", None)
    assert result.search.unconverged_solves > 0
    assert capfd.readouterr() == ("", "")


def weak_line(**keys):
    """100 MW + 60 MVAr behind a line that cannot hold the voltage by itself. B is a stub beside the load."""
    buses = [{"id": "A", "load_mw": 0}, {"id": "B", "load_mw": 0}, {"id": "C", "load_mw": 100, "load_mvar": 60}]
    lines = [
        {"from": "A", "to": "C", "x_pu": 0.2, "r_pu": 0, "rating_mva": 500},
        {"from": "B", "to": "C", "x_pu": 0.001, "r_pu": 0, "rating_mva": 500},
    ]
    units = [{"bus": "A", "p_max_mw": 500, "q_min_mvar": -500, "q_max_mvar": 500, "cost_per_mwh": 150}]
    return {"network": {"buses": buses, "generators": units, "lines": lines}, "evaluator": "ac_opf", "plan": [], **keys}


def result_of(study, **keys):
    return solve_case("base", case_of(study, **keys))


PRICED = {
    "objectives": ["investment + curtailment"],
    "costs": {"curtailment_per_mwh": 100, "var_sources": {"per_mvar_m": 0.5}},
}


def test_offers_that_no_objective_names_are_no_reason_to_shed_and_prices_still_exist():
    study = weak_line(objectives=["investment + curtailment"], costs={"curtailment_per_mwh": 100})
    least_mw = result_of(weak_line()).metrics.shed_mw
    result = result_of(study)
    assert 0 < result.metrics.shed_mw == pytest.approx(least_mw, abs=0.01)
    assert result.terms["congestion"] is not None
    study["network"]["lines"][0]["circuits"] = 3
    assert result_of(study).metrics.shed_mw == 0


def test_splitting_the_year_into_equal_conditions_changes_nothing():
    quarters = [{"name": f"q{n}", "hours": 2190} for n in range(4)] + [{"name": "check", "hours": 0, "load_scale": 0.5}]
    whole, split = result_of(weak_line(**PRICED)), result_of(weak_line(**PRICED), growth={"conditions": quarters})
    assert whole.plan.var_sources
    assert (split.objectives[0], split.metrics.shed_mw) == pytest.approx((whole.objectives[0], 0), abs=0.02)


def test_the_cheaper_site_wins_however_dear_shed_load_is():
    study = weak_line(**PRICED) | {
        "costs": {"curtailment_per_mwh": 10_000, "operating_years": 20, "var_sources": {"per_mvar_m": 0.05}}
    }
    study["network"]["buses"][1]["var_per_mvar_m"] = 0.005
    result = result_of(study)
    assert ([source.bus for source in result.plan.var_sources], result.metrics.shed_mw) == (["B"], 0)


def test_sources_keep_within_the_budget_where_shedding_is_a_choice():
    result = result_of(weak_line(**PRICED), constraints={"budget_m": 1})
    assert (result.status, result.plan.cost_m <= 1, result.metrics.shed_mw > 0) == ("feasible", True, True)


def test_a_unit_that_is_out_gives_no_reactive_power():
    study = weak_line()
    study["network"]["generators"].append({"bus": "C", "p_max_mw": 0, "q_min_mvar": 0, "q_max_mvar": 99})
    assert result_of(study).status == "feasible"
    assert (
        result_of(study, growth={"conditions": [{"name": "out", "hours": 8760, "availability": {"C": 0}}]}).status
        == "infeasible"
    )


@pytest.mark.parametrize("load", [{"g_shunt_mw": 30}, {"load_mvar": 30}])
def test_any_load_that_is_cut_off_is_a_violation(load):
    study = triangle() | {"evaluator": "ac_opf", "plan": []}
    study["network"]["buses"].append({"id": "D", **load})
    assert "bus D" in result_of(study).breaches[0].subject


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_inside_ipopt_stops_the_run_and_is_no_failure_to_converge():
    problem, plan = given(example("ieee24_ac", "rider"))
    problem.solver.sources(plan, 0)
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay_s in (0.01, 0.015, 0.02, 0.025):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay_s)
                for _ in range(50):
                    Solver(problem.grid, problem.evaluator).sources(plan, 0)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
