"""The convex program under any subset of a circuit's rows, solved in about a millisecond.

The equalities are eliminated and the cost is whitened: x = origin + basis @ w, with the cost
``|w|^2`` plus a constant. The point of a polyhedron nearest to zero is then a non-negative least
squares problem (Lawson and Hanson, chapter 23), solved with a working set of violated rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import nnls

from lnf_planner.arrays import Flags, Floats
from lnf_planner.budget import checkpoint
from lnf_planner.mip.model import Indices, Program, Vector
from lnf_planner.planners.sampled.search.circuit import Circuit

TOLERANCE = 1e-8
# Rows are loosened by this much, so that a face or a point still has an interior.
_SLACK = 1e-10
_MOST_COLUMNS, _MOST_ROWS, _DENSE_ENTRIES = 2_000, 300_000, 10_000_000
_MOST_ROUNDS = 100
# Along a flat direction the rows that were dropped come back in turns, so later rounds keep all.
_DROPPING_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Point:
    """The outcome of a solve: a proven `bound` and, unless it was cut off or failed, the point.

    `excess` is by how much it breaks each of the circuit's rows, and `tight` the rows that hold it.
    """

    bound: float
    x: Vector | None = None
    excess: Vector | None = None
    tight: Indices | None = None


class Relaxation:
    """Solves for the program's cost. A direction in which it is flat gets a slight curvature.

    Bounds are for that curved cost, which exceeds the true one by at most `bound_error`.
    """

    def __init__(self, program: Program, circuit: Circuit) -> None:
        self._circuit, self._cones = circuit, program.cones
        fixed, equal = program.lower == program.upper, program.row_lower == program.row_upper
        equalities = np.vstack([program.matrix()[equal].toarray(), np.eye(len(fixed))[fixed]])
        values = np.r_[program.row_upper[equal], program.upper[fixed]]
        bounded = np.isfinite(program.lower) & np.isfinite(program.upper)
        low, high = (np.where(bounded, side, 0.0) for side in (program.lower, program.upper))
        middle = (low + high) / 2
        centre = middle + np.linalg.lstsq(equalities, values - equalities @ middle, rcond=None)[0]
        self._consistent = np.allclose(equalities @ centre, values, rtol=1e-12, atol=TOLERANCE)
        checkpoint()
        basis, quadratic = null_space(equalities), program.quadratic()
        checkpoint()
        curvature, turn = np.linalg.eigh(basis.T @ (quadratic @ basis))
        checkpoint()
        basis = basis @ turn
        slope = basis.T @ (2 * (quadratic @ centre) + program.cost)

        flat = curvature <= 1e-11 * curvature.max(initial=0.0)
        self.bound_error = 0.0
        if flat.any():
            moved = np.abs(basis[:, flat]).max(axis=1) > 1e-9
            spread = np.square(high - middle)[moved].sum() if bounded[moved].all() else math.inf
            scale = max(np.abs(slope[flat]).max(), curvature.max()) or 1.0
            curvature[flat] = added = scale * float(np.clip(1e-7 / max(spread, 1e-9), 1e-7, 1e-5))
            self.bound_error = added * spread
        shift = -slope / (2 * curvature)
        self.origin, self.basis = centre + basis @ shift, basis / np.sqrt(curvature)
        self.least = program.objective(centre) + float(slope @ shift) / 2
        checkpoint()
        is_small = len(circuit.limit) * basis.shape[1] <= _DENSE_ENTRIES
        self._dense = circuit.matrix @ self.basis if is_small else None
        self._room = circuit.limit - circuit.matrix @ self.origin + _SLACK
        self.lengths = row_lengths(circuit.matrix, self.basis)
        """How far each row moves for a unit of w: breaking it by e costs (e / length)^2 to fix."""
        self._constant = row_lengths(circuit.matrix, basis) < 1e-10
        self.lengths[self._constant] = 0.0
        self.solves = 0

    @property
    def is_sharp(self) -> bool:
        """Whether the added curvature is too slight to stand in the way of a proof."""
        return self.bound_error <= 1e-5

    def solve(self, held: Flags, hint: Indices, cutoff: float = math.inf) -> Point:
        """The cheapest point within the `held` rows. `hint` has rows likely to be tight."""
        self.solves += 1
        if not self._consistent:
            return Point(math.inf)
        circuit, size = self._circuit, self.basis.shape[1]
        working = hint[held[hint] & ~self._constant[hint]]
        cuts, cut_room = np.zeros((0, size)), np.zeros(0)
        bound, w = self.least, np.zeros(size)
        for round_ in range(_MOST_ROUNDS):
            checkpoint()
            rows = np.vstack([self._rows(working), cuts])
            found = _nearest_to_zero(rows, np.append(self._room[working], cut_room), w)
            if found is None:
                break
            squared, w, tight = found
            bound = max(bound, self.least + squared)
            if bound >= cutoff:
                break
            x = self.origin + self.basis @ w
            excess = circuit.matrix @ x - circuit.limit
            broken = np.flatnonzero(held & (excess > TOLERANCE))
            if self._constant[broken].any():
                return Point(math.inf)
            kept, cut_kept = working[tight[: len(working)]], tight[len(working) :]
            tangents = self._tangents(x)
            if not len(broken) and not len(tangents):
                return Point(bound, x, excess, kept)
            if (excess[working] > TOLERANCE).any():
                break
            worst = broken[np.argsort(-excess[broken] / self.lengths[broken])[: size // 2 + 5]]
            if round_ >= _DROPPING_ROUNDS:
                kept, cut_kept = working, np.ones(len(cuts), dtype=bool)
            working = np.append(kept, worst)
            cuts = np.vstack([cuts[cut_kept], tangents @ self.basis])
            cut_room = np.append(cut_room[cut_kept], -tangents @ self.origin)
        return Point(bound)

    def nearest(self, columns: Indices, targets: Vector) -> Vector:
        """A point of the equalities whose `columns` are near to `targets`, and which is smooth."""
        moves = self.basis[columns]
        weight = 1e-5 * np.linalg.norm(moves, 2) if moves.size else 0.0
        ridge = weight * np.eye(moves.shape[1])
        wanted = np.r_[targets - self.origin[columns], np.zeros(len(ridge))]
        w = np.linalg.lstsq(np.vstack([moves, ridge]), wanted, rcond=None)[0]
        return self.origin + self.basis @ w

    def _rows(self, numbers: Indices) -> Floats:
        """The circuit's rows as they act on w."""
        if self._dense is None:
            return np.asarray(self._circuit.matrix[numbers] @ self.basis)
        return np.asarray(self._dense[numbers])

    def _tangents(self, x: Vector) -> Floats:
        """For each cone that the point leaves, a row ``row @ x <= 0`` that cuts it off."""
        rows = []
        for cone in self._cones:
            length = math.hypot(*x[cone[1:]])
            if length > x[cone[0]] + 10 * TOLERANCE:
                rows.append(np.zeros(len(x)))
                rows[-1][cone] = np.r_[-1.0, x[cone[1:]] / max(length, 1e-12)]
        return np.reshape(rows, (len(rows), len(x)))


