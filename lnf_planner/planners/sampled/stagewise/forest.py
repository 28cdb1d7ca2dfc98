"""Best-first searches, one from each node, each of which bounds the others' cost to go.

A node is a state of the mission, a step's mode and the cell before. Its search leaves the robot's
state there free, so no plan pays less from that node on than the search's least entry. An entry
is a run. Cut at a node that it passes, its bound is the cost so far plus the bound of that node.
This is Russian doll search.

A node may have a twin with a slope s. The twin's runs pay ``-s @ z`` for the variables z at the
node, and a run that is cut there pays ``s @ z``. Any slope gives a true bound, and the costate of
the best plan through the node gives a tight one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lnf_planner.arrays import Ints
from lnf_planner.planners.sampled.stagewise.compiled import compiled, flag, subroutine, wide
from lnf_planner.planners.sampled.stagewise.layers import Layers
from lnf_planner.planners.sampled.stagewise.runs import (
    ENTRIES,
    FREED,
    KEPT,
    LEVEL,
    NODES,
    RUNS,
    Runs,
)

ENTRY = np.dtype(
    [
        *((name, np.float64) for name in ("bound", "end_cost", "cut_cost")),
        *((name, np.int32) for name in ("left", "right", "run", "state", "end", "cut")),
        *((name, np.int16) for name in ("term", "cut_steps")),
    ],
    align=True,
)
"""A member of a skew heap. With a `term` of 0 or more it stands for that child of the `run`.

`state` is the mission's at the run's end. `end` is the node there and `cut` the best earlier one,
after `cut_steps` steps, or NONE. Each of them plus its cost is a bound.
"""
NODE = np.dtype(
    [
        ("paid", np.float64),
        *((name, np.int32) for name in ("top", "next", "twin", "root", "mode", "level", "visits")),
    ],
    align=True,
)
"""`paid` is the least that any plan pays up to it, and its runs grow from the run `root`.

At its `level`, the beam has kept so many `visits`, or runs that end at this node.
"""
# Memory is taken only as it is used.
_MOST_ENTRIES, _MOST_NODES = 24_000_000, 1_000_000
NONE = 0
"""Entry 0 is the empty heap, with an infinite bound. No run is cut at node 0."""
FORGOTTEN = -2
"""The `term` of an entry that stands for all that its node has forgotten."""
START, BEAM, NEXT_BEAM = range(3)
"""The nodes whose runs begin at the start: the whole search, and two steps of a beam search."""


class Forest(NamedTuple):
    """`heads[state, cell]` begins a list of nodes, and `chain` holds those of one trial."""

    layers: Layers
    heads: NDArray[np.int32]
    nodes: NDArray[np.void]
    entries: NDArray[np.void]
    chain: Ints
    horizon: int


def new_forest(runs: Runs, layers: Layers, horizon: int) -> Forest:
    """The forest whose only search is the start's, and holds the empty run."""
    nodes, entries = np.zeros(_MOST_NODES, NODE), np.zeros(_MOST_ENTRIES, ENTRY)
    entries["bound"][NONE] = math.inf
    runs.counts[[ENTRIES, NODES]] = 1, NEXT_BEAM + 1
    heads, chain = np.zeros(layers.after.shape, np.int32), np.zeros((2 * horizon + 2, 3), np.int64)
    forest = Forest(layers, heads, nodes, entries, chain, horizon)
    begin(runs, forest, START)
    return forest


def begin(runs: Runs, forest: Forest, node: int) -> None:
    """Let the node's heap hold only the empty run at the start."""
    number = forest.nodes["top"][node] = runs.counts[ENTRIES]
    runs.counts[ENTRIES] += 1
    forest.entries["bound"][number] = -1e9
    forest.entries["term"][number] = -1
    forest.nodes["top"][NEXT_BEAM] = runs.counts[KEPT] = 0
    runs.counts[LEVEL] += 1


@subroutine
def cut_bound(forest: Forest, node: int, cost: float) -> float:
    """The bound of a run that costs this much up to the node."""
    return -math.inf if node == NONE else cost + forest.entries[forest.nodes[node].top].bound


@subroutine
def find_node(
    runs: Runs, forest: Forest, state: int, mode: int, root: int, cutoff: float, make: bool
) -> int:
    """The node of this state and mode whose runs grow from `root`. NONE if there is none yet."""
    cell = runs.moves.cells[mode]
    node = wide(forest.heads[state, cell])
    while node != NONE and (forest.nodes[node].mode != mode or forest.nodes[node].root != root):
        node = wide(forest.nodes[node].next)
    if node == NONE and make:
        node = _new_node(runs, forest, state, mode, root, cutoff)
        forest.nodes[node].next = forest.heads[state, cell]
        forest.heads[state, cell] = node
    return node


