"""From a plan to what each biped is to walk.

On a library, the walks of a route are first joined into one sequence of footsteps. A biped that
waits steps on the spot, and turns meanwhile. Where it does not wait, the turn is spread over
the last footsteps of one walk and the first of the next, at no more than `max_turn_rate`. The
feet are then fitted anew, so that the centre of mass stays near the library's path and each
foot is within reach as it lands and as it lifts. The plan's times stay as they are. A robot
with no `yaw` starts facing along its first walk.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.planners.gaits.join import join_walks
from lnf_planner.plans.footsteps import Footsteps, lip_footsteps
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route
from lnf_planner.plans.track import track_of
from lnf_planner.plans.trajectory import Trajectory
from lnf_planner.scenario.model import Scenario

_LAPS = 3
_SAMPLES = 10
_RESTING_SECONDS = 1.5


@dataclass(frozen=True, eq=False)
class Course:
    """The `footsteps` to take for so many `seconds`, and the `planned` time, x and y."""

    footsteps: Footsteps
    planned: Floats
    seconds: float


def course_of(scenario: Scenario, result: Result, robot: str) -> Course:
    """A robot's part of a plan for a `lip` scenario or on a library. A patrol has three laps."""
    plan = result.robots[robot]
    if isinstance(plan, Trajectory):
        return _lip_course(scenario, plan)
    assert isinstance(plan, Route) and scenario.world.library
    steps = len(plan.steps) - 1
    if result.lap_start is not None:
        lap = plan.steps[result.lap_start + 1 :]
        steps += (_LAPS - 1) * len(lap)
        plan = Route(plan.steps + lap * _LAPS)  # One more, since a lap may end within a walk.
    footsteps = join_walks(scenario.world.library, plan, scenario.robots[robot].yaw)
    return Course(footsteps, track_of(scenario, plan), steps * scenario.dt)


def _lip_course(scenario: Scenario, plan: Trajectory) -> Course:
    footsteps = lip_footsteps(scenario, plan)
    pendulum = footsteps.pendulum
    path = pendulum.centre_path(plan.states, plan.inputs[:, :2], scenario.dt, _SAMPLES)
    times = np.arange(len(path)) * scenario.dt / _SAMPLES
    after = np.linspace(0, _RESTING_SECONDS, 3 * _SAMPLES)[1:]
    rest = footsteps.feet[-1, :2]
    settling = rest + np.outer(np.exp(-pendulum.frequency * after), path[-1] - rest)
    planned = np.column_stack([np.r_[times, times[-1] + after], np.vstack([path, settling])])
    return Course(footsteps, planned, float(planned[-1, 0]))
