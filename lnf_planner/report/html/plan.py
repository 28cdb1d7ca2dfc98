"""The content of a plan's report, for every type of dynamics."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.geometry.curve import Curve
from lnf_planner.plans.result import Result, RobotPlan
from lnf_planner.plans.track import track_of
from lnf_planner.report.crowd import told_regions
from lnf_planner.report.html.content import (
    arrivals,
    chart,
    motion,
    page,
    robot_series,
    series,
)
from lnf_planner.report.html.history import plan_history
from lnf_planner.report.plots.figure import robot_colour
from lnf_planner.report.summary import summary
from lnf_planner.report.web.drawing import Content, numbers
from lnf_planner.scenario.dynamics.sampled import SampledDynamics
from lnf_planner.scenario.model import Scenario

_ON_THE_EDGE = 2e-6


def plan_content(scenario: Scenario, result: Result) -> Content:
    tracks = {name: track_of(scenario, plan) for name, plan in result.robots.items()}
    duration = max((track[-1, 0] for track in tracks.values()), default=0.0)
    content = page(scenario, "plan", str(result), result.has_plan, duration)
    content["summary"] = summary(scenario, result).partition("\n")[2]
    distances = {}
    told = told_regions(scenario)
    poses = {}
    for name in scenario.robots:
        track = tracks.get(name, np.array([[0.0, *(*scenario.position_of(name), 0.0)[:2]]]))
        poses[name] = _with_yaws(track, result.robots.get(name))
        content["motions"].append(motion(scenario, poses[name]))
        if name not in result.robots:
            continue
        data, places = result.robots[name].to_dict(), getattr(result.robots[name], "places", None)
        # The regions of a biped may read its feet.
        read = track if places is None else np.column_stack([track[:, 0], places])
        content["events"] += _arrivals(scenario, name, read, data, told[name])
        content["footholds"] += numbers([step["position"] for step in data.get("footsteps", [])])
        if "states" in data:
            content["charts"] += _sampled_charts(scenario, name, data)
        else:
            travelled = np.cumsum([0.0, *np.hypot(*np.diff(track[:, 1:], axis=0).T)])
            distances[name] = (track[:, 0], travelled)
    if distances:
        lines = robot_series(scenario, distances)
        content["charts"].append(chart("Distance travelled", "m", "line", lines))
    content["status"] = plan_history(scenario, result, poses)
    content["events"].sort(key=lambda event: event["time"])
    return content


def _with_yaws(track: Floats, plan: RobotPlan | None) -> Floats:
    if isinstance(plan, Curve) and plan.yaws is not None:
        return np.column_stack([track, np.interp(track[:, 0], plan.times, plan.yaws)])
    return track


def _arrivals(
    scenario: Scenario, robot: str, track: Floats, data: dict[str, Any], regions: list[str]
) -> list[Content]:
    events, points = [], shapely.points(track[:, 1:])
    for name in regions:
        region = scenario.regions[name]
        if "steps" in data:
            vertices = set(region.vertices)
            inside = np.array([vertex in vertices for vertex in data["steps"]])
            times = np.arange(len(inside)) * scenario.dt
        else:
            inside, times = shapely.dwithin(region.shape, points, _ON_THE_EDGE), track[:, 0]
        events += arrivals(robot, name, times, inside)
    return events


def _sampled_charts(scenario: Scenario, robot: str, data: dict[str, Any]) -> list[Content]:
    states, inputs = np.array(data["states"]), np.array(data["inputs"])
    model = scenario.dynamics
    assert isinstance(model, SampledDynamics)
    times = np.arange(len(states)) * scenario.dt
    names = model.states
    lines = [series(name, robot_colour(i), times, states[:, i]) for i, name in enumerate(names)]
    held = [
        series(name, robot_colour(i), times, [*column, column[-1]])
        for i, (name, column) in enumerate(zip(model.inputs, inputs.T, strict=False))
    ]
    charts = [chart(f"States of {robot}", "", "line", lines)]
    return charts + [chart(f"Inputs of {robot}", "", "steps", held)] * bool(held)
