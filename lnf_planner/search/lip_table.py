"""The cheapest sequence of cells that meets a mission, by a table over (progress, cell)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import And, Formula, InRegion
from lnf_planner.motion.lip_cells import Cells
from lnf_planner.program.model import Indices
from lnf_planner.search.automaton import DONE, FAILED, START, Automaton, substitute
from lnf_planner.search.budget import Budget
from lnf_planner.world.pendulum import Array

MOST_ENTRIES = 30_000_000
"""Entries of the table over all steps. Past that, the states that have done most are kept."""

Table = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Walk:
    """The cell at each step, and the cost. If `exact`, no sequence costs less."""

    cells: list[int]
    cost: float
    exact: bool


class CellSearch:
    """Searches one mission on one set of cells, under any costs.

    A requirement with a linear predicate is left out, since cells know nothing of states.
    """

    def __init__(self, mission: Formula, horizon: int, cells: Cells, budget: Budget) -> None:
        self._horizon, self._budget, self._count = horizon, budget, len(cells.points)
        # A foot near an edge makes neither p nor !p true, or both. So each is an atom of its own.
        names = {literal: InRegion(str(index)) for index, literal in enumerate(cells.may_hold)}
        holding = dict(zip(names.values(), cells.may_hold.values(), strict=True))
        self._automata, letters = [], []
        for part in mission.operands if isinstance(mission, And) else (mission,):
            if all(isinstance(atom, InRegion) for atom in atoms(part)):
                formula = substitute(part, lambda *literal: names[literal])
                self._automata.append(Automaton(formula, horizon, budget))
                flags = [holding[atom] for atom in atoms(formula)]  # type: ignore[index]
                letters.append(self._automata[-1].letters(flags, self._count))
        table = np.reshape(letters, (-1, self._count)).T
        self._letters, kinds = np.unique(table, axis=0, return_inverse=True)
        self._kinds = kinds.ravel()

    def cheapest(self, first: Array, moves: Callable[[int], Array]) -> Walk:
        """`first` prices the cell at step 0, and `moves(step)[before, after]` each later one."""
        states = np.full((1, len(self._automata)), START)
        arrivals, exact = first[None].astype(np.float32), True
        history: list[tuple[Table, Indices]] = []
        room = max(MOST_ENTRIES // self._count // (self._horizon + 1), 1)
        for step in range(self._horizon + 1):
            if step:
                arrivals = self._arrivals(history[-1][0], moves(step).astype(np.float32))
            states, targets = self._read(step, states, arrivals)
            if not len(states):
                return Walk([], math.inf, exact)
            values = np.full((len(states), self._count), np.inf, dtype=np.float32)
            sources, places = np.nonzero((targets[:, self._kinds] >= 0) & np.isfinite(arrivals))
            entries = targets[sources, self._kinds[places]] * self._count + places
            np.minimum.at(values.ravel(), entries, arrivals[sources, places])
            if len(states) > room:
                kept = np.lexsort((values.min(axis=1), -(states == DONE).sum(axis=1)))[:room]
                numbers = np.full(len(states) + 1, -1)
                numbers[kept] = np.arange(room)
                states, values, targets, exact = states[kept], values[kept], numbers[targets], False
            history.append((values, targets))
        # At the horizon every requirement is done or has failed, so one state is left.
        return Walk(self._trace(history, moves), float(history[-1][0].min()), exact)

    def _arrivals(self, values: Table, moves: Table) -> Table:
        arrivals = np.empty_like(values)
        for state, row in enumerate(values):
            self._budget.check()
            cells = np.flatnonzero(row < np.inf)
            ways = moves[cells]
            ways += row[cells, None]
            ways.min(axis=0, out=arrivals[state])
        return arrivals

    def _read(self, step: int, states: Indices, arrivals: Table) -> tuple[Indices, Indices]:
        """The states after this step, and the one that each [state, kind] leads to, or -1."""
        reached = np.isfinite(arrivals) @ np.eye(len(self._letters), dtype=np.float32)[self._kinds]
        sources, kinds = np.nonzero(reached)
        after = np.empty((len(sources), len(self._automata)), dtype=np.int64)
        for part, automaton in enumerate(self._automata if len(sources) else ()):
            after[:, part] = automaton.read(step, states[sources, part], self._letters[kinds, part])
        alive = (after != FAILED).all(axis=1)
        following, numbers = np.unique(after[alive], axis=0, return_inverse=True)
        targets = np.full(reached.shape, -1)
        targets[sources[alive], kinds[alive]] = numbers.ravel()
        return following, targets

    def _trace(
        self, history: list[tuple[Table, Indices]], moves: Callable[[int], Array]
    ) -> list[int]:
        state, path = 0, [int(history[-1][0][0].argmin())]
        for step in range(self._horizon, 0, -1):
            sources = np.flatnonzero(history[step][1][:, self._kinds[path[-1]]] == state)
            costs = history[step - 1][0][sources] + moves(step)[:, path[-1]]
            source, cell = divmod(int(costs.argmin()), self._count)
            state = sources[source]
            path.append(cell)
        return path[::-1]
