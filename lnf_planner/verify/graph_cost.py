"""What routes cost, and how deep in a region a point of a graph lies."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from lnf_planner.arrays import Floats
from lnf_planner.logic.formula import Formula, InRegion, Not
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.world.graph import TemporalGraph


def cost_of(
    scenario: Scenario,
    routes: Mapping[str, Route],
    situation: Situation,
    lap_start: int | None = None,
) -> float:
    """Moves, holds, time and steps in priced regions, less the reward for depth in regions.

    A robot that moves after `lap_start` never rests, and pays for all of its time.
    """
    priced = situation.priced_steps(scenario)
    holds = scenario.hold_costs(priced)
    rests = [route.visits()[-1].arrive for route in routes.values()]
    if lap_start is not None:
        last = situation.steps_left(scenario)
        rests = [last if situation.step + rest > lap_start else rest for rest in rests]
    arrivals = [rest * scenario.dt for rest in rests]
    paid = [(scenario.costs.time or 0.0) * sum(arrivals), scenario.costs.makespan * max(arrivals)]
    moves = {scenario.graph_of(name): name for name in routes}
    tables = {graph: scenario.move_costs(name, priced) for graph, name in moves.items()}
    wanted = set(_wanted(scenario.mission)) if scenario.costs.robustness else set()
    for robot, route in routes.items():
        graph = scenario.graph_of(robot)
        marks = [(k, graph.index[name]) for k, name in enumerate(route.steps) if name is not None]
        for (step, tail), (_, head) in pairwise(marks):
            column = min(situation.step + step, priced - 1)
            if tail == head:
                paid.append(holds[tail, column])
            else:
                paid.append(tables[graph][graph.edge_index[tail, head], column])
        for region, price in scenario.costs.regions.items():
            paid.append(price * len(_stays(scenario, region, route)))
        for region in (atom.region for atom in wanted if atom.robot == robot):
            points = graph.positions[graph.indices(_stays(scenario, region, route))]
            paid.append(-scenario.costs.robustness * margins(scenario, region, points).sum())
    return math.fsum(paid)


def margins(scenario: Scenario, region: str, points: Floats) -> Floats:
    """Metres from each point to the region's boundary, positive inside.

    A region with no shape ends halfway between its vertices and the others.
    """
    area, graph = scenario.regions[region], scenario.world.graph
    assert graph is not None
    if area.shape is not None:
        return signed_distances(area.shape, points)
    own = graph.indices(area.vertices)
    if len(set(own.tolist())) == len(graph.names):
        return np.zeros(len(points))
    spots, index = np.unique(points @ [1, 1j], return_inverse=True)
    near = _nearest(graph.positions[own] @ [1, 1j], spots)
    # The nearest vertex of all is the nearest outside, unless one of the region's is as near.
    far = _vertex_tree(graph).query(np.c_[spots.real, spots.imag])[0]
    if (close := near <= far + 1e-9).any():
        far[close] = _nearest(np.delete(graph.positions @ [1, 1j], own), spots[close])
    return np.asarray(far - near)[index] / 2


@lru_cache(maxsize=1)
def _vertex_tree(graph: TemporalGraph) -> KDTree:
    return KDTree(graph.positions)


def _nearest(targets: np.ndarray, spots: np.ndarray) -> Floats:
    """The distance from each spot to the nearest target. Both are complex numbers."""
    blocks = np.array_split(spots, 1 + len(spots) * len(targets) // 1_000_000)
    return np.concatenate([np.abs(block[:, None] - targets).min(axis=1) for block in blocks])


def signed_distances(area: shapely.Geometry, places: Floats) -> Floats:
    """Each place's distance from the area's boundary: positive inside, negative outside."""
    if shapely.get_num_coordinates(area) == 5 and area.equals(area.envelope):
        # A large fleet's regions are mostly boxes, for which this is ten times as fast.
        left, bottom, right, top = area.bounds
        x, y = np.moveaxis(places, -1, 0)
        across, up = np.maximum(left - x, x - right), np.maximum(bottom - y, y - top)
        outside = np.hypot(np.maximum(across, 0), np.maximum(up, 0))
        return np.where(outside > 0, -outside, -np.maximum(across, up))
    points = shapely.points(places)
    return np.where(shapely.covers(area, points), 1, -1) * shapely.distance(area.boundary, points)


def _stays(scenario: Scenario, region: str, route: Route) -> list[str]:
    """The route's vertex at each step that it spends in the region."""
    inside = set(scenario.regions[region].vertices)
    return [vertex for vertex in route.steps if vertex in inside]


def _wanted(node: Formula) -> Iterator[InRegion]:
    """The atoms that the mission does not negate."""
    if isinstance(node, InRegion):
        yield node
    elif not isinstance(node, Not):
        for child in node.children:
            yield from _wanted(child)
