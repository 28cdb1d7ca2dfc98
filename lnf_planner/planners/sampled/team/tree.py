"""The compiled loop of a best-first branch and bound, over nodes that are stored as integers.

A node that was solved leaves a record: its active literals, their number and the node itself.
The record's address is that of the number. Its children follow as pairs (record, literal). A child
requires its own literal and the opposites of its elder siblings', so no two of them overlap.
A pair (record, ~record) is a root, which requires all that two solved nodes do.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lnf_planner.arrays import Floats, Ints
from lnf_planner.planners.sampled.team.branching import Children, split
from lnf_planner.planners.sampled.team.compiled import compiled, subroutine, wide
from lnf_planner.planners.sampled.team.dual import ActiveSet, restart
from lnf_planner.planners.sampled.team.node import HELD, TRAIL, Node, evaluate, relax, require, undo
from lnf_planner.planners.sampled.team.rows import Rows
from lnf_planner.planners.sampled.team.tables import Gates, Scope

Records = NDArray[np.int32]
FIRST_RECORDS = (4, 0, 0, 0)
"""The number of integers in use, and at address 1 an empty record, which requires nothing."""
EMPTY = 1
WAITING, LEAVES, VISITS = range(3)


class Tree(NamedTuple):
    """The nodes that wait, as a binary heap by bound, and the leaves of the last call.

    A leaf is the record of a node whose point meets all of the scope.
    """

    counts: Ints
    bounds: Floats
    waiting: Ints
    costs: Floats
    leaves: Ints


class Work(NamedTuple):
    """Scratch space. After a call, `found` is the point of the cheapest leaf that it met."""

    node: Node
    active: ActiveSet
    children: Children
    stack: Ints
    found: Floats


@compiled
def grow(
    rows: Rows,
    gates: Gates,
    scope: Scope,
    work: Work,
    records: Records,
    tree: Tree,
    added: int,
    visits: int,
    limit: float,
    cutoff: float,
    dive: bool,
) -> float:
    """Visit so many nodes of least bound, while that is below `limit`.

    `added` nodes stand after the heap and are taken in first. Nodes at `cutoff` are dropped. With
    `dive`, each visit goes on with the best child. Returns the least cost of a point that met the
    scope. Leaves are handed out in the order of their costs.
    """
    node, active, children = work.node, work.active, work.children
    for _ in range(added):
        _push(tree, tree.bounds[tree.counts[WAITING]], tree.waiting[tree.counts[WAITING]])
    undo(node, wide(0), wide(0))
    always = 0.0
    for literal in scope.required:
        always += require(gates, node, literal)
    length, held = node.counts[TRAIL], node.counts[HELD]
    child, bound, cheapest = 0, 0.0, math.inf
    for left in range(visits - 1, -1, -1):
        if not child:
            if not tree.counts[WAITING] or tree.bounds[0] >= min(limit, cutoff):
                break
            bound, child = tree.bounds[0], tree.waiting[0]
            _pop(tree)
        tree.counts[VISITS] += 1
        undo(node, length, held)
        paid = always + _recall(gates, work, records, child)
        restart(rows, active)
        value, is_solved = relax(rows, gates, scope, node, active, cutoff - paid)
        value += paid
        count, least = -1, value
        if is_solved:
            evaluate(rows, gates, scope, node, active.point)
            count, least = split(rows, gates, node, active, children, value, paid, cutoff)
        parent, child = child, 0
        if least >= cutoff:
            continue
        if count < 0 and is_solved and value < cheapest:
            cheapest = value
            for column in range(len(work.found)):
                work.found[column] = active.point[column]
        if count < 0 and (dive or value > bound + 1e-12):
            _push(tree, max(bound, value), parent)
            if dive:
                break
            continue
        record = _store(records, active, parent)
        if count < 0:
            # A solve that failed ends here too. Its bound holds all the same.
            tree.costs[tree.counts[LEAVES]] = bound
            tree.leaves[tree.counts[LEAVES]] = record
            tree.counts[LEAVES] += 1
        floor = max(bound, least)
        for index in range(count):
            at, own = wide(records[0]), children.bounds[index]
            records[at] = record
            records[at + 1] = children.literals[index]
            records[0] += 2
            if dive and left and not child and own <= least:
                bound, child = floor, at
            else:
                _push(tree, max(floor, own), at)
    return cheapest


@subroutine
def _recall(gates: Gates, work: Work, records: Records, child: int) -> float:
    """Require all that the child does, and start from its parents' active rows. Returns charges."""
    node, active, stack = work.node, work.active, work.stack
    active.size[0] = 0
    for record in (wide(records[child]), max(~wide(records[child + 1]), EMPTY)):
        room = len(active.literals) - 2 - active.size[0]
        for at in range(record - min(wide(records[record]), room), record):
            active.literals[active.size[0]] = records[at]
            active.size[0] += 1
            require(gates, node, wide(records[at]))
    paid, stack[0], depth = 0.0, child, 1
    while depth:
        depth -= 1
        child = stack[depth]
        while child:
            record, literal = records[child], wide(records[child + 1])
            if literal < 0:
                stack[depth] = records[~literal + 1]
                depth += 1
            else:
                paid += require(gates, node, literal)
                for elder in range(record + 2, child, 2):
                    require(gates, node, records[elder + 1] ^ 1)
            child = records[record + 1]
    return paid


@subroutine
def _store(records: Records, active: ActiveSet, node: int) -> int:
    first, size = records[0], active.size[0]
    for index in range(size):
        records[first + index] = active.literals[index]
    records[first + size] = size
    records[first + size + 1] = node
    records[0] += size + 2
    return int(first + size)


@subroutine
def _push(tree: Tree, bound: float, child: int) -> None:
    at = tree.counts[WAITING]
    tree.counts[WAITING] += 1
    # Among equal bounds the newest goes first, which leads to a leaf soonest.
    while at and tree.bounds[(at - 1) >> 1] >= bound:
        tree.bounds[at] = tree.bounds[(at - 1) >> 1]
        tree.waiting[at] = tree.waiting[(at - 1) >> 1]
        at = (at - 1) >> 1
    tree.bounds[at] = bound
    tree.waiting[at] = child


@subroutine
def _pop(tree: Tree) -> None:
    last = tree.counts[WAITING] = tree.counts[WAITING] - 1
    at, below = 0, 1
    while below < last:
        below += tree.bounds[below + 1] < tree.bounds[below]
        if tree.bounds[below] >= tree.bounds[last]:
            break
        tree.bounds[at] = tree.bounds[below]
        tree.waiting[at] = tree.waiting[below]
        at, below = below, 2 * below + 1
    tree.bounds[at] = tree.bounds[last]
    tree.waiting[at] = tree.waiting[last]
