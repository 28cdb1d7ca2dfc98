"""One attempt at a plan for a draft. Each plan is verified for the whole fleet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import cast

from lnf_planner.execution.fleet.draft import Circumstances, Draft
from lnf_planner.execution.fleet.weaker import within
from lnf_planner.logic.bind import atoms, conjuncts, literals
from lnf_planner.logic.formula import FALSE, TRUE, Formula, InRegion, conjunction
from lnf_planner.planners.graph.repair import Repair, with_constants
from lnf_planner.planners.graph.searches import SMALL_ROBOTS
from lnf_planner.planners.graph.solve import solve
from lnf_planner.planners.options import Options
from lnf_planner.plans.result import Result, VerificationError
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph import check_routes
from lnf_planner.verify.report import refuse

_FEW_ROBOTS = 3
_SHORT_DETOUR = 6
_LONG_DETOUR = 20
_GAP = 0.05  # Robots are waiting, so a plan this near to the best will do,
_ANY_PLAN = 1.0  # and where a proof may take long, the first.


@dataclass(frozen=True, eq=False)
class Solver:
    """A fleet's first plan is that of ``lnf plan``. A `longer` one may go far round."""

    given: Circumstances
    draft: Draft
    options: Options
    is_first: bool = False
    longer: bool = False

    def solve(self, more: Sequence[Formula] = ()) -> Result:
        """Routes from the step at which the plan takes over, which satisfy `more` too.

        Raises:
            VerificationError: The routes break a rule.
        """
        commitment = self.draft.commitment
        if self._scenario is None:
            return Result("feasible", 0.0)
        formulas = [*self.draft.formulas.values(), *more]
        situation = self._situation(formulas)
        if self.is_first:
            if len(commitment.itineraries) > SMALL_ROBOTS:
                from lnf_planner.planners.graph.anytime.warm_up import warm_up

                warm_up()  # Or a replan would load it while the robots move.
            return solve(self._scenario, self.options, self._for_all(situation))
        result = Result("feasible")
        if commitment.free:
            result = self._repair(formulas).solve(self._hasty)
        elif any(self.draft.outlook.value(formula, ()) < 0 for formula in formulas):
            result = Result("infeasible")
        if not result.has_plan:
            return result
        routes = {**cast("Mapping[str, Route]", result.robots), **self._fixed}
        found = check_routes(self._scenario, routes, situation)
        refuse(found.violations)
        self._check_closures(routes)
        return replace(
            result,
            status="feasible",
            robots=routes,
            cost=found.cost,
            bound=None,
            horizon=situation.horizon,
        )

    def deadlines(self, slack: int) -> list[Formula]:
        """The free robots' goals that have no deadline, due `slack` steps after they can be met."""
        hurried = []
        for formula in self._open(self.draft.formulas.values()):
            if depth := within(formula, 1).span - formula.span:
                most = (self._steps - formula.span) // depth
                hurried.append(within(formula, min(self._distance(formula) + slack, most)))
        return hurried

    def in_the_way(self) -> list[str]:
        """The robots that keep their routes, and would be met by the others' best ones."""
        if not self.draft.commitment.free:
            return []
        formulas = list(self.draft.formulas.values())
        return self._repair(formulas).in_the_way(self._hasty)

    @property
    def _hasty(self) -> Options:
        few = len(self.draft.commitment.free) <= _FEW_ROBOTS
        return replace(self.options, gap=_GAP if few else _ANY_PLAN)

    @cached_property
    def _scenario(self) -> Scenario | None:
        """An absent robot may stand between vertices, so to the planner it is only an obstacle."""
        scenario = self.given.scenario
        absent = self.draft.commitment.absent
        present = [robot for name, robot in scenario.robots.items() if name not in absent]
        if not absent or not present:
            return scenario if present else None
        return replace(scenario, robots=present, mission="true", events=())  # type: ignore[arg-type]

    @cached_property
    def _step(self) -> int:
        """The mission's step, for its costs. Past the horizon the last ones repeat."""
        order = self.given.order
        step = 0 if order and order.replace else self.draft.commitment.step - self.given.begin
        return min(max(step, 0), self.given.scenario.horizon or 0)

    @cached_property
    def _steps(self) -> int:
        """The length of the plan."""
        commitment = self.draft.commitment
        horizon = self.given.scenario.horizon or 0
        spans = max((formula.span for formula in self.draft.formulas.values()), default=0)
        if self.is_first:
            return max(horizon, spans, 1)
        distances = [
            self._distance(formula) for formula in self._open(self.draft.formulas.values())
        ]
        steps = max([commitment.end - commitment.step, *distances]) + _SHORT_DETOUR * bool(
            commitment.free
        )
        steps = max(steps, horizon - self._step, spans, 1)
        return steps + (max(horizon, _LONG_DETOUR, sum(distances)) if self.longer else 0)

    @cached_property
    def _fixed(self) -> dict[str, Route]:
        commitment = self.draft.commitment
        return {
            name: Route(tuple(own.steps(commitment.step, commitment.step + self._steps)))
            for name, own in commitment.itineraries.items()
            if name not in commitment.free and name not in commitment.absent
        }

    def _distance(self, formula: Formula) -> int:
        """The steps to the furthest region that the formula wants a free robot in."""
        nearest: dict[str, float] = {}
        for atom, side in literals(formula):
            if side and isinstance(atom, InRegion) and atom.robot in self.draft.commitment.free:
                distance = self.draft.outlook.distance(atom)
                nearest[atom.region] = min(distance, nearest.get(atom.region, math.inf))
        return int(max(filter(math.isfinite, nearest.values()), default=0))

    def _open(self, formulas: Iterable[Formula]) -> list[Formula]:
        """Those that are up to the free robots."""
        free = self.draft.commitment.free
        return [
            formula
            for formula in formulas
            if (value := self.draft.outlook.value(formula, free)) < 1
            and (value < 0 or any(getattr(atom, "robot", None) in free for atom in atoms(formula)))
        ]

    def _situation(self, formulas: Sequence[Formula]) -> Situation:
        commitment = self.draft.commitment
        places = commitment.closures.places
        standing = {name: commitment.itineraries[name].vertex for name in commitment.absent}
        mission = conjunction(formulas)
        known: dict[Formula, Formula] = {
            atom: TRUE if places.holds(atom, standing) else FALSE
            for atom in (atoms(mission) if standing else ())
            if isinstance(atom, InRegion) and atom.robot in standing
        }
        parts = (with_constants(part, known) if known else part for part in conjuncts(mission))
        return Situation(
            step=self._step,
            places={
                n: own.place(commitment.step)
                for n, own in commitment.itineraries.items()
                if n not in standing
            },
            mission=conjunction(part for part in parts if part != TRUE),
            horizon=None
            if self.is_first and self.given.scenario.horizon is None
            else self._step + self._steps,
            blocked_edges=commitment.closures.reported,
        )

    def _for_all(self, situation: Situation) -> Situation:
        """With the edges closed both ways, less those by which a robot leaves an obstacle."""
        closures = self.draft.commitment.closures
        closed = {
            (tail, head)
            for name, place in situation.places.items()
            for tail, head in closures.edges(name)
            if head != place or (head, tail) in closures.edges(name)
        }
        return replace(situation, blocked_edges=closed)

    def _repair(self, formulas: Sequence[Formula]) -> Repair:
        commitment = self.draft.commitment
        assert self._scenario is not None
        closed = {name: commitment.closures.edges(name) for name in commitment.free}
        return Repair(self._scenario, self._situation(self._open(formulas)), self._fixed, closed)

    def _check_closures(self, routes: Mapping[str, Route]) -> None:
        closures = self.draft.commitment.closures
        for name, route in routes.items():
            vertices = [vertex for vertex in route.steps if vertex is not None]
            for tail, head in closures.edges(name).intersection(pairwise(vertices)):
                raise VerificationError(f"{name} would pass an obstacle between {tail} and {head}")
