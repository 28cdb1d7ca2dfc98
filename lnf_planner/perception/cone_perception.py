"""From colour and depth images to the cones in the world.

1. Colour. A small convolutional network looks at the image at several scales, and gives a box
   and a mask for each cone, standing or on its side. It comes with the package and runs in
   OpenCV, on the CPU.
2. Depth. The readings on the paint give the distance, and the cone's axis lies one radius
   behind them. Things that are too low, too tall, too wide or too far are dropped. Where the
   frame's edge cuts a cone, a cone's surface is fitted to the readings. That gives the axis,
   even if it is out of view, and drops things that do not narrow towards the top.
3. Memory. A cone is added after `cones.confirm_frames` sightings and kept while out of view. It
   is removed after `cones.forget_frames` frames in which depth sees through its place. A hole
   in depth, or something in front, removes nothing. Its published position moves in steps of 5
   cm, so that noise causes no replan.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.geometry.mount import BodyPose, CameraMount
from lnf_planner.perception.camera import Frame
from lnf_planner.perception.cone_detector import Detection, detect_cones
from lnf_planner.perception.cone_map import ConeMap, ConeSettings, Sighting
from lnf_planner.perception.cone_surface import fit_surface

_LEAST_READINGS = 12
_MOST_READINGS = 1500
_TILT = 0.07  # A walking body pitches by about this much, which a planar pose doesn't show.
_LEAST_TAPER = 0.06  # Metres of radius a metre of height. A barrel or a box has none.
_WIDEST = 1.2  # No cone is wider than this many times its height, base included.


class Perception:
    """Keeps the map of cones up to date from frames and the poses at which they were taken."""

    def __init__(
        self, mount: CameraMount | None = None, settings: ConeSettings | None = None
    ) -> None:
        self.mount = mount or CameraMount()
        self.settings = settings or ConeSettings()
        self._map = ConeMap(self.settings)

    @property
    def cones(self) -> list[tuple[float, float]]:
        """All known cones, in view or not, in the world frame."""
        return self._map.cones

    def observe(self, frame: Frame, pose: BodyPose) -> bool:
        """Take a frame and the body's pose at `frame.time`. Tell whether `cones` changed."""
        view = _View(frame, *self.mount.placed(pose), self.settings)
        located = map(view.locate, detect_cones(frame.colour))
        return self._map.update(frame.time, list(filter(None, located)), view.seen_empty)


