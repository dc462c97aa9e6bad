"""Where the buses go on the map, and which of a large network's buses are drawn."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import pdist

from tnep_engine.scenario.rows import Bus

MOST_DRAWN = 220
ENOUGH_GIVEN = 0.6  # of the buses, to go by their positions
_BOW = 0.09  # a new line bends away from the straight one, so that both can be seen
_KM_PER_DEGREE = 111.2
_ROUNDS = 200
_TOO_NEAR = 0.06


def graph_of(bus_count: int, pairs: Sequence[tuple[int, int]]) -> csr_matrix:
    ends = np.unique(np.array(pairs, int).reshape(-1, 2), axis=0)
    return csr_matrix((np.ones(len(ends)), tuple(ends.T)), (bus_count, bus_count))


def buses_to_draw(graph: csr_matrix, focus: Sequence[int]) -> NDArray[np.int64]:
    """All of a small network. Of a large one, the `focus`, the paths that join it up, and then its neighbours."""
    if graph.shape[0] <= MOST_DRAWN:
        return np.arange(graph.shape[0])
    focus = list(dict.fromkeys(focus))[: 2 * MOST_DRAWN] or [0]
    drawn, waiting = {focus[0]}, set(focus[1:])
    while waiting:
        hops, previous, _ = dijkstra(graph, False, sorted(drawn), True, min_only=True)
        bus = min(waiting, key=lambda other: (hops[other], other))
        while bus >= 0 and bus not in drawn:
            drawn.add(bus)
            bus = int(previous[bus])
        waiting -= drawn
    hops = dijkstra(graph, False, focus, min_only=True)
    near = [bus for bus in np.argsort(hops, kind="stable").tolist() if bus not in drawn and hops[bus] <= 3]
    return np.array(sorted([*drawn, *near[: max(MOST_DRAWN // 2 - len(drawn), 0)]]))


def nearest(graph: csr_matrix, focus: Sequence[int], most: int) -> NDArray[np.int64]:
    """The `focus`, and as many of its neighbours and theirs as fit."""
    hops = dijkstra(graph, False, focus, min_only=True)
    order = np.argsort(hops, kind="stable")[: max(most, len(focus))]
    return np.sort(order[hops[order] <= 2])


def given_positions(buses: Sequence[Bus]) -> NDArray[np.float64]:
    """In km; NaN for a bus that has none of the kind that most have."""
    planar = np.array([(bus.x_km, bus.y_km) for bus in buses], float)
    degrees = np.array([(bus.lon, bus.lat) for bus in buses], float)
    if np.isfinite(planar).sum() >= np.isfinite(degrees).sum():
        return planar
    return degrees * _KM_PER_DEGREE * [np.cos(np.radians(np.nanmean(degrees[:, 1]))), 1]


def positions(
    graph: csr_matrix, drawn: NDArray[np.int64], given: NDArray[np.float64], apart: bool = False
) -> tuple[NDArray[np.float64], bool]:
    """The places of the drawn buses, and whether they are the user's. A few missing ones go beside their neighbours.

    With `apart`, the user's are not taken where they would put two buses on one spot.
    """
    hops = dijkstra(graph, False, drawn)[:, drawn]
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() * 0.7 + 1.5
    places, known = given[drawn], np.isfinite(given[drawn, 0])
    if known.mean() < ENOUGH_GIVEN or not np.ptp(places[known], axis=0).any():
        return _stress_layout(hops), False
    if apart and known.sum() > 1 and pdist(places[known]).min() < _TOO_NEAR * pdist(places[known]).max():
        return _stress_layout(hops), False
    for turn, bus in enumerate(np.flatnonzero(~known)):
        nudge = 0.06 * np.ptp(places[known], axis=0).max() * np.array([np.cos(2.4 * turn), np.sin(2.4 * turn)])
        places[bus] = np.average(places[known], axis=0, weights=hops[bus, known] ** -4) + nudge
    return places, True


def arc(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    along = np.linspace(0, 1, 17)[:, None]
    return start + along * (end - start) + 4 * _BOW * along * (1 - along) * (end - start)[::-1] * [1, -1]


def _stress_layout(hops: NDArray[np.float64]) -> NDArray[np.float64]:
    """Distances on the page follow hops in the network as well as they can, the short ones above all."""
    count = len(hops)
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)]).astype(float)
    centred = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centred @ hops**2 @ centred / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1])) + 0.05 * np.random.default_rng(0).normal(
        size=(count, 2)
    )
    weight = np.divide(1, hops**2, np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(_ROUNDS):
        pull = weight * hops / (np.hypot(*(places.T[:, :, None] - places.T[:, None])) + 1e-9)
        places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long side lies across the page
    return (places * np.where(places[0] > 0, -1, 1)).round(4)
