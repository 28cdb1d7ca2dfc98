"""Whether robots whose limits the plan did not know could keep its deadlines, if undisturbed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from lnf_planner.execution.deadlines import ends_with_horizon, holds_in_the_end
from lnf_planner.execution.fleet.itinerary import Itinerary, Leg
from lnf_planner.execution.fleet.needs import Duty
from lnf_planner.execution.fleet.places import Places
from lnf_planner.execution.fleet.profile import profile
from lnf_planner.execution.fleet.schedule import Schedule
from lnf_planner.logic.bind import atoms, conjuncts
from lnf_planner.logic.formula import InRegion
from lnf_planner.logic.monitor import satisfied
from lnf_planner.logic.patrol import posts
from lnf_planner.plans.result import Result
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Robot

_UNSEEN = 0.4  # Steps by which a robot may be late, and still count as at its vertex.
_SETTLING = 0.3  # Seconds from the end of a curve until the robot is seen to be there.


def is_too_fast(schedule: Schedule, places: Places, acceleration: float, endless: bool) -> bool:
    """Whether starting and stopping at this `acceleration` would cost a deadline.

    Where deadlines recur and are `endless`, any lost step will cost one sooner or later.
    """
    planned = {name: route.itinerary for name, route in schedule.routes.items()}
    return _loses_deadline(planned, schedule.duties, schedule.first, places, acceleration, endless)


def is_plan_too_fast(scenario: Scenario, result: Result, acceleration: float) -> bool:
    """The same for a plan of the scenario's whole mission on a graph."""
    places = Places(scenario)
    planned = {}
    for name, route in result.robots.items():
        steps = route.to_dict()["steps"]
        planned[name] = Itinerary(places.point(steps[0]), steps[0]).followed_by(steps, 0, places)
    duties = [Duty(part, 0, len(steps) - 1) for part in conjuncts(scenario.mission) if part.span]
    endless = bool(posts(scenario.mission)) and ends_with_horizon(scenario.mission)
    return _loses_deadline(planned, duties, 0, places, acceleration, endless)


def with_acceleration(scenario: Scenario, acceleration: float) -> Scenario:
    """The scenario with this limit for each robot that has none, so that edges take longer."""
    robots = [
        replace(robot, max_acceleration=robot.max_acceleration or acceleration)
        for robot in scenario.robots.values()
    ]
    return replace(scenario, robots=robots)  # type: ignore[arg-type]


def _loses_deadline(
    planned: Mapping[str, Itinerary],
    duties: Iterable[Duty],
    first: int,
    places: Places,
    acceleration: float,
    endless: bool,
) -> bool:
    robots = places.scenario.robots
    dt = places.scenario.dt
    driven = {name: _driven(own, robots[name], acceleration, dt) for name, own in planned.items()}
    if driven == planned:
        return False
    return endless or any(_is_missed(duty, driven, first, places) for duty in duties)


def _is_missed(duty: Duty, driven: Mapping[str, Itinerary], first: int, places: Places) -> bool:
    read = atoms(duty.formula)
    last = max(first + duty.last, *(int(own.rests_from) for own in driven.values() if own.legs))
    robots = {atom.robot for atom in read if isinstance(atom, InRegion)}
    columns = {n: own.steps(first + duty.first, last) for n, own in driven.items() if n in robots}
    if not columns:
        return False
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    labels = [places.label(read, row) for row in rows]
    on_time = satisfied(duty.formula, labels)
    return not on_time and holds_in_the_end(duty.formula, labels, len(labels) - 1)


def _driven(itinerary: Itinerary, robot: Robot, acceleration: float, dt: float) -> Itinerary:
    """With each straight run put off by the whole steps that the robot has lost by its end."""
    if robot.max_acceleration is not None:
        return itinerary
    legs: list[Leg] = []
    free = -math.inf
    late = 0
    for run in _straight_runs(itinerary):
        seconds = profile(abs(run[-1].end - run[0].start), 0.0, robot.speed, acceleration)[-1][0]
        free = max(max(free, run[0].depart) + (seconds + _SETTLING) / dt, run[-1].arrive)
        late = max(late, math.floor(free - run[-1].arrive + 1 - _UNSEEN))
        legs += [leg.delayed(late) for leg in run]
    return replace(itinerary, legs=tuple(legs))


def _straight_runs(itinerary: Itinerary) -> Iterator[list[Leg]]:
    """The legs between one stop and the next. A robot stops to wait, and at each corner."""
    run: list[Leg] = []
    for leg in itinerary.legs:
        turn = (leg.end - leg.start) / (run[-1].end - run[-1].start) if run else 1.0
        if run and (leg.depart > run[-1].arrive or abs(turn / abs(turn) - 1) > 1e-3):
            yield run
            run = []
        run.append(leg)
    if run:
        yield run
