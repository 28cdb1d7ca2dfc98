"""Moves one robot along its route as far as it may go, and measures how far it has come."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from lnf_planner.execution.fleet.heading import Heading
from lnf_planner.execution.fleet.profile import profile
from lnf_planner.execution.fleet.route import Route
from lnf_planner.geometry.curve import Curve
from lnf_planner.geometry.pose import Pose

_LEASH = 0.17  # Metres by which the curve may lead the robot. Past that it restarts at the robot.
_HURRY = 0.85  # Of the top speed. The rest is the tracker's, for its corrections.
_EARLY = 0.2  # Steps by which a move aims to end early, so that a small delay costs no step.
_CATCH_UP_SECONDS = 0.5
_AT_REST = 1e-3
_HEADWAY = 0.03  # A robot that covers less than this stands still.
_MOST_DOUBT = 0.05  # A localiser states its doubt of the place, which is far more than its jitter.


class Driver:
    """Route step k is due at ``origin + k * dt``. A late robot hurries and cuts its waits short.

    `speeds` has the top speed in each step. `dwells` gives, by the step at which the robot leaves
    a vertex, the steps that it must stay there.
    """

    def __init__(
        self,
        route: Route,
        heading: Heading,
        origin: float,
        dt: float,
        speeds: Sequence[float],
        acceleration: float,
        tolerance: float,
        dwells: Mapping[int, int],
    ) -> None:
        self.route = route
        self._heading = heading
        self._origin = origin
        self._dt = dt
        self._speeds = speeds
        self._acceleration = acceleration
        self._tolerance = tolerance
        self._dwells = dwells
        self.distance = 0.0
        """How far along the route the robot has really come."""
        self.offset = 0.0
        """How far it is from that point, beyond what the noise of its poses explains."""
        self.target = 0.0
        """How far it has been sent."""
        self.stuck_for = 0.0
        """Seconds for which it has been told to move and has not."""
        self.wanted_speed = max(speeds)
        """The speed at which it would drive with nobody in its way."""
        self._due: list[float] = route.due.tolist()
        self._points: list[complex] = (route.positions @ [1, 1j]).tolist()
        self._length = float(route.distances[-1])
        self._moves = deque(np.flatnonzero(route.lengths).tolist())
        self._opened = 0.0  # The end of the straight leg that the robot may drive so far.
        self._leg = (0.0, self._points[0], 0j)  # Its distance, position and direction.
        self._arrived = -math.inf
        self._under_way = False
        self._track: deque[tuple[float, float]] = deque(maxlen=600)
        self._headway = (0.0, math.inf)
        self._curve: Curve | None = None
        self._order = (math.nan, 0.0)
        self._speed = 0.0

    @property
    def reached(self) -> float:
        """`distance`, with a robot that is as near to its target as it will get counted there."""
        return min(self.distance + self._tolerance, max(self.target, self.distance))

    @property
    def settled(self) -> float:
        """Where a new route may begin: at `distance`, or at the target if the robot is there."""
        return self.reached if self.reached >= self.target else max(self.distance, self._leg[0])

    @property
    def committed(self) -> float:
        """The nearest distance at which the robot can still stop."""
        braked = self.distance + self._speed**2 / (2 * self._acceleration)
        return max(min(braked, self.target), self.distance)

    @property
    def finished(self) -> bool:
        return self.reached >= self._length - 1e-6

    def delay(self, now: float) -> float:
        """Seconds behind the schedule."""
        return max(now - self._origin - self._leaves(self.reached) * self._dt, 0.0)

    def distance_at(self, time: float) -> float:
        track = self._track
        index = bisect_left(track, (time,))
        if index in (0, len(track)):
            return track[max(index - 1, 0)][1] if track else self.distance
        (before, near), (after, far) = track[index - 1], track[index]
        return near + (far - near) * (time - before) / (after - before)

    def observe(self, pose: Pose) -> None:
        start, position, direction = self._leg
        self._heading.yaw = pose.yaw
        offset = complex(pose.x, pose.y) - position
        # The furthest of many noisy poses lies ahead of the robot.
        doubt = min(pose.noise / 2, _MOST_DOUBT)
        along = start + (offset * direction.conjugate()).real - doubt
        self.distance = max(self.distance, min(along, self._opened))
        self.offset = abs(offset - max(self.distance - start, 0.0) * direction) - 3 * doubt
        if self._track and pose.time < self._track[-1][0] - 1.0:  # The clock was set back.
            self._track.clear()
            self.rest()
        if not self._track or pose.time > self._track[-1][0]:
            self._track.append((pose.time, self.distance))
        if self._under_way and self.reached >= self._opened - 1e-6:
            self._under_way = False
            self._arrived = pose.time

    def take_over(self, other: Driver, shift: float) -> None:
        """Go on from a driver whose route, from `shift` metres on, begins as this one does."""
        self.distance = min(max(other.distance - shift, 0.0), self._length)
        self._track.extend((time, max(distance - shift, 0.0)) for time, distance in other._track)
        self._arrived = other._arrived
        self._heading.yaw = other._heading.yaw
        ahead = max(self.distance, other.committed - shift - self._tolerance)
        while self._moves:
            straight = abs(self._direction() - other._leg[2]) < 1e-3
            goes_on = not self._opened and straight and other.target - shift > self._tolerance
            if self._opened >= ahead - 1e-6 and not goes_on:
                break
            self._open_move()
        self.target = min(max(other.target - shift, 0.0), self._opened)
        if abs(self._leg[2] - other._leg[2]) < 1e-3:
            self._curve = other._curve
            self._speed = other._speed
            self._headway = (other._headway[0] - shift, other._headway[1])

    def postpone(self, seconds: float) -> None:
        """The mission's clock has stood for this long."""
        self._origin += seconds
        self._arrived += seconds

    def rest(self) -> None:
        """The robot has been told to stand. The next curve starts where it is."""
        self._curve = None
        self._headway = (self.distance, math.inf)
        self._speed = self.stuck_for = 0.0
        self._heading.rest()

    def drive(self, limit: float, top_speed: float, now: float) -> Curve:
        """The curve to follow now. It ends at rest, at `limit` metres along the route or sooner."""
        along, speed = self._reference(now)
        self._speed = speed
        self._open_moves(limit, along, now)
        start, position, direction = self._leg
        here = position + (along - start) * direction
        if self._heading.is_askew(here, speed > _AT_REST, now):
            if speed <= _AT_REST:
                return self._turn(here, limit, now)
            limit = along
        # A limit that falls can't stop the robot sooner than it can brake.
        braked = min(along + speed**2 / (2 * self._acceleration), self.target)
        self.target = max(min(limit, self._opened), braked)
        self._watch_headway(now)
        self.wanted_speed = self._cruise(along, now)
        cruise = min(self.wanted_speed, top_speed) if self.target > along + 1e-6 else 0.0
        order = (self.target, cruise)
        done = self.target == self._order[0] and not order[1]
        if self._curve is None or not (done or order == self._order):
            self._order = order
            knots = profile(self.target - along, speed, order[1], self._acceleration)
            times, distances, speeds = np.array(knots).T
            points = position + (along - start + distances) * direction
            curve = Curve.from_knots(
                now + times, points.view(float), (speeds * direction).view(float)
            )
            self._curve = self._heading.along(curve)
        return self._curve

    def _turn(self, here: complex, limit: float, now: float) -> Curve:
        curve = self._heading.turn(here, now)
        self._curve = None
        self.target = max(min(limit, self._opened), self.target)
        if now < self._heading.turned_by:
            self._headway = (self.distance, now)
        self._watch_headway(now)
        return curve

    def _reference(self, now: float) -> tuple[float, float]:
        """The distance and speed from which the next curve goes on."""
        start, position, direction = self._leg
        if self._curve is not None:
            point, velocity = self._curve.planar_state(now)
            along = start + ((point - position) * direction.conjugate()).real
            age = now - self._track[-1][0] if self._track else 0.0
            if along - abs(velocity) * age - self.distance <= _LEASH:
                return along, abs(velocity)
            self._curve = None
        return max(self.distance, start), 0.0

    def _open_moves(self, limit: float, along: float, now: float) -> None:
        due = self._due
        while self._moves and limit > self._opened + 1e-6:
            step = self._moves[0]
            waits = step > 0 and due[step] - due[step - 1] < 1e-6
            dwell = self._dwells.get(step, 0) * self._dt
            if waits and now < self._origin + step * self._dt:
                return
            if dwell and (self._under_way or now < self._arrived + dwell):
                return
            turns = abs(self._direction() - self._leg[2]) > 1e-3
            if turns and (self._under_way or along < self._opened - self._tolerance / 2):
                return
            self._open_move()

    def _direction(self) -> complex:
        """That of the next move."""
        way = self._points[self._moves[0] + 1] - self._points[self._moves[0]]
        return way / abs(way)

    def _open_move(self) -> None:
        direction = self._direction()
        step = self._moves.popleft()
        if abs(direction - self._leg[2]) > 1e-3:
            self._leg = (self._opened, self._points[step], direction)
            self._heading.begin_leg(step)
            self._curve = None
        self._opened = float(self.route.distances[step + 1])
        self._under_way = True

    def _leaves(self, distance: float) -> float:
        """The step, with its fraction, at which the plan moves on from this distance."""
        due = self._due
        step = max(bisect_right(due, distance + 1e-6) - 1, 0)
        if step >= len(due) - 1:
            return math.inf
        return step + max(distance - due[step], 0.0) / (due[step + 1] - due[step])

    def _cruise(self, along: float, now: float) -> float:
        """The plan's own pace, quicker by how far the robot is behind."""
        due = self._due
        leaves = self._leaves(along)
        step = int(min(leaves, len(due) - 2))
        pace = (due[step + 1] - due[step]) / self._dt
        speed = min(self._speeds[step : step + 2])
        top = min(speed, max(_HURRY * speed, 1.25 * pace))
        if now > self._origin + (leaves + 1) * self._dt:
            return top
        soon = min(max((now - self._origin) / self._dt + _EARLY, 0.0), len(due) - 1.0)
        index = min(int(soon), len(due) - 2)
        planned = due[index] + (soon - index) * (due[index + 1] - due[index])
        wanted = max(pace + (planned - along) / _CATCH_UP_SECONDS, pace / 2)
        return min(max(round(wanted * 20), 1) / 20, top)

    def _watch_headway(self, now: float) -> None:
        distance, since = self._headway
        if self.reached >= self.target or self.distance > distance + _HEADWAY or now < since:
            self._headway = (self.distance, now)
        self.stuck_for = now - self._headway[1]
