"""Vertices that are added to a lattice, such as one in each region that it misses."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.narrow import Room

_SAMPLES = 9
"""Along each side of a region, the points that are tried."""
_ROOM = 0.15
"""Metres from the body to the walls, beyond which it is better to be near a region's middle."""
_NEIGHBOURS = 4


def extended(
    graph: TemporalGraph, points: Floats, pairs: Iterable[tuple[int, int]], lattice: int
) -> TemporalGraph:
    """The graph with vertices at the points, and two-way edges between the pairs of numbers.

    The vertices after the first `lattice` ones are named p0, p1, ...
    """
    arcs = (arc for a, b in pairs for arc in ((a, b), (b, a)) if arc not in graph.edge_index)
    tails, heads = np.array(list(dict.fromkeys(arcs)), dtype=np.int64).reshape(-1, 2).T
    first = len(graph.names) - lattice
    return TemporalGraph(
        (*graph.names, *(f"p{first + number}" for number in range(len(points)))),
        np.r_[graph.positions, points],
        np.r_[graph.tails, tails],
        np.r_[graph.heads, heads],
        np.r_[graph.steps, np.ones_like(tails)],
        np.r_[graph.capacity, np.full(len(tails), np.inf)],
    )


def with_places(
    graph: TemporalGraph, room: Room, places: Iterable[shapely.Geometry], cell: float, lattice: int
) -> TemporalGraph:
    """The graph with a vertex in each place that has room for the body's circle, but at no vertex.

    It gets edges to the vertices of the lattice around it.
    """
    tree = shapely.STRtree(shapely.points(graph.positions))
    points: list[Floats] = []
    pairs: list[tuple[int, int]] = []
    for place in places:
        inside = graph.positions[tree.query(place, "intersects")]
        if room.fits_circle(inside).any() or place.intersects(shapely.MultiPoint(points)):
            continue
        if (point := _best_point(place, room)) is None:
            continue
        near = tree.query(shapely.Point(point), "dwithin", 1.5 * cell)
        near = near[near < lattice]
        near = near[room.fits_circle(graph.positions[near], np.tile(point, (len(near), 1)))]
        near = near[np.argsort(np.linalg.norm(graph.positions[near] - point, axis=1))]
        pairs += [(vertex, len(graph.names) + len(points)) for vertex in near[:_NEIGHBOURS]]
        points.append(point)
    return extended(graph, np.array(points), pairs, lattice) if points else graph


def _best_point(place: shapely.Geometry, room: Room) -> Floats | None:
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    low, high = np.reshape(place.bounds, (2, 2))
    points = low + (high - low) * np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2)
    points = points[shapely.intersects_xy(place, *points.T)]
    points = points[room.fits_circle(points)]
    if not len(points):
        return None
    cramped = shapely.dwithin(room.walls, shapely.points(points), room.body.radius + _ROOM)
    off_centre = np.linalg.norm(points - (low + high) / 2, axis=1)
    return np.asarray(points[np.lexsort([off_centre, cramped])[0]])
