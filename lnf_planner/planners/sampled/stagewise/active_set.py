"""The cheapest run of steps within some rows, by a dual active-set method (Goldfarb and Idnani).

With the cost as a mean and a covariance C, multipliers m >= 0 on the rows A z <= b give the point
z = mean - C A' m and the lower bound m (2 (A mean - b) - A C A' m). So the bound is true whenever
the solve stops. The method keeps a Cholesky factor L of A C A' for the active rows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.stagewise.compiled import inline, subroutine, unsigned
from lnf_planner.planners.sampled.stagewise.rows import Rows, height, most_broken
from lnf_planner.planners.sampled.stagewise.simd import (
    LANES,
    add_multiple,
    add_product,
    dot,
    load,
    splat,
    store,
)
from lnf_planner.planners.sampled.stagewise.tables import Costs

# Each row is as soft as a rounding error, so that dependent rows need no case of their own.
_SOFT, _LEAST_SOFT = 1e-14, 1e-13
_SPARE_ROWS = 8


class Work(NamedTuple):
    """One solve. The two matrices are flat, and their rows are `len(point)` apart.

    Attributes:
        held: The (step, term) pairs that the point must meet.
        active: The (step, row) pair of each active row, and where its C a is in `pulls`.
        factor, inverses: L, and 1 over its diagonal.
        scaled: The solution of ``L @ scaled = A mean - b``. Its square is the rise in cost.
        wanted: The multipliers that make the active rows tight.
    """

    held: Ints
    active: Ints
    pulls: Floats
    factor: Floats
    inverses: Floats
    scaled: Floats
    multipliers: Floats
    wanted: Floats
    column: Floats
    point: Floats
    mean: Floats
    modes: Ints


def work_space(size: int, horizon: int, most_held: int) -> Work:
    """Room for the longest run, and for vectors that reach past its end."""
    rows = size * (horizon + 1) + _SPARE_ROWS
    width = (rows // LANES + 2) * LANES
    active = np.zeros((rows, 3), dtype=np.int64)
    active[:, 2] = width * np.arange(rows)
    return Work(
        np.zeros((most_held, 2), dtype=np.int64),
        active,
        pulls=_aligned(rows * width),
        factor=_aligned(rows * width),
        inverses=_aligned(width),
        scaled=_aligned(width),
        multipliers=_aligned(width),
        wanted=_aligned(width),
        column=_aligned(width),
        point=_aligned(width),
        mean=_aligned(width),
        modes=np.zeros(horizon + 1, dtype=np.int64),
    )


def _aligned(count: int) -> Floats:
    """Zeros that begin a cache line, so that no vector lies across two."""
    room = np.zeros(count + LANES)
    return room[-room.ctypes.data // room.itemsize % LANES :][:count]


@subroutine
def solve(
    rows: Rows,
    costs: Costs,
    work: Work,
    origin: int,
    steps: int,
    held: int,
    hinted: int,
    first_slope: Floats,
    last_slope: Floats,
    cutoff: float,
    is_strict: bool,
) -> tuple[float, int]:
    """The least cost and the number of active rows. The first `hinted` of those are a guess.

    The cost gains `last_slope` times the last step's variables, and loses `first_slope` times
    those of step 1. Stops early at `cutoff`. Otherwise `work.point` is the solution.
    """
    width, first = steps * rows.size, costs.firsts[origin, steps - 1]
    covariance, least = costs.covariances[first:], costs.least[origin, steps - 1]
    usual, mean = costs.means[origin, steps - 1], work.mean
    for index in range(0, width, LANES):
        store(mean, index, load(usual, index))
    if steps > 1:
        # A linear cost moves the mean, and changes the least cost.
        second, last = rows.size, width - rows.size
        for index in range(rows.size):
            for line, slope in (second, -first_slope[index]), (last, last_slope[index]):
                if slope != 0.0:
                    before = mean[line + index]
                    add_multiple(mean, 0, -slope / 2, covariance, (line + index) * width, width)
                    least += slope * (before + mean[line + index]) / 2
    count = 0
    last_turn, phase = hinted + 4 * width, max(origin - 1, 0)
    for turn in range(last_turn + 1):
        if turn >= hinted:
            count = _balance(work, count)
            _move(work, width, count)
            is_cut_off = least + dot(work.scaled, 0, work.scaled, count) >= cutoff
            if count == len(work.active) or (
                is_cut_off and least + _rise(rows, work, count) >= cutoff
            ):
                break
            step, row = most_broken(rows, work.point, work.held, held, phase, steps, is_strict)
            for index in range(count):
                if work.active[index, 0] == step and work.active[index, 1] == row:
                    row = -1
            if row < 0 or turn == last_turn:
                break
            work.active[count, 0] = step
            work.active[count, 1] = row
        _append(rows, work, covariance, width, count)
        count += 1
    return least + max(_rise(rows, work, count), 0.0), count


@inline
def _rise(rows: Rows, work: Work, count: int) -> float:
    """What the multipliers add to the bound. This does not trust the factor's rounding."""
    total = 0.0
    for index in range(count):
        step, row = work.active[index, 0], work.active[index, 1]
        misses = height(rows, work.mean, step, row) + height(rows, work.point, step, row)
        total += work.multipliers[index] * misses
    return total


