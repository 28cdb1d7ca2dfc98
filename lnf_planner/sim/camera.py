"""Colour and depth images of a floor, its walls and traffic cones, by ray casting.

Walls are upright, so one ray a bearing finds them for all pixels of that bearing. A pixel's
bearing and slope are fixed by the mount, and are worked out once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from lnf_planner.arrays import Floats
from lnf_planner.geometry.mount import BodyPose, CameraMount, as_pose
from lnf_planner.perception.camera import Frame, Intrinsics
from lnf_planner.scenario.parts import CONE_RADIUS
from lnf_planner.sim.rays import cast

WALL_HEIGHT = 1.2
DEPTH_RANGE = (0.17, 8.0)  # A RealSense D435 reads nothing nearer.
_DEPTH_NOISE = 0.003  # Standard deviation at 1 m. It grows with the square, as in stereo.
_COLOUR_NOISE = 12  # Levels, peak to peak.
_HOLE_SHARE = 0.01
_BAND = (0.5, 0.68)  # The white band, as shares of the height.
_ORANGE, _WHITE = (240, 85, 20), (235, 235, 230)
_SKY, _FLOOR, _WALL = 0, 1, 2  # Rows of the palette. Walls take one row a shade.
_SHADES = 16
_PALETTE = np.array(
    [(200, 212, 225), (112, 112, 108)]
    + [np.array((190, 186, 172)) * shade for shade in np.linspace(0.7, 1.0, _SHADES)],
    dtype=np.uint8,
)


class SimulatedCamera:
    """An RGB-D camera on a robot in `free_space`, whose outline is the walls."""

    def __init__(
        self,
        free_space: shapely.Geometry | None,
        intrinsics: Intrinsics | None = None,
        mount: CameraMount | None = None,
        seed: int = 0,
        cone_height: float = 0.45,
        cone_radius: float = CONE_RADIUS,
    ) -> None:
        self.intrinsics = lens = intrinsics or Intrinsics.from_fov()
        self.mount = mount or CameraMount()
        self._cone_height, self._cone_radius = cone_height, cone_radius
        self._walls = _outline(free_space)

        rotation, _ = self.mount.placed((0.0, 0.0, -self.mount.yaw))
        pixels = np.meshgrid(np.arange(lens.width), np.arange(lens.height))
        self._rays = (lens.rays(*pixels) @ rotation.T).astype(np.float32)
        ahead, left, up = np.moveaxis(self._rays, -1, 0)
        bearing = np.arctan2(left, ahead)
        self._bearings = np.linspace(bearing.min(), bearing.max(), 2 * lens.width)
        spacing = self._bearings[1] - self._bearings[0]
        self._bearing_index = np.rint((bearing - bearing.min()) / spacing).astype(np.intp)
        self._depth_per_range = 1 / np.maximum(np.hypot(ahead, left), np.float32(1e-6))
        with np.errstate(divide="ignore"):
            self._floor = np.where(up < 0, -self.mount.height / up, np.float32(np.inf))
            over_walls = max(WALL_HEIGHT - self.mount.height, 0.5) / up
        self._wall_limit = np.where(up > 0, over_walls, self._floor)
        self._backdrop = np.where(up < 0, _FLOOR, _SKY).astype(np.uint8)

        # Drawing fresh noise would cost more than the picture: each frame takes a random slice.
        self._random = np.random.default_rng(seed)
        count = 2 * bearing.size
        self._colour_noise = self._random.integers(0, _COLOUR_NOISE + 1, 3 * count, np.uint8)
        self._depth_noise = _DEPTH_NOISE * self._random.standard_normal(count, np.float32)
        self._depth_noise[self._random.random(count) < _HOLE_SHARE] = np.nan

    def render(self, time: float, pose: BodyPose, cones: Iterable[Sequence[float]] = ()) -> Frame:
        """What the camera sees with the body at `pose`, held level, and a cone at each (x, y)."""
        body = as_pose(pose)
        rotation, origin = self.mount.placed((body.x, body.y, body.yaw))
        heading = body.yaw + self.mount.yaw
        ranges, shades = self._cast(origin[:2], heading)
        to_wall = ranges.take(self._bearing_index) * self._depth_per_range
        on_wall = to_wall < self._wall_limit
        depth = np.where(on_wall, to_wall, self._floor)
        surface = np.where(on_wall, shades.take(self._bearing_index), self._backdrop)
        colour = _PALETTE.take(surface, axis=0)
        for cone in cones:
            self._draw_cone(colour, depth, np.array(cone[:2], float), rotation, origin, heading)

        colour += self._noise(self._colour_noise, colour.shape)
        readable = (depth > DEPTH_RANGE[0]) & (depth < DEPTH_RANGE[1])
        depth = np.where(readable, depth, np.float32(0))
        depth += depth * depth * self._noise(self._depth_noise, depth.shape)
        return Frame(time, colour, np.fmax(depth, np.float32(0)), self.intrinsics)

    def _noise(self, bank: NDArray, shape: tuple[int, ...]) -> NDArray:
        size = math.prod(shape)
        start = self._random.integers(size)
        return bank[start : start + size].reshape(shape)

    def _cast(self, eye: Floats, heading: float) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """The range to the first wall on each bearing, and its row of the palette."""
        ends = self._walls - eye
        near = (ends.min(axis=1) < DEPTH_RANGE[1]) & (ends.max(axis=1) > -DEPTH_RANGE[1])
        ends = ends[near.all(axis=1)]
        if not len(ends):
            nothing = np.full(len(self._bearings), np.inf, np.float32)
            return nothing, np.zeros(len(nothing), np.uint8)
        ends = ends @ [1, 1j]
        turned = ends * np.exp(-1j * (heading + self._bearings[0]))
        count = len(self._bearings)
        ranges, met = cast(turned, float(np.ptp(self._bearings)) / (count - 1), count)
        light = np.abs(np.sin(np.angle(ends[met, 1] - ends[met, 0]) + 0.3))
        return ranges.astype(np.float32), (_WALL + light * (_SHADES - 1)).astype(np.uint8)

    def _draw_cone(
        self,
        colour: NDArray[np.uint8],
        depth: NDArray[np.float32],
        centre: Floats,
        rotation: Floats,
        origin: Floats,
        heading: float,
    ) -> None:
        height, radius = self._cone_height, self._cone_radius
        corners = [(x, y, 0.0) for x in (-radius, radius) for y in (-radius, radius)]
        hull = (np.add([*corners, (0.0, 0.0, height)], (*centre, 0.0)) - origin) @ rotation
        if hull[:, 2].max() <= 0:
            return
        window: tuple[slice, slice] = np.s_[:, :]
        if hull[:, 2].min() > 0.01:
            columns, rows = self.intrinsics.project(hull)
            left, top = max(int(columns.min()), 0), max(int(rows.min()), 0)
            window = np.s_[top : max(int(rows.max()) + 2, 0), left : max(int(columns.max()) + 2, 0)]

        # From the apex, the surface is x² + y² = (slope z)²: a quadratic in the ray's depth.
        cos, sin = math.cos(heading), math.sin(heading)
        east, north = (origin[:2] - centre).tolist()
        x, y, z = cos * east + sin * north, cos * north - sin * east, self.mount.height - height
        ahead, aside, up = np.moveaxis(self._rays[window], -1, 0)
        spread = (radius / height) ** 2
        square = ahead * ahead + aside * aside - spread * up * up
        linear = x * ahead + y * aside - spread * z * up
        constant = x * x + y * y - spread * z * z
        with np.errstate(divide="ignore", invalid="ignore"):
            hit = (-linear - np.sqrt(linear * linear - square * constant)) / square
        level = (self.mount.height + hit * up) / height
        seen = (hit > 0) & (hit < depth[window]) & (level >= 0) & (level <= 1)
        hit, level = hit[seen], level[seen]
        facing = np.cos(np.arctan2(y + hit * aside[seen], x + hit * ahead[seen]) + heading - 2.0)
        banded = (level > _BAND[0]) & (level < _BAND[1])
        paint = np.where(banded[:, None], _WHITE, _ORANGE)
        colour[window][seen] = paint * (0.85 + 0.15 * facing[:, None])
        depth[window][seen] = hit


def _outline(free_space: shapely.Geometry | None) -> Floats:
    """Wall segments as [segment, end, xy]."""
    if free_space is None:
        return np.empty((0, 2, 2))
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(free_space, 0.005)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
