"""Vertices and edges through the doors and corridors that a lattice misses."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csgraph, csr_matrix

from lnf_planner.arrays import Floats, Ints
from lnf_planner.world.extra_vertices import extended, with_places
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.medial_axis import MedialAxis, medial_axis
from lnf_planner.world.narrow import MARGIN, Body, Room
from lnf_planner.world.narrow_way import narrow_way
from lnf_planner.world.world import World

_MOST_WALL_POINTS = 200_000
_DETOUR = 2.0
"""A way is missing if the graph's own is this many times as long, and `_DETOUR_CELLS` more."""
_DETOUR_CELLS = 4
_ROOM = 0.15
"""Metres that a passage keeps from the walls on top of the radius, as far as there is room."""
_ROOM_KEPT = 0.7


def with_passages(
    graph: TemporalGraph,
    world: World,
    bodies: Iterable[Body],
    cell: float,
    places: Sequence[shapely.Geometry] = (),
) -> TemporalGraph:
    """The lattice, joined up wherever one of the `bodies` fits through.

    Each of the `places` gets a vertex, if a body can turn round there. The new vertices are named
    p0, p1, ..., and those of a passage lie at most `cell` metres apart.
    """
    space = world.free_space
    # Where the circle fits, the body need not stop to turn. So those passages come first.
    kinds = {kind for body in bodies for kind in (Body.of(body.radius), body)}
    sizes = sorted(kinds, key=lambda body: (-_half_width(body), -body.radius, body.half_length))
    if space is None or not sizes:
        return graph
    least = _half_width(sizes[-1])
    if image := world.occupancy:
        spacing = image.resolution / math.ceil(image.resolution / max(least / 3, 0.025) - 1e-6)
    else:
        spacing = max(least / 8, cell / 50)
    axis = medial_axis(space, max(spacing, space.length / _MOST_WALL_POINTS))
    lattice = len(graph.names)
    for body in sizes:
        room = Room(world, body)
        if not body.is_long:
            graph = with_places(graph, room, places, cell, lattice)
        usable = graph.with_edges(np.logical_or(*room.usable_edges(graph, lattice)))
        ways = list(_missing_ways(usable, room, axis, cell))
        graph = _with_ways(graph, ways, lattice)
    return graph


def _half_width(body: Body) -> float:
    """Half the narrowest gap that the body passes."""
    return body.half_width + MARGIN if body.is_long else body.radius


def _missing_ways(
    graph: TemporalGraph, room: Room, axis: MedialAxis, cell: float
) -> Iterator[tuple[int, Floats, int]]:
    """Each as the vertices at its ends and the points between, the shortest first.

    Every node of the axis belongs to the vertex that is nearest along it. A link between the nodes
    of two vertices is a way from one to the other.
    """
    count = len(graph.names)
    body = room.body
    standing = np.flatnonzero(room.fits_circle(graph.positions))
    onto = axis.retract(graph.positions[standing])
    wide = axis.links[axis.clearance >= axis.needed(_half_width(body))]
    links = np.r_[np.c_[standing, count + onto][onto >= 0], count + wide]
    points = np.r_[graph.positions, axis.nodes]
    lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1) + 1e-12
    if not len(standing):
        return
    away, before, owner = csgraph.dijkstra(
        csr_matrix((lengths, links.T), (len(points),) * 2),
        directed=False,
        indices=standing,
        min_only=True,
        return_predecessors=True,
    )
    totals = lengths + away[links].sum(axis=1)
    known = _Network(graph)
    for link in _doubtful(graph, links, owner[links], totals):
        tail, head = owner[links[link]].tolist()
        if not known.joins(tail, head, _DETOUR * totals[link] + _DETOUR_CELLS * cell):
            there, back = (_back_to_vertex(before, node) for node in links[link])
            middle = points[there[::-1] + back]
            if body.is_long:
                line = narrow_way(middle, room)
            else:
                line = _straightened(middle, room.walls, body.radius)
            if line is not None:
                known.add(tail, head, totals[link])
                yield tail, _in_pieces(line, cell), head


