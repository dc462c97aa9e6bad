"""A separable convex quadratic program:  minimise Σ (price·x + ½·curvature·x²),  low ≤ rows·x ≤ high,  0 ≤ x ≤ span."""

from typing import NamedTuple

import daqp
import numpy as np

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
    for solver in (_active_set, _interior_point) if len(span) <= _DENSE_COLUMNS else (_interior_point, _active_set):
        if found := solver(curvature, price, span, rows, low, high):
            values = found.values.clip(0, span)
            activity = rows @ values
            if np.maximum(low - activity, activity - high).max(initial=0) <= _SLACK_MW:
                return Solution(values, found.duals)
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


def _interior_point(
    curvature: Floats, price: Floats, span: Floats, rows: Floats, low: Floats, high: Floats
) -> Solution | None:
    import piqp
    from scipy import sparse

    equal = low == high
    solver = piqp.SparseSolver()
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-8, 1e-11
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-8, 1e-12
    matrix = sparse.csr_matrix(np.where(np.abs(rows) > 1e-13, rows, 0))
    hessian = sparse.diags(curvature, format="csc")
    bounds = low[~equal], high[~equal], np.zeros(len(span)), span
    solver.setup(hessian, price, matrix[equal].tocsc(), high[equal], matrix[~equal].tocsc(), *bounds)
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    duals = np.empty(len(rows))
    duals[equal], duals[~equal] = solver.result.y, solver.result.z_u - solver.result.z_l
    return Solution(np.array(solver.result.x), duals)
