"""Lower bounds from planning each robot alone.

Both kinds list task assignments in order of their bounds, and give the beam search an admissible
heuristic for each robot.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import Budget, TooLarge, checkpoint
from lnf_planner.logic.automaton import Automata
from lnf_planner.planners.graph.problem import GraphProblem
from lnf_planner.planners.graph.search.assignment import Assignments, Bids, tasks_in
from lnf_planner.planners.graph.search.cost_to_go import CostToGo, Heuristic, build_table, subsets
from lnf_planner.planners.graph.search.product import Product, build_product
from lnf_planner.planners.graph.search.tasks import Split

TABLE_ENTRIES = 50_000_000
MOST_SHARED = 12
"""Up to this many shared tasks, the cost-to-go tables cover every subset of them."""
LAGRANGIAN_ARCS = 3_000_000
"""Arcs to spend on remembering tasks. Each update of the multipliers visits them once."""
MOST_LAGRANGIAN_ARCS = 16_000_000
MOST_LABELS = 300_000

Ranking = tuple[Ints, Floats, float]
"""Task sets as [assignment, robot], their bounds, and a bound on all assignments not listed."""


def build_products(
    problem: GraphProblem,
    split: Split,
    automata: Automata,
    budget: Budget,
    most_arcs: int,
    memory: int = 0,
) -> list[Product]:
    """Each robot's product graph. Identical robots with the same duties share one."""
    teams: dict[object, list[int]] = {}
    for robot, (agent, duties) in enumerate(zip(problem.agents, split.duties, strict=True)):
        teams.setdefault((id(agent.costs), duties), []).append(robot)
    products: dict[int, Product] = {}
    for team in teams.values():
        agents, duties, near = [problem.agents[r] for r in team], split.duties[team[0]], None
        if memory:
            from lnf_planner.planners.graph.search.lagrangian import neighbourhoods

            near = neighbourhoods(problem, agents[0].slots, duties, split.relays, memory)
        product = build_product(problem, agents, duties, automata, budget, most_arcs, near)
        most_arcs -= product.arcs
        products |= dict.fromkeys(team, product)
    return [products[robot] for robot in range(len(products))]


def idle_cost(problem: GraphProblem) -> float:
    """A lower bound: the least that the robots pay with no mission and no conflicts."""
    to_go: dict[int, Floats] = {}
    for agent in problem.agents:
        if id(agent.costs) not in to_go:
            slots, values = agent.slots, np.zeros(agent.slots.node_count)
            for costs in agent.costs[::-1]:
                checkpoint()
                values = np.minimum.reduceat(costs + values[slots.head], slots.first[:-1])
            to_go[id(agent.costs)] = values
    return float(sum(to_go[id(agent.costs)][agent.start] for agent in problem.agents))


def fits_tables(split: Split, products: Sequence[Product]) -> bool:
    """Whether cost-to-go tables over every subset of each robot's tasks fit in memory."""
    tasks = {p: duties.able.bit_count() for p, duties in zip(products, split.duties, strict=True)}
    entries = sum(product.arrivals << count for product, count in tasks.items())
    return entries <= TABLE_ENTRIES and split.shared <= MOST_SHARED


class TableBounds:
    """Exact single-robot costs, from a cost-to-go table over every subset of tasks."""

    def __init__(
        self, problem: GraphProblem, split: Split, products: Sequence[Product], budget: Budget
    ) -> None:
        able = {p: duties.able for p, duties in zip(products, split.duties, strict=True)}
        tables = {p: build_table(p, subsets([tasks]), budget) for p, tasks in able.items()}
        self.tables: list[CostToGo] = [tables[product] for product in products]
        self._own = np.array([duties.own for duties in split.duties])
        self._relays = split.relays
        bids = []
        for agent, table, own in zip(problem.agents, self.tables, self._own, strict=True):
            layer, start = table.product.layers[0], table.product.agents.index(agent)
            arrival = layer.arrival[layer.first[start] : layer.first[start + 1]]
            costs = table.values[0][arrival].min(axis=0, initial=np.inf)[table.places[0]]
            whole = table.sets & own == own
            bid = Bids.least(table.sets[whole] ^ own, costs[whole])
            bids.append(bid.with_relays(split.relays))
        self._assignments = Assignments(bids, (1 << split.shared) - 1, np.inf, budget)

    def best_assignments(self, count: int, cutoff: float) -> Ranking:
        sets, costs = self._assignments.best(count + 1)
        todo = tasks_in(sets[:count], self._relays) | self._own
        return todo, costs[:count], costs[count:].min(initial=np.inf)

    def heuristics(self, assignments: Ints) -> tuple[Sequence[Heuristic], int]:
        """Each robot's heuristic, and how many of the first assignments they cover."""
        return self.tables, len(assignments)


