"""Least cost with a rule for ties: columns of the same price are used in equal shares of their size.

A slight curvature on every column breaks the ties. It is a millionth of the dearest price, so beside a very dear
offer it would blur the cheap ones. `sharpened` finds where it has, and solves again with the dear prices taken
out: iterative refinement, as Gleixner, Steffy and Wolter (2016) do it for linear programs.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc.quadratic import Solution, solve_quadratic
from tnep_engine.grid.arrays import Floats

_TIE = 1e-6  # the curvature that breaks ties, as a share of the price scale
_SHARP = 1e-5  # prices that differ by more than this share of their own size are never a tie
_ROUNDING = 1e-14  # of a sum of prices
_AT_BOUND_MW = 1e-6
_MARGIN = 1e3  # a column or limit stays where it is, if its reduced cost is this many times the largest error
_MOST_ROUNDS = 6


class Costs(NamedTuple):
    """Columns that cost price·x + ½·curvature·x² for 0 ≤ x ≤ span."""

    span_mw: Floats
    price: Floats
    curvature: Floats
    tie_break: Floats  # the extra curvature of the columns that have none
    rest_mw: Floats  # where a tie leaves each column


class Limits(NamedTuple):
    """low ≤ rows·x ≤ high"""

    rows: Floats
    low: Floats
    high: Floats


def with_tie_break(span_mw: Floats, price: Floats, curvature: Floats, rest_mw: Floats, scale: float) -> Costs:
    tie_break = np.maximum(_TIE * np.maximum(np.abs(price), scale) / span_mw - curvature, 0)
    return Costs(span_mw, price, curvature, tie_break, rest_mw)


def roughly(costs: Costs, limits: Limits) -> Solution | None:
    """The tie-break adds a little to the prices of this solution."""
    return _centred_on(costs.rest_mw, costs, limits)


def without_tie_break(costs: Costs, limits: Limits, rough: Solution) -> Solution:
    """A second solve, centred on the first, takes the tie-break out of the prices."""
    extra = costs.tie_break * (rough.values - costs.rest_mw)
    matters = np.where(extra > 0, extra * (costs.span_mw - rough.values), -extra * rough.values) > 1e-12
    return (_centred_on(rough.values, costs, limits) or rough) if matters.any() else rough


def cheapest_price(costs: Costs) -> float:
    """The smallest marginal cost that is not 0. It is the size of a price of 0."""
    sizes = np.abs(np.concatenate([costs.price, costs.price + costs.curvature * costs.span_mw]))
    return float(sizes[sizes > 0].min(initial=1))


def may_blur(costs: Costs) -> bool:
    """Whether some price is so small beside another that the tie-break can hide a real difference."""
    blur = max((costs.tie_break * costs.span_mw).max(initial=0), _TIE * np.abs(costs.price).max(initial=0))
    return bool(blur > _SHARP * cheapest_price(costs))


def sharpened(costs: Costs, limits: Limits, solution: Solution) -> Solution | None:
    """A solution in which no column could move and gain more than `_SHARP` of its own price, or `None`."""
    cheapest = cheapest_price(costs)
    for _ in range(_MOST_ROUNDS):
        values = _on_bounds(solution.values, costs.span_mw)
        marginal = costs.price + costs.curvature * values
        reduced = marginal + solution.duals @ limits.rows
        may_move = np.where(reduced > 0, values, costs.span_mw - values) > _AT_BOUND_MW
        own = np.maximum(np.abs(marginal), cheapest)
        noise = _ROUNDING * (np.abs(solution.duals) @ np.abs(limits.rows))
        blurred = may_move & (np.abs(reduced) > _SHARP * own + noise)
        if not blurred.any():
            return Solution(values, solution.duals)
        scale = max(_MARGIN * np.abs(reduced[blurred]).max(), own[blurred].min())
        if (finer := _at_scale(scale, costs, limits, Solution(values, solution.duals), reduced)) is None:
            return None
        solution = finer
    return None


def _centred_on(centre_mw: Floats, costs: Costs, limits: Limits) -> Solution | None:
    price = costs.price - costs.tie_break * centre_mw
    return solve_quadratic(costs.curvature + costs.tie_break, price, costs.span_mw, *limits)


def _on_bounds(values: Floats, span_mw: Floats) -> Floats:
    """Rounding leaves a trace of output in an idle column, which a very dear price would turn into money."""
    trace_mw = np.minimum(_AT_BOUND_MW, 1e-8 * span_mw)
    return np.where(values < trace_mw, 0, np.where(values > span_mw - trace_mw, span_mw, values))


def _at_scale(scale: float, costs: Costs, limits: Limits, solution: Solution, reduced: Floats) -> Solution | None:
    """Solves for the same optimum with every reduced cost and shadow price cut down to `scale`."""
    balance = limits.low == limits.high
    kept_duals = np.where(balance, 0, solution.duals.clip(-scale, scale))
    price = reduced.clip(-scale, scale) - costs.curvature * solution.values - kept_duals @ limits.rows
    tie_break = np.maximum(_TIE * scale / costs.span_mw - costs.curvature, 0)
    smaller = costs._replace(price=price, tie_break=tie_break)
    if (rough := roughly(smaller, limits)) is None:
        return None
    values, duals = without_tie_break(smaller, limits, rough)
    taken_out = solution.duals - kept_duals
    has_moved = np.abs(limits.rows @ (values - solution.values)) > 100 * _AT_BOUND_MW
    return None if (has_moved & (taken_out != 0)).any() else Solution(values, duals + taken_out)
