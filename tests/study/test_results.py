import numpy as np
import pytest

from tests.studies import example, rows, solved, triangle
from tnep_engine.archive.wording import ac_check_words
from tnep_engine.assess.valuation import net_present_value_m
from tnep_engine.scenario.rows import Technology
from tnep_engine.study.solve import solve_case

GROWING = {"growth": {"base_year": 2020, "horizon_year": 2025, "load_rate": 0.1}}


@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf"])
def test_the_need_starts_in_the_first_year_that_the_network_fails(evaluator):
    result = solved(triangle(120), evaluator=evaluator, **GROWING)  # 80 MW on the direct line, and 100 MW is its rating
    assert [year.year for year in result.need.years if year.overloads or year.shed_mw] == [2023, 2024, 2025]
    assert result.need.breaches[0].value == pytest.approx(
        0.8 * 1.1**5 if evaluator == "dc_flow" else 120 * 1.1**5 - 150, abs=1e-4
    )


def test_a_project_is_explained_by_what_breaks_and_what_it_saves():
    (project,) = solved(triangle(200), costs={"losses": {"per_kw": 1000}}).projects
    without, with_it = (200 / 3) ** 2 * 6, 40**2 * 2 + 80**2 * 2
    assert (project.id, project.cost_m, project.breach.subject) == ("A-C", 10, "A-C")
    assert (project.breach.value, project.changes_m["losses"]) == pytest.approx(
        (4 / 3, (without - with_it) / 1e4), abs=1e-4
    )


def test_the_margins_are_where_the_plan_stops_being_feasible():
    margins = solved(triangle(75), **GROWING).sensitivity
    assert margins.load_margin == pytest.approx(2 / 1.1**5 - 1, abs=1e-3)
    assert margins.growth_margin == pytest.approx(2**0.2 - 1.1, abs=1e-4)


def test_one_plan_holds_in_all_conditions_and_the_one_that_binds_is_named():
    study = triangle(180)
    study["network"]["generators"].append({"bus": "C", "p_mw": 180, "technology": "wind"})
    conditions = [
        {"name": "peak", "hours": 760},
        {"name": "calm", "hours": 8000, "load_scale": 0.9, "availability": {"wind": 0}},
    ]
    result = solved(study, growth={"conditions": conditions})
    assert (result.metrics.binding_condition, result.need.breaches[0].condition) == ("calm", "calm")
    assert result.plan.circuits > 0 == solved(study).plan.circuits


@pytest.mark.parametrize("algorithm", ["ga", "dcga", "milp"])
def test_a_circuit_is_built_no_earlier_than_it_is_needed(algorithm):
    result = solved(
        triangle(120),
        growth={"load_rate": 0.1, "stages": [1, 2, 4, 5]},
        costs={"discount_rate": 0.05},
        algorithm=algorithm,
    )
    assert [(line.id, line.year) for line in result.plan.lines] == [("A-C", 4)]
    assert result.terms["investment"] == pytest.approx(10 / 1.05**3, abs=1e-4)


def test_missing_generation_is_reported_without_a_search_unless_curtailment_is_a_choice():
    study = triangle(100) | GROWING | {"evaluator": "dc_opf", "costs": {"curtailment_per_mwh": 500}}
    study["network"]["generators"][0]["p_max_mw"] = 150
    result = solved(study)
    assert (result.status, result.search.evaluations, result.breaches[0].kind, result.breaches[0].year) == (
        "infeasible",
        0,
        "shortfall",
        2025,
    )
    assert result.breaches[0].value == pytest.approx(11.051)
    assert solved(study, objectives=["investment + curtailment"]).metrics.shed_mw == pytest.approx(11.051)


def test_a_reference_beyond_its_limits_in_any_stage_gets_a_warning():
    study = triangle(100) | GROWING
    study["network"]["buses"][0]["reference"] = True
    study["network"]["generators"][0]["p_max_mw"] = 150
    assert "supplies 161.1 MW in 2025, and its generators can give at most 150.0 MW" in solved(study).warnings[0]
    study["network"]["generators"].append({"bus": "C", "p_mw": 400, "until_year": 2021})
    study["growth"] = {"base_year": 2020, "stages": [2020, 2025]}
    assert "supplies −300.0 MW in 2020" in solved(study).warnings[0]


def test_a_given_plan_that_breaks_a_rule_says_which():
    study = triangle()
    study["network"]["candidates"][0] |= {"min_new": 1}
    result = solved(study, plan=rows("A-C"), constraints={"budget_m": 5})
    assert [breach.kind for breach in result.breaches] == ["rule", "budget"]


