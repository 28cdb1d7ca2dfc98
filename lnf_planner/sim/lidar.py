"""A level lidar at the body's centre that sees all round."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.geometry.pose import Pose
from lnf_planner.perception.scans import ObstacleSettings
from lnf_planner.scenario.model import Scenario
from lnf_planner.sim.localisation import header
from lnf_planner.sim.rays import cast

SCAN_TOPIC = "/{robot}/scan"

_BEAMS = 720
_STEP = math.tau / _BEAMS
_NEAREST = 0.05
_RANGE = 8.0


def simulated_sensors(scenario: Scenario, given: ObstacleSettings | None) -> ObstacleSettings:
    """With the lidar's topic if the scenario has obstacles or any topic is given, else none."""
    given = given or ObstacleSettings()
    wanted = given.topics or any(event.kind == "obstacle" for event in scenario.events)
    return replace(given, topics=(SCAN_TOPIC,)) if wanted else given


class Lidar:
    """`noise` is the standard deviation of a range."""

    def __init__(self, floor: shapely.Geometry | None, noise: float, seed: int) -> None:
        self._walls = _edges([] if floor is None else [floor])
        self._near = shapely.STRtree(shapely.linestrings(self._walls))
        self._noise = noise
        self._random = np.random.default_rng([seed, 1])  # Apart from the poses' noise.

    def ranges(self, pose: Pose, things: Sequence[shapely.Geometry]) -> Floats:
        """Anticlockwise from straight ahead, with the infinities of REP 117."""
        view = shapely.box(pose.x - _RANGE, pose.y - _RANGE, pose.x + _RANGE, pose.y + _RANGE)
        edges = np.concatenate([self._walls[self._near.query(view)], *map(_outline, things)])
        ends = (edges - pose.position) @ [1, 1j] * np.exp(-1j * pose.yaw)
        ranges, _ = cast(ends, _STEP, _BEAMS)
        ranges += self._random.normal(0.0, self._noise, _BEAMS)
        ranges[ranges > _RANGE] = math.inf
        ranges[ranges < _NEAREST] = -math.inf
        return ranges


def scan_fields(ranges: Floats) -> dict[str, Any]:
    """The fields of a LaserScan, less its header."""
    return {
        "angle_min": 0.0,
        "angle_max": math.tau - _STEP,
        "angle_increment": _STEP,
        "range_min": _NEAREST,
        "range_max": _RANGE,
        "ranges": array("f", ranges.astype(np.float32).tobytes()),
    }


def scan_message(ranges: Floats, time: float) -> SimpleNamespace:
    """What `ScanReader` takes for a LaserScan, with no ROS."""
    return SimpleNamespace(header=header(time, "base_link"), **scan_fields(ranges))


def _edges(areas: Sequence[shapely.Geometry]) -> Floats:
    rings = shapely.get_rings(shapely.get_parts(np.array(areas, dtype=object)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]


def _outline(thing: shapely.Geometry) -> Floats:
    corners = shapely.get_coordinates(thing)
    return np.stack([corners[:-1], corners[1:]], axis=1)
