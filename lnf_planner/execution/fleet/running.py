"""A mission that has a schedule: follows the robots, replans, and says when it is over."""

from __future__ import annotations

import math
from typing import Any

from lnf_planner.execution.fleet.announcer import Announcer
from lnf_planner.execution.fleet.dispatch import Dispatch
from lnf_planner.execution.fleet.fleet_state import FleetState
from lnf_planner.execution.fleet.impasse import Impasse
from lnf_planner.execution.fleet.mission_run import MissionRun
from lnf_planner.execution.fleet.orders import Orders
from lnf_planner.execution.fleet.replan import Answer
from lnf_planner.execution.fleet.replanning import Replanning, Solve
from lnf_planner.execution.fleet.scope import Form
from lnf_planner.execution.fleet.watch import ROUND, Cause, Watch
from lnf_planner.execution.outcome import REJECTED
from lnf_planner.geometry.curve import Curve
from lnf_planner.scenario.model import Scenario

FINAL = ("completed", "failed", "no_plan")


class Running:
    """It begins with the `answer` to a first `solve`, which must have a schedule.

    `revision` counts the schedules since, and `cause` and `cost` are those of the last.
    """

    def __init__(
        self,
        scenario: Scenario,
        fleet: FleetState,
        orders: Orders,
        replanning: Replanning,
        announcer: Announcer,
        solve: Solve,
        answer: Answer,
        now: float,
    ) -> None:
        self.scenario = scenario
        self.run = MissionRun(fleet, announcer.on_event, now)
        self.revision = -1
        self.rejected = False
        self._fleet = fleet
        self._orders = orders
        self._replanning = replanning
        self._announcer = announcer
        self._watch = Watch(fleet)
        self._impasse = Impasse(fleet)
        if solve.given.progress.signals != fleet.signals:
            self._watch.pending = "a signal has changed"
        dispatch = replanning.successor(None, solve, answer, self.run)
        assert dispatch is not None
        self._adopt(dispatch, solve, answer, now)
        self._note(solve, answer, now)

    def update(self, now: float) -> dict[str, Curve | None]:
        """Each robot's curve. None means stand still."""
        announcer = self._announcer
        halt = "emergency stop" if self._fleet.estop else "paused" if announcer.paused else ""
        if announcer.state != "failed":
            self._follow(now)
        if announcer.state not in FINAL and not halt:
            self._replan(now)
        if announcer.state in FINAL or halt:
            if announcer.state not in FINAL:
                announcer.enter("holding", now, halt)
            return self.dispatch.curves(now, self.scenario.robots)
        curves = self.dispatch.curves(now, self._watch.silent | self._watch.astray)
        impasse = self._impasse
        if not impasse.stands(self.dispatch, self._watch, now):
            announcer.enter("moving", now)
        elif self._replanning.solve is None and impasse.is_hopeless(self._watch, now):
            self._end(now, impasse.verdict)
            return dict.fromkeys(curves)
        else:
            announcer.enter("holding", now, impasse.message, blocked=impasse.activity)
        return curves

    def postpone(self, seconds: float) -> None:
        """The mission's clock has stood for this long."""
        self.run.origin += seconds
        self.dispatch.postpone(seconds)

    def set_signal(self, name: str, value: bool, now: float) -> None:
        self.run.set_signal(name, value, now)
        self._watch.pending = f"{name} is {'on' if value else 'off'}"
        self._impasse.hasten()
        if self._announcer.state == "completed":
            self._announcer.enter("moving", now)  # It may have more to do.

    def _follow(self, now: float) -> None:
        """Take in where the robots have been. A completed mission's clock runs on, for signals."""
        dispatch, run = self.dispatch, self.run
        for name, driver in dispatch.drivers.items():
            driver.observe(self._fleet.latest(name))
        for step, failure in run.steps(now, judged=self._announcer.state not in FINAL):
            dispatch.count(step.number, step.time)
            dispatch.bar_forbidden_places(step.time, step.vertices, run.progress)
            if failure and run.broken and self._fleet.planner.on_violation == "stop":
                return self._end(now, failure)
            if failure and (run.broken or run.is_patrol):
                self._watch.pending = failure
        if self._replanning.solve is None:
            run.recent = []
        self._watch.observe(dispatch, self._draft, now)

    def _replan(self, now: float) -> None:
        replanning = self._replanning
        if replanning.solve is None:
            earliest = replanning.earliest(self.run, now)
            cause = self._watch.cause(self.dispatch, self._draft, self.run, now, earliest)
            cause = self._impasse.next_cause(cause or self._finish(now), now)
            cause = cause or self._impasse.look(self.dispatch, now)
            if self._announcer.state in FINAL or not (cause or self._orders.waiting):
                return
            order, scenario = (None, self.scenario) if cause else self._orders.next(self.scenario)
            cause = cause or Cause(
                f"there is a new {'mission' if order and order.replace else 'task'}"
            )
            self._watch.pending = ""
            state = self.dispatch, self._draft, self.run, self._watch
            replanning.ask(scenario, *state, cause, order, now)
        if answered := replanning.answered(now):
            solve, answer = answered
            if answer.schedule is not None:
                dispatch = replanning.successor(self.dispatch, solve, answer, self.run)
                if dispatch is None:
                    routine = solve.given.order or solve.cause.routine
                    self._watch.pending = self._watch.pending if routine else solve.cause.text
                    return
                self._adopt(dispatch, solve, answer, now)
            self._note(solve, answer, now)

    def _finish(self, now: float) -> Cause | None:
        """End the mission if the robots have done it. If they rest and it is not done, say so."""
        schedule, run = self.dispatch.schedule, self.run
        home = all(driver.finished for driver in self.dispatch.drivers.values())
        busy = self._watch.astray or self._impasse.postponed or self._orders.waiting
        if not home or busy or not run.has_begun:
            return None
        if not (schedule.gates.finished or run.progress.settled):
            return None
        vertices = self._fleet.vertices_at(now)
        if owed := run.owed_at_rest(vertices):
            expires = all(part.last_step is not None for part in owed)
            waits = expires and run.progress.step <= schedule.last
            return None if waits else Cause(f"{owed[0].text} is still owed", routine=run.is_patrol)
        if not run.waits_for_signals:
            run.conclude(now, vertices)
            self._end(now)
        return None

    def _adopt(self, dispatch: Dispatch, solve: Solve, answer: Answer, now: float) -> None:
        run, order = self.run, solve.given.order
        assert answer.draft is not None
        self.dispatch = dispatch
        self._draft = draft = answer.draft
        self.revision += 1
        self.cause = solve.cause.text
        self.cost = (answer.result and answer.result.cost) or 0.0
        self._watch.tolerated = 0.0
        late = {key for key, form in draft.forms.items() if form == Form.LATE}
        run.take_on(draft.added, bool(order and order.replace))
        run.progress.relax(late)
        if order:
            self.scenario = solve.given.scenario if self.revision else self.scenario
            ends = {name: own.route.itinerary.last_vertex for name, own in dispatch.drivers.items()}
            run.announce(draft.commitment.step, order.replace, self._orders.done().text, ends)
        # Another try at a blocked way may bring new routes and yet no way.
        in_vain = solve.cause.routine and Form.POSTPONED in draft.forms.values()
        if self.revision and solve.cause != ROUND and not in_vain:
            lost = "; no plan keeps every deadline" if late or run.late else ""
            robots = sorted(draft.commitment.free)
            self._announcer.tell(
                now, "rescheduled", f"new schedule, as {self.cause}{lost}", robots=robots
            )
        self._announcer.tell_once(
            now, "warning", dispatch.schedule.warnings(self.scenario, run.begin)
        )
        self._follow(now)

    def _note(self, solve: Solve, answer: Answer, now: float) -> None:
        """Tell how a solve went, and act on what it has left undone."""
        cause = solve.cause
        tell = self._announcer.tell
        self._announcer.tell_solve(now, cause.text, answer)
        if answer.result and answer.result.status == REJECTED:
            self.rejected = True
            self._end(now, f"{cause.text}, and {answer.problem}")
        elif answer.problem and solve.given.order:
            tell(now, "refused", self._orders.refuse(answer.problem))
        elif answer.problem and cause.optional and not cause.routine:
            self._watch.tolerated += self._fleet.settings.replan_after
            tell(now, "rescheduled", f"{cause.text}, but the schedule stays: {answer.problem}")
        elif news := self._impasse.hear(cause, answer, now):
            tell(now, "warning", news)

    def _end(self, now: float, stopped_because: str = "") -> None:
        run = self.run
        self._replanning.solve = None
        self._fleet.blocked = False
        problem = "; ".join(run.problems)
        unmet = set(run.broken)
        if stopped_because:
            problem = f"the fleet has stopped: {stopped_because}"
            unmet.update(part.text for part in run.owed_at_rest(self._fleet.vertices_at(now)))
        details: dict[str, Any] = {
            "deadlines_missed": len(run.late.keys() - unmet),
            "unmet": len(unmet),
            "closest": run.closest if run.closest < math.inf else None,
            "revisions": self.revision,
        }
        details |= {"status": REJECTED} if self.rejected else {}
        self._announcer.enter("failed" if problem else "completed", now, problem, **details)
