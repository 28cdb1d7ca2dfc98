"""Runs of steps with their modes and chosen terms, kept as a tree so that each is solved once.

The steps are all alike, so a run that begins in mid-plan serves every step and every state of
the mission.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import TooLarge
from lnf_planner.planners.sampled.stagewise.active_set import Work, solve, work_space
from lnf_planner.planners.sampled.stagewise.compiled import compiled, flag, inline, subroutine, wide
from lnf_planner.planners.sampled.stagewise.rows import TOLERANCE, Rows, height
from lnf_planner.planners.sampled.stagewise.tables import Costs, Moves

RUN = np.dtype(
    [
        ("cost", np.float64),
        ("paid", np.float64),
        ("miss", np.float32),
        ("parent", np.int32),
        ("child", np.int32),
        ("sibling", np.int32),
        ("hint", np.int32),
        ("slope", np.int16),
        ("term", np.int16),
        ("at", np.int16),
        ("hinted", np.int16),
        ("origin", np.int16),
        ("steps", np.int16),
        ("mode", np.int16),
        ("cell", np.int16),
        ("cell_before", np.int16),
        ("choice", np.int16),
        ("choice_at", np.int16),
        ("closed", np.bool_),
        ("solved", np.bool_),
    ],
    align=True,
)
"""A run is its parent with one more `term`, `at` a step: a mode, a choice's term or the last rows.

`cost` includes its `slope` and the prices `paid`, and is a lower bound until the run is `solved`.
`hint` is where its active rows are stored. `choice` is the one that its solution misses most, or
-1, and `miss` is by how many of that choice's slacks. A `closed` run has the last rows.
"""
ROW_BITS = 20
_NO_PLAN, _NO_SLACK = 1e9, 1e-9
# Memory is taken only as it is used.
_MOST_RUNS, _MOST_HINTS, _MOST_SLOPES = 10_000_000, 150_000_000, 10_000
RUNS, HINTS, ENTRIES, NODES, FREED, HELD, SOLVES, KEPT, LEVEL, SEED = range(10)
"""The places in `counts`: what is in use, the first free entry, the terms of the last solve, the
solves, the runs that the beam has taken to its next level, its levels, and the random state."""


class Runs(NamedTuple):
    """`spans` has the most that each of the `slopes` times a step's variables is. Slope 0 is 0."""

    rows: Rows
    costs: Costs
    moves: Moves
    work: Work
    records: NDArray[np.void]
    hints: NDArray[np.int32]
    counts: Ints
    slopes: Floats
    spans: Floats


def new_runs(rows: Rows, costs: Costs, moves: Moves, horizon: int) -> Runs:
    """Run 0 is the empty one at the start. The cells follow for each phase, as runs of one step."""
    if len(rows.limits) >= 1 << ROW_BITS or len(rows.terms) > np.iinfo(RUN["term"]).max:
        raise TooLarge("the modes have too many rows")
    records, counts = np.zeros(_MOST_RUNS, RUN), np.zeros(SEED + 1, dtype=np.int64)
    cells, phases = len(moves.cell_terms), len(moves.phase_terms)
    roots = records[: 1 + cells * phases]
    for key in ("parent", "child", "choice", "mode"):
        roots[key] = -1
    roots["cell"] = np.r_[cells, np.tile(np.arange(cells), phases)]
    roots["origin"][1:] = 1 + np.repeat(np.arange(phases), cells)
    roots["term"][1:] = np.tile(moves.cell_terms, phases)
    roots["steps"][1:] = 1
    roots["solved"] = True
    roots["cost"] = -_NO_PLAN
    counts[RUNS] = len(roots)
    work = work_space(rows.size, horizon, (horizon + 2) * (moves.choices.shape[1] + 2))
    hints, slopes = np.zeros(_MOST_HINTS, np.int32), np.zeros((_MOST_SLOPES, rows.size))
    return Runs(rows, costs, moves, work, records, hints, counts, slopes, np.zeros(_MOST_SLOPES))


@subroutine
def extended(runs: Runs, parent: int, term: int) -> int:
    """The run with one more term. A new one is not yet solved."""
    records, moves = runs.records, runs.moves
    number = wide(records[parent].child)
    while number >= 0:
        if records[number].term == term:
            return number
        number = wide(records[number].sibling)
    number = runs.counts[RUNS]
    runs.counts[RUNS] += 1
    records[number] = records[parent]
    old, new = records[parent], records[number]
    new.parent = parent
    new.child = -1
    new.sibling = old.child
    old.child = number
    new.term = term
    new.solved = False
    if term < len(moves.cells):
        new.at = old.steps
        new.steps += 1
        new.mode = term
        new.cell_before = old.cell
        new.cell = moves.cells[term]
        # The first mode of a run in mid-plan is the last of the run before, which pays for it.
        if new.origin == 0 or new.steps > 2:
            new.paid += moves.prices[term]
    elif term == moves.last_term:
        new.at = old.steps - 1
        new.closed = True
    else:
        new.at = old.choice_at
    new.cost += new.paid - old.paid
    return number