@compiled
def give_slope(
    runs: Runs, forest: Forest, state: int, mode: int, root: int, slope: int, cutoff: float
) -> None:
    """Give the node a twin with this slope, in place of any that it has."""
    node = find_node(runs, forest, state, mode, root, cutoff, flag(True))
    own = runs.counts[RUNS]
    runs.counts[RUNS] += 1
    runs.records[own] = runs.records[root]
    runs.records[own].child = -1
    runs.records[own].slope = slope
    forest.nodes[node].twin = _new_node(runs, forest, state, mode, own, cutoff)


@subroutine
def _new_node(runs: Runs, forest: Forest, state: int, mode: int, root: int, cutoff: float) -> int:
    node, cell = runs.counts[NODES], runs.moves.cells[mode]
    runs.counts[NODES] += 1
    span = runs.spans[runs.records[root].slope]
    forest.nodes[node].mode = mode
    forest.nodes[node].root = root
    forest.nodes[node].paid = forest.layers.before[state, cell] - span
    first = new_entry(runs, forest, wide(NONE), root, mode, state)
    push(runs, forest, node, first, forest.layers.after[state, cell] - span, cutoff)
    return node


@subroutine
def new_entry(runs: Runs, forest: Forest, parent: int, run: int, term: int, state: int) -> int:
    """An entry for the run with one more term. It has the cut of the entry `parent`."""
    number = runs.counts[FREED]
    if number == NONE:
        number = runs.counts[ENTRIES]
        runs.counts[ENTRIES] += 1
    else:
        runs.counts[FREED] = forest.entries[number].left
    forest.entries[number] = forest.entries[parent]
    entry = forest.entries[number]
    entry.run = run
    entry.term = term
    entry.state = state
    entry.end = NONE
    return number


@subroutine
def pop(forest: Forest, node: int) -> None:
    """Take the least entry out of the node's heap."""
    entry = forest.entries[forest.nodes[node].top]
    forest.nodes[node].top = _merged(forest.entries, wide(entry.left), wide(entry.right))


@subroutine
def push(runs: Runs, forest: Forest, node: int, number: int, bound: float, cutoff: float) -> None:
    """Put the entry into the node's heap, or free it if it leads to no plan below the cutoff."""
    entry, own = forest.entries[number], forest.nodes[node]
    if bound + own.paid < cutoff:
        entry.bound = bound
        entry.left = entry.right = NONE
        own.top = _merged(forest.entries, number, wide(own.top))
    else:
        entry.left = runs.counts[FREED]
        runs.counts[FREED] = number


@compiled
def forget(runs: Runs, forest: Forest, gap: float) -> None:
    """Free the entries whose bound is more than `gap` above their node's, except the start's.

    A node's bound can then rise by that much, which is about all that a proof needs of it.
    """
    for node in range(NEXT_BEAM + 1, runs.counts[NODES]):
        own = forest.nodes[node]
        if own.top != NONE:
            limit = forest.entries[own.top].bound + gap
            if empty(runs, forest, node, limit):
                last = new_entry(runs, forest, wide(NONE), wide(own.root), wide(FORGOTTEN), wide(0))
                push(runs, forest, node, last, limit, math.inf)


@subroutine
def empty(runs: Runs, forest: Forest, node: int, limit: float) -> bool:
    """Free the node's entries with a bound above the limit. Returns whether there were any."""
    entries, number, is_any = forest.entries, wide(forest.nodes[node].top), False
    forest.nodes[node].top = NONE
    while number != NONE:
        entry = entries[number]
        left, right = wide(entry.left), wide(entry.right)
        if left != NONE:
            # Rotations walk the tree with no stack.
            entry.left = entries[left].right
            entries[left].right = number
            number = left
        else:
            is_kept = entry.bound <= limit
            is_any |= not is_kept
            push(runs, forest, node, number, entry.bound if is_kept else math.inf, math.inf)
            number = right
    return is_any


@subroutine
def _merged(entries: NDArray[np.void], first: int, second: int) -> int:
    """The top of two skew heaps made one. In a tie the first comes first."""
    if entries[second].bound < entries[first].bound:
        first, second = second, first
    top = first
    while second != NONE:
        own = entries[first]
        right = wide(own.right)
        own.right = own.left
        if entries[second].bound <= entries[right].bound:
            right, second = second, right
        own.left = first = right
    return top
