"""Random studies with profiles, and each of their hours as one plain LP in HiGHS.

As in `oracle.py`, nothing here comes from the engine. A secure dispatch has a full set of angles for every outage.
"""

import copy
import itertools

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from tests import oracle
from tests.studies import case_of, heavily_loaded, random_study


def hourly_study(seed, buses=6, steps=12, candidates=3, secure=None, quadratic=False):
    """The study, and its profiles by name. Islands, shedding, shifts, links, minimums and ties are all common."""
    rng, study = np.random.default_rng([seed, 2]), random_study(seed, buses, candidates, most=1, odd=True)
    if rng.random() < 0.75:
        study = heavily_loaded(study, seed)
    network, columns = study["network"], ("north", "south", "wind", "sun", "weather")
    profiles = {name: rng.uniform(0.3, 1.2, steps).round(3) for name in columns}
    profiles["sun"] = np.where(rng.random(steps) < 0.4, 0, profiles["sun"].clip(0, 1))
    profiles["wind"] = profiles["wind"].clip(0, 1)
    for row in network["lines"]:
        row["rating_mva"] = round(0.55 * row["rating_mva"], 1)
    if rng.random() < 0.3:  # one bus is cut off, but for what is built
        network["lines"] = [row for row in network["lines"] if buses - 1 not in (row["from"], row["to"])]
    for bus in network["buses"]:
        bus["profile"] = str(rng.choice(columns[:2]))
    for unit in network["generators"]:
        unit["cost_per_mwh"] = float(rng.choice([20, 20, 35, 50]))
        unit |= {"co2_t_per_mwh": round(rng.uniform(0, 1), 2), "p_min_mw": float(rng.choice([0, 0, 0, 6, 6, 70]))}
        if quadratic:
            unit["cost_per_mw2h"] = round(10 ** rng.uniform(-3, 0), 4)
    for name in ("wind", "sun", "wind"):
        unit = {"bus": int(rng.integers(buses)), "p_mw": 10, "p_max_mw": round(rng.uniform(20, 120)), "profile": name}
        network["generators"].append(unit | {"cost_per_mwh": float(rng.choice([0, 0, -5])), "technology": name})
    for row in network["lines"] + network["candidates"]:
        if rng.random() < 0.25:
            row["rating_profile"] = "weather"
    if rng.random() < 0.4:
        start, end = rng.choice(buses, 2, replace=False).tolist()
        network["links"] = [{"from": start, "to": end, "p_min_mw": -20, "p_max_mw": 25, "cost_per_mwh": seed % 2}]
    study["growth"] = {"horizon_year": 2, "load_rate": 0.03, "capacity_rate": {"wind": 0.1}}
    study["costs"] = {"curtailment_per_mwh": 300, "operating_years": 1}
    study |= {"evaluator": "dc_opf", "objectives": ["investment + production + curtailment"]}
    if secure:
        study["constraints"] = {"n_minus_1": True, "after_outage": secure, "exempt_radial": bool(rng.random() < 0.7)}
        study["constraints"]["emergency_loading"] = float(rng.choice([0.9, 1, 1.3]))
    return study, profiles


def with_profiles(study, profiles, folder):
    """The study with its profiles in a file. Without a column of hours, they are scaled to a year."""
    lines = [",".join(profiles), *(",".join(map(str, row)) for row in zip(*profiles.values(), strict=True))]
    (folder / "profiles.csv").write_text("\n".join(lines))
    return study | {"growth": study.get("growth", {}) | {"profiles": "profiles.csv"}}


def hourly_case(study, profiles, folder, **keys):
    return case_of(with_profiles(study, profiles, folder), folder, **keys)


