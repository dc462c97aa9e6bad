"""Random PyPSA networks, solved and unsolved, and their import beside PyPSA's own cost and CO2."""

import logging
import math
from typing import NamedTuple

import numpy as np
import pypsa

import tnep_engine
from tests.studies import given, terms_of
from tnep_engine.assess.annual import annual

STEPS = 6
SIZED = {"generators": "p", "links": "p", "lines": "s", "transformers": "s", "storage_units": "p", "stores": "e"}


class Totals(NamedTuple):
    cost: float
    co2_t: float


class Comparison(NamedTuple):
    ours: Totals
    theirs: Totals
    hard: set[str]  # the features that made a difference in PyPSA's optimum
    notes: tuple[str, ...]


def imported(network, folder, as_csv=False):
    path = folder / ("network" if as_csv else "network.nc")
    (network.export_to_csv_folder if as_csv else network.export_to_netcdf)(path)
    return tnep_engine.check(tnep_engine.init(folder / "study", source=path))


def totals(scenario):
    """With nothing built."""
    case = scenario.cases["base"]
    (year,) = annual(*given(case))
    return Totals(1e6 * terms_of(case)["production"], year.co2_t or 0)


def solve(network):
    logging.disable(logging.WARNING)
    try:
        assert network.optimize(io_api="direct", output_flag=False, threads=1) == ("ok", "optimal")
    finally:
        logging.disable(logging.NOTSET)


def totals_in_pypsa(network):
    """Of a solved network. CO2 is what its own constraint counts, which `random_network` adds and never reaches."""
    capital = sum(
        (table["capital_cost"] * table[f"{size}_nom_opt"])[table[f"{size}_nom_extendable"]].sum()
        for table, size in ((network.components[name].static, size) for name, size in SIZED.items())
    )
    limit = network.model.constraints["GlobalConstraint-co2"]
    return Totals(network.objective + network.objective_constant - capital, float(limit.lhs.solution))


def compare(seed, folder):
    """Networks of odd seeds are expanded by PyPSA before they are imported, and the others are saved unsolved."""
    is_solved = seed % 2 == 1
    network = random_network(seed, extendable=is_solved)
    as_csv = seed % 4 in (1, 2)
    scenario = None if is_solved else imported(network, folder, as_csv)
    network.add("GlobalConstraint", "co2", sense="<=", constant=1e9)
    solve(network)
    theirs, hard = totals_in_pypsa(network), hard_features(network)
    network.remove("GlobalConstraint", "co2")
    scenario = scenario or imported(network, folder, as_csv)
    return Comparison(totals(scenario), theirs, hard, scenario.heading.report.notes)


def hard_features(network):
    weights, output_mw = network.snapshot_weightings, network.generators_t.p["gas"]
    features = {
        "congestion": network.buses_t.marginal_price.filter(like="bus").std(axis=1).max() > 2,
        "weightings": not math.isclose(weights.objective @ output_mw, weights.generators @ output_mw, rel_tol=0.02),
        "fuel": network.links_t.p0["turbine"].max() > 1,
        "battery": "charger" in network.links.index and network.links_t.p0["charger"].max() > 1,
    }
    for name, size in SIZED.items():
        table = network.components[name].static.query(f"{size}_nom_extendable")
        features[f"built {name}"] = (table[f"{size}_nom_opt"] > table[f"{size}_nom"] + 1).any()
        features[f"shrunk {name}"] = (table[f"{size}_nom_opt"] < table[f"{size}_nom"] - 1).any()
    return {feature for feature, holds in features.items() if holds}