class LagrangianBounds:
    """Lagrangian bounds, for more tasks than a cost-to-go table can hold.

    Only sets of tasks with a small reduced cost are listed, and that limit grows on demand.
    """

    def __init__(
        self,
        problem: GraphProblem,
        split: Split,
        products: Sequence[Product],
        automata: Automata,
        budget: Budget,
        goes_on: Callable[[float], bool],
    ) -> None:
        from lnf_planner.planners.graph.search.lagrangian import solve_dual

        self._problem = problem
        self._split = split
        self._products = products
        self._budget = budget
        self._own = np.array([duties.own for duties in split.duties])
        arcs = sum(product.arcs for product in set(products))
        # Few of the sets that could be remembered at a node are reachable there.
        growth = 3 if split.relays else 2
        wide = products
        most = int(np.clip(math.log(LAGRANGIAN_ARCS / max(arcs, 1), growth) + 1, 1, 8))
        for memory in range(most if arcs < MOST_LAGRANGIAN_ARCS / growth else 0, 0, -1):
            with suppress(TooLarge):
                wide = build_products(
                    problem, split, automata, budget, MOST_LAGRANGIAN_ARCS, memory
                )
                break
        self.dual = solve_dual(problem, split, wide, budget, goes_on)
        self._slack = self._complete = 0.0
        self._assignments: Assignments | None = None
        self._tables: tuple[bytes, list[CostToGo]] = b"", []

    def best_assignments(self, count: int, cutoff: float) -> Ranking:
        bound = self.dual.bound
        if not self._split.shared or bound >= cutoff:
            return self._own[None], np.array([bound]), np.inf
        if self._assignments is None or len(self._assignments.best(count)[1]) < count:
            self._widen(cutoff - bound)
        assert self._assignments is not None
        sets, excess = self._assignments.best(count + 1)
        beyond = bound + excess[count:].min(initial=self._complete)
        todo = tasks_in(sets[:count], self._split.relays) | self._own
        least = bound + np.minimum(excess[:count], self._complete)
        return todo, least, min(beyond, bound + self._complete)

    def _widen(self, most: float) -> None:
        """Double the limit on the reduced cost, and list the sets of tasks within it."""
        if self._complete < self._slack:
            raise TooLarge("too many sets of tasks cost nearly the same")
        scale = max(abs(self.dual.bound), self.dual.heuristics[0].multipliers.sum(), 1e-3)
        self._slack = self._complete = min(2 * self._slack or 0.005 * scale, most + 1e-9)
        bids = []
        robots = self._problem.agents, self.dual.heuristics, self.dual.least, self._own
        for agent, heuristic, least, own in zip(*robots, strict=True):
            start, cutoff = heuristic.product.agents.index(agent), least + self._slack
            bid, complete = heuristic.bids(start, own, cutoff, MOST_LABELS, self._budget)
            bids.append(Bids(bid.sets, bid.costs - least).with_relays(self._split.relays))
            if complete < cutoff:
                self._complete = min(self._complete, complete - least)
        tasks = (1 << self._split.shared) - 1
        self._assignments = Assignments(bids, tasks, self._slack, self._budget)

    def heuristics(self, assignments: Ints) -> tuple[Sequence[Heuristic], int]:
        """Cost-to-go tables for as many assignments as fit, or else the Lagrangian heuristic."""
        sets: dict[Product, Ints] = {product: subsets([]) for product in self._products}
        count = 0
        for assignment in assignments.tolist():
            shares = list(zip(self._products, assignment, strict=True))
            if max(p.arrivals << todo.bit_count() for p, todo in shares) > TABLE_ENTRIES:
                break
            more = dict(sets)
            for product, todo in shares:
                more[product] = np.union1d(more[product], subsets([todo]))
            if sum(product.arrivals * len(more[product]) for product in more) > TABLE_ENTRIES:
                break
            sets, count = more, count + 1
        if not count:
            return self.dual.heuristics, 1
        if self._tables[0] != assignments[:count].tobytes():
            self._tables = b"", []
            tables = {p: build_table(p, sets[p], self._budget) for p in sets}
            self._tables = assignments[:count].tobytes(), [tables[p] for p in self._products]
        return self._tables[1], count
