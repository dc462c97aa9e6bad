"""Ratings that change from step to step."""

from typing import NamedTuple

from tnep_engine.flow.kernels import inner
from tnep_engine.grid.arrays import Floats, Ints, Records


class Ratings(NamedTuple):
    """By branch, at a factor of 1."""

    shape: Ints  # the column of the factors. It is 0 where they are all 1
    rating_mw: Floats
    thermal_mw: Floats  # the limit in force
    emergency_mw: Floats
    angle_low_mw: Floats  # the flows at the angle limits
    angle_high_mw: Floats


@inner
def rerate(circuits: Records, rows: int, ratings: Ratings, factors: Floats, emergency_mw: Floats) -> None:
    """Sets the limits of one step. `emergency_mw` is by branch."""
    for index in range(rows):
        circuit = circuits[index]
        branch = circuit.branch
        if ratings.shape[branch]:
            factor = factors[ratings.shape[branch]]
            circuit.low = max(-factor * ratings.thermal_mw[branch], ratings.angle_low_mw[branch])
            circuit.high = min(factor * ratings.thermal_mw[branch], ratings.angle_high_mw[branch])
            circuit.per_rating = 1.0 / (factor * ratings.rating_mw[branch])
            emergency_mw[branch] = factor * ratings.emergency_mw[branch]
