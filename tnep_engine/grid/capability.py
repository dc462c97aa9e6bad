"""The limits that tie a generator's reactive output to its real output."""

from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints, column
from tnep_engine.scenario.network import Network


class Capability(NamedTuple):
    """One entry for each limit: low ≤ Q − slope × P ≤ high."""

    unit: Ints
    slope: Floats
    low_mvar: Floats
    high_mvar: Floats


def build_capability(network: Network) -> Capability:
    limits = []
    for unit, plant in enumerate(network.generators):
        if plant.mvar_per_mw is not None:
            limits.append((unit, plant.mvar_per_mw, 0.0, 0.0))
        if plant.capability_curve:
            (p1, q1_min, q1_max), (p2, q2_min, q2_max) = plant.capability_curve
            rise, fall = (q2_min - q1_min) / (p2 - p1), (q2_max - q1_max) / (p2 - p1)
            low, high = q1_min - rise * p1, q1_max - fall * p1
            limits += (
                [(unit, rise, low, high)] if rise == fall else [(unit, rise, low, np.inf), (unit, fall, -np.inf, high)]
            )
    units, slope, low_mvar, high_mvar = column(limits).reshape(-1, 4).T
    return Capability(units.astype(np.int64), slope, low_mvar, high_mvar)
