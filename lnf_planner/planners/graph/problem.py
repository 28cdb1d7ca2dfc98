"""A graph scenario as arrays: what both engines solve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.errors import InputError, unknown
from lnf_planner.files import limits
from lnf_planner.logic.bind import atoms, check_horizon
from lnf_planner.logic.formula import Formula, InRegion
from lnf_planner.planners.graph.conflicts import Body, Conflicts
from lnf_planner.planners.graph.margin import vertex_costs
from lnf_planner.planners.graph.slots import Slots, cut_into_slots
from lnf_planner.plans.route import Route, Situation, Transit
from lnf_planner.scenario.model import Scenario
from lnf_planner.world.graph import TemporalGraph

SHRINK = "shorten the horizon, or use fewer robots or a coarser graph"
_SLOTS = "steps of holds and edges over the horizon"
_VERTEX = "the vertex "


@dataclass(frozen=True, eq=False)
class Agent:
    """A robot that starts at node `start` and pays `costs[step, slot]`, infinite if forbidden.

    Robots that move alike share their `slots`, and those that also pay alike their `costs`.
    """

    name: str
    slots: Slots
    radius: float
    start: int
    costs: Floats


@dataclass(frozen=True, eq=False)
class GraphProblem:
    """A plan for this is an array of slots, [robot, step]. It costs `offset` plus its slots.

    `regions` marks the vertices of each region that the mission names. Each slot but the resting
    ones has `time` in its cost. Each step until the last robot rests costs `makespan` on top.
    """

    horizon: int
    mission: Formula
    agents: tuple[Agent, ...]
    regions: dict[str, Flags]
    offset: float
    time: float = 0.0
    makespan: float = 0.0

    @cached_property
    def conflicts(self) -> Conflicts:
        return Conflicts([Body(agent.slots, agent.radius) for agent in self.agents])

    @cached_property
    def usual_cost(self) -> float:
        """The size of a slot's cost, as a positive scale."""
        paid = np.abs(self.agents[0].costs[np.isfinite(self.agents[0].costs)])
        return float(paid.mean()) if paid.any() else 1.0

    def inside(self, region: str, slots: Slots) -> Flags:
        """Which nodes lie in the region."""
        return self.regions[region][slots.vertex] & (slots.vertex >= 0)

    def rest_steps(self, plan: Ints) -> list[int]:
        """The step from which each robot never moves again."""
        moving = (agent.slots.edge[row] >= 0 for agent, row in zip(self.agents, plan, strict=True))
        return [int(np.flatnonzero(flags).max(initial=-1)) + 1 for flags in moving]

    def cost_of(self, plan: Ints) -> float:
        steps = np.arange(self.horizon)
        paid = [agent.costs[steps, row].sum() for agent, row in zip(self.agents, plan, strict=True)]
        rests = self.rest_steps(plan) if self.time or self.makespan else []
        for agent, row, rest in zip(self.agents, plan, rests, strict=False):
            # A plan that is not the best may go on holding where it could have parked.
            paid.append(-self.time * np.count_nonzero(~agent.slots.resting[row[rest:]]))
        return float(self.offset + sum(paid) + self.makespan * max(rests, default=0))

    def routes_of(self, plan: Ints) -> dict[str, Route]:
        routes = {}
        for agent, row in zip(self.agents, plan, strict=True):
            names = agent.slots.graph.names
            vertices = agent.slots.vertex[np.r_[agent.start, agent.slots.head[row]]].tolist()
            routes[agent.name] = Route(tuple(names[v] if v >= 0 else None for v in vertices))
        return routes


def at_vertex(vertex: str, robot: str) -> InRegion:
    """An atom for a problem's mission, which needs no region of the scenario."""
    return InRegion(_VERTEX + vertex, robot)


def region_atoms(formula: Formula) -> list[InRegion]:
    return [atom for atom in atoms(formula) if isinstance(atom, InRegion)]


def check_distances(places: int, nodes: int) -> None:
    """Refuse more distances, from each node to each place, than fit in memory."""
    what = "distances (places to visit x vertices)"
    advice = "use fewer tasks, fewer robots that differ, or a coarser graph"
    limits.check_limit(what, places * nodes, limits.DISTANCES, advice)