def at_hour(study, profiles, hour):
    """A study of that one moment at the horizon, with no growth and no profiles."""
    study = copy.deepcopy(study)
    growth, network = study.pop("growth"), study["network"]

    def factor(row, key="profile"):
        return profiles[row[key]][hour] if key in row else 1

    for bus in network["buses"]:
        bus["load_mw"] *= factor(bus) * (1 + growth["load_rate"]) ** growth["horizon_year"]
    for unit in network["generators"]:
        grown = (1 + growth["capacity_rate"].get(unit.get("technology"), 0)) ** growth["horizon_year"]
        unit |= {"p_max_mw": unit["p_max_mw"] * grown * factor(unit), "p_mw": unit["p_mw"] * grown * factor(unit)}
    for row in network["lines"] + network["candidates"]:
        row |= {key: row[key] * factor(row, "rating_profile") for key in row if key.endswith("rating_mva")}
    return study


def outages(study, circuits):
    """What is left after the loss of each circuit that is studied."""
    exempt, whole = study["constraints"].get("exempt_radial"), oracle.island_count(study, circuits)
    each = [circuits[:lost] + circuits[lost + 1 :] for lost in range(len(circuits))]
    return [left for left in each if not (exempt and oracle.island_count(study, left) > whole)]


def least_cost(moment, counts, shed_price=300):
    """Per hour, or infinity where no dispatch meets the limits. A price of None forbids shedding."""
    circuits, network = oracle.circuits_of(moment, counts), moment["network"]
    states = [(circuits, True)]
    if moment.get("constraints", {}).get("after_outage") == "same_dispatch":
        states += [(left, False) for left in outages(moment, circuits)]
    load, links, by_link = oracle.loads(moment), network.get("links", []), oracle.link_matrix(moment)
    supply = np.hstack([oracle.at_buses(moment), by_link, -by_link, np.eye(len(load))])
    balances, demands, limited, limits = [], [], [], []
    for own, intact in states:
        incidence, susceptance, shift = oracle.matrices(moment, own)
        (limit, low, high), flow = oracle.limits(moment, own, intact), susceptance[:, None] * incidence
        bounds = np.concatenate([limit + susceptance * shift, limit - susceptance * shift, high, -low])
        balances.append(-incidence.T @ flow)
        demands.append(load - incidence.T @ (susceptance * shift))
        limited.append(np.vstack([flow, -flow, incidence, -incidence])[np.isfinite(bounds)])
        limits.append(bounds[np.isfinite(bounds)])
    angles, rows = len(states) * len(load), block_diag(*limited)
    prices = [row["cost_per_mwh"] for row in network["generators"] + 2 * links] + [shed_price or 0] * len(load)
    found = linprog(
        [0] * angles + prices,
        np.hstack([rows, np.zeros((len(rows), len(prices)))]),
        np.concatenate(limits),
        np.hstack([block_diag(*balances), np.vstack([supply] * len(states))]),
        np.concatenate(demands),
        [(None, None)] * angles
        + [(unit.get("p_min_mw", 0), unit["p_max_mw"]) for unit in network["generators"]]
        + [(0, link["p_max_mw"]) for link in links]
        + [(0, -link["p_min_mw"]) for link in links]
        + [(0, 0 if shed_price is None else mw) for mw in load],
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else np.inf


def objective_m(study, profiles, counts):
    """The investment, and a year of operation. It is infinite where any hour breaks a limit."""
    steps, terms = len(profiles["wind"]), study["objectives"][0]
    total_m = sum(count * row["cost_m"] for count, row in zip(counts, study["network"]["candidates"], strict=True))
    for hour in range(steps):
        moment = at_hour(study, profiles, hour)
        cost = least_cost(moment, counts, 300 if "curtailment" in terms else None)
        if cost == np.inf:
            return np.inf
        if moment.get("constraints", {}).get("after_outage") == "redispatch":
            after = outages(moment, oracle.circuits_of(moment, counts))
            if not all(oracle.state_holds(moment, left, False) for left in after):
                return np.inf
        total_m += cost * 8760 / steps / 1e6 if "production" in terms else 0
    return total_m


def best_of_all(study, profiles):
    """The least objective, and its circuits."""
    plans = itertools.product(*(range(row["max_new"] + 1) for row in study["network"]["candidates"]))
    return min((objective_m(study, profiles, counts), counts) for counts in plans)
