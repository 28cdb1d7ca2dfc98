"""The cheapest point within some rows, by the dual active-set method of Goldfarb and Idnani.

With the covariance C, multipliers m >= 0 on the rows A x <= b give the point x = -C A' m and the
lower bound m (A x - 2 b). So the bound is true wherever a solve stops. A solve starts from any
active set, such as the parent's in a search, and keeps a Cholesky factor of A C A' for it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.team.compiled import subroutine
from lnf_planner.planners.sampled.team.rows import Rows

TOLERANCE = 1e-9
# A row counts as dependent on the active ones if no more than this is left of its squared length.
_DEPENDENT = 1e-13
_MOST_STEPS = 1_000


class ActiveSet(NamedTuple):
    """The active rows as literals, of which there are `size[0]`. `change` is scratch space."""

    size: Ints
    literals: Ints
    multipliers: Floats
    factor: Floats
    change: Floats
    point: Floats


def active_set(columns: int) -> ActiveSet:
    """An empty one, for a program with this many columns."""
    most = columns + 2
    return ActiveSet(
        size=np.zeros(1, dtype=np.int64),
        literals=np.zeros(most, dtype=np.int64),
        multipliers=np.zeros(most),
        factor=np.zeros((most, most)),
        change=np.zeros(most),
        point=np.zeros(columns),
    )


@subroutine
def excess(rows: Rows, point: Floats, literal: int) -> float:
    """By how much the point breaks a row, or its opposite."""
    row = np.uint64(literal >> 1)
    total = -rows.limits[row]
    for entry in range(rows.starts[row], rows.starts[row + np.uint64(1)]):
        total += rows.values[entry] * point[rows.columns[entry]]
    return -total if literal & 1 else total


@subroutine
def restart(rows: Rows, active: ActiveSet) -> None:
    """Find the factor, the multipliers and the point for the set's literals."""
    count, factor, multipliers = active.size[0], active.factor, active.multipliers
    for index in range(count):
        literal = active.literals[index]
        factor[index, index] = math.sqrt(_project(rows, active, index))
        total = rows.limits[literal >> 1] * (2 * (literal & 1) - 1)
        for column in range(np.uint64(index)):
            total -= factor[index, column] * active.change[column]
        active.change[index] = total / factor[index, index]
    _substitute_back(active, count)
    for index in range(count):
        multipliers[index] = max(active.change[index], 0.0)
    _move(rows, active)


@subroutine
def copy(source: ActiveSet, target: ActiveSet) -> None:
    target.size[0] = source.size[0]
    for index in range(np.uint64(source.size[0])):
        target.literals[index] = source.literals[index]
        target.multipliers[index] = source.multipliers[index]
        for column in range(index + np.uint64(1)):
            target.factor[index, column] = source.factor[index, column]
    for column in range(np.uint64(len(source.point))):
        target.point[column] = source.point[column]


@subroutine
def solve(
    rows: Rows, active: ActiveSet, held: Ints, count: int, cutoff: float
) -> tuple[float, bool]:
    """A bound on the cost within the first `count` of `held`, and whether the point attains it."""
    bound = -math.inf
    for _ in range(_MOST_STEPS):
        value, noise = 0.0, TOLERANCE
        for index in range(active.size[0]):
            literal = active.literals[index]
            miss = excess(rows, active.point, literal)
            limit = rows.limits[literal >> 1] * (1 - 2 * (literal & 1))
            value += active.multipliers[index] * (miss - limit)
            noise = max(noise, 2 * abs(miss))
        bound = max(bound, value)
        if bound >= cutoff or noise > 1e-5:
            break
        most, worst = noise, -1
        for index in range(count):
            miss = excess(rows, active.point, held[index])
            if miss > most:
                most, worst = miss, held[index]
        if worst < 0:
            return bound, True
        if active.size[0] + 1 >= len(active.literals):
            break
        value = _add(rows, active, worst, most, value, cutoff)
        if value >= cutoff:
            return value, False
        _move(rows, active)
    return bound, False


