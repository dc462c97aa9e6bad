"""The terms that objectives are made of, one in each file.

Each file has `payments(operation, plans)`. One that is read off operating points also has `per_hour`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid


class Payments(NamedTuple):
    """Present values, in millions, by plan and year."""

    years: Sequence[int]
    amounts_m: Floats


def discounted(grid: Grid, years: range | tuple[int, ...], amounts_m: Floats) -> Payments:
    return Payments(years, amounts_m * grid.discount(years))


def while_operating(grid: Grid, cost_by_stage: list[Floats]) -> Payments:
    """A stage's yearly cost, in the currency itself, counts for each year until the next stage."""
    spans = [len(grid.operating_years(stage)) for stage in range(len(grid.stages))]
    years = range(grid.stages[0], grid.stages[0] + sum(spans))
    return discounted(grid, years, np.repeat(np.column_stack(cost_by_stage), spans, axis=1) / 1e6)
