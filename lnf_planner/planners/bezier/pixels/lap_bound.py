"""A lower bound on a patrol's first part and lap, from the least distances between its posts.

The lap visits every post and ends where it began. So the plan has a path through all posts, from
a first to a last, and three more walks that meet where the lap begins: from the start, to the
first post and from the last. The dynamic program of Held and Karp gives the shortest such path for
each first and last post. The three walks join any two of their ends, which bounds their sum.
"""

from __future__ import annotations

import numpy as np

from lnf_planner.arrays import Floats

MOST_POSTS = 11
"""More would take too long. A lap through some of the posts is no longer than one through all."""


def least_lasso(from_start: Floats, between: Floats, legs: Floats) -> float:
    """No first part and lap through these posts is shorter than this, in the arguments' unit.

    Args:
        from_start: The least walk from the start to each post.
        between: The least walk between each two posts.
        legs: The same for a walk from one visit to the next, which may be rounded up.
    """
    kept = _far_apart(from_start, between)
    from_start, pairs = from_start[kept], np.ix_(kept, kept)
    sides = np.broadcast_arrays(from_start[:, None], from_start, between[pairs])
    joining = np.maximum(np.sum(sides, axis=0) / 2, np.max(sides, axis=0))
    return float((_shortest_paths(legs[pairs]) + joining).min())


def _far_apart(from_start: Floats, between: Floats) -> list[int]:
    """Up to `MOST_POSTS` posts, each the farthest from the start and from those before it."""
    away = from_start.copy()
    kept: list[int] = []
    for _ in range(min(len(away), MOST_POSTS)):
        kept.append(int(away.argmax()))
        away = np.minimum(away, between[kept[-1]])
        away[kept] = -1.0
    return kept


def _shortest_paths(legs: Floats) -> Floats:
    """The length of the shortest path through all posts, by its first post and its last."""
    posts = np.arange(len(legs))
    sets = np.arange(1 << len(legs))
    members = (sets[:, None] >> posts & 1).astype(bool)
    sizes = members.sum(axis=1)
    table = np.full((len(sets), *legs.shape), np.inf)
    table[1 << posts, posts, posts] = 0.0
    for size in range(2, len(legs) + 1):
        for last in posts:
            own = sets[(sizes == size) & members[:, last]]
            table[own, :, last] = (table[own ^ 1 << last] + legs[:, last]).min(axis=2)
    return table[-1]
