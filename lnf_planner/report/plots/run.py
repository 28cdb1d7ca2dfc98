"""The picture of a run."""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lnf_planner.arrays import Floats
from lnf_planner.execution.judge import positions_at
from lnf_planner.execution.obstacle_contact import OBSTACLE_EVENTS, stays
from lnf_planner.execution.record import RunRecord
from lnf_planner.execution.verdict import clearances, summarize
from lnf_planner.execution.walk_record import WalkRecord
from lnf_planner.report.crowd import FEW_ROBOTS
from lnf_planner.report.plots.figure import (
    legend,
    robot_colour,
    save_figure,
    spread,
    world_figure,
)
from lnf_planner.report.plots.world import (
    AVOIDED,
    CONE,
    OTHER,
    draw_cones,
    draw_start,
    fill_area,
    plain,
)
from lnf_planner.report.scenery import blocked_edges
from lnf_planner.report.story import headline

_MOST_SWITCHES = 12
_FEW_FOOTSTEPS = 100
_OBSTACLE = "#7a4b2a"


def plot_run(record: RunRecord, path: str | os.PathLike[str]) -> None:
    save_figure(run_figure(record), path)


def run_figure(record: RunRecord) -> Figure:
    """Where the robots went; below that their clearance and tracking error, and replan times."""
    figure, (world, lengths, replans) = world_figure(record.scenario, panels=2)
    start = record.start
    names = [name for name in record.scenario.robots if len(record.track(name))]
    colours = {name: robot_colour(index) for index, name in enumerate(record.scenario.robots)}
    for name in names:
        _draw_robot(world, record, name, colours[name])
    _draw_lengths(lengths, record, {name: colours[name] for name in names})
    _draw_obstacles(world, record)
    _draw_faults(world, record)
    if record.sensed:
        dots: dict[str, Any] = {
            "color": CONE,
            "markersize": 2.5,
            "markeredgewidth": 0,
            "label": "sensed obstacles",
        }
        world.plot(*np.transpose(list(record.sensed)), "s", zorder=1.9, **dots)
    switches = record.of_kind("goal")[:_MOST_SWITCHES]
    for event in switches:
        for axes in (lengths, replans):
            axes.axvline(event.time - start, color=OTHER, linewidth=0.8)
        where = lengths.get_xaxis_transform()
        lengths.text(event.time - start, 1.03, plain(f"to {event.text}"), transform=where, size=9)
    times = [replan.time - start for replan in record.replans]
    took = [1000 * replan.seconds for replan in record.replans]
    replans.plot(times, took, ".", color=robot_colour(0), clip_on=False)
    span = (0, max(record.end - start, 1.0))
    lengths.set(ylabel="metres", xlim=span)
    lengths.set_ylim(bottom=min(lengths.get_ylim()[0], 0))
    replans.set(xlabel="time (s)", ylabel="replan (ms)", xlim=span, ylim=(0, None))
    if isinstance(record, WalkRecord):
        _draw_walks(world, replans, record, colours)
    world.set_title(plain(headline(summarize(record))))
    legend(world)
    legend(lengths)
    return figure


def _draw_walks(world: Axes, panel: Axes, record: WalkRecord, colours: dict[str, str]) -> None:
    """Bipeds never replan, so that panel has their torques."""
    for name, walk in record.walks.items():
        size = 5 if len(walk.feet) < _FEW_FOOTSTEPS else 1
        world.plot(*walk.feet.T, ".", color=colours[name], markersize=size)
        panel.plot(walk.track[:, 0], 100 * walk.effort, color=colours[name], linewidth=0.6)
    panel.set(ylabel="torque (% of limit)", ylim=(0, 105))


def _clearances(record: RunRecord, robot: str) -> Floats:
    return record.walks[robot].gaps if isinstance(record, WalkRecord) else clearances(record, robot)


