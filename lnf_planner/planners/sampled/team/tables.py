"""A search's circuit as flat arrays, and the part of it that concerns some of the robots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.team.rows import (
    Origins,
    Rows,
    Unsigned,
    build_rows,
    robot_of_columns,
)


class Gates(NamedTuple):
    """The circuit. Its nodes are the rows, the charges and the gates, each after its inputs.

    The literal 2 n says that node n holds, and 2 n + 1 that it does not.

    Attributes:
        starts, inputs: Each node's inputs, as literals.
        prices: What each node costs. Only charges have a price.
    """

    starts: Unsigned
    inputs: Unsigned
    is_or: Flags
    prices: Floats
    first_gate: int


class Scope(NamedTuple):
    """What a search over some of the robots looks at.

    Attributes:
        required: The literals that must hold.
        rows, gates: The nodes to evaluate.
        limits: Rows that must hold too, but seldom bind. Each is held only once a point breaks it.
    """

    required: Ints
    rows: Ints
    gates: Ints
    limits: Ints


@dataclass(frozen=True, eq=False)
class Tables:
    """One problem. `whole` is the scope of all robots, and `reads` is as [node, robot]."""

    rows: Rows
    origins: Origins
    gates: Gates
    whole: Scope
    reads: Flags

    def scope(self, robots: frozenset[int]) -> Scope:
        """The requirements that read these robots and no other."""
        is_within = np.delete(self.reads, list(robots), axis=1).sum(axis=1) == 0
        required, *nodes = self.whole
        return Scope(required[is_within[required >> 1]], *(own[is_within[own]] for own in nodes))


def build_tables(search: Search) -> Tables:
    """The tables of a search whose program has no cones."""
    circuit, problem = search.circuit, search.problem
    rows, origins = build_rows(search)
    robots, each = robot_of_columns(problem), np.arange(len(problem.tracks))
    payers = [robots[charge.free.columns[:, :1]] == each for charge in problem.charges]
    builder = _Builder(np.vstack([origins.robots, *payers]))
    count, first_gate = len(rows.limits), len(builder.inputs)
    charges = np.flatnonzero(circuit.prices)
    nodes = {leaf: count + index for index, leaf in enumerate(charges.tolist())}
    firsts = np.searchsorted(origins.terms, np.arange(circuit.leaves + 1))
    for node, children in enumerate(circuit.children):
        if node >= circuit.leaves:
            nodes[node] = builder.gate(circuit.is_or[node], [nodes[child] for child in children])
        elif node not in nodes:
            nodes[node] = builder.gate(False, list(range(firsts[node], firsts[node + 1])))
    required = builder.conjuncts(nodes[circuit.root])
    for robot in each.tolist():
        required |= builder.implied(required, robot)
    prices = np.zeros(len(builder.inputs))
    prices[count:first_gate] = circuit.prices[charges]
    gates = Gates(
        starts=np.cumsum([0, *map(len, builder.inputs)]).astype(np.uint32),
        inputs=np.array([2 * node for own in builder.inputs for node in own], dtype=np.uint32),
        is_or=np.array(builder.is_or),
        prices=prices,
        first_gate=first_gate,
    )
    whole = Scope(
        required=2 * np.array(sorted(required), dtype=np.int64),
        rows=np.arange(firsts[-1]),
        gates=np.arange(first_gate, len(prices)),
        limits=np.arange(firsts[-1], count),
    )
    reads = np.array([[robot in own for robot in each] for own in builder.robots])
    return Tables(rows, origins, gates, whole, reads)


class _Builder:
    """A circuit that grows from its rows and charges, given by the robots that each reads."""

    def __init__(self, reads: Flags) -> None:
        self.robots = [frozenset(np.flatnonzero(own).tolist()) for own in reads]
        self.inputs: list[list[int]] = [[] for _ in reads]
        self.is_or = [False] * len(reads)
        self._first_gate = len(reads)

    def gate(self, is_or: bool, inputs: list[int]) -> int:
        checkpoint()
        if len(inputs) == 1:
            return inputs[0]
        self.robots.append(frozenset().union(*(self.robots[node] for node in inputs)))
        self.inputs.append(inputs)
        self.is_or.append(is_or)
        return len(self.inputs) - 1

    def conjuncts(self, root: int) -> set[int]:
        """The rows, charges and ors that make up the root."""
        seen, stack = {root}, [root]
        while stack:
            node = stack.pop()
            new = set() if self.is_or[node] else set(self.inputs[node]) - seen
            seen |= new
            stack += new
        return {node for node in seen if node < self._first_gate or self.is_or[node]}

    def implied(self, required: set[int], robot: int) -> set[int]:
        """What the nodes ask of one robot, if all that they ask of the others is taken as met.

        So `F (a@goal & b@goal)` gives `F a@goal`, and a group without b still has somewhere to go.
        """
        own: dict[int, int] = {}
        for node, inputs in enumerate(self.inputs[: max(required, default=-1) + 1]):
            parts = [own[part] for part in inputs if part in own]
            if self.robots[node] <= {robot}:
                own[node] = node
            elif parts and (len(parts) == len(inputs) or not self.is_or[node]):
                own[node] = self.gate(self.is_or[node], parts)
        return {own[node] for node in required if node in own}
