"""The engine for buildings, as the replanner sees it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.budget import Budget, Stopped
from lnf_planner.geometry.curve import Curve
from lnf_planner.geometry.shapes import Area
from lnf_planner.logic.bind import conjuncts, walk
from lnf_planner.logic.formula import Eventually, Formula, Ordering, Window
from lnf_planner.logic.patrol import posts as posts_of
from lnf_planner.logic.untimed import deadlines, untimed
from lnf_planner.planners.bezier.pixels.bound import Bound
from lnf_planner.planners.bezier.pixels.causes import Causes
from lnf_planner.planners.bezier.pixels.curves import motion_of
from lnf_planner.planners.bezier.pixels.escapes import safe_spots
from lnf_planner.planners.bezier.pixels.lattice import links
from lnf_planner.planners.bezier.pixels.model import Model
from lnf_planner.planners.bezier.pixels.moves import Goal, Moves
from lnf_planner.planners.bezier.pixels.patrol import Patrol, once_only, tour_of
from lnf_planner.planners.bezier.pixels.routes import Route, begins_best, follow, route_of
from lnf_planner.planners.bezier.pixels.search import Effort, Search
from lnf_planner.planners.bezier.pixels.states import States
from lnf_planner.planners.bezier.pixels.stops import Clock, Moment, Stop
from lnf_planner.planners.bezier.pixels.timing import on_steps
from lnf_planner.planners.bezier.pixels.walls import TOUCH, clearances, sees
from lnf_planner.planners.bezier.problem import Body, Outcome, Query
from lnf_planner.planners.bezier.progress import breaks
from lnf_planner.scenario.model import Scenario

# In moves that are walked, which is the same effort on every machine.
_FIRST = Effort(improving=2400, finding=40_000, last_try=10_000)
_AGAIN = Effort(improving=0, finding=4_000, last_try=200)
_HARDER = Effort(improving=24_000, finding=24_000, last_try=0)
_EXPANSIONS = 1500
_GOOD_ENOUGH, _WIDE = 1.015, 1.045  # A cost, as a multiple of its bound.
_SHORTEST_BRAKING = 0.002


class PixelEngine:
    """Its first solve is thorough. Later ones start from the last route, and take milliseconds."""

    name = "search"
    reason = "distance fields on the map, and a beam search over the stops"
    on_lanes = False

    def __init__(self, scenario: Scenario, body: Body, is_patrol: bool, budget: Budget) -> None:
        self.body = body
        self._model = model = Model(scenario, body, budget)
        self._is_patrol = is_patrol
        formulas = self._bounded(scenario.mission)
        tasks = model.prepare(formulas, budget) or model.fewer_tasks(formulas, list, budget)
        self._bound = Bound(model, tasks, budget)
        self._causes = Causes(model)
        self._cones = np.empty((0, 2))
        self._obstacles = np.empty((0, 2))
        self.closed = np.empty((0, 2))
        self._route: Route = ()
        self._effort = _FIRST

    def set_cones(self, cones: Floats) -> None:
        self._cones = cones
        self._model.legs.set_cones(cones, np.vstack([self._obstacles, self.closed]))

    def set_obstacles(self, points: Floats) -> None:
        """Keep the robot's radius from these points, as from a wall."""
        self._obstacles = points
        self.set_cones(self._cones)

    def close(self, point: Floats) -> None:
        """Keep the robot's radius from this point until `reopen`, as from a wall."""
        self.closed = np.vstack([self.closed, point])
        self.set_cones(self._cones)

    def reopen(self) -> None:
        """Undo every `close`."""
        self.closed = np.empty((0, 2))
        self.set_cones(self._cones)

    def accepts(self, position: Floats, velocity: Floats, seconds: float) -> bool:
        model, halt = self._model, self._halt(position, velocity)
        walls, more = model.floor.walls, model.legs.obstacles(0)
        edges = model.legs.obstacles(model.regions.avoided)
        return bool(
            sees(walls, more, position, halt, TOUCH)
            and clearances(edges, halt[None])[0] > TOUCH
            and len(links(model.lattice, walls, more, *halt.tolist()))
            and model.floor.holds(halt[None])[0]
        )

    def safe_areas(self, position: Floats) -> Iterator[Area]:
        return safe_spots(self._model, position, self._cones, self._obstacles)

    def length(self, curve: Curve) -> float:
        return curve.length()

    def solve(self, query: Query, budget: Budget, before: Outcome | None) -> Outcome:
        effort, self._effort = self._effort, _AGAIN
        formulas = tuple(self._bounded(query.formula))
        try:
            bound = self._bound.of(query, formulas, budget, 0, math.inf)
            outcome = self._search(query, budget, effort, self._route, bound)
            if effort is _FIRST and outcome.lap_start is not None:
                bound = max(bound, self._bound.of_patrol(query, self._post_zones(query.formula)))
            elif effort is _FIRST and bound < math.inf:
                outcome, bound = self._narrowed(query, formulas, budget, outcome, bound)
        except Stopped:
            return Outcome(bound=0.0)
        if outcome.curve is not None:
            self._route = outcome.route  # type: ignore[assignment]
            return replace(outcome, bound=bound)
        if outcome.bound == math.inf and bound < math.inf and not outcome.message:
            return replace(outcome, message="the search found none, which is not a proof")
        return outcome

    def solve_like(self, query: Query, budget: Budget, before: Outcome) -> Outcome:
        if self._is_patrol:
            return Outcome()  # A patrol's order is in the query.
        try:
            return self._search(query, budget, None, before.route, 0.0)  # type: ignore[arg-type]
        except Stopped:
            return Outcome(bound=0.0)

    def _narrowed(
        self, query: Query, formulas: tuple, budget: Budget, outcome: Outcome, bound: float
    ) -> tuple[Outcome, float]:
        """A better bound, and if the gap is still wide, a better plan and then the bound again."""
        with contextlib.suppress(Stopped):
            cap = outcome.cost / _GOOD_ENOUGH
            bound = max(bound, self._bound.of(query, formulas, budget, _EXPANSIONS, cap))
            if (
                outcome.curve is not None
                and outcome.cost > _WIDE * bound
                and not budget.is_up(True)
            ):
                other = self._search(query, budget, _HARDER, outcome.route, bound)  # type: ignore[arg-type]
                outcome = min(outcome, other, key=lambda own: own.cost)
            if bound < (cap := outcome.cost / _WIDE):
                bound = max(bound, self._bound.of(query, formulas, budget, 10 * _EXPANSIONS, cap))
        return outcome, bound

    def _bounded(self, formula: Formula) -> list[Formula]:
        """The requirements for the bound. A patrol's first part and lap visit each post."""
        if not self._is_patrol:
            return list(conjuncts(formula))
        visits = (untimed(Eventually(post)) for post in posts_of(formula))
        # A post of several visits may be spread over two laps.
        single = [own for own in visits if sum(isinstance(n, Window) for n in walk(own)) == 1]
        return single + [
            part for part in once_only(self._model, formula) if untimed(part) in single
        ]

    def _post_zones(self, formula: Formula) -> set[int | None]:
        """The zones that every lap must visit."""
        needed = (deadlines(Eventually(post)) for post in posts_of(formula))
        return {self._model.zone_of(atom) for atoms in needed for atom in atoms}

    def _search(
        self, query: Query, budget: Budget, effort: Effort | None, route: Route, bound: float
    ) -> Outcome:
        """With no `effort`, only along the route. An infinite bound only asks for the cause."""
        model, body = self._model, self.body
        if breaks(query.formula, query.history):
            return Outcome()  # The labels below take the invariants for granted.
        if model.states.is_full:
            model.states = States(model.regions)
        model.legs.begin()
        first = body.step_at(query.time)
        clock = Clock(body.dt, None if query.open_ended else first + query.steps - 1)
        state = model.states.of(conjuncts(query.formula))
        start = Moment(query.time, first, state, model.regions.mask(query.history))
        speed = math.hypot(*query.velocity)
        root = self._root(query, start, speed, clock)
        if root is None:
            return Outcome()
        moves = Moves(model, clock, first - query.delay, Goal(), budget)
        search = Search(moves, root)
        if bound < math.inf and search.is_possible():
            if self._is_patrol and effort:
                return self._patrol(query, start, speed, root, effort, budget)
            search.best = follow(moves, root, route)
            settled = (
                effort is _AGAIN and search.best and begins_best(moves, root, search.best.stop)
            )
            try:
                if effort and not settled and search.is_possible():
                    search.run(effort, bound * _GOOD_ENOUGH)
            except Stopped:
                if search.best is None:
                    raise
        stats = {"nodes": search.walked}
        if search.best is None:
            cause = "" if search.is_possible() else self._causes.out_of_reach(root)
            return Outcome(stats=stats, message=cause, hopeless=bool(cause))
        last = search.best.stop
        motion = motion_of(
            model, clock, start, speed, last, None, lambda m: clock.rests(m, last.mask)
        )
        end = _horizon(query, first, motion.knots, body) if clock.last is None else clock.last
        curve = Curve(*on_steps(motion.knots, body.dt, first, end + 1))
        return Outcome(curve, moves.cost(search.best), stats=stats, route=route_of(last))

    def _patrol(
        self, query: Query, start: Moment, speed: float, root: Stop, effort: Effort, budget: Budget
    ) -> Outcome:
        model = self._model
        posts = query.posts or tour_of(model, posts_of(query.formula), root.point)
        patrol = Patrol(
            model, start.step, Effort(0, effort.finding // 10, effort.last_try // 10), budget
        )
        lasso = patrol.find(start, speed, root, posts)
        stats = {"nodes": patrol.walked}
        if lasso is None:
            cause = self._causes.out_of_reach(root)
            return Outcome(stats=stats, message=cause, hopeless=bool(cause))
        curve = Curve(*on_steps(lasso.knots, self.body.dt, start.step, lasso.end))
        return Outcome(curve, 0.0, stats=stats, lap_start=lasso.lap_start, posts=lasso.posts)

    def _halt(self, position: Floats, velocity: Floats) -> Floats:
        """Where the robot comes to rest if it brakes in a straight line."""
        if not (speed := math.hypot(*velocity)):
            return position
        metres = max(1.0001 * speed**2 / (2 * self.body.braking), _SHORTEST_BRAKING)
        return position + velocity * (metres / speed)

    def _root(self, query: Query, start: Moment, speed: float, clock: Clock) -> Stop | None:
        """The first stop. A moving robot brakes to it, and that halt is later made a bend."""
        position, halt = query.position, self._halt(query.position, query.velocity)
        limit = max(speed, self.body.speed)
        line = np.array([[*position, *(position + halt) / 2, *halt, limit, 0.0]])
        if not speed:
            return Stop(position, self._model.regions.spans(line, np.zeros(2))[0][1], start)
        leg = self._model.legs.timed(line, None, speed)
        followed = clock.follow(start, leg.spans, start.time, start.time + leg.seconds)
        if followed is None:
            return None
        return Stop(halt, leg.spans[-1][1], followed[0], leg=leg, length=leg.length)


def _horizon(query: Query, first: int, knots: Floats, body: Body) -> int:
    """A last step at which the mission reads the same as it does with no end."""
    resting = math.ceil(knots[-1, 0] / body.dt - 1e-9)
    return max(resting + _open_span(query.formula), first + query.formula.span, first + 1)


@lru_cache(256)
def _open_span(formula: Formula) -> int:
    """The most steps that the operand of an open interval reads."""
    nodes = (node for node in walk(formula) if isinstance(node, Window | Ordering))
    return max((node.span for node in nodes if node.interval is None), default=0)
