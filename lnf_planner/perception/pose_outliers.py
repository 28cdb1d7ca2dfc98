"""Tells stray poses from drags and from a second source, and measures the poses' noise.

A stray pose is one that jumps further than 2.5 m/s, or 6 rad/s, and the noise can explain. Once
three poses in a row agree, over 0.08 s, the jump is a drag, and counts. The very first pose
also waits for a second one.

No pose is trusted while the same jump, out or back, has come five times in 3 s. That is what
two sources on one topic look like, and neither is known to be right.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from itertools import pairwise
from statistics import median

from lnf_planner.geometry.pose import Pose, wrap_angle

Step = tuple[float, float, float]
"""From one pose to another: x, y and yaw."""

# From one pose to the next, a robot may go this far, plus its speed, plus the noise.
_SLACK = 0.05
_SPEED = 2.5
_YAW_SLACK = 0.2
_TURN_RATE = 6.0
_SIGMAS = 4.5 * math.sqrt(2)  # A step has the noise of two poses.
_LONGEST_GAP = 0.5
_ASSUMED_NOISE = 0.05  # Until it is measured.

_FLIP = math.pi / 2
_AGREEING = 3
_ALTERNATIONS = 5  # One stray pose makes two jumps, out and back.
_ALTERNATION_WINDOW = 3.0
_ALTERNATION_HOLD = 1.5


class OutlierFilter:
    """Passes each pose that continues the track, with no delay and no smoothing.

    After a jump, poses are held back until three in a row, over `confirmation` seconds, agree.
    The very first pose needs only a second one. The same jump again and again means two sources,
    and as neither is known to be right, no pose passes until that has ceased.
    """

    def __init__(self, confirmation: float = 0.08) -> None:
        self.problem = ""
        """Why the last pose was held back. Empty if it passed, or was the very first."""
        self.alternating = False
        self._confirmation = confirmation
        self._track: deque[Pose] = deque(maxlen=2)
        self._run: deque[Pose] = deque(maxlen=5)  # The newest poses, back to the last jump.
        self._run_began = 0.0
        self._jumps: deque[tuple[float, Step]] = deque(maxlen=32)
        self._alternated = -math.inf
        self._apart = 0.0
        self._position_noise = _Noise()
        self._yaw_noise = _Noise()

    @property
    def noise(self) -> float:
        """The standard deviation of a position along one axis.

        Until that is measured, half the longest step stands in for it, as if the robot stood.
        """
        if self._position_noise.sigma is not None:
            return self._position_noise.sigma
        steps = (math.dist(a.position, b.position) for a, b in pairwise(self._run))
        return min(max(steps, default=0.0) / 2, _ASSUMED_NOISE)

    @property
    def scatter(self) -> tuple[float, float]:
        """The standard deviations of a position and of a yaw. 0 until they are measured."""
        return (self._position_noise.sigma or 0.0, self._yaw_noise.sigma or 0.0)

    def add(self, pose: Pose) -> Pose | None:
        """The pose with its `noise`, or None if it is not to be trusted yet."""
        self._extend_run(pose)
        self.alternating = abs(pose.time - self._alternated) < _ALTERNATION_HOLD
        if self.alternating:
            self._track.clear()
            self.problem = (
                f"the poses alternate between two tracks, {self._apart:.2f} m apart; "
                "do two nodes publish them?"
            )
            return None
        if self._continues(self._track, pose):
            self._track.append(pose)
        elif self._confirmed(pose):
            self._track.extend(self._run)
        else:
            self.problem = "a pose jumps away from those before it" if self._jumps else ""
            return None
        self.problem = ""
        return replace(pose, noise=max(pose.noise, self.noise))

    def _confirmed(self, pose: Pose) -> bool:
        if not self._jumps:
            return len(self._run) > 1
        lasted = abs(pose.time - self._run_began)
        return len(self._run) >= _AGREEING and lasted >= self._confirmation

    def _extend_run(self, pose: Pose) -> None:
        run = self._run
        if not self._continues(run, pose):
            # A motion that is faster than expected shows as a jump, and then goes on in a line.
            fast = len(run) == 1 and self._jumps and self._repeats_jump(run[0], pose)
            if not fast:
                if run:
                    self._note_jump(run[-1], pose)
                run.clear()
                self._run_began = pose.time
        run.append(pose)
        for stride in (1, 2):
            if len(run) > 2 * stride:
                x, y, yaw = _bend(run[-1 - 2 * stride], run[-1 - stride], pose)
                self._position_noise.add(stride, x, y)
                self._yaw_noise.add(stride, yaw)

    def _repeats_jump(self, last: Pose, pose: Pose) -> bool:
        jump = self._jumps[-1][1]
        # A heading that flips by half a turn, and flips back, would look like a steady spin.
        flip = abs(jump[2]) > _FLIP
        return not flip and self._near(_step(last, pose), jump, pose.time - last.time)

    def _note_jump(self, last: Pose, pose: Pose) -> None:
        x, y, yaw = jump = _step(last, pose)
        self._jumps.append((pose.time, jump))
        # Each of two jumps holds a step of the robot's own, but a silence must not make all alike.
        seconds = min(abs(pose.time - last.time), 0.1)
        recent = [j for time, j in self._jumps if abs(pose.time - time) <= _ALTERNATION_WINDOW]
        alike = sum(
            any(self._near(other, way, seconds) for way in (jump, (-x, -y, -yaw)))
            for other in recent
        )
        # A source that holds each pose and then catches up jumps too, but never back.
        back = sum(x * dx + y * dy + yaw * turn < 0 or abs(turn) > _FLIP for dx, dy, turn in recent)
        if alike >= _ALTERNATIONS and back >= _ALTERNATIONS // 2:
            self._alternated = pose.time
            self._apart = math.hypot(x, y)

    def _continues(self, poses: deque[Pose], pose: Pose) -> bool:
        """Whether it lies near the last of `poses`, or near where those were heading."""
        if not poses:
            return False
        step = _step(poses[-1], pose)
        seconds = pose.time - poses[-1].time
        if self._near(step, (0.0, 0.0, 0.0), seconds):
            return True
        if len(poses) < 2 or not 0 < seconds < 2.5 * (before := poses[-1].time - poses[-2].time):
            return False
        x, y, yaw = (part * seconds / before for part in _step(poses[-2], poses[-1]))
        return self._near(step, (x, y, yaw), seconds)

    def _near(self, step: Step, expected: Step, seconds: float) -> bool:
        seconds = min(abs(seconds), _LONGEST_GAP)
        reach = _SLACK + _SPEED * seconds + self._position_noise.allowance
        turn = _YAW_SLACK + _TURN_RATE * seconds + self._yaw_noise.allowance
        distance = math.dist(step[:2], expected[:2])
        return distance <= reach and abs(wrap_angle(step[2] - expected[2])) <= turn


class _Noise:
    """The standard deviation of white noise, from how far each pose lies off its neighbours.

    The median ignores turns and outliers. Two sources that take turns would pass for noise, so it
    is measured over every second pose too, which counts if it is far smaller.
    """

    _SAMPLES = 240
    _LEAST = 10
    _EVERY = 12  # Poses between two estimates, once there are many samples.
    _MEDIAN_OF_NORMAL = 0.6745

    def __init__(self) -> None:
        self.sigma: float | None = None
        self._count = 0
        self._sizes: dict[int, deque[float]] = {n: deque(maxlen=self._SAMPLES) for n in (1, 2)}

    @property
    def allowance(self) -> float:
        return _SIGMAS * (_ASSUMED_NOISE if self.sigma is None else self.sigma)

    def add(self, stride: int, *bends: float) -> None:
        self._sizes[stride].extend(map(abs, bends))
        self._count += stride == 2
        due = self._count < self._SAMPLES / 4 or self._count % self._EVERY == 0
        if stride == 2 and due and len(self._sizes[2]) >= self._LEAST:
            each, second = map(median, self._sizes.values())
            self.sigma = (second if second < each / 3 else each) / self._MEDIAN_OF_NORMAL


def _step(first: Pose, second: Pose) -> Step:
    return (second.x - first.x, second.y - first.y, wrap_angle(second.yaw - first.yaw))


def _bend(first: Pose, middle: Pose, last: Pose) -> Step:
    """How far `middle` lies off the line between the others, scaled to the noise of one pose."""
    span = last.time - first.time
    share = min(max((middle.time - first.time) / span, 0.0), 1.0) if span else 0.5
    scale = math.sqrt(1 + share**2 + (1 - share) ** 2)
    steps = zip(_step(first, middle), _step(middle, last), strict=True)
    x, y, yaw = (((1 - share) * to - share * on) / scale for to, on in steps)
    return (x, y, yaw)
