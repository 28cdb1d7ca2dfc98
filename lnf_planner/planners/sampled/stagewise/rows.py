"""The linear rows of all terms, and the test of a point against them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.planners.sampled.stagewise.compiled import inline, unsigned
from lnf_planner.planners.sampled.stagewise.simd import LANES, add_product, any_above, load, splat
from lnf_planner.planners.sampled.stagewise.stage import joined
from lnf_planner.planners.sampled.track import Polyhedron

TOLERANCE = 2e-6
TANGENTS = 2048
"""A disc is this many tangents, of which only the nearest is ever tested."""
# Each digit of a disc takes more tangents, and only a whole plan needs them all.
_DISC_TOLERANCE, _ROUGH_DISC_TOLERANCE = 2e-5, 2e-3


class Rows(NamedTuple):
    """Rows in compressed form, and terms as ranges of them. Columns count from a step's first.

    Each term is also cut into blocks of LANES rows, which are tested at once.

    Attributes:
        discs: For each phase, the first row of each of its discs, or -1.
        blocks: The first block of each term.
        block_starts, block_columns, block_values: The columns that each block reads, with a
            vector of values for each.
        block_offsets: For each block a vector of minus its limits at step 0, and one for later.
    """

    starts: Ints
    columns: Ints
    values: Floats
    limits: Floats
    looks_back: Flags
    terms: Ints
    discs: Ints
    size: int
    blocks: Ints
    block_starts: Ints
    block_columns: Ints
    block_values: Floats
    block_offsets: Floats


def compressed_rows(terms: Sequence[Polyhedron], discs: Ints, size: int) -> Rows:
    """`discs` has each phase's terms that are a disc's `tangents`, and then -1."""
    counts = np.array([len(term.limit) for term in terms])
    ends, blocks = np.r_[0, counts.cumsum()], np.r_[0, (-(-counts // LANES)).cumsum()]
    whole = joined(*terms)
    dense = np.where(np.abs(whole.matrix) > 1e-15, whole.matrix, 0.0)
    matrix, looks_back = sparse.csr_matrix(dense), np.asarray(dense[:, :size].any(axis=1))
    places = np.arange(ends[-1]) + np.repeat(LANES * blocks[:-1] - ends[:-1], counts)
    padded = np.zeros((LANES * blocks[-1], 2 * size))
    padded[places] = dense
    offsets = np.full((LANES * blocks[-1], 2), -np.inf)
    offsets[places] = -np.column_stack([np.where(looks_back, np.inf, whole.limit), whole.limit])
    vectors = padded.reshape(-1, LANES, 2 * size).transpose(0, 2, 1)
    is_read = vectors.any(axis=2)
    return Rows(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int64) - size,
        matrix.data,
        whole.limit,
        looks_back,
        ends,
        np.where(discs < 0, -1, ends[discs]),
        size,
        blocks,
        np.r_[0, is_read.sum(axis=1).cumsum()],
        np.nonzero(is_read)[1] - size,
        vectors[is_read].ravel(),
        offsets.reshape(-1, LANES, 2).transpose(0, 2, 1).ravel(),
    )


def tangents(matrix: Floats, radius: float) -> Polyhedron:
    """The rows that stand for ``|matrix @ window| <= radius``."""
    angles = np.arange(TANGENTS) * 2 * np.pi / TANGENTS
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    return Polyhedron(normals @ matrix, np.full(TANGENTS, radius))


@inline
def height(rows: Rows, point: Floats, step: int, row: int) -> float:
    """By how much the point breaks the row at this step."""
    own = unsigned(row)
    if step == 0 and rows.looks_back[own]:
        return -math.inf
    total, first = -rows.limits[own], step * rows.size
    for entry in range(unsigned(rows.starts[own]), unsigned(rows.starts[unsigned(row + 1)])):
        total += rows.values[entry] * point[unsigned(first + rows.columns[entry])]
    return float(total)


@inline
def most_broken(
    rows: Rows, point: Floats, terms: Ints, held: int, phase: int, steps: int, is_strict: bool
) -> tuple[int, int]:
    """The step and the row, or -1, that the point breaks most.

    That is among the discs and the first `held` (step, term) pairs of `terms`.
    """
    most, at, worst = TOLERANCE, 0, -1
    for step in range(steps if rows.discs[0, 0] >= 0 else 0):
        for disc in range(rows.discs.shape[1] - 1):
            first = rows.discs[(step + phase) % len(rows.discs), disc]
            if step == 0 and rows.looks_back[first]:
                continue
            radius = rows.limits[first]
            x = height(rows, point, step, first) + radius
            y = height(rows, point, step, first + TANGENTS // 4) + radius
            miss = math.sqrt(x * x + y * y) - radius
            if miss > max(most, _DISC_TOLERANCE if is_strict else _ROUGH_DISC_TOLERANCE):
                turn = int(math.atan2(y, x) / (2 * math.pi) * TANGENTS + TANGENTS + 0.5)
                most, at, worst = miss, step, first + turn % TANGENTS
    for index in range(held):
        step, term = terms[index, 0], unsigned(terms[index, 1])
        for block in range(rows.blocks[term], rows.blocks[term + unsigned(1)]):
            if any_above(_heights(rows, point, step, block), splat(most)):
                first = rows.terms[term] + LANES * (block - rows.blocks[term])
                for row in range(first, min(first + LANES, rows.terms[term + unsigned(1)])):
                    miss = height(rows, point, step, row)
                    if miss > most:
                        most, at, worst = miss, step, row
    return at, worst


@inline
def _heights(rows: Rows, point: Floats, step: int, block: int) -> object:
    """The vector of the heights of a block's rows."""
    heights = load(rows.block_offsets, LANES * (2 * block + (step > 0)))
    first, last = rows.block_starts[unsigned(block)], rows.block_starts[unsigned(block + 1)]
    for entry in range(first, last):
        # At step 0, a row that looks back reads any number, and has no limit.
        column = max(step * rows.size + rows.block_columns[unsigned(entry)], 0)
        values = load(rows.block_values, LANES * entry)
        heights = add_product(heights, values, splat(point[unsigned(column)]))
    return heights
