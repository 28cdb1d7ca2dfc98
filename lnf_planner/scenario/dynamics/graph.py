"""`dynamics.type: graph`: robots hold at vertices and move along edges."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.files.fields import Field
from lnf_planner.scenario.checks import at, invalid
from lnf_planner.scenario.library_check import check_library
from lnf_planner.scenario.model import Dynamics, Scenario
from lnf_planner.scenario.parts import Robot
from lnf_planner.scenario.places import start_vertex
from lnf_planner.scenario.read_graph import read_cost
from lnf_planner.scenario.risk import RISK_KEYS, read_risk
from lnf_planner.scenario.robot_graph import askew_vertices


@dataclass(frozen=True)
class GraphDynamics(Dynamics):
    """Each robot is at a vertex or on an edge of the world's graph. It starts at a vertex."""

    type: ClassVar[str] = "graph"
    on_graph = True
    finds_horizon = True
    cost_keys = ("move", "hold", "time", "makespan", "robustness", *RISK_KEYS)
    robot_keys = ("graph",)

    def read_costs(self, section: Field) -> dict[str, Any]:
        weights = "time", "makespan", "robustness"
        costs: dict[str, Any] = {key: section[key].number(0.0) for key in weights}
        for key, columns in (("move", ("from", "to")), ("hold", ("vertex",))):
            if section[key].given:
                costs[key] = read_cost(section[key], columns)
        return costs | {"risk": read_risk(section)}

    def place(self, scenario: Scenario, robot: Robot) -> Robot:
        graph = scenario.world.graph
        if graph is None:
            raise invalid("graph dynamics need a grid, a graph, a map or bounds", "world")
        with at("horizon"):
            what = "steps of holds and edges over the horizon"
            slots = (len(graph.names) + len(graph.tails)) * (scenario.horizon or 1)
            limits.check_limit(
                what, slots, limits.GRAPH_SLOTS, "shorten the horizon, or use a coarser graph"
            )
            what = "steps over all robots"
            steps = len(scenario.robots) * (scenario.horizon or 1)
            limits.check_limit(
                what, steps, limits.FLEET_STEPS, "shorten the horizon, or use fewer robots"
            )
        own = robot.graph or graph
        alike = own is graph or np.array_equal(own.positions, graph.positions)
        if own is not graph and (own.names != graph.names or not alike):
            cause = "a robot's graph must have the vertices of the world's graph"
            raise invalid(cause, "robots", robot.name, "graph")
        usable = scenario.graph_of(robot.name)
        askew = askew_vertices(scenario.world, usable, robot)
        if askew:
            usable = usable.with_edges(~np.isin(usable.tails, usable.indices(askew)))
        start = start_vertex(scenario.world, usable, scenario.regions, robot.start)
        if start in askew:
            raise InputError(
                f"{robot.name} has no room to turn at {start}; give it a yaw along the passage, "
                f"such as {askew[start]:.2f}, or start it on open floor"
            )
        return replace(robot, start=start)

    def check(self, scenario: Scenario) -> None:
        check_library(scenario)
        taken: dict[str, str] = {}
        for name, robot in scenario.robots.items():
            if (other := taken.setdefault(robot.start, name)) != name:
                raise invalid(f"{other} starts at {robot.start} too", "robots", name, "start")
        with at("costs", "move"):
            for name in {scenario.graph_of(name): name for name in scenario.robots}.values():
                scenario.move_costs(name, scenario.least_horizon)
        with at("costs", "hold"):
            scenario.hold_costs(scenario.least_horizon)
