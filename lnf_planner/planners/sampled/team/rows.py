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

    Each row is scaled so that breaking it by e costs e^2 in effort, if nothing else holds the point.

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


def build_rows(search: Search) -> tuple[Rows, Origins]:
    """The rows of a search whose program has no cones, and at most one column of no robot."""
    circuit, relaxation = search.circuit, search.relaxation
    kept = _rows_that_can_break(search)
    matrix, terms = circuit.matrix[kept], circuit.owner[kept]
    limits = circuit.limit[kept] - matrix @ relaxation.origin
    robots, count = robot_of_columns(search.problem), len(search.problem.tracks)
    columns, shared = np.flatnonzero(robots >= 0), np.flatnonzero(robots < 0)
    covariance = relaxation.basis[columns] @ relaxation.basis[columns].T
    motion, robots = matrix[:, columns], robots[columns]
    reads = abs(motion) @ (robots[:, None] == np.arange(count)) > 0
    lengths = np.where(reads.any(axis=1), row_lengths(motion, relaxation.basis[columns]), 0.0)
    lengths[lengths < 1e-9] = 1.0
    matrix, limits = sparse.diags(1 / lengths) @ matrix, limits / lengths
    if len(shared):
        (margin,) = shared
        weights = matrix[:, shared].toarray()
        copies = weights * (reads.argmax(axis=1)[:, None] == np.arange(count))
        # The margin's own bounds read no robot. They hold for each copy.
        bounds = np.flatnonzero(
            ~reads.any(axis=1) & (terms == circuit.leaves) & (weights[:, 0] != 0)
        )
        each = np.eye(count)
        ties = [each[first] - each[second] for first, second in permutations(range(count), 2)]
        more = np.vstack([np.kron(weights[bounds], each), *ties])
        matrix = sparse.bmat([[matrix[:, columns], copies], [None, more]])
        limits = np.r_[limits, np.repeat(limits[bounds], count), np.zeros(len(ties))]
        terms = np.r_[terms, np.full(len(more), circuit.leaves)]
        reads = np.vstack([reads | (copies != 0), more != 0])
        variance = count * np.square(relaxation.basis[margin]).sum()
        covariance = block_diag(covariance, variance * each)
        columns = np.r_[columns, np.full(count, margin)]
    order, spans = _blocks(covariance)
    matrix = sparse.csr_matrix(matrix)[:, order]
    matrix.eliminate_zeros()
    rows = Rows(
        starts=matrix.indptr.astype(np.uint32),
        columns=matrix.indices.astype(np.uint32),
        values=matrix.data,
        limits=limits,
        covariance=np.where(spans[:, :1] == spans[:, 0], covariance[np.ix_(order, order)], 0.0),
        spans=spans.astype(np.uint32),
    )
    return rows, Origins(terms, columns[order], reads)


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
