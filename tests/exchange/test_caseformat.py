"""Each column of a MATPOWER case is used, carried to the export, or named in a warning."""

from collections import Counter

import numpy as np
import pytest
from pypower import api
from scipy.io import savemat
from scipy.sparse import csr_matrix

import tnep_engine
from tests import peers
from tests.scenario.test_matpower import DATA
from tests.studies import case_of, solved, triangle, write

AC = {"evaluator": "ac_opf", "objectives": ["production"], "plan": []}


def two_buses(load, generators, prices, rating_mva=200):
    return {
        "version": "2",
        "baseMVA": 100,
        "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], [2, 2, *load, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]],
        "gen": [row + [0] * (21 - len(row)) for row in generators],
        "branch": [[1, 2, 0.01, 0.1, 0, rating_mva, 0, 0, 0, 0, 1, -360, 360]],
        "gencost": [[2, 0, 0, 2, price, 0] for price in prices],
    }


def with_curve(mvar):
    curved = [1, 95, 0, 60, -60, 1, 100, 1, 100, 0, 0, 100, -60, 60, -20, 20]
    return two_buses((95, mvar), [curved, [2, 0, 0, 0, 0, 1, 100, 1, 100, 0]], (10, 50))


def with_flexible_load(q_max, q_min):
    load = [2, -60, q_max + q_min, q_max, q_min, 1, 100, 1, 0, -60]
    return two_buses((30, 5), [[1, 90, 0, 300, -300, 1, 100, 1, 500, 0], load], (10, 100), rating_mva=75)


def run(folder, case, **keys):
    study = write(folder / "study.yaml", {"network": {"matpower": peers.write_case(folder / "c.m", case).name}}, **keys)
    return tnep_engine.run(study, out=folder / "out", report=False, jobs=1)


@pytest.mark.parametrize(
    ("case", "production_m"),
    [
        (with_curve(40), 26.867),
        (with_curve(-40), None),
        (with_flexible_load(0, -30), -27.844),
        (with_flexible_load(45, 0), None),
    ],
    ids=["upper curve", "lower curve", "inductive load", "capacitive load"],
)
def test_curves_and_power_factors_bind_as_in_pypower_and_survive_the_export(tmp_path, case, production_m):
    expected, done = peers.pypower("runopf", case), run(tmp_path, case, **AC)
    result = done.cases["base"]
    assert np.array([(row.p_mw, row.q_mvar) for row in result.dispatch]) == pytest.approx(
        expected["gen"][:, 1:3], abs=0.02
    )
    assert result.terms["production"] == pytest.approx(production_m or expected["f"] * 8760e-6, abs=2e-3)
    exported = peers.read_plainly(tnep_engine.export(done.folder, tmp_path / "plan.m"))
    assert peers.pypower("runopf", exported)["f"] == pytest.approx(expected["f"], rel=1e-5)


def test_areas_zones_and_set_points_come_back_from_a_dc_study(tmp_path):
    case = api.case30()
    case["bus"][:, 10], case["gen"][:, 5] = np.arange(30) % 4 + 2, [1.0, 1.01, 1.02, 1.03, 0.99, 1.04]
    case["bus"][12, 1], case["gen"][5, 2] = 1, 7  # a unit at a load bus holds its MVAr, and no voltage
    exported = peers.read_plainly(tnep_engine.export(run(tmp_path, case, plan=[]).folder, tmp_path / "plan.m"))
    kept = [0, 1, 2, 3, 4, 5, 6, 9, 10, 11, 12]
    assert exported["bus"][:, kept] == pytest.approx(case["bus"][:, kept])
    voltages = [peers.pypower("runpf", each)["bus"][:, 7] for each in (case, exported)]
    assert voltages[1] == pytest.approx(voltages[0], abs=1e-8)


def test_named_areas_get_numbers_and_a_large_output_is_not_clipped(tmp_path):
    study = triangle(load_mw=3e5, rating_mva=0)
    study["network"]["generators"][0]["p_max_mw"] = "inf"
    for bus, area in zip(study["network"]["buses"], ("North", 7, "North"), strict=True):
        bus["area"] = area
    out = tnep_engine.run(write(tmp_path / "study.yaml", study, plan=[]), out=tmp_path / "out", report=False).folder
    path = tnep_engine.export(out, tmp_path / "plan.m")
    case = peers.read_plainly(path)
    assert (case["bus"][:, 6].tolist(), case["gen"][0, 1]) == ([8, 7, 8], 3e5)
    assert case["gen"][0, 8] > 3e5
    assert "8 is North" in path.read_text()


