"""The vertex at which each robot would visit each post, and the steps between those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import Formula, InRegion
from lnf_planner.planners.graph.horizon.reach import Reach, Ways
from lnf_planner.planners.graph.patrol.posts import Post, is_standing, lasting
from lnf_planner.planners.graph.search.projection import robots_of


@dataclass(frozen=True, eq=False)
class Sites:
    """One robot's view of the posts, by their numbers.

    It reaches `vertex[post]` in `approach[post]` steps from its start, infinitely many if the post
    is not for it. `legs[a, b]` counts the steps from arriving at one post to arriving at another.
    Robots that are alike share that array.
    """

    vertex: Ints
    approach: Floats
    dwell: Ints
    legs: Floats


def steps_from_any(ways: Ways, usable: Flags, sources: Sequence[Ints]) -> Floats:
    """The fewest steps along the usable slots, as [set of sources, vertex]."""
    slots = ways.slots
    ends = slots.tail[usable], slots.head[usable]
    links = csr_matrix((np.ones(len(ends[0])), ends), (slots.node_count,) * 2)
    steps = np.full((len(sources), slots.vertex_count), np.inf)
    for row, vertices in zip(steps, sources, strict=True):
        checkpoint()
        if len(vertices):
            row[:] = csgraph.dijkstra(links, indices=vertices, min_only=True)[: len(row)]
    return steps


def find_sites(reach: Reach, posts: Sequence[Post]) -> dict[str, Sites]:
    """Each robot's sites. Robots with the same ways and rules share the work."""
    rules: dict[str, list[Formula]] = {robot: [] for robot in reach.ways}
    for part in conjuncts(lasting(reach.mission)):
        for rule in conjuncts(part.children[0]) if is_standing(part) else ():
            if len(named := robots_of(rule)) == 1:
                rules[named[0]].append(rule)
    teams: dict[tuple[Ways, bytes], tuple[Flags, list[str]]] = {}
    for robot, ways in reach.ways.items():
        allowed = _allowed(reach, ways, nodes.conjunction(rules[robot]))
        teams.setdefault((ways, allowed.tobytes()), (allowed, []))[1].append(robot)
    sites: dict[str, Sites] = {}
    for (ways, _), (allowed, robots) in teams.items():
        sites |= _team_sites(reach, posts, ways, allowed, robots)
    return {robot: sites[robot] for robot in reach.ways}


def _allowed(reach: Reach, ways: Ways, rule: Formula) -> Flags:
    """The nodes at which the rule may hold."""
    if isinstance(rule, InRegion):
        return np.isin(ways.slots.vertex, reach.vertices[rule.region])
    if isinstance(rule, nodes.Not):
        return ~_allowed(reach, ways, rule.operand)
    if isinstance(rule, nodes.Junction):
        each = [_allowed(reach, ways, operand) for operand in rule.operands]
        return np.all(each, axis=0) if isinstance(rule, nodes.And) else np.any(each, axis=0)
    return np.ones(ways.slots.node_count, dtype=bool)


def _team_sites(
    reach: Reach, posts: Sequence[Post], ways: Ways, allowed: Flags, robots: list[str]
) -> dict[str, Sites]:
    slots = ways.slots
    away = {robot: ways.steps_from(reach.starts[robot]) for robot in robots}
    nearest = np.min(list(away.values()), axis=0)
    wanted = (post.visits[robot] for post in posts for robot in robots if robot in post.visits)
    places = list(dict.fromkeys(visit.regions for visit in wanted))
    areas = [np.concatenate([reach.vertices[region] for region in place]) for place in places]
    areas = [area[allowed[area] & (nearest[area] < np.inf)] for area in areas]
    usable = ways.usable & allowed[slots.head]
    from_areas = steps_from_any(ways, usable, areas)
    chosen = np.zeros(len(places) + 1, dtype=np.int64)
    for number, area in enumerate(areas):
        # A tour comes from a post nearby, and goes on to another.
        around = np.sort(np.delete(from_areas[:, area], number, axis=0), axis=0)[:2]
        detour = np.where(around < np.inf, around, 0).sum(axis=0)
        if len(area):
            chosen[number] = area[np.lexsort([nearest[area], detour, slots.passthrough[area]])[0]]
    between = steps_from_any(ways, usable, list(chosen[:, None]))[:, chosen]
    open_places = {place: n for n, place in enumerate(places) if len(areas[n])}
    sites = {}
    legs: dict[bytes, Floats] = {}
    for robot in robots:
        checkpoint()
        visits = [post.visits.get(robot) for post in posts]
        own = np.array([open_places.get(v.regions, -1) if v else -1 for v in visits], dtype=int)
        dwell = np.array([visit.dwell if visit else 0 for visit in visits], dtype=np.int64)
        approach = np.where(own >= 0, away[robot][chosen[own]], np.inf)
        able = approach < np.inf
        if (key := np.r_[own, dwell, able].tobytes()) not in legs:
            steps = between[np.ix_(own, own)] + dwell[:, None]
            legs[key] = np.where(able & able[:, None], steps, np.inf)
        sites[robot] = Sites(chosen[own], approach, dwell, legs[key])
    return sites
