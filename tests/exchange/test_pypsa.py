"""`tnep init --from` a PyPSA network, against PyPSA's own optimum."""

from collections import Counter

import pytest

import tnep_engine
from tests.studies import terms_of
from tnep_engine import InputError
from tnep_engine.scenario.load import load_scenario

pypsa = pytest.importorskip("pypsa")

from tests.pypsa_peer import compare, imported, linked_network, solve, totals, totals_in_pypsa  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.long
def test_random_networks_solved_and_unsolved_have_pypsas_own_cost_and_co2(tmp_path):
    hard = Counter()
    for seed in range(2, 6):
        (tmp_path / str(seed)).mkdir()
        case = compare(seed, tmp_path / str(seed))
        assert case.ours == pytest.approx(tuple(case.theirs), rel=1e-6), seed
        assert not [note for note in case.notes if "not carried" in note or "mean" in note or "are left out" in note]
        hard.update(case.hard)
    assert hard["congestion"] == 4
    assert min(hard[feature] for feature in ("weightings", "fuel", "battery")) >= 3
    for table in ("generators", "links", "lines", "transformers", "storage_units", "stores"):
        assert hard[f"built {table}"], table
    assert hard["shrunk generators"] == 2


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_reservoirs_hydrogen_fuel_prices_and_yearly_limits_give_pypsas_own_cost(seed, tmp_path):
    scenario = imported(network := linked_network(seed), tmp_path, as_csv=seed == 1)
    solve(network)
    assert totals(scenario) == pytest.approx(tuple(totals_in_pypsa(network)), rel=1e-6)
    assert network.global_constraints.mu["co2"] < 0 < network.links_t.p0["fuel cell"].max()
    assert network.generators_t.p["wood"] @ network.snapshot_weightings.generators == pytest.approx(
        network.generators.e_sum_max["wood"]
    )


@pytest.mark.long
@pytest.mark.parametrize(("name", "cost_m"), [("base_s_6_elec_lvopt_", 38.17291), ("base_s_4_elec", 25_570.5988)])
def test_networks_of_pypsa_eur_have_pypsas_cost(name, cost_m, systems, tmp_path):
    path = tnep_engine.init(tmp_path / "study", source=systems / "pypsa_eur" / f"{name}.nc")
    settings = {"plan": [], "evaluator": "dc_opf", "costs.curtailment_per_mwh": 3000}
    terms = terms_of(load_scenario(path, settings | {"objectives": ["production + curtailment"]}).cases["base"])
    assert terms["production"] + terms["curtailment"] == pytest.approx(cost_m, rel=1e-6)


def two_buses():
    network = pypsa.Network()
    network.set_snapshots(range(2))
    network.snapshot_weightings["objective"] = 4380
    network.add("Bus", ["A", "B"], v_nom=380)
    network.add("Load", "town", bus="B", p_set=[250, 100])
    network.add("Generator", ["cheap", "dear"], bus=["A", "B"], p_nom=500, marginal_cost=[10, 50])
    return network


def test_an_extendable_line_becomes_a_candidate_at_its_capital_cost(tmp_path):
    """A third circuit of 100 MW saves 50 MW × 40 for half of the year, which is 8.76 million."""
    network = two_buses()
    extendable = {"s_nom_extendable": True, "s_nom_max": 450, "capital_cost": 80_000}
    network.add("Line", "L", bus0="A", bus1="B", x=14.44, s_nom=200, num_parallel=2, **extendable)
    tables = imported(network, tmp_path).cases["base"].network
    assert [(row.x_pu, row.rating_mva, row.circuits) for row in tables.lines] == [(0.02, 100, 2)]
    assert [(row.x_pu, row.rating_mva, row.max_new, row.cost_m) for row in tables.candidates] == [(0.02, 100, 2, 8)]


def notes_of(scenario):
    return " ".join(scenario.heading.report.notes)


def gas_town(hours=2920):
    """A town of 150 MW beside gas at 60, which emits 0.4 t per MWh, and a line from A."""
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.snapshot_weightings.loc[:, :] = float(hours)
    network.add("Bus", ["A", "B"], v_nom=380)
    network.add("Carrier", "gas", co2_emissions=0.2)
    network.add("Load", "town", bus="B", p_set=150)
    network.add("Generator", "gas", bus="B", p_nom=300, marginal_cost=60, carrier="gas", efficiency=0.5)
    network.add("Line", "L", bus0="A", bus1="B", x=10, s_nom=500)
    return network


