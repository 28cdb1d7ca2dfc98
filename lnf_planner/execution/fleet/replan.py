"""A new schedule that changes as few robots as it can. It may be made in any thread."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lnf_planner.arrays import Floats
from lnf_planner.errors import InputError
from lnf_planner.execution.fleet.draft import Circumstances, Draft, make_draft, promise_span
from lnf_planner.execution.fleet.needs import Duty
from lnf_planner.execution.fleet.pace import is_too_fast, with_acceleration
from lnf_planner.execution.fleet.progress import Part
from lnf_planner.execution.fleet.route import Route
from lnf_planner.execution.fleet.schedule import Schedule
from lnf_planner.execution.fleet.scope import Form, formula_of
from lnf_planner.execution.fleet.solving import Solver
from lnf_planner.execution.fleet.traffic import TooClose
from lnf_planner.execution.outcome import rejection
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import TRUE, Eventually, Formula, Interval
from lnf_planner.logic.monitor import satisfied
from lnf_planner.planners.options import Options
from lnf_planner.plans.result import Result, VerificationError

_STURDIER_ATTEMPTS = 3
_WIDENINGS = 3
_PARTIAL_SECONDS = 3.0  # For an attempt after which there is another.


@dataclass(frozen=True)
class Answer:
    """A schedule and the `draft` that it was made for, or the `problem` that there is none.

    `result` is that of the last solve, and `given` what it started from.
    With no schedule and no problem, the one in force stays.
    """

    schedule: Schedule | None = None
    draft: Draft | None = None
    result: Result | None = None
    problem: str = ""
    seconds: float = 0.0
    given: Circumstances | None = None


@dataclass(frozen=True)
class Request:
    """`gaps` are those of the schedule in force. It stays if it can keep as much as `unless_as`."""

    given: Circumstances
    options: Options
    gaps: Floats | None = None
    unless_as: Draft | None = None

    def answer(self) -> Answer:
        began = time.perf_counter()
        try:
            answer = self._search()
            if self.gaps is None and answer.schedule:
                answer = self._followable(answer, answer.schedule)
        except InputError as error:  # Such as a task that makes the problem too large.
            if self.gaps is None:
                raise
            answer = Answer(result=Result("error"), problem=f"planning failed: {error}")
        except VerificationError as error:
            result = rejection(error)
            answer = Answer(result=result, problem=result.message)
        return replace(
            answer, seconds=time.perf_counter() - began, given=answer.given or self.given
        )

    def _followable(self, answer: Answer, schedule: Schedule) -> Answer:
        """The first plan, or if it is too fast, one with the acceleration of the trajectories."""
        given = self.given
        acceleration = given.settings.acceleration
        endless = answer.draft is not None and answer.draft.until is not None
        if not is_too_fast(schedule, given.snapshot.closures.places, acceleration, endless):
            return answer
        slower = replace(given, scenario=with_acceleration(given.scenario, acceleration))
        answer = replace(self, given=slower)._search()
        problem = answer.problem and f"{answer.problem}, once robots have time to start and stop"
        return replace(answer, problem=problem, given=slower)

    def _search(self) -> Answer:
        draft = make_draft(self.given, ())
        if (
            self.unless_as
            and not draft.commitment.free
            and _postponed(draft) == _postponed(self.unless_as)
        ):
            return Answer(draft=draft)
        answer = Answer()
        for solver in self._attempts(draft):
            result = self._solve(solver)
            if not result.has_plan:
                answer = Answer(None, solver.draft, result, _why_none(result))
                continue
            try:
                return self._sturdy(solver, result)
            except TooClose as error:
                answer = Answer(None, solver.draft, result, str(error))
        return answer

    def _solve(self, solver: Solver) -> Result:
        """A timed patrol is planned anew before its plan ends, which would put a goal off for ever.

        So a goal is given about as long as the patrol's posts are, if it can be met in that time.
        """
        slack = promise_span(self.given.progress)
        deadlines = solver.deadlines(slack) if slack else []
        if deadlines and (result := solver.solve(deadlines)).has_plan:
            return result
        return solver.solve()

    def _attempts(self, draft: Draft) -> Iterator[Solver]:
        """More time comes first, then more robots, and only then later deadlines."""
        given = self.given
        if self.gaps is None:
            yield Solver(given, draft, self.options, is_first=True)
            return
        everyone = given.scenario.robots
        brief = replace(
            self.options, time_limit=min(self.options.time_limit or math.inf, _PARTIAL_SECONDS)
        )
        yield Solver(given, draft, brief)
        strict = None
        # A new order may cost the mission in force nothing.
        for yields in (Form.WHOLE,) if given.order else (Form.WHOLE, Form.LATE, Form.POSTPONED):
            whole = make_draft(given, everyone, yields)
            if list(whole.formulas.values()) == strict:
                continue
            draft = make_draft(given, (), yields) if yields else draft
            strict = list(whole.formulas.values())
            for _ in range(_WIDENINGS):
                if draft.commitment.free == whole.commitment.free:
                    break
                yield (solver := Solver(given, draft, brief, longer=True))
                if not (others := solver.in_the_way()):
                    break
                draft = make_draft(given, [*draft.commitment.free, *others], yields)
            yield Solver(given, whole, self.options, longer=True)

    def _sturdy(self, solver: Solver, result: Result) -> Answer:
        """The result's schedule or, if a stall could break it, the cheapest safe one found."""
        cheapest = answer = self._scheduled(solver.draft, result)
        ruled_out: list[Formula] = []
        for _ in range(_STURDIER_ATTEMPTS):
            assert answer.schedule is not None
            if not answer.schedule.fragile or not solver.draft.commitment.free:
                break
            ruled_out += [handover.ruled_out() for handover in answer.schedule.fragile]
            other = solver.solve(ruled_out)
            if not other.has_plan:
                break
            answer = self._scheduled(solver.draft, other)
        return cheapest if answer.schedule and answer.schedule.fragile else answer

    def _scheduled(self, draft: Draft, result: Result) -> Answer:
        given = self.given
        commitment = draft.commitment
        places = commitment.closures.places
        itineraries = dict(commitment.itineraries)
        end = commitment.step
        for name, plan in result.robots.items():
            steps = plan.to_dict()["steps"]
            end = commitment.step + len(steps) - 1
            if name in commitment.free:
                itineraries[name] = itineraries[name].followed_by(steps, commitment.step, places)
        replaced = given.order is not None and given.order.replace
        parts = [*([] if replaced else given.progress.parts), *draft.added]
        spans = [
            max(p.begin, given.progress.step) + min(p.left.span, p.formula.span) for p in parts
        ]
        last = max([end, *spans]) + 1
        routes = {
            name: Route.build(places, name, own, commitment.along[name], given.first, last)
            for name, own in itineraries.items()
        }
        duties = [duty for part in parts if (duty := self._duty(part, draft, routes, end))]
        schedule = Schedule.build(routes, duties, places, given.settings, self.gaps)
        return Answer(schedule, draft, result)

    def _duty(self, part: Part, draft: Draft, routes: dict[str, Route], end: int) -> Duty | None:
        """The strongest form of the part that the routes satisfy, from the next step to record."""
        given = self.given
        places = draft.commitment.closures.places
        now = given.progress.step
        step = max(part.begin, now)
        for form in Form:
            formula = formula_of(part, form, step, draft.until, given.progress.signals)
            if formula == TRUE:
                break
            if step > now:
                formula = Eventually(formula, Interval(step - now, step - now))
            read = atoms(formula)
            robots = {str(getattr(atom, "robot", "")) for atom in read}
            for last in dict.fromkeys([max(end, now + formula.span), part.last_step or -1]):
                steps = range(now - given.first, last - given.first + 1)
                if formula.span < len(steps) and steps[-1] < len(
                    next(iter(routes.values())).vertices
                ):
                    labels = [
                        places.label(read, {n: routes[n].vertices[k] for n in robots})
                        for k in steps
                    ]
                    if satisfied(formula, labels):
                        return Duty(formula, steps[0], steps[-1])
        return None


def _postponed(draft: Draft) -> set[int]:
    return {key for key, form in draft.forms.items() if form >= Form.POSTPONED}


def _why_none(result: Result) -> str:
    verdict = "no plan exists" if result.status == "infeasible" else "no plan was found in time"
    return f"{verdict}: {result.message}" if result.message else verdict
