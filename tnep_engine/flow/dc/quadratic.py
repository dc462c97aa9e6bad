"""A separable convex quadratic program:  minimise Σ (price·x + ½·curvature·x²),  low ≤ rows·x ≤ high,  0 ≤ x ≤ span."""

from typing import NamedTuple

import daqp
import numpy as np

from tnep_engine.flow.dc.interior_point import interior_point
from tnep_engine.grid.arrays import Floats

_DENSE_COLUMNS = 400  # beyond this, an interior-point method beats the active-set one
_SLACK_MW = 1e-5
_EQUALITY = 5


class Solution(NamedTuple):
    values: Floats
    duals: Floats  # what the cost falls by when a row's bounds rise by one


def solve_quadratic(
    curvature: Floats, price: Floats, span: Floats, rows: Floats, low: Floats, high: Floats
) -> Solution | None:
    """`None` where neither solver finds a point that meets the limits."""
    if not len(span):
        return Solution(span, np.zeros(len(rows))) if (np.maximum(low, -high) <= _SLACK_MW).all() else None
    for solver in (_active_set, interior_point) if len(span) <= _DENSE_COLUMNS else (interior_point, _active_set):
        if found := solver(curvature, price, span, rows, low, high):
            values = found[0].clip(0, span)
            activity = rows @ values
            if np.maximum(low - activity, activity - high).max(initial=0) <= _SLACK_MW:
                return Solution(values, found[1])
    return None


def _active_set(
    curvature: Floats, price: Floats, span: Floats, rows: Floats, low: Floats, high: Floats
) -> Solution | None:
    count = len(span)
    upper, lower = np.concatenate([span, high]), np.concatenate([np.zeros(count), low])
    sense = np.where(upper == lower, np.intc(_EQUALITY), np.intc(0))
    values, _, status, info = daqp.solve(
        np.diag(curvature), price, rows, upper, lower, sense, primal_tol=1e-8, eps_prox=0, iter_limit=20_000
    )
    return Solution(values, info["lam"][count:]) if status == 1 else None