def test_a_solved_network_has_what_pypsa_built_and_offers_the_rest(tmp_path):
    """200 MW of wind leave 0, 50 and 110 MW to gas. Before the solution, gas serves it all."""
    network = gas_town()
    room = {"p_nom_extendable": True, "p_nom_mod": 100, "p_nom_max": 500, "capital_cost": 150_000}
    network.add("Generator", "wind", bus="A", p_max_pu=[0.9, 0.5, 0.2], **room)
    network.add("Generator", "old", bus="B", p_nom=40, p_nom_extendable=True)
    unsolved = imported(network, tmp_path)
    assert totals(unsolved).cost == pytest.approx(110 * 8760 * 60)

    network.generators["p_nom_opt"] = [300.0, 200.0, 0.0]
    (tmp_path / "solved").mkdir()
    solved = imported(network, tmp_path / "solved", as_csv=True)
    assert totals(solved).cost == pytest.approx((50 + 110) * 2920 * 60)
    units = [(unit.id, unit.max_new, unit.cost_m) for unit in solved.cases["base"].network.generators]
    assert units == [("gas", None, None), ("wind", None, None), ("wind (new)", 3, 15)]
    assert "keeps less than the p_nom of Generator old (0 of 40)" in notes_of(solved)


def test_a_line_that_pypsa_did_not_build_holds_its_ends_at_one_angle_until_it_is(tmp_path):
    """So nothing flows from A to B. Once it has a rating, the two equal lines carry the town's load between them."""
    network = gas_town()
    network.add("Generator", "cheap", bus="A", p_nom=300, marginal_cost=10)
    network.add("Line", "M", bus0="A", bus1="B", x=10, s_nom_extendable=True, s_nom_max=80, capital_cost=1e7)
    network.lines["s_nom_opt"] = [500.0, 0.0]
    assert totals(imported(network, tmp_path)).cost == pytest.approx(150 * 8760 * 60)
    built = tnep_engine.check(tmp_path / "study/study.yaml", overrides={"plan": [{"id": "M (new)"}]})
    assert totals(built).cost == pytest.approx(150 * 8760 * 10)


@pytest.mark.parametrize(
    ("objective", "generators", "paid_hours", "emitting_hours"),
    [(1460, 2920, 4380, 8760), (29200, 1460, 8760, 4380), (2920, 5840, 8760, 8760)],
)
def test_money_has_the_objectives_weighting_and_co2_the_generators_each_for_a_year_at_most(
    tmp_path, objective, generators, paid_hours, emitting_hours
):
    network = gas_town(objective)
    network.snapshot_weightings["generators"] = float(generators)
    assert totals(imported(network, tmp_path)) == pytest.approx((150 * 60 * paid_hours, 150 * 0.4 * emitting_hours))
    assert (tmp_path / "study/profiles.csv").exists() == (paid_hours != emitting_hours)


def test_storage_fills_in_the_snapshot_that_counts_for_least_though_nothing_else_varies(tmp_path):
    """It moves 10 MWh from a snapshot that counts for 4,000 hours to one that counts for 1,000."""
    network = gas_town(1)
    network.snapshot_weightings["objective"] = network.snapshot_weightings["generators"] = [1000.0, 2000.0, 4000.0]
    network.add("StorageUnit", "battery", bus="B", p_nom=10, cyclic_state_of_charge=True)
    assert totals(imported(network, tmp_path)).cost == pytest.approx(60 * (150 * 7000 - 10 * 3000))


