"""The whole years after the horizon in which a network serves all load within its full ratings."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tnep_engine.flow.evaluator import Evaluator
from tnep_engine.flow.results import Carried
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Networks
from tnep_engine.grid.period import Period
from tnep_engine.grid.plan import Plans, fleets_in
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

_RANGES_KEPT = 64
_AT_RATING = 1 + 1e-9


class Adequacy:
    def __init__(self, grid: Grid, evaluator: Evaluator, networks: Callable[[Plans, int], Networks]) -> None:
        self.grid, self.evaluator, self.networks = grid, evaluator, networks
        self.flow_scales = lru_cache(_RANGES_KEPT)(self._flow_scales)

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        """A year is solved only where its flows are not simply those of the horizon, scaled."""
        grid, years = self.grid, range(self.grid.horizon, self.grid.horizon + ADEQUACY_CAP_YEARS + 1)
        first = self._carries(plans, grid.horizon, secure)
        holds, unknown = np.ones((len(plans), len(years)), bool), np.arange(1, len(years))
        if first.peak_loading is not None:
            scales = self.flow_scales(years)
            with np.errstate(invalid="ignore"):
                holds = np.outer(first.peak_loading, scales) <= _AT_RATING
            unknown = unknown[np.isnan(scales[1:])]
        holds[:, 0] = first.holds
        for step in unknown.tolist():
            alive, year = holds[:, :step].all(axis=1), years[step]
            if not alive.any():
                break
            holds[:, step] = alive
            if grid.changes_in(year):
                holds[alive, step] = self._carries(plans[alive], year, secure).holds
        return np.logical_and.accumulate(holds, axis=1)[:, 1:].sum(axis=1, dtype=float)

    def _carries(self, plans: Plans, year: int, secure: bool) -> Carried:
        fleets = fleets_in(self.grid, plans, year)
        if list(fleets) == [()]:
            return self._carried(self.networks(plans, year), self.grid.period(year), secure)
        holds = np.zeros(len(plans), bool)
        for fleet, rows in fleets.items():
            holds[rows] = self._carried(self.networks(plans[rows], year), self.grid.period(year, fleet), secure).holds
        return Carried(holds)

    def _carried(self, networks: Networks, period: Period, secure: bool) -> Carried:
        if period.block_count == 1:
            return self.evaluator.carries(networks, period, secure)
        holds = np.ones(len(networks), bool)
        for block in period.blocks():
            if holds.any():
                holds[holds] = self.evaluator.carries(networks.only(holds), block, secure).holds
        return Carried(holds)

    def _flow_scales(self, years: range) -> Floats:
        """By year: the factor by which all flows exceed the horizon's, or NaN where they do not grow as one."""
        grid, scales = self.grid, np.full(len(years), np.nan)
        if grid.full_fleet:  # a link's schedule does not grow with the load
            return scales
        at_horizon = grid.period(grid.horizon)
        for index, year in enumerate(years):
            if year == grid.horizon:
                scales[index] = 1
            elif year > grid.horizon and np.array_equal(grid.line_circuits(year), grid.line_circuits(grid.horizon)):
                scales[index] = self.evaluator.flow_scale(grid.period(year), at_horizon)
        return scales
