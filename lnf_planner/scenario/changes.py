"""What a running robot is told anew: a goal, a map, and where it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import shapely

from lnf_planner.errors import InputError
from lnf_planner.geometry.shapes import format_numbers
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import Always, Eventually, Formula, InRegion, Interval
from lnf_planner.logic.patrol import invariants
from lnf_planner.scenario.mission import (
    Mission,
    Requirement,
    as_requirements,
    bind_requirement,
    sought_regions,
)
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Region
from lnf_planner.scenario.places import check_start
from lnf_planner.world.occupancy import Occupancy

GOAL = "goal_pose"
"""The name of a goal's region."""

_STAY = 2.0  # Seconds at a goal from which the mission leads on, so that the robot stops there.
_NEARBY = 1.0


class GoalPose(NamedTuple):
    """A place to go and a way to face. The robot's centre ends within `tolerance` metres of it."""

    x: float
    y: float
    yaw: float
    tolerance: float


def with_task(scenario: Scenario, task: Mission) -> Scenario:
    """The scenario with a fleet's task as its mission, and a horizon that is long enough for it.

    Raises:
        InputError: The task does not parse, names something unknown, or is past a limit.
    """
    requirements = as_requirements(task)
    if scenario.horizon is None or not requirements:
        return scenario.with_mission(requirements)
    spans = (bind_requirement(scenario, each, True, any_horizon=True).span for each in requirements)
    return replace(scenario, horizon=max(scenario.horizon, *spans), requirements=requirements)


def with_goal(scenario: Scenario, goal: GoalPose) -> Scenario:
    """The mission of going there, under those of the scenario's requirements that begin with G."""
    name = GOAL
    while name in scenario.regions or name in scenario.signals:
        name += "_"
    region = replace(Region.circle(name, (goal.x, goal.y, goal.tolerance)), yaw=goal.yaw)
    kept = _lasting(scenario)
    visit: Formula = InRegion(name)
    if any(sought_regions(_whole(scenario, each)) for each in kept):
        visit = Always(visit, Interval(0, math.ceil(_STAY / scenario.dt)))
    requirements = (Requirement(str(Eventually(visit)), Eventually(visit)), *kept)
    regions = {**scenario.regions, name: region}
    return replace(anywhere(scenario), horizon=None, regions=regions, requirements=requirements)


def check_goal(scenario: Scenario, goal: GoalPose) -> None:
    """Raise InputError unless the robot could stand at the goal, and may."""
    if not all(map(math.isfinite, goal)):
        raise InputError("its position or its heading is not finite")
    if scenario.awaits_map:
        raise InputError(f"no map has come on {scenario.map_topic} yet")
    place = round(goal.x, 3), round(goal.y, 3)
    check_start(scenario.world, place)
    room = _room_near(scenario, place)
    if not shapely.dwithin(room, shapely.Point(place), goal.tolerance):
        raise InputError(f"{format_numbers(place)} is too near a wall for the robot's body")
    for atom, inside in invariants(scenario.mission):
        assert isinstance(atom, InRegion)
        if shapely.intersects_xy(scenario.regions[atom.region].shape, *place) != inside:
            where = "outside" if inside else "in"
            cause = f"{format_numbers(place)} is {where} {atom.region}, where the mission"
            raise InputError(f"{cause} forbids the robot to be")


def with_map(scenario: Scenario, image: Occupancy) -> Scenario:
    """The scenario on another map. Its start may be a wall there, so it has none."""
    world = replace(scenario.world, occupancy=image)
    events = tuple(event for event in scenario.events if event.kind != "drag_to")
    return replace(anywhere(scenario), world=world, events=events)


def anywhere(scenario: Scenario) -> Scenario:
    """The scenario for a robot that starts where it is."""
    return _starting(scenario, None)


def starting_near(scenario: Scenario, position: Sequence[float]) -> Scenario:
    """The scenario with the start at this position, or at the nearest one where the body fits."""
    room = _room_near(scenario, position)
    if room.is_empty:
        check_start(scenario.world, position)
        return _starting(scenario, tuple(position))
    nearest = shapely.shortest_line(room, shapely.Point(position)).coords[0]
    return _starting(scenario, nearest)


def _starting(scenario: Scenario, start: tuple[float, ...] | None) -> Scenario:
    robots = {name: replace(robot, start=start) for name, robot in scenario.robots.items()}
    return replace(scenario, robots=robots)


def _room_near(scenario: Scenario, position: Sequence[float]) -> shapely.Geometry:
    """Where the robot's centre can be, within a metre or so of this position."""
    (robot,) = scenario.robots.values()
    window = shapely.Point(position).buffer(_NEARBY + 2 * robot.radius, cap_style="square")
    return (window & scenario.world.free_space).buffer(-robot.inner_radius - 1e-6, quad_segs=2)


def _lasting(scenario: Scenario) -> list[Requirement]:
    """A G with an interval is among them if it only keeps the robot out. Its window begins anew."""
    kept = []
    for requirement in scenario.requirements:
        parts = conjuncts(_whole(scenario, requirement))
        lasting = [
            part
            for part in parts
            if isinstance(part, Always) and (part.interval is None or not sought_regions(part))
        ]
        own = [Requirement(str(part), part) for part in lasting]
        kept += [requirement] if len(lasting) == len(parts) else own
    return kept


def _whole(scenario: Scenario, requirement: Requirement) -> Formula:
    return bind_requirement(scenario, requirement, keep_signals=True)