@subroutine
def tighten(runs: Runs, number: int, enough: float, cutoff: float) -> None:
    """Solve the run, unless its cost passes `enough` on the way. Past `cutoff` it is infinite."""
    run = runs.records[number]
    most = cutoff + runs.spans[run.slope]
    limit = min(enough, most) - run.paid
    cost, count = solve_run(runs, number, wide(0), limit)
    if cost + run.paid >= most:
        run.cost = math.inf
        return
    run.cost = max(run.cost, cost + run.paid)
    _keep_hint(runs, number, count)
    if cost < limit:
        run.solved = True
        held = runs.counts[HELD]
        run.choice, run.choice_at, _, run.miss = _most_missed(
            runs, wide(run.steps), held, run.closed
        )


@compiled
def solve_modes(runs: Runs, modes: Ints) -> tuple[float, int]:
    """The cost of a plan with these modes from the start, and its number of active rows.

    Each choice that it misses takes its nearest term. The cost is infinite if that fails.
    """
    work, steps, zero = runs.work, len(modes), wide(0)
    held = _hold_phases(runs, zero, steps)
    paid, count = 0.0, zero
    for step in range(steps):
        held = _hold(runs, held, step, modes[step])
        paid += runs.moves.prices[modes[step]]
    flat = runs.slopes[0]
    strict = flag(True)
    while True:
        cost, count = solve(
            runs.rows, runs.costs, work, zero, steps, held, count, flat, flat, _NO_PLAN, strict
        )
        if cost >= _NO_PLAN:
            return math.inf, count
        choice, step, term, _ = _most_missed(runs, steps, held, strict)
        if choice < 0:
            return cost + paid, count
        held = _hold(runs, held, step, term)


@subroutine
def solve_run(runs: Runs, number: int, last_slope: int, cutoff: float) -> tuple[float, int]:
    """Solve from the run's hint, as `active_set.solve` does."""
    work, run = runs.work, runs.records[number]
    steps, origin, hinted = wide(run.steps), wide(run.origin), wide(run.hinted)
    held = _hold_phases(runs, max(origin - 1, 0), steps)
    while number > 0:
        part = runs.records[number]
        held = _hold(runs, held, wide(part.at), wide(part.term))
        number = wide(part.parent)
    runs.counts[HELD] = held
    runs.counts[SOLVES] += 1
    for index in range(hinted):
        work.active[index, 0] = runs.hints[run.hint + index] >> ROW_BITS
        work.active[index, 1] = runs.hints[run.hint + index] & ((1 << ROW_BITS) - 1)
    first, last = runs.slopes[run.slope], runs.slopes[last_slope]
    return solve(
        runs.rows, runs.costs, work, origin, steps, held, hinted, first, last, cutoff, run.closed
    )


@inline
def _hold_phases(runs: Runs, phase: int, steps: int) -> int:
    terms = runs.moves.phase_terms
    for step in range(steps):
        runs.work.modes[step] = -1
        _hold(runs, step, step, terms[(step + phase) % len(terms)])
    return steps


@inline
def _hold(runs: Runs, held: int, step: int, term: int) -> int:
    runs.work.held[held, 0] = step
    runs.work.held[held, 1] = term
    if term < len(runs.moves.cells):
        runs.work.modes[step] = term
    return held + 1


@inline
def _keep_hint(runs: Runs, number: int, count: int) -> None:
    run, first = runs.records[number], runs.counts[HINTS]
    same = count == run.hinted
    for index in range(count):
        packed = runs.work.active[index, 0] << ROW_BITS | runs.work.active[index, 1]
        runs.hints[first + index] = packed
        same = same and packed == runs.hints[run.hint + index]
    if not same:
        run.hint = first
        run.hinted = count
        runs.counts[HINTS] += count


@subroutine
def _most_missed(runs: Runs, steps: int, held: int, is_whole: bool) -> tuple[int, int, int, float]:
    """The choice that the point misses most, or -1, with its step, nearest term and miss.

    The miss counts in the choice's slacks. One with no slack goes before all others.
    """
    rows, moves, work = runs.rows, runs.moves, runs.work
    most, worst, at, its_nearest = 0.0, -1, 0, 0
    for step in range(steps):
        mode = work.modes[step]
        for index in range(moves.choices.shape[1] if mode >= 0 else 0):
            choice = moves.choices[mode, index]
            if choice < 0:
                break
            slack = max(moves.slacks[choice], _NO_SLACK)
            # Nothing pulls on the last step until another follows it.
            if slack > _NO_SLACK and step == steps - 1 and not is_whole:
                continue
            first, last = moves.choice_terms[choice, 0], moves.choice_terms[choice, 1]
            least, nearest, enough = math.inf, first, max(most * slack, 2 * TOLERANCE)
            for term in range(first, last):
                miss = -math.inf
                for row in range(rows.terms[term], rows.terms[term + 1]):
                    miss = max(miss, height(rows, work.point, step, row))
                if miss < least:
                    least, nearest = miss, term
                if least <= enough:
                    break
            # A term that is held is missed only through rounding.
            for other in range(held if least > enough else 0):
                if work.held[other, 0] == step and first <= work.held[other, 1] < last:
                    least = 0.0
            if least > enough:
                most, worst, at, its_nearest = least / slack, choice, step, nearest
    return worst, at, its_nearest, most
