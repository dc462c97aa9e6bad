"""Random lists of contingencies, and what each does, by a fresh solve without the elements that it names.

As in `oracle.py`, nothing here comes from the engine.
"""

import copy

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from tests import oracle


def with_list(study, seed, rows=5, buses=True):
    """Doubles, circuits named twice, candidates with a line's id, units, links and buses are all common."""
    rng, network = np.random.default_rng([seed, 7]), study["network"]
    for table in ("generators", "links"):
        for number, row in enumerate(network.get(table, ())):
            row["id"] = f"{table[0]}{number}"
    if network["lines"] and rng.random() < 0.5:
        network["candidates"][0]["id"] = network["lines"][0]["id"]
    circuits = [row["id"] for row in network["lines"] for _ in range(row.get("circuits", 1))]
    circuits += [row["id"] for row in network["candidates"] for _ in range(row["max_new"])]

    def some(names, count):
        return [str(name) for name in rng.permutation(names)[:count]]

    listed = []
    for number in range(rows):
        row = {"id": f"k{number}", "lines": some(circuits, rng.choice([0, 1, 1, 2, 2, 3]))}
        for table, chance in (("generators", 0.3), ("links", 0.3), ("buses", 0.15 * buses)):
            if network.get(table) and (rng.random() < chance or (table == "generators" and not row["lines"])):
                row[table] = some([own["id"] for own in network[table]], 1)
        listed.append(row)
    limits = {"contingencies": listed, "exempt_radial": bool(rng.random() < 0.5)}
    limits |= {"generator_outages": bool(rng.random() < 0.2), "link_outages": bool(rng.random() < 0.5)}
    return study | {"constraints": study.get("constraints", {}) | limits}


def rows_of(study):
    limits, network = study["constraints"], study["network"]
    rows = list(limits.get("contingencies", ()))
    for key, table, noun in (("generator_outages", "generators", "generator"), ("link_outages", "links", "link")):
        rows += [{"id": f"{noun} {own['id']}", table: [own["id"]]} for own in network.get(table, ()) if limits.get(key)]
    return rows


def studied(study, counts):
    """By name: the circuits that are left, and the ids of the units, links and buses that are lost."""
    circuits, network, found = oracle.circuits_of(study, counts), study["network"], {}
    for row in rows_of(study):
        buses = {int(bus) for bus in row.get("buses", ())}
        left = [circuit for circuit in circuits if buses.isdisjoint((circuit["from"], circuit["to"]))]
        for name in row.get("lines", ()):
            for place in [place for place, circuit in enumerate(left) if circuit["id"] == name][:1]:
                del left[place]
        lost = {*row.get("generators", ()), *row.get("links", ())}
        lost |= {unit["id"] for unit in network["generators"] if unit["bus"] in buses}
        lost |= {link["id"] for link in network.get("links", ()) if buses & {link["from"], link["to"]}}
        is_single = len(row.get("lines", ())) == 1 and not (lost or buses)
        splits = oracle.island_count(study, left) > oracle.island_count(study, circuits)
        if (len(left) < len(circuits) or lost or buses) and not (
            is_single and splits and study["constraints"].get("exempt_radial")
        ):
            found[row["id"]] = left, lost, buses
    return found


def without(study, lost, buses):
    study = copy.deepcopy(study)
    for table in ("generators", "links"):
        for row in study["network"].get(table, ()):
            if row["id"] in lost:
                row |= {"p_min_mw": 0, "p_max_mw": 0}
    for bus in buses:
        study["network"]["buses"][bus]["load_mw"] = 0
    return study


def after_pickup(study, circuits, lost, buses):
    """The injections after a loss, as two matrices on those before: on the units and links, and on the buses' own."""
    network, island = study["network"], oracle.islands(oracle.matrices(study, circuits)[0])[0]
    units, at_buses = network["generators"], np.hstack([oracle.at_buses(study), oracle.link_matrix(study)])
    kept = np.array([row["id"] not in lost for row in units + network.get("links", [])])
    weight = oracle.at_buses(study) @ [
        unit["p_max_mw"] * (unit["id"] not in lost and "profile" not in unit) for unit in units
    ]
    same = island[:, None] == island
    spread = same * weight[:, None] / np.maximum(same @ weight, 1e-30)[:, None]
    own = np.diag([bus not in buses for bus in range(len(island))]).astype(float)
    return at_buses * kept + spread @ (at_buses * ~kept), own + spread @ (np.eye(len(island)) - own)


