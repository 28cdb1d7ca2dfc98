"""Local search over the timing of a route, which gives plans and the slopes of nodes.

A route is the modes at which something happens, a doorway or a visit, with a gap of plain steps
after each. At each of them, the best timing's costate says how the cost to go changes with the
robot's state. A node with that slope loses little by leaving the state free.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.planners.sampled.stagewise.layers import Layers
from lnf_planner.planners.sampled.stagewise.runs import Runs, solve_modes
from lnf_planner.planners.sampled.stagewise.stage import Stage

Gaps = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Timing:
    """A route's modes, untimed states, variables and costates by step.

    `cost` includes the price of time, less that of the whole horizon.
    """

    cost: float
    modes: Ints
    states: list[int]
    events: Ints
    variables: Floats
    costates: Floats


class Routes:
    """Times each route once. `places` has a point for each mode."""

    def __init__(
        self, runs: Runs, layers: Layers, stage: Stage, places: Floats, horizon: int
    ) -> None:
        self._runs = runs
        self._layers = layers
        self._stage = stage
        self._places = places
        self._steps = horizon + 1
        self._seen: set[tuple[int, ...]] = set()
        self._plain = cache(self._plain_mode)
        self.solves = 0

    def timings(self, modes: Sequence[int], cutoff: float) -> list[Timing | None]:
        """For a new route, its best timing of any length and its best over the whole horizon.

        Each is None if there is none, or the route is far from costing less than `cutoff`.
        """
        found: list[Timing | None] = [None, None]
        events, plains = self._route(modes)
        if not events or tuple(events) in self._seen or len(events) > self._steps:
            return found
        self._seen.add(tuple(events))

        def spelled(gaps: Gaps) -> Ints:
            counts = np.column_stack([np.ones(len(gaps), int), gaps]).ravel()
            return np.repeat(np.column_stack([events, plains]).ravel(), counts)

        @cache
        def cost(gaps: Gaps) -> float:
            fits = min(gaps) >= 0 and sum(gaps) + len(gaps) <= self._steps
            return self._cost(spelled(gaps)) if fits else math.inf

        lengths = np.linalg.norm(np.diff(self._places[events], axis=0), axis=1) + 1e-9
        clock = np.r_[0, lengths.cumsum()] / max(lengths.sum(), 1e-9) * (self._steps - len(events))
        gaps = (*np.diff(clock.round()).astype(int).tolist(), 0)
        for is_full in (False, True):
            while is_full and sum(gaps) + len(gaps) < self._steps:
                gaps = min((_moved(gaps, None, to) for to in range(len(gaps))), key=cost)
            before = None
            while gaps != before and math.isfinite(cost(gaps)):
                before = gaps
                for move in _moves(len(gaps), is_full):
                    while cost(moved := _moved(gaps, *move)) < cost(gaps) - 1e-9:
                        gaps = moved
                if cost(gaps) > cutoff + self._layers.time_price * self._steps / 3:
                    return found
            if math.isfinite(cost(gaps)):
                starts = np.cumsum([0, *gaps[:-1]]) + np.arange(len(gaps))
                found[is_full] = self._timing(spelled(gaps), starts)
            if cost(gaps) >= cutoff:
                break
        return found

    def _route(self, modes: Sequence[int]) -> tuple[list[int], list[int]]:
        """The events among the modes, without detours, and the plain mode after each."""
        layers, cells = self._layers, self._runs.moves.cells
        state = int(layers.shared[0])
        kept: dict[tuple[int, int], int] = {}
        for mode in modes:
            state = int(layers.successors[state, mode])
            key = state, self._plain(state, int(cells[mode]))
            while key in kept and next(reversed(kept)) != key:
                kept.popitem()
            kept.setdefault(key, mode)
            if layers.final[state]:
                return list(kept.values()), [plain for _, plain in kept]
        return [], []

    def _plain_mode(self, state: int, cell: int) -> int:
        """The mode of a step that stays in the cell's piece, and changes as little as it can."""
        moves, after = self._runs.moves, self._layers.successors[state]
        stays = moves.follows[cell, moves.cells] & moves.follows[moves.cells, moves.cells]
        return int(np.lexsort((moves.prices, after != state, after < 0, ~stays))[0])

    def _states(self, modes: Ints) -> list[int]:
        states = [int(self._layers.shared[0])]
        for mode in modes.tolist():
            states.append(self._layers.successors[states[-1], mode] if states[-1] >= 0 else -1)
        return states[1:]

    def _cost(self, modes: Ints) -> float:
        checkpoint()
        last = self._states(modes)[-1]
        if last < 0 or not (self._layers.final[last] or len(modes) == self._steps):
            return math.inf
        self.solves += 1
        spare = self._layers.time_price * (self._steps - len(modes))
        return solve_modes(self._runs, modes)[0] - spare

    def _timing(self, modes: Ints, events: Ints) -> Timing:
        cost = self._cost(modes)
        count = solve_modes(self._runs, modes)[1]
        rows, work, stage = self._runs.rows, self._runs.work, self._stage
        size = stage.size
        variables = work.point[: len(modes) * size].reshape(-1, size).copy()
        # The gradient of each step's terms of the Lagrangian, over its window.
        windows = np.hstack([np.roll(variables, 1, axis=0), variables])
        gradients = 2 * windows @ stage.residuals.T @ stage.residuals
        shared = np.zeros_like(variables)
        for (step, row, _), multiplier in zip(work.active[:count], work.multipliers, strict=False):
            entries = slice(rows.starts[row], rows.starts[row + 1])
            gradients[step, size + rows.columns[entries]] += 2 * multiplier * rows.values[entries]
            if not rows.looks_back[row]:
                # The runs on both sides of a node hold this row, so each takes half of its pull.
                shared[step, rows.columns[entries]] += multiplier * rows.values[entries]
        costates = np.zeros_like(variables)
        for step in range(len(modes) - 1, 0, -1):
            ahead = (costates[step] + gradients[step, size:]) @ stage.transition
            costates[step - 1] = ahead + gradients[step, :size]
        return Timing(cost, modes, self._states(modes), events, variables, costates + shared)


def _moves(count: int, is_full: bool) -> Iterator[tuple[int | None, int | None]]:
    """Pairs of a gap that gives a step and one that takes it. None is the spare steps."""
    for one in range(count):
        others = range(one + 1, count if is_full else min(one + 3, count))
        for other in (*[None] * (not is_full), *others):
            yield one, other
            yield other, one


def _moved(gaps: Gaps, giver: int | None, taker: int | None) -> Gaps:
    return tuple(gap - (index == giver) + (index == taker) for index, gap in enumerate(gaps))
