"""Where each robot can go and how soon, with no horizon and no other robot in the way."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.files import limits
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import FALSE, Formula, InRegion
from lnf_planner.planners.graph.margin import positive_atoms
from lnf_planner.planners.graph.problem import closed_slots, region_atoms, start_node
from lnf_planner.planners.graph.slots import Slots, cut_into_slots
from lnf_planner.plans.route import Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.world.graph import TemporalGraph


@dataclass(frozen=True, eq=False)
class Ways:
    """The slots that a robot may take: none that is closed, or leads where it must never be."""

    slots: Slots
    usable: Flags

    @cached_property
    def may_rest(self) -> Flags:
        """The vertices at which a plan may end: those at which the robot may wait."""
        holds = self.usable & (self.slots.edge < 0)
        return np.isin(np.arange(self.slots.vertex_count), self.slots.sink[holds])

    @cached_property
    def _links(self) -> csr_matrix:
        ends = self.slots.tail[self.usable], self.slots.head[self.usable]
        return csr_matrix((np.ones(len(ends[0])), ends), (self.slots.node_count,) * 2)

    def steps_from(self, node: int) -> Floats:
        """The fewest steps to each node."""
        checkpoint()
        return np.asarray(csgraph.dijkstra(self._links, indices=node))


class Reach:
    """Each robot's `ways` and start node, and the `steps` until each atom can first hold."""

    def __init__(self, scenario: Scenario, situation: Situation) -> None:
        self.scenario = scenario
        self.mission = situation.mission_left(scenario)
        self.ways: dict[str, Ways] = {}
        self.starts: dict[str, int] = {}
        self.steps: dict[InRegion, float] = {}
        self.vertices: dict[str, Ints] = {}
        self.barred = _barred(self.mission)
        cut: dict[TemporalGraph, Slots] = {}
        known: dict[object, Ways] = {}
        named: dict[str | None, list[InRegion]] = {}
        for atom in region_atoms(self.mission):
            named.setdefault(atom.robot, []).append(atom)
        for robot in scenario.robots:
            graph = scenario.graph_of(robot)
            if graph not in cut:
                cut[graph] = _slots(graph)
            slots = cut[graph]
            for region in {atom.region for atom in named.get(robot, ())}.difference(self.vertices):
                self.vertices[region] = graph.indices(scenario.regions[region].vertices)
            key = graph, robot in situation.stopped, frozenset(self.barred.get(robot, ()))
            if key not in known:
                usable = ~closed_slots(situation, robot, slots)
                for region in key[-1]:
                    usable &= ~np.isin(slots.arrival, self.vertices[region])
                known[key] = Ways(slots, usable)
            self.ways[robot] = known[key]
            self.starts[robot] = start_node(slots, robot, situation.place_of(scenario, robot))
            away = known[key].steps_from(self.starts[robot])
            own = named.get(robot, [])
            self.steps.update(zip(own, self._nearest(away, [a.region for a in own]), strict=True))
        self.missed: list[tuple[InRegion, float]] = []
        """If `least` is infinite: the atoms to blame, each with the last step that would do."""
        least = self._least(self.mission, 0)
        keys = *scenario.robots, None
        self.least = np.array([np.inf if least is None else least.get(key, 0.0) for key in keys])
        """The fewest steps that each robot must move for, and then the least makespan."""

    def greedy_steps(self) -> int:
        """How long the mission takes if the first robot free always does the nearest task."""
        jobs = []
        for part in conjuncts(self.mission):
            checkpoint()
            visits: dict[str, list[str]] = {}
            for atom in positive_atoms(part):
                if self.steps[atom] < math.inf:
                    visits.setdefault(str(atom.robot), []).append(atom.region)
            # A deadline is no length of time that the task takes, but a stay is.
            timed = isinstance(part, nodes.Window | nodes.Ordering | nodes.Junction) and all(
                getattr(way, "interval", None) for way in _ways(part)
            )
            jobs.append((visits, 0 if timed else part.span))
        free = [(0.0, robot, start) for robot, start in self.starts.items()]
        heapq.heapify(free)
        latest = float(self.least[-1])
        while free:
            clock, robot, node = heapq.heappop(free)
            latest = max(latest, clock)
            if own := [job for job in jobs if robot in job[0]]:
                away = self.ways[robot].steps_from(node)
                firsts = [job[0][robot][0] for job in own]
                visits, stay = own[np.argmin(self._nearest(away, firsts))]
                jobs = [job for job in jobs if job[0] is not visits]
                for index, region in enumerate(visits[robot]):
                    away = self.ways[robot].steps_from(node) if index else away
                    nearest = self.vertices[region][away[self.vertices[region]].argmin()]
                    if away[nearest] < math.inf:
                        clock += away[nearest]
                        node = int(nearest)
                heapq.heappush(free, (clock + stay, robot, node))
        return int(latest)

    def _nearest(self, away: Floats, regions: list[str]) -> list[float]:
        """The least of `away` in each region."""
        areas = [self.vertices[region] for region in regions]
        sizes = np.array([len(area) for area in areas], dtype=np.int64)
        steps = np.append(away[np.concatenate([sizes[:0], *areas])], np.inf)
        least = np.minimum.reduceat(steps, np.cumsum(sizes) - sizes)
        return list(np.where(sizes > 0, least, np.inf).tolist())

    def _least(self, node: Formula, latest: float) -> dict[str | None, float] | None:
        """For a node that must hold by step `latest`, or None if it cannot.

        It has the steps of the robots that must move, and under None the makespan.
        """
        if isinstance(node, InRegion):
            steps = self.steps[node]
            if steps > latest or steps == math.inf:
                self.missed.append((node, latest))
                return None
            return {node.robot: steps, None: steps}
        if isinstance(node, nodes.Window | nodes.Until):
            lower, upper = node.interval.steps if node.interval else (0, math.inf)
            delay = lower if isinstance(node, nodes.Always) else upper
            return self._least(node.children[-1], latest + delay)
        if not isinstance(node, nodes.Junction):
            return None if node == FALSE else {}
        checkpoint()
        blamed = len(self.missed)
        each = [self._least(operand, latest) for operand in node.operands]
        possible = [own for own in each if own is not None]
        if len(possible) < (len(each) if isinstance(node, nodes.And) else 1):
            return None
        del self.missed[blamed:]
        if isinstance(node, nodes.Or):
            shared = set(possible[0]).intersection(*possible)
            return {key: min(own[key] for own in possible) for key in shared}
        most: dict[str | None, float] = {}
        for own in possible:
            most.update({key: max(steps, most.get(key, 0.0)) for key, steps in own.items()})
        return most


def _ways(part: Formula) -> tuple[Formula, ...]:
    return part.operands if isinstance(part, nodes.Or) else (part,)


def _slots(graph: TemporalGraph) -> Slots:
    usable = graph.steps <= limits.HORIZON
    size = int(graph.steps[usable].sum())
    limits.check_limit("steps of edges", size, limits.GRAPH_SLOTS, "lengthen dt, or set a horizon")
    return cut_into_slots(graph, usable)


def _barred(mission: Formula) -> dict[str | None, list[str]]:
    """The regions that each robot must never enter."""
    barred: dict[str | None, list[str]] = {}
    for part in conjuncts(mission):
        # With a span, an open interval stops short of the horizon.
        if isinstance(part, nodes.Always) and part.interval is None and not part.span:
            for rule in conjuncts(part.operand):
                if isinstance(rule, nodes.Not) and isinstance(rule.operand, InRegion):
                    barred.setdefault(rule.operand.robot, []).append(rule.operand.region)
    return barred
