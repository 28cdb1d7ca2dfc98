"""Follows a curve with body-frame velocity commands: PID with feed-forward on x, y and yaw.

Planar vectors are complex numbers here, so that a change of frame is one multiplication.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from lnf_planner.drivers.command import Command, Halt
from lnf_planner.execution.watchdog import Watchdog, WatchdogSettings
from lnf_planner.files.settings import (
    check_settings,
    setting,
)
from lnf_planner.geometry.curve import Curve
from lnf_planner.geometry.pose import Pose, PoseHistory, wrap_angle

_VELOCITY_WINDOW = 0.1
_SHORTEST_CHORD = 0.06  # The direction of a shorter move is not worth turning for.
_STUCK_SPEED, _STUCK_TURN = 0.1, 0.3  # Any robot moves at these.
_MOST_NOISE = 0.05  # Metres. A localiser states its doubt of the place, far beyond its jitter.
_ON_TIME = 0.1  # Metres. Feedback makes up for less.
_ARM = 0.3  # Metres. An error in heading counts as the way of a point this far from the centre.


@dataclass(frozen=True)
class TrackerSettings:
    """The gains and limits with which a robot follows its plan."""

    rate: float = setting(50.0, "Commands a second.", "Hz", above=0, most=1000)
    lag: float = setting(
        0.2, "How long the robot takes to reach 63% of a commanded speed.", "s", most=10, live=True
    )
    kp: float = setting(4.0, "Speed for each metre of position error.", "1/s", most=100, live=True)
    ki: float = setting(
        0.8, "The gain on the integral of the position error.", "1/s²", most=100, live=True
    )
    kd: float = setting(0.6, "The gain on the error in velocity.", most=100, live=True)
    yaw_kp: float = setting(
        3.0, "Turn rate for each radian of heading error.", "1/s", most=100, live=True
    )
    yaw_ki: float = setting(
        0.3, "The gain on the integral of the heading error.", "1/s²", most=100, live=True
    )
    yaw_kd: float = setting(0.2, "The gain on the error in turn rate.", most=100, live=True)
    integral_limit: float = setting(
        0.2, "The most that an integral adds to a command.", most=100, live=True
    )
    max_speed: float = setting(
        0.0, "The fastest command. 0 takes the robot's max_speed.", "m/s", most=100, live=True
    )
    max_sideways_speed: float = setting(
        1.0, "The fastest move to a side.", "m/s", above=0, most=100, live=True
    )
    max_acceleration: float = setting(
        3.0,
        "How fast a command changes, unless it is a stop.",
        "m/s²",
        above=0,
        most=1000,
        live=True,
    )
    max_turn_rate: float = setting(1.5, "The fastest turn.", "rad/s", above=0, most=100, live=True)
    max_turn_acceleration: float = setting(
        6.0, "How fast the turn rate changes.", "rad/s²", above=0, most=1000, live=True
    )
    look_ahead: float = setting(
        0.8,
        "On a plan with no yaws, it faces where the plan is this much later.",
        "s",
        above=0,
        most=100,
        live=True,
    )
    tolerance: float = setting(
        0.02,
        "This near to a plan that stands, it stands too. Also radians, for a yaw.",
        "m",
        most=10,
        live=True,
    )
    max_error: float = setting(
        0.3,
        "Further from the plan, it stands and awaits a new one.",
        "m",
        above=0,
        most=100,
        live=True,
    )
    stamped: bool = setting(False, "Publish commands as TwistStamped.")
    topic: str = setting("/{robot}/cmd_vel", "Where commands go. A simulation ignores it.")

    def __post_init__(self) -> None:
        check_settings(self)

    def topic_of(self, robot: str) -> str:
        return self.topic.replace("{robot}", robot)


class Tracker:
    """Feed it poses, plans and the emergency stop; ask it for a `command` at `settings.rate`.

    `max_speed` is the robot's own limit, used unless the settings give one.
    """

    def __init__(
        self,
        max_speed: float,
        settings: TrackerSettings | None = None,
        watchdog: WatchdogSettings | None = None,
    ) -> None:
        self.settings = settings or TrackerSettings()
        self._robot_speed = max_speed
        self.watchdog = Watchdog(watchdog)
        self._poses = PoseHistory(span=1.0)
        self._plan: Curve | None = None
        self._curve: Curve | None = None  # The plan as it is followed, once a pose has met it.
        self._time = -math.inf
        self._unmoved_seconds = 0.0  # Seconds of walking commands since the pose last changed.
        self.error = 0.0
        """The distance from the plan at the last command that had a pose and a plan."""
        self._rest()

    def observe(self, pose: Pose, now: float) -> None:
        latest = self._poses.latest
        if latest is not None and latest.time > now + 1.0:
            self._poses.clear()  # The clock was set back.
        if self._poses.add(pose):
            self.watchdog.heard_pose(now)
            if latest is None or (latest.position, latest.yaw) != (pose.position, pose.yaw):
                self._unmoved_seconds = 0.0

    def follow(self, curve: Curve | None, now: float) -> None:
        """Take the plan in force, or None for none. Each call also shows that the planner lives."""
        if curve is not self._plan:
            self._plan, self._curve = curve, None
        self.watchdog.heard_planner(now, curve is not None)

    @property
    def pose(self) -> Pose | None:
        return self._poses.latest

    def slowed_to(self, command: Command) -> None:
        """This went out in place of the last command. The next one accelerates from it."""
        self._velocity = complex(command.forward, command.left)
        self._turn = command.turn
        self._integral = 0j
        self._yaw_integral = 0.0

    def set_estop(self, engaged: bool) -> None:
        self.watchdog.estop = engaged

    def command(self, now: float) -> Command:
        # After a pause, the limits on acceleration allow no more than after two ticks.
        period = min(max(now - self._time, 0.0), 2 / self.settings.rate)
        self._time = now
        pose, halt = self._poses.latest, self.watchdog.halt(now)
        if halt in (Halt.ESTOP, Halt.NO_POSE):
            self._unmoved_seconds = 0.0
        if halt is None and pose is not None and self._plan is not None:
            self._curve = curve = self._curve or _taken_up(self._plan, pose)
            # The pose is compared with the plan at the pose's own time, so delay adds no error.
            error = curve.planar_state(pose.time)[0] - complex(pose.x, pose.y)
            self.error = abs(error)
            if max(self.error, _ARM * abs(_yaw_error(curve, pose))) > self.settings.max_error:
                halt = Halt.OFF_PLAN  # The straight way back may lead through a wall.
            elif self._unmoved_seconds > self.watchdog.settings.pose_timeout:
                halt = Halt.STUCK_POSE
            else:
                return self._steer(curve, pose, error, now, period)
        self._curve = None  # The plan runs on while the robot stands.
        self._rest()
        return Command(halt=halt)

    @property
    def _max_speed(self) -> float:
        return self.settings.max_speed or self._robot_speed

    def _rest(self) -> None:
        self._velocity = self._integral = 0j
        self._turn = self._turning = self._yaw_integral = 0.0
        self._parked = self._faced = False

    def _steer(self, curve: Curve, pose: Pose, error: complex, now: float, dt: float) -> Command:
        settings = self.settings
        turn = self._turn_rate(curve, pose, now, dt)
        # The body's velocity trails the command in its own, turning frame. So aim at where the
        # plan and the body's heading will be one lag from now.
        ahead = curve.planar_state(now + settings.lag)[1]
        heading = cmath.rect(1.0, pose.yaw + self._turning * (settings.lag + now - pose.time))
        planned = curve.planar_state(max(pose.time - _VELOCITY_WINDOW / 2, curve.start))[1]
        slip = planned - complex(*self._poses.velocity(_VELOCITY_WINDOW))
        # Feedback on noisy poses would shake the robot, and use up the speed that the plan needs.
        trust = 1 / (1 + (min(pose.noise, _MOST_NOISE) / _MOST_NOISE) ** 2)
        correction = trust * (settings.kp * error + trust**2 * settings.kd * slip) + self._integral

        # A legged robot steps in place at any command but zero, so park it, with hysteresis.
        slack = max(settings.tolerance, min(pose.noise, _MOST_NOISE)) * (2 if self._parked else 1)
        # One that would coast to the edge of the slack would have to step back later.
        coasting = 0j if self._parked else trust**2 * slip * (settings.lag + now - pose.time)
        near = max(abs(error), abs(error + coasting)) < slack
        self._parked = abs(ahead) < 1e-3 and abs(planned) < 1e-3 and near
        wanted = 0j if self._parked else (ahead + correction) / heading
        allowed = 0j if self._parked else self._limit(ahead / heading, correction / heading)
        self._velocity += _clip(allowed - self._velocity, settings.max_acceleration * dt)
        if not self._parked and abs(wanted - self._velocity) < 1e-9:  # Anti-windup.
            self._integral += settings.ki * error * dt
            self._integral = _clip(self._integral, settings.integral_limit)
        if abs(self._velocity) > _STUCK_SPEED or abs(turn) > _STUCK_TURN:
            self._unmoved_seconds += dt
        return Command(self._velocity.real, self._velocity.imag, turn)

    def _limit(self, ahead: complex, correction: complex) -> complex:
        """Their sum within the speed limits. Progress gives way first: it is safer to be late
        than to be beside the path."""
        wanted = ahead + correction
        if abs(wanted) > self._max_speed and abs(ahead) > 1e-6:
            tangent = ahead / abs(ahead)
            local = wanted / tangent
            across = _clamp(local.imag, self._max_speed)
            along = _clamp(local.real, math.sqrt(self._max_speed**2 - across**2))
            wanted = complex(along, across) * tangent
        wanted = _clip(wanted, self._max_speed)
        return wanted / max(1.0, abs(wanted.imag) / self.settings.max_sideways_speed)

    def _turn_rate(self, curve: Curve, pose: Pose, now: float, dt: float) -> float:
        settings = self.settings
        aim = (
            self._along_path(curve, pose, now, dt)
            if curve.yaws is None
            else self._planned(curve, pose, now)
        )
        wanted = 0.0
        if aim is not None:
            ahead, error = aim
            wanted = ahead + settings.yaw_kp * error + self._yaw_integral
            wanted += settings.yaw_kd * (ahead - self._turning)
            if abs(wanted) < settings.max_turn_rate:  # Anti-windup.
                self._yaw_integral += settings.yaw_ki * error * dt
                self._yaw_integral = _clamp(self._yaw_integral, settings.integral_limit)
        step = _clamp(wanted, settings.max_turn_rate) - self._turn
        self._turn += _clamp(step, settings.max_turn_acceleration * dt)
        # The body's turn rate, from the commands and the lag: a pose's yaw is too noisy for it.
        self._turning += (self._turn - self._turning) * dt / max(settings.lag + dt, 1e-9)
        return self._turn

    def _along_path(
        self, curve: Curve, pose: Pose, now: float, dt: float
    ) -> tuple[float, float] | None:
        """The turn rate and the error in heading for facing the way of travel, if there is one."""
        settings = self.settings
        facing = _facing(curve, now, settings.look_ahead)
        if facing is None:
            return None
        later = _facing(curve, now + settings.lag + dt, settings.look_ahead)
        swing = 0.0 if later is None else wrap_angle(later - facing)
        # Where the plan doubles back its direction jumps, which is no rate to feed forward.
        ahead = swing / (settings.lag + dt) if 0 < abs(swing) < 0.6 else 0.0
        error = wrap_angle(facing - pose.yaw)
        if abs(error) > 2.8 and error * self._turning < 0:
            error -= math.copysign(math.tau, error)  # Finish an about-turn the way it began.
        return ahead, error

    def _planned(self, curve: Curve, pose: Pose, now: float) -> tuple[float, float] | None:
        """The same for the plan's own yaws. None while the robot stands, and faces that way."""
        assert curve.yaws is not None
        window = max(2 * self.settings.lag, _VELOCITY_WINDOW)
        here, later = np.interp([now, now + window], curve.times, curve.yaws).tolist()
        ahead = (later - here) / window
        error = _yaw_error(curve, pose)
        slack = self.settings.tolerance * (2 if self._faced else 1)
        self._faced = self._parked and abs(ahead) < 1e-3 and abs(error) < slack
        return None if self._faced else (ahead, error)