def random_network(seed, extendable=False):
    """Everything that is carried over exactly. The ratings are tight, and a dear unit at each bus keeps it feasible."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(range(STEPS))
    weights = network.snapshot_weightings
    weights["stores"] = np.resize(rng.choice([0.5, 1, 3], STEPS if seed % 3 else 1), STEPS)
    weights["objective"] = rng.uniform(200, 450, STEPS) * weights["stores"]
    weights["generators"] = rng.uniform(300, 1400, STEPS)

    def series(low, high):
        return rng.uniform(low, high, STEPS) if rng.random() < 0.6 else rng.uniform(low, high)

    def may_grow(size, capital_cost, **limits):
        keys = {f"{size}_nom_{end}": value for end, value in limits.items()}
        keys |= {f"{size}_nom_extendable": True, "capital_cost": rng.uniform(0.5, 1.5) * capital_cost}
        return keys if extendable else {}

    names = [f"bus {number}" for number in range(6)]
    network.add("Bus", names, v_nom=[380, 380, 380, 220, 220, 220], x=rng.uniform(5, 9, 6), y=rng.uniform(48, 52, 6))
    network.add("Carrier", ["gas", "coal", "methane"], co2_emissions=[0.2, 0.34, 0.18])
    _add_branches(network, rng, names, series, may_grow)
    _add_units(network, rng, names, series, may_grow)
    _add_other_sectors(network, rng, names, series, may_grow)
    if seed % 4 != 2:
        _add_storage(network, rng, names, may_grow)
    return network


def linked_network(seed):
    """A `random_network` with a reservoir, hydrogen that starts from a level, a fuel price, and two yearly limits."""
    rng, network = np.random.default_rng([seed, 1]), random_network(seed)
    names, weights = network.buses.index, network.snapshot_weightings
    weights["generators"] = weights["objective"]
    lake = {"p_nom": 40, "p_min_pu": 0, "max_hours": 1, "efficiency_dispatch": 0.9, "inflow": rng.uniform(0, 60, STEPS)}
    start = {"cyclic_state_of_charge": True} if seed % 2 else {"state_of_charge_initial": 25}
    lake["standing_loss"] = 0.01 if weights["stores"].nunique() == 1 else 0  # the import warns of the other case
    network.add("StorageUnit", "lake", bus=names[3], marginal_cost=1.5, **lake, **start)
    network.add("Bus", "hydrogen", carrier="H2")
    network.add("Link", "electrolyser", bus0=names[2], bus1="hydrogen", p_nom=25, efficiency=0.7)
    network.add("Link", "fuel cell", bus0="hydrogen", bus1=names[2], p_nom=20, efficiency=0.5, marginal_cost=0.4)
    network.add("Store", "cavern", bus="hydrogen", e_nom=200, e_initial=30)
    wood = {"marginal_cost": rng.uniform(5, 30, STEPS), "e_sum_max": 15 * weights["generators"].sum()}
    network.add("Generator", "wood", bus=names[1], p_nom=40, **wood)
    network.add("GlobalConstraint", "co2", sense="<=", constant=1e9)
    solve(free := network.copy())
    network.global_constraints.loc["co2", "constant"] = 0.9 * totals_in_pypsa(free).co2_t
    return network


def _add_branches(network, rng, names, series, may_grow):
    for number, (start, end) in enumerate([(0, 1), (1, 2), (0, 2), (0, 2), (3, 4), (4, 5)]):
        kind = {"type": "Al/St 240/40 4-bundle 380.0", "length": 90} if number % 3 == 0 else {"x": rng.uniform(9, 60)}
        limits = {"s_nom": rng.uniform(40, 120), "s_max_pu": series(0.5, 1), "num_parallel": rng.choice([1, 2, 1.5])}
        limits |= {"v_ang_max": rng.choice([np.inf, 0.5])} | (may_grow("s", 9e3, max=300) if number % 2 == 0 else {})
        network.add("Line", str(number), bus0=names[start], bus1=names[end], **kind, **limits)
    for number, (start, end) in enumerate([(0, 3), (2, 5)]):
        turns = {"tap_ratio": rng.uniform(0.9, 1.1), "phase_shift": rng.uniform(-2, 2), "x": 0.1, "s_nom": 90}
        turns |= {"phase_shift_min": -1, "phase_shift_max": 3} if number and rng.random() < 0.4 else {}
        network.add("Transformer", str(number), bus0=names[start], bus1=names[end], **turns, **may_grow("s", 3e3))
    network.add("Bus", ["plus", "minus"], v_nom=400, carrier="DC")
    network.add("Line", ["p", "q"], bus0="plus", bus1="minus", r=[1, 3], x=[5, 1], s_nom=[12, 30])
    network.add("Link", "in", bus0=names[0], bus1="plus", p_nom=40, efficiency=0.97, marginal_cost=1)
    network.add("Link", "out", bus0="minus", bus1=names[4], p_nom=50, p_min_pu=-0.5, p_max_pu=0.8, efficiency=0.95)
    network.add("Link", "hvdc", bus0=names[2], bus1=names[4], p_nom=2, efficiency=0.98, **may_grow("p", 9e3, max=20))


def _add_units(network, rng, names, series, may_grow):
    """Offers of different CO2 never tie. Storage can still meet two snapshots that all but do, as with seed 1."""
    network.add("Generator", names, suffix=" shed", bus=names, p_nom=1e6, sign=1e-3, marginal_cost=0.5)
    for bus in names:
        network.add("Load", bus, bus=bus, p_set=series(30, 120))
    network.add("Load", "second", bus=names[1], p_set=series(-10, 10))
    gas = {"p_min_pu": 0.02, "marginal_cost": 40, "carrier": "gas", "efficiency": rng.uniform(0.4, 0.6)}
    network.add("Generator", "gas", bus=names[0], p_nom=500, **gas)
    wind = {"p_max_pu": rng.uniform(0, 1, STEPS), **may_grow("p", 4e4, max=400)}
    network.add("Generator", "wind", bus=names[2], p_nom=150, **wind)
    coal = {"p_min_pu": series(0, 0.3), "marginal_cost": 70, "carrier": "coal", "efficiency": 0.35}
    network.add("Generator", "chp", bus=names[3], p_nom=60, **coal)
    network.add("Generator", "retired", bus=names[3], p_nom=10, marginal_cost=3, **may_grow("p", 1e8))
    network.add("Generator", "fixed", bus=names[4], p_nom=20, p_set=series(0, 20), marginal_cost=9)
    network.add("Generator", "buyer", bus=names[2], p_nom=30, sign=-1, p_max_pu=series(0, 1), marginal_cost=-20)
    network.add("Generator", "closed", bus=names[1], p_nom=99, active=False)


def _add_other_sectors(network, rng, names, series, may_grow):
    """A gas turbine as a link, and a heat pump."""
    network.add("Bus", ["methane", "heat"], carrier=["methane", "heat"])
    well = {"p_nom": 90, "p_max_pu": series(0.4, 1), "marginal_cost": 23, "carrier": "methane", "efficiency": 0.9}
    network.add("Generator", "well", bus="methane", **well)
    turbine = {"p_nom": 60, "efficiency": rng.uniform(0.4, 0.45), "marginal_cost": 2, **may_grow("p", 2e3)}
    network.add("Link", "turbine", bus0="methane", bus1=names[5], **turbine)
    network.add("Load", "radiators", bus="heat", p_set=series(10, 40))
    network.add("Link", "pump", bus0=names[1], bus1="heat", p_nom=30, efficiency=series(2, 4), marginal_cost=1.5)


def _add_storage(network, rng, names, may_grow):
    losses = {"efficiency_store": rng.uniform(0.7, 1), "efficiency_dispatch": rng.uniform(0.7, 1)}
    unit = {"p_nom": 30, "max_hours": 0.7, "cyclic_state_of_charge": True, **losses, **may_grow("p", 2e3, max=45)}
    network.add("StorageUnit", "s", bus=names[5], **unit)
    network.add("Store", "s", bus=names[1], e_nom=25, e_min_pu=0.2, e_cyclic=True, **may_grow("e", 2e3, max=40))
    network.add("Bus", "cells", carrier="battery")
    into, out = rng.uniform(0.85, 1, 2)
    network.add("Link", "charger", bus0=names[4], bus1="cells", p_nom=15, efficiency=into)
    network.add("Link", "discharger", bus0="cells", bus1=names[4], p_nom=15 / out, efficiency=out)
    network.add("Store", "cells", bus="cells", e_nom=20, e_cyclic=True, **may_grow("e", 2e3, max=30))
