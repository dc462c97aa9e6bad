"""Random studies with every kind of equipment, and their costs from a plain LP. Nothing here comes from the engine.

A plan is applied by editing the study's tables. Then one LP holds all the steps, with angles for every state.
"""

import copy
import itertools
import math

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix

from tests import oracle
from tests.hourly import at_hour, hourly_study

TABLES = ("candidates", "upgrades", "generators", "links", "storage")


def equipped_study(seed, buses=4, steps=4, secure=None, offers=None):
    """Two cycles, and `offers` things on offer, of as many kinds as may be. With none, all of it is there already."""
    rng, (study, profiles) = np.random.default_rng([seed, 3]), hourly_study(seed, buses, steps, 1, secure)
    network = study["network"]
    study["growth"]["storage_cycle_h"] = max(steps // 2, 2)
    network["lines"] = network["lines"] or [
        {"id": "only", "from": 0, "to": 1, "x_pu": 0.1, "rating_mva": 0, "circuits": 1}
    ]
    for row in network["lines"]:
        row["rating_mva"] = row["rating_mva"] or 30
        if rng.random() < (0.15 if offers else 0.5):
            row["shift_range_deg"] = round(rng.uniform(0.5, 5), 1)
    for bus in network["buses"]:
        bus["load_mw"] = bus["load_mw"] * (1 if secure == "redispatch" else 2)
    for unit in network["generators"]:
        unit["p_min_mw"] = min(unit.get("p_min_mw", 0), 3)

    def store():
        row = {"bus": int(rng.integers(buses)), "p_max_mw": round(rng.uniform(5, 30))}
        return row | {"energy_mwh": round(rng.uniform(5, 40)), "round_trip": float(rng.choice([0.7, 0.85, 1]))}

    def link():
        start, end = rng.choice(buses, 2, replace=False).tolist()
        if rng.random() < 0.5:
            return {"from": start, "to": end, "p_min_mw": -15, "p_max_mw": 20}
        return {"from": start, "to": end, "p_max_mw": 25, "loss_share": 0.04, "loss_mw": 0.2, "cost_per_mwh": 1}

    def generator():
        row = {"bus": int(rng.integers(buses)), "p_mw": 0, "p_max_mw": 20, "cost_per_mwh": 15, "cost_per_h": 40}
        return row | [{"profile": "wind", "cost_per_mwh": 0}, {"p_min_mw": 2}][rng.integers(2)]

    def upgrade():
        line = network["lines"][rng.integers(min(len(network["lines"]), 3))]
        changes = [
            {"rating_mva": 3 * line["rating_mva"], "emergency_rating_mva": 3 * line["rating_mva"]},
            {"rating_mva": 2 * line["rating_mva"], "rating_profile": "weather"},
            {"x_pu": float(rng.choice([0.02, 1.5]))},
            {"shift_range_deg": 8},
            {"circuits": int(rng.choice([0, 3]))},
        ]
        return {"line": line["id"]} | changes[rng.integers(len(changes))]

    if not offers:
        network |= {"storage": [store(), store()], "links": [link()], "candidates": []}
        return study, profiles
    makers = [
        ("upgrades", upgrade),
        ("storage", store),
        ("links", link),
        ("generators", generator),
        ("upgrades", upgrade),
    ]
    offered = [network["candidates"][0]]
    for number in rng.permutation(len(makers))[: offers - 1]:
        table, make = makers[number]
        most = 2 if table != "upgrades" and len(offered) == 1 else 1
        offered.append(make() | {"id": f"{table}{number}", "max_new": most})
        network.setdefault(table, []).append(offered[-1])
    for row in offered:
        row["cost_m"] = round(10 ** rng.uniform(-1.5, 0.7), 2)
        row |= {"life_years": int(rng.integers(1, 6))} if rng.random() < 0.3 else {}
    first, second = (offered[number] for number in rng.choice(len(offered), 2, replace=False))
    if first.get("line", 0) != second.get("line", 1):
        tie = [{}, {"group": "either"}, {"project": "both"}][seed % 3]
        first |= tie
        second |= tie
    study["costs"] |= {"discount_rate": 0.1, "operating_years": 2}
    if seed % 4 == 0:
        study.setdefault("constraints", {})["budget_m"] = round(0.6 * sum(row["cost_m"] for row in offered), 3)
    return study, profiles


def on_offer(study):
    return [row for table in TABLES for row in study["network"].get(table, []) if "max_new" in row]


def built(study, counts):
    """The study with so many of each id there already, and nothing on offer."""
    study = copy.deepcopy(study)
    network = study["network"]
    for upgrade in network.pop("upgrades", []):
        if counts.get(upgrade["id"]):
            line = next(line for line in network["lines"] if line["id"] == upgrade["line"])
            line |= {key: value for key, value in upgrade.items() if key not in ("id", "line")}
    network["lines"] += [row | {"circuits": counts.get(row["id"], 0)} for row in network["candidates"]]
    network["candidates"] = []
    for table in TABLES[2:]:
        rows = network.get(table, [])
        network[table] = [dict(row) for row in rows for _ in range(counts.get(row["id"], 0) if "max_new" in row else 1)]
    return study


class Program:
    def __init__(self):
        self.costs, self.bounds, self.entries, self.sums = [], [], [], []

    def variable(self, low=None, high=None, cost=0):
        self.costs.append(cost)
        self.bounds.append((low, high))
        return len(self.costs) - 1

    def equal(self, terms, value):
        self.entries += [(weight, len(self.sums), variable) for variable, weight in terms]
        self.sums.append(value)

    def least(self):
        weights, *places = zip(*self.entries, strict=True)
        matrix = coo_matrix((weights, places), (len(self.sums), len(self.costs)))
        found = linprog(self.costs, A_eq=matrix, b_eq=self.sums, bounds=self.bounds)
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else np.inf


def add_supply(program, moment, weight, shed_price):
    """By bus, the variables that inject and what is drawn in any case; and the shifters' variables by line."""
    network = moment["network"]
    terms, drawn = [[] for _ in network["buses"]], [bus["load_mw"] for bus in network["buses"]]
    for unit in network["generators"]:
        least = min(unit.get("p_min_mw", 0), unit["p_max_mw"])
        terms[unit["bus"]].append((program.variable(least, unit["p_max_mw"], weight * unit["cost_per_mwh"]), 1))
    for link in network.get("links", []):
        drawn[link["to"]] += link.get("loss_mw", 0)
        for sign, most in ((1, link["p_max_mw"]), (-1, -link.get("p_min_mw", 0))):
            sent = program.variable(0, most, weight * link.get("cost_per_mwh", 0))
            terms[link["from"]].append((sent, -sign))
            terms[link["to"]].append((sent, sign * (1 - link.get("loss_share", 0))))
    for bus in network["buses"] if shed_price else ():
        terms[bus["id"]].append((program.variable(0, bus["load_mw"], weight * shed_price), 1))
    ranges = {line["id"]: math.radians(line.get("shift_range_deg", 0)) for line in network["lines"]}
    return terms, drawn, {name: program.variable(-most, most) for name, most in ranges.items()}


def add_state(program, moment, circuits, intact, terms, drawn, turns):
    angles, terms = [program.variable(-10, 10) for _ in drawn], [list(own) for own in terms]
    for row in circuits:
        b, shift = 100 / (row["x_pu"] * row.get("tap", 1)), math.radians(row.get("shift_deg", 0))
        limit = row["rating_mva"] or np.inf
        if not intact:
            limit = row.get("emergency_rating_mva") or moment["constraints"].get("emergency_loading", 1) * limit
        low, high = -limit, limit
        if intact and "angle_min_deg" in row:
            low = max(low, b * (math.radians(row["angle_min_deg"]) - shift))
            high = min(high, b * (math.radians(row["angle_max_deg"]) - shift))
        flow = program.variable(low, high)
        program.equal([(flow, 1), (angles[row["from"]], -b), (angles[row["to"]], b), (turns[row["id"]], b)], -b * shift)
        terms[row["from"]].append((flow, -1))
        terms[row["to"]].append((flow, 1))
    for own, mw in zip(terms, drawn, strict=True):
        program.equal(own, mw)


def add_storage(program, store, terms_by_step):
    """For one cycle."""
    root, levels = math.sqrt(store["round_trip"]), [program.variable(0, store["energy_mwh"]) for _ in terms_by_step]
    for step, terms in enumerate(terms_by_step):
        drawn, given = (program.variable(0, store["p_max_mw"]) for _ in range(2))
        program.equal([(levels[step], 1), (levels[step - 1], -1), (drawn, -root), (given, 1 / root)], 0)
        terms[store["bus"]] += [(given, 1), (drawn, -1)]


def yearly_cost(study, profiles, shed_price=300):
    """At the horizon, of a study with nothing on offer. It is infinite where a limit cannot be met."""
    steps, cycle, limits = len(profiles["wind"]), study["growth"]["storage_cycle_h"], study.get("constraints", {})
    program, moments = Program(), [at_hour(study, profiles, hour) for hour in range(steps)]
    hours = profiles.get("hours", [8760 / steps] * steps)
    supplies = [add_supply(program, moment, own, shed_price) for moment, own in zip(moments, hours, strict=True)]
    for store, first in itertools.product(study["network"].get("storage", []), range(0, steps, cycle)):
        add_storage(program, store, [terms for terms, _, _ in supplies[first : first + cycle]])
    for moment, supply in zip(moments, supplies, strict=True):
        circuits = [line for line in moment["network"]["lines"] for _ in range(line["circuits"])]
        add_state(program, moment, circuits, True, *supply)
        for lost in range(len(circuits) if limits.get("n_minus_1") else 0):
            left = circuits[:lost] + circuits[lost + 1 :]
            if not (
                limits["exempt_radial"] and oracle.island_count(moment, left) > oracle.island_count(moment, circuits)
            ):
                is_same = limits["after_outage"] == "same_dispatch"
                add_state(program, moment, left, False, *(supply if is_same else add_supply(program, moment, 0, None)))
    return program.least() + sum(hours) * sum(unit.get("cost_per_h", 0) for unit in study["network"]["generators"])


def is_allowed(study, by_stage):
    rows, last = on_offer(study), by_stage[-1]
    for key in ("group", "line"):
        taken = [row[key] for row in rows if key in row and last[row["id"]]]
        if len(taken) > len(set(taken)):
            return False
    if any(len({counts[row["id"]] > 0 for row in rows if "project" in row}) > 1 for counts in by_stage):
        return False
    return sum(row["cost_m"] * last[row["id"]] for row in rows) <= study.get("constraints", {}).get("budget_m", np.inf)


def best_of_all(study, profiles):
    """The least of investment + production + curtailment at 10% a year, and the counts by stage that give it."""
    rows, stages, known = on_offer(study), study["growth"].get("stages", [2]), {}
    years = range(stages[0], stages[-1] + study["costs"]["operating_years"])
    ways = [list(itertools.combinations_with_replacement(range(row["max_new"] + 1), len(stages))) for row in rows]

    def operation_m(stage, counts):
        if (key := (stage, *counts.values())) not in known:
            then = study | {"growth": study["growth"] | {"horizon_year": stage}}
            known[key] = yearly_cost(built(then, counts), profiles) / 1e6
        return known[key]

    def total_m(by_stage):
        before, total = dict.fromkeys(by_stage[0], 0), 0
        for year in years:
            stage = max(stage for stage in stages if stage <= year)
            counts = by_stage[stages.index(stage)]
            paid_m = operation_m(stage, counts)
            for row in rows:
                if life := row.get("life_years"):
                    paid_m += counts[row["id"]] * row["cost_m"] * 0.1 / 1.1 / (1 - 1.1**-life)
                else:
                    paid_m += (counts[row["id"]] - before[row["id"]]) * row["cost_m"]
            before, total = counts, total + paid_m / 1.1 ** (year - stages[0])
        return total

    plans = (
        [{row["id"]: way[stage] for row, way in zip(rows, choice, strict=True)} for stage in range(len(stages))]
        for choice in itertools.product(*ways)
    )
    return min(((total_m(plan), plan) for plan in plans if is_allowed(study, plan)), key=lambda pair: pair[0])
