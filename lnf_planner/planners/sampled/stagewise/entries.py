"""What a trial does to a node's least entry: bring its bound up to date, and expand it."""

from __future__ import annotations

import math
from typing import NamedTuple

from lnf_planner.planners.sampled.stagewise.compiled import flag, subroutine, wide
from lnf_planner.planners.sampled.stagewise.forest import (
    BEAM,
    FORGOTTEN,
    NEXT_BEAM,
    NONE,
    Forest,
    cut_bound,
    find_node,
    new_entry,
    pop,
    push,
)
from lnf_planner.planners.sampled.stagewise.runs import (
    ENTRIES,
    HINTS,
    KEPT,
    LEVEL,
    NODES,
    RUNS,
    Runs,
    extended,
    solve_run,
    tighten,
)

_SPARE = 20_000
# A rise by less than this share of a bound is a tie, so that runs of equal cost go depth first.
_TIE_AT_START, _TIE = 1e-5, 1e-4
_CHOICES_A_STEP = 8
"""A whole plan's solves are slow, so the beam is this many times narrower among its choices."""


class Spell(NamedTuple):
    """The settings for some trials.

    Attributes:
        cutoff: Only plans that cost less matter.
        rise: A solve pauses once it has raised its entry's bound by this much.
        slacks: A run that misses a choice by more than so many of its slacks is split.
        width: If not 0, trials begin at the beam, which takes so many runs to each next level.
    """

    cutoff: float
    rise: float
    slacks: float
    width: int


@subroutine
def is_whole(runs: Runs, forest: Forest, top: int) -> bool:
    """Whether the entry reaches the end of the mission and meets all its choices, or cannot."""
    entry = forest.entries[top]
    is_met = entry.term < 0 and runs.records[entry.run].choice < 0
    return bool(entry.term == FORGOTTEN or (is_met and _is_ended(runs, forest, top)))


@subroutine
def _is_ended(runs: Runs, forest: Forest, top: int) -> bool:
    """Whether the entry's run has the last rows, or needs none since it is untimed."""
    entry, layers = forest.entries[top], forest.layers
    is_untimed = entry.state >= layers.timed and layers.final[entry.state]
    return bool(runs.records[entry.run].closed or is_untimed)


@subroutine
def is_full(runs: Runs, forest: Forest) -> bool:
    return bool(
        runs.counts[RUNS] + _SPARE > len(runs.records)
        or runs.counts[HINTS] + _SPARE > len(runs.hints)
        or runs.counts[ENTRIES] + _SPARE > len(forest.entries)
        or runs.counts[NODES] + _SPARE > len(forest.nodes)
    )


@subroutine
def _prices_left(forest: Forest, state: int, cell: int) -> float:
    """The least that the steps after this state and cell pay in prices."""
    layers = forest.layers
    shared = layers.after[layers.shared[state], cell] - layers.refunds[state]
    return float(max(layers.after[state, cell], shared))


@subroutine
def settle(runs: Runs, forest: Forest, node: int, spell: Spell) -> int:
    """Bring the node's least entry up to date, and return it. Cheap bounds are tried first."""
    own, cutoff = forest.nodes[node], spell.cutoff
    while own.top != NONE and not is_full(runs, forest):
        top = wide(own.top)
        entry = forest.entries[top]
        if entry.term == FORGOTTEN:
            return top
        tie = entry.bound + min(cutoff, abs(entry.bound)) * (
            _TIE if node > NEXT_BEAM else _TIE_AT_START
        )
        bound = max(entry.bound, cut_bound(forest, wide(entry.cut), entry.cut_cost))
        if bound <= tie and bound + own.paid < cutoff:
            if entry.term >= 0:
                entry.run = extended(runs, wide(entry.run), wide(entry.term))
                entry.term = -1
            bound = cut_at_end(runs, forest, node, top, tie, spell, flag(False))
            if bound <= tie:
                return top
        pop(forest, node)
        push(runs, forest, node, top, bound, cutoff)
    return NONE


