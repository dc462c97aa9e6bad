"""The cost-benefit analysis, by hand and against plans that are evaluated separately."""

import json

import numpy as np
import openpyxl
import pytest

import tnep_engine
from tests import hourly
from tests.equipment import equipped_study, on_offer
from tests.hourly import hourly_study, with_profiles
from tests.studies import solved, write
from tests.study.test_hours import PROFILES, result_of, valley

INDICATORS = ("production_m", "co2_t", "unused_mwh", "losses_mwh", "shed_mwh")


def in_areas(study):
    for bus in study["network"]["buses"]:
        bus["area"] = bus["id"]
    return study


def test_the_benefits_of_a_line_by_hand(tmp_path):
    """The line lets 60 MW more wind replace gas for 4,000 hours. Only consumers gain: the price falls from 50 to 0."""
    result = result_of(in_areas(valley()), tmp_path)
    (project,) = result.benefits
    (year,) = project.taken_out.years
    assert (year.production_m, year.co2_t, year.unused_mwh, year.shed_mwh) == (12, 96_000, 240_000, 0)
    assert (project.taken_out.npv_m, project.taken_out.ratio) == (2, 1.2)
    assert project.put_in == project.taken_out
    gains = {row.area: (row.consumers_m, row.producers_m, row.rent_m, row.benefit_m) for row in result.areas}
    assert gains["hill"] == pytest.approx((0, 0, -10, -10), abs=1e-3)
    assert gains["town"] == pytest.approx((32, 0, -10, 22), abs=1e-3)


def test_a_line_that_was_turned_down_is_built_below_its_price(tmp_path):
    def priced(cost_m):
        study = valley()
        study["network"]["candidates"][0]["cost_m"] = cost_m
        return result_of(study, tmp_path)

    (row,) = priced(20).turned_down
    assert (row.cost_m, row.price_m) == pytest.approx((20, 12), abs=1e-3)
    assert [len(priced(cost_m).plan.lines) for cost_m in (11.99, 12.01)] == [1, 0]


def test_the_best_year_is_the_first_in_which_the_saving_exceeds_the_yearly_cost(tmp_path):
    """Each MW of load above 100 saves 0.2 million. At 5% growth that passes 5 million in year 5, at 127.6 MW."""
    study = valley(growth={"base_year": 2030, "horizon_year": 2040, "load_rate": 0.05})
    study["network"]["buses"][1]["load_mw"] = 100
    study["network"]["generators"][1]["p_max_mw"] = 500
    study["network"]["candidates"][0]["cost_m"] = 50
    study["costs"] |= {"operating_years": 10, "discount_rate": 0}
    (project,) = result_of(study, tmp_path).benefits
    assert (project.yearly_cost_m, project.best_year) == (5, 2035)


def test_two_lines_in_a_chain_need_each_other(tmp_path):
    study = valley()
    network = study["network"]
    network["buses"].append({"id": "pass", "load_mw": 0})
    network["lines"] = [network["lines"][0] | ends for ends in ({"to": "pass"}, {"from": "pass"})]
    network["candidates"] = [line | {"id": f"to {line['to']}", "cost_m": 4, "max_new": 1} for line in network["lines"]]
    found = [
        (own.taken_out.benefit_m, own.put_in.benefit_m, own.partner) for own in result_of(study, tmp_path).benefits
    ]
    assert found == [(12, 0, "to town"), (12, 0, "to pass")]


def test_benefits_equal_those_of_two_given_plans_and_the_areas_add_up(tmp_path):
    interact = 0
    for seed in range(4):
        study, profiles = equipped_study(seed, offers=4)
        offers = [row for row in on_offer(study) if "project" not in row and "group" not in row]
        names = list({row.get("line", row["id"]): row["id"] for row in offers}.values())[:3]
        study.get("constraints", {}).pop("budget_m", None)
        first = study["growth"].get("stages", [2])[0]
        for bus in study["network"]["buses"]:
            bus["area"] = bus["id"] % 3

        def given(names, study=study, profiles=profiles, first=first):
            return result_of(study, tmp_path, profiles, plan=[{"id": name, "year": first} for name in names])

        whole, nothing, project = given(names), given([]), names[0]
        stored = next(own for own in whole.benefits if own.id == project)
        for benefit, before, after in (
            (stored.taken_out, given(names[1:]), whole),
            (stored.put_in, nothing, given([project])),
        ):
            assert benefit.npv_m == pytest.approx(before.objectives[0] - after.objectives[0], abs=3e-4)
            assert benefit.cost_m == pytest.approx(after.terms["investment"] - before.terms["investment"], abs=3e-4)
            for year, was, now in zip(benefit.years, before.annual, after.annual, strict=True):
                falls = [getattr(was, name) - getattr(now, name) for name in INDICATORS]
                assert [getattr(year, name) for name in INDICATORS] == pytest.approx(falls, abs=0.11)
        saved_m = nothing.objectives[0] - (whole.objectives[0] - whole.terms["investment"])
        assert len(whole.areas) == 3
        assert sum(row.benefit_m for row in whole.areas) == pytest.approx(saved_m, abs=1e-3)
        interact += abs(stored.taken_out.npv_m - stored.put_in.npv_m) > 1e-3
    assert interact >= 3


def test_the_price_of_what_was_turned_down_is_that_of_brute_force(tmp_path):
    """At its price, the best plan with a runner-up does as well as the best of all."""
    checked = 0
    for seed in range(6):
        study, profiles = hourly_study(seed, buses=5, steps=3)
        rows = study["network"]["candidates"]
        costs_m = {counts: hourly.objective_m(study, profiles, counts) for counts in np.ndindex(2, 2, 2)}
        for row in result_of(study, tmp_path, profiles).turned_down:
            place = [own["id"] for own in rows].index(row.id)
            behind_m = min(cost_m for counts, cost_m in costs_m.items() if counts[place]) - min(costs_m.values())
            assert row.price_m == pytest.approx(row.cost_m - behind_m, abs=1e-3)
            checked += 1
    assert checked >= 4