def test_other_sectors_are_no_buses_and_no_load_and_are_left_out_with_their_size(tmp_path):
    """The turbine gives 50 MW at (20 + 1) / 0.5 and 0.4 t per MWh, and the heat pump draws 10 MW."""
    network = gas_town()
    sectors = {"methane": "methane", "air": "co2", "flat": "heat", "district": "heat", "tank": "H2"}
    network.add("Bus", list(sectors), carrier=list(sectors.values()))
    network.add("Carrier", "co2", co2_emissions=-1)
    network.add("Store", "air", bus="air", e_nom=1e9, carrier="co2")
    network.add("Generator", "well", bus="methane", p_nom=1000, marginal_cost=20)
    ports = {"bus0": "methane", "bus1": "B", "bus2": "air", "bus3": "district"}
    network.add("Link", "turbine", **ports, p_nom=100, efficiency=0.5, efficiency2=0.2, marginal_cost=1)
    network.add("Link", "pump", bus0="B", bus1="flat", p_nom=20, efficiency=3)
    network.add("Link", "electrolysis", bus0="B", bus1="tank", p_nom=70, efficiency=0.7)
    network.add("Store", "tank", bus="tank", e_nom=900)
    network.add("Load", ["flat", "district", "steel"], bus=["flat", "district", "tank"], p_set=[30, 60, 40])
    scenario = imported(network, tmp_path)
    tables = scenario.cases["base"].network
    assert [(bus.id, bus.load_mw) for bus in tables.buses] == [("A", 0), ("B", 150)]
    assert not tables.links and not tables.storage
    assert totals(scenario) == pytest.approx((8760 * (50 * 42 + 110 * 60), 8760 * 160 * 0.4))
    for words in (
        "tank (H2)",
        "loads of 876,000 MWh and up to 100 MW are left out, with their costs: Load district, Load steel",
        "links of 70 MW are left out",
        "stores of 1,000,000,900 MWh are left out",
        "Only the electricity of Link turbine",
    ):
        assert words in notes_of(scenario)


def test_a_network_with_no_electric_bus_is_refused(tmp_path):
    network = gas_town()
    network.buses["carrier"] = "heat"
    with pytest.raises(InputError, match="no bus is electric: their carriers are heat"):
        imported(network, tmp_path)


def test_a_line_with_no_reactance_is_named_and_takes_all_the_flow(tmp_path):
    """It holds both ends at one angle, so the line beside it carries nothing, and gas gives the other 50 MW."""
    network = gas_town()
    network.add("Generator", "cheap", bus="A", p_nom=300, marginal_cost=10)
    network.add("Line", "tie", bus0="A", bus1="B", s_nom=100)
    network.add("Line", "stray", bus0="A", bus1="nowhere", x=1, s_nom=100)
    scenario = imported(network, tmp_path)
    assert totals(scenario).cost == pytest.approx(8760 * (100 * 10 + 50 * 60), rel=1e-4)
    assert "no reactance in Line tie: x is 0" in notes_of(scenario)
    assert 'no such bus: Line stray at "nowhere"' in notes_of(scenario)


def test_what_is_not_carried_over_is_named(tmp_path):
    network = two_buses()
    network.add("Line", "L", bus0="A", bus1="B", x=10, s_nom=200)
    network.add("Generator", "slow", bus="A", p_nom=9, committable=True, ramp_limit_up=0.1)
    network.add("Generator", "future", bus="A", p_nom_extendable=True, e_sum_min=5)
    network.add("StorageUnit", "leaky", bus="B", p_nom=5, spill_cost=1, inflow=[2, -1])
    network.add("StorageUnit", "lake", bus="B", p_nom=5, max_hours=0, inflow=[1, 9])
    network.add("Link", "chp", bus0="A", bus1="B", bus2="B", p_nom=5, efficiency=3, p_max_pu=[1, 0.5])
    network.add("GlobalConstraint", "co2", sense=">=", constant=1)
    notes = notes_of(imported(network, tmp_path))
    for words in (
        "committable is not carried over, for Generator slow",
        "ramp_limit_up is not",
        "no p_nom_mod to extend by: Generator future",
        "e_sum_min is not",
        "spill_cost is not carried over, for StorageUnit leaky",
        "An inflow below 0 is taken as 0, for StorageUnit leaky",
        "runs as its inflow comes, as a generator: StorageUnit lake",
        "bus0 and bus1 of Link chp",
        "efficiency of Link chp",
        "limits or p_set of Link chp",
        "global constraints are not carried over: co2",
    ):
        assert words in notes


def test_a_standing_loss_in_snapshots_of_unequal_length_is_named(tmp_path):
    network = gas_town()
    network.snapshot_weightings["stores"] = [1.0, 3.0, 1.0]
    network.add("StorageUnit", "leaky", bus="B", p_nom=5, standing_loss=0.1)
    assert "standing loss of StorageUnit leaky also applies within" in notes_of(imported(network, tmp_path))


def test_what_is_no_network_is_refused(tmp_path):
    (tmp_path / "text.nc").write_text("no netCDF")
    with pytest.raises(InputError, match=r"text.nc .*no PyPSA network.*export_to_netcdf"):
        tnep_engine.init(tmp_path / "study", source=tmp_path / "text.nc")
    with pytest.raises(InputError, match=r"no buses\.csv"):
        tnep_engine.init(tmp_path / "study", source=tmp_path)
