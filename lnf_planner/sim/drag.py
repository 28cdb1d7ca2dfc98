"""A person pulls the robot somewhere: round the walls, at a walking pace."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image, ImageDraw
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.geometry.convex import areas
from lnf_planner.geometry.pose import Pose

Position = tuple[float, float]
_SHORTEST_SECONDS = 0.3
_FINEST_CELL = 0.03
_SPARE = 0.04
_MOST_CELLS = 200_000
_STEPS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])


@dataclass(frozen=True)
class Drag:
    route: shapely.LineString
    yaw: float
    start: float
    end: float

    @classmethod
    def begin(
        cls, pose: Pose, to: Position, floor: shapely.Geometry | None, radius: float, speed: float
    ) -> Drag:
        route = shapely.LineString(_route(pose.position, to, floor, radius))
        seconds = max(route.length / speed, _SHORTEST_SECONDS)
        return cls(route, pose.yaw, pose.time, pose.time + seconds)

    def position(self, time: float) -> Position:
        share = min(max((time - self.start) / (self.end - self.start), 0.0), 1.0)
        point = self.route.interpolate(share * share * (3 - 2 * share) * self.route.length)
        return (point.x, point.y)


def _route(
    start: Position, end: Position, floor: shapely.Geometry | None, radius: float
) -> list[Position]:
    """A short way that keeps about the radius from walls. With none, the robot is carried over.

    It is sought on a raster, since the simulator stands meanwhile and a SLAM map has many corners.
    """
    if floor is None or floor.is_empty:
        return [start, end]
    origin, far = np.reshape(floor.bounds, (2, 2))
    cell = max(_FINEST_CELL, math.sqrt(np.prod(far - origin) / _MOST_CELLS))
    origin = origin - cell
    room = ndimage.distance_transform_edt(_raster(floor, origin, cell)) * cell > radius + _SPARE
    cells = np.argwhere(room)
    if not len(cells):
        return [start, end]
    points = origin + cell * cells
    first, last = (int(np.hypot(*(points - point).T).argmin()) for point in (start, end))
    _, after = csgraph.dijkstra(_moves(room), False, last, return_predecessors=True)
    way = [first]
    while after[way[-1]] >= 0:
        way.append(after[way[-1]])
    if way[-1] != last:
        return [start, end]
    bends = origin + cell * _bends(cells[way], room)
    return [start, *((x, y) for x, y in bends.tolist()), end]


def _raster(floor: shapely.Geometry, origin: Floats, cell: float) -> Flags:
    """The cells that are floor and have no wall in them, by x and then y."""
    width, height = np.ceil((floor.bounds[2:] - origin) / cell).astype(int) + 2
    image = Image.new("1", (height, width))
    draw = ImageDraw.Draw(image)
    # From the outside in, so that an island is drawn after the hole that it lies in.
    for part in sorted(areas(floor), key=lambda each: -each.envelope.area):
        for index, ring in enumerate(shapely.get_rings(part)):
            corners = np.rint((shapely.get_coordinates(ring) - origin) / cell)[:, ::-1]
            draw.polygon(corners.ravel().tolist(), fill=int(index == 0))
            draw.line(corners.ravel().tolist(), fill=0)
    return np.array(image)


def _moves(room: Flags) -> sparse.csr_matrix:
    """The length of the move between each two neighbouring cells of the room, in cells."""
    numbers = np.full(room.shape, -1)
    numbers[room] = own = np.arange(room.sum())
    others = np.array([np.roll(numbers, step, (0, 1))[room] for step in _STEPS])
    kinds, tails = np.nonzero(others >= 0)
    lengths = np.hypot(*_STEPS.T)[kinds]
    return sparse.csr_matrix((lengths, (tails, others[kinds, tails])), (len(own), len(own)))


def _bends(way: Ints, room: Flags) -> Ints:
    """The cells at which a way still bends once it is pulled straight."""
    bends = [0]
    for ahead in range(2, len(way)):
        line = np.linspace(way[bends[-1]], way[ahead], ahead - bends[-1] + 1)
        if not room[tuple(np.rint(line).astype(int).T)].all():
            bends.append(ahead - 1)
    return way[bends[1:]]