def flows_on_schedule(study, circuits, left, lost, buses):
    """Or None where a part does not balance."""
    load, network = oracle.loads(study), study["network"]
    schedule = np.array([unit["p_mw"] for unit in network["generators"]])
    sent = np.array([link.get("p_mw", 0) for link in network.get("links", [])])
    schedule = schedule * (load.sum() - (oracle.link_matrix(study) @ sent).sum()) / schedule.sum()
    on_units, on_buses = after_pickup(study, circuits, lost, buses)
    injection = on_units @ np.r_[schedule, sent] - on_buses @ load
    incidence, susceptance, shift = oracle.matrices(study, left)
    if np.abs(np.bincount(oracle.islands(incidence)[0], injection)).max() > 1e-6:
        return None
    matrix = incidence.T @ (susceptance[:, None] * incidence)
    return susceptance * (
        incidence @ np.linalg.pinv(matrix) @ (injection + incidence.T @ (susceptance * shift)) - shift
    )


def survives(study, circuits, left, lost, buses):
    if study.get("evaluator") == "dc_opf":
        return oracle.dc_opf(without(study, lost, buses), left, intact=False) < 1e-6
    flows = flows_on_schedule(study, circuits, left, lost, buses)
    return flows is not None and bool((abs(flows) <= oracle.limits(study, left, False)[0] + 1e-6).all())


def survives_all(study, counts):
    circuits = oracle.circuits_of(study, counts)
    return all(survives(study, circuits, *own) for own in studied(study, counts).values())


def least_investment(study):
    plans = oracle.all_plans(study)
    return next((cost for cost, counts in plans if oracle.holds(study, counts) and survives_all(study, counts)), np.inf)


def secure_cost(moment, counts, shed_price=300):
    """Per hour, of one dispatch for the whole list. Every contingency has its own angles."""
    circuits, network, load = oracle.circuits_of(moment, counts), moment["network"], oracle.loads(moment)
    units, links = network["generators"], network.get("links", [])
    states = [(circuits, set(), set()), *studied(moment, counts).values()]
    balances, supplies, demands, limited, limits = [], [], [], [], []
    for number, (left, lost, buses) in enumerate(states):
        incidence, susceptance, shift = oracle.matrices(moment, left)
        (limit, low, high), flow = oracle.limits(moment, left, number == 0), susceptance[:, None] * incidence
        bounds = np.concatenate([limit + susceptance * shift, limit - susceptance * shift, high, -low])
        on_units, on_buses = after_pickup(moment, circuits, lost, buses)
        balances.append(-incidence.T @ flow)
        supplies.append(np.hstack([on_units, -on_units[:, len(units) :], on_buses]))
        demands.append(on_buses @ load - incidence.T @ (susceptance * shift))
        limited.append(np.vstack([flow, -flow, incidence, -incidence])[np.isfinite(bounds)])
        limits.append(bounds[np.isfinite(bounds)])
    angles, rows = len(states) * len(load), block_diag(*limited)
    prices = [row["cost_per_mwh"] for row in units + 2 * links] + [shed_price] * len(load)
    found = linprog(
        [0] * angles + prices,
        np.hstack([rows, np.zeros((len(rows), len(prices)))]),
        np.concatenate(limits),
        np.hstack([block_diag(*balances), np.vstack(supplies)]),
        np.concatenate(demands),
        [(None, None)] * angles
        + [(unit.get("p_min_mw", 0), unit["p_max_mw"]) for unit in units]
        + [(0, link["p_max_mw"]) for link in links]
        + [(0, -link["p_min_mw"]) for link in links]
        + [(0, mw) for mw in load],
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else np.inf