@subroutine
def _add(
    rows: Rows, active: ActiveSet, literal: int, miss: float, value: float, cutoff: float
) -> float:
    """Raise a row's multiplier until it holds, and drop each row whose own falls to 0."""
    multipliers, change = active.multipliers, active.change
    count, own = active.size[0], 0.0
    while True:
        active.literals[count] = literal
        curvature = _project(rows, active, count)
        for index in range(np.uint64(count)):
            change[index] = active.factor[count, index]
        _substitute_back(active, count)
        step, blocking = miss / curvature, -1
        for index in range(count):
            if multipliers[index] < step * change[index]:
                step, blocking = multipliers[index] / change[index], index
        for index in range(np.uint64(count)):
            multipliers[index] = max(multipliers[index] - step * change[index], 0.0)
        own += step
        value += step * (2 * miss - step * curvature)
        miss -= step * curvature
        if blocking < 0 or value >= cutoff:
            active.factor[count, count] = math.sqrt(curvature)
            multipliers[count] = own
            active.size[0] = count + 1
            return value
        count -= 1
        _drop(active, blocking, count)


@subroutine
def _project(rows: Rows, active: ActiveSet, new: int) -> float:
    """Fill the factor's line for a literal. Returns the square of its diagonal entry."""
    literal, factor = active.literals[new], active.factor
    first, last = rows.starts[literal >> 1], rows.starts[(literal >> 1) + 1]
    total = square = 0.0
    for index in range(np.uint64(new + 1)):
        other, total = active.literals[index], 0.0
        row = np.uint64(other >> 1)
        for each in range(rows.starts[row], rows.starts[row + np.uint64(1)]):
            column, part = rows.columns[each], 0.0
            for entry in range(first, last):
                part += rows.values[entry] * rows.covariance[rows.columns[entry], column]
            total += rows.values[each] * part
        if (literal ^ other) & 1:
            total = -total
        square = total
        for column in range(index):
            total -= factor[np.uint64(new), column] * factor[index, column]
        if index < np.uint64(new):
            factor[np.uint64(new), index] = total / factor[index, index]
    return max(total, _DEPENDENT * max(square, 1.0))


@subroutine
def _substitute_back(active: ActiveSet, count: int) -> None:
    factor, change = active.factor, active.change
    for index in range(count - 1, -1, -1):
        own = change[index] = change[index] / factor[index, index]
        for column in range(np.uint64(index)):
            change[column] -= factor[np.uint64(index), column] * own


@subroutine
def _drop(active: ActiveSet, gone: int, count: int) -> None:
    """Take out one row. Givens rotations of neighbouring columns restore the triangle."""
    factor = active.factor
    for index in range(gone, count):
        below = index + 1
        length = math.sqrt(factor[below, index] ** 2 + factor[below, below] ** 2)
        cos, sin = factor[below, index] / length, factor[below, below] / length
        for line in range(below, count + 1):
            left, right = factor[line, index], factor[line, below]
            factor[line, index] = cos * left + sin * right
            factor[line, below] = cos * right - sin * left
        for column in range(np.uint64(below)):
            factor[index, column] = factor[below, column]
        active.literals[index] = active.literals[below]
        active.multipliers[index] = active.multipliers[below]


@subroutine
def _move(rows: Rows, active: ActiveSet) -> None:
    """Set the point to that of the multipliers."""
    point = active.point
    for column in range(np.uint64(len(point))):
        point[column] = 0.0
    for index in range(active.size[0]):
        literal = active.literals[index]
        weight = active.multipliers[index] * (2 * (literal & 1) - 1)
        for entry in range(rows.starts[literal >> 1], rows.starts[(literal >> 1) + 1]):
            line, force = rows.columns[entry], weight * rows.values[entry]
            for column in range(np.uint64(rows.spans[line, 0]), np.uint64(rows.spans[line, 1])):
                point[column] += force * rows.covariance[line, column]
