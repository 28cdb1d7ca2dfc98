"""Notices that a robot is commanded and does not move, and keeps it from pushing.

The robot must have been sent three times as far as would show above the noise of its poses. In
a replay it follows no command, so it never counts as held.
"""

from __future__ import annotations

import math

from lnf_planner.drivers.command import Command, Halt
from lnf_planner.geometry.pose import Pose, wrap_angle

RETRY_SECONDS = 3.0
"""A held robot that is let go is under way again within this time."""

_ARM = 0.3  # Metres. A turn counts as the way of a point this far from the centre.
_WALKING = 0.1  # Metres a second. A legged robot may ignore a slower command.
_MOVED = 0.05
_SIGMAS = 5.0
_MOST_NOISE = 0.06  # A localiser states its doubt of the place, which is far more than its jitter.
_SHORTFALL = 3.0  # A robot is held once it was sent this many times as far as would have shown.
_PAUSE = 2.0
_GENTLE = 0.25
_LONGEST_TICK = 0.1


class ProgressCheck:
    """A `held` robot stands, and tries again slowly after each pause, until it has moved.

    It is held after `patience` seconds of walking commands at the soonest, and never if that is 0.
    """

    def __init__(self, patience: float) -> None:
        self.held = False
        self.patience = patience
        self._anchor: Pose | None = None
        self._time = self._paused = -math.inf
        self._begin()

    def limit(self, command: Command, now: float) -> Command:
        if not self.held or command.stands:
            return command
        if abs(now - self._paused) < _PAUSE:
            return Command(halt=Halt.BLOCKED)
        share = min(_GENTLE / _speed(command), 1.0)
        return Command(share * command.forward, share * command.left, share * command.turn)

    def sent(self, command: Command, pose: Pose | None, now: float) -> None:
        """Take the command that went out, and the latest pose."""
        seconds = min(max(now - self._time, 0.0), _LONGEST_TICK)
        self._time = now
        if pose is None or not self.patience:
            return
        visible = _MOVED + _SIGMAS * min(pose.noise, _MOST_NOISE)
        if self._anchor is None or _distance(self._anchor, pose) > visible:
            self._anchor = pose
            self.held = False
            self._begin()
        elif _speed(command) > _WALKING:
            self._seconds += seconds
            self._way += complex(command.forward, command.left) * seconds
            self._turned += command.turn * seconds
            far = math.hypot(abs(self._way), _ARM * self._turned) > _SHORTFALL * visible
            if far and self._seconds >= self.patience:
                self.held = True
                self._anchor = pose  # From the last one, noise alone might be far enough.
                self._paused = now
                self._begin()

    def _begin(self) -> None:
        self._way = 0j
        self._seconds = self._turned = 0.0


def _speed(command: Command) -> float:
    return math.hypot(command.forward, command.left, _ARM * command.turn)


def _distance(one: Pose, other: Pose) -> float:
    return math.hypot(one.x - other.x, one.y - other.y, _ARM * wrap_angle(one.yaw - other.yaw))
