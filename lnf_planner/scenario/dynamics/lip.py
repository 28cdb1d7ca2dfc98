"""`dynamics.type: lip`: a biped as a linear inverted pendulum, with one footstep a step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from lnf_planner.errors import InputError, unknown
from lnf_planner.files.fields import Field
from lnf_planner.scenario.checks import at, invalid
from lnf_planner.scenario.dynamics import sampled
from lnf_planner.scenario.dynamics.sampled import SampledDynamics
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Robot
from lnf_planner.scenario.places import check_start, start_position
from lnf_planner.world.pendulum import (
    PENDULUM_KEYS,
    Array,
    Pendulum,
    foot_sides,
    read_pendulum,
    turned,
)

KEYS = ("type", *PENDULUM_KEYS, "segments", "first_foot", "regions_read", "lift_reach", "bounds")
CHOICES = {"first_foot": ("left", "right"), "regions_read": ("centre", "foot")}
SEGMENT = math.pi / 8
"""Radians of heading in one linear piece, unless the scenario gives the number of pieces."""
USUAL_SEGMENTS = 4
MOST_SEGMENTS = 64


@dataclass(frozen=True, eq=False)
class Compass:
    """Piecewise-linear (cos, sin): `points[i]` at `angles[i]`. It is off by at most `error`."""

    angles: Array
    points: Array
    error: float


@dataclass(frozen=True, eq=False, kw_only=True)
class LipDynamics(SampledDynamics):
    """The state is that of the centre of mass, and (ux, uy) leads from there to the stance foot.

    Regions read the centre of mass or the foot, as `regions_read` says. The heading's range is
    cut into `segments` pieces. With no bounds it keeps within two usual pieces of its start.
    `lift_reach` has circles as the pendulum's `reach` does, which hold each foot as it lifts.
    """

    type: ClassVar[str] = "lip"

    states: Sequence[str] = field(default=("x", "y", "vx", "vy", "heading"), init=False)
    inputs: Sequence[str] = field(default=("ux", "uy", "turn"), init=False)
    plane: Sequence[str] = field(default=(), init=False)
    pendulum: Pendulum = field(default_factory=Pendulum)
    segments: int | None = None
    first_foot: str = "left"
    regions_read: str = "centre"
    lift_reach: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def read(cls, section: Field) -> LipDynamics:
        section.only(*KEYS)
        return cls(
            pendulum=read_pendulum(section),
            bounds=sampled.read_bounds(section["bounds"]),
            segments=section["segments"].integer() if section["segments"].given else None,
            first_foot=section["first_foot"].text(cls.first_foot),
            regions_read=section["regions_read"].text(cls.regions_read),
            lift_reach=section["lift_reach"].matrix(3) if section["lift_reach"].given else (),
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, choices in CHOICES.items():
            if getattr(self, key) not in choices:
                raise invalid(unknown(key, getattr(self, key), choices), "dynamics", key)
        if self.segments not in (None, *range(1, MOST_SEGMENTS + 1)):
            cause = f"expected a whole number from 1 to {MOST_SEGMENTS}, not {self.segments}"
            raise invalid(cause, "dynamics", "segments")
        low, high = self._headings(0.0)
        if high - low > MOST_SEGMENTS * SEGMENT:
            cause = f"the range must be finite, and at most {MOST_SEGMENTS * SEGMENT:.1f} radians"
            raise invalid(cause, "dynamics", "bounds", "heading")
        if self.lift_reach:
            with at("dynamics", "lift_reach"):
                replace(self.pendulum, reach=self.lift_reach)
        # The program shrinks each circle by the error, so that the true reach is kept.
        error, pendulum = self.compass(0.0).error, self.pendulum
        for *centre, radius in (*pendulum.reach, *self.lift_reach):
            if math.hypot(*centre) * error > radius / 10:
                cause = "so few pieces lose over a tenth of the reach; add some, or turn less"
                raise invalid(cause, "dynamics", "segments")

    def compass(self, start_heading: float) -> Compass:
        """The pieces for a robot that starts with this heading."""
        low, high = self._headings(start_heading)
        count = self.segments or max(math.ceil((high - low) / SEGMENT - 0.05), 1)
        angles, half = np.linspace(low, high, count + 1), (high - low) / count / 2
        # Chords of a slightly larger circle are half as far off as those of the unit circle.
        scale, shares = 2 / (1 + math.cos(min(half, 1.0))), np.linspace(-1, 1, 401)
        chord = scale * (math.cos(half) + 1j * shares * math.sin(half))
        error = 1.001 * float(np.abs(chord - np.exp(1j * shares * half)).max())
        return Compass(angles, scale * np.column_stack([np.cos(angles), np.sin(angles)]), error)

    def place(self, scenario: Scenario, robot: Robot) -> Robot:
        """A start is a whole state, or a place where the robot steps on the spot, facing `yaw`."""
        with at("dt"):
            self.pendulum.check_step_time(scenario.dt)
        start = robot.start
        if isinstance(start, str):
            start = start_position(scenario.world, scenario.regions, start)
        if len(start) == 2:
            a, b = self.pendulum.swing(scenario.dt)
            yaw, side = robot.yaw or 0.0, foot_sides(1, self.first_foot)
            foot = turned((0.0, self.pendulum.preferred[1]), yaw, side)[0]
            start = (*start, *(-b[1] / (a[1, 1] + 1) * foot + 0.0).tolist(), yaw)
        if len(start) != len(self.states):
            raise InputError(f"expected [x, y], or a number for each of: {', '.join(self.states)}")
        if robot.yaw not in (None, start[4]):
            raise InputError("this state's heading differs from the robot's yaw; give one of them")
        self.check_bounds(start)
        # Free regions are footholds, and the body may be over a gap between them.
        if not scenario.world.free:
            check_start(scenario.world, start[:2])
        return replace(robot, start=start)

    def _headings(self, start: float) -> tuple[float, float]:
        half = USUAL_SEGMENTS * SEGMENT / 2
        low, high = self.bounds.get("heading", (start - half, start + half))
        return low, high
