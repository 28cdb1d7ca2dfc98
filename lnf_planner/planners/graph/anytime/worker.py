"""The search of one core: improve the routes, find paths for them, and improve those."""

from __future__ import annotations

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from lnf_planner.arrays import Flags, Floats
from lnf_planner.planners.graph.anytime.compiled import MODULUS
from lnf_planner.planners.graph.anytime.mission.network import Network
from lnf_planner.planners.graph.anytime.paths.floor import Floor
from lnf_planner.planners.graph.anytime.paths.traffic import Solution, Traffic
from lnf_planner.planners.graph.anytime.routing.router import Router, has_choices
from lnf_planner.planners.graph.anytime.travel import Travel

ROUTING_EFFORT = 3_000_000
"""Positions that routing tries in a turn."""
PATH_EFFORT = 500_000
"""States that A* lists in a turn. Each takes about as long as six positions."""
_NOISE = 20.0
_PATIENCE = 3
"""Turns with no fewer conflicts, after which paths are given up. Large fleets get more."""


@dataclass(frozen=True)
class Model:
    """What the workers share, and only read. Routing goes by `padded`, and paths by `travel`."""

    network: Network
    travel: Travel
    padded: Travel
    floor: Floor
    positions: Floats


class Worker:
    """`best` is the best solution that it knows. `failures` counts its attempts that gave none."""

    def __init__(self, model: Model, seed: int) -> None:
        self.best: Solution | None = None
        self.failures = 0
        self._rng = Random(seed)
        seeds = [np.array([self._rng.randrange(1, MODULUS)]) for _ in range(2)]
        self._router = Router(model.network, model.padded, model.positions, seeds[0])
        self.traffic = Traffic(model.network, model.travel, model.floor, seeds[1])
        self._has_choices = has_choices(model.network, model.travel)
        robots = len(model.travel.start)
        self._effort = PATH_EFFORT + 4 * robots * model.travel.horizon
        self._patience = _PATIENCE + robots // 40
        self._tolerance = 1e-4 * model.travel.scale
        self._turns = 0
        self._starts_again = True
        # What the last routes that got paths cost by routing, and what conflicts added to that.
        self._routed = math.inf
        self._delay = 0.0
        # While paths are repaired: their fewest suspects so far, and the turns since.
        self._fewest = 0
        self._waited = 0

    def turn(self, stop: Flags) -> None:
        """Work for a fixed effort, or less if that gives the first solution."""
        self._turns += 1
        drafted = self.traffic.suspects > 0 or self._draft(stop)
        if drafted:
            self._repair(stop)
        if self.best is None or self.traffic.suspects > 0 or (drafted and self._turns == 1):
            return
        if not drafted or self.traffic.suspects < 0:
            self.traffic.resume(self.best)
        self.traffic.improve(self._effort, stop)
        self._keep()

    def take(self, solution: Solution) -> None:
        """Go on from this solution."""
        if self.best is None or solution.cost < self.best.cost:
            self._delay = float((solution.costs - solution.solo).sum())
        self.best = solution

    def _draft(self, stop: Flags) -> bool:
        """Improve the routes, and build paths for them if they promise a better solution."""
        router = self._router
        if self._starts_again:
            # Routes that could not be driven would come again if the choice were as greedy.
            router.start_again(_NOISE * self._rng.random() if self.failures else 0.0, stop)
            self._routed = math.inf
        # A greedy choice of ways may ask for needless visits, which then conflict.
        fresh = self._starts_again and not self.failures % 2
        if router.missing or (self._has_choices and not fresh):
            router.improve(ROUTING_EFFORT, stop)
        self._starts_again = False
        if router.missing:
            self.failures += self._turns % _PATIENCE == 0
            return False
        if router.cost < self._routed - self._tolerance:
            routes = router.best
            self._routed = router.cost
        elif self.best is None:
            routes = router.best if router.current_cost == math.inf else router.current
        elif (
            self._has_choices
            and self._turns % 2
            and router.current_cost < router.cost + self._delay
        ):
            routes = router.current
        else:
            return False
        self.traffic.build(routes, self._rng.random() ** 2, stop)
        self._fewest = self.traffic.suspects + 1
        self._waited = 0
        return True

    def _repair(self, stop: Flags) -> None:
        traffic = self.traffic
        if traffic.suspects > 0:
            traffic.improve(self._effort, stop)
            self._waited = 0 if traffic.suspects < self._fewest else self._waited + 1
            self._fewest = min(self._fewest, traffic.suspects)
        if traffic.suspects == 0:
            self._keep()
        elif traffic.suspects < 0 or self._waited >= self._patience:
            traffic.suspects = -1
            self.failures += 1
            self._delay = math.inf
            self._starts_again = self.best is None and self._has_choices and self.failures % 3 > 0

    def _keep(self) -> None:
        found = self.traffic.solution()
        if self.best is None or found.cost <= self.best.cost:
            self.take(found)
