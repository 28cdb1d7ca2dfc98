"""Choose the or on which a node is split, and bound its children."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.team.compiled import subroutine, wide
from lnf_planner.planners.sampled.team.dual import ActiveSet, active_set, copy, solve
from lnf_planner.planners.sampled.team.node import HELD, TRAIL, Node, is_open, require, undo
from lnf_planner.planners.sampled.team.rows import Rows
from lnf_planner.planners.sampled.team.tables import Gates

_SHARE = 0.3
"""A child's solve stops this far on the way to the cutoff. Few such children are ever visited."""


class Children(NamedTuple):
    """A node's children, and the active set in which each is solved."""

    literals: Ints
    bounds: Floats
    trial: ActiveSet


def room_for_children(most: int, columns: int) -> Children:
    return Children(np.zeros(most, dtype=np.int64), np.zeros(most), active_set(columns))


@subroutine
def split(
    rows: Rows,
    gates: Gates,
    node: Node,
    active: ActiveSet,
    children: Children,
    value: float,
    paid: float,
    cutoff: float,
) -> tuple[int, float]:
    """Split a solved node on the or that it misses by most. `value` includes the charges `paid`.

    Returns the number of children below the cutoff, or -1 if no or is broken, and their least
    bound. Trying several ors, as in strong branching, costs more time than it saves.
    """
    misses, literals = node.misses, children.literals
    most, choice = 0.0, -1
    for literal in node.trail[: node.counts[TRAIL]]:
        if misses[literal] > most and is_open(gates, node, literal):
            most, choice = misses[literal], literal
    if choice < 0:
        return -1, value
    first = wide(gates.starts[choice >> 1])
    count = wide(gates.starts[(choice >> 1) + 1]) - first
    for index in range(count):
        literal, at = gates.inputs[first + index] ^ (choice & 1), index
        while at and misses[literals[at - 1]] > misses[literal]:
            literals[at] = literals[at - 1]
            at -= 1
        literals[at] = literal
    enough = value + _SHARE * (cutoff - value)
    live, least = 0, math.inf
    for literal in literals[:count]:
        if misses[literal] == math.inf:
            break
        length, held = node.counts[TRAIL], node.counts[HELD]
        price = paid + require(gates, node, literal)
        copy(active, children.trial)
        solved, _ = solve(rows, children.trial, node.held, node.counts[HELD], enough - price)
        undo(node, length, held)
        own = max(value, price + solved)
        if own < cutoff:
            literals[live] = literal
            children.bounds[live] = own
            live += 1
            least = min(least, own)
            require(gates, node, literal ^ 1)
    return live, least
