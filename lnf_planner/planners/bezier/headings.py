"""Which way the robot faces along a curve. A quadruped walks in any direction, so this comes last.

It faces the way of travel where its footprint fits, turns only where there is room, walks
backwards or sideways elsewhere, and takes a region's yaw where it stops in the region.

Dynamic programming picks the headings, from 72 directions about every 0.26 s. They keep the
margin where they can, and always up to half of it, in proportion to the speed.

With no time to turn before a narrow place, the planner has the robot stand and turn first.
Where the curve bends at a narrow door, it searches again for one that goes straight through. A
body that starts against a wall may go no deeper, and is clear once it has moved by its radius.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.geometry.curve import Curve
from lnf_planner.geometry.pose import wrap_angle
from lnf_planner.planners.bezier.headings_search import (
    ANCHOR,
    LEAST_GAP,
    SPEED,
    STOP,
    TIME,
    WALKING,
    Scene,
    best_headings,
    corners,
    walls_near,
)
from lnf_planner.planners.bezier.pixels.walls import edges_of, index_walls
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import CONE_RADIUS

HALF_TURN_SECONDS = 4.0
"""Enough for any turn on the spot."""

_PERIOD = 0.26  # Seconds between samples at most. Three headings' turn just fits in one.
_SHORTEST = 0.05  # In fewer seconds, not even the nearest heading may be within reach.
_LEAST_MARGIN = 0.05
_SOON = 20.0  # Seconds. The way in counts for more than the way back, which the robot has seen.
_AT_REST = 1e-6
_LEEWAY = 0.04  # Metres that the centre may stray to each side between two rows of guides.
_LAP = 0.04  # Radians. The start of a lap may fall between two samples.


@dataclass(frozen=True, eq=False)
class Misfit:
    """The first `place` and `time` at which no headings fit, or a `region` can't be faced.

    `guides` are points in two rows, along the sides of the narrow passage there and beyond its
    ends. A curve that keeps clear of them goes straight in and out, and has room to turn outside.
    """

    place: Floats
    time: float
    region: str = ""
    guides: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def __str__(self) -> str:
        place = f"({self.place[0]:.2f}, {self.place[1]:.2f})"
        if self.region:
            return f"the robot cannot turn to the yaw of {self.region} at {place}"
        return f"the body does not fit, or has no room to turn, at {place}"


class Headings:
    """Chooses yaws for the one robot of a scenario. It keeps `margin` metres where it can."""

    def __init__(self, scenario: Scenario, margin: float = 0.0) -> None:
        (robot,) = scenario.robots.values()
        faced = [region for region in scenario.regions.values() if region.yaw is not None]
        self._faced = sorted(faced, key=lambda region: shapely.area(region.shape))
        self._robot = robot
        self._margin = max(margin, _LEAST_MARGIN)
        self._tracking = float(margin / 2 / robot.speed)
        edges = np.empty((0, 5))
        if robot.footprint is not None:
            edges = edges_of(scenario.world.free_space, 0.0)
        # A pushed robot may be faster than its limit. `_samples` then puts its samples closer.
        self._stride = 1.001 * robot.speed * _PERIOD
        self._walls = index_walls(edges, robot.radius + self._margin + self._stride)
        self._most_listed = int(np.diff(self._walls.first[:-1]).max(initial=0))
        self.obstacles = np.empty((0, 2))
        """Points that the body keeps clear of, as of a wall."""
        # Compile now, and not once the robot moves.
        rest = Curve.standing([0.0, 1.0], scenario.position_of(robot.name))
        self._search(rest, self._samples(rest, 0.0, []), np.empty((0, 2)), 0.0)
        corners(rest.times, rest.times, rest.times)

    def choose(
        self, curve: Curve, yaw: float | None, cones: Floats, lap: float | None = None
    ) -> Curve | Misfit:
        """The curve with yaws, from the robot's `yaw` now, or from any if that is None.

        A disc that stops in no region with a yaw needs none, and gets its curve back. A curve
        that repeats from the time `lap` ends with the heading that it has then.
        """
        stops = self._stops(curve)
        if self._robot.footprint is None and not stops:
            return curve
        samples = self._samples(curve, yaw, stops)
        yaws, slack, failed = self._search(curve, samples, cones, yaw)
        pinned = []
        if lap is not None and failed < 0:
            faced = stops and stops[-1][0] == curve.end
            wanted = stops[-1][2] if faced else float(np.interp(lap, samples[:, TIME], yaws))
            pinned = [(lap, "", wanted), (curve.end, "", wanted)]
            samples = self._samples(curve, yaw, sorted(stops + pinned))
            yaws, slack, failed = self._search(curve, samples, cones, yaw)
        times = samples[:, TIME].copy()
        if failed >= 0:
            time = float(times[failed])
            return Misfit(curve.state(time)[0], time, guides=self._guides(curve, time))
        before = np.r_[curve.start, [time for time, _, _ in stops]]
        due = [
            stop
            for stop, since in zip(stops, before, strict=False)
            if stop[0] - since >= HALF_TURN_SECONDS or stop[0] == curve.end
        ]
        for time, name, wanted in due + pinned:
            if abs(wrap_angle(np.interp(time, times, yaws) - wanted)) > (1e-4 if name else _LAP):
                return Misfit(curve.state(time)[0], min(time, curve.rest_time), name)
        kept = corners(times, yaws, slack)
        finer = curve.between(curve.start, curve.end, times[kept])
        yaws -= yaws[0] - (wrap_angle(yaws[0]) if yaw is None else yaw)
        return replace(finer, yaws=np.interp(finer.times, times[kept], yaws[kept]))

    def _guides(self, curve: Curve, time: float) -> Floats:
        """Two rows of points along the narrowest place within a body's length of that time."""
        robot = self._robot
        times, places = curve.sample(4)
        along = np.r_[0, np.hypot(*np.diff(places, axis=0).T).cumsum()]
        near = np.interp(time, times, along) + np.linspace(-2, 2, 41) * robot.radius
        points = np.interp(near, along, places @ [1, 1j])
        aways = []
        for point in points:
            rows = walls_near(self._walls, float(point.real), float(point.imag))
            starts, ends = rows[:, :2] @ [1, 1j], rows[:, 2:4] @ [1, 1j]
            shares = ((point - starts) / (ends - starts + 1e-12)).real.clip(0, 1)
            aways.append(min(point - starts - shares * (ends - starts), key=abs, default=np.inf))
        narrowest = int(np.abs(aways).argmin())
        if not 0 < abs(aways[narrowest]) < robot.radius:
            return np.empty((0, 2))
        middle = points[narrowest]
        across = aways[narrowest] / abs(aways[narrowest])
        length = abs(middle - points[len(points) // 2]) + robot.radius
        steps = np.linspace(-length, length, min(int(2 * length / robot.inner_radius) + 2, 30))
        sides = np.array([[-1], [1]]) * (robot.inner_radius + _LEEWAY)
        guides = (middle + across * (sides + 1j * steps)).ravel()
        return np.column_stack([guides.real, guides.imag])

    def _stops(self, curve: Curve) -> list[tuple[float, str, float]]:
        """When each stop in a region with a yaw ends, the region's name, and its yaw."""
        times, places, velocities = curve.knots()
        still = np.abs(curve.points - curve.points[:, :1]).max(axis=(1, 2)) < _AT_REST
        ends = np.r_[(np.abs(velocities[:-1]).max(axis=1) < _AT_REST) & ~still, True]
        ends[0] = False
        stops: dict[float, tuple[float, str, float]] = {}
        for region in self._faced:
            assert region.yaw is not None
            for time in times[ends][shapely.intersects_xy(region.shape, *places[ends].T)].tolist():
                stops.setdefault(time, (time, region.name, region.yaw))
        return sorted(stops.values())

    def _samples(self, curve: Curve, yaw: float | None, stops: list) -> Floats:
        """The table for `best_headings`. It ends once the robot has had time for a last turn."""
        end = min(curve.end, curve.rest_time + HALF_TURN_SECONDS)
        marks = [curve.start]
        for time, _, _ in stops:
            if marks[-1] + _SHORTEST < time < end - _SHORTEST:
                marks.append(time)
        marks.append(end)
        speeds = np.linalg.norm(curve.velocity_points(), axis=2).max(axis=1)
        period = min(_PERIOD, self._stride / (speeds.max() + 1e-9))
        counts = np.r_[0, np.ceil(np.diff(marks) / period).cumsum()]
        times = np.interp(np.arange(counts[-1] + 1), counts, marks)
        velocities = curve.states(times)[1]
        samples = np.zeros((len(times), 5))
        samples[:, TIME] = times
        samples[:, ANCHOR] = np.arctan2(velocities[:, 1], velocities[:, 0])
        samples[:, WALKING] = np.hypot(*velocities.T) / self._robot.speed
        samples[:, WALKING] *= 1 + 2 * np.exp((curve.start - times) / _SOON)
        segments = np.searchsorted(curve.times[1:-1], times, side="right")
        samples[1:, SPEED] = np.maximum(
            np.maximum.reduceat(speeds, segments)[:-1], speeds[segments[1:]]
        )
        anchored = samples[:, WALKING] > 0.01
        for time, _, wanted in stops:
            # The robot turns as soon as it can, and not at the end of its stay.
            last = int(np.abs(times - time).argmin())
            first = min(np.flatnonzero(anchored[:last]).max(initial=0) + 1, last)
            samples[first : last + 1, [ANCHOR, WALKING, STOP]] = wanted, 0.0, 0.002
            samples[last, STOP] = 1.0
            anchored[first : last + 1] = True
        if yaw is not None:
            samples[0, ANCHOR] = yaw
        elif anchored.any():
            samples[0, ANCHOR] = samples[anchored.argmax(), ANCHOR]
        # A robot that stands keeps its headings.
        samples[:, ANCHOR] = samples[
            np.maximum.accumulate(np.arange(len(times)) * anchored), ANCHOR
        ]
        return samples

    def _search(
        self, curve: Curve, samples: Floats, cones: Floats, yaw: float | None
    ) -> tuple[Floats, Floats, int]:
        body = self._robot.footprint
        rows = np.column_stack([cones, cones, np.full(len(cones), CONE_RADIUS)]).astype(float)
        if body is not None and len(points := self.obstacles):
            rows = np.vstack([rows, np.column_stack([points, points, np.zeros(len(points))])])
        inner = None if body is None or yaw is None else self._inner(curve.points[0, 0], yaw, rows)
        scene = Scene(
            np.array(curve.times),
            np.array(curve.points, order="C"),
            _ring(body),
            _ring(inner),
            0.0 if inner is None else self._robot.radius,
            float(self._robot.radius),
            self._margin,
            self._tracking,
            self._walls,
            np.ascontiguousarray(rows),
        )
        return best_headings(scene, samples, self._most_listed, yaw is None)

    def _inner(self, place: Floats, yaw: float, cones: Floats) -> shapely.Geometry | None:
        """For a body that starts in contact, as much of it as is clear."""
        body = self._robot.footprint
        assert body is not None
        rows = np.vstack([walls_near(self._walls, float(place[0]), float(place[1])), cones])
        seen = (rows[:, :4].reshape(-1, 2, 2) - place) @ [1, 1j] * np.exp(-1j * yaw)
        lines = shapely.linestrings(np.stack([seen.real, seen.imag], axis=-1))
        if not (touching := shapely.dwithin(body, lines, rows[:, 4] + 2.5 * LEAST_GAP)).any():
            return None
        lines, keep = lines[touching], rows[touching, 4]
        low, high = 0.0, self._robot.inner_radius
        while high - low > 2e-4:
            depth = (low + high) / 2
            touches = shapely.dwithin(body.buffer(-depth), lines, keep).any()
            low, high = (depth, high) if touches else (low, depth)
        inner = body.buffer(-high - 3 * LEAST_GAP)
        return inner if isinstance(inner, shapely.Polygon) and not inner.is_empty else None


def _ring(body: shapely.Geometry | None) -> Floats:
    return np.array(shapely.get_coordinates(body), order="C")
