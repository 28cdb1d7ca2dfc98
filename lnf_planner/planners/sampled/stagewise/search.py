"""The stagewise search of one robot: its set-up, and its progress in short spells."""

from __future__ import annotations

import math
from collections import Counter
from functools import lru_cache, partial

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import Budget, TooLarge
from lnf_planner.logic.network import conjuncts
from lnf_planner.logic.unroll import Literal
from lnf_planner.planners.sampled.problem import Problem
from lnf_planner.planners.sampled.stagewise import ellipsoids, trials
from lnf_planner.planners.sampled.stagewise.cells import floor_cells
from lnf_planner.planners.sampled.stagewise.entries import Spell
from lnf_planner.planners.sampled.stagewise.forest import BEAM, START, begin, forget, new_forest
from lnf_planner.planners.sampled.stagewise.layers import mission_layers
from lnf_planner.planners.sampled.stagewise.modes import list_modes
from lnf_planner.planners.sampled.stagewise.runs import (
    ENTRIES,
    FREED,
    HINTS,
    NODES,
    RUNS,
    SOLVES,
    new_runs,
)
from lnf_planner.planners.sampled.stagewise.slopes import Slopes
from lnf_planner.planners.sampled.stagewise.stage import Stage
from lnf_planner.planners.sampled.stagewise.tables import cost_tables, move_tables
from lnf_planner.scenario.model import Scenario

MOST_BYTES = 1.4e9
_SPELL = 1_000
_BEAM_SHARE, _FIRST_WIDTH, _WIDE = 0.3, 16, 128
# Timing a route calls each solve from Python, so routes get one for this many of the search's.
_SOLVES_A_ROUTE_SOLVE = 100
_KEPT_ROUTES = 8
_RISE, _LEAST_RISE = 0.5, 1e-6
"""A solve pauses when it has added this share of the gap to a bound, as most then never matter."""
_NO_LIMIT = 1e9
_SLACKS_IN_BEAM = 0.4
"""The beam has to end in a plan, so it meets choices closely from the first."""
_TIGHTENING, _LEAST_SLACKS = 4.0, 0.1
_FIRST_REVIEW, _REVIEW_GROWTH = 10_000, 1.5
_STALL_OF_GAP, _STALL_OF_BOUND = 0.1, 0.003
"""The bound has stalled if it rose by less than both of these shares between two reviews."""
_FIRST_ROOM = 6_000_000
"""So many entries are made before any is forgotten."""