@pytest.mark.parametrize(("keys", "per_h"), [({}, 1000), ({"reverse_cost_per_mwh": -3}, 900)])
def test_a_links_cost_means_the_same_after_an_export(tmp_path, keys, per_h):
    network = {
        "buses": [{"id": 1, "load_mw": 100}, {"id": 2}],
        "generators": [{"bus": bus, "p_max_mw": 200, "cost_per_mwh": price} for bus, price in ((1, 10), (2, 12))],
        "links": [{"from": 1, "to": 2, "p_min_mw": -200, "p_max_mw": 200, "cost_per_mwh": 3, **keys}],
    }
    study = write(tmp_path / "study.yaml", {"network": network}, evaluator="dc_opf", plan=[])
    path = tnep_engine.export(tnep_engine.run(study, out=tmp_path / "out", report=False).folder, tmp_path / "plan.m")
    assert peers.read_plainly(path)["dclinecost"][0, 0] == (2 if keys else 1)  # MATPOWER's linear cost is signed
    again = solved({"network": {"matpower": str(path)}}, evaluator="dc_opf", plan=[])
    assert again.terms["production"] == pytest.approx(per_h * 8760e-6)


@pytest.mark.parametrize(
    ("table", "column", "words"),
    [
        ("gen", 17, "ramp rates"),
        ("gen", 20, "participation factors"),
        ("gencost", 1, "start-up"),
        ("gen", 3, "no power factor"),
    ],
)
def test_a_column_that_is_not_used_is_named(tmp_path, table, column, words):
    case = with_flexible_load(0, -30)
    case[table][1][column] = 5
    study = write(tmp_path / "study.yaml", {"network": {"matpower": peers.write_case(tmp_path / "c.m", case).name}})
    assert any(words in warning.message for warning in tnep_engine.check(study).warnings)


@pytest.mark.parametrize("units", [1, 2])
def test_a_mat_file_reads_as_its_m_twin(tmp_path, units):
    case, fuels = with_curve(40), ["wind", "coal"][:units]
    case |= {"gen": case["gen"][:units], "gencost": case["gencost"][:units]}
    more = "mpc.if.map = [1 1];\nmpc.if.lims = [1 -40 40];\nmpc.A = [1 0];\n"
    more += f"mpc.genfuel = {{{'; '.join(map(repr, fuels))}}};\n"
    path = peers.write_case(tmp_path / "c.m", case)
    path.write_text(path.read_text() + more + "mpc.bus_name = {'Nord'; ''};\n")
    extra = {"if": {"map": [1, 1], "lims": [1, -40, 40]}, "A": csr_matrix([[1, 0]])}
    texts = {"genfuel": np.array(fuels, object)[:, None], "bus_name": np.array(["Nord", ""], object)[:, None]}
    savemat(tmp_path / "c.mat", {"mpc": case | extra | texts})
    text, binary = (
        tnep_engine.check(write(tmp_path / "study.yaml", {"network": {"matpower": name}}, plan=[]))
        for name in ("c.m", "c.mat")
    )
    assert binary.cases == text.cases
    assert {warning.message for warning in binary.warnings} == {warning.message for warning in text.warnings}
    assert any("A is not modelled" in warning.message for warning in binary.warnings)
    assert [(row.min_mw, row.max_mw) for row in binary.cases["base"].network.interfaces] == [(-40, 40)]
    assert case_of({"network": {"matpower": "c.mat"}}, tmp_path).network.generators[0].technology == "wind"


def test_a_load_that_its_reactive_limit_holds_back_is_held_back_after_an_export(tmp_path):
    study = triangle()
    study["network"]["generators"][0]["cost_per_mwh"] = 10
    load = {"bus": "B", "p_min_mw": -30, "p_max_mw": 0, "q_min_mvar": -5, "mvar_per_mw": 0.5, "cost_per_mwh": 99}
    study["network"]["generators"].append(load)
    out = tnep_engine.run(write(tmp_path / "study.yaml", study, **AC), out=tmp_path / "out", report=False).folder
    exported = peers.read_plainly(tnep_engine.export(out, tmp_path / "plan.m"))
    assert peers.pypower("runopf", exported)["gen"][1, 1:3] == pytest.approx([-10, -5], abs=1e-3)


def test_area_1_is_an_area_where_there_are_others(tmp_path):
    study = tnep_engine.init(tmp_path, source=DATA / "case30.m")
    buses = tnep_engine.check(study).cases["base"].network.buses
    assert Counter(bus.area for bus in buses) == {"1": 11, "2": 10, "3": 9}
    assert {bus.zone for bus in buses} == {None}
