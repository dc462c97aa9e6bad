"""`tnep init --from` a PyPSA network, against PyPSA's own optimum."""

import logging

import numpy as np
import pytest

import tnep_engine
from tests.studies import terms_of
from tnep_engine import InputError

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


def random_network(seed):
    """Everything that is carried over exactly. The ratings are tight, and a dear unit at each bus keeps it feasible."""
    rng, network, steps = np.random.default_rng(seed), pypsa.Network(), 6
    network.set_snapshots(range(steps))
    network.snapshot_weightings["stores"] = np.resize(rng.choice([0.5, 1, 3], steps if seed % 2 else 1), steps)
    network.snapshot_weightings["objective"] = 400 * network.snapshot_weightings["stores"]

    def series(low, high):
        return rng.uniform(low, high, steps) if rng.random() < 0.6 else rng.uniform(low, high)

    names = [f"bus {number}" for number in range(6)]
    network.add("Bus", names, v_nom=[380, 380, 380, 220, 220, 220], x=rng.uniform(5, 9, 6), y=rng.uniform(48, 52, 6))
    network.add("Bus", ["plus", "minus"], v_nom=400, carrier="DC")
    network.add("Carrier", "gas", co2_emissions=0.2)
    for number, (start, end) in enumerate([(0, 1), (1, 2), (0, 2), (0, 2), (3, 4), (4, 5)]):
        kind = {"type": "Al/St 240/40 4-bundle 380.0", "length": 90} if number % 3 == 0 else {"x": rng.uniform(9, 60)}
        limits = {"s_nom": rng.uniform(40, 120), "s_max_pu": series(0.5, 1), "num_parallel": rng.choice([1, 2, 1.5])}
        limits["v_ang_max"] = rng.choice([np.inf, 0.5])
        network.add("Line", str(number), bus0=names[start], bus1=names[end], **kind, **limits)
    network.add("Line", ["p", "q"], bus0="plus", bus1="minus", r=[1, 3], x=[5, 1], s_nom=[12, 30])
    for number, (start, end) in enumerate([(0, 3), (2, 5)]):
        turns = {"tap_ratio": rng.uniform(0.9, 1.1), "phase_shift": rng.uniform(-2, 2), "x": 0.1, "s_nom": 90}
        turns |= {"phase_shift_min": -1, "phase_shift_max": 3} if number and seed % 3 == 0 else {}
        network.add("Transformer", str(number), bus0=names[start], bus1=names[end], **turns)
    network.add("Link", "in", bus0=names[0], bus1="plus", p_nom=40, efficiency=0.97, marginal_cost=1)
    network.add("Link", "out", bus0="minus", bus1=names[4], p_nom=50, p_min_pu=-0.5, p_max_pu=0.8, efficiency=0.95)
    for bus in names:
        network.add("Load", bus, bus=bus, p_set=series(30, 120))
        network.add("Generator", f"shed {bus}", bus=bus, p_nom=1e6, sign=1e-3, marginal_cost=0.5)
    network.add("Load", "second", bus=names[1], p_set=series(-10, 10))
    network.add("Generator", "gas", bus=names[0], p_nom=500, p_min_pu=0.02, marginal_cost=40, carrier="gas")
    network.add("Generator", "wind", bus=names[2], p_nom=300, p_max_pu=rng.uniform(0, 1, steps))
    network.add("Generator", "chp", bus=names[3], p_nom=60, p_min_pu=series(0, 0.3), marginal_cost=70)
    network.add("Generator", "fixed", bus=names[4], p_nom=20, p_set=series(0, 20), marginal_cost=9)
    network.add("Generator", "buyer", bus=names[2], p_nom=30, sign=-1, p_max_pu=series(0, 1), marginal_cost=-20)
    network.add("Generator", "closed", bus=names[1], p_nom=99, active=False)
    losses = {"efficiency_store": rng.uniform(0.7, 1), "efficiency_dispatch": rng.uniform(0.7, 1)}
    if seed % 4 != 2:
        network.add("StorageUnit", "s", bus=names[5], p_nom=30, max_hours=0.7, cyclic_state_of_charge=True, **losses)
        network.add("Store", "s", bus=names[1], e_nom=25, e_min_pu=0.2, e_cyclic=True)
    return network


def imported(network, folder, as_csv=False):
    path = folder / ("network" if as_csv else "network.nc")
    (network.export_to_csv_folder if as_csv else network.export_to_netcdf)(path)
    return tnep_engine.check(tnep_engine.init(folder / "study", source=path))


def cost_in_pypsa(network):
    logging.disable(logging.WARNING)
    try:
        assert network.optimize(io_api="direct", output_flag=False, threads=1) == ("ok", "optimal")
    finally:
        logging.disable(logging.NOTSET)
    return network.objective


@pytest.mark.parametrize("seed", range(4))
def test_an_imported_network_has_pypsas_own_operating_cost(seed, tmp_path):
    network = random_network(seed)
    scenario = imported(network, tmp_path, as_csv=seed % 2)
    assert 1e6 * terms_of(scenario.cases["base"])["production"] == pytest.approx(cost_in_pypsa(network), rel=1e-6)
    assert network.buses_t.marginal_price.std(axis=1).max() > 2  # so the network matters
    assert not [note for note in scenario.heading.report.notes if "not carried" in note or "mean" in note]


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


def test_what_is_not_carried_over_is_named(tmp_path):
    network = two_buses()
    network.add("Line", "L", bus0="A", bus1="B", x=10, s_nom=200)
    network.add("Generator", "slow", bus="A", p_nom=9, committable=True, ramp_limit_up=0.1, marginal_cost=[1, 2])
    network.add("Generator", "future", bus="A", p_nom_extendable=True, e_sum_max=5)
    network.add("StorageUnit", "leaky", bus="B", p_nom=5, standing_loss=0.1, marginal_cost=1, p_min_pu=-0.5)
    network.add("StorageUnit", "lake", bus="B", p_nom=5, p_min_pu=0, inflow=[1, 9])
    network.add("Link", "chp", bus0="A", bus1="B", bus2="B", p_nom=5, efficiency=3, p_max_pu=[1, 0.5])
    network.add("GlobalConstraint", "co2", constant=1)
    notes = " ".join(imported(network, tmp_path).heading.report.notes)
    for words in (
        "committable is not carried over, for Generator slow",
        "ramp_limit_up is not",
        "marginal_cost varies with time for Generator slow",
        "no p_nom_mod to extend by: Generator future",
        "e_sum_max is not",
        "standing_loss is not",
        "marginal_cost is not carried over, for StorageUnit leaky",
        "Not cyclic",
        "power to charge",
        "stores nothing: StorageUnit lake",
        "bus0 and bus1 of Link chp",
        "efficiency of Link chp",
        "limits or p_set of Link chp",
        "global constraints are not carried over: co2",
    ):
        assert words in notes


def test_what_is_no_network_is_refused(tmp_path):
    (tmp_path / "text.nc").write_text("no netCDF")
    with pytest.raises(InputError, match=r"text.nc .*no PyPSA network.*export_to_netcdf"):
        tnep_engine.init(tmp_path / "study", source=tmp_path / "text.nc")
    with pytest.raises(InputError, match=r"no buses\.csv"):
        tnep_engine.init(tmp_path / "study", source=tmp_path)
