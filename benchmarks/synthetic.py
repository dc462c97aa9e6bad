"""Random but plausible planning studies, for judging the search on systems that it was not tuned on."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix


def regional_study(seed, buses=100, corridors=150, evaluator="dc_opf", stress=1.0):
    """A planar network with remote plants, some of them at buses that no line reaches yet."""
    rng = np.random.default_rng(seed)
    places = rng.random((buses, 2)) * 900
    km = distance_matrix(places, places) + 15
    pairs = {tuple(sorted((a, b))) for t in Delaunay(places).simplices for a, b in zip(t, np.roll(t, 1), strict=True)}
    tree = {tuple(sorted(pair)) for pair in zip(*minimum_spanning_tree(km).nonzero(), strict=True)}
    others = sorted(pairs - tree, key=lambda pair: km[pair] * rng.uniform(1, 2.5))[: corridors - len(tree)]
    unreached = set(rng.choice(buses, buses // 9, replace=False))
    plants = rng.choice(buses, buses // 6, replace=False)
    load = rng.lognormal(4.3, 0.8, buses) * (rng.random(buses) < 0.65) * stress
    load[[bus for bus in unreached if rng.random() < 0.7]] = 0
    share = rng.lognormal(0, 0.7, len(plants))
    schedule = load.sum() * share / share.sum()
    lines, candidates = [], []
    for number, (a, b) in enumerate([*sorted(tree), *others]):
        rating, ohms, price = [(250, 9e-4, 0.06), (600, 3e-4, 0.13)][int(rng.random() < 0.3)]
        circuit = {"from": int(a), "to": int(b), "x_pu": round(km[a, b] * ohms, 5), "rating_mva": rating}
        candidates.append(circuit | {"max_new": 4, "cost_m": round(1 + km[a, b] * price * rng.uniform(0.85, 1.2), 3)})
        if not {a, b} & unreached and (number < len(tree) or rng.random() < 0.55):
            lines.append(circuit)
    generators = [
        {"bus": int(bus), "p_mw": round(mw, 1), "p_max_mw": round(mw * rng.uniform(1.05, 1.3), 1)}
        for bus, mw in zip(plants, schedule.tolist(), strict=True)
    ]
    rows = [{"id": bus, "load_mw": round(mw, 1)} for bus, mw in enumerate(load.tolist())]
    network = {"buses": rows, "generators": generators, "lines": lines, "candidates": candidates}
    return {"format": 1, "title": f"Random region {seed}", "network": network, "evaluator": evaluator}
