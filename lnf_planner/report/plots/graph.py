"""A plan on a graph: each robot's path with its arrival times, and its timeline."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import InRegion
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route
from lnf_planner.report.crowd import FEW_ROBOTS
from lnf_planner.report.plots.figure import legend, robot_colour, world_figure
from lnf_planner.report.plots.library import middle_stride
from lnf_planner.report.plots.world import OTHER, draw_start, plain
from lnf_planner.scenario.model import Scenario

_MOST_TIMES = 4
"""Arrival times of one robot that are written at one vertex."""
_MOST_NAMED_ROWS = 30


def plan_figure(scenario: Scenario, result: Result) -> Figure:
    """The paths over the world, above a timeline with a row for each robot."""
    if scenario.horizon is None:
        scenario = replace(scenario, horizon=result.horizon)
    routes = {name: route for name, route in result.robots.items() if isinstance(route, Route)}
    figure, (world, timeline) = world_figure(scenario, panels=1)
    width, height = figure.get_size_inches()
    grid, taller = timeline.get_gridspec(), 0.22 * max(0, min(len(routes), _MOST_NAMED_ROWS) - 5)
    if grid is not None and taller:
        upper, lower = np.asarray(grid.get_height_ratios(), dtype=float)
        grid.set_height_ratios([upper, lower + taller])
        figure.set_size_inches(width, height + taller)
    draw = _draw_paths if len(routes) <= FEW_ROBOTS else _draw_crowd
    draw(world, scenario, routes)
    _draw_timeline(timeline, scenario, routes)
    return figure


def _stays(scenario: Scenario, robot: str, route: Route) -> Iterator[tuple[str, int, int]]:
    """Each stay in regions that the mission names for the robot: names, first step, last step."""
    named = [
        a.region for a in atoms(scenario.mission) if isinstance(a, InRegion) and a.robot == robot
    ]
    inside = [
        [name for name in named if at in scenario.regions[name].vertices] for at in route.steps
    ]
    for names, run in groupby(range(len(inside)), key=inside.__getitem__):
        if names:
            steps = list(run)
            yield ", ".join(names), steps[0], steps[-1]


def _draw_crowd(axes: Axes, scenario: Scenario, routes: Mapping[str, Route]) -> None:
    """Thin paths with no arrows, times or names, which would hide each other."""
    graph = scenario.graph_of(next(iter(routes)))
    spacing = 0.5 * np.median(graph.lengths) if len(graph.lengths) else 0.0
    lines = []
    for index, route in enumerate(routes.values()):
        points = graph.positions[graph.indices(visit.vertex for visit in route.visits())]
        lines.append(points + spacing * ((index + 0.5) / len(routes) - 0.5))
    colours = [robot_colour(index) for index in range(len(lines))]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.0, alpha=0.75, zorder=4))
    for end, marker, label in ((0, "o", "start"), (-1, "s", "end")):
        x, y = np.transpose([line[end] for line in lines])
        axes.scatter(x, y, 22, colours, marker=marker, edgecolors="white", lw=0.5, zorder=5)
        axes.plot([], [], marker, color=OTHER, markersize=5, label=label)
    legend(axes)


def _draw_paths(axes: Axes, scenario: Scenario, routes: Mapping[str, Route]) -> None:
    notes: dict[str, int] = {}
    for index, (name, route) in enumerate(routes.items()):
        graph, colour = scenario.graph_of(name), robot_colour(index)
        points = graph.positions[graph.indices(visit.vertex for visit in route.visits())]
        # Each robot keeps a little to one side, so that shared edges show every path.
        spacing = 0.25 * np.median(graph.lengths) if len(graph.lengths) else 0.0
        if library := scenario.world.library:
            spacing = min(spacing, 2 * library.site.clearance)
        shifted = points + spacing * (index - (len(routes) - 1) / 2) / max(len(routes), 3)
        legs, line = np.stack([shifted[:-1], shifted[1:]], axis=1), shifted
        if library and len(legs):
            walks = [library.path(a.vertex, b.vertex) for a, b in pairwise(route.visits())]
            line = np.vstack(walks) + shifted[0] - points[0]
            legs = np.array([middle_stride(walk) for walk in walks]) + shifted[0] - points[0]
        axes.plot(*line.T, color=colour, linewidth=1.8, label=plain(name), zorder=4)
        for tail, head in legs:
            arrow = {
                "arrowstyle": "-|>",
                "color": colour,
                "linewidth": 0,
                "shrinkA": 0,
                "shrinkB": 0,
            }
            axes.annotate(
                "", 0.3 * tail + 0.7 * head, tail, arrowprops=arrow, fontsize=12, zorder=4
            )
        draw_start(axes, points[0], scenario.robots[name].radius, colour)
        axes.plot(*shifted[-1], "s", color=colour, markersize=5, zorder=5)
        arrivals: dict[str, list[str]] = {}
        for _, first, _ in _stays(scenario, name, route):
            if first:
                arrivals.setdefault(route.steps[first] or "", []).append(f"{first * scenario.dt:g}")
        for vertex, times in arrivals.items():
            notes[vertex] = notes.get(vertex, 0) + 1
            shown = times[:_MOST_TIMES] + ["…"] * (len(times) > _MOST_TIMES)
            axes.annotate(
                f"{', '.join(shown)} s",
                tuple(graph.positions[graph.index[vertex]]),
                (6, -4 - 9 * notes[vertex]),
                textcoords="offset points",
                color=colour,
                fontsize=8,
                fontweight="bold",
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
                zorder=7,
            )
    legend(axes)


def _draw_timeline(axes: Axes, scenario: Scenario, routes: Mapping[str, Route]) -> None:
    """A thin line while the robot waits, a pale bar while it moves, a full one in a region."""
    dt = scenario.dt
    named = len(routes) <= _MOST_NAMED_ROWS
    for row, (name, route) in enumerate(routes.items()):
        colour, visits = robot_colour(row), route.visits()
        axes.hlines(row, 0, scenario.fixed_horizon * dt, colour, linewidth=1 if named else 0.3)
        moves = [(a.leave * dt, (b.arrive - a.leave) * dt) for a, b in pairwise(visits)]
        half, edge = (0.2, "white") if named else (0.4, "none")
        axes.broken_barh(
            moves, (row - half, 2 * half), fc=colour, ec=edge, alpha=0.45 if named else 0.3
        )
        for names, first, last in _stays(scenario, name, route):
            span = (first - 0.3) * dt, (last - first + 0.6) * dt
            axes.broken_barh([span], (row - 0.36, 0.72), facecolor=colour, zorder=3)
            if not named:
                continue
            axes.text(
                (first + last) / 2 * dt,
                row,
                plain(names),
                color="white",
                fontsize=8,
                ha="center",
                va="center",
                path_effects=[withStroke(linewidth=2, foreground=colour)],
            )
    every = -(-len(routes) // _MOST_NAMED_ROWS)
    axes.set_yticks(range(0, len(routes), every), [plain(name) for name in routes][::every])
    axes.set_ylim(len(routes) - 0.5, -0.5)
    axes.set_xlim(-0.5 * dt, (scenario.fixed_horizon + 0.5) * dt)
    axes.set_xlabel("time (s); full bar: in a region, pale bar: moving, line: waiting")
    axes.spines[["top", "right"]].set_visible(False)
