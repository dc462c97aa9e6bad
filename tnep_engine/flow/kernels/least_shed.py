"""The least load that must be shed, by a dual simplex method that adds limits as they are violated.

    minimise  Σ cost·x   for 0 ≤ x ≤ span
    so that   every island balances, and low ≤ flow ≤ high on every circuit

Each column x moves a unit up or down from a starting dispatch, sheds load, or spills forced output. Moving
costs next to nothing, which keeps the solution near the start. The tableau holds only the limits that bind,
so a solve costs about as much as a few power flows. Every solve starts cold, and so depends on its plan alone.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, signed, unsigned
from tnep_engine.flow.kernels.factor import Factor, backward, forward
from tnep_engine.grid.arrays import Floats, Records

# A column injects `share` per MW at `bus`, and `far_share` at `far_bus`. `worth` is what one MW of it counts for.
COLUMN = np.dtype(
    [("bus", np.uint32), ("far_bus", np.uint32)]
    + [(name, np.float64) for name in ("share", "far_share", "span", "cost", "worth", "value")],
    align=True,
)
SOLVED, ABOVE_ZERO, IMPOSSIBLE, FAILED = range(4)
RUN = 64
_BALANCE = 1 << 30  # a label −1 − k is the limit of circuit row k; −1 − _BALANCE − b is the balance of island b
_FEASIBLE_MW = 1e-7
_DRIFT_MW, _MOST_DRIFT_MW = 1e-5, 1e-3
_LEAST_PIVOT = 1e-9


class Tableau(NamedTuple):
    slopes: Floats  # how each basic column moves with each of the others
    basic: Any
    label: Any  # what each column of the tableau stands for
    reduced: Floats
    direction: Floats  # +1 where it can rise, −1 where it can fall, 0 where it is fixed
    span: Floats  # how far it can. With limits bounded too, no small pivot can take a step of millions
    price: Floats  # work space: one for each column, and one for each `RUN` of them
    angle: Floats
    sensitivity: Floats


@inner
def _worst_limit(
    columns: Records,
    injection: Floats,
    circuits: Records,
    rows: int,
    factor: Factor,
    emergency_mw: Floats,
    tableau: Tableau,
) -> tuple[int, float, float]:
    """Solves the flows. Returns the label of the most violated limit, the move that would meet it, and its span."""
    angle = tableau.angle
    for bus in range(len(angle)):
        angle[bus] = injection[bus] + factor.shifted_mw[bus]
    for column in columns:
        if column.value != 0.0:
            angle[column.bus] += column.share * column.value
            angle[column.far_bus] += column.far_share * column.value
    forward(factor, angle)
    for bus in range(len(angle)):
        if factor.per_pivot[bus] == 0.0 and abs(angle[bus]) > TOLERANCE_MW:
            return -1 - _BALANCE - bus, -angle[bus], 0.0
    backward(factor, angle)
    label, move, span, worst = 0, 0.0, 0.0, TOLERANCE_MW
    for index in range(rows):
        circuit = circuits[index]
        flow = circuit.susceptance * (angle[circuit.start] - angle[circuit.end] - circuit.shift)
        circuit.flow = flow
        high = emergency_mw[circuit.branch] if len(emergency_mw) else circuit.high
        low = -high if len(emergency_mw) else circuit.low
        over = max(flow - high, low - flow) * circuit.count
        if over > worst:
            label, move, span, worst = -1 - index, (high if flow > high else low) - flow, high - low, over
    return label, move, span


@inner
def _add_row(columns: Records, label: int, size: int, circuits: Records, factor: Factor, tableau: Tableau) -> None:
    """Writes how a limit's flow, or an island's total, moves with the columns that are not basic."""
    sensitivity, row = tableau.sensitivity, tableau.slopes[size]
    for bus in range(len(sensitivity)):
        sensitivity[bus] = 1.0 if factor.island[bus] == -1 - _BALANCE - label else 0.0
    if label > -1 - _BALANCE:
        circuit = circuits[-1 - label]
        sensitivity[circuit.start], sensitivity[circuit.end] = circuit.susceptance, -circuit.susceptance
        forward(factor, sensitivity)
        backward(factor, sensitivity)
    for place in range(len(columns)):
        row[place] = 0.0
        if tableau.label[place] >= 0:
            column = columns[unsigned(tableau.label[place])]
            row[place] = column.share * sensitivity[column.bus] + column.far_share * sensitivity[column.far_bus]
    for other in range(size):
        column, slopes = columns[tableau.basic[other]], tableau.slopes[other]
        weight = column.share * sensitivity[column.bus] + column.far_share * sensitivity[column.far_bus]
        for place in range(len(columns)):
            row[place] += weight * slopes[place]


@inner
def _cheapest(price: Floats, begin: int, end: int) -> int:
    best, least = begin, price[begin]
    for place in range(begin, end):
        if price[place] < least:
            best, least = place, price[place]
    return best


@inner
def _choose_entering(columns: Records, leaving: int, move: float, size: int, tableau: Tableau) -> tuple[int, float]:
    """Spends the cheapest columns on `move`, in full while that is not enough. Returns the last, and its step.

    A large network spends hundreds, so behind the columns' prices stands the least price of each run of them.
    """
    row, sign, count = tableau.slopes[leaving], 1.0 if move > 0 else -1.0, unsigned(len(columns))
    direction, reduced, price, run = tableau.direction, tableau.reduced, tableau.price, unsigned(RUN)
    for place in range(count):
        gain = sign * direction[place] * row[place]
        # Among equal prices, the larger pivot wins.
        price[place] = (abs(reduced[place]) + 1e-13) / gain if gain > _LEAST_PIVOT else np.inf
    runs = (count + run - unsigned(1)) // run
    for first in range(runs):
        price[count + first] = price[_cheapest(price, first * run, min(first * run + run, count))]
    while runs:
        best = _cheapest(price, count, count + runs)
        if price[best] == np.inf:
            break
        begin, end = (best - count) * run, min((best - count) * run + run, count)
        entering = signed(_cheapest(price, begin, end))
        label, step = tableau.label[entering], move / row[entering]
        whole = abs(row[entering]) * tableau.span[entering] < abs(move) - _FEASIBLE_MW
        if whole:
            step = direction[entering] * tableau.span[entering]
        if label >= 0:
            columns[label].value += step
        for other in range(size):
            columns[tableau.basic[other]].value += step * tableau.slopes[other, entering]
        if not whole:
            return entering, step
        move -= step * row[entering]
        direction[entering], price[entering] = -direction[entering], np.inf
        price[best] = price[_cheapest(price, begin, end)]
    return -1, move


@inner
def _pivot(count: int, leaving: int, entering: int, size: int, tableau: Tableau) -> None:
    row = tableau.slopes[leaving]
    per_pivot = 1.0 / row[entering]
    for place in range(count):
        row[place] *= -per_pivot
    row[entering] = per_pivot
    for other in range(size + 1):
        target = tableau.slopes[other] if other < size else tableau.reduced
        weight = target[entering]
        if (other != leaving or other == size) and weight != 0.0:
            target[entering] = 0.0
            for place in range(count):
                target[place] += weight * row[place]


@inner
def least_shed(
    columns: Records,
    injection: Floats,
    circuits: Records,
    rows: int,
    factor: Factor,
    emergency_mw: Floats,
    tableau: Tableau,
    cutoff: float,
) -> int:
    """Leaves the solution in the columns' values. With `emergency_mw`, those limits replace the normal ones.

    The cost only rises from step to step, so the solve may stop once it is above `cutoff`.
    """
    count, size = len(columns), signed(0)
    for place in range(count):
        column = columns[place]
        column.value, tableau.label[place], tableau.span[place] = 0.0, place, column.span
        tableau.reduced[place], tableau.direction[place] = column.cost, 1.0 if column.span > 0 else 0.0
    for _ in range(200 + 50 * (count + rows)):
        leaving, move, label, span = size, 0.0, signed(0), 0.0
        for other in range(size):
            column = columns[tableau.basic[other]]
            needed = min(max(column.value, 0.0), column.span) - column.value
            if abs(needed) > max(abs(move), _FEASIBLE_MW):
                leaving, move, label, span = other, needed, tableau.basic[other], column.span
        if leaving == size:
            if cutoff < np.inf:
                cost = 0.0
                for column in columns:
                    cost += column.cost * column.value
                if cost > cutoff:
                    return ABOVE_ZERO
            label, move, span = _worst_limit(columns, injection, circuits, rows, factor, emergency_mw, tableau)
            if label == 0:
                return SOLVED
            held = -1
            for place in range(count):
                held = place if tableau.label[place] == label else held
            if size == len(tableau.slopes) or (held >= 0 and abs(move) > _MOST_DRIFT_MW):
                return FAILED
            if held >= 0:  # rounding has moved the solution off a limit that binds: put it back
                for other in range(size):
                    columns[tableau.basic[other]].value += move * tableau.slopes[other, held]
                continue
            _add_row(columns, label, size, circuits, factor, tableau)
        entering, rest = _choose_entering(columns, leaving, move, size, tableau)
        if entering < 0:
            if abs(rest) > _DRIFT_MW:
                return IMPOSSIBLE
            if leaving == size:
                return FAILED
            columns[label].value += rest
            continue
        _pivot(count, leaving, entering, size, tableau)
        entered, tableau.label[entering], tableau.span[entering] = tableau.label[entering], label, span
        tableau.direction[entering] = 0.0 if label <= -1 - _BALANCE else 1.0 if move > 0 else -1.0
        size += leaving == size
        tableau.basic[leaving] = entered
        if entered < 0:  # a limit that no longer binds leaves the tableau
            size -= 1
            tableau.basic[leaving] = tableau.basic[size]
            for place in range(count):
                tableau.slopes[leaving, place] = tableau.slopes[size, place]
    return FAILED


@inner
def write_duals(count: int, circuits: Records, tableau: Tableau, price: Floats, level: Floats) -> None:
    """The duals of the last solve, in the form that `write_guide` takes."""
    for bus in range(len(level)):
        price[bus], level[bus] = 0.0, 0.0
    for place in range(count):
        label, dual = tableau.label[place], -tableau.reduced[place]
        if label <= -1 - _BALANCE:
            level[-1 - _BALANCE - label] = dual
        elif label < 0:
            circuit = circuits[-1 - label]
            price[circuit.start] += dual * circuit.susceptance
            price[circuit.end] -= dual * circuit.susceptance
