"""The tracker on a lagging body, on a simulated clock."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from lnf_planner.drivers.command import Command, Halt
from lnf_planner.execution.tracker import Tracker, TrackerSettings
from lnf_planner.geometry.curve import Curve
from lnf_planner.geometry.pose import Pose, wrap_angle
from lnf_planner.sim.lag_body import LagBody

TICK, SPEED = 0.02, 0.8
CORNER = Curve.from_knots(
    [0, 2, 4, 6, 8],
    [(0, 0), (0.7, 0), (1.6, 0.4), (1.9, 1.4), (1.9, 2.0)],
    [(0, 0), (0.55, 0), (0.35, 0.4), (0, 0.5), (0, 0)],
)


class Rig:
    def __init__(self, yaw=0.0, lag=0.2, settings=None):
        self.tracker, self.body = Tracker(SPEED, settings), LagBody(Pose(0, 0, 0, yaw), lag)
        self.time, self.noise = 0.0, random.Random(0)

    def run(self, seconds, curve=CORNER, poses=True, planner=True, moves=True):
        """Rows of the true pose and the command."""
        rows = []
        for _ in range(round(seconds / TICK)):
            pose = self.body.pose(self.time)
            if poses:
                x, y = (value + self.noise.gauss(0, 0.002) for value in pose.position)
                self.tracker.observe(replace(pose, x=x, y=y), self.time)
            if planner:
                self.tracker.follow(curve, self.time)
            command = self.tracker.command(self.time)
            self.body.advance(command if moves else Command(), TICK)
            rows.append((pose, command))
            self.time += TICK
        return rows


def worst_error(rows):
    return max(math.dist(pose.position, CORNER.state(pose.time)[0]) for pose, _ in rows)


@pytest.mark.parametrize("yaw", [0.0, 1.5, math.pi, -2.0])
@pytest.mark.parametrize("lag", [0.05, 0.2, 0.35])
def test_it_follows_closely_from_any_heading_and_faces_where_it_walks(yaw, lag):
    rows = Rig(yaw, lag).run(10)
    assert worst_error(rows) < 0.06
    for pose, _ in rows[150:330]:
        east, north = CORNER.state(pose.time)[1]
        assert abs(wrap_angle(pose.yaw - math.atan2(north, east))) < 0.35
    assert [command for _, command in rows[-25:]] == [Command()] * 25


def test_commands_keep_to_their_limits_on_a_plan_that_does_not():
    settings = TrackerSettings(max_error=10.0, max_sideways_speed=0.4)
    wild = Curve.from_knots([0, 1, 2], [(0, 0), (0, 3), (-3, 0)], [(0, 4), (-4, 0), (0, 0)])
    rows = Rig(settings=settings).run(4, wild)
    commands = np.array([(c.forward, c.left, c.turn) for _, c in rows])
    steps = np.diff(commands, axis=0) / TICK
    assert np.hypot(*commands.T[:2]).max() == pytest.approx(SPEED)
    assert np.abs(commands[:, 1]).max() == pytest.approx(0.4)
    assert np.abs(commands[:, 2]).max() == pytest.approx(settings.max_turn_rate)
    assert np.hypot(*steps.T[:2]).max() <= settings.max_acceleration + 1e-6
    assert np.abs(steps[:, 2]).max() <= settings.max_turn_acceleration + 1e-6


def test_being_held_back_winds_nothing_up():
    rig, target = Rig(), Curve.standing([0, 1], (0.25, 0))
    rig.run(30, target, moves=False)
    assert max(pose.x for pose, _ in rig.run(6, target)) < 0.25 + 0.05
    assert rig.body.pose(0).x == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize(
    ("fault", "halt", "within"),
    [
        ({"poses": False}, Halt.NO_POSE, 0.3),
        ({"planner": False}, Halt.NO_PLANNER, 0.45),
        ({"curve": None}, Halt.NO_PLAN, 0.0),
    ],
)
def test_it_stands_on_each_fault_and_resumes(fault, halt, within):
    rig = Rig()
    assert rig.run(2)[-1][1].forward > 0.3
    assert {command for _, command in rig.run(1, **fault)[round(within / TICK) :]} == {
        Command(halt=halt)
    }
    x, y = rig.body.pose(0).position
    onward = Curve.from_knots([3, 6], [(x, y), (x + 1, y)], [(0, 0), (0, 0)])
    assert rig.run(1.5, onward)[-1][1].forward > 0.3


def test_the_emergency_stop_acts_at_once_and_holds_until_released():
    rig = Rig()
    rig.run(1)
    rig.tracker.set_estop(True)
    assert {command for _, command in rig.run(0.4)} == {Command(halt=Halt.ESTOP)}
    rig.tracker.set_estop(False)
    assert rig.run(0.2)[-1][1].forward > 0


def test_far_from_the_plan_it_does_not_cut_back_to_it():
    rig = Rig()
    rig.run(2)
    rig.body.place(0.7, 1.0, 0.0)
    assert rig.run(0.1)[-1][1] == Command(halt=Halt.OFF_PLAN)


def test_an_exact_pose_that_ignores_the_commands_stops_them():
    tracker, target = Tracker(SPEED), Curve.standing([0, 1], (0.2, 0))
    for now in np.arange(0, 0.35, TICK):
        tracker.observe(Pose(now, 0, 0), now)
        tracker.follow(target, now)
        command = tracker.command(now)
    assert command == Command(halt=Halt.STUCK_POSE)


@pytest.mark.parametrize(("walked", "lack"), [(0, {"curve": None}), (2, {"poses": False})])
def test_a_plan_that_has_run_on_is_taken_up_where_the_robot_stands(walked, lack):
    rig = Rig()
    rig.run(walked)
    rig.run(3, **lack)
    rows = rig.run(9)
    path = CORNER.sample(100)[1]
    assert max(np.hypot(*(path - pose.position).T).min() for pose, _ in rows) < 0.05
    assert math.dist(rows[-1][0].position, path[-1]) < 0.05


@pytest.mark.parametrize("yaws", [[0] * 5, [math.pi] * 5, [1.5, 3.5, 5.5, 4.0, 4.0]])
def test_it_takes_a_plans_yaws_whichever_way_it_walks(yaws):
    curve = replace(CORNER, yaws=yaws)
    rows = Rig(yaws[0]).run(11, curve)
    assert worst_error(rows) < 0.04
    errors = [abs(wrap_angle(pose.yaw - curve.yaw(pose.time))) for pose, _ in rows]
    assert max(errors) < 0.25 and max(errors[50:]) < 0.15 and errors[-1] < 0.04
    assert [command for _, command in rows[-25:]] == [Command()] * 25


def test_it_stands_rather_than_turn_far_to_a_plans_yaw():
    rows = Rig(2.0).run(0.5, replace(CORNER, yaws=[0] * 5))
    assert {command for _, command in rows} == {Command(halt=Halt.OFF_PLAN)}


@pytest.mark.parametrize("lag", [0.2, 0.25])
def test_a_robot_that_brakes_hard_is_parked_only_where_it_will_stay(lag):
    knots = [0, 1 / 3, 4 / 3, 5 / 3], [(0, 0), (1 / 12, 0), (7 / 12, 0), (2 / 3, 0)]
    rows = Rig(lag=lag).run(8, Curve.from_knots(*knots, [(0, 0), (0.5, 0), (0.5, 0), (0, 0)]))
    assert abs(rows[-1][0].x - 2 / 3) < TrackerSettings().tolerance
    assert not any(command.forward for pose, command in rows if pose.time > 2.4)
