"""Random studies with futures, and their best decisions by trying every tree with `oracle.py`."""

import copy
import itertools
from functools import cache
from types import SimpleNamespace

import numpy as np

from tests import oracle
from tests.studies import heavily_loaded, random_study

STAGES, RATE, OPERATING_YEARS, SHED_PRICE = (1, 6), 0.08, 5, 300
KINDS = {
    "schedule": {"evaluator": "dc_flow"},
    "redispatch": {"evaluator": "dc_opf"},
    "economic": {"evaluator": "dc_opf", "objectives": ["investment + production + curtailment"]},
}


def random_futures(seed, kind, candidates=4, most=1):
    """Each future has its own buses that grow fast, so that they want different lines."""
    rng = np.random.default_rng([seed, 2])
    study = heavily_loaded(random_study(seed, 5, candidates, most), seed) | KINDS[kind]
    network = study["network"]
    for line in network["lines"]:
        line["rating_mva"] = round(line["rating_mva"] * (1 if kind == "economic" else 1.6), 1)
    for unit in network["generators"]:
        unit["p_max_mw"] += 500
    if rng.random() < 0.3:
        network["candidates"][0]["group"] = network["candidates"][1]["group"] = "either"
    futures, shares = {}, rng.dirichlet(np.full(int(rng.integers(2, 4)), 3)).round(2)
    shares[-1] = round(1 - shares[:-1].sum(), 2)
    for number, share in enumerate(shares.tolist()):
        buses = [bus | {"load_rate": round(rng.choice([-0.1, 0, 0.2]), 2)} for bus in network["buses"]]
        units = [unit | {"cost_per_mwh": round(rng.uniform(10, 60), 2)} for unit in network["generators"]]
        futures[f"f{number}"] = {"probability": share, "network": {"buses": buses, "generators": units}}
    costs = {"discount_rate": RATE, "operating_years": OPERATING_YEARS}
    costs |= {"curtailment_per_mwh": SHED_PRICE} if kind == "economic" else {}
    return study | {"growth": {"stages": list(STAGES)}, "costs": costs, "futures": futures}


def alone(study, name):
    own = copy.deepcopy({key: value for key, value in study.items() if key not in ("futures", "decision")})
    own["network"] |= study["futures"][name]["network"]
    return own


def costs_in(study):
    """Of each plan, as the counts that stand in the two stages: investment, and the rest. Infinite if infeasible."""
    rows, is_economic = study["network"]["candidates"], "objectives" in study

    @cache
    def operating_m(counts, stage):
        if not is_economic:
            return 0 if oracle.holds(study, counts, STAGES[stage]) else np.inf
        years = range(STAGES[stage], STAGES[1] + stage * OPERATING_YEARS)
        per_h = oracle.dc_opf(study, oracle.circuits_of(study, counts), True, STAGES[stage], True, SHED_PRICE)
        return per_h * 8760e-6 * sum((1 + RATE) ** (STAGES[0] - year) for year in years)

    costs, price_m = {}, np.array([row["cost_m"] for row in rows])
    for late in itertools.product(*(range(row["max_new"] + 1) for row in rows)):
        if sum(count > 0 for count, row in zip(late, rows, strict=True) if "group" in row) > 1:
            continue
        for early in itertools.product(*(range(count + 1) for count in late)):
            invested_m = price_m @ early + price_m @ np.subtract(late, early) * (1 + RATE) ** (STAGES[0] - STAGES[1])
            costs[early, late] = invested_m, operating_m(early, 0) + operating_m(late, 1)
    return costs


def best_decisions(study):
    """`value[rule, waits]` is the objective, and then the expected cost that goes with it."""
    costs = [{plan: sum(own) for plan, own in costs_in(alone(study, name)).items()} for name in study["futures"]]
    shares = np.array([future["probability"] for future in study["futures"].values()])
    best_m, plans = np.array([min(own.values()) for own in costs]), list(costs[0])
    fixed = [[own[plan] for own in costs] for plan in plans]
    waiting = [
        [min(cost_m for (early, _), cost_m in own.items() if early == trunk) for own in costs]
        for trunk in {early for early, _ in plans}
    ]
    value = {}
    for waits, choices in ((False, fixed), (True, waiting)):
        choices = [np.array(own) for own in choices if np.isfinite(own).all()]
        value["expected_cost", waits] = min(((shares @ own,) * 2 for own in choices), default=None)
        value["least_regret", waits] = min(
            ((round(max(own - best_m), 6), shares @ own) for own in choices), default=None
        )
    fixed_regret = value["least_regret", False]
    return SimpleNamespace(value=value, best_m=best_m, disagree=fixed_regret is not None and fixed_regret[0] > 1e-3)


def disagreeing(kind, count):
    """The first random studies in which no one plan is best in every future, with their best decisions."""
    studies = (random_futures(seed, kind) for seed in range(20))
    solved = ((study, best_decisions(study)) for study in studies)
    return list(itertools.islice(((study, best) for study, best in solved if best.disagree), count))
