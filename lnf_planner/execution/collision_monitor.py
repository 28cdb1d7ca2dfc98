"""Slows or stops a command that would take the body into what a sensor sees.

It uses no pose, map or plan, so it works when those are wrong. Between two scans it reckons the
body's motion from the commands. Planar vectors are complex numbers.

1. It finds where the body would come to rest, from its speed and `tracker.lag`.
2. From there it sweeps the footprint along the command for `collision.stop_time`, and a further
   `collision.margin`.
3. If a point would come within `collision.clearance`, it slows the command until none does. If
   nothing is left, it tries the step without the turn, then the turn without the step, then
   stops.

A point counts only if the motion brings it nearer, so the robot can always move away. The
margin lies ahead and not to the sides, so a door 6 cm wider than the body stays open.

Each scan is matched with that of half a second before, and points that have come or gone are
taken to move.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.drivers.command import Command, Halt
from lnf_planner.execution.obstacle_contact import LEAST_RADIUS
from lnf_planner.execution.scan_matching import Points
from lnf_planner.execution.sensed_points import SensedPoints
from lnf_planner.files.settings import (
    check_settings,
    setting,
)
from lnf_planner.geometry.pose import Pose, PoseHistory, wrap_angle
from lnf_planner.perception.scans import Scan
from lnf_planner.scenario.parts import Robot

_STEP = 0.01  # Metres that any part of the body moves between two samples of a sweep.
_CREEP = 0.03  # A legged robot that is held to a lower speed only steps in place.
_AT_REST = 0.05
_LAGS_TO_REST = 3.0  # They leave 5% of the speed.
_LONGEST_TICK = 0.25


@dataclass(frozen=True)
class CollisionSettings:
    """How the collision monitor slows and stops a robot."""

    stop_time: float = setting(
        0.3,
        "A command must be free for this long, beyond the way to rest.",
        "s",
        above=0,
        most=60,
        live=True,
    )
    margin: float = setting(
        0.05, "The robot stops this far before an obstacle.", "m", most=10, live=True
    )
    clearance: float = setting(
        0.01, "The robot passes no obstacle closer than this.", "m", most=10, live=True
    )
    walking_speed: float = setting(
        1.5,
        "What moves may come at this speed. 0 takes all things to stand.",
        "m/s",
        most=100,
        live=True,
    )

    def __post_init__(self) -> None:
        check_settings(self)


class CollisionMonitor:
    """Give it each scan, pass each command through `limit`, and tell it what was `sent`.

    The body's velocity trails the command by `lag` seconds. It therefore comes to rest `lag` times
    its velocity further on, and that place of rest moves just as it is commanded. So the sweep
    begins there.
    """

    def __init__(self, robot: Robot, lag: float, settings: CollisionSettings | None = None) -> None:
        self.settings = settings or CollisionSettings()
        self.lag = lag
        self._radius = max(robot.radius, LEAST_RADIUS)
        self._sides = None if robot.footprint is None else _sides(robot.footprint)
        self._arm = 0.0 if robot.footprint is None else robot.radius  # A disc turns freely.
        self._points = SensedPoints()
        self._reckoned = PoseHistory()
        self._command = Command()
        self._velocity = 0j
        self._turn = 0.0

    def observe(self, scan: Scan) -> None:
        latest = self._reckoned.latest
        if latest is None or scan.stamp >= latest.time:
            self._points.add(scan, self._reckon(scan.stamp))
        else:
            self._points.add(scan, self._reckoned.at(scan.stamp) or latest)

    def sent(self, command: Command, now: float) -> None:
        self._reckon(now)
        self._command = command

    def limit(self, command: Command, now: float) -> Command:
        """The same motion, as fast as is safe. Where none of it is, its step or its turn alone."""
        if command.stands:
            return command
        pose = self._reckon(now)
        points = self._points.around(pose)
        wanted = complex(command.forward, command.left)
        moving = self._points.moving(pose)
        if braking := self._braking(points, moving, now):
            return braking
        velocity, turn = self._among_people(moving, wanted, command.turn, now)
        for step, spin in ((velocity, turn), (velocity, 0.0), (0j, turn)):
            share = self._share(points, step, spin)
            step *= share
            spin *= share
            if (step, spin) == (wanted, command.turn):
                return command
            if max(abs(step), abs(spin) * self._radius) >= _CREEP:
                return Command(step.real, step.imag, spin)
        return Command(halt=Halt.OBSTACLE)

    def _braking(self, points: Points, moving: Points, now: float) -> Command | None:
        """A command against the body's motion, if that is towards someone who is too near.

        It halves the time to rest. A body with no lag at all would step back, by half the way that
        it was thought to coast.
        """
        if abs(self._velocity) < _AT_REST:
            return None
        allowed, turn = self._among_people(moving, self._velocity, self._turn, now)
        if abs(allowed) >= _CREEP:
            return None
        back = -self._velocity
        spin = turn - self._turn
        if self._room(points, back, 0.0, abs(back) * self.lag / 2) < math.inf:
            return None
        return Command(back.real, back.imag, spin)

    def _among_people(
        self, moving: Points, velocity: complex, turn: float, now: float
    ) -> tuple[complex, float]:
        """Slow enough to stand before anything that moves could walk up to the body."""
        settings = self.settings
        if not len(moving) or not settings.walking_speed:
            return velocity, turn
        walk = settings.walking_speed * (_LAGS_TO_REST * self.lag + self._points.age(now))
        speeds = np.maximum(self._gaps(moving) - walk, 0.0) / (settings.stop_time + self.lag)
        ahead = speeds[(moving * velocity.conjugate()).real > 0].min(initial=math.inf)
        if abs(velocity) > ahead:
            velocity *= float(ahead) / abs(velocity)
        if abs(turn) * self._arm > speeds.min():
            turn = math.copysign(speeds.min() / self._arm, turn)
        return velocity, turn

    def _share(self, points: Points, velocity: complex, turn: float) -> float:
        """How much of this motion leaves the margin free after the stopping time."""
        settings = self.settings
        speed = abs(velocity) + abs(turn) * self._arm
        if speed < 1e-9:
            return 1.0
        coast = (abs(self._velocity) + abs(self._turn) * self._arm) * self.lag
        if self._room(points, self._velocity, self._turn, coast) >= coast:
            points = _seen_after(points, self._velocity, self._turn, np.array([self.lag]))[0]
            coast = 0.0
        elif (velocity * self._velocity.conjugate()).real < 0:
            coast = 0.0  # It cannot stop in time, and this command brakes it.
        way = speed * settings.stop_time
        room = self._room(points, velocity, turn, coast + way + settings.margin)
        return min(max((room - coast - settings.margin) / way, 0.0), 1.0)

    def _room(self, points: Points, velocity: complex, turn: float, length: float) -> float:
        """How far the body's fastest part can go in this motion. Infinite if beyond `length`.

        A point that is within the clearance already is in the way only if it would come nearer.
        """
        speed = abs(velocity) + abs(turn) * self._arm
        gaps = self._gaps(points)
        near = gaps < length + self.settings.clearance
        if speed < 1e-9 or not near.any():
            return math.inf
        ways = _STEP * np.arange(1, math.ceil(length / _STEP) + 1)
        swept = self._gaps(_seen_after(points[near], velocity, turn, ways / speed))
        met = (swept < np.minimum(gaps[near] - 1e-6, self.settings.clearance)).any(axis=1)
        return float(ways[met.argmax()] - _STEP) if met.any() else math.inf

    def _gaps(self, points: Points) -> Floats:
        """From the body. Beyond a corner of a footprint it is less than the true distance."""
        if self._sides is None:
            return np.abs(points) - self._radius
        gaps = np.full(points.shape, -math.inf)
        for normal, offset in self._sides:
            np.maximum(gaps, (points * normal.conjugate()).real - offset, out=gaps)
        return gaps

    def _reckon(self, now: float) -> Pose:
        last = self._reckoned.latest or Pose(now, 0.0, 0.0)
        if now < last.time - 1.0:  # The clock was set back.
            self._reckoned.clear()
        seconds = min(max(now - last.time, 0.0), _LONGEST_TICK)
        share = 1 - math.exp(-seconds / self.lag) if self.lag else float(seconds > 0)
        change = share * (complex(self._command.forward, self._command.left) - self._velocity)
        turn_change = share * (self._command.turn - self._turn)
        turned = (self._turn + turn_change / 2) * seconds
        step = (self._velocity + change / 2) * cmath.rect(seconds, last.yaw + turned / 2)
        self._velocity += change
        self._turn += turn_change
        pose = Pose(now, last.x + step.real, last.y + step.imag, wrap_angle(last.yaw + turned))
        self._reckoned.add(pose)
        return pose


def _sides(footprint: shapely.Polygon) -> list[tuple[complex, float]]:
    """The outward normal of each side of the convex hull, and its distance from the centre."""
    hull = shapely.geometry.polygon.orient(footprint.convex_hull)
    corners = shapely.get_coordinates(hull) @ [1, 1j]
    normals = -1j * np.diff(corners) / np.abs(np.diff(corners))
    return list(zip(normals.tolist(), (corners[:-1] * normals.conj()).real.tolist(), strict=True))


def _seen_after(points: Points, velocity: complex, turn: float, times: Floats) -> Points:
    """A row for each time: the points in the frame of a body that has kept to this motion."""
    turned = turn * times
    places = velocity * times * np.sinc(turned / math.tau) * np.exp(0.5j * turned)
    return np.asarray((points - places[:, None]) * np.exp(-1j * turned)[:, None])