@subroutine
def cut_at_end(
    runs: Runs, forest: Forest, node: int, top: int, enough: float, spell: Spell, make: bool
) -> float:
    """Set the entry's `end`, and return a bound: the best, or else the first above `enough`.

    The run is solved only as far as that takes.
    """
    layers, entry = forest.layers, forest.entries[top]
    number, state = wide(entry.run), layers.shared[entry.state]
    run, far = runs.records[number], enough + spell.rise
    waited = layers.time_price * (run.steps - 2) if node > NEXT_BEAM else 0.0
    rest = waited + _prices_left(forest, wide(entry.state), wide(run.cell))
    end = wide(NONE)
    if run.cost + rest <= enough and run.steps > 2 and not layers.final[state]:
        phase = (max(run.origin - 1, 0) + run.steps - 2) % len(runs.moves.phase_terms)
        root = 1 + phase * len(runs.moves.cell_terms) + run.cell_before
        end = find_node(runs, forest, state, wide(run.mode), root, spell.cutoff, make)
        waited -= layers.refunds[entry.state]
        rest = max(rest, cut_bound(forest, end, waited))
    twin, bound = wide(forest.nodes[end].twin), run.cost + rest
    if twin != NONE and twin != entry.end and bound <= enough:
        slope = wide(runs.records[forest.nodes[twin].root].slope)
        ahead = cut_bound(forest, twin, run.paid + waited)
        cost = solve_run(runs, number, slope, far - ahead)[0]
        if cost + ahead >= far:
            return float(cost + ahead)
        entry.end = twin
        entry.end_cost = cost + run.paid + waited
    bound = max(bound, cut_bound(forest, wide(entry.end), entry.end_cost))
    if bound <= enough and not run.solved:
        tighten(runs, number, far - rest, spell.cutoff)
    if twin == NONE and end != NONE:
        entry.end = end
        entry.end_cost = run.cost + waited
    return float(max(bound, run.cost + rest))


@subroutine
def expand(runs: Runs, forest: Forest, node: int, spell: Spell) -> None:
    """Replace the least entry by the terms of its broken choice, or else by its next steps."""
    moves, layers, top = runs.moves, forest.layers, wide(forest.nodes[node].top)
    entry = forest.entries[top]
    number, state = wide(entry.run), wide(entry.state)
    run, cutoff = runs.records[number], spell.cutoff
    pop(forest, node)
    at_end = cut_bound(forest, wide(entry.end), entry.end_cost)
    if at_end >= cut_bound(forest, wide(entry.cut), entry.cut_cost):
        entry.cut = entry.end
        entry.cut_cost = entry.end_cost
        entry.cut_steps = run.steps
    is_split = run.choice >= 0 and (run.miss > spell.slacks or _is_ended(runs, forest, top))
    if is_split or layers.final[state]:
        first, last = moves.last_term, moves.last_term + 1
        if is_split:
            first, last = moves.choice_terms[run.choice, 0], moves.choice_terms[run.choice, 1]
        is_level = node == BEAM and run.closed
        runs.counts[KEPT] += _CHOICES_A_STEP * is_level
        for term in range(first, last):
            child = new_entry(runs, forest, top, number, term, state)
            push(runs, forest, NEXT_BEAM if is_level else node, child, entry.bound, cutoff)
    elif run.steps <= forest.horizon:
        waited = layers.time_price * (run.steps - 1) if node > NEXT_BEAM else 0.0
        runs.counts[KEPT] += node == BEAM
        if node == BEAM and entry.end != NONE:
            end = forest.nodes[entry.end]
            end.visits = end.visits * (end.level == runs.counts[LEVEL]) + 1
            end.level = runs.counts[LEVEL]
        heap = NEXT_BEAM if node == BEAM else node
        for mode in range(len(moves.cells)):
            after, cell = wide(layers.successors[state, mode]), moves.cells[mode]
            if after >= 0 and moves.follows[run.cell, cell]:
                least = run.cost + waited + moves.prices[mode] + _prices_left(forest, after, cell)
                child = new_entry(runs, forest, top, number, mode, after)
                push(runs, forest, heap, child, max(entry.bound, least), cutoff)
    push(runs, forest, node, top, math.inf, cutoff)