def _yaw_error(curve: Curve, pose: Pose) -> float:
    planned = curve.yaw(pose.time)
    return 0.0 if planned is None else wrap_angle(planned - pose.yaw)


def _taken_up(plan: Curve, pose: Pose) -> Curve:
    """The plan, put off until it passes the robot now, if it has already left the robot behind.

    A plan from a slow solve begins in the past. Refusing it would only bring another one as late.
    """
    behind = math.dist(plan.state(pose.time)[0], pose.position)
    if pose.time <= plan.start or max(behind, _ARM * abs(_yaw_error(plan, pose))) < _ON_TIME:
        return plan
    times, points = plan.sample(32)
    gaps = np.hypot(*(points[times <= pose.time] - pose.position).T)
    if plan.yaws is not None:
        turns = np.interp(times[: len(gaps)], plan.times, plan.yaws) - pose.yaw
        gaps = np.hypot(gaps, _ARM * np.angle(np.exp(1j * turns)))
    passing = times[np.flatnonzero(gaps <= gaps.min() + 0.01)[-1]]
    return plan.shifted(pose.time - float(passing))


def _facing(curve: Curve, time: float, look_ahead: float) -> float | None:
    """The direction of the next move. A robot that waits turns to it before it sets off."""
    here = curve.planar_state(time)[0]
    for reach in (look_ahead, 2.5 * look_ahead):
        chord = curve.planar_state(time + reach)[0] - here
        if abs(chord) > _SHORTEST_CHORD:
            return cmath.phase(chord)
    return None


def _clip(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * (length / abs(vector))


def _clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
