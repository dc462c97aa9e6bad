import pytest

from tests.studies import case_of, example, given, rows, terms_of, triangle
from tnep_engine.planning.terms import congestion, production

TRIANGLE_LOSSES_MW = 0.54


@pytest.mark.parametrize(
    ("name", "investment", "loading", "losses_mw", "years", "total"),
    [
        ("run1_without_losses", 37.004, 0.6481, 26.187, 5, 300.046),
        ("run1_with_losses", 153.194, 0.2770, 10.215, 16, 255.795),
        ("run2_without_losses", 43.433, 0.6886, 38.964, 4, 434.807),
        ("run2_with_losses", 172.293, 0.4637, 12.474, 9, 297.587),
        ("run3_without_losses", 36.600, 0.6158, 26.530, 6, 303.084),
        ("run3_with_losses", 143.445, 0.3712, 12.071, 12, 264.692),
    ],
)
def test_the_published_azerbaijan_plans_have_their_reference_values(name, investment, loading, losses_mw, years, total):
    case = example("azerbaijan", name)
    (problem, plan), terms = given(case), terms_of(case)
    point = problem.solver.operate(plan, problem.grid.period(2017)[0])
    assert [terms["investment"], sum(terms.values()), point.losses_mw] == pytest.approx(
        [investment, total, losses_mw], abs=6e-4
    )
    assert point.loading.max() == pytest.approx(loading, abs=6e-5)
    assert problem.years_carried(plan, False) == years
    assert (problem.evaluate(plan[None]).violation[0] == 0) == (loading <= 0.5)


def test_the_five_year_market_plan_has_its_reference_values():
    case = example("ieee24_market", "two_plants", plan=rows("6-10@3 7-8@3 3-24@4 10-11@4 1-5@5 2-8@5 3-9@5 4-9@5"))
    expected = {
        "investment": 178.758,
        "production": 3084.998,
        "curtailment": 0,
        "congestion": 1433.500,
        "outage": 263.892,
    }
    assert terms_of(case) == pytest.approx(expected, abs=6e-4)
    problem, plan = given(case)
    grid, evaluator, solver = problem.grid, problem.evaluator, problem.solver
    by_year = [
        (66319.43, 0, 0),
        (58314.35, 17006.40, 1.4140),
        (84142.35, 92052.94, 5.9053),
        (94072.07, 24416.22, 3.2183),
        (135604.00, 78710.10, 31.5379),
    ]
    for year, (generation, rent, shed_mw) in enumerate(by_year, 1):
        point = solver.operate(plan, grid.period(year)[0])
        assert (production.per_hour(point, grid), congestion.per_hour(point, grid)) == pytest.approx(
            (generation, rent), abs=0.02
        )
        assert evaluator.outage_costs(solver.networks(plan[None], year), grid.period(year)).mean[
            0
        ] / 8760 / 1000 == pytest.approx(shed_mw, abs=1e-4)
    assert [problem.violation_mw(0 * plan[None], year)[0] for year in (4, 5)] == pytest.approx(
        [123.12, 580.60], abs=0.01
    )


@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf"])
def test_losses_count_from_the_year_after_the_first_stage(evaluator):
    costs = {"discount_rate": 0.05, "losses": {"price_per_mwh": 50, "loss_factor": 0.4, "years": 3}}
    case = case_of(triangle(), growth={"load_rate": 0.02, "stages": [1, 4]}, costs=costs, plan=[], evaluator=evaluator)
    expected = sum(
        TRIANGLE_LOSSES_MW * 1.02 ** (2 * year) * 50 * 0.4 * 8760 / 1.05 ** (year - 1) for year in range(2, 8)
    )
    assert terms_of(case)["losses"] == pytest.approx(expected / 1e6)


def test_the_hours_of_conditions_replace_the_loss_factor():
    conditions = [{"name": "peak", "hours": 760}, {"name": "night", "hours": 8000, "load_scale": 0.5}]
    case = case_of(
        triangle(), growth={"conditions": conditions}, costs={"losses": {"price_per_mwh": 50, "years": 2}}, plan=[]
    )
    assert terms_of(case)["losses"] == pytest.approx(2 * 50 * TRIANGLE_LOSSES_MW * (760 + 8000 / 4) / 1e6)


