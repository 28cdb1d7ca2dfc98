"""A search's convex program and circuit as flat arrays, for the compiled loops."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.planners.sampled.problem import Problem
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.search.circuit import Circuit
from lnf_planner.planners.sampled.search.relaxation import TOLERANCE

# Numba checks a signed index for wrapping round, which keeps a loop from being vectorised.
Unsigned = NDArray[np.uint32]


class Rows(NamedTuple):
    """Rows in compressed sparse form, over a point that is measured from the cheapest one.

    Each row is scaled so that breaking it by e costs e^2 to mend, if nothing else holds the point.

    Attributes:
        covariance: The inverse of the cost's matrix, within the equalities.
        spans: For each column, the range in which its line of `covariance` is not zero.
    """

    starts: Unsigned
    columns: Unsigned
    values: Floats
    limits: Floats
    covariance: Floats
    spans: Unsigned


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
    """One problem.

    Attributes:
        whole: The scope of all robots.
        reads: As [node, robot]. A column that the robots share counts for all of them.
        is_coupled: Whether there is such a column.
        sources: The circuit's number for each row.
        order: The program's number for each column.
    """

    rows: Rows
    gates: Gates
    whole: Scope
    reads: Flags
    is_coupled: bool
    sources: Ints
    order: Ints

    def scope(self, robots: frozenset[int]) -> Scope:
        """The requirements that read these robots and no other."""
        is_within = np.delete(self.reads, list(robots), axis=1).sum(axis=1) == 0
        required, *nodes = self.whole
        return Scope(required[is_within[required >> 1]], *(own[is_within[own]] for own in nodes))


def build_tables(search: Search) -> Tables:
    """The tables of a search whose program has no cones."""
    circuit, problem = search.circuit, search.problem
    sources = _rows_that_can_break(search)
    rows, order = _rows(search, sources)
    gates, root = _gates(circuit, sources)
    count = int(np.searchsorted(circuit.owner[sources], circuit.leaves))
    whole = Scope(
        required=2 * np.array(_conjuncts(gates, root), dtype=np.int64),
        rows=np.arange(count),
        gates=np.arange(gates.first_gate, len(gates.is_or)),
        limits=np.arange(count, len(sources)),
    )
    owners = _owners(problem)
    reads = _reads(problem, owners, circuit.matrix[sources], gates)
    is_coupled = bool(owners.all(axis=1).any())
    return Tables(rows, gates, whole, reads, is_coupled, sources, order)


def _rows_that_can_break(search: Search) -> Ints:
    """Without the others, the opposite of a piece of the floor is often a single row."""
    circuit, relaxation, program = search.circuit, search.relaxation, search.problem.program
    most = circuit.matrix.maximum(0) @ program.upper + circuit.matrix.minimum(0) @ program.lower
    is_implied = (circuit.owner < circuit.leaves) & (most <= circuit.limit + TOLERANCE / 10)
    holds = circuit.matrix @ relaxation.origin <= circuit.limit + TOLERANCE
    return np.flatnonzero(~np.where(relaxation.lengths > 0, is_implied, holds))


def _rows(search: Search, sources: Ints) -> tuple[Rows, Ints]:
    """The rows, and an order of the columns in which the covariance is block diagonal."""
    circuit, relaxation = search.circuit, search.relaxation
    covariance = relaxation.basis @ relaxation.basis.T
    deviations = np.sqrt(np.diag(covariance))
    deviations[deviations < 1e-10] = np.inf
    is_linked = np.abs(covariance) > 1e-11 * np.outer(deviations, deviations)
    blocks = connected_components(sparse.csr_matrix(is_linked), directed=False)[1]
    order = np.argsort(blocks, kind="stable")
    blocks = blocks[order]
    spans = np.column_stack([np.searchsorted(blocks, blocks, side) for side in ("left", "right")])
    lengths = np.where(relaxation.lengths > 0, relaxation.lengths, 1.0)[sources]
    matrix = sparse.csr_matrix(sparse.diags(1 / lengths) @ circuit.matrix[sources][:, order])
    rows = Rows(
        starts=matrix.indptr.astype(np.uint32),
        columns=matrix.indices.astype(np.uint32),
        values=matrix.data,
        limits=(circuit.limit - circuit.matrix @ relaxation.origin)[sources] / lengths,
        covariance=np.where(blocks[:, None] == blocks, covariance[np.ix_(order, order)], 0.0),
        spans=spans.astype(np.uint32),
    )
    return rows, order


def _gates(circuit: Circuit, sources: Ints) -> tuple[Gates, int]:
    """The gates and their root. A term becomes the and of its rows."""
    charges = np.flatnonzero(circuit.prices)
    first_gate = len(sources) + len(charges)
    inputs: list[list[int]] = [[] for _ in range(first_gate)]
    is_or = [False] * first_gate
    nodes = {leaf: len(sources) + index for index, leaf in enumerate(charges.tolist())}
    firsts = np.searchsorted(circuit.owner[sources], np.arange(circuit.leaves + 1))
    for node, children in enumerate(circuit.children):
        own = [nodes[child] for child in children]
        if node < circuit.leaves:
            own = [nodes[node]] if node in nodes else list(range(firsts[node], firsts[node + 1]))
        nodes[node] = own[0] if len(own) == 1 else len(inputs)
        if len(own) != 1:
            inputs.append(own)
            is_or.append(circuit.is_or[node])
    prices = np.zeros(len(inputs))
    prices[len(sources) : first_gate] = circuit.prices[charges]
    starts = np.cumsum([0, *map(len, inputs)]).astype(np.uint32)
    literals = np.array([2 * node for own in inputs for node in own], dtype=np.uint32)
    return Gates(starts, literals, np.array(is_or), prices, first_gate), nodes[circuit.root]


def _inputs(gates: Gates, node: int) -> Ints:
    return gates.inputs[gates.starts[node] : gates.starts[node + 1]].astype(np.int64) >> 1


def _conjuncts(gates: Gates, root: int) -> list[int]:
    seen, stack, found = {root}, [root], []
    while stack:
        node = stack.pop()
        if node < gates.first_gate or gates.is_or[node]:
            found.append(node)
        else:
            new = set(_inputs(gates, node).tolist()) - seen
            seen |= new
            stack += new
    return sorted(found)


def _owners(problem: Problem) -> Flags:
    """As [column, robot]."""
    owners = np.ones((problem.program.column_count, len(problem.tracks)), dtype=bool)
    for robot, track in enumerate(problem.tracks.values()):
        for columns in track.by_step:
            owners[columns] = np.arange(len(problem.tracks)) == robot
    return owners


def _reads(problem: Problem, owners: Flags, matrix: sparse.csr_matrix, gates: Gates) -> Flags:
    reads = np.zeros((len(gates.is_or), len(problem.tracks)), dtype=bool)
    charged = [owners[charge.free.columns[:, 0]] for charge in problem.charges]
    reads[: gates.first_gate] = np.vstack([abs(matrix) @ owners > 0, *charged])
    for gate in range(gates.first_gate, len(reads)):
        reads[gate] = reads[_inputs(gates, gate)].any(axis=0)
    return reads
