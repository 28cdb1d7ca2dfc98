"""The coordinator: every robot's pose and scans in, a trajectory for each robot's tracker out."""

from __future__ import annotations

import importlib.util
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Path
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from lnf_planner.errors import InputError
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.fleet.dispatch import Dispatch
from lnf_planner.execution.fleet.executive import Executive
from lnf_planner.execution.fleet.fleet_state import FleetState, read_edges
from lnf_planner.execution.fleet.places import Places
from lnf_planner.execution.fleet.replan import Answer
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.geometry.curve import Curve
from lnf_planner.plans.result import Result
from lnf_planner.ros.io import messages
from lnf_planner.ros.io.cone_input import ConeInput
from lnf_planner.ros.io.estop import EmergencyStop
from lnf_planner.ros.io.obstacle_input import ObstacleInput
from lnf_planner.ros.io.obstacle_output import ObstacleOutput
from lnf_planner.ros.io.orders import hear_orders
from lnf_planner.ros.io.pose_input import PoseInput
from lnf_planner.ros.io.qos import subscribe_every_way, subscribe_once
from lnf_planner.ros.node import ERROR, LATCHED, OK, SENSOR, WARN, LnfNode, spin

_LEVELS = {"holding": WARN, "no_plan": WARN, "failed": ERROR}


