"""Asks for new schedules, one at a time, and puts each in force while the robots move.

1. The coordinator estimates how long the solve will take, and picks a step just after that.
   Until that step, each robot keeps its route and its place in the order. The new plan begins
   there.
2. It first replans only the robots whose way is closed, and those without which a requirement
   would fail. If that gives no plan, it adds the robots in their way, and at last all of them.
   Only then does it give up a deadline.
3. It verifies the routes of the whole fleet together. If the robots have meanwhile passed the
   step at which the plan begins, it drops that plan, and allows more time for the next solve.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

from lnf_planner.execution.fleet.commitment import Snapshot
from lnf_planner.execution.fleet.dispatch import Dispatch
from lnf_planner.execution.fleet.draft import Circumstances, Draft, Order
from lnf_planner.execution.fleet.fleet_state import FleetState
from lnf_planner.execution.fleet.mission_run import MissionRun
from lnf_planner.execution.fleet.precedence import Precedence
from lnf_planner.execution.fleet.progress import Progress
from lnf_planner.execution.fleet.replan import Answer, Request
from lnf_planner.execution.fleet.watch import Cause, Watch
from lnf_planner.planners.options import Options
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Region

Submit = Callable[[Callable[[], Answer]], "Future[Answer]"]

_LEAST_ALLOWANCE = 0.4  # Seconds that a solve is expected to take.
_EARLY = 0.3  # Steps by which a robot may be ahead of its schedule, with its braking.


def at_once(job: Callable[[], Answer]) -> Future[Answer]:
    """A `Submit` that plans in the caller's thread."""
    future: Future[Answer] = Future()
    future.set_result(job())
    return future


@dataclass(frozen=True)
class Solve:
    """A request that is being answered. `settled` is how far each robot had come by then."""

    future: Future[Answer]
    cause: Cause
    given: Circumstances
    asked: float
    settled: dict[str, float]


class Replanning:
    """No robot is held back for a solve. An answer that they have outrun is dropped instead."""

    def __init__(self, fleet: FleetState, options: Options, submit: Submit) -> None:
        self._fleet = fleet
        self._options = options
        self._submit = submit
        self._allowance = _LEAST_ALLOWANCE
        self.solve: Solve | None = None

    def earliest(self, run: MissionRun, now: float) -> int:
        """The step at which a plan that is asked for now can take over."""
        dt = self._fleet.places.scenario.dt
        return math.ceil((now + self._allowance - run.origin) / dt + _EARLY)

    def ask_first(self, scenario: Scenario, order: Order, now: float) -> None:
        """For a fleet that stands, and has no clock yet."""
        fleet = self._fleet
        positions = {name: fleet.position(name) for name in scenario.robots}
        snapshot = Snapshot(0.0, {}, {}, positions, (), fleet.closures)
        progress = Progress(fleet.places, fleet.signals)
        given = Circumstances(scenario, fleet.settings, snapshot, progress, 0, order=order)
        future = self._submit(Request(given, self._options).answer)
        self.solve = Solve(future, Cause("start"), given, now, {})

    def ask(
        self,
        scenario: Scenario,
        dispatch: Dispatch,
        draft: Draft,
        run: MissionRun,
        watch: Watch,
        cause: Cause,
        order: Order | None,
        now: float,
    ) -> None:
        fleet = self._fleet
        schedule = dispatch.schedule
        astray = {*watch.astray, *watch.stopped, *draft.commitment.absent}
        along = {name: dispatch.along(name) for name in dispatch.drivers if name not in astray}
        step = (now - run.origin) / scenario.dt
        gaps = schedule.traffic.gaps
        counted = run.progress.step - 1
        snapshot = Snapshot(
            step,
            {name: schedule.routes[name].itinerary for name in along},
            along,
            {name: fleet.position(name) for name in astray},
            {*watch.stopped, *(name for name in watch.astray if not fleet.at_rest(name))},
            fleet.closures,
            Precedence(
                schedule.routes,
                along,
                step,
                gaps,
                fleet.places.graph,
                schedule.gates.clocks(),
                counted,
            ),
        )
        if cause.lookout is not None and (vertex := cause.lookout.region) not in scenario.regions:
            regions = {**scenario.regions, vertex: Region(vertex, vertices=(vertex,))}
            scenario = replace(scenario, regions=regions)
        given = Circumstances(
            scenario,
            fleet.settings,
            snapshot,
            run.progress.copy(),
            self.earliest(run, now),
            run.begin,
            draft.until,
            order,
            cause.free,
            cause.lookout,
        )
        run.recent = []
        request = Request(
            given, self._options, gaps, draft if cause.optional and cause.routine else None
        )
        settled = {name: dispatch.drivers[name].settled for name in along}
        self.solve = Solve(self._submit(request.answer), cause, given, now, settled)

    def answered(self, now: float) -> tuple[Solve, Answer] | None:
        solve = self.solve
        if solve is None or not solve.future.done():
            return None
        self.solve = None
        answer = solve.future.result()
        if solve.settled and answer.schedule is not None:
            self._allowance = max(
                _LEAST_ALLOWANCE, self._allowance / 2, 1.5 * abs(now - solve.asked)
            )
        return solve, answer

    def successor(
        self, old: Dispatch | None, solve: Solve, answer: Answer, run: MissionRun
    ) -> Dispatch | None:
        """The dispatch of the answer's schedule, unless the robots have outrun it."""
        fleet = self._fleet
        assert answer.schedule is not None and answer.draft is not None
        new = Dispatch(answer.schedule, run.origin, fleet.places, fleet.settings)
        turned = answer.draft.commitment.turned
        shifts = {name: shift for name, shift in solve.settled.items() if name not in turned}
        if old is not None:
            new.take_over(old, shifts)
        for name, driver in new.drivers.items():
            driver.observe(fleet.latest(name))
        for step in run.recent:
            new.count(step.number, step.time)
        # An absent robot that has moved on is off its route, and an obstacle wherever it is.
        ignored = answer.draft.commitment.absent - solve.settled.keys()
        return new if old is None or new.can_take_over(old, shifts, ignored) else None
