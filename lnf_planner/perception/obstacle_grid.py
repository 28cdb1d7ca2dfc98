"""What the range sensors have added to the map: hits mark cells, rays clear them, and they fade.

A cell is marked when a hit within `planner.obstacle_range` is not a wall of the map. Hits near
a wall are put down to that wall, so that noise does not close a door. Near means within 0.1 m,
plus 3 cm for each metre of range and 2.5 times the pose's noise, up to 0.3 m in all.

A cell is cleared when the robot stands on it, or when two scans see through it. They must come
from the sensor that marked it, since another sensor might look over the obstacle.

A cell fades when it has not been seen for `planner.obstacle_memory` seconds. If it is then
found again, it lasts five times as long, so that the robot finishes a long detour. The trail of
a walking person fades after 1.5 s. It consists of the cells that something was seen to enter,
and that were hit for under a second.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.spatial import KDTree

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.geometry.pose import Pose
from lnf_planner.geometry.shapes import Area
from lnf_planner.perception.scans import Scan, placed

CELL = 0.05
"""The side of a cell in metres. Cell (0, 0) has its lower left corner at the frame's origin."""

_BEARINGS = 720
_BEAM = 5  # Bearings that count as one ray, so that a lidar's rays leave no gaps between them.
_CLEARING_SCANS = 2
_MAP_ERROR = 0.1  # Metres by which a mapped wall may be off,
_YAW_ERROR = 0.03  # and radians by which a scan may be.
_DEVIATIONS = 2.5
_MOST_ERROR = 0.3  # With more, a thing in a doorway would pass for the door's frame.
_HASTE = 12.0
_BACKOFF = 5.0
_LONGEST = _BACKOFF**3
_REMEMBERED = 10.0  # A cell that has faded is known as such for this many times `memory`.
_LONGEST_GAP = 1.0
_MOST_VIEWS = 5
_PASSING = 1.0  # What came into a cell and stayed for fewer seconds was walking,
_TRAIL = 1.5  # and fades after these: a person who comes nearer hides the cells behind.
_ROW = 1 << 31
_CELLS = np.dtype(
    [
        ("key", np.int64),
        ("life", float),
        ("unseen", float),
        ("doubts", np.int64),
        ("first", float),
        ("last", float),
    ]
)


class _View:
    """How far one scan saw in each direction, up to `reach` metres."""

    def __init__(self, scan: Scan, pose: Pose, reach: float) -> None:
        self.time = scan.stamp
        self._origin = placed(np.array([scan.origin]), pose)[0].tolist()
        self._yaw = pose.yaw
        nearest = np.full(_BEARINGS, np.inf)
        np.minimum.at(nearest, *_polar(scan.hits, scan.origin))
        farthest = np.zeros(_BEARINGS)
        np.maximum.at(farthest, *_polar(scan.misses, scan.origin))
        # A cloud has floor points both before and behind an obstacle, so a hit comes first.
        nearest = minimum_filter1d(nearest, _BEAM, mode="wrap")
        farthest = maximum_filter1d(farthest, _BEAM, mode="wrap")
        self._free = np.minimum(np.where(np.isinf(nearest), farthest, nearest), reach)

    def sees_through(self, keys: Ints) -> Flags:
        """Which cells the rays about them all pass."""
        bearings, ranges = _polar(_middles(keys), self._origin, self._yaw)
        return np.asarray(ranges + CELL < self._free[bearings])


@dataclass
class _Layer:
    """One sensor's cells. `life` and `unseen` count in multiples of `memory`.

    `first` is when something came into a cell, if that was seen. `last` is the time of its latest
    hit, and `doubts` counts the scans through it since.
    """

    cells: np.ndarray
    views: deque[_View]


