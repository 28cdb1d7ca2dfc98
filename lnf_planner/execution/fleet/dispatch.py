"""Carries out one schedule: each robot drives as far as traffic and the mission let it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from lnf_planner.arrays import Flags
from lnf_planner.execution.fleet.closures import Closures
from lnf_planner.execution.fleet.driver import Driver
from lnf_planner.execution.fleet.easing import eased_speed
from lnf_planner.execution.fleet.heading import Heading
from lnf_planner.execution.fleet.places import Places, Vertices
from lnf_planner.execution.fleet.progress import Progress
from lnf_planner.execution.fleet.route import SPACING, Route, Visit
from lnf_planner.execution.fleet.schedule import Schedule
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.geometry.curve import Curve
from lnf_planner.scenario.robot_graph import room_of
from lnf_planner.world.edge_times import NARROW_SPEED

_VISITS_AHEAD = 3


@dataclass(frozen=True)
class RobotStatus:
    """A robot's visits in mission steps, the last that it has `reached` and the last `released`."""

    visits: tuple[Visit, ...]
    reached: int
    released: int
    delay: float
    waits_for: str


class Dispatch:
    """`origin` is the time of the fleet's step 0."""

    def __init__(
        self, schedule: Schedule, origin: float, places: Places, settings: FleetSettings
    ) -> None:
        self.schedule = schedule
        self._places = places
        self._settings = settings
        robots = places.scenario.robots
        dt = places.scenario.dt
        headings = {
            name: Heading(route, room_of(places.scenario.world, robots[name]))
            for name, route in schedule.routes.items()
        }
        self.drivers = {
            name: Driver(
                route,
                headings[name],
                origin + schedule.first * dt,
                dt,
                _speeds(places, name, route, headings[name].narrow),
                min(settings.acceleration, robots[name].max_acceleration or math.inf),
                settings.tolerance,
                schedule.gates.dwells[name],
            )
            for name, route in schedule.routes.items()
        }
        self.barred: dict[str, int] = {}
        """For each robot whose way is closed, the first leg that it may not finish."""
        self.waiting: dict[str, str] = {}
        """The robots that may go no further, each with the robot that it waits for, if any."""
        self._closures: Closures | None = None
        self._forbidden: dict[str, float] = {}

    def along(self, robot: str) -> float:
        """How far along its itinerary the robot has come."""
        return self.drivers[robot].route.skipped + self.drivers[robot].settled

    def take_over(self, other: Dispatch, shifts: Mapping[str, float]) -> None:
        """Go on from another. These robots' routes begin that far along their old ones."""
        for name, shift in shifts.items():
            self.drivers[name].take_over(other.drivers[name], shift)

    def can_take_over(
        self, other: Dispatch, shifts: Mapping[str, float], ignored: Collection[str]
    ) -> bool:
        """Whether each robot is still on its new route, and can stop where it has to.

        Call it after `take_over`, and after the steps since the plan was begun have been counted.
        """
        slack = self._settings.tolerance + SPACING
        for name, (limit, _) in self._limits().items():
            driver, before = self.drivers[name], other.drivers[name]
            if name not in shifts:
                # A robot that is to turn back first goes on for as far as it needs to brake.
                stray = driver.offset + before.committed - before.distance
                if name not in ignored and stray > self._settings.max_offset / 2:
                    return False
                continue
            committed = before.committed - shifts[name]
            here = driver.route.points(committed) - before.route.points(before.committed)
            if committed > limit + slack or math.hypot(*here) > slack:
                return False
        return True

    def postpone(self, seconds: float) -> None:
        """The mission's clock has stood for this long."""
        for driver in self.drivers.values():
            driver.postpone(seconds)

    def count(self, step: int, time: float) -> None:
        """The fleet's `step` came at `time`."""
        distances = {name: driver.distance_at(time) for name, driver in self.drivers.items()}
        self.schedule.gates.count(step - self.schedule.first, distances)

    def bar_forbidden_places(self, now: float, vertices: Vertices, progress: Progress) -> None:
        """Keep a late robot out of a place that was open to it at its planned time, but not now."""
        self._forbidden = {}
        for name, driver in self.drivers.items():
            if driver.delay(now) < self._places.scenario.dt / 2:
                continue
            distances = driver.route.distances
            ahead = [v for v in driver.route.visits if distances[v.arrive] > driver.reached + 1e-6]
            for visit in ahead[:_VISITS_AHEAD]:
                if progress.forbids(vertices, {**vertices, name: visit.vertex}):
                    self._forbidden[name] = float(distances[visit.arrive - 1])
                    break

    def bar_closed_ways(self, closures: Closures) -> None:
        if closures is not self._closures:
            self._closures = closures
            self.barred = {
                name: index
                for name, driver in self.drivers.items()
                if (index := closures.first_barred(name, driver.route.itinerary, self.along(name)))
                is not None
            }

    def curves(self, now: float, standing: Collection[str]) -> dict[str, Curve | None]:
        """Each robot's curve. The `standing` ones get none."""
        curves: dict[str, Curve | None] = dict.fromkeys(self.drivers)
        self.waiting = {}
        for name, (limit, blocker) in self._limits().items():
            driver = self.drivers[name]
            if name in standing:
                driver.rest()
                continue
            limit = min(limit, self._forbidden.get(name, limit))
            closed = math.inf
            if name in self.barred:
                closed = driver.route.itinerary.distances[self.barred[name]] - driver.route.skipped
            speed = eased_speed(name, self.drivers, self.schedule.traffic)
            curves[name] = driver.drive(min(limit, closed), speed, now)
            if driver.reached >= closed - 1e-6:
                self.waiting[name] = ""
            elif blocker and driver.reached >= limit - 1e-6 and driver.delay(now) > 0:
                self.waiting[name] = blocker
        return curves

    def status(self, robot: str, now: float, begin: int) -> RobotStatus:
        """`begin` is the fleet's step at which the mission began."""
        driver = self.drivers[robot]
        shift = self.schedule.first - begin
        visits = driver.route.visits
        arrivals = driver.route.distances[[visit.arrive for visit in visits]]
        reached, released = arrivals.searchsorted([driver.reached + 1e-6, driver.target + 1e-6])
        return RobotStatus(
            tuple(
                Visit(v.vertex, max(v.arrive + shift, 0), max(v.depart + shift, 0)) for v in visits
            ),
            max(int(reached) - 1, 0),
            max(int(released) - 1, 0),
            driver.delay(now),
            self.waiting.get(robot, ""),
        )

    def _limits(self) -> dict[str, tuple[float, str]]:
        distances = {name: driver.distance for name, driver in self.drivers.items()}
        reached = {name: driver.reached for name, driver in self.drivers.items()}
        traffic, gates = self.schedule.traffic, self.schedule.gates
        return {
            name: min(traffic.limit(name, reached), gates.limit(name, distances))
            for name in reached
        }


def _speeds(places: Places, robot: str, route: Route, narrow: Flags) -> list[float]:
    """The robot's top speed in each step of its route, within the limits of the edges."""
    speed = places.scenario.robots[robot].speed
    speeds = [min(speed, NARROW_SPEED) if tight else speed for tight in narrow]
    world = places.scenario.world
    if world.speed_limits is not None and world.graph is not None:
        for step, leg in enumerate(route.legs):
            ends = tuple(world.graph.indices(leg.edge).tolist()) if leg and leg.edge else None
            if ends in world.graph.edge_index:
                posted = float(world.speed_limits[world.graph.edge_index[ends]])
                speeds[step] = min(speeds[step], posted)
    return speeds