def _doubtful(graph: TemporalGraph, links: Ints, ends: Ints, totals: Floats) -> Ints:
    """The links whose vertices the graph may not join well, in order of their ways' lengths."""
    count = len(graph.names)
    near = csr_matrix((np.ones(len(graph.tails)), (graph.tails, graph.heads)), (count,) * 2)
    part = csgraph.connected_components(near)[1]
    found = np.flatnonzero((ends[:, 0] != ends[:, 1]) & (totals < np.inf))
    tails, heads = ends[found].T
    if len(found):
        neighbours = np.asarray((near + near @ near)[tails, heads]).ravel() > 0
        # The way from a vertex onto the axis crosses open floor, which the lattice covers.
        open_floor = (links[found, 0] < count) & (part[tails] == part[heads])
        found = found[~neighbours & ~open_floor]
    return found[np.argsort(totals[found], kind="stable")]


class _Network:
    """The graph as it grows, for searches that stay near their start."""

    def __init__(self, graph: TemporalGraph) -> None:
        self._spots = graph.positions.tolist()
        self._edges: list[list[tuple[int, float]]] = [[] for _ in graph.names]
        arrays = graph.tails.tolist(), graph.heads.tolist(), graph.lengths.tolist()
        for tail, head, length in zip(*arrays, strict=True):
            self._edges[tail].append((head, length))

    def add(self, tail: int, head: int, length: float) -> None:
        self._edges[tail].append((head, length))
        self._edges[head].append((tail, length))

    def joins(self, tail: int, head: int, most: float) -> bool:
        """Whether there is a way of at most this length, by A*."""
        queue = [(0.0, 0.0, tail)]
        seen = set()
        while queue:
            _, gone, vertex = heapq.heappop(queue)
            if vertex == head:
                return True
            for following, length in () if vertex in seen else self._edges[vertex]:
                total = gone + length + math.dist(self._spots[following], self._spots[head])
                if total <= most and following not in seen:
                    heapq.heappush(queue, (total, gone + length, following))
            seen.add(vertex)
        return False


def _back_to_vertex(before: Ints, node: int) -> list[int]:
    path = [int(node)]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path


def _straightened(line: Floats, walls: shapely.Geometry, radius: float) -> Floats | None:
    """The line with few corners and most of its room. None if it does not clear the walls."""
    pieces = shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1))
    around = shapely.clip_by_rect(
        walls, *line.min(axis=0) - radius - 1, *line.max(axis=0) + radius + 1
    )
    room = np.fmin(shapely.distance(around, pieces) - radius, _ROOM)
    if room.min() < -1e-9:
        return None
    kept = [0]
    while (start := kept[-1]) < len(line) - 1:
        cuts = shapely.linestrings([[line[start], end] for end in line[start + 1 :]])
        wanted = radius + _ROOM_KEPT * np.minimum.accumulate(room[start:])
        clear = np.flatnonzero(~shapely.dwithin(walls, cuts, wanted))
        kept.append(start + 1 + int(clear.max(initial=0)))
    return line[kept]


def _in_pieces(line: Floats, cell: float) -> Floats:
    """The points between the line's ends, with more of them on its long stretches."""
    counts = np.ceil(np.linalg.norm(np.diff(line, axis=0), axis=1) / cell - 1e-9).astype(int)
    stretches = zip(pairwise(line), counts, strict=True)
    return np.concatenate([np.linspace(a, b, n, endpoint=False) for (a, b), n in stretches])[1:]


def _with_ways(
    graph: TemporalGraph, ways: list[tuple[int, Floats, int]], lattice: int
) -> TemporalGraph:
    count = len(graph.names)
    pairs: list[tuple[int, int]] = []
    for tail, points, head in ways:
        pairs += pairwise([tail, *range(count, count + len(points)), head])
        count += len(points)
    added = np.concatenate([graph.positions[:0], *(points for _, points, _ in ways)])
    return extended(graph, added, pairs, lattice)
