"""Plans for several robots, by prioritised planning and then large neighbourhood search.

Some robots are set free over some steps. Everywhere else the plan keeps its choices, such as its
pieces of the floor and who passes on which side, though all of its points may move. A short
branch and bound then makes the free choices anew.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from lnf_planner.arrays import Flags
from lnf_planner.budget import checkpoint
from lnf_planner.mip.model import Vector
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.search.relaxation import TOLERANCE
from lnf_planner.planners.sampled.team.store import Queue, Store
from lnf_planner.planners.sampled.team.tables import Scope, Tables

_VISITS, _VISITS_A_TURN = 500, 100
_PATIENCE = 6
"""After so many failures in a row, the search goes on from a new plan, even if it is worse."""
_LEAST_GAIN = 1e-4


class NeighbourhoodSearch:
    """Offers its plans to `search`, and takes up the better ones that it finds there.

    No plan costs more than `ceiling`.
    """

    def __init__(self, search: Search, tables: Tables, ceiling: float) -> None:
        self._store = Store(tables)
        self._search = search
        self._ceiling = ceiling
        self._random = np.random.default_rng(0)
        rows = tables.rows
        shape = len(rows.limits), len(tables.origins.columns)
        self._reads = sparse.csr_matrix((abs(rows.values), rows.columns, rows.starts), shape)
        self._best = self._cost = math.inf
        # The rows of the choices that the current plan makes.
        self._chosen = np.zeros(len(rows.limits), dtype=bool)
        self._failures = self._searches = 0

    @property
    def effort(self) -> int:
        """The nodes visited, and about what the set-up of each search is worth in nodes."""
        return self._store.visits + _VISITS_A_TURN * self._searches

    def step(self) -> None:
        """Search one neighbourhood, or make a new plan."""
        search = self._search
        is_stuck = self._failures >= _PATIENCE
        if search.best is not None and (search.cost < self._best or is_stuck):
            self._best = search.cost
            self._take(search.cost, search.best)
        self._failures += 1
        robots = self._random.permutation(len(search.problem.tracks)).tolist()
        if search.best is None:
            plan = self._plan_in_order(robots, (self._failures - 1) % len(robots))
        elif is_stuck:
            plan = self._plan_in_order(robots, int(self._random.integers(len(robots) - 1)))
        else:
            kept = self._chosen & (self._reads @ self._free_columns(robots) == 0)
            plan = self._explore(self._store.tables.whole, kept, self._cost, _VISITS)
        if plan is not None and (found := search.follow(plan, again=True)):
            self._take(*found)

    def _plan_in_order(self, robots: list[int], settled: int) -> Vector | None:
        """Add one robot at a time to the first `settled`, which keep the current plan's choices.

        While there is no plan, those are planned together with the next one.
        """
        tables, chosen, plan = self._store.tables, self._chosen, None
        for count in range(settled, len(robots)):
            kept = chosen & ~tables.origins.robots[:, robots[count:]].any(axis=1)
            scope = tables.scope(frozenset(robots[: count + 1]))
            plan = self._explore(scope, kept, self._ceiling, _VISITS * self._failures)
            if plan is None:
                break
            chosen = self._choices(plan, robots[count + 1 :])
        return plan

    def _explore(self, scope: Scope, kept: Flags, beat: float, visits: int) -> Vector | None:
        """Dive and visit the best nodes in turns, for a cheaper plan that keeps these rows."""
        checkpoint()
        self._searches += 1
        self._store.clear()
        queue = Queue(self._store, scope._replace(limits=np.r_[np.flatnonzero(kept), scope.limits]))
        queue.add_root()
        least = self._search.relaxation.least
        cutoff, plan = beat - least - _LEAST_GAIN * abs(beat), None
        while queue.front < cutoff and queue.visits < (visits if plan is None else _VISITS):
            for dive in (True, False):
                cost = queue.visit(_VISITS if dive else _VISITS_A_TURN, cutoff, dive=dive)
                if cost < cutoff:
                    cutoff = cost - _LEAST_GAIN * abs(cost + least)
                    plan = found_point(self._search, self._store)
        return plan

    def _take(self, cost: float, plan: Vector) -> None:
        self._chosen = self._choices(plan, [])
        self._cost = cost
        self._failures = 0

    def _choices(self, plan: Vector, unplanned: list[int]) -> Flags:
        """The rows of the plan's choices. Those that read an unplanned robot count as met."""
        circuit, origins = self._search.circuit, self._store.tables.origins
        excess = circuit.matrix @ plan - circuit.limit
        excess[np.isin(circuit.owner, origins.terms[origins.robots[:, unplanned].any(axis=1)])] = 0
        charges = np.full(circuit.leaves, 2 * TOLERANCE)
        misses = circuit.evaluate(excess, charges)
        leaves, _ = circuit.expand([circuit.root], misses)
        return np.isin(origins.terms, list(leaves))

    def _free_columns(self, robots: list[int]) -> Flags:
        """Those of the first one or two robots at all steps, or of three or four at some."""
        random, problem = self._random, self._search.problem
        tracks = list(problem.tracks.values())
        count, steps = random.integers(1, 5), len(tracks[0].states)
        length = steps if count <= 2 else math.ceil(random.uniform(0.15, 0.5) * steps)
        first = random.integers(steps - length + 1)
        free = np.zeros(problem.program.column_count, dtype=bool)
        for robot in robots[:count]:
            for columns in tracks[robot].by_step:
                free[columns[first : first + length]] = True
        return free[self._store.tables.origins.columns]


def found_point(search: Search, store: Store) -> Vector:
    """The plan that the store's last search found, as a point of the program."""
    point = search.relaxation.origin.copy()
    point[store.tables.origins.columns] += store.work.found
    return point
