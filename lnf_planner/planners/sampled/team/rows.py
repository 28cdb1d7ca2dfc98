"""A search's convex program as flat arrays, for the compiled loops.

A reward for robustness would tie all robots together. So each robot gets a copy of that column with
an equal share of the reward, and rows keep the copies equal. A group then has its own robustness.
"""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.planners.sampled.problem import Problem
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.search.relaxation import TOLERANCE, row_lengths

# Numba checks a signed index for wrapping round, which keeps a loop from being vectorised.
Unsigned = NDArray[np.uint32]


class Rows(NamedTuple):
    """Rows in compressed sparse form, over a point that is measured from the cheapest one.

    Each row is scaled so that breaking it by e costs e^2 in effort, if no other row is held.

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


class Origins(NamedTuple):
    """Where the rows come from.

    Attributes:
        terms: Each row's term in the circuit, as in `Circuit.owner`. They ascend.
        columns: The program's number for each column.
        robots: Which robots each row reads, as [row, robot].
    """

    terms: Ints
    columns: Ints
    robots: Flags


class _System(NamedTuple):
    matrix: sparse.csr_matrix
    limits: Floats
    covariance: Floats
    origins: Origins


def build_rows(search: Search) -> tuple[Rows, Origins]:
    """The rows of a search whose program has no cones. Only the robustness belongs to no robot."""
    circuit, relaxation = search.circuit, search.relaxation
    kept, robots = _rows_that_can_break(search), robot_of_columns(search.problem)
    columns = np.flatnonzero(robots >= 0)
    matrix, basis = circuit.matrix[kept], relaxation.basis[columns]
    motion = matrix[:, columns]
    reads = abs(motion) @ (robots[columns, None] == np.arange(robots.max() + 1)) > 0
    lengths = row_lengths(motion, basis)
    scales = 1 / np.where(lengths > 1e-9, lengths, 1.0)
    system = _System(
        matrix=sparse.diags(scales) @ motion,
        limits=scales * (circuit.limit[kept] - matrix @ relaxation.origin),
        covariance=basis @ basis.T,
        origins=Origins(circuit.owner[kept], columns, reads),
    )
    for margin in np.flatnonzero(robots < 0).tolist():
        system = _with_copies(system, search, margin, scales * matrix[:, margin].toarray().ravel())
    order, spans = _blocks(system.covariance)
    matrix = sparse.csr_matrix(system.matrix)[:, order]
    matrix.eliminate_zeros()
    rows = Rows(
        starts=matrix.indptr.astype(np.uint32),
        columns=matrix.indices.astype(np.uint32),
        values=matrix.data,
        limits=system.limits,
        covariance=(spans[:, :1] == spans[:, 0]) * system.covariance[np.ix_(order, order)],
        spans=spans.astype(np.uint32),
    )
    return rows, system.origins._replace(columns=system.origins.columns[order])


def _with_copies(system: _System, search: Search, margin: int, weights: Floats) -> _System:
    """Add the copies of the column `margin`, which has these weights in the rows."""
    terms, columns, reads = system.origins
    count, own_term = reads.shape[1], search.circuit.leaves
    each = np.eye(count)
    copies = weights[:, None] * each[reads.argmax(axis=1)]
    # The margin's own bounds hold for each copy.
    bounds = np.flatnonzero((terms == own_term) & (weights != 0))
    ties = [each[first] - each[second] for first, second in permutations(range(count), 2)]
    more = np.vstack([np.kron(weights[bounds, None], each), *ties])
    variance = count * np.square(search.relaxation.basis[margin]).sum()
    return _System(
        matrix=sparse.bmat([[system.matrix, copies], [None, more]]),
        limits=np.r_[system.limits, np.repeat(system.limits[bounds], count), np.zeros(len(ties))],
        covariance=block_diag(system.covariance, variance * each),
        origins=Origins(
            terms=np.r_[terms, np.full(len(more), own_term)],
            columns=np.r_[columns, np.full(count, margin)],
            robots=np.vstack([reads | (copies != 0), more != 0]),
        ),
    )


def robot_of_columns(problem: Problem) -> Ints:
    """For each column of the program the number of its robot, or -1."""
    robots = np.full(problem.program.column_count, -1)
    for robot, track in enumerate(problem.tracks.values()):
        for columns in track.by_step:
            robots[columns] = robot
    return robots


def _rows_that_can_break(search: Search) -> Ints:
    """Without the others, the opposite of a piece of the floor is often a single row."""
    circuit, relaxation, program = search.circuit, search.relaxation, search.problem.program
    most = circuit.matrix.maximum(0) @ program.upper + circuit.matrix.minimum(0) @ program.lower
    is_implied = (circuit.owner < circuit.leaves) & (most <= circuit.limit + TOLERANCE / 10)
    holds = circuit.matrix @ relaxation.origin <= circuit.limit + TOLERANCE
    return np.flatnonzero(~np.where(relaxation.lengths > 0, is_implied, holds))


def _blocks(covariance: Floats) -> tuple[Ints, Ints]:
    """An order of the columns in which the matrix is block diagonal, and each one's block in it."""
    deviations = np.sqrt(np.diag(covariance))
    deviations[deviations < 1e-10] = np.inf
    is_linked = np.abs(covariance) > 1e-11 * np.outer(deviations, deviations)
    blocks = connected_components(sparse.csr_matrix(is_linked), directed=False)[1]
    order = np.argsort(blocks, kind="stable")
    ends = [np.searchsorted(blocks[order], blocks[order], side) for side in ("left", "right")]
    return order, np.column_stack(ends)
