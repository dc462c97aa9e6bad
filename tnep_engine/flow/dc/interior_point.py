"""Mehrotra's predictor-corrector method for a separable quadratic program with few dense rows and many columns.

Each step factorises one matrix of rows × rows, which BLAS forms at once. A general sparse solver builds the
same matrix entry by entry, and takes several times as long on a national grid.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tnep_engine.grid.arrays import Floats

_STEPS = 100
# Where an island sheds all its load, say, no point lies strictly within the limits, and the prices are unbounded.
# A little leeway on every row makes such a point, and singles out the least of those prices.
_LEEWAY_MW = 2e-7
_FEASIBLE_MW = 1e-7
_ACCEPTED_GAP, _SOUGHT_GAP = 1e-12, 1e-15  # as shares of the cost. The last digits settle the ties


def interior_point(
    curvature: Floats, price: Floats, span: Floats, rows: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats] | None:
    """The values and duals of `solve_quadratic`, or `None` unless they are shown to be feasible and optimal."""
    count, reach = len(span), np.abs(rows) @ span + 1
    low = np.maximum(low, np.minimum(high, 0) - reach) - _LEEWAY_MW
    # Each row gets a column of its own: how far it stands above its lower end.
    span = np.concatenate([span, np.minimum(high + _LEEWAY_MW, np.maximum(low, 0) + reach) - low])
    price, curvature = (np.pad(values, (0, len(rows))) for values in (price, curvature))

    def activity(values: Floats) -> Floats:
        return rows @ values[:count] - values[count:]

    def by_column(duals: Floats) -> Floats:
        return np.concatenate([duals @ rows, -duals])

    # Each column's distance from its two bounds, and what each of those bounds is worth.
    top, signs = np.abs(price + curvature * span).max() + 1e-9, np.array([[1.0], [-1.0]])
    room, duals = np.tile(span / 2, (2, 1)), np.zeros(len(rows))
    worth = top * np.maximum(np.median(span) / 2 / room, 1)
    found = None
    for _ in range(_STEPS):
        unmet, marginal = low - activity(room[0]), price + curvature * room[0]
        reduced, gap = marginal + by_column(duals), (room * worth).sum()
        cost = np.abs(marginal) @ room[0] + top
        if np.abs(unmet).max() < _FEASIBLE_MW and np.abs(reduced - worth[0] + worth[1]).max() < 1e-10 * top:
            found = (room[0, :count], duals) if gap < _ACCEPTED_GAP * cost else None
        if gap < _SOUGHT_GAP * cost * (1 if found else 1e-4):
            break
        give = 1 / (curvature + (worth / room).sum(axis=0))
        scaled = rows * np.sqrt(give[:count])
        normal = scaled @ scaled.T + np.diag(give[count:])
        try:  # parallel circuits have equal rows, so the diagonal needs a nudge
            factor = cho_factor(normal + np.diag(1e-13 * normal.diagonal() + 1e-30))
        except (np.linalg.LinAlgError, ValueError):
            break
        aim = np.zeros_like(room)
        for corrected in (False, True):
            move, rise = give * ((signs * aim / room).sum(axis=0) - reduced), np.zeros(len(rows))
            for _ in range(3):  # later rounds take out the nudge
                more = cho_solve(factor, activity(move) - unmet, check_finite=False)
                move, rise = move - give * by_column(more), rise + more
            opened = signs * move
            gained = (aim - worth * opened) / room - worth
            step = 1 / max(1, (-opened / room).max() / 0.995, (-gained / worth).max() / 0.995)
            if not corrected:
                centring = (((room + step * opened) * (worth + step * gained)).sum() / gap) ** 3
                aim = centring * gap / room.size - step * opened * gained
        room, worth, duals = room + step * opened, worth + step * gained, duals + step * rise
    return found
