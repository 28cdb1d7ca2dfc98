"""Robustness on a graph: how deep in a region each vertex lies, and what a step there costs."""

from __future__ import annotations

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.logic.bind import literals
from lnf_planner.logic.formula import Formula, InRegion
from lnf_planner.scenario.model import Scenario


def margins(scenario: Scenario, region: str, points: Floats) -> Floats:
    """Metres from each point to the region's boundary, positive inside.

    A region with no shape ends halfway between its vertices and the others.
    """
    area, graph, spots = scenario.regions[region], scenario.world.graph, shapely.points(points)
    assert graph is not None
    if area.shape is not None:
        sign = np.where(shapely.intersects_xy(area.shape, *points.T), 1.0, -1.0)
        return np.asarray(sign * shapely.distance(area.shape.boundary, spots))
    inside = np.zeros(len(graph.names), dtype=bool)
    inside[graph.indices(area.vertices)] = True
    if inside.all():
        return np.zeros(len(points))
    near, far = (shapely.multipoints(graph.positions[side]) for side in (inside, ~inside))
    return np.asarray(shapely.distance(far, spots) - shapely.distance(near, spots)) / 2


def vertex_costs(scenario: Scenario, robot: str) -> Floats:
    """What the robot pays for each step at each vertex.

    That is the regions' costs, less `costs.robustness` times the vertex's margin in each region
    that the mission wants the robot in. The second is the paper's stand-in for robustness.
    """
    graph = scenario.graph_of(robot)
    costs = np.zeros(len(graph.names))
    for name, cost in scenario.costs.regions.items():
        costs[graph.indices(scenario.regions[name].vertices)] += cost
    wanted = positive_atoms(scenario.mission) if scenario.costs.robustness else ()
    for name in sorted({atom.region for atom in wanted if atom.robot == robot}):
        inside = graph.indices(scenario.regions[name].vertices)
        depth = margins(scenario, name, graph.positions[inside])
        costs[inside] -= scenario.costs.robustness * depth
    return costs


def positive_atoms(formula: Formula) -> list[InRegion]:
    """The atoms that appear without a negation."""
    return [atom for atom, side in literals(formula) if side and isinstance(atom, InRegion)]
