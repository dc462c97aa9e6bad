"""A few steps that stand in for a year of them."""

import warnings
from collections.abc import Collection

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid, Sample

_STEPS_PER_CLUSTER, _MOST_CLUSTERS = 4, 100
_MOST_CLUSTERED = 10_000
_EXTREME_SHARE = 1 / 24  # of a sample is the steps that leave most load to the units without a profile


class Sampler:
    """Steps are clustered by load, wind and sun, and drawn evenly from the clusters, by their hours.

    The centres of the clusters would be milder than real hours, and would understate what lines are worth.
    """

    def __init__(self, grid: Grid) -> None:
        demand, table, yearly = grid.demand, grid.demand.timetable, grid.demand.in_year(grid.horizon)
        self.hours, count = table.hours, table.shapes.shape[1]
        capacity_mw = np.where(yearly.exists & (yearly.p_max_mw < demand.far_mw), yearly.p_max_mw, 0)
        capacity_mw = np.where(np.isinf(yearly.p_max_mw) & yearly.exists, yearly.schedule_mw, capacity_mw)
        by_shape_mw = np.bincount(demand.unit_shape, capacity_mw, count)
        rating_mw = np.nan_to_num(grid.branches.rating_mva, posinf=0)
        weight_mw = np.bincount(table.bus_shape, np.abs(demand.load_mw * yearly.growth), count) + by_shape_mw
        weight_mw += np.sqrt(np.bincount(demand.rating_shape, rating_mw**2, count))
        self._features = table.shapes * weight_mw
        self._load_mw = demand.total_mw(grid.horizon)
        self._net_load_mw = self._load_mw - table.shapes @ by_shape_mw
        self._conditions = range(len(table) - len(table.conditions), len(table)) if table.profiles else ()

    def whole(self) -> Sample:
        return Sample(tuple(range(len(self.hours))), tuple(self.hours.tolist()))

    def with_extremes(self, count: int, hard: Collection[int]) -> Sample:
        """About `count` steps. The `hard` ones, the extremes and the conditions each count for their own hours."""
        highest = np.argsort(-self._net_load_mw, kind="stable")[: int(_EXTREME_SHARE * count) + 1]
        others = self._net_load_mw.argmin(), self._load_mw.argmax()
        return self.drawn(count, np.unique([*highest, *others, *self._conditions, *hard]))

    def drawn(self, count: int, own: Ints) -> Sample:
        """Steps that are alike follow one another, which shortens the way from one dispatch to the next."""
        if count + len(own) >= len(self.hours):
            return self.whole()
        cluster = self._clusters(min(max(count // _STEPS_PER_CLUSTER, 1), _MOST_CLUSTERS))
        mean_mw = np.bincount(cluster, self._net_load_mw) / np.maximum(np.bincount(cluster), 1)
        order = np.lexsort((self._net_load_mw, cluster, mean_mw[cluster]))
        hours = np.where(np.isin(order, own), 0, self.hours[order])
        each, elapsed = hours.sum() / count, np.cumsum(hours)
        weights = np.bincount(np.searchsorted(elapsed, each * (np.arange(count) + 0.5)), minlength=len(order)) * each
        weights += self.hours[order] - hours
        kept = (weights > 0) | np.isin(order, own)
        return Sample(tuple(order[kept].tolist()), tuple(weights[kept].tolist()))

    def _clusters(self, count: int) -> Ints:
        rng, features = np.random.default_rng(0), self._features
        some: Floats = features[rng.permutation(len(features))[:_MOST_CLUSTERED]]
        with warnings.catch_warnings(action="ignore"):  # of clusters that end up empty
            centres = kmeans2(some, some[:count], minit="matrix")[0]
        return vq(features, centres)[0]