def test_losses_until_overload_stop_with_the_adequacy():
    costs = {"losses": {"price_per_mwh": 50, "loss_factor": 1, "years": "until_overload"}}
    case = case_of(triangle(), growth={"load_rate": 0.1}, costs=costs, plan=[])  # 60 MW × 1.1⁵ < 100 MW < 60 MW × 1.1⁶
    assert terms_of(case)["losses"] == pytest.approx(
        sum(TRIANGLE_LOSSES_MW * 1.21**year for year in range(1, 6)) * 50 * 8760 / 1e6
    )


def test_losses_per_kw_are_priced_once():
    assert terms_of(case_of(triangle(), costs={"losses": {"per_kw": 1500}}, plan=[]))["losses"] == pytest.approx(0.81)


def test_operating_costs_count_until_the_next_stage_and_then_for_the_operating_years():
    study = triangle()
    study["network"]["generators"] = [
        {"bus": "A", "p_max_mw": 500, "cost_per_mwh": 10, "cost_per_h": 7},
        {"bus": "B", "p_max_mw": 0, "cost_per_h": 3, "from_year": 3},
    ]
    case = case_of(
        study,
        evaluator="dc_opf",
        growth={"load_rate": 0.1, "stages": [1, 3]},
        costs={"discount_rate": 0.1, "operating_years": 3},
        plan=[],
    )
    first, last = 900 * 1.1 + 7, 900 * 1.1**3 + 10
    expected = sum(hourly / 1.1**late for late, hourly in enumerate([first, first, last, last, last]))
    assert terms_of(case)["production"] == pytest.approx(expected * 8760 / 1e6)


def test_adequacy_can_price_the_secure_years_instead():
    def worth(secure):  # 45 MW: 30 on the direct line intact, and 45 after an outage
        costs = {"adequacy": {"worth_m_per_year": 2, "secure": secure}}
        return terms_of(
            case_of(triangle(45), growth={"load_rate": 0.1}, costs=costs, constraints={"n_minus_1": True}, plan=[])
        )["adequacy"]

    assert (worth(False), worth(True)) == (-2 * 12, -2 * 8)


def test_a_plan_over_its_budget_ranks_below_one_that_overloads_and_is_never_solved(monkeypatch):
    problem, dear = given(case_of(triangle(200), constraints={"budget_m": 15}, plan=rows("A-C*2")))
    overloaded = problem.evaluate(0 * dear[None]).violation[0]
    monkeypatch.setattr(problem.evaluator, "check", None)
    assert problem.evaluate(dear[None]).violation[0] > overloaded > 0


def test_adequacy_is_discounted_so_that_the_present_value_year_cannot_change_the_plan():
    costs = {"adequacy": {"worth_m_per_year": 2}, "discount_rate": 0.1, "present_value_year": 0}
    assert terms_of(case_of(triangle(), growth={"horizon_year": 3}, costs=costs, plan=[]))["adequacy"] == pytest.approx(
        -100 / 1.1**3
    )


@pytest.mark.parametrize("evaluator", ["dc_opf", "ac_opf"])
def test_named_outages_narrow_the_index_but_not_the_expected_cost(evaluator):
    study = triangle(rating_mva=500) | {"evaluator": evaluator, "costs": {"curtailment_per_mwh": 1000}, "plan": []}
    study["network"]["buses"].append({"id": "D", "load_mw": 25})
    study["network"]["lines"].append(
        {"from": "C", "to": "D", "x_pu": 0.1, "rating_mva": 500, "outage_hours_per_year": 20}
    )
    terms = terms_of(case_of(study, constraints={"outages": ["A-B"]}))
    assert (terms["outage"], terms["unserved_energy"]) == pytest.approx((0, 25 * 20 * 1000 / 1e6))
