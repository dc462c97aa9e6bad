"""Loops over the first so many entries of arrays."""

import numpy as np

from tnep_engine.flow.kernels import inner, summing, unsigned
from tnep_engine.grid.arrays import Floats


@summing
def dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total


@summing
def dot_at(values: Floats, left: int, right: int, count: int) -> float:
    """Of two runs in one array."""
    total = 0.0
    for index in range(count):
        total += values[unsigned(left + index)] * values[unsigned(right + index)]
    return total


@summing
def add_multiple(target: Floats, weight: float, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] += weight * source[index]


@summing
def combine_rows(target: Floats, weights: Floats, matrix: Floats, size: int, count: int) -> None:
    for index in range(count):
        target[index] = 0.0
    for row in range(size):
        weight = weights[row]
        if weight != 0.0:
            for index in range(count):
                target[index] += weight * matrix[row, index]


@inner
def copy(target: Floats, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inner
def swap(one: Floats, other: Floats) -> None:
    for index in range(len(one)):
        one[index], other[index] = other[index], one[index]


@inner
def largest(values: Floats, count: int) -> float:
    """In size."""
    most = 0.0
    for index in range(count):
        most = max(most, abs(values[index]))
    return most


@inner
def smallest(values: Floats, begin: int, end: int) -> float:
    least = np.inf
    for index in range(unsigned(begin), unsigned(end)):
        least = values[index] if values[index] < least else least
    return least


@inner
def solve_dense(matrix: Floats, size: int, sides: int, least_pivot: float) -> bool:
    """Gauss and Jordan's elimination. The columns after the square go in as right-hand sides, and come out solved."""
    for place in range(size):
        best = place
        for row in range(place + 1, size):
            if abs(matrix[row, place]) > abs(matrix[best, place]):
                best = row
        pivot = matrix[best, place]
        if not abs(pivot) > least_pivot:
            return False
        for other in range(size + sides):
            matrix[best, other], matrix[place, other] = matrix[place, other], matrix[best, other] / pivot
        for row in range(size):
            if row != place and matrix[row, place] != 0.0:
                add_multiple(matrix[row], -matrix[row, place], matrix[place], size + sides)
    return True