class _View:
    """One frame, placed in the world."""

    def __init__(self, frame: Frame, rotation: Floats, origin: Floats, settings: ConeSettings):
        self._frame, self._rotation, self._origin = frame, rotation, origin
        self._settings = settings

    def locate(self, detection: Detection) -> Sighting | None:
        """Where the detected thing stands, or None if depth is missing or says it is no cone."""
        lens, (left, top, right, bottom) = self._frame.intrinsics, detection.box
        depth = self._frame.depth[top:bottom, left:right]
        rows, columns = np.nonzero(detection.mask & (depth > 0) & np.isfinite(depth))
        if len(rows) < _LEAST_READINGS:
            return None
        stride = len(rows) // _MOST_READINGS + 1
        rows, columns = rows[::stride], columns[::stride]
        readings = depth[rows, columns]
        # Edge pixels read the background, or something between it and the cone.
        typical = float(np.quantile(readings, 0.5, method="lower"))
        own = np.abs(readings - typical) < 0.2 + 0.03 * typical
        rays = lens.rays(columns[own] + left, rows[own] + top) @ self._rotation.T
        points = rays * readings[own, None]
        surface = np.median(points[:, :2], axis=0)
        distance = float(np.hypot(*surface))
        if not 0 < distance <= self._settings.max_range:
            return None

        # Sizes come from the paint, so that holes in depth don't shrink them.
        x, y, across, down = cv2.boundingRect(detection.mask.view(np.uint8))
        cut_off = self._cut_off(detection, surface)
        left, top, right, bottom = left + x, top + y, left + x + across, top + y + down
        ends = lens.rays(np.full(2, (left + right - 1) / 2), np.array([top - 0.5, bottom - 0.5]))
        ends = ends @ self._rotation.T
        ahead = surface / distance
        sideways = points[:, :2] @ (-ahead[1], ahead[0])
        # Half of a triangle's area lies within 0.29 of its half base from its axis. The middle
        # of a cone's visible surface is about 0.55 of that half base in front of the axis.
        radius = float(np.median(np.abs(sideways))) * 1.9
        reach = np.array([distance + radius, distance - radius])
        high, low = self._origin[2] + reach * ends[:, 2] / np.hypot(ends[:, 0], ends[:, 1])
        width = (right - left) * typical / lens.fx
        if detection.fallen:
            low, radius = high - math.hypot(high - low, width), 0.0
        if not self._cone_sized(high, low, width, distance, cut_off):
            return None
        axis = ahead * (distance + radius)
        if cut_off and not detection.fallen:
            # The outline of a part tells neither where the axis is nor that the thing narrows.
            fitted = fit_surface(points, axis, radius)
            if fitted.taper < _LEAST_TAPER:
                return None
            axis = fitted.axis
        east, north = (self._origin[:2] + axis).tolist()
        return Sighting(east, north, max(float(high), self._settings.min_height), distance)

    def _cut_off(self, detection: Detection, surface: Floats) -> bool:
        """Whether the box reaches the frame's edge, or the floor under `surface` is out of view."""
        lens = self._frame.intrinsics
        left, top, right, bottom = detection.box
        if min(left, top, lens.width - right, lens.height - bottom) <= 0.02 * (bottom - top):
            return True
        _, down, ahead = np.append(surface, -self._origin[2]) @ self._rotation
        return bool(lens.fy * down >= (lens.height - lens.cy) * ahead)

    def _cone_sized(
        self, high: float, low: float, width: float, distance: float, cut_off: bool
    ) -> bool:
        """Whether something seen from `low` to `high` above the floor can be a standing cone."""
        least, most = self._settings.min_height, self._settings.max_height
        if high - low > most or high > most + _TILT * distance or width > _WIDEST * most:
            return False
        if cut_off:
            return high - low >= least / 4 and high >= least / 2
        return high - low >= least and width <= _WIDEST * (high - low)

    def seen_empty(self, x: float, y: float, height: float) -> bool:
        """Whether the camera sees through the place of a cone to something behind it.

        A hole in depth, something in front, and a place out of view all prove nothing.
        """
        lens, offset = self._frame.intrinsics, np.array([x, y]) - self._origin[:2]
        distance = float(np.hypot(*offset))
        if not 0 < distance <= self._settings.max_range:
            return False
        # Probes stay below the camera, so that in the open their rays end on the floor.
        top = min(0.6 * height, 0.7 * self._origin[2])
        aside, up = np.meshgrid(np.linspace(-0.1, 0.1, 9), np.linspace(0.4 * top, top, 4))
        across = np.array([-offset[1], offset[0]]) / distance
        probes = np.column_stack(
            [offset + aside.reshape(-1, 1) * across, up.ravel() - self._origin[2]]
        )
        probes = probes @ self._rotation
        if probes[:, 2].min() < 0.05:
            return False
        columns, rows = np.rint(lens.project(probes)).astype(int)
        if columns.min() < 0 or columns.max() >= lens.width:
            return False
        inside = (rows >= 0) & (rows < lens.height)
        readings = self._frame.depth[rows[inside], columns[inside]]
        valid = (readings > 0) & np.isfinite(readings)
        behind = valid & (readings > probes[inside, 2] * 1.02)
        # Every upright strip must be seen through: a hole could be just the shape of the cone.
        strips = np.bincount(np.flatnonzero(inside)[behind] % aside.shape[1], minlength=9)
        return bool(strips.min() > 0 and behind.sum() >= max(0.9 * valid.sum(), len(probes) / 3))
