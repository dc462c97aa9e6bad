import numpy as np
import pytest

from tests.studies import case_of, terms_of, triangle
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.schedule import scaled_schedule as by_step


def scaled_schedule(schedule_mw, most_mw, total_mw):
    return by_step(schedule_mw[None], most_mw[None], np.array([total_mw]))[0]


def test_scaling_stops_at_capacity_and_the_others_take_the_rest():
    assert scaled_schedule(np.array([50.0, 30, 20]), np.array([60.0, 100, 100]), 200) == pytest.approx([60, 84, 56])
    assert scaled_schedule(np.array([50.0, 30]), np.array([60.0, 40]), 200) == pytest.approx([60, 40])


def test_a_unit_scheduled_above_its_capacity_is_not_pushed_further():
    assert scaled_schedule(np.array([70.0, 30]), np.array([60.0, 100]), 120) == pytest.approx([70, 50])


def test_load_grows_by_bus_and_units_follow_their_years_and_availability():
    study = triangle()
    study["network"]["buses"][1] |= {"load_mw": 10, "load_rate": 0}
    study["network"]["generators"] += [
        {
            "bus": "B",
            "id": "farm",
            "p_mw": 20,
            "p_max_mw": 50,
            "technology": "wind",
            "from_year": 2021,
            "until_year": 2022,
        },
        {"bus": "B", "p_mw": 0, "p_max_mw": 10, "technology": "wind"},
    ]
    conditions = [{"name": "calm", "hours": 8760, "load_scale": 0.5, "availability": {"wind": 0.2, "farm": "40%"}}]
    grid = Grid(
        case_of(study, growth={"base_year": 2020, "horizon_year": 2023, "load_rate": 0.1, "conditions": conditions})
    )
    assert grid.period(2022)[0].load_mw == pytest.approx([0, 5, 45 * 1.21])
    assert [grid.period(year)[0].most_mw[1:].tolist() for year in (2020, 2022, 2023)] == [[0, 2], [20, 2], [0, 2]]
    assert grid.period(2022)[0].schedule_mw == pytest.approx(np.array([90, 8, 0]) * (5 + 45 * 1.21) / 98)


def typed(plan, **keys):
    study = triangle()
    for bus in study["network"]["buses"]:
        bus["voltages_kv"] = [230]
    study["network"]["buses"][2]["substation_cost_m"] = 7
    study["network"]["line_types"] = [
        {"id": "big", "voltage_kv": 400, "rating_mva": 900, "x_ohm_per_km": 0.32, "r_ohm_per_km": 0.016}
    ]
    study["network"]["candidates"] = [{"from": "A", "to": end, "max_new": 5, "length_km": 100} for end in "BC"]
    towers = [{"type": "big", "circuits": n, "fixed_m": 1, "per_km_m": price} for n, price in ((1, 0.1), (2, 0.15))]
    costs = {"lines": towers, "substations": [{"voltage_kv": 400, "cost_m": 3}]} | keys.pop("costs", {})
    return case_of(study, costs=costs, plan=plan, **keys)


def test_ohms_become_per_unit_on_the_voltage_of_the_type():
    branches = Grid(typed([])).branches
    assert (branches.x_pu[-1], branches.r_pu[-1]) == pytest.approx((32 / 1600, 1.6 / 1600))


def test_further_circuits_go_on_further_towers_and_each_bus_is_upgraded_once():
    case = typed([{"id": "A-B", "circuits": 5}, {"id": "A-C"}])
    assert terms_of(case)["investment"] == pytest.approx((16 + 16 + 11) + 11 + (3 + 3 + 7))


def test_a_later_circuit_pays_the_difference_between_the_rows_at_present_value():
    case = typed(
        [{"id": "A-B", "year": 1}, {"id": "A-B", "year": 3}], growth={"stages": [1, 3]}, costs={"discount_rate": 0.1}
    )
    assert terms_of(case)["investment"] == pytest.approx(11 + 6 + 5 / 1.21)


def test_a_line_of_a_later_year_does_not_make_its_voltage_free_today():
    study = triangle()
    study["network"]["lines"][2] |= {"voltage_kv": 400, "from_year": 20}
    study["network"]["candidates"][1]["voltage_kv"] = 400
    case = case_of(study, costs={"substations": [{"voltage_kv": 400, "cost_m": 3}]}, plan=[{"id": "A-C"}])
    assert terms_of(case)["investment"] == 10 + 2 * 3
