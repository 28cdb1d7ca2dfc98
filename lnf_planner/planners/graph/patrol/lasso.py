"""Routes without end, and the finite plans from which they are made."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

from lnf_planner.budget import Budget, checkpoint
from lnf_planner.logic.formula import Always, Eventually, Formula, conjunction
from lnf_planner.planners.graph.problem import at_vertex
from lnf_planner.planners.options import Options
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph_mission import Trace

Places = tuple[str | None, ...]
"""Each robot's vertex at one step, or None on an edge."""
Solve = Callable[[Scenario, Situation, Options, Budget], Result]
"""Plans up to the situation's horizon."""

_ANY_PLAN = 1e6
"""A gap that the first plan found will meet."""
_SECONDS = 60.0
_SHARE = 0.6
"""Of the time left. A stage that is too tight is slow to rule out, and a looser one follows."""


@dataclass(frozen=True)
class Lasso:
    """The places at each step. The last are those at `lap_start`, and the robots go on as there."""

    places: Sequence[Places]
    lap_start: int


def routes_of(scenario: Scenario, places: Sequence[Places]) -> dict[str, Route]:
    return dict(zip(scenario.robots, map(Route, zip(*places, strict=True)), strict=True))


class Stages:
    """Plans a patrol's finite stages, and judges what is put together from them.

    Attributes:
        last: The result of the latest stage.
        gave_up: Some stage ran out of its time, with neither a plan nor a proof of none.
    """

    def __init__(
        self,
        scenario: Scenario,
        situation: Situation,
        options: Options,
        budget: Budget,
        solve: Solve,
    ) -> None:
        self.scenario = scenario
        self.mission = situation.mission_left(scenario)
        self.last = Result("timeout", engine="search")
        self.gave_up = False
        self._situation = situation
        self._options = replace(options, gap=_ANY_PLAN, progress=None)
        self._budget = budget
        self._solve = solve

    def extend(
        self,
        before: Sequence[Places],
        mission: Formula,
        ends: Mapping[str, str],
        steps: int,
    ) -> list[Places] | None:
        """`before` and then a stage that meets the mission, with some robots ending at `ends`.

        Raises:
            Stopped: The whole patrol's time is up.
        """
        self._budget.check()
        pins = (at_vertex(vertex, robot) for robot, vertex in ends.items())
        mission = conjunction([mission, *(Eventually(Always(pin)) for pin in pins)])
        step = self._situation.step + max(len(before) - 1, 0)
        situation = replace(self._situation, step=step, horizon=step + steps, mission=mission)
        if before:
            places = zip(self.scenario.robots, cast("Sequence[str]", before[-1]), strict=True)
            situation = replace(situation, places=dict(places))
        budget = replace(
            self._budget, limit=self._budget.spent + min(_SECONDS, self._budget.left * _SHARE)
        )
        options = replace(self._options, time_limit=budget.limit)
        self.last = self._solve(self.scenario, situation, options, budget)
        self.gave_up |= self.last.status == "timeout"
        if not self.last.has_plan:
            return None
        routes = cast("Mapping[str, Route]", self.last.robots)
        return [*before[:-1], *zip(*(routes[r].steps for r in self.scenario.robots), strict=True)]

    def share(self, fraction: float) -> Budget:
        """The budget of a job that gets this fraction of the time left."""
        return self._budget.part(fraction)

    def trace(self, places: Sequence[Places]) -> Trace:
        return Trace(self.scenario, routes_of(self.scenario, places))

    def holds(self, lasso: Lasso) -> bool:
        """Whether the lap closes, and the mission is met for ever."""
        checkpoint()
        places = lasso.places
        if places[lasso.lap_start] != places[-1] or None in places[-1]:
            return False
        return self.trace(places).holds_forever([self.mission], lasso.lap_start)[0]

    def shortened(self, lasso: Lasso) -> Lasso:
        """Without the needless steps in which all robots wait, and with the lap begun early."""
        for in_lap in (True, False):
            lasso = self._without_waits(lasso, in_lap)
        places, start = lasso.places, lasso.lap_start
        for back in range(1, lasso.lap_start + 1):
            there = lasso.places[-1 - back]
            if there != lasso.places[lasso.lap_start - back]:
                break
            graph = self.scenario.graph_of(next(iter(self.scenario.robots)))
            if None not in there and graph.passthrough.isdisjoint(there):
                places, start = lasso.places[:-back], lasso.lap_start - back
        return Lasso(places, start)

    def _without_waits(self, lasso: Lasso, in_lap: bool) -> Lasso:
        places, start = lasso.places, lasso.lap_start
        steps = range(start, len(places) - 1) if in_lap else range(start)
        waits = [k for k in steps if places[k] == places[k + 1] and None not in places[k]]
        if in_lap and len(waits) == len(steps):
            waits.pop()

        def keeping(count: int) -> Lasso:
            cut = set(waits[count:])
            kept = [each for step, each in enumerate(places) if step not in cut]
            return Lasso(kept, start if in_lap else start - len(cut))

        def will_do(count: int) -> bool:
            return bool(self._budget.left) and self.holds(keeping(count))

        # Bisection ends on a count that was seen to hold, or on all of them.
        return keeping(bisect_left(range(len(waits)), True, key=will_do))
