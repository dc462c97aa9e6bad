"""From a RAW file and a list to a report, and back out as RAW and GeoJSON."""

import json

import pytest

from tests.psse import CON, raw
from tests.scenario.test_psse import flows_mw, read
from tests.studies import case_of, random_study, write
from tnep_engine.exchange.to_matpower import expanded_network
from tnep_engine.exchange.to_psse import raw_file
from tnep_engine.study.solve import solve_case


def by_ends(ends, flows):
    totals = {}
    for (start, end), mw in zip(ends, flows, strict=True):
        totals[start, end] = totals.get((start, end), 0) + mw
    return totals


def assert_same_flows_again(case):
    result = solve_case("base", case)
    network = expanded_network(case, result, case.growth.horizon)
    again = read(raw_file(network, case.network.base_mva, ("", ""))).cases["base"]
    number = {bus.id: f"{row[0]:.0f}" for bus, row in zip(case.network.buses, network.tables["bus"], strict=True)}
    ours = by_ends(
        [(number[own.from_bus], number[own.to_bus]) for own in result.flows], [own.flow_mw for own in result.flows]
    )
    assert by_ends([(line.from_bus, line.to_bus) for line in again.network.lines], flows_mw(again)) == pytest.approx(
        ours, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(6))
def test_export_and_import_again_keeps_the_flows(seed):
    study = random_study(seed, buses=7, odd=True) | {"evaluator": ["dc_flow", "dc_opf"][seed % 2]}
    study["network"]["links"] = [
        {"from": 0, "to": 1, "p_mw": 9 - 4 * seed, "p_min_mw": -20, "p_max_mw": 20, "loss_share": 0.03}
    ]
    assert_same_flows_again(
        case_of(study, plan=[{"id": row["id"], "circuits": 2} for row in study["network"]["candidates"]])
    )


def test_public_cases_keep_their_flows_too(systems):
    for path in sorted((systems.parent / "psse").glob("*.raw*")):
        assert_same_flows_again(read(path.read_bytes(), path.name, plan=[]).cases["base"])


def test_from_a_raw_file_and_a_list_to_the_report_and_back(tnep, tmp_path):
    (tmp_path / "grid.raw").write_text(raw())
    (tmp_path / "list.con").write_text(CON)
    (tmp_path / "places.csv").write_text("id,lat,lon\n1,51,7\n2,51,8\n3,50,7.5\n")
    assert tnep("init", "--from", "grid.raw").code == 0
    keys = "--set", "constraints.contingencies=list.con", "--set", "network.buses=places.csv"
    assert "2 listed contingencies" in tnep("check", "study.yaml", *keys).out
    assert (
        tnep("run", "study.yaml", *keys, "--out", "out", "--jobs", 1).code
        == tnep("verify", "out", "--jobs", 1).code
        == 0
    )
    (case,) = json.loads((tmp_path / "out/result.json").read_text())["cases"]
    assert (case["need"]["breaches"][0]["outage"], bool(case["plan"]["lines"])) == ("TOWER 1-3", True)
    assert "after the loss of TOWER 1-3" in (tmp_path / "out/report.html").read_text()

    for _ in range(2):  # it may replace its own export
        assert tnep("export", "out", "--to", "plan.raw").code == 0
        assert "4, 5, 3-4-5#T has no lat and lon" in tnep("export", "out", "--to", "plan.geojson").text
    assert tnep("export", "out", "--to", "grid.raw").code != 0
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    new = [own for own in features if own["properties"].get("new")]
    assert sum(own["properties"]["cost_m"] for own in new) == pytest.approx(case["objectives"][0])
    line = next(own for own in features if own["properties"]["id"] == "1-2#1")
    assert line["geometry"] == {"type": "LineString", "coordinates": [[7, 51], [8, 51]]}


def test_check_lists_the_overloads_of_the_base_case_and_suggests_monitor(tnep, tmp_path):
    (tmp_path / "grid.raw").write_text(raw())
    network = {"psse": "grid.raw", "lines": [{"id": "1-2#1", "rating_mva": 10}]}
    write(tmp_path / "study.yaml", {"network": network})
    flow_mw = flows_mw(read(raw()).cases["base"])[0]
    told = tnep("check", "study.yaml").out
    assert f"1 overload on the schedule of the base year: 1-2#1 ({flow_mw / 10:.0%})" in told
    assert "set constraints.monitor" in told
    assert "monitor ignores 1 overload" in tnep("check", "study.yaml", "--set", "constraints.monitor.areas=2").out
