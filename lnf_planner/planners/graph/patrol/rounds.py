"""Share the posts among the robots as closed tours, by ruin and recreate."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lnf_planner.budget import Budget, checkpoint
from lnf_planner.planners.graph.patrol.posts import Post
from lnf_planner.planners.graph.patrol.sites import Sites

_LATE = 1e9
"""The cost of each step by which a tour misses a deadline."""
_NO_WAY = 1e6
_MOST_REMOVED = 8
_WORK = 100_000
"""Rounds of ruin and recreate, times the places at which a post could go."""


class _Tour(NamedTuple):
    posts: tuple[int, ...] = ()
    steps: float = 0.0
    approach: float = math.inf
    gap: float = math.inf
    cost: float = 0.0


def share_posts(
    posts: Sequence[Post], sites: Mapping[str, Sites], budget: Budget
) -> dict[str, tuple[int, ...]]:
    """Each robot's posts in order. Some robot must be able to reach each post.

    The sum of the tours' squared lengths is minimised, which keeps them both short and even. They
    are improved for a fixed effort, or until the `budget` is spent.
    """
    count = len(posts)
    apart = np.full((count, count), _NO_WAY)
    lists: dict[int, list[list[float]]] = {}
    for own in {id(own.legs): own for own in sites.values()}.values():
        checkpoint()
        legs = np.minimum(own.legs, _NO_WAY)
        apart = np.minimum(apart, legs)
        # A robot with one post just stays there.
        np.fill_diagonal(legs, 0)
        lists[id(own.legs)] = legs.tolist()
    robots = [_Robot(posts, own, lists[id(own.legs)]) for own in sites.values()]
    rng = random.Random(0)
    tours = [_Tour()] * len(robots)
    for post in _farthest_first(apart):
        checkpoint()
        _insert(robots, tours, post)
    for _ in range(min(30 * count, _WORK // (count + len(robots)))):
        if not budget.left:
            break
        size = rng.randint(1, min(count, _MOST_REMOVED))
        near = np.argsort(apart[rng.randrange(count)], kind="stable")[:size].tolist()
        # Emptying a whole tour lets it pass to another robot.
        removed = list({*near, *(rng.choice(tours).posts[:_MOST_REMOVED] * (rng.random() < 0.3))})
        rng.shuffle(removed)
        trial = [robot.without(tour, removed) for robot, tour in zip(robots, tours, strict=True)]
        for post in removed:
            _insert(robots, trial, post)
        if sum(tour.cost for tour in trial) <= sum(tour.cost for tour in tours):
            tours = trial
    return {robot: tour.posts for robot, tour in zip(sites, tours, strict=True) if tour.posts}


def with_revisits(tour: tuple[int, ...], posts: Sequence[Post], sites: Sites) -> tuple[int, ...]:
    """The tour with more visits to each post that cannot wait for a whole round, if they help."""
    for _ in range(3 * len(tour)):
        for at, post in enumerate(tour):
            order = tour[at:] + tour[: at + 1]
            way = order[: order.index(post, 1) + 1]
            clock = np.cumsum(sites.legs[way[:-1], way[1:]])
            back = clock[:-2] + sites.legs[way[1:-2], post]
            if clock[-1] > posts[post].gap and len(fits := np.flatnonzero(back <= posts[post].gap)):
                tour = (*order[: fits[-1] + 2], post, *order[fits[-1] + 2 : -1])
                break
        else:
            break
    return tour


class _Robot:
    def __init__(self, posts: Sequence[Post], sites: Sites, legs: list[list[float]]) -> None:
        self._legs = legs
        self._approach = sites.approach.tolist()
        self._gap = [post.gap for post in posts]
        self._late = [
            max(a - p.due, 0) if a < math.inf else a
            for a, p in zip(self._approach, posts, strict=True)
        ]

    def with_post(self, tour: _Tour, post: int) -> _Tour | None:
        """The tour with the post at its cheapest place. None if the robot cannot take it."""
        if self._approach[post] == math.inf:
            return None
        legs, order = self._legs, tour.posts
        pairs = enumerate(zip(order[-1:] + order, order, strict=False))
        detours = ((legs[a][post] + legs[post][b] - legs[a][b], at) for at, (a, b) in pairs)
        detour, at = min(detours, default=(0.0, 0))
        approach = min(tour.approach, self._approach[post])
        gap = min(tour.gap, self._gap[post])
        return self._priced((*order[:at], post, *order[at:]), tour.steps + detour, approach, gap)

    def without(self, tour: _Tour, removed: list[int]) -> _Tour:
        order = tuple(post for post in tour.posts if post not in removed)
        if len(order) == len(tour.posts) or not order:
            return tour if order else _Tour()
        steps = sum(self._legs[a][b] for a, b in zip(order[-1:] + order, order, strict=False))
        approach = min(self._approach[post] for post in order)
        return self._priced(order, steps, approach, min(self._gap[post] for post in order))

    def _priced(self, order: tuple[int, ...], steps: float, approach: float, gap: float) -> _Tour:
        late = max(steps - gap, 0) + sum(map(self._late.__getitem__, order))
        # The way to a tour is gone once, so it counts for little unless a deadline runs meanwhile.
        length = steps + approach * (1.0 if gap < math.inf else 0.2)
        return _Tour(order, steps, approach, gap, _LATE * late + length**2)


def _insert(robots: list[_Robot], tours: list[_Tour], post: int) -> None:
    options = (
        (longer.cost - tour.cost, number, longer)
        for number, (robot, tour) in enumerate(zip(robots, tours, strict=True))
        if (longer := robot.with_post(tour, post))
    )
    _, number, tours[number] = min(options)


def _farthest_first(apart: np.ndarray) -> list[int]:
    """An order in which the first posts lie far apart, so that each starts a tour of its own."""
    order = []
    away = apart.sum(axis=0) + _NO_WAY
    for _ in range(len(apart)):
        order.append(int(away.argmax()))
        away = np.minimum(away, apart[order[-1]])
        away[order[-1]] = -1
    return order