@inline
def _append(rows: Rows, work: Work, covariance: Floats, width: int, new: int) -> None:
    """Extend the factor by the row at `work.active[new]`."""
    step, row, own = work.active[new, 0], work.active[new, 1], work.active[new, 2]
    factor, pulls, column, apart = work.factor, work.pulls, work.column, len(work.point)
    for index in range(0, width, LANES):
        store(pulls, own + index, splat(0.0))
    for index in range(0, new + 1, LANES):
        store(column, index, splat(0.0))
    for entry in range(unsigned(rows.starts[row]), unsigned(rows.starts[row + 1])):
        line, value = step * rows.size + rows.columns[entry], rows.values[entry]
        add_multiple(pulls, own, value, covariance, line * width, width)
    for entry in range(unsigned(rows.starts[row]), unsigned(rows.starts[row + 1])):
        line, value = step * rows.size + rows.columns[entry], rows.values[entry]
        for index in range(unsigned(new + 1)):
            column[index] += value * pulls[unsigned(work.active[index, 2] + line)]
    variance = column[new]
    for index in range(new):
        known = dot(factor, index * apart, column, index)
        solved = (column[unsigned(index)] - known) * work.inverses[unsigned(index)]
        column[unsigned(index)] = factor[unsigned(new * apart + index)] = solved
    left = max(variance - dot(column, 0, column, new), 0.0) + _SOFT * abs(variance) + _LEAST_SOFT
    factor[new * apart + new] = math.sqrt(left)
    work.inverses[new] = 1 / math.sqrt(left)
    miss = height(rows, work.mean, step, row)
    work.scaled[new] = (miss - dot(column, 0, work.scaled, new)) * work.inverses[new]
    work.multipliers[new] = 0.0


@inline
def _balance(work: Work, count: int) -> int:
    """Find the multipliers that make the active rows tight, dropping rows that would pull."""
    wanted, multipliers, column = work.wanted, work.multipliers, work.column
    while True:
        for index in range(0, count, LANES):
            store(column, index, load(work.scaled, index))
        for index in range(count - 1, -1, -1):
            own = wanted[unsigned(index)] = column[unsigned(index)] * work.inverses[unsigned(index)]
            add_multiple(column, 0, -own, work.factor, index * len(work.point), index)
        share, blocking = 1.0, -1
        for index in range(count):
            if wanted[index] < 0:
                # Among rows with no multiplier yet, the one that pulls hardest goes first.
                own = (multipliers[index] + 1e-30) / (multipliers[index] - wanted[index])
                if own < share or blocking < 0:
                    share, blocking = own, index
        for index in range(count if share > 1e-20 else 0):
            moved = multipliers[index] + min(share, 1.0) * (wanted[index] - multipliers[index])
            multipliers[index] = max(moved, 0.0)
        if blocking < 0:
            return count
        count -= 1
        _drop(work, blocking, count)


@inline
def _drop(work: Work, gone: int, count: int) -> None:
    """Close the gap that a row leaves, and make the factor triangular again by Givens rotations."""
    factor, scaled, apart = work.factor, work.scaled, len(work.point)
    freed = work.active[gone, 2]
    for index in range(gone, count):
        for part in range(3):
            work.active[index, part] = work.active[index + 1, part]
        work.multipliers[index] = work.multipliers[index + 1]
        for at in range(index * apart, index * apart + index + 2, LANES):
            store(factor, at, load(factor, at + apart))
    work.active[count, 2] = freed
    for index in range(gone, count):
        corner = index * apart + index
        work.inverses[index] = 1 / math.sqrt(factor[corner] ** 2 + factor[corner + 1] ** 2)
        cos, sin = factor[corner] * work.inverses[index], factor[corner + 1] * work.inverses[index]
        for line in range(count - index):
            _rotate(factor, corner + line * apart, cos, sin)
        _rotate(scaled, index, cos, sin)


@inline
def _rotate(numbers: Floats, first: int, cos: float, sin: float) -> None:
    left, right = numbers[unsigned(first)], numbers[unsigned(first + 1)]
    numbers[unsigned(first)] = cos * left + sin * right
    numbers[unsigned(first + 1)] = cos * right - sin * left


@inline
def _move(work: Work, width: int, count: int) -> None:
    """Set the point to that of the multipliers."""
    for first in range(0, width, 2 * LANES):
        low, high = load(work.mean, first), load(work.mean, first + LANES)
        for index in range(unsigned(count)):
            factors, own = splat(-work.multipliers[index]), work.active[index, 2] + first
            low = add_product(low, factors, load(work.pulls, own))
            high = add_product(high, factors, load(work.pulls, own + LANES))
        store(work.point, first, low)
        store(work.point, first + LANES, high)