def test_there_is_no_benefit_in_money_where_the_load_that_is_served_differs():
    """Else a line that serves more load would seem to raise the cost of production."""
    study = valley(objectives=["investment + production"], costs={"operating_years": 1})
    study["network"]["buses"][1] = {"id": "town", "load_mw": 160}
    study["network"]["generators"] = [{"bus": "hill", "p_max_mw": 200, "cost_per_mwh": 10}]
    result = solved(study)
    assert (result.benefits[0].taken_out.benefit_m, result.areas) == (None, ())
    assert result.benefits[0].taken_out.years[0].shed_mwh == 60 * 8760


def test_the_workbook_has_the_tables_and_verify_recomputes_them(tmp_path):
    study = in_areas(valley())
    study["network"]["candidates"].append(study["network"]["candidates"][0] | {"id": "dear", "cost_m": 40})
    path = write(tmp_path / "study.yaml", with_profiles(study, PROFILES, tmp_path))
    folder = tnep_engine.run(path, out=tmp_path / "out", jobs=1, report=False).folder
    book = openpyxl.load_workbook(tnep_engine.export(folder, tmp_path / "tables.xlsx"))
    assert [book[name].max_row for name in ("benefits", "areas", "turned_down")] == [3, 3, 2]
    results = json.loads((folder / "result.json").read_text())
    case = results["cases"][0]
    case["benefits"][0]["put_in"]["npv_m"] += 1
    case["areas"][0]["consumers_m"] += 1
    case["turned_down"][0]["price_m"] += 1
    (folder / "result.json").write_text(json.dumps(results))
    subjects = {found.subject.rpartition(".")[2] for found in tnep_engine.verify(folder, jobs=1)}
    assert subjects >= {"npv_m", "consumers_m", "price_m"}


def two_lines(**keys):
    """The town's 120 MW need x in 2030. At 6% they pass 200 MW in 2039, and y follows in 2040."""
    line = {"from": "a", "to": "b", "x_pu": 0.1, "rating_mva": 100}
    network = {
        "buses": [{"id": "a", "load_mw": 0}, {"id": "b", "load_mw": 120}],
        "generators": [{"bus": "a", "p_mw": 120, "p_max_mw": 900, "cost_per_mwh": 10}],
        "lines": [line],
        "candidates": [line | {"id": name, "cost_m": cost_m, "max_new": 1} for name, cost_m in (("x", 10), ("y", 12))],
    }
    growth = {"base_year": 2030, "stages": [2030, 2040], "load_rate": 0.06}
    return {"network": network, "growth": growth, "costs": {"discount_rate": 0.07, "operating_years": 20}} | keys


def test_a_later_project_does_not_do_the_job_of_an_earlier_one():
    assert [own.needed_from for own in solved(two_lines()).benefits] == [2030, 2039]
    study = two_lines(evaluator="dc_opf", objectives=["investment + production"])
    study["network"]["generators"].append({"bus": "b", "p_max_mw": 900, "cost_per_mwh": 50})
    # In 2039 y saves 2.7 MW x 40 x 8,760 h, or 0.96 million, against a yearly cost of 1.06.
    assert [own.best_year for own in solved(study).benefits] == [2030, 2040]


@pytest.mark.parametrize(("cost_m", "best_year"), [(5, 2028), (60, None)])
def test_a_saving_that_counts_for_one_year_does_not_pay_a_cost_that_is_spread_over_twenty(cost_m, best_year):
    """The line saves 20 MW x 40 x 8,760 h, or 7 million, in the one year of operation."""
    costs = {"operating_years": 1, "losses": {"price_per_mwh": 50, "loss_factor": 1, "years": 20}}
    keys = {"evaluator": "dc_opf", "objectives": ["investment + production + losses"], "plan": [{"id": "x"}]}
    study = two_lines(growth={"base_year": 2028, "horizon_year": 2030}, costs=costs, **keys)
    study["network"]["generators"].append({"bus": "b", "p_max_mw": 900, "cost_per_mwh": 50})
    for row in study["network"]["lines"] + study["network"]["candidates"]:
        row["r_pu"] = 1e-5
    study["network"]["candidates"][0]["cost_m"] = cost_m
    assert solved(study).benefits[0].best_year == best_year


def test_what_was_turned_down_is_priced_on_a_tree_that_can_be_built():
    """x costs 15, and a second circuit 5 more. y can spare the high future that second one, and so is worth 2.5."""
    study = two_lines(growth={"base_year": 2030, "stages": [2030, 2035]}, decision={"known_from": 2035})
    network = study["network"]

    def buses(load_mw, rate):
        return [{"id": "a", "load_mw": 0}, {"id": "b", "load_mw": load_mw, "load_rate": rate}]

    network["line_types"] = [{"id": "T", "voltage_kv": 230, "rating_mva": 100, "x_pu_per_km": 0.001, "r_pu_per_km": 0}]
    network["candidates"][0] = {"id": "x", "from": "a", "to": "b", "types": ["T"], "length_km": 100, "max_new": 2}
    network["candidates"][1] |= {"cost_m": 30, "x_pu": 0.2, "rating_mva": 50}
    study["costs"] = {"lines": [{"type": "T", "circuits": n, "per_km_m": m} for n, m in ((1, 0.15), (2, 0.2))]}
    study["futures"] = {"low": {}, "high": {"network": {"buses": buses(180, 0.05)}}}
    (row,) = solved(study).turned_down
    assert (row.id, row.price_m) == ("y", pytest.approx(2.5))
