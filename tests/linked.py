"""Random studies with every key that links hours or sums flows, and each as one plain LP over angles.

Nothing here comes from the engine.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix

SHED_PRICE = 400


def linked_study(seed, steps=12, candidates=0, yearly=True, round_numbers=False):
    """The study, and its profiles by name. With `round_numbers` it is full of ties."""
    rng = np.random.default_rng([seed, 24])

    def pick(*values):
        return values[rng.integers(len(values))]

    def about(value):
        return value if round_numbers else round(value * rng.uniform(0.7, 1.3), 3)

    def wave(period):
        values = (
            0.6 + 0.3 * np.sin(2 * np.pi * np.arange(steps) / period + rng.uniform(0, 6)) + rng.normal(0, 0.1, steps)
        )
        return (values * 4).round().clip(1, 4) / 4 if round_numbers else values.clip(0.05, 1.2).round(3)

    profiles = {
        "load": wave(6),
        "wind": wave(11).clip(0, 1),
        "river": wave(steps) ** 2,
        "season": wave(steps),
        "fuel": wave(9),
    }
    names = [f"b{number}" for number in range(pick(4, 5, 6))]
    buses = [{"id": name, "load_mw": about(pick(20, 40, 60)), "profile": "load"} for name in names]
    for number, bus in enumerate(buses):
        bus["area"] = "north" if number < 2 else "south"

    def circuit(name, start, end):
        return {"id": name, "from": str(start), "to": str(end), "x_pu": about(0.1), "rating_mva": about(pick(20, 40))}

    ends = [*itertools.pairwise(names), (names[-1], names[0]), rng.choice(names, 2, replace=False)]
    lines = [circuit(f"line{number}", *pair) | {"circuits": pick(1, 1, 2)} for number, pair in enumerate(ends)]
    units = [
        {"id": "coal", "bus": names[0], "p_max_mw": 120, "cost_per_mwh": about(20), "co2_t_per_mwh": about(1)},
        {"id": "gas", "bus": names[-1], "p_max_mw": 90, "cost_per_mwh": about(60), "co2_t_per_mwh": about(0.4)},
        {"id": "wood", "bus": pick(*names), "p_max_mw": 40, "cost_per_mwh": about(pick(20, 30))},
        {"id": "oil", "bus": names[2], "p_max_mw": 60, "cost_per_mwh": about(100), "co2_t_per_mwh": about(0.5)},
        {"id": "wind", "bus": pick(*names), "p_max_mw": about(80), "cost_per_mwh": 0, "profile": "wind"},
    ]
    units[1]["cost_profile"] = "fuel"
    hours = 8760 / steps
    lake = {"id": "lake", "bus": names[1], "p_max_mw": about(40), "charge_max_mw": 0, "inflow_profile": "river"}
    lake |= {"inflow_mw": about(pick(40, 80)), "energy_mwh": about(steps * pick(1, 5)), "cycle_h": "all"}
    lake["discharge_efficiency"] = pick(1, 0.9)
    cavern = {"id": "cavern", "bus": pick(*names), "p_max_mw": about(10), "charge_max_mw": about(20), "energy_mwh": 300}
    cavern |= {"charge_efficiency": pick(1, 0.8), "discharge_efficiency": pick(1, 0.75), "cost_per_mwh": pick(0, 2)}
    cavern |= {"standing_loss": pick(0, 0.002)} | pick({"initial_mwh": about(100)}, {"cycle_h": "all"})
    battery = {"id": "battery", "bus": pick(*names), "p_max_mw": about(15), "energy_mwh": about(30)}
    battery |= {"round_trip": pick(1, 0.81), "standing_loss": pick(0, 0.01), "cycle_h": pick(4, 5, 6)}
    link = {"id": "cable", "from": names[2], "to": names[0], "p_min_mw": -15, "p_max_mw": 15}
    network = {"buses": buses, "lines": lines, "generators": units, "links": [link], "storage": [lake, cavern, battery]}
    network["candidates"] = [
        circuit(f"new{number}", pick(*names[:2]), pick(*names[2:])) | {"max_new": 1, "cost_m": about(pick(0.1, 0.5))}
        for number in range(candidates)
    ]
    export = {"id": "export", "from_areas": "north", "to_areas": "south", "max_mw": about(40), "profile": "season"}
    export["raised_by"] = " ".join(f"{row['id']} {pick(0, 10, 30)}" for row in network["candidates"])
    named = {"id": "gate", "lines": "line0 line2", "links": "cable", "reversed": "cable"}
    network["interfaces"] = [export, named | {"max_mw": about(25), "min_mw": -about(10)}]
    study = {"network": network, "evaluator": "dc_opf", "objectives": ["investment + production + curtailment"]}
    study["costs"] = {"curtailment_per_mwh": SHED_PRICE, "operating_years": 1}
    profiles["hours"] = [hours] * steps
    if yearly:
        units[2]["max_energy_mwh"] = 8760 * about(10)
        study["constraints"] = {"co2_cap_t": round(pick(0.7, 0.85, 0.95) * plain_lp(study, profiles).co2_t)}
    return study, profiles


class Plain(NamedTuple):
    cost: float  # of a year
    co2_t: float
    co2_price: float
    interface_price: np.ndarray  # by step and interface
    water_value: np.ndarray  # by step and store
    price: np.ndarray  # by step and bus


def plain_lp(study, profiles, built=()):
    """With the candidates of these ids. A step lasts an hour, and counts for its `hours`."""
    network, hours, steps = study["network"], np.array(profiles["hours"], float), len(profiles["hours"])
    area = {bus["id"]: bus.get("area") for bus in network["buses"]}
    columns, bounds, cost, rows, sides = {}, [], [], defaultdict(dict), {}

    def variable(key, low, high, price=0):
        columns[key] = len(bounds)
        bounds.append((low, high))
        cost.append(price)
        return columns[key]

    def add(row, column, weight):
        rows[row][column] = rows[row].get(column, 0) + weight

    def factor(row, key, step):
        return profiles[row[key]][step] if key in row else 1

    def to_interfaces(row, flow, step):
        for interface in network.get("interfaces", ()):
            sign = -1 if row["id"] in interface.get("reversed", "").split() else 1
            if "from_areas" in interface:
                sides_of = area[row["from"]], area[row["to"]]
                sign = {("north", "south"): 1, ("south", "north"): -1}.get(sides_of, 0)
            elif row["id"] not in f"{interface['lines']} {interface['links']}".split():
                sign = 0
            add(("interface", interface["id"], step), flow, sign)

    circuits = network["lines"] + [row for row in network.get("candidates", ()) if row["id"] in built]
    for step in range(steps):
        for bus in network["buses"]:
            load_mw = bus["load_mw"] * factor(bus, "profile", step)
            variable(("angle", bus["id"], step), None, None)
            add(("bus", bus["id"], step), variable(("shed", bus["id"], step), 0, load_mw, SHED_PRICE * hours[step]), 1)
            sides["bus", bus["id"], step] = load_mw
        for unit in network["generators"]:
            price = hours[step] * unit["cost_per_mwh"] * factor(unit, "cost_profile", step)
            output = variable(("unit", unit["id"], step), 0, unit["p_max_mw"] * factor(unit, "profile", step), price)
            add(("bus", unit["bus"], step), output, 1)
            add(("energy", unit["id"]), output, hours[step])
            add(("co2",), output, hours[step] * unit.get("co2_t_per_mwh", 0))
        for row in circuits + network["links"]:
            count = row.get("circuits", 1)
            limits = (
                (row["p_min_mw"], row["p_max_mw"])
                if "p_max_mw" in row
                else (-count * row["rating_mva"], count * row["rating_mva"])
            )
            flow = variable(("flow", row["id"], step), *limits)
            to_interfaces(row, flow, step)
            for bus, sign in ((row["from"], -1), (row["to"], 1)):
                add(("bus", bus, step), flow, sign)
                if "x_pu" in row:
                    add(("ohm", row["id"], step), columns["angle", bus, step], sign * count / row["x_pu"])
                    rows["ohm", row["id"], step][flow] = 1
        for interface in network.get("interfaces", ()):
            words, share = interface.get("raised_by", "").split(), factor(interface, "profile", step)
            raised_mw = sum(float(mw) for name, mw in zip(words[::2], words[1::2], strict=True) if name in built)
            limits = share * interface.get("min_mw", -1e6) - raised_mw, share * interface["max_mw"] + raised_mw
            add(("interface", interface["id"], step), variable(("through", interface["id"], step), *limits), -1)
    for store in network["storage"]:
        name, root, kept = store["id"], store.get("round_trip", 1) ** 0.5, 1 - store.get("standing_loss", 0)
        length = steps if store.get("cycle_h", "all") == "all" else store["cycle_h"]
        levels = [variable(("level", name, step), 0, store["energy_mwh"]) for step in range(steps)]
        for step in range(steps):
            row, inflow_mw = ("store", name, step), store.get("inflow_mw", 0) * factor(store, "inflow_profile", step)
            drawn = variable(("drawn", name, step), 0, store.get("charge_max_mw", store["p_max_mw"]))
            given = variable(("given", name, step), 0, store["p_max_mw"], hours[step] * store.get("cost_per_mwh", 0))
            add(("bus", store["bus"], step), given, 1)
            add(("bus", store["bus"], step), drawn, -1)
            add(row, levels[step], 1)
            add(row, drawn, -store.get("charge_efficiency", root))
            add(row, given, 1 / store.get("discharge_efficiency", root))
            add(row, variable(("spill", name, step), 0, inflow_mw), 1)
            sides[row] = inflow_mw
            if step == 0 and "initial_mwh" in store:
                sides[row] += kept * store["initial_mwh"]
            else:
                add(row, levels[step - 1 if step % length else min(step + length, steps) - 1], -kept)
    for unit in network["generators"]:
        add(("energy", unit["id"]), variable(("energy", unit["id"]), None, unit.get("max_energy_mwh")), -1)
    add(("co2",), variable("co2", None, study.get("constraints", {}).get("co2_cap_t")), -1)

    entries = [(number, column, weight) for number, row in enumerate(rows.values()) for column, weight in row.items()]
    at_row, at_column, weights = zip(*entries, strict=True)
    matrix, need = coo_matrix((weights, (at_row, at_column))), [sides.get(row, 0) for row in rows]
    best = linprog(cost, A_eq=matrix, b_eq=need, bounds=bounds)
    assert best.status == 0
    dual = dict(zip(rows, best.eqlin.marginals, strict=True))

    def by_step(kind, table):
        return (
            np.array([[dual[kind, row["id"], step] for row in network.get(table, ())] for step in range(steps)])
            / hours[:, None]
        )

    prices = np.abs(by_step("interface", "interfaces")), -by_step("store", "storage"), by_step("bus", "buses")
    return Plain(best.fun, best.x[columns["co2"]], -best.upper.marginals[columns["co2"]], *prices)
