"""A few steps that stand in for a year of them."""

import warnings
from collections.abc import Collection

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from tnep_engine.grid.arrays import Floats, Ints, place_in_group
from tnep_engine.grid.grid import Grid, Sample

_STEPS_PER_CLUSTER, _MOST_CLUSTERS = 4, 100
_MORE_WITH_CYCLES = 3  # times as many steps, since those of one cycle are much alike
_MOST_CLUSTERED = 10_000
_EXTREME_SHARE = 1 / 24  # of a sample is the steps that leave most load to the units without a profile


class Sampler:
    """Steps are clustered by load, wind and sun, and drawn evenly from the clusters, by their hours.

    The centres of the clusters would be milder than real hours, and would understate what lines are worth. Where there
    is storage, whole cycles take the place of steps. A part is one or the other.
    """

    def __init__(self, grid: Grid, keeps_cycles: bool = True) -> None:
        resources, table, yearly = grid.resources, grid.resources.timetable, grid.resources.in_year(grid.horizon)
        self.hours, count = table.hours, table.shapes.shape[1]
        capacity_mw = np.where(yearly.exists & (yearly.p_max_mw < resources.far_mw), yearly.p_max_mw, 0)
        capacity_mw = np.where(np.isinf(yearly.p_max_mw) & yearly.exists, yearly.schedule_mw, capacity_mw)
        by_shape_mw = np.bincount(resources.unit_shape, capacity_mw, count)
        rating_mw = np.nan_to_num(grid.branches.rating_mva, posinf=0)
        weight_mw = np.bincount(table.bus_shape, np.abs(resources.load_mw * yearly.growth), count) + by_shape_mw
        weight_mw += np.sqrt(np.bincount(resources.rating_shape, rating_mw**2, count))
        self._load_mw = resources.total_mw(grid.horizon)
        self._net_load_mw = self._load_mw - table.shapes @ by_shape_mw
        self._conditions = range(len(table) - len(table.conditions), len(table)) if table.profiles else ()
        self._length = resources.sample_part_steps if keeps_cycles else 1
        timed = len(table) - len(self._conditions)
        self._first = np.array([*range(0, timed, self._length), *self._conditions])  # step of each part
        self._part = np.searchsorted(self._first, np.arange(len(table)), "right") - 1
        last = np.append(self._first[1:], len(table)) - 1
        padded = np.minimum(self._first[:, None] + np.arange(self._length), last[:, None])
        self._features = (table.shapes * weight_mw)[padded].reshape(len(padded), -1)

    def whole(self) -> Sample:
        return Sample(tuple(range(len(self.hours))), tuple(self.hours.tolist()))

    def with_extremes(self, count: int, hard: Collection[int]) -> Sample:
        """About `count` steps. The `hard` ones, the extremes and the conditions each count for their own hours."""
        count = count if self._length == 1 else max(_MORE_WITH_CYCLES * count // self._length, 2)
        highest = np.argsort(-self._net_load_mw, kind="stable")[: int(_EXTREME_SHARE * count) + 1]
        others = self._net_load_mw.argmin(), self._load_mw.argmax()
        return self.drawn(count, np.unique(self._part[np.array([*highest, *others, *self._conditions, *hard])]))

    def drawn(self, count: int, required_parts: Ints) -> Sample:
        """So many parts, and the required ones. Like parts follow one another, so each dispatch is near the last."""
        if count + len(required_parts) >= len(self._first):
            return self.whole()
        part_hours = np.bincount(self._part, self.hours)
        net_load_mw = np.bincount(self._part, self._net_load_mw) / np.bincount(self._part)
        cluster = self._clusters(min(max(count // _STEPS_PER_CLUSTER, 1), _MOST_CLUSTERS))
        mean_mw = np.bincount(cluster, net_load_mw) / np.maximum(np.bincount(cluster), 1)
        order = np.lexsort((net_load_mw, cluster, mean_mw[cluster]))
        hours = np.where(np.isin(order, required_parts), 0, part_hours[order])
        each, elapsed = hours.sum() / count, np.cumsum(hours)
        weights = np.bincount(np.searchsorted(elapsed, each * (np.arange(count) + 0.5)), minlength=len(order)) * each
        weights += part_hours[order] - hours
        kept = (weights > 0) | np.isin(order, required_parts)
        sizes = np.bincount(self._part)[order[kept]]
        steps = np.repeat(self._first[order[kept]], sizes) + place_in_group(np.repeat(np.arange(len(sizes)), sizes))
        share = np.divide(self.hours, part_hours[self._part], np.zeros(len(self.hours)), where=self.hours > 0)
        return Sample(tuple(steps.tolist()), tuple((np.repeat(weights[kept], sizes) * share[steps]).tolist()))

    def _clusters(self, count: int) -> Ints:
        rng, features = np.random.default_rng(0), self._features
        some: Floats = features[rng.permutation(len(features))[:_MOST_CLUSTERED]]
        with warnings.catch_warnings(action="ignore"):  # of clusters that end up empty
            centres = kmeans2(some, some[:count], minit="matrix")[0]
        return vq(features, centres)[0]
