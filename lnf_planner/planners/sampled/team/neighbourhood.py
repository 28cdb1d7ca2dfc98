"""Better plans for several robots, by large neighbourhood search.

Some robots are set free over some steps. Everywhere else the plan keeps its choices, such as its
pieces of the floor and who passes on which side, though all of its points may move. A short
branch and bound then makes the free choices anew.
"""

from __future__ import annotations

import math

import numpy as np

from lnf_planner.arrays import Flags
from lnf_planner.mip.model import Vector
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.search.relaxation import TOLERANCE
from lnf_planner.planners.sampled.team.store import Queue, Store
from lnf_planner.planners.sampled.team.tables import Tables

_VISITS, _VISITS_A_TURN = 1_000, 100
_PATIENCE = 20
"""After so many failures in a row, the search goes on from a worse plan near the best one."""


class NeighbourhoodSearch:
    """Offers its plans to `search`, and takes up the better ones that it finds there."""

    def __init__(self, search: Search, tables: Tables) -> None:
        self.store = Store(tables)
        self._search = search
        self._random = np.random.default_rng(0)
        self._reads = abs(search.circuit.matrix[tables.sources[tables.whole.rows]])
        self._best = self._cost = math.inf
        # The rows of the choices that the current plan makes.
        self._chosen = np.zeros(self._reads.shape[0], dtype=bool)
        self._failures = 0
        self._steps = 0

    @property
    def effort(self) -> int:
        """The nodes visited, and about what the set-up of each step is worth in nodes."""
        return self.store.visits + _VISITS_A_TURN * self._steps

    def step(self, ceiling: float) -> None:
        """Search one neighbourhood. No plan costs more than `ceiling`."""
        search = self._search
        is_stuck = self._failures >= _PATIENCE
        if search.best is not None and (search.cost < self._best or is_stuck):
            self._best = search.cost
            self._take(search.cost, search.best)
        self._failures += 1
        self._steps += 1
        if search.best is None:
            self._explore(self._chosen, ceiling, _VISITS * self._failures)
        else:
            kept = self._chosen & (self._reads @ self._free_columns(is_stuck) == 0)
            self._explore(kept, ceiling if is_stuck else self._cost, 0 if is_stuck else _VISITS)

    def _explore(self, kept: Flags, beat: float, visits: int) -> None:
        """Dive and visit the best nodes in turns, for plans that keep these rows."""
        store, whole = self.store, self.store.tables.whole
        store.clear()
        queue = Queue(store, whole._replace(limits=np.r_[np.flatnonzero(kept), whole.limits]))
        queue.add_root()
        least = self._search.relaxation.least
        cutoff, plan = beat - least - 1e-4 * abs(beat), None
        while queue.front < cutoff and (queue.visits < visits or not queue.visits):
            for dive in (True, False)[: 1 + bool(visits)]:
                cost = queue.visit(_VISITS if dive else _VISITS_A_TURN, cutoff, dive=dive)
                if cost < cutoff:
                    cutoff, plan = cost - 1e-4 * abs(cost + least), found_point(self._search, store)
        if plan is not None and (found := self._search.follow(plan, again=True)):
            self._take(*found)

    def _take(self, cost: float, plan: Vector) -> None:
        circuit, tables = self._search.circuit, self.store.tables
        charges = np.full(circuit.leaves, 2 * TOLERANCE)
        misses = circuit.evaluate(circuit.matrix @ plan - circuit.limit, charges)
        leaves, _ = circuit.expand([circuit.root], misses)
        self._chosen = np.isin(circuit.owner[tables.sources[tables.whole.rows]], list(leaves))
        self._cost = cost
        self._failures = 0

    def _free_columns(self, is_large: bool) -> Vector:
        """1 for the columns of one or two robots at all steps, or of up to four at some."""
        random, problem = self._random, self._search.problem
        tracks = list(problem.tracks.values())
        count = random.integers(2, 4) if is_large else random.integers(1, 5)
        steps = len(tracks[0].states)
        first, length = 0, steps
        if count > 2 and not is_large:
            length = math.ceil(random.uniform(0.15, 0.5) * steps)
            first = int(random.integers(steps - length + 1))
        free = np.zeros(problem.program.column_count)
        for robot in random.permutation(len(tracks))[:count]:
            for columns in tracks[robot].by_step:
                free[columns[first : first + length]] = 1.0
        return free


def found_point(search: Search, store: Store) -> Vector:
    """The plan that the store's last search found, as a point of the program."""
    point = search.relaxation.origin.copy()
    point[store.tables.order] += store.work.found
    return point
