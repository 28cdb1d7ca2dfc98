"""The edges of a graph that one robot fits, with the steps that it needs for them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lnf_planner.arrays import Flags, Floats
from lnf_planner.geometry.curve import TURN_RATE
from lnf_planner.scenario.parts import Robot
from lnf_planner.world.edge_times import ABOUT_TURN, NARROW_SPEED, rest_to_rest
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.lattice import clear_of_mask
from lnf_planner.world.narrow import Room
from lnf_planner.world.world import World


def room_of(world: World, robot: Robot) -> Room | None:
    """Where the robot's body fits, if the world has walls for a graph to keep clear of."""
    return Room(world, robot.body) if world.has_walls else None


def robot_graph(world: World, graph: TemporalGraph, robot: Robot, dt: float) -> TemporalGraph:
    """The robot's own form of the graph, for steps of `dt` seconds."""
    posted = world.speed_limits if graph is world.graph else None
    speed = np.full(len(graph.tails), robot.speed)
    if posted is not None:
        speed = np.minimum(posted, speed)
    usable = np.ones(len(graph.tails), dtype=bool)
    turning: Floats | float = 0.0
    if room := room_of(world, robot):
        wide, narrow = room.usable_edges(graph, world.lattice if graph is world.graph else 0)
        usable = wide | narrow
        speed[narrow] = np.minimum(speed[narrow], NARROW_SPEED)
        turning = _turning_seconds(graph, narrow, room)
    # A library's edges are trajectories, which have their own starts and stops.
    if robot.max_acceleration and not world.library:
        seconds = rest_to_rest(graph.lengths, speed, robot.max_acceleration) + turning
        graph = replace(graph.lasting(seconds / dt), steady=False)
    elif robot.max_speed or posted is not None:
        graph = graph.slowed(speed * dt)
    if room is None and world.keepout:
        return clear_of_mask(graph, world.keepout, robot.radius)
    return graph.with_edges(usable)


def askew_vertices(world: World, graph: TemporalGraph, robot: Robot) -> dict[str, float]:
    """The vertices of the robot's graph that it cannot leave if it starts there with its `yaw`.

    Each comes with a heading that would do, in radians.
    """
    if not robot.body.is_long or (room := room_of(world, robot)) is None:
        return {}
    edges = np.flatnonzero(graph.tails >= (0 if robot.graph else world.lattice))
    edges = edges[~room.fits_circle(graph.positions[graph.tails[edges]])]
    return {
        graph.names[tail]: heading
        for tail, heading in zip(graph.tails[edges], _headings(graph)[edges], strict=True)
        if robot.yaw is None or not room.can_line_up(graph.positions[tail], robot.yaw, heading)
    }


def _turning_seconds(graph: TemporalGraph, narrow: Flags, room: Room) -> Floats:
    """For each narrow edge, the longest that the robot may stand and turn before it."""
    seconds = np.zeros(len(narrow))
    edges = np.flatnonzero(narrow)
    headings = _headings(graph)
    seconds[edges] = ABOUT_TURN
    for edge in edges[~room.fits_circle(graph.positions[graph.tails[edges]])]:
        before = headings[edges[graph.heads[edges] == graph.tails[edge]]]
        turns = (before - headings[edge] + math.pi / 2) % math.pi - math.pi / 2
        seconds[edge] = np.abs(turns).max(initial=0.0) / TURN_RATE
    return seconds


def _headings(graph: TemporalGraph) -> Floats:
    return np.angle((graph.positions[graph.heads] - graph.positions[graph.tails]) @ [1, 1j])