class CoordinatorNode(LnfNode):
    serves_fleet = True

    def __init__(self) -> None:
        super().__init__("coordinator")
        scenario = self.scenario
        if not scenario.dynamics.on_graph:
            raise InputError("the coordinator runs graph plans", scenario.path, "dynamics.type")
        settings = self.settings(FleetSettings, "coordinator")
        planner = self.settings(PlannerSettings, "planner")
        self._fleet = fleet = FleetState(Places(scenario), settings, planner)
        self._solves: list[threading.Thread] = []
        self._executive = Executive(scenario, fleet, self._on_event, self._submit)
        self._refused_edges = ""
        self._hear_orders()
        self._drawn: Dispatch | None = None
        self._trajectories = {}
        self._paths = {}
        self._bodies: Any = None
        for name in scenario.robots:
            self._trajectories[name] = self.create_publisher(
                MultiDOFJointTrajectory, self.topic("trajectory", name), LATCHED
            )
            self._paths[name] = self.create_publisher(Path, self.topic("path", name), LATCHED)
            self._hear_robot(name)
        if fleet.grid:
            ObstacleOutput(self, fleet.grid)
        self._schedule: Any = None
        if importlib.util.find_spec("lnf_planner_msgs"):
            from lnf_planner.ros.io.fleet_server import FleetServer
            from lnf_planner.ros.io.schedule_output import ScheduleOutput

            self._schedule = ScheduleOutput(self)
            self._server = FleetServer(self, self._executive)
        self.follow("coordinator", settings, partial(setattr, fleet, "settings"))
        self.follow("planner", planner, partial(setattr, fleet, "planner"))
        self.create_timer(1 / settings.rate, self._tick)
        self.create_timer(0.5, self._report)

    def stop(self) -> None:
        self._send(dict.fromkeys(self._trajectories))
        for thread in self._solves:
            thread.join(1.0)
            if thread.is_alive():
                os._exit(0)  # An orderly exit would pull the interpreter from under the solver.

    def _hear_orders(self) -> None:
        fleet = self._fleet
        orders = self._executive.orders
        hear_orders(
            self,
            partial(self._offer, "mission", orders.set_mission),
            lambda _: self._refuse(
                "mission", "goal refused: a fleet takes tasks, such as F r1@dock"
            ),
            partial(setattr, fleet, "paused"),
            fleet.signals.__setitem__,
        )
        task = partial(self._offer, "task", orders.add_task)
        subscribe_once(self, String, self.run_topic("task"), lambda m: task(m.data), depth=100)
        topic = self.run_topic("blocked_edges")
        subscribe_every_way(self, String, topic, self._on_blocked, depth=1)
        EmergencyStop(self, partial(setattr, fleet, "estop"))
        if self.setting("sim", False):
            self.listen(fleet.hear)

    def _hear_robot(self, name: str) -> None:
        fleet = self._fleet
        poses = PoseInput(self, partial(fleet.observe, name), robot=name, quiet=True)
        ConeInput(self, name, partial(fleet.set_cones, name))
        if ObstacleInput(self, poses, partial(fleet.add_scan, name), name, quiet=True).topics:
            fleet.sense_obstacles()
            topic = self.run_topic("fleet_poses")
            self._bodies = self._bodies or self.create_publisher(PoseArray, topic, SENSOR)

    def _submit(self, job: Callable[[], Answer]) -> Future[Answer]:
        future: Future[Answer] = Future()

        def work() -> None:
            try:
                future.set_result(job())
            except Exception as error:  # Whatever it was, the fleet must be told.
                future.set_result(Answer(None, None, Result("error"), f"planning failed: {error}"))

        thread = threading.Thread(target=work, name="solve", daemon=True)
        self._solves = [*filter(threading.Thread.is_alive, self._solves), thread]
        thread.start()
        return future

    def _offer(self, kind: str, take: Callable[[str], object], text: str) -> None:
        try:
            take(text)
        except InputError as error:
            self._refuse("mission", self._executive.orders.refusal(kind == "task", str(error)))

    def _on_event(self, event: RunEvent) -> None:
        self.tell(event)
        if event.kind in ("mission", "task", "refused"):
            self.report(ERROR if event.kind == "refused" else OK, event.text, part="mission")

    def _on_blocked(self, way: int, message: String) -> None:
        try:
            self._fleet.set_blocked(read_edges(message.data))
        except InputError as error:
            # One message may come by several subscriptions.
            if message.data != self._refused_edges:
                text = f"/blocked_edges refused, the list before stays: {error}"
                self._refuse("blocked edges", text)
            self._refused_edges = message.data
        else:
            self._refused_edges = ""
            self.report(OK, message.data or "none", part="blocked edges")

    def _refuse(self, part: str, text: str) -> None:
        self.tell(RunEvent(self.now(), "refused", text=text))
        self.report(ERROR, text, part=part)

    def _tick(self) -> None:
        executive = self._executive
        self._send(executive.update(self.now()) if self.started else dict.fromkeys(self._paths))
        poses = [each.latest for each in self._fleet.poses.values()]
        if self._bodies and all(poses):
            stamp = max(pose.time for pose in poses if pose)
            own = [messages.pose_message(pose, self.frame).pose for pose in poses if pose]
            self._bodies.publish(PoseArray(header=messages.header(stamp, self.frame), poses=own))
        if executive.dispatch is not self._drawn:
            self._drawn = dispatch = executive.dispatch
            for name, publisher in self._paths.items():
                points = dispatch.schedule.routes[name].positions.tolist() if dispatch else []
                publisher.publish(messages.path_message(points, self.frame, self.now()))
            self._report()

    def _send(self, curves: dict[str, Curve | None]) -> None:
        for name, curve in curves.items():
            message = messages.trajectory_message(curve, name, self.frame, self.now())
            self._trajectories[name].publish(message)

    def _report(self) -> None:
        executive = self._executive
        statuses = executive.statuses()
        text = executive.state + (f": {executive.message}" if executive.message else "")
        level = ERROR if executive.rejected else _LEVELS.get(executive.state, OK)
        self.report(level, text, revision=executive.revision)
        for name, status in statuses.items():
            waiting = f"waits for {status.waits_for}" if status.waits_for else executive.state
            self.report(OK, waiting, part=name, delay=f"{status.delay:.1f}")
        if self._schedule:
            self._schedule.publish(executive, statuses)


if __name__ == "__main__":
    spin(CoordinatorNode)
