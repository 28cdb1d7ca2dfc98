"""A bound for several robots, from searches over ever larger groups of them.

A group keeps the requirements that read only its own robots. Its search hands out leaves, cheapest
first: convex sets that together cover the group's plans, and whose own optimum is a plan. A larger
group starts from the pairs of its two parts' leaves, in the order of their summed costs.

One tree over all robots would try each half-decided way of one robot with each of another's, and
their bounds are far too low. Here a part is decided once, and adds at least its optimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.planners.sampled.team.store import Queue, Store

_FEWEST_VISITS, _MOST_VISITS = 50, 1_000
_VISITS_A_TRIAL = 30_000
"""The most that a robot or a pair gets before the groups are chosen."""
_EASY_VISITS = 200
"""Two robots that each take no more are searched sooner in one tree than from their leaves."""


class Group:
    """Some robots, and their search. Costs leave out the cost of the unconstrained optimum.

    Plans that reach a cutoff are forgotten, so all bounds are for the plans below it.
    """

    def __init__(self, store: Store, robots: frozenset[int], parts: tuple[Group, ...] = ()) -> None:
        self.robots = robots
        self.queue = Queue(store, store.tables.scope(robots))
        self._parts = parts
        self._is_exhausted = False
        # The queue has had all pairs of leaves that cost less than this.
        self._joined = 0.0 if parts else math.inf
        # For each leaf of the first part, with how many of the second it was joined.
        self._partners = np.zeros(0, dtype=np.int64)
        if not parts:
            self.queue.add_root()

    @property
    def frontier(self) -> float:
        """No leaf that is still to come costs less."""
        if self._is_exhausted:
            return math.inf
        return max(min(self.queue.front, self._joined), sum(part.bound for part in self._parts))

    @property
    def bound(self) -> float:
        """No plan of the group costs less."""
        return self.queue.costs[0] if self.queue.costs else self.frontier

    @property
    def is_solved(self) -> bool:
        """Whether the bound is final."""
        return bool(self.queue.costs) or self.frontier == math.inf

    def advance(self, cutoff: float) -> float:
        """Work for a moment to raise the frontier. Returns the cost of a plan, if one turned up."""
        if self.frontier >= cutoff:
            self._is_exhausted = True
        elif self.queue.front < min(self._joined, cutoff):
            visits = np.clip(self.queue.visits // 20, _FEWEST_VISITS, _MOST_VISITS)
            return self.queue.visit(int(visits), cutoff, self._joined)
        else:
            self._advance_parts(cutoff)
        return math.inf

    def _advance_parts(self, cutoff: float) -> None:
        first, second = self._parts
        reaches = first.frontier + second.bound, second.frontier + first.bound
        unsolved = [part for part in self._parts if not part.queue.costs]
        if not unsolved and min(reaches) > self._joined:
            self._join(min(*reaches, cutoff))
            return
        part = first if reaches[0] <= reaches[1] else second
        part = min(unsolved, key=lambda own: own.effort, default=part)
        part.advance(cutoff - (second if part is first else first).bound)

    @property
    def effort(self) -> int:
        """The nodes visited for the group and its parts."""
        return self.queue.visits + sum(part.effort for part in self._parts)

    def _join(self, reach: float) -> None:
        first, second = (part.queue for part in self._parts)
        costs, other_costs = np.array(first.costs), np.array(second.costs)
        before = np.pad(self._partners, (0, len(costs) - len(self._partners)))
        self._partners = np.maximum(np.searchsorted(other_costs, reach - costs), before)
        counts = self._partners - before
        # The arrays below take several times the room of the roots themselves.
        self.queue.store.reserve(8 * int(counts.sum()))
        own = np.repeat(np.arange(len(costs)), counts)
        other = np.arange(len(own)) + (self._partners - np.cumsum(counts))[own]
        bounds = np.maximum(costs[own] + other_costs[other], self._joined)
        self.queue.add_roots(np.array(first.leaves)[own], np.array(second.leaves)[other], bounds)
        self._joined = reach


class Hierarchy:
    """The groups of one problem, from single robots up to all.

    Attributes:
        store: Where the plans are found.
        bound: No plan below the cutoff costs less.
        is_hard_alone: Whether some robot's own optimum was not found within its trial.
    """

    def __init__(self, store: Store, cutoff: Callable[[], float]) -> None:
        self.store = store
        self.bound = 0.0
        self.is_hard_alone = False
        self._cutoff = cutoff

    def steps(self) -> Iterator[bool]:
        """Work until the optimum is known. Each step says whether the store has found a plan."""
        count = self.store.tables.reads.shape[1]
        singles = [Group(self.store, frozenset([robot])) for robot in range(count)]
        for single in singles:
            yield from self._try(single, singles)
        self.is_hard_alone = not all(single.is_solved for single in singles)
        is_easy = all(single.effort <= _EASY_VISITS for single in singles)
        pairs, extras = {}, np.zeros((count, count))
        for (i, first), (j, second) in combinations(enumerate(singles), 2):
            robots = first.robots | second.robots
            pairs[robots] = pair = Group(self.store, robots, () if is_easy else (first, second))
            if count > 2 and not self.is_hard_alone:
                yield from self._try(pair, singles)
                extras[i, j] = extras[j, i] = pair.bound - first.bound - second.bound
        whole = _merged(singles, pairs, extras)
        while True:
            cost = math.inf if whole.is_solved else whole.advance(self._cutoff())
            self.bound = max(self.bound, whole.bound)
            yield cost < math.inf
            if whole.is_solved:
                return

    def _try(self, group: Group, singles: list[Group]) -> Iterator[bool]:
        others = sum(single.bound for single in singles if not single.robots <= group.robots)
        last = group.effort + _VISITS_A_TRIAL
        while not group.is_solved and group.effort < last:
            group.advance(self._cutoff() - others)
            self.bound = max(self.bound, group.bound + others)
            yield False


def _merged(groups: list[Group], pairs: dict[frozenset[int], Group], extras: Floats) -> Group:
    """Merge the smallest groups first, and among those the two that hinder each other most."""

    def rank(parts: tuple[Group, Group]) -> tuple[int, float]:
        first, second = (list(part.robots) for part in parts)
        return len(first) + len(second), -extras[np.ix_(first, second)].sum()

    while len(groups) > 1:
        parts = min(combinations(groups, 2), key=rank)
        robots = parts[0].robots | parts[1].robots
        merged = pairs.get(robots) or Group(parts[0].queue.store, robots, parts)
        groups = [*(group for group in groups if group not in parts), merged]
    return groups[0]
