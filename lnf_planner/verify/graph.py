"""The check of routes on a graph, by name and step by step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.errors import InputError
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route, Situation, Transit
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph_conflicts import Stride, conflicts
from lnf_planner.verify.graph_cost import cost_of
from lnf_planner.verify.graph_lap import lap_violations
from lnf_planner.verify.graph_mission import Trace
from lnf_planner.verify.report import Report, Violation, earliest

_START = Situation()


def check_result(scenario: Scenario, result: Result) -> Report:
    """The check of routes that leave the scenario's start. With no horizon, the plan's counts."""
    routes = cast("Mapping[str, Route]", result.robots)
    horizon = result.horizon or max(len(route.steps) for route in routes.values()) - 1
    if result.lap_start is not None:
        try:
            scenario.hold_costs(scenario.horizon or max(horizon, 1))
            scenario.move_costs(next(iter(routes)), scenario.horizon or max(horizon, 1))
        except InputError as error:
            return Report((Violation("horizon", error.cause),))
        return check_routes(scenario, routes, Situation(horizon=horizon), result.lap_start)
    if scenario.horizon is None:
        try:
            scenario = replace(scenario, horizon=horizon)
        except InputError as error:
            message = f"the scenario cannot have a horizon of {horizon}: {error.cause}"
            return Report((Violation("horizon", message),))
    return check_routes(scenario, routes)


def check_routes(
    scenario: Scenario,
    routes: Mapping[str, Route],
    situation: Situation = _START,
    lap_start: int | None = None,
) -> Report:
    """The broken rules, the cost and the robustness of one route a robot, from the situation on.

    With `lap_start`, the robots go on from their last step as from that one, without end.
    """
    horizon, mission = situation.steps_left(scenario), situation.mission_left(scenario)
    found: list[Violation] = []
    strides = {}
    known: dict[tuple[str, str, int], list[Stride]] = {}
    for name in scenario.robots:
        if unreadable := list(_shape_violations(scenario, name, routes[name], situation)):
            found += unreadable
            continue
        marks = [(k, vertex) for k, vertex in enumerate(routes[name].steps) if vertex is not None]
        place = situation.place_of(scenario, name)
        first = (0, place) if isinstance(place, str) else (place.steps_left, place.head)
        if marks[0] != first:
            message = f"it does not start where it is: its first vertex is {first[1]}"
            found.append(Violation("start", message, name, situation.step))
        elif isinstance(place, Transit):
            marks.insert(0, _departure(scenario, name, place))
        found += _move_violations(scenario, name, marks, situation)
        stays = marks if lap_start is not None else [*marks, marks[-1]]
        found += _waiting_violations(scenario, name, stays, situation)
        strides[name] = _strides(scenario, name, marks, known)
    for step in range(horizon + 1):
        places = {name: routes[name].steps[step] for name in strides}
        moves = {name: own[step] for name, own in strides.items() if step in own}
        found += conflicts(scenario, places, moves, situation.step + step)
    if len(strides) < len(scenario.robots):
        return Report(earliest(found))
    trace = Trace(scenario, routes)
    if lap_start is None:
        unmet = trace.violations(mission, situation.step)
    else:
        unmet = lap_violations(mission, routes, trace, situation.step, lap_start)
    violations = (*earliest(found), *unmet)
    if any(each.rule in ("start", "continuity", "wall") for each in found):
        return Report(violations)
    cost = cost_of(scenario, routes, situation, lap_start)
    if lap_start is not None:
        return Report(violations, cost)
    return Report(violations, cost, trace.robustness(mission, _points(scenario, routes, strides)))


def _shape_violations(
    scenario: Scenario, robot: str, route: Route, situation: Situation
) -> Iterator[Violation]:
    count, known = situation.steps_left(scenario) + 1, scenario.graph_of(robot).index
    if len(route.steps) != count or route.steps[-1] is None:
        message = f"it must have {count} steps and end at a vertex"
        yield Violation(
            "horizon", message, robot, situation.step + min(len(route.steps), count - 1)
        )
    for step, vertex in enumerate(route.steps, situation.step):
        if vertex is not None and vertex not in known:
            yield Violation("vertex", f"there is no vertex {vertex!r}", robot, step)


def _departure(scenario: Scenario, robot: str, place: Transit) -> tuple[int, str]:
    """When and where a robot that is under way set out."""
    graph = scenario.graph_of(robot)
    edge = graph.edge_index[graph.index[place.tail], graph.index[place.head]]
    return place.steps_left - int(graph.steps[edge]), place.tail


def _move_violations(
    scenario: Scenario, robot: str, marks: list[tuple[int, str]], situation: Situation
) -> Iterator[Violation]:
    graph = scenario.graph_of(robot)
    drawn = scenario.robots[robot].graph or scenario.world.graph or graph
    blocked = {frozenset(ends) for ends in situation.blocked_edges}
    for (leave, tail), (arrive, head) in pairwise(marks):
        if tail == head and arrive == leave + 1:
            continue
        ends = graph.index[tail], graph.index[head]
        edge = graph.edge_index.get(ends)
        steps = 1 if tail == head else None if edge is None else graph.steps[edge]
        closed = head in situation.blocked_vertices or {tail, head} in blocked
        if steps is None and ends in drawn.edge_index:
            rule, cause = "wall", "its body would touch a wall"
        elif steps is None:
            rule, cause = "continuity", "there is no such edge"
        elif steps != arrive - leave:
            rule = "speed" if steps > arrive - leave else "continuity"
            cause = f"that takes {steps} steps, not {arrive - leave}"
        elif tail != head and leave >= 0 and (closed or robot in situation.stopped):
            rule, cause = "blocked", "the way is closed to it"
        else:
            continue
        message = f"it cannot go from {tail} to {head}: {cause}"
        yield Violation(rule, message, robot, situation.step + leave)


def _waiting_violations(
    scenario: Scenario, robot: str, marks: list[tuple[int, str]], situation: Situation
) -> Iterator[Violation]:
    barred = () if robot in situation.stopped else scenario.graph_of(robot).passthrough
    for (step, vertex), (_, following) in pairwise(marks) if barred else ():
        if vertex == following and vertex in barred:
            message = f"it waits at {vertex}, which is a passthrough point"
            yield Violation("passthrough", message, robot, situation.step + step)


def _strides(
    scenario: Scenario,
    robot: str,
    marks: list[tuple[int, str]],
    known: dict[tuple[str, str, int], list[Stride]],
) -> dict[int, Stride]:
    """The robot's stride in each step. `known` keeps those of each hold and edge so far."""
    graph = scenario.graph_of(robot)
    strides: list[Stride] = []
    for (leave, tail), (arrive, head) in pairwise(marks):
        key = tail, head, arrive - leave
        if key not in known:
            ends = graph.positions[[graph.index[tail], graph.index[head]]]
            way = ends[0] + np.arange(key[2] + 1)[:, None] / key[2] * (ends[1] - ends[0])
            known[key] = [Stride(tail, head, ends, way[n : n + 2]) for n in range(key[2])]
        strides += known[key]
    return {step: stride for step, stride in enumerate(strides, marks[0][0]) if step >= 0}


def _points(
    scenario: Scenario, routes: Mapping[str, Route], strides: Mapping[str, Mapping[int, Stride]]
) -> Floats:
    """Where each robot is at each step, as [robot, step, 2]."""
    points = []
    for name, own in strides.items():
        graph = scenario.graph_of(name)
        last = graph.positions[graph.index[str(routes[name].steps[-1])]]
        points.append(np.array([*(stride.start for stride in own.values()), last]))
    return np.array(points)
