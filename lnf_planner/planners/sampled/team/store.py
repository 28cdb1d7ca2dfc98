"""The memory of the compiled search, which grows as its trees do."""

from __future__ import annotations

import math

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import TooLarge
from lnf_planner.planners.sampled.team.branching import room_for_children
from lnf_planner.planners.sampled.team.dual import active_set
from lnf_planner.planners.sampled.team.node import empty_node
from lnf_planner.planners.sampled.team.tables import Scope, Tables
from lnf_planner.planners.sampled.team.tree import (
    EMPTY,
    FIRST_RECORDS,
    LEAVES,
    VISITS,
    WAITING,
    Tree,
    Work,
    grow,
)

MOST_RECORDS = 60_000_000
"""At 4 bytes each, and up to 8 more in the heaps."""


class Store:
    """The records and the scratch space of trees that build on each other's leaves."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.records = np.array(FIRST_RECORDS, dtype=np.int32)
        self.visits = 0
        columns = len(tables.origins.columns)
        self.widest = int(np.diff(tables.gates.starts).max(initial=0))
        self.work = Work(
            node=empty_node(tables.gates),
            active=active_set(columns),
            children=room_for_children(self.widest, columns),
            stack=np.zeros(tables.reads.shape[1] + 2, dtype=np.int64),
            found=np.zeros(columns),
        )

    def reserve(self, count: int) -> int:
        """Make room for so many more integers, or raise TooLarge. Returns the first address."""
        used = int(self.records[0])
        if used + count > MOST_RECORDS:
            raise TooLarge("the search over several robots has too many nodes")
        self.records = _lengthened(self.records, used, used + count)
        return used

    def clear(self) -> None:
        """Forget all trees."""
        self.records[0] = len(FIRST_RECORDS)


class Queue:
    """The nodes of one tree that wait for a visit."""

    def __init__(self, store: Store, scope: Scope) -> None:
        self.store = store
        self._scope = scope
        self._counts = np.zeros(3, dtype=np.int64)
        self._bounds = np.zeros(0)
        self._waiting = np.zeros(0, dtype=np.int64)
        self.costs: list[float] = []
        self.leaves: list[int] = []

    @property
    def front(self) -> float:
        """The least bound of the nodes that wait."""
        return float(self._bounds[0]) if self._counts[WAITING] else math.inf

    @property
    def visits(self) -> int:
        return int(self._counts[VISITS])

    def add_root(self) -> None:
        """Add a node that requires nothing beyond the scope."""
        self.add_roots(np.array([EMPTY]), np.array([EMPTY]), np.zeros(1))

    def add_roots(self, first: Ints, second: Ints, bounds: Floats) -> None:
        """Add a node for each pair of leaves, given by their records."""
        count, store = len(bounds), self.store
        start = store.reserve(2 * count)
        store.records[start : start + 2 * count] = np.column_stack([first, ~second]).ravel()
        store.records[0] += 2 * count
        end = self._reserve(count)
        self._bounds[end : end + count] = bounds
        self._waiting[end : end + count] = start + 2 * np.arange(count)
        self._grow(count, 0, math.inf, math.inf, False)

    def visit(
        self, visits: int, cutoff: float, limit: float = math.inf, dive: bool = False
    ) -> float:
        """As `tree.grow`."""
        store = self.store
        store.reserve(visits * (len(store.work.active.literals) + 2 * store.widest + 2))
        self._reserve(visits * (store.widest + 1))
        return self._grow(0, visits, limit, cutoff, dive)

    def _reserve(self, count: int) -> int:
        used = int(self._counts[WAITING])
        self._bounds = _lengthened(self._bounds, used, used + count)
        self._waiting = _lengthened(self._waiting, used, used + count)
        return used

    def _grow(self, added: int, visits: int, limit: float, cutoff: float, dive: bool) -> float:
        store, before = self.store, self.visits
        costs, leaves = np.zeros(visits), np.zeros(visits, dtype=np.int64)
        self._counts[LEAVES] = 0
        tree = Tree(self._counts, self._bounds, self._waiting, costs, leaves)
        problem = store.tables.rows, store.tables.gates, self._scope
        cheapest = grow(
            *problem, store.work, store.records, tree, added, visits, limit, cutoff, dive
        )
        self.costs += costs[: self._counts[LEAVES]].tolist()
        self.leaves += leaves[: self._counts[LEAVES]].tolist()
        store.visits += self.visits - before
        return cheapest


def _lengthened(array: np.ndarray, used: int, length: int) -> np.ndarray:
    if length <= len(array):
        return array
    longer = np.empty(2 * length, dtype=array.dtype)
    longer[:used] = array[:used]
    return longer
