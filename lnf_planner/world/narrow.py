"""The edges on which a long body fits if it faces along them, though it has no room to turn.

On such an edge the body faces along it, forwards or backwards. At a vertex with no room for its
circle, it turns by the smaller angle that lines it up with the next edge. Any two edges that are
kept at such a vertex allow that turn, so every walk in the graph is one that the body can make.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.lattice import clear_ways
from lnf_planner.world.world import World

MARGIN = 0.03
"""Metres that a long body keeps from the walls, for errors in tracking."""


@dataclass(frozen=True)
class Body:
    """A footprint as the circle in which it turns, and as the box round it with the same centre."""

    radius: float
    half_length: float
    half_width: float

    @classmethod
    def of(cls, radius: float, footprint: shapely.Polygon | None = None) -> Body:
        if footprint is None:
            return cls(radius, radius, radius)
        length, width = np.abs(shapely.get_coordinates(footprint)).max(axis=0).tolist()
        # A long body loses no door by a wider circle, since it passes lengthways.
        return cls(radius + MARGIN * (width + MARGIN < radius), length, width)

    @property
    def is_long(self) -> bool:
        """Whether it passes gaps that its circle does not."""
        return self.half_width + MARGIN < self.radius

    def swept(self, centres: Floats, headings: Floats, lengths: Floats | float = 0.0) -> np.ndarray:
        """The polygons that the box covers in straight moves with these middles."""
        along = np.reshape(self.half_length + lengths / 2, (-1, 1)) * [1, -1, -1, 1]
        corners = along + 1j * self.half_width * np.array([1, 1, -1, -1])
        placed = np.reshape(centres @ [1, 1j], (-1, 1)) + corners * np.exp(1j * headings)[:, None]
        return np.asarray(shapely.polygons(np.stack([placed.real, placed.imag], axis=-1)))


class Room:
    """Where one body fits in the free space of a world that has one."""

    def __init__(self, world: World, body: Body) -> None:
        assert world.free_space is not None
        self.body = body
        self.walls = world.walls
        self._space = world.free_space
        shapely.prepare([self._space, self.walls])

    def fits_circle(self, starts: Floats, ends: Floats | None = None) -> Flags:
        """Whether the body may face any way at these points, or on the ways between them."""
        ends = starts if ends is None else ends
        return clear_ways(self._space, self.walls, starts, ends, self.body.radius)

    def fits_lengthways(self, starts: Floats, ends: Floats) -> Flags:
        """Whether the body keeps its margin on these ways, if it faces along them."""
        ways = (ends - starts) @ [1, 1j]
        boxes = self.body.swept((starts + ends) / 2, np.angle(ways), np.abs(ways))
        inside = shapely.contains_xy(self._space, *starts.T) & (ways != 0)
        return np.asarray(inside & ~shapely.dwithin(self.walls, boxes, MARGIN))

    def can_line_up(self, point: Floats, heading: float, other: float) -> bool:
        """Whether the body can turn by the smaller angle from one line to another."""
        turn = math.remainder(other - heading, math.pi)
        if abs(turn) > math.pi / 2 - 0.1:  # A robot that faces a little off would go the other way.
            return False
        # Between two samples, no corner is further than a quarter of the margin from either.
        count = math.ceil(abs(turn) * self.body.radius / (MARGIN / 2)) + 1
        boxes = self.body.swept(point, heading + np.linspace(0, turn, count))
        return not shapely.dwithin(self.walls, boxes, 0.99 * MARGIN).any()

    def usable_edges(self, graph: TemporalGraph, lattice: int = 0) -> tuple[Flags, Flags]:
        """The edges that the circle fits, and the narrow ones.

        No edge between the first `lattice` vertices is narrow, since those would only hug walls.
        """
        starts, ends = graph.positions[graph.tails], graph.positions[graph.heads]
        wide = self.fits_circle(starts, ends)
        narrow = ~wide & (np.maximum(graph.tails, graph.heads) >= lattice) & self.body.is_long
        narrow[narrow] = self.fits_lengthways(starts[narrow], ends[narrow])
        headings = np.angle((ends - starts) @ [1, 1j])
        edges = np.flatnonzero(narrow)
        vertices = np.unique(np.r_[graph.tails[edges], graph.heads[edges]])
        for vertex in vertices[~self.fits_circle(graph.positions[vertices])]:
            own = edges[(graph.tails[edges] == vertex) | (graph.heads[edges] == vertex)]
            own = own[narrow[own]]
            narrow[own[self._misfits(graph.positions[vertex], headings[own])]] = False
        return wide, narrow

    def _misfits(self, point: Floats, headings: Floats) -> Ints:
        """The edges to drop at a vertex, so that the body can turn between all the others."""
        lines, index, counts = np.unique(
            np.round(headings % math.pi, 6), return_inverse=True, return_counts=True
        )
        kept: list[int] = []
        for line in np.argsort(-counts, kind="stable").tolist():
            if all(self.can_line_up(point, lines[line], lines[other]) for other in kept):
                kept.append(line)
        return np.flatnonzero(~np.isin(index, kept))
