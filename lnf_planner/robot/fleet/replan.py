"""A new schedule from the fleet's true state and progress."""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import FALSE, TRUE, Formula, InRegion, conjunction
from lnf_planner.motion.graph_route import Situation
from lnf_planner.planning.graph.solve import solve
from lnf_planner.planning.options import Options
from lnf_planner.planning.result import Result, VerificationError
from lnf_planner.robot.fleet.dispatch import Schedule
from lnf_planner.robot.fleet.places import Places
from lnf_planner.robot.fleet.progress import Part, Progress, Vertices
from lnf_planner.robot.fleet.route import Route
from lnf_planner.robot.fleet.settings import FleetSettings
from lnf_planner.robot.fleet.standing import Standing
from lnf_planner.robot.fleet.traffic import TooClose


@dataclass(frozen=True)
class Answer:
    """A schedule, or the `problem` that there is none. `result` is that of the last solve."""

    schedule: Schedule | None
    result: Result | None
    seconds: float
    problem: str = ""


@dataclass(frozen=True)
class Request:
    """Plan from the mission's `step`, until which the robots stand. It may be run in any thread.

    Each of the `slacks` is tried in turn: the steps by which deadlines may be missed.
    """

    places: Places
    progress: Progress
    standing: Standing
    step: int
    slacks: Sequence[int]
    options: Options
    settings: FleetSettings

    def answer(self) -> Answer:
        began = time.perf_counter()
        schedule, result = None, None
        problem = "the mission can no longer be met"
        try:
            for slack in self.slacks:
                if (requirements := self._requirements(slack)) is None:
                    continue
                result = self._solve(requirements, slack)
                if result.has_plan:
                    schedule, problem = self._schedule(result, requirements, slack), ""
                    break
                problem = _why_none(result)
        except (TooClose, VerificationError) as error:
            problem = str(error)
        return Answer(schedule, result, time.perf_counter() - began, problem)

    def _requirements(self, slack: int) -> list[Formula] | None:
        """What is left of the mission at `step`, or None if with this slack it is lost already."""
        label = self.progress.label(self.standing.vertices(self.places))

        def at_start(part: Part) -> Formula:
            return part.after([label] * (self.step - part.steps)).left

        left = [at_start(self.progress.with_slack(part, slack)) for part in self.progress.parts]
        if FALSE in left:
            return None
        return [formula for each in left for formula in conjuncts(each) if formula != TRUE]

    def _solve(self, requirements: list[Formula], slack: int) -> Result:
        scenario, standing = self.places.scenario, self.standing
        mission = conjunction(requirements)
        if standing.stopped:
            # It may stand between vertices, so it is an obstacle and no robot to the planner.
            others = [r for name, r in scenario.robots.items() if name not in standing.stopped]
            if not others:
                return Result("infeasible")
            mission = _frozen(
                mission, standing.stopped, self.places, standing.vertices(self.places)
            )
            scenario = replace(scenario, robots=others, mission="true", events=())  # type: ignore[arg-type]
        situation = Situation(
            step=self.step,
            places=standing.starts(self.places, self.settings.max_offset),
            mission=mission,
            horizon=max(scenario.horizon + slack, self.step + max(mission.span, 1)),
            blocked_edges=frozenset(standing.closed_edges(self.places)),
        )
        return solve(scenario, self.options, situation=situation)

    def _schedule(self, result: Result, requirements: list[Formula], slack: int) -> Schedule:
        places, settings = self.places, self.settings
        planned = {name: plan.to_dict()["steps"] for name, plan in result.robots.items()}
        count = len(next(iter(planned.values())))
        routes = {
            name: Route.from_plan(places, planned[name], position, settings.tolerance)
            if name in planned
            else Route.standing(places.vertices(name, position)[0], position, count)
            for name, position in self.standing.positions.items()
        }
        cost = result.cost or 0.0
        return Schedule.build(routes, requirements, places, settings, self.step, cost, slack)


def _why_none(result: Result) -> str:
    verdict = "no plan exists" if result.status == "infeasible" else "no plan was found in time"
    return f"{verdict}: {result.message}" if result.message else verdict


def _frozen(node: Formula, robots: Collection[str], places: Places, vertices: Vertices) -> Formula:
    """The formula with what it says of these robots settled by where they stand."""
    atom = node.operand if isinstance(node, nodes.Not) else node
    if isinstance(atom, InRegion):
        if atom.robot not in robots:
            return node
        return TRUE if places.holds(atom, vertices) == (atom is node) else FALSE
    operands = [_frozen(child, robots, places, vertices) for child in node.children]
    if isinstance(node, nodes.Junction):
        return replace(node, operands=tuple(operands))
    if isinstance(node, nodes.Window | nodes.Ordering):
        return type(node)(*operands, node.interval)  # type: ignore[call-arg,arg-type]
    return node
