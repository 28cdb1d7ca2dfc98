"""What one node of the search requires, and by how much its point misses each part."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.planners.sampled.team.compiled import subroutine
from lnf_planner.planners.sampled.team.dual import TOLERANCE, ActiveSet, excess, solve
from lnf_planner.planners.sampled.team.rows import Rows
from lnf_planner.planners.sampled.team.tables import Gates, Scope

TRAIL, HELD = range(2)


class Node(NamedTuple):
    """The required literals, in the order in which they came.

    Attributes:
        counts: The lengths of `trail` and `held`.
        trail: All of them. `required` marks the same by literal.
        held: Those that are rows.
        misses: For each literal, about the square root of what it adds to the cost. It is 0 or
            less where the literal holds.
    """

    counts: Ints
    trail: Ints
    held: Ints
    required: Flags
    misses: Floats


def empty_node(gates: Gates) -> Node:
    literals = 2 * len(gates.is_or)
    trail, held = np.zeros((2, literals), dtype=np.int64)
    return Node(np.zeros(2, np.int64), trail, held, np.zeros(literals, bool), np.zeros(literals))


@subroutine
def _is_or(gates: Gates, literal: int) -> bool:
    """Whether it is an or, or a negated and."""
    return literal >> 1 >= gates.first_gate and gates.is_or[literal >> 1] != bool(literal & 1)


@subroutine
def is_open(gates: Gates, node: Node, literal: int) -> bool:
    """Whether it is an or of which no input is required yet."""
    for entry in range(gates.starts[literal >> 1], gates.starts[(literal >> 1) + 1]):
        if node.required[gates.inputs[entry] ^ (literal & 1)]:
            return False
    return _is_or(gates, literal)


@subroutine
def require(gates: Gates, node: Node, literal: int) -> float:
    """Add the literal and all that it implies. Returns the price of the new charges."""
    if node.required[literal]:
        return 0.0
    paid, done = 0.0, node.counts[TRAIL]
    node.trail[done] = literal
    node.required[literal] = True
    length = done + 1
    while done < length:
        literal = node.trail[done]
        done += 1
        gate, negated = literal >> 1, literal & 1
        if gate < gates.first_gate and not gates.prices[gate]:
            node.held[node.counts[HELD]] = literal
            node.counts[HELD] += 1
        elif gate < gates.first_gate:
            paid += 0.0 if negated else gates.prices[gate]
        elif not _is_or(gates, literal):
            for entry in range(gates.starts[gate], gates.starts[gate + 1]):
                part = gates.inputs[entry] ^ negated
                if not node.required[part]:
                    node.required[part] = True
                    node.trail[length] = part
                    length += 1
    node.counts[TRAIL] = length
    return paid


@subroutine
def undo(node: Node, length: int, held: int) -> None:
    """Go back to when the counts were these."""
    for index in range(length, node.counts[TRAIL]):
        node.required[node.trail[index]] = False
    node.counts[TRAIL] = length
    node.counts[HELD] = held


@subroutine
def relax(
    rows: Rows, gates: Gates, scope: Scope, node: Node, active: ActiveSet, cutoff: float
) -> tuple[float, bool]:
    """As `solve`, within the node's rows and the scope's limits."""
    while True:
        count = node.counts[HELD]
        bound, is_solved = solve(rows, active, node.held, count, cutoff)
        for row in scope.limits[: len(scope.limits) * is_solved]:
            if excess(rows, active.point, 2 * row) > TOLERANCE:
                require(gates, node, 2 * row)
        if node.counts[HELD] == count:
            return bound, is_solved


@subroutine
def evaluate(rows: Rows, gates: Gates, scope: Scope, node: Node, point: Floats) -> None:
    """Set the node's `misses`, for a point that meets its rows."""
    misses = node.misses
    for row in scope.rows:
        miss = excess(rows, point, 2 * row)
        misses[np.uint64(2 * row)] = miss - TOLERANCE
        misses[np.uint64(2 * row + 1)] = -miss - TOLERANCE
    for index in range(node.counts[HELD]):
        misses[node.held[index]] = 0.0
    for charge in range(len(rows.limits), gates.first_gate):
        is_paid = node.required[2 * charge]
        misses[2 * charge] = 0.0 if is_paid else math.sqrt(gates.prices[charge])
        misses[2 * charge + 1] = math.inf if is_paid else 0.0
    for number in scope.gates:
        gate = np.uint64(number)
        # An or is the negation of the and of its inputs' negations.
        flip = np.uint64(gates.is_or[gate])
        most, least = -math.inf, math.inf
        for entry in range(gates.starts[gate], gates.starts[gate + np.uint64(1)]):
            part = gates.inputs[entry] ^ flip
            most = max(most, misses[part])
            least = min(least, misses[part ^ np.uint64(1)])
        misses[gate + gate + flip] = most
        misses[(gate + gate + flip) ^ np.uint64(1)] = least