def graph_problem(scenario: Scenario, situation: Situation) -> GraphProblem:
    """The problem of planning from the situation to the horizon."""
    horizon, mission = situation.steps_left(scenario), situation.mission_left(scenario)
    if not 0 <= situation.step <= situation.step + horizon:
        raise InputError(f"step {situation.step} does not lie between 0 and the horizon")
    check_horizon(mission, horizon)
    for name in {*situation.places, *situation.stopped}.difference(scenario.robots):
        raise InputError(unknown("robot", name, scenario.robots))
    places = {name: situation.place_of(scenario, name) for name in scenario.robots}
    cut: dict[TemporalGraph, Slots] = {}
    paid: dict[object, Floats] = {}
    time = (scenario.costs.time or 0.0) * scenario.dt
    makespan = scenario.costs.makespan * scenario.dt
    if len(places) == 1:
        time += makespan
        makespan = 0.0
    agents, offset = [], 0.0
    for name, place in places.items():
        checkpoint()
        graph = scenario.graph_of(name)
        if graph not in cut:
            usable = graph.steps <= horizon
            ends = [[p.tail, p.head] for p in places.values() if isinstance(p, Transit)]
            for tail, head in map(graph.indices, ends):
                usable |= (graph.tails == tail) & (graph.heads == head)
            size = (
                int(graph.steps[usable].sum()) + len(graph.names) * (3 if time else 1)
            ) * horizon
            limits.check_limit(_SLOTS, size * (len(cut) + 1), limits.GRAPH_SLOTS, SHRINK)
            cut[graph] = cut_into_slots(graph, usable, parking=time > 0)
        slots, staying = cut[graph], vertex_costs(scenario, name)
        key = graph, name in situation.stopped, staying.tobytes()
        if key not in paid:
            size = sum(costs.size for costs in paid.values()) + len(slots) * horizon
            limits.check_limit(_SLOTS, size, limits.GRAPH_SLOTS, SHRINK)
            paid[key] = _slot_costs(scenario, situation, name, slots, staying, time)
        start = start_node(slots, name, place)
        offset += staying[start] if start < slots.vertex_count else 0.0
        agents.append(Agent(name, slots, scenario.robots[name].radius, start, paid[key]))
    regions = {}
    for name in {atom.region for atom in region_atoms(mission)}:
        if name not in scenario.regions and not name.startswith(_VERTEX):
            raise InputError(unknown("region", name, scenario.regions))
        region = scenario.regions.get(name)
        regions[name] = np.zeros(len(graph.names), dtype=bool)
        regions[name][graph.indices(region.vertices if region else [name[len(_VERTEX) :]])] = True
    return GraphProblem(horizon, mission, tuple(agents), regions, float(offset), time, makespan)


def start_node(slots: Slots, robot: str, place: str | Transit) -> int:
    if isinstance(place, str):
        return int(slots.graph.indices([place])[0])
    tail, head = slots.graph.indices([place.tail, place.head])
    along = np.flatnonzero((slots.source == tail) & (slots.sink == head) & (slots.edge >= 0))
    if not len(along):
        raise InputError(f"{robot} has no edge from {place.tail!r} to {place.head!r}")
    if place.steps_left >= len(along):
        raise InputError(
            f"{robot} cannot have {place.steps_left} steps left on an edge of {len(along)}; "
            f"place it at {place.tail!r}"
        )
    return int(slots.tail[along[-place.steps_left]])


def closed_slots(situation: Situation, robot: str, slots: Slots) -> Flags:
    """The departures that the robot may not make, and the holds at passthrough vertices."""
    graph = slots.graph
    closed = np.isin(slots.sink, graph.indices(situation.blocked_vertices))
    for ends in situation.blocked_edges:
        tail, head = graph.indices(ends)
        lane = tail * slots.vertex_count + head
        closed |= (slots.lane == lane) | (slots.opposite_lane == lane)
    departures = (slots.edge >= 0) & (slots.phase == 0)
    if robot in situation.stopped:
        return departures
    return (closed & departures) | ((slots.edge < 0) & slots.passthrough[slots.sink])


def _slot_costs(
    scenario: Scenario, situation: Situation, robot: str, slots: Slots, staying: Floats, time: float
) -> Floats:
    horizon = situation.steps_left(scenario)
    holds = np.flatnonzero(slots.edge < 0)
    departures = np.flatnonzero((slots.edge >= 0) & (slots.phase == 0))
    held = slots.sink[holds]
    taken = slots.edge[departures]
    base = np.where(slots.arrival >= 0, staying[slots.sink], 0.0) + time * ~slots.resting
    base[closed_slots(situation, robot, slots)] = np.inf
    costs = np.tile(base, (horizon, 1))
    priced = situation.priced_steps(scenario)
    hold_costs = scenario.hold_costs(priced)
    move_costs = scenario.move_costs(robot, priced)
    for step in range(horizon):
        checkpoint()
        column = min(situation.step + step, priced - 1)
        costs[step, holds] += hold_costs[held, column]
        costs[step, departures] += move_costs[taken, column]
    costs[-1:, slots.arrival < 0] = np.inf
    if robot not in situation.stopped:
        costs[-1:, slots.passthrough[slots.sink]] = np.inf
    return costs
