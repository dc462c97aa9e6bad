"""The terms that objectives are made of, one in each file. Each has an entry in `scenario/terms.py` too.

A file has:

- `payments(batch)`: what each plan pays for the term.
- `floor_m(grid, terms)`: the least that this can be for any plan, in an objective of these terms. The search solves
  no plan whose floor cannot win, so a floor that is too high loses plans. `-np.inf` is always safe.
- `JOB`: the job whose results it reads, or `None`.
- `per_hour(point, grid)`, if it is read off operating points. `batch.yearly` sums it over a year.
- `yearly_m(batch, year)`, if it is money spent year by year and has no `per_hour`.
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
