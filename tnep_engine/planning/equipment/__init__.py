"""How the search ranks each kind of equipment, one kind in each file. New circuits are ranked in the kernels.

A file has two functions, each of which answers for the `candidates`, which are all those of its kind:

- `reach_mw(grid, candidates)`: about how much power one more can move or give.
- `worth(grid, candidates, prices)`: what one more would save over the period, to first order in the prices.

These only choose what is tried. Every plan is then solved in full.
"""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep_engine.flow.evaluator import Pricing
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Networks
from tnep_engine.grid.period import Period


def reach_mw(grid: Grid) -> Floats:
    """By candidate that is no circuit."""
    return np.concatenate([np.zeros(0), *(kind.reach_mw(grid, candidates) for kind, candidates in _kinds(grid))])


def worth(grid: Grid, evaluator: Pricing, networks: Networks, period: Period) -> tuple[Floats, Floats]:
    """By network: that of each candidate that is no circuit, and that of one more MW through each interface."""
    kinds, others = list(_kinds(grid)), len(grid.candidates.ids) - grid.candidates.circuit_count
    by_candidate, by_interface = np.zeros((len(networks), others)), np.zeros((len(networks), len(grid.interfaces.ids)))
    for row, network in enumerate(networks if kinds or grid.interfaces.raise_mw.any() else ()):
        prices = evaluator.prices(network, period)
        by_candidate[row] = np.concatenate([[], *(kind.worth(grid, candidates, prices) for kind, candidates in kinds)])
        by_interface[row] = period.hours @ prices.interface_price
    return by_candidate, by_interface


def _kinds(grid: Grid) -> Iterator[tuple[Any, Ints]]:
    for kind, candidates in grid.candidates.of_kind.items():
        if kind != "circuit":
            yield importlib.import_module(f"{__name__}.{kind}"), candidates