def test_the_wind_plant_has_its_net_present_value():
    wind = Technology(
        id="wind", capacity_mw=1000, capital_m_per_mw=2.8, fixed_per_year=600_000, life_years=25, capacity_factor=0.4
    )
    assert net_present_value_m(wind, np.array([[50.0]]), 2, 0.05) == pytest.approx([2067.9], abs=0.05)


def test_a_plant_goes_where_the_price_is_highest_and_then_moves_the_prices():
    study = triangle(240, rating_mva=100) | {"evaluator": "dc_opf", "growth": {"stages": [1]}, "plan": []}
    study["network"]["generators"] = [
        {"bus": "A", "p_max_mw": 500, "cost_per_mwh": 10},
        {"bus": "C", "p_max_mw": 500, "cost_per_mwh": 60},
    ]
    wind = {"id": "wind", "capacity_mw": 200, "capital_m_per_mw": 0.1, "life_years": 1, "capacity_factor": 0.5}
    result = solved(
        study,
        generation={"technologies": [wind], "capacity_mw": 400, "from_year": 1, "rate": 0, "price_cap_per_mwh": 500},
    )
    first, second = (row for row in result.valuation if row.built)
    assert (first.bus, first.npv_m) == ("C", pytest.approx(60 * 100 * 8760 / 1e6 - 20, abs=1e-3))
    assert second.npv_m == pytest.approx(10 * 100 * 8760 / 1e6 - 20, abs=1e-3)
    assert "loses money" in result.warnings[0]
    assert [unit.p_mw for unit in result.dispatch] == pytest.approx([40, 0, 100, 100])


def test_the_ac_check_finds_the_sources_that_the_ac_evaluator_needs():
    keys = {"objectives": ["investment"], "plan": rows("2-6 3-5 4-6*2")}
    check = solve_case("dc", example("garver_ac", "published", evaluator="dc_opf", ac_check=True, **keys)).ac_check
    in_ac = solve_case("ac", example("garver_ac", "published", **keys))
    assert check.with_sources.holds
    assert not (check.as_planned and check.as_planned.holds)
    assert check.var_sources == in_ac.plan.var_sources
    assert "holds only with" in ac_check_words(check)


def test_the_ac_check_of_a_schedule_compares_its_losses_with_the_dc_ones():
    study = triangle()
    study["network"]["buses"][2]["load_mvar"] = 0
    assert "lack q_min_mvar and q_max_mvar for generator A" in ac_check_words(solved(study, ac_check=True).ac_check)
    study["network"]["generators"][0] |= {"q_min_mvar": -50, "q_max_mvar": 50}
    result = solved(study, ac_check=True)
    assert result.ac_check.as_planned.holds
    assert result.ac_check.as_planned.losses_mw == pytest.approx(result.metrics.losses_mw / 1.05**2, rel=0.03)


def test_the_ac_check_keeps_the_infeed_at_a_reference_with_no_generator():
    study = triangle()
    study["network"]["buses"][0]["reference"] = True
    study["network"]["buses"][2]["load_mvar"] = 0
    study["network"]["generators"] = [{"bus": "C", "p_mw": 15, "q_min_mvar": -9, "q_max_mvar": 9}]
    assert solved(study, ac_check=True).ac_check.as_planned.most_loaded[0].flow_mw == pytest.approx(50, abs=0.5)


def test_load_shed_by_choice_values_a_plant_at_its_own_price_not_at_the_cap():
    study = triangle(240) | {
        "evaluator": "dc_opf",
        "plan": [],
        "objectives": ["curtailment"],
        "costs": {"curtailment_per_mwh": 100},
    }
    study["network"]["generators"][0]["cost_per_mwh"] = 10
    plant = {"id": "gas", "capacity_mw": 10, "capital_m_per_mw": 0, "life_years": 1, "capacity_factor": 1}
    result = solved(
        study,
        generation={"technologies": [plant], "capacity_mw": 10, "from_year": 0, "rate": 0, "price_cap_per_mwh": 1000},
    )
    assert result.valuation[0].npv_m == pytest.approx(100 * 10 * 8760 / 1e6)


@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf", "ac_opf"])
def test_a_study_with_no_candidates_or_no_lines_still_has_an_answer(evaluator):
    study = triangle() | {"evaluator": evaluator}
    bare = {"network": study["network"] | {"candidates": []}}
    for algorithm in ["ga", {"name": "dcga", "patience": 3}, *["milp"] * (evaluator != "ac_opf")]:
        assert solved(study | bare, algorithm=algorithm).feasible
    assert solved(study, network=study["network"] | {"lines": []}).objectives == (10,)
    alone = {"buses": [{"id": "A", "load_mw": 5}], "generators": [{"bus": "A", "p_mw": 5, "p_max_mw": 9}]}
    assert solved(study, network=alone).feasible