class StagewiseSearch:
    """Bounds the cost of one robot's plans in which the mission holds by `margin`.

    A reward for robustness is left out. `time_price` is what one more step would save, or 0 if
    that is not known; any value gives true bounds. Raises TooLarge if the tables would not fit.
    """

    def __init__(
        self,
        scenario: Scenario,
        problem: Problem,
        stage: Stage,
        margin: float,
        time_price: float,
        budget: Budget,
    ) -> None:
        (robot,) = scenario.robots
        self._horizon = horizon = scenario.fixed_horizon
        if ellipsoids.entries(stage, horizon) > ellipsoids.MOST_ENTRIES:
            raise TooLarge("the horizon is too long")
        parts = set(conjuncts(problem.mission))
        required = Counter((p.atom, p.positive) for p in parts if isinstance(p, Literal))
        read = {side: required[side] > horizon for side in problem.sides}
        cells = floor_cells(scenario, robot, stage)
        modes = list_modes(scenario, robot, stage, cells, read, margin)
        self._layers_at = lru_cache(1)(
            partial(mission_layers, scenario.mission, horizon, modes, cells.follows, budget=budget)
        )
        rows, moves = move_tables(scenario, stage, cells, modes)
        self._runs = new_runs(rows, cost_tables(stage, horizon), moves, horizon)
        self._places = np.array([mode.place for mode in modes])
        self._stage = stage
        self._credit = (horizon + 1) * sum(min(p, 0.0) for p in scenario.costs.regions.values())
        self._cutoff = math.inf
        self._earlier_bound = -math.inf
        self._next_review: float = _FIRST_REVIEW
        self._slacks = 1.0
        self._beam_solves = self._route_solves = 0
        self._has_timed_plan = False
        self.margin = margin
        self._begin(time_price)

    def _begin(self, time_price: float) -> None:
        self._runs.counts[FREED] = 0
        self._forest = new_forest(self._runs, self._layers_at(time_price), self._horizon)
        self._slopes = Slopes(self._runs, self._forest, self._stage, self._places)
        self._waiting_routes: list[Ints] = []
        self._status = self._beam_status = trials.GOING
        self._width = _FIRST_WIDTH
        self._room = _FIRST_ROOM
        self._reviewed_bound = -math.inf
        begin(self._runs, self._forest, BEAM)
        self.time_price = time_price

    def reprice(self, time_price: float) -> None:
        """Start afresh with another price of time. The solved runs and the good routes stay."""
        routes = self._slopes.good + self._waiting_routes
        self._earlier_bound = self.bound
        self._begin(time_price)
        self._waiting_routes = routes[-_KEPT_ROUTES:]

    @property
    def solves(self) -> int:
        """How many convex programs it has solved."""
        return int(self._runs.counts[SOLVES])

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min(max(self._own_bound, self._earlier_bound), self._cutoff)

    @property
    def _own_bound(self) -> float:
        least = self._forest.entries["bound"][self._forest.nodes["top"][START]]
        return float(least) + self._credit

    @property
    def finished(self) -> bool:
        """Whether the bound can rise no further, or the memory is used up."""
        runs, forest = self._runs, self._forest
        pools = runs.records, runs.hints, forest.entries, forest.nodes
        counts = runs.counts[[RUNS, HINTS, ENTRIES, NODES]].tolist()
        used: int = sum(count * pool.itemsize for count, pool in zip(counts, pools, strict=True))
        return self._status != trials.GOING or used + runs.costs.covariances.nbytes > MOST_BYTES

    def advance(self, cutoff: float) -> Floats | None:
        """Search on for a few hundredths of a second, among plans that cost less than `cutoff`.

        Returns the variables by step of such a plan, if it has found one. They keep to their rows
        only within the search's tolerances.
        """
        self._cutoff = min(self._cutoff, cutoff)
        limit = min(self._cutoff - self._credit, _NO_LIMIT)
        if self._waiting_routes:
            return self._try_route(self._waiting_routes.pop(), limit)
        # The beam has little to add where routes give plans, or once a wide one has had its turn.
        is_minor = self._has_timed_plan or (self._width > _WIDE and limit < _NO_LIMIT)
        share = _BEAM_SHARE / (10 if is_minor else 1)
        before, steps = self.solves, self._horizon + 1
        is_beam = self._beam_solves < share * before
        if is_beam and self._beam_status != trials.GOING:
            self._width = min(2 * self._width, 1 << 20)
            begin(self._runs, self._forest, BEAM)
        trace, modes = np.zeros(3 * steps * self._stage.size), np.full(3 * steps, -1)
        self._review()
        self._make_room()
        spell = self._spell(limit, is_beam)
        status = trials.run_trials(self._runs, self._forest, spell, _SPELL, trace, modes)
        if is_beam:
            self._beam_solves += max(self.solves - before, _SPELL // 10)
            self._beam_status = status
        else:
            self._status = status
        if status == trials.PLANNED:
            # Another timing may be better, and the best plan's route needs slopes most of all.
            self._waiting_routes += [modes[modes >= 0]] * bool(self.time_price)
            return trace.reshape(len(modes), -1)[:steps]
        is_due = self._route_solves * _SOLVES_A_ROUTE_SOLVE < self.solves + 100 * _SPELL
        if status == trials.GOING and self.time_price and is_due:
            return self._try_route(modes[modes >= 0], limit)
        return None

    def _spell(self, limit: float, is_beam: bool) -> Spell:
        rise = _RISE * (self._cutoff - self.bound) + _LEAST_RISE
        if is_beam:
            return Spell(limit, rise, min(self._slacks, _SLACKS_IN_BEAM), self._width)
        return Spell(limit, rise, self._slacks, 0)

    def _review(self) -> None:
        """Choices with a slack multiply the runs, so they are met more closely only at a stall.

        The search then starts afresh, since a split near the start serves all runs that follow it.
        """
        solves, bound = self.solves - self._beam_solves, self._own_bound
        if solves > self._next_review and self._runs.moves.slacks.any():
            least = min(_STALL_OF_GAP * (self._cutoff - bound), _STALL_OF_BOUND * abs(bound))
            has_stalled = bound - self._reviewed_bound < least
            self._reviewed_bound = bound
            self._next_review = _REVIEW_GROWTH * solves
            if has_stalled and self._slacks > _LEAST_SLACKS:
                self._slacks /= _TIGHTENING
                self._next_review *= 2
                self.reprice(self.time_price)

    def _make_room(self) -> None:
        made = int(self._runs.counts[ENTRIES])
        if made > self._room and self._cutoff < math.inf:
            forget(self._runs, self._forest, self._cutoff - self.bound)
            self._room = made + made // 10

    def _try_route(self, modes: Ints, limit: float) -> Floats | None:
        before = self._slopes.routes.solves
        full = self._slopes.try_route(modes, limit)
        self._route_solves += self._slopes.routes.solves - before
        self._has_timed_plan |= full is not None
        return full.variables if full and full.cost < limit else None
