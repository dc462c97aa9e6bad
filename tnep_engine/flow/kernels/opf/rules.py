"""The rules that pick one optimum, each as a quadratic program in the change from where the dispatch stands.

They are applied in this order, and each chooses among what the ones before have left:

    LEAST_COST     where an offer is quadratic, or a solver's tolerance has left something to gain
    STORES         least Σ MW² / rating, over all that the stores draw and give
    SHARES         least Σ (output − rest)² / range, over the pieces of the units, the shifters and what is shed
    SHADOW_PRICES  least Σ shadow price², over all circuits, interfaces and yearly limits
    LEVELS         the highest prices that are then optimal, which are the cost of one more MW

The last two choose duals. Their programs have the same equations, over the directions in which each piece can move.
"""

from typing import Any

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, quadratic, signed
from tnep_engine.flow.kernels.opf.limits import BALANCE
from tnep_engine.flow.kernels.opf.linking import Linking
from tnep_engine.flow.kernels.opf.offers import CHARGE, DISCHARGE, HEADROOM, LEVEL, OVERFLOW, Offers
from tnep_engine.flow.kernels.opf.optima import LIMITS, PIECES, Optima, find_slacks
from tnep_engine.flow.kernels.quadratic import FLAT, Program

LEAST_COST, STORES, SHARES, SHADOW_PRICES, LEVELS = range(5)
_PLAY_MW = 1e-3  # of a settled piece. It takes up rounding, and so still sets the price where it is marginal
_A_SLACK = -1  # in place of the piece that a variable stands for


@inner
def stays_under(rule: int, column: Any) -> bool:
    return rule == SHARES and column.kind in (CHARGE, DISCHARGE, LEVEL, OVERFLOW)


@inner
def square_under(rule: int, column: Any, low: float, high: float, at: float) -> tuple[float, float]:
    """The cost and the give of the change in a piece, under STORES or SHARES."""
    if column.kind == HEADROOM or (rule == STORES and column.kind not in (CHARGE, DISCHARGE)):
        return 0.0, FLAT
    return (at - min(max(column.rest_mw, low), high)) / (high - low), high - low


@inner
def _pose_limit(program: Program, rule: int, row: Any, standing: Any, weight: float, only_marginal: bool) -> int:
    """Returns its equation, or −1 where the rule has none for it."""
    is_tight = standing.is_equality or row.dual != 0.0 or standing.slack_mw <= TOLERANCE_MW
    if rule == LEVELS:
        return quadratic.add_equation(program, standing.target, 1.0) if row.line == BALANCE else -1
    if rule == SHADOW_PRICES and not is_tight:
        return -1
    softness = 1.0 / standing.copies if rule == SHADOW_PRICES and row.line != BALANCE else 0.0
    equation = quadratic.add_equation(program, -softness * row.dual, softness)
    is_held = row.dual != 0.0 and rule in (STORES, SHARES)
    if not (standing.is_equality or is_held or only_marginal):
        slack_mw = 0.0 if rule == SHADOW_PRICES else standing.slack_mw
        quadratic.add_variable(program, signed(_A_SLACK), -slack_mw, np.inf, weight * row.dual, FLAT)
        quadratic.add_entry(program, equation, -weight)
    return equation


@inner
def _terms(rule: int, piece: Any, column: Any, weight: float) -> tuple[float, float, float, float]:
    """The bounds, the cost and the give of its change."""
    down_mw, up_mw = piece.at - piece.low, piece.high - piece.at
    if piece.is_settled and rule == LEAST_COST:
        return -min(down_mw, _PLAY_MW), min(up_mw, _PLAY_MW), weight * piece.reduced, FLAT
    if piece.is_settled and rule < SHADOW_PRICES:
        return 0.0, 0.0, 0.0, FLAT
    if rule == LEAST_COST:
        return -down_mw, up_mw, weight * piece.reduced, 1.0 / (weight * piece.curvature) if piece.curvature else FLAT
    if rule >= SHADOW_PRICES:
        can_fall = down_mw > TOLERANCE_MW if piece.reduced == 0.0 else piece.reduced < 0.0
        can_rise = up_mw > TOLERANCE_MW if piece.reduced == 0.0 else piece.reduced > 0.0
        return -np.inf if can_fall else 0.0, np.inf if can_rise else 0.0, weight * piece.reduced, FLAT
    if piece.reduced != 0.0 or piece.curvature != 0.0 or stays_under(rule, column):
        return 0.0, 0.0, 0.0, FLAT
    cost, give = square_under(rule, column, piece.low, piece.high, piece.at)
    return -down_mw, up_mw, cost, give


