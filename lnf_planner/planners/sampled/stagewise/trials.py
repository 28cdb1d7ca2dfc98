"""Trials through the forest of searches, as in real-time dynamic programming.

A trial follows the least entries from node to node, and then works on them from the last to the
first. So work goes only to what holds the start's bound down.
"""

from __future__ import annotations

import math

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.stagewise.compiled import compiled, flag, subroutine, wide
from lnf_planner.planners.sampled.stagewise.entries import (
    Spell,
    cut_at_end,
    expand,
    is_full,
    is_whole,
    settle,
)
from lnf_planner.planners.sampled.stagewise.forest import (
    BEAM,
    NEXT_BEAM,
    NONE,
    START,
    Forest,
    cut_bound,
    empty,
    pop,
    push,
)
from lnf_planner.planners.sampled.stagewise.runs import (
    KEPT,
    LEVEL,
    SEED,
    SOLVES,
    Runs,
    solve_run,
)

GOING, PLANNED, EXHAUSTED, FULL = range(4)
_IMPATIENCE = 0.25
"""The share of trials that expand an entry although the bound of a later node may yet rise."""


@compiled
def run_trials(
    runs: Runs, forest: Forest, spell: Spell, solves: int, trace: Floats, modes: Ints
) -> int:
    """Search for about so many solves. Write the last trial's variables and modes by step.

    PLANNED says that the first node's least entry is a whole plan, which is then the one written.
    """
    chain, last = forest.chain, runs.counts[SOLVES] + solves
    first = wide(BEAM if spell.width else START)
    while True:
        if spell.width and (runs.counts[KEPT] >= spell.width or forest.nodes[BEAM].top == NONE):
            empty(runs, forest, wide(BEAM), -math.inf)
            forest.nodes[BEAM].top = forest.nodes[NEXT_BEAM].top
            forest.nodes[NEXT_BEAM].top = NONE
            runs.counts[KEPT] = 0
            runs.counts[LEVEL] += 1
        depth = _descend(runs, forest, first, spell, len(modes) - forest.horizon - 1)
        if is_full(runs, forest):
            return FULL
        if depth == 0:
            if spell.width and forest.nodes[NEXT_BEAM].top != NONE:
                continue
            return EXHAUSTED
        is_plan = is_whole(runs, forest, chain[0, 1])
        solves -= 1
        if is_plan or solves < 0 or runs.counts[SOLVES] >= last:
            _write(runs, forest, depth, trace, modes)
            return PLANNED if is_plan else GOING
        if spell.width and _is_crowded(runs, forest, chain[0, 1], spell.width):
            pop(forest, first)
            push(runs, forest, first, chain[0, 1], math.inf, spell.cutoff)
            continue
        is_due = True
        for link in range(depth - 1, -1, -1):
            node, top = chain[link, 0], chain[link, 1]
            if settle(runs, forest, node, spell) != top:
                is_due = False
            elif not is_whole(runs, forest, top):
                # While a later node's bound may yet rise, that is the cheaper way to raise this.
                if is_due or _random(runs) < _IMPATIENCE:
                    expand(runs, forest, node, spell)
                is_due = False


@subroutine
def _is_crowded(runs: Runs, forest: Forest, top: int, width: int) -> bool:
    """Whether the beam has enough runs that end as this one does. They tend to fare alike."""
    end = forest.nodes[forest.entries[top].end]
    return bool(end.level == runs.counts[LEVEL] and end.visits >= max(width // 32, 2))


@subroutine
def _random(runs: Runs) -> float:
    """The next number from 0 to 1 of a linear congruential generator."""
    runs.counts[SEED] = (runs.counts[SEED] * 48271 + 11) % (2**31 - 1)
    return float(runs.counts[SEED] / 2**31)


@subroutine
def _descend(runs: Runs, forest: Forest, node: int, spell: Spell, most_steps: int) -> int:
    """Fill the chain with each link's node, least entry and first step. Returns its length."""
    depth = step = wide(0)
    while depth < len(forest.chain) and step < most_steps:
        top = settle(runs, forest, node, spell)
        if top == NONE:
            break
        forest.chain[depth, 0] = node
        forest.chain[depth, 1] = top
        forest.chain[depth, 2] = step
        depth += 1
        entry = forest.entries[top]
        if is_whole(runs, forest, top):
            break
        cut_at_end(runs, forest, node, top, math.inf, spell, flag(True))
        node, steps = wide(entry.end), wide(runs.records[entry.run].steps)
        cut = wide(entry.cut)
        is_cut = cut_bound(forest, cut, entry.cut_cost) > cut_bound(forest, node, entry.end_cost)
        if _is_twin(runs, forest, node):
            # A new twin's bound is weak, and only trials raise it.
            is_cut = False
        elif _is_twin(runs, forest, cut):
            # Of the two, the twin can come closer to the true cost.
            is_cut = is_cut or _random(runs) < 0.5
        if is_cut and not is_whole(runs, forest, wide(forest.nodes[cut].top)):
            node, steps = cut, wide(entry.cut_steps)
        step += steps - 2
        if node == NONE:
            break
    return depth


@subroutine
def _is_twin(runs: Runs, forest: Forest, node: int) -> bool:
    return bool(runs.records[forest.nodes[node].root].slope)


@subroutine
def _write(runs: Runs, forest: Forest, depth: int, trace: Floats, modes: Ints) -> None:
    size = runs.rows.size
    for link in range(depth):
        run, first = wide(forest.entries[forest.chain[link, 1]].run), forest.chain[link, 2]
        solve_run(runs, run, wide(0), math.inf)
        for step in range(1 if link else 0, runs.records[run].steps):
            modes[first + step] = runs.work.modes[step]
            for index in range(step * size, (step + 1) * size):
                trace[first * size + index] = runs.work.point[index]
        for step in range(first + runs.records[run].steps, len(modes)):
            modes[step] = -1
