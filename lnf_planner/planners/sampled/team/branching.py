"""Choose the or on which a node is split, and bound its children."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.team.compiled import subroutine, wide
from lnf_planner.planners.sampled.team.dual import ActiveSet, active_set, copy, solve
from lnf_planner.planners.sampled.team.node import HELD, TRAIL, Node, is_open, require, undo
from lnf_planner.planners.sampled.team.tables import Gates, Rows, Tables

_CANDIDATES = 8
_GROWTH = 25.0
"""A child's subtree is taken to shrink by e to this power, as its bound rises to the cutoff."""


class Split(NamedTuple):
    """Scratch space. One line of `literals` and `bounds` has the best children so far.

    Attributes:
        candidates: How many of the ors that are missed by most are tried (strong branching).
    """

    candidates: int
    ors: Ints
    inputs: Ints
    literals: Ints
    bounds: Floats
    trial: ActiveSet


def empty_split(tables: Tables) -> Split:
    """Trying several ors pays only where a nearly free column, the robustness, hides the misses."""
    size = 2 * len(tables.gates.is_or) + len(tables.gates.inputs)
    return Split(
        candidates=_CANDIDATES if tables.is_coupled else 1,
        ors=np.zeros(size, dtype=np.int64),
        inputs=np.zeros(size, dtype=np.int64),
        literals=np.zeros((2, size), dtype=np.int64),
        bounds=np.zeros((2, size)),
        trial=active_set(len(tables.order)),
    )


@subroutine
def choose(
    rows: Rows,
    gates: Gates,
    node: Node,
    active: ActiveSet,
    split: Split,
    value: float,
    paid: float,
    cutoff: float,
) -> tuple[int, int, float]:
    """Split a solved node, whose cost `value` includes the charges `paid`.

    Returns the line of the split that has the children below the cutoff, their number, and their
    least bound. The number is -1 if no or is broken.
    """
    misses, broken = node.misses, wide(0)
    length, held = node.counts[TRAIL], node.counts[HELD]
    for literal in node.trail[:length]:
        if misses[literal] > 0 and is_open(gates, node, literal):
            _insert(split.ors, min(broken, split.candidates), literal, misses, -1.0)
            broken += 1
    best, line, children, bound = math.inf, 0, -1, value
    for choice in split.ors[: min(broken, split.candidates)]:
        count = wide(0)
        for entry in range(gates.starts[choice >> 1], gates.starts[(choice >> 1) + 1]):
            _insert(split.inputs, count, gates.inputs[entry] ^ (choice & 1), misses, 1.0)
            count += 1
        size, live, least = 0.0, 0, math.inf
        for literal in split.inputs[:count]:
            own = value + misses[literal] ** 2
            if own >= cutoff or size >= best:
                break
            before, held_before = node.counts[TRAIL], node.counts[HELD]
            price = paid + require(gates, node, literal)
            copy(active, split.trial)
            solved, _ = solve(rows, split.trial, node.held, node.counts[HELD], cutoff - price)
            undo(node, before, held_before)
            own = max(own, price + solved)
            if own < cutoff:
                split.literals[1 - line, live] = literal
                split.bounds[1 - line, live] = own
                live += 1
                least = min(least, own)
                size += math.exp(-_GROWTH * (own - value) / (cutoff - value))
                require(gates, node, literal ^ 1)
        undo(node, length, held)
        if size < best:
            best, line, children, bound = size, 1 - line, live, least
    return line, children, bound


@subroutine
def _insert(literals: Ints, count: int, literal: int, misses: Floats, sign: float) -> None:
    """One step of an insertion sort by ``sign * miss``."""
    while count and sign * misses[literals[count - 1]] > sign * misses[literal]:
        literals[count] = literals[count - 1]
        count -= 1
    literals[count] = literal