@inner
def pose(
    optima: Optima, offers: Offers, linking: Linking, first: int, end: int, rule: int, only_marginal: bool
) -> float:
    """Returns the longest range of a piece in the program. A marginal piece is one that can move both ways."""
    program, limits, first_row, longest_mw = optima.program, optima.limits, linking.first_row[first], 0.0
    quadratic.clear(program)
    find_slacks(optima, end - first, len(offers.columns))
    for step in range(first, end):
        at, weight = optima.last_limit[step - first], linking.weight[step]
        while at >= 0:
            standing = optima.standing[at]
            standing.equation = _pose_limit(program, rule, limits.rows[at], standing, weight, only_marginal)
            at = standing.earlier
        for row in range(linking.first_row[step], 0 if linking.is_settled else linking.first_row[step + 1]):
            is_yearly = row - linking.first_row[step] >= linking.inflow_mwh.shape[1]
            softness, equation = 1.0 if is_yearly and rule == SHADOW_PRICES else 0.0, signed(-1)
            if not (is_yearly and rule == LEVELS):
                equation = quadratic.add_equation(program, -softness * linking.dual[row], softness)
            optima.link_equation[row - first_row] = equation
    for number in range(optima.used[PIECES]):
        piece = optima.pieces[number]
        if piece.reduced != 0.0 and (only_marginal or rule in (STORES, SHARES)):
            continue
        at, weight = optima.last_limit[piece.step - first], linking.weight[piece.step]
        low, high, cost, give = _terms(rule, piece, offers.columns[piece.column], weight)
        if (low < 0.0 < high) if only_marginal else low < high:
            longest_mw = max(longest_mw, piece.high - piece.low)
            quadratic.add_variable(program, number, low, high, cost, give)
            while at >= 0:
                quadratic.add_entry(program, optima.standing[at].equation, weight * limits.effect[at, piece.column])
                at = optima.standing[at].earlier
            for entry in linking.entries[linking.first_entry[piece.step] : linking.first_entry[piece.step + 1]]:
                if entry.column == piece.column and not linking.is_settled:
                    quadratic.add_entry(program, optima.link_equation[entry.row - first_row], entry.weight)
    return longest_mw


@inner
def try_outputs(optima: Optima, first: int) -> None:
    """Adds the solved program's changes to the outputs."""
    for variable in optima.program.variables[: quadratic.variable_count(optima.program)]:
        if variable.origin != _A_SLACK:
            piece = optima.pieces[variable.origin]
            optima.output_mw[piece.step - first, piece.column] += variable.x


@inner
def accept(optima: Optima, linking: Linking, first: int, end: int, rule: int) -> None:
    """Moves the pieces, or the duals, or under LEAST_COST both, as the solved program says."""
    program, changes_duals = optima.program, rule not in (STORES, SHARES)
    for variable in program.variables[: quadratic.variable_count(program)]:
        if variable.origin != _A_SLACK:
            piece, change_mw = optima.pieces[variable.origin], variable.x if rule < SHADOW_PRICES else 0.0
            piece.at += change_mw
            if changes_duals:
                piece.reduced = piece.curvature * change_mw - variable.gain / linking.weight[piece.step]
    for at, standing in enumerate(optima.standing[: optima.used[LIMITS] if changes_duals else 0]):
        if standing.equation >= 0:
            optima.limits.rows[at].dual += program.equations[standing.equation].y
    first_row, has_rows = linking.first_row[first], changes_duals and not linking.is_settled
    for place, equation in enumerate(optima.link_equation[: linking.first_row[end] - first_row if has_rows else 0]):
        if equation >= 0:
            linking.dual[first_row + place] += program.equations[equation].y