def fits(program: Program, rows: int) -> bool:
    """Whether the program is convex, and small enough with that many more rows."""
    small = program.column_count <= _MOST_COLUMNS and rows + 2 * program.row_count <= _MOST_ROWS
    return small and not program.integer.any()


def set_up_seconds(program: Program) -> float:
    """About how long the dense factorisations take. None of them can be stopped midway."""
    return 4e-10 * program.column_count**3


def row_lengths(matrix: sparse.csr_matrix, basis: Floats) -> Vector:
    """Those of ``matrix @ basis``, which may be too large to hold at once."""
    lengths = [np.zeros(0)]
    for first in range(0, matrix.shape[0], 4096):
        checkpoint()
        lengths.append(np.linalg.norm(matrix[first : first + 4096] @ basis, axis=1))
    return np.concatenate(lengths)


def _nearest_to_zero(
    rows: Floats, room: Vector, last: Vector
) -> tuple[float, Vector, Flags] | None:
    """A lower bound on |w|^2 under ``rows @ w <= room``, that w, and which rows are tight."""
    if (room >= 0).all():
        return 0.0, np.zeros_like(last), np.zeros(len(room), dtype=bool)
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    rows, room = rows / lengths[:, None], room / lengths
    scale = max(-room.min(), math.sqrt(last @ last))
    target = np.zeros(len(last) + 1)
    target[-1] = -1.0
    try:
        weights = nnls(np.vstack([rows.T, room / scale]), target, maxiter=30 * len(room))[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    # Any weights give a true bound, by Cauchy-Schwarz, however well they were computed.
    pull, need, tight = rows.T @ weights, -room @ weights, weights > 0
    if need <= 0:
        return None
    if pull @ pull <= 1e-16 * (need / scale) ** 2:
        return math.inf, last, tight
    w = -pull * need / (pull @ pull)
    misses = (rows @ w - room) * lengths
    if misses.max() > TOLERANCE / 10:
        w = np.linalg.lstsq(rows[tight], room[tight], rcond=None)[0]
    return float(need**2 / (pull @ pull)), w, tight