def _draw_lengths(axes: Axes, record: RunRecord, colours: dict[str, str]) -> None:
    """Each robot's clearance and tracking error. A large fleet has the worst of each."""
    kinds = (
        ("clearance", "-", "lowest", partial(_clearances, record)),
        ("tracking error", ":", "highest", record.tracking_error),
    )
    for label, style, worst, measure in kinds:
        lines = {}
        for name in colours:
            values = np.where(record.dragged(name), np.nan, measure(name))
            if not np.isnan(values).all():
                lines[name] = (record.track(name)[:, 0] - record.start, values)
        if len(lines) > FEW_ROBOTS:
            times, summed = spread(list(lines.values()))
            axes.plot(times, summed[worst], style, color=robot_colour(0), label=f"{worst} {label}")
        else:
            for index, (name, line) in enumerate(lines.items()):
                axes.plot(*line, style, color=colours[name], label=None if index else label)


def _draw_obstacles(axes: Axes, record: RunRecord) -> None:
    """Each simulated obstacle where it appeared, and the way of one that moved."""
    for index, (name, obstacle, start, end) in enumerate(stays(record.of_kind(*OBSTACLE_EVENTS))):
        label = None if index else "simulated obstacle"
        style = {"facecolor": _OBSTACLE + "55", "edgecolor": _OBSTACLE}
        fill_area(axes, obstacle.shape, label=label, zorder=1.8, **style)
        middle = obstacle.shape.centroid.coords[0]
        axes.annotate(plain(name), middle, size=8, ha="center", va="center", zorder=6)
        if obstacle.moves:
            last = obstacle.after(min(end, record.end) - start).centroid.coords[0]
            way = np.transpose([middle, last])
            axes.add_artist(Line2D(*way, color=_OBSTACLE, linestyle="--", linewidth=1))


def _draw_faults(axes: Axes, record: RunRecord) -> None:
    """Each edge that was ever blocked, and each place at which a robot could not move."""
    for event in record.of_kind("blocked_edges"):
        for ends in blocked_edges(record.scenario, event):
            axes.plot(*np.transpose(ends), color=AVOIDED, lw=4, label="blocked edge", zorder=4.5)
    for event in record.of_kind("held"):
        if event.robot in record.scenario.robots and len(track := record.track(event.robot)):
            x, y = positions_at(track, np.array([event.time]))[0]
            axes.plot(x, y, "x", color=AVOIDED, mew=2, label="could not move", zorder=5.5)


def _draw_robot(axes: Axes, record: RunRecord, name: str, colour: str) -> None:
    track, held = record.track(name), record.dragged(name)
    _draw_abandoned_plans(axes, record, name)
    few = len(record.scenario.robots) <= FEW_ROBOTS
    line: dict[str, Any] = {"lw": 2.5, "label": plain(name)} if few else {"lw": 1.2, "alpha": 0.75}
    size = 9 if few else 6
    axes.plot(*np.where(held, np.nan, track[:, 1:3].T), color=colour, **line)
    if held.any():
        dragged = np.where(held, track[:, 1:3].T, np.nan)
        axes.plot(*dragged, color=AVOIDED, lw=2.5, label="dragged", zorder=3)
    draw_start(axes, track[0, 1:3].tolist(), 0.0, colour, size)
    if few:
        draw_start(axes, track[-1, 1:3].tolist(), record.scenario.robots[name].radius, colour, size)
    else:
        axes.plot(*track[-1, 1:3], "s", color=colour, mec="white", markersize=size, zorder=5)
        axes.plot([], [], "o", color=OTHER, markersize=size, label="start")
        axes.plot([], [], "s", color=OTHER, markersize=size, label="end")
    draw_cones(axes, record.known_cones(name), record.scenario.cone_clearance(name))
    if record.known_cones(name):
        axes.plot([], [], "^", color=CONE, label="cone, as seen")


def _draw_abandoned_plans(axes: Axes, record: RunRecord, name: str) -> None:
    """The first plan to each goal that was later given up."""
    plans = [(time, curve) for time, curve in record.plans.get(name, []) if curve is not None]
    goals = [event for event in record.of_kind("goal") if event.robot == name]
    for index, goal in enumerate(goals[:-1][:_MOST_SWITCHES]):
        curve = next((curve for time, curve in plans if time >= goal.time), None)
        if curve is not None:
            label = None if index else "plan given up"
            axes.plot(*curve.sample()[1].T, "--", color=OTHER, lw=1.3, label=label)
