"""A separable convex quadratic program, by Newton's method on its dual.

    minimise  Σ (cost·x + x² / (2·give)) + Σ softness·y² / 2   for low ≤ x ≤ high
    so that   Σ weight·x + softness·y = need   in each equation, whose dual is y

Given the duals, each variable stands where its gain pays for it, as near as its bounds allow. A flat variable has no
square. It gets a slight one around where it last stood, until it stays there: the proximal point method (Rockafellar,
1976). Equations that share variables should stand near each other, as the factor keeps each row from its first entry.

x = 0 must meet the equations that are not soft. Most variables stay there, so they sleep until their gain wakes them.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, signed, unsigned
from tnep_engine.flow.kernels.vectors import dot_at
from tnep_engine.grid.arrays import Floats, Ints, Records

FLAT = 0.0  # in place of a give
# A variable has the entries from `first` to `end`, and `origin` is the caller's. Its gain is Σ weight·y − cost.
VARIABLE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "origin")]
    + [(name, np.float64) for name in ("low", "high", "cost", "give", "gain", "centre", "x", "slope")]
    + [("is_flat", np.bool_)],
    align=True,
)
ENTRY = np.dtype([("equation", np.int64), ("weight", np.float64)])
# Its row of the matrix runs from the column `first` to the diagonal, and column k of it is at `offset` + k.
EQUATION = np.dtype(
    [("first", np.int64), ("offset", np.int64)]
    + [(name, np.float64) for name in ("need", "softness", "y", "residual", "step")]
    + [(name, np.float64) for name in ("damping", "per_pivot", "least_pivot")]
)
_VARIABLES, _EQUATIONS, _ENTRIES = range(COUNTS := 3)
_LEAST_WEIGHT = 1e-10
_FADED = 1e-60  # along a long row of the factor, entries would sink to sizes with which processors are slow
_DEPENDENT, _NEARLY_DEPENDENT = 1e-13, 1e-9  # a pivot, as a share of its diagonal entry
_EXACT, _ROUNDING, _CLOSE = 1e-13, 1e-12, 1e-9  # as shares of the size of x, or of the gains
_STALLED = 1e-7  # the same, where equations so nearly follow from each other that no give brings the gains closer
# The give of a flat variable, in those sizes. More of it converges sooner, and leaves fewer digits.
_FIRST_GIVE, _USUAL_GIVE, _MOST_GIVE = 1e4, 1e6, 1e10
_SOON, _FAR = 1e-6, 1e3  # times the residual: how far beyond its bound a variable would like to be
_MOST_ROUNDS, _MOST_STEPS, _MOST_TRIALS, _LONGEST_STEP = 40, 400, 80, 1e8


class Program(NamedTuple):
    variables: Records  # with one to spare
    equations: Records
    entries: Records  # this and the matrix may have too little room
    matrix: Floats
    used: Ints


@inner
def clear(program: Program) -> None:
    program.used[_VARIABLES], program.used[_EQUATIONS], program.used[_ENTRIES] = 0, 0, 0


@inner
def add_equation(program: Program, need: float, softness: float) -> int:
    number = program.used[_EQUATIONS]
    equation, program.used[_EQUATIONS] = program.equations[number], number + 1
    equation.need, equation.softness, equation.y, equation.first = need, softness, 0.0, number
    return int(number)


@inner
def add_variable(program: Program, origin: int, low: float, high: float, cost: float, give: float) -> None:
    variable = program.variables[program.used[_VARIABLES]]
    program.used[_VARIABLES] += 1
    variable.origin, variable.low, variable.high, variable.cost, variable.gain = origin, low, high, cost, -cost
    variable.give, variable.is_flat, variable.centre, variable.x = give, give == FLAT, 0.0, 0.0
    variable.first = variable.end = program.used[_ENTRIES]


@inner
def add_entry(program: Program, equation: int, weight: float) -> None:
    """To the last variable, whose entries are kept in the order of the equations."""
    place, variable = program.used[_ENTRIES], program.variables[program.used[_VARIABLES] - 1]
    if equation >= 0 and abs(weight) > _LEAST_WEIGHT:
        program.used[_ENTRIES] = variable.end = place + 1
        if place < len(program.entries):
            while place > variable.first and program.entries[place - 1].equation > equation:
                program.entries[place] = program.entries[place - 1]
                place -= 1
            program.entries[place].equation, program.entries[place].weight = equation, weight


@inner
def variable_count(program: Program) -> int:
    return int(program.used[_VARIABLES])


@inner
def equation_count(program: Program) -> int:
    return int(program.used[_EQUATIONS])


@inner
def has_room(program: Program, variables: int, equations: int) -> bool:
    """For so many more."""
    has_variables = program.used[_VARIABLES] + variables < len(program.variables)
    return bool(has_variables and program.used[_EQUATIONS] + equations < len(program.equations))


@inner
def lay_out(program: Program) -> bool:
    """Once all is added. False where there is too little room."""
    if program.used[_ENTRIES] > len(program.entries):
        return False
    for variable in program.variables[: program.used[_VARIABLES]]:
        for entry in program.entries[variable.first : variable.end]:
            first = program.entries[variable.first].equation
            program.equations[entry.equation].first = min(program.equations[entry.equation].first, first)
    used = 0
    for number, equation in enumerate(program.equations[: program.used[_EQUATIONS]]):
        equation.offset = used - equation.first
        used += number + 1 - equation.first
    return used <= len(program.matrix)


@inner
def _wanted(variable: Any) -> float:
    return float(variable.centre + variable.give * variable.gain)


@inner
def _place(variables: Records, equations: Records, entries: Records) -> float:
    """Sets each x from its gain, and returns the largest residual."""
    for equation in equations:
        equation.residual = equation.need - equation.softness * equation.y
    for variable in variables:
        variable.x = min(max(_wanted(variable), variable.low), variable.high)
        for entry in entries[variable.first : variable.end if variable.x != 0.0 else 0]:
            equations[unsigned(entry.equation)].residual -= entry.weight * variable.x
    worst = 0.0
    for equation in equations:
        worst = max(worst, abs(equation.residual))
    return worst


@inner
def _write_matrix(variables: Records, equations: Records, entries: Records, matrix: Floats, residual: float) -> None:
    """A variable at a bound gets a little give, or the matrix could be singular: more the sooner it would leave.

    One that is far from leaving adds only to the diagonal, which is quicker.
    """
    for number, equation in enumerate(equations):
        for column in range(equation.first, number):
            matrix[equation.offset + column] = 0.0
        matrix[equation.offset + number], equation.damping = equation.softness, 0.0
    for variable in variables:
        beyond = abs(_wanted(variable) - variable.x)
        give = variable.give / (1.0 + beyond / (_SOON * residual)) if beyond > 0.0 else variable.give
        for place in range(variable.first, variable.end):
            row, weight = entries[place].equation, entries[place].weight
            if beyond > _FAR * residual:
                equations[row].damping = max(equations[row].damping, give * weight * weight)
                continue
            offset, share = equations[unsigned(row)].offset, give * weight
            for other in range(unsigned(variable.first), unsigned(place + 1)):
                matrix[unsigned(offset + entries[other].equation)] += share * entries[other].weight


@inner
def factorize(equations: Records, matrix: Floats, least_pivot: float) -> bool:
    """As L·D·Lᵀ. An equation that follows from those before it is left out. True where none does."""
    is_regular = True
    for number, equation in enumerate(equations):
        row, last_used = equation.offset, equation.first - 1
        for column in range(equation.first, number):
            earlier = equations[unsigned(column)]
            begin, value = max(equation.first, earlier.first), matrix[unsigned(row + column)]
            value -= dot_at(matrix, row + begin, earlier.offset + begin, last_used + 1 - begin)
            value = value if abs(value) > _FADED else 0.0
            matrix[unsigned(row + column)], last_used = value, column if value != 0.0 else last_used
        pivot = diagonal = matrix[row + number] + equation.damping
        for column in range(equation.first, number):
            share = matrix[unsigned(row + column)] * equations[unsigned(column)].per_pivot
            pivot -= share * matrix[unsigned(row + column)]
            matrix[unsigned(row + column)] = share
        equation.least_pivot = least_pivot * diagonal
        equation.per_pivot = 1.0 / pivot if pivot > equation.least_pivot else 0.0
        is_regular &= equation.per_pivot > 0.0
    return is_regular


@inner
def substitute(equations: Records, matrix: Floats, unmet: float) -> None:
    """From each equation's residual to its step.

    Where one that was left out of the factor would stay `unmet`, its dual moves far, until a variable leaves its bound.
    """
    for number, equation in enumerate(equations):
        step = equation.residual
        for column in range(equation.first, number):
            step -= matrix[unsigned(equation.offset + column)] * equations[unsigned(column)].step
        equation.step = step
    for equation in equations:
        is_stuck = equation.per_pivot == 0.0 and equation.least_pivot > 0.0 and abs(equation.step) > unmet
        equation.step *= 1.0 / equation.least_pivot if is_stuck else equation.per_pivot
    for number in range(len(equations) - 1, -1, -1):
        equation = equations[number]
        step = equation.step
        for column in range(equation.first, number):
            equations[unsigned(column)].step -= matrix[unsigned(equation.offset + column)] * step


@inner
def _find_step(variables: Records, equations: Records, entries: Records, matrix: Floats, unmet: float) -> None:
    substitute(equations, matrix, unmet)
    for variable in variables:
        variable.slope = 0.0
        for entry in entries[variable.first : variable.end]:
            variable.slope += entry.weight * equations[unsigned(entry.equation)].step


@inner
def _step_length(variables: Records, equations: Records) -> float:
    """About where the dual stops rising. Its rise is piecewise linear in the length, and falls."""
    first_rise, softness = 0.0, 0.0
    for equation in equations:
        first_rise += equation.step * equation.residual
        softness += equation.softness * equation.step**2
    length, short, long = 1.0, 0.0, np.inf
    for _ in range(_MOST_TRIALS if first_rise > 0.0 else 0):
        rise, fall = first_rise - length * softness, softness
        for variable in variables:
            wanted = variable.centre + variable.give * (variable.gain + length * variable.slope)
            x = min(max(wanted, variable.low), variable.high)
            rise -= variable.slope * (x - variable.x)
            fall += variable.give * variable.slope**2 if x == wanted else 0.0
        if -1e-6 * first_rise <= rise <= 1e-2 * first_rise or length > _LONGEST_STEP:
            return length
        short, long = (length, long) if rise > 0.0 else (short, length)
        length += rise / fall
        if not short < length < min(long, _LONGEST_STEP):
            length = 10.0 * short if long == np.inf else 0.5 * (short + long) if short > 0.0 else 0.1 * long
    return short


@inner
def _meet_equations(variables: Records, equations: Records, entries: Records, matrix: Floats, size: float) -> bool:
    before = np.inf
    for _ in range(_MOST_STEPS):
        residual = _place(variables, equations, entries)
        if residual <= _EXACT * size or 0.5 * before < residual <= _CLOSE * size:
            return True
        _write_matrix(variables, equations, entries, matrix, residual)
        factorize(equations, matrix, _DEPENDENT)
        _find_step(variables, equations, entries, matrix, max(0.5 * residual, _CLOSE * size))
        length, before = _step_length(variables, equations), residual
        for equation in equations:
            equation.y += length * equation.step
        for variable in variables:
            variable.gain += length * variable.slope
    return False


@inner
def _settle(variables: Records, equations: Records, program: Program, size: float, gain_size: float) -> bool:
    give, gain = _FIRST_GIVE, np.inf
    for _ in range(_MOST_ROUNDS):
        for variable in variables:
            if variable.is_flat:
                variable.give = give * size / gain_size
        if not _meet_equations(variables, equations, program.entries, program.matrix, size):
            return False
        gain, before = 0.0, gain
        for variable in variables:
            if variable.is_flat:
                gain, variable.centre = max(gain, abs(variable.x - variable.centre) / variable.give), variable.x
        is_slow = gain > 0.1 * before
        enough = _EXACT if not is_slow else _STALLED if give == _MOST_GIVE else _ROUNDING
        if gain <= enough * gain_size:
            break
        give = min(10.0 * give, _MOST_GIVE) if is_slow else max(give, _USUAL_GIVE)
    return gain <= _STALLED * gain_size


@inner
def _wake(program: Program, awake: int, least_gain: float) -> int:
    """Of the variables after the first `awake`, moves those that would leave 0 to the front. Returns the new count."""
    variables, count = program.variables, program.used[_VARIABLES]
    for index in range(awake, count):
        variable = variables[index]
        variable.gain = -variable.cost
        for entry in program.entries[variable.first : variable.end]:
            variable.gain += entry.weight * program.equations[entry.equation].y
        if (variable.gain >= least_gain and variable.high > 0.0) or (
            variable.gain <= -least_gain and variable.low < 0.0
        ):
            variables[count] = variable
            variables[index] = variables[awake]
            variables[awake] = variables[count]
            awake += 1
    return awake


@inner
def solve(program: Program, size: float, gain_size: float) -> bool:
    """The sizes are roughly those of x and of the gains that matter. False where it does not converge."""
    equations, awake = program.equations[: program.used[_EQUATIONS]], _wake(program, signed(0), 0.0)
    while _settle(program.variables[:awake], equations, program, size, gain_size):
        awake, before = _wake(program, awake, _EXACT * gain_size), awake
        if awake == before:
            return True
    return False


@inner
def pins_all_duals(program: Program) -> bool:
    """Whether the equations are independent, so that variables without bounds or costs leave their duals no freedom."""
    variables, equations = (
        program.variables[: program.used[_VARIABLES]],
        program.equations[: program.used[_EQUATIONS]],
    )
    for variable in variables:
        variable.give, variable.x = 1.0, 0.0
    for equation in equations:
        equation.softness = 0.0
    _write_matrix(variables, equations, program.entries, program.matrix, 0.0)
    return factorize(equations, program.matrix, _NEARLY_DEPENDENT)
