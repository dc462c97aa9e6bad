"""The models again, as plainly as they can be written, from the scenario's own dictionaries.

Nothing here comes from the engine: dense matrices, one solve for each outage, and every plan tried.
"""

import itertools

import numpy as np
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components


def circuits_of(study, counts=(), year=0):
    """One entry for each physical circuit."""
    network = study["network"]
    lines = [line for line in network["lines"] if line.get("from_year", year) <= year <= line.get("until_year", year)]
    old = [line for line in lines for _ in range(line.get("circuits", 1))]
    return old + [row for row, count in zip(network["candidates"], counts, strict=False) for _ in range(count)]


def matrices(study, circuits):
    """Incidence, susceptances in MW per radian, and shifts in radians."""
    index = {bus["id"]: number for number, bus in enumerate(study["network"]["buses"])}
    incidence = np.zeros((len(circuits), len(index)))
    for row, circuit in enumerate(circuits):
        incidence[row, [index[circuit["from"]], index[circuit["to"]]]] = 1, -1
    susceptance = np.array([100 / circuit["x_pu"] / circuit.get("tap", 1) for circuit in circuits])
    return incidence, susceptance, np.radians([circuit.get("shift_deg", 0) for circuit in circuits])


def loads(study, years=0):
    rate = study.get("growth", {}).get("load_rate", 0)
    return np.array([bus["load_mw"] * (1 + bus.get("load_rate", rate)) ** years for bus in study["network"]["buses"]])


def at_buses(study):
    buses = [bus["id"] for bus in study["network"]["buses"]]
    return np.array([[unit["bus"] == bus for unit in study["network"]["generators"]] for bus in buses], float)


def link_matrix(study):
    """By bus and link: what one MW sent gives there."""
    buses, links = [bus["id"] for bus in study["network"]["buses"]], study["network"].get("links", [])
    matrix = np.zeros((len(buses), len(links)))
    for column, link in enumerate(links):
        matrix[buses.index(link["from"]), column] = -1
        matrix[buses.index(link["to"]), column] = 1 - link.get("loss_share", 0)
    return matrix


def islands(incidence):
    """The island of each bus, and the buses whose angle is free: all but the first of each island."""
    island = connected_components(np.abs(incidence.T) @ np.abs(incidence))[1]
    return island, np.setdiff1d(np.arange(len(island)), np.unique(island, return_index=True)[1])


def dc_flows(study, circuits, years=0):
    """Flows and angle differences on a schedule scaled to the load, or None where an island does not balance."""
    load, schedule = loads(study, years), np.array([unit["p_mw"] for unit in study["network"]["generators"]])
    by_links = link_matrix(study) @ [link.get("p_mw", 0) for link in study["network"].get("links", [])]
    injection = at_buses(study) @ schedule * (load.sum() - by_links.sum()) / schedule.sum() + by_links - load
    incidence, susceptance, shift = matrices(study, circuits)
    island, free = islands(incidence)
    if np.abs(np.bincount(island, injection)).max() > 1e-6:
        return None
    matrix, angle = incidence.T @ (susceptance[:, None] * incidence), np.zeros(len(load))
    angle[free] = np.linalg.solve(matrix[np.ix_(free, free)], (injection + incidence.T @ (susceptance * shift))[free])
    return susceptance * (incidence @ angle - shift), incidence @ angle


def limits(study, circuits, intact, loading=None):
    """The flow limit, and the least and largest angle, of each circuit."""
    constraints = study.get("constraints", {})
    rating = np.array([circuit["rating_mva"] or np.inf for circuit in circuits])
    if not intact:
        default = constraints.get("emergency_loading", 1) * rating
        emergency = [
            circuit.get("emergency_rating_mva", other) for circuit, other in zip(circuits, default, strict=True)
        ]
        return np.array(emergency), np.full(len(circuits), -np.inf), np.full(len(circuits), np.inf)
    angles = (
        np.radians([c.get(key, far) for c in circuits])
        for key, far in (("angle_min_deg", -np.inf), ("angle_max_deg", np.inf))
    )
    return (loading or constraints.get("max_loading", 1)) * rating, *angles


