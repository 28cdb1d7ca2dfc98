"""The anytime planner: two workers and the bound take turns in rounds of fixed effort.

The workers share their best solution only between rounds. So the same seed and number of rounds
give the same plan, on any number of cores.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from random import Random

from lnf_planner.arrays import Flags, Ints
from lnf_planner.budget import Budget
from lnf_planner.planners.graph.anytime.bound.best import Bound
from lnf_planner.planners.graph.anytime.mission.network import build_network
from lnf_planner.planners.graph.anytime.mission.zones import Zones
from lnf_planner.planners.graph.anytime.paths.floor import as_plan, build_floor
from lnf_planner.planners.graph.anytime.paths.traffic import Solution
from lnf_planner.planners.graph.anytime.prices import fleet_prices
from lnf_planner.planners.graph.anytime.travel import build_travel, with_padding
from lnf_planner.planners.graph.anytime.worker import Model, Worker
from lnf_planner.planners.graph.problem import GraphProblem
from lnf_planner.planners.threads import side_by_side

_WORKERS = 2
_BOUND_EFFORT = 60_000_000
_FAILURES = 4
"""Attempts of the workers with no plan, after which the mission is expanded anew."""
_PADDINGS = 0.0, 0.25, 0.25, 0.0, 0.6, 0.6
"""For each expansion, the share of time that routing adds for ways round keep-outs and robots."""
_LEAST_PATIENCE = 10
_MOST_PATIENCE = 60
_GAIN = 1e-3


class Anytime:
    """`plan`, `cost` and `bound` are always valid, even after `step` raises."""

    def __init__(self, problem: GraphProblem, seed: int, budget: Budget) -> None:
        self.plan: Ints | None = None
        self.cost = math.inf
        self.rounds = 0
        self._problem = problem
        self._budget = budget
        self._rng = Random(seed)
        self._zones = Zones(problem)
        self._prices, rows = fleet_prices(problem)
        self._floor = build_floor(problem, self._prices, rows)
        self._bound = Bound(problem, self._prices, self._zones)
        self._workers: list[Worker] = []
        self._expansions = 0
        self._jobs = 0
        self._gained = 0
        self._mark = math.inf

    @property
    def bound(self) -> float:
        return min(self._bound.value, self.cost)

    @property
    def stalled(self) -> bool:
        """Whether more rounds are unlikely to pay.

        With a plan, that is once it has gained less than 0.1% in as many rounds as there are
        requirements, within 10 to 60. With none, it is after six expansions of the mission.
        """
        if self.plan is None:
            return self._expansions >= len(_PADDINGS) and self._has_failed
        patience = min(max(self._jobs, _LEAST_PATIENCE), _MOST_PATIENCE)
        return self._bound.finished and self.rounds - self._gained >= patience

    @property
    def _has_failed(self) -> bool:
        return not self._workers or sum(each.failures for each in self._workers) >= _FAILURES

    def step(self) -> None:
        """Run one round. Raises Stopped if the time runs out."""
        self.rounds += 1
        if self.plan is None and self._has_failed:
            self._expand()
        turns: list[Callable[[Flags], None]] = [worker.turn for worker in self._workers]
        if not self._bound.finished and (self.plan is not None or self.rounds == 2):
            turns.insert(0, partial(self._bound.improve, self.cost, _BOUND_EFFORT))
        try:
            side_by_side(lambda turn, stop: turn(stop), turns, self._budget)
        finally:
            self._share()

    def _expand(self) -> None:
        """Start afresh. The choices that the expansion makes at random fall otherwise."""
        self._workers = []
        padding = _PADDINGS[self._expansions % len(_PADDINGS)]
        self._expansions += 1
        problem = self._problem
        built = build_network(problem, self._zones, self._rng, wary=self._expansions % 2 == 0)
        if built is not None:
            network, barred = built
            travel = build_travel(problem, self._prices, self._zones, network, barred)
            positions = problem.agents[0].slots.graph.positions
            model = Model(network, travel, with_padding(travel, padding), self._floor, positions)
            self._workers = [Worker(model, self._rng.getrandbits(32)) for _ in range(_WORKERS)]
            self._jobs = len(network.job_first) - 1

    def _share(self) -> None:
        found: list[Solution] = [each.best for each in self._workers if each.best is not None]
        if not found:
            return
        best, *others = sorted(found, key=lambda solution: solution.cost)
        idle = [each.traffic for each in self._workers if each.traffic.suspects <= 0]
        for other in others if idle else ():
            best = idle[0].combined(best, other)
        for worker in self._workers:
            worker.take(best)
        plan = as_plan(self._problem, self._floor, best.paths, best.rests)
        if (cost := self._problem.cost_of(plan)) < self.cost:
            self.plan = plan
            self.cost = cost
        if self.cost < self._mark - _GAIN * abs(self.cost):
            self._mark = self.cost
            self._gained = self.rounds
