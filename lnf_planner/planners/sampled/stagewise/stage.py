"""One step of one robot, the same at every step. The stagewise search is built from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.mip.model import Indices
from lnf_planner.planners.sampled.track import Polyhedron


@dataclass(frozen=True, eq=False)
class Phase:
    """What differs between a left and a right footstep. Other systems have one phase.

    Attributes:
        control: How the inputs w enter the step's variables.
        rows: Hold at each such step.
        discs: Each (matrix, radius) says that ``|matrix @ window| <= radius``.
    """

    control: Floats
    rows: Polyhedron
    discs: tuple[tuple[Floats, float], ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage:
    """A step's variables are ``z = transition @ z_before + offset + control @ w``.

    They begin with the state. The step costs ``w @ effort @ w + |residuals @ window|^2``, where
    the window is (z_before, z). All matrices of rows and points read the window, and a row that
    reads z_before does not count at step 0.

    Attributes:
        start, start_control: Step 0 has ``z = start + start_control @ w``.
        box, input_box: The least and the most of z and of w in any plan.
        last: Rows that hold at the last step only.
        choices: Each (terms, slack) says that one of the terms holds. While its bound rises, the
            search leaves a miss of less than `slack` until it has reached the horizon.
        foot: The point that stands on the floor, from step 1 on if `floats_at_start`.
        place: The point that regions read. None if there is none.
        leg: The furthest that `place` lies from `foot`.
        stride: The furthest that `foot` moves in a step, along x and y.
        sweep: Points that must all lie in one convex piece of the floor.
        columns: The problem's column for each [step, variable], or -1.
        derived: Each (matrix, columns) gives more columns by step, from the variables.
        haste: The power of the speed with which a plan's effort grows, or 0 if there is none.
    """

    transition: Floats
    offset: Floats
    phases: tuple[Phase, ...]
    effort: Floats
    residuals: Floats
    start: Floats
    start_control: Floats
    box: Floats
    input_box: Floats
    last: Polyhedron
    choices: tuple[tuple[tuple[Polyhedron, ...], float], ...] = ()
    foot: Floats | None
    place: Floats | None
    floats_at_start: bool
    leg: float = 0.0
    stride: Floats
    sweep: tuple[Floats, ...] = ()
    columns: Indices
    derived: tuple[tuple[Floats, Indices], ...] = ()
    haste: int = 0

    @property
    def size(self) -> int:
        return len(self.start)


def affordable(stage: Stage, effort: float, horizon: int) -> Stage:
    """The stage with its boxes cut to what a plan can reach for this much effort in all."""
    if np.linalg.eigvalsh(stage.effort)[0] <= 1e-12 * np.abs(stage.effort).max():
        return stage
    (phase,) = stage.phases
    spread = effort * np.linalg.inv(stage.effort)
    mean, covariance = stage.start, np.zeros((stage.size, stage.size))
    lower = upper = stage.start
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(horizon):
            mean = stage.transition @ mean + stage.offset
            covariance = stage.transition @ covariance @ stage.transition.T
            covariance += phase.control @ spread @ phase.control.T
            reach = np.sqrt(np.diag(covariance))
            lower, upper = np.minimum(lower, mean - reach), np.maximum(upper, mean + reach)
    box = np.array([np.fmax(lower, stage.box[0]), np.fmin(upper, stage.box[1])])
    cut = np.where(box == stage.box, [[-np.inf], [np.inf]], box)
    rows = joined(phase.rows, between(np.eye(2 * stage.size)[stage.size :], *cut))
    most = np.sqrt(np.diag(spread))
    input_box = stage.input_box.clip(-most, most)
    return replace(stage, phases=(replace(phase, rows=rows),), box=box, input_box=input_box)


def on(term: Polyhedron, *points: Floats) -> Polyhedron:
    """The rows that keep each of `points`, given as matrices, within the term."""
    matrix = np.vstack([term.matrix @ point for point in points])
    return Polyhedron(matrix, np.tile(term.limit, len(points)))


def between(matrix: Floats, lower: Floats, upper: Floats) -> Polyhedron:
    """``lower <= matrix @ point <= upper``, without the infinite sides."""
    limit = np.r_[upper, -lower]
    finite = np.isfinite(limit)
    return Polyhedron(np.vstack([matrix, -matrix])[finite], limit[finite])


def joined(*terms: Polyhedron) -> Polyhedron:
    """The intersection of the terms."""
    matrix = np.vstack([term.matrix for term in terms])
    return Polyhedron(matrix, np.concatenate([term.limit for term in terms]))


def square_root(weights: Floats) -> Floats:
    """A matrix L with no zero row and ``L.T @ L == weights``."""
    values, vectors = np.linalg.eigh(weights)
    kept = values > 1e-14 * values.max(initial=0.0)
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T)