class ObstacleGrid:
    """The occupied cells on a `floor`, less its own walls.

    A cell fades once it has gone unseen for `memory` seconds. One that is then found again lasts
    five times as long, or the robot would turn back from a long detour again and again. Hits
    beyond `reach` metres mark nothing. Each sensor clears only its own cells, since another may
    look over the obstacle.
    """

    def __init__(self, floor: Area, memory: float = 60.0, reach: float = 5.0) -> None:
        self._memory = memory
        self._reach = reach
        self._layers: dict[str, _Layer] = {}
        self._keys = np.empty(0, np.int64)
        self.set_floor(floor)

    def set_floor(self, floor: Area) -> None:
        """Take another map. The cells stay."""
        self._floor = floor
        shapely.prepare(floor)
        self._walls = KDTree(shapely.get_coordinates(floor.boundary.segmentize(2 * CELL)))

    @property
    def cells(self) -> Ints:
        """The column and row of each occupied cell."""
        return _indices(self._keys)

    @property
    def middles(self) -> Floats:
        """The middle of each occupied cell, in metres."""
        return _middles(self._keys)

    @property
    def points(self) -> Floats:
        """The corners on the outline of the occupied cells, in metres."""
        corners = self._keys[:, None] + np.array([0, 1, _ROW, _ROW + 1], np.int64)
        keys, counts = np.unique(corners, return_counts=True)
        return _indices(keys[counts < 4]).astype(float) * CELL

    def add(self, scan: Scan, pose: Pose, body: float = 0.0, blocked: bool = False) -> bool:
        """Take a scan and the pose at its stamp. Tells whether the occupied cells changed.

        Nothing can be within `body` metres of the pose. While the robot is `blocked`, cells fade
        twelve times as fast, so that it soon looks at the other ways again.
        """
        view = _View(scan, pose, 2 * self._reach)
        fresh = _Layer(np.empty(0, _CELLS), deque([view], _MOST_VIEWS))
        layer = self._layers.setdefault(scan.sensor, fresh)
        seconds = min(max(scan.stamp - layer.views[-1].time, 0.0), _LONGEST_GAP)
        cells = layer.cells
        cells["unseen"] += seconds * (_HASTE if blocked else 1.0) / self._memory
        away = np.hypot(*(_middles(cells["key"]) - pose.position).T)
        cells["doubts"] += view.sees_through(cells["key"])
        hit = self._unexplained(scan, pose)
        again = np.isin(cells["key"], hit)
        _revive(cells, again)
        cells["unseen"][again] = cells["doubts"][again] = 0
        cells["last"][again] = scan.stamp
        kept = (cells["doubts"] < _CLEARING_SCANS) & (again | (away > body))
        kept &= cells["unseen"] < cells["life"] + _REMEMBERED
        new = np.zeros(len(hit) - again.sum(), _CELLS)
        new["key"] = np.setdiff1d(hit, cells["key"], assume_unique=True)
        new["life"] = 1.0
        new["first"] = np.where(layer.views[0].sees_through(new["key"]), scan.stamp, -np.inf)
        new["last"] = scan.stamp
        layer.cells = np.concatenate([cells[kept], new])
        layer.views.append(view)
        every = np.concatenate([each.cells for each in self._layers.values()])
        passing = np.abs(every["last"] - every["first"]) < _PASSING
        life = np.where(passing, min(_TRAIL / self._memory, 1.0), every["life"])
        before, self._keys = self._keys, np.unique(every["key"][every["unseen"] <= life])
        return not np.array_equal(before, self._keys)

    def _unexplained(self, scan: Scan, pose: Pose) -> Ints:
        """The keys of the cells with a hit that is no wall of the map."""
        x, y = scan.hits.T
        near = x * x + y * y <= self._reach**2
        x, y = x[near], y[near]
        cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
        columns = np.floor((pose.x + cos * x - sin * y) / CELL).astype(np.int64) + _ROW // 2
        rows = np.floor((pose.y + sin * x + cos * y) / CELL).astype(np.int64) + _ROW // 2
        keys = np.unique(rows * _ROW + columns)
        middles = _middles(keys)
        error = _MAP_ERROR + _DEVIATIONS * pose.noise
        error = np.minimum(error + _YAW_ERROR * np.hypot(*(middles - pose.position).T), _MOST_ERROR)
        apart = self._walls.query(middles, distance_upper_bound=2 * _MOST_ERROR)[0] > error
        return keys[apart & shapely.contains_xy(self._floor, *middles.T)]


def _revive(cells: np.ndarray, hit: Flags) -> None:
    """Lengthen the life of the faded cells that were hit, if their whole obstacle had faded.

    With noisy poses, the rim of an obstacle in plain view is hit only now and then.
    """
    alive = cells["unseen"] <= cells["life"]
    if not len(faded := np.flatnonzero(hit & ~alive)):
        return
    lives = np.full(len(faded), min(cells["life"][faded].max() * _BACKOFF, _LONGEST))
    if alive.any():
        gaps, nearest = KDTree(_middles(cells["key"][alive])).query(_middles(cells["key"][faded]))
        lives = np.where(gaps < _MOST_ERROR, cells["life"][alive][nearest], lives)
    cells["life"][faded] = lives


def _indices(keys: Ints) -> Ints:
    return np.column_stack([keys % _ROW, keys // _ROW]) - _ROW // 2


def _middles(keys: Ints) -> Floats:
    return (_indices(keys).astype(float) + 0.5) * CELL


def _polar(points: Floats, origin: Sequence[float], yaw: float = 0.0) -> tuple[Ints, Floats]:
    """The bearing, as an index, and the range of each point."""
    x = points[:, 0] - origin[0]
    y = points[:, 1] - origin[1]
    angles = np.arctan2(y.astype(np.float32), x.astype(np.float32)) - np.float32(yaw)
    bearings = np.floor(angles * (_BEARINGS / math.tau)).astype(np.int64) % _BEARINGS
    return bearings, np.sqrt(x * x + y * y)