def dc_opf(study, circuits, intact=True, years=0, offers=False, shed_price=1.0, loading=None):
    """The least cost of shedding, plus that of generation with `offers`. A price of None forbids shedding."""
    units, load = study["network"]["generators"], loads(study, years)
    incidence, susceptance, shift = matrices(study, circuits)
    limit, low, high = limits(study, circuits, intact, loading)
    flow, buses = susceptance[:, None] * incidence, len(load)
    rows = np.vstack([flow, -flow, incidence, -incidence])
    bounds = np.concatenate([limit + susceptance * shift, limit - susceptance * shift, high, -low])
    finite, free = np.isfinite(bounds), islands(incidence)[1]
    links = study["network"].get("links", [])  # each is a column forward and a column back
    found = linprog(
        np.r_[
            np.zeros(buses),
            [unit["cost_per_mwh"] * offers for unit in units],
            [link.get("cost_per_mwh", 0) * offers for link in 2 * links],
            np.broadcast_to(0 if shed_price is None else shed_price, buses),
        ],
        np.hstack([rows, np.zeros((len(rows), len(units) + 2 * len(links) + buses))])[finite],
        bounds[finite],
        np.hstack([-incidence.T @ flow, at_buses(study), link_matrix(study), -link_matrix(study), np.eye(buses)]),
        load - incidence.T @ (susceptance * shift),
        [(None, None) if bus in free else (0, 0) for bus in range(buses)]
        + [(unit.get("p_min_mw", 0), unit["p_max_mw"]) for unit in units]
        + [(0, link["p_max_mw"]) for link in links]
        + [(0, -link.get("p_min_mw", 0)) for link in links]
        + [(0, mw * (shed_price is not None)) for mw in load],
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else np.inf


def state_holds(study, circuits, intact, years=0, loading=None):
    if study.get("evaluator") == "dc_opf":
        return dc_opf(study, circuits, intact, years, loading=loading) < 1e-6
    solution, (limit, low, high) = dc_flows(study, circuits, years), limits(study, circuits, intact, loading)
    return solution is not None and bool(
        (abs(solution[0]) <= limit + 1e-6).all() and (low <= solution[1]).all() and (solution[1] <= high).all()
    )


def island_count(study, circuits):
    incidence = np.abs(matrices(study, circuits)[0])
    return connected_components(incidence.T @ incidence)[0]


def holds(study, counts, years=0, loading=None):
    circuits, constraints = circuits_of(study, counts, years), study.get("constraints", {})
    if not state_holds(study, circuits, True, years, loading):
        return False
    for lost in (
        {id(circuit): row for row, circuit in enumerate(circuits)}.values() if constraints.get("n_minus_1") else ()
    ):
        left = circuits[:lost] + circuits[lost + 1 :]
        exempt = constraints.get("exempt_radial") and island_count(study, left) > island_count(study, circuits)
        studied = "outages" not in constraints or circuits[lost].get("id") in constraints["outages"]
        if studied and not exempt and not state_holds(study, left, False, years):
            return False
    return True


def years_carried(study, counts):
    return max(next((years for years in range(51) if not holds(study, counts, years, 1.0)), 51) - 1, 0)


def all_plans(study):
    """Every choice of circuits with its cost, cheapest first."""
    candidates = study["network"]["candidates"]
    plans = itertools.product(*(range(row.get("min_new", 0), row["max_new"] + 1) for row in candidates))
    return sorted(
        (sum(n * row["cost_m"] for n, row in zip(counts, candidates, strict=True)), counts) for counts in plans
    )


def least_investment(study):
    return next((cost for cost, counts in all_plans(study) if holds(study, counts)), np.inf)


def non_dominated(points):
    points = np.unique(np.round(points, 3), axis=0)
    return points[[not ((points <= point).all(axis=1) & (points < point).any(axis=1)).any() for point in points]]
