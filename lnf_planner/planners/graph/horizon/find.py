"""Find a horizon: guess one, double it until it has a plan, and cut off the rest at the end."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import cast

from lnf_planner.budget import Budget, checkpoint
from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.logic.effort import readings
from lnf_planner.planners.graph.horizon import enough
from lnf_planner.planners.graph.horizon.causes import explored_cause, plain_cause
from lnf_planner.planners.graph.horizon.reach import Reach
from lnf_planner.planners.options import Options
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph_mission import Trace

Solve = Callable[[int, Options], Result]
"""Plans for this many steps."""

_DOUBLINGS = 3
_CROWD = 20
_ALWAYS_AFFORDABLE = 32
"""Steps up to which a second solve is worth a proof. Beyond, it may double the horizon."""
_PROVEN = "no longer horizon has a plan below the bound"


def plan_with_any_horizon(
    scenario: Scenario, situation: Situation, options: Options, budget: Budget, solve: Solve
) -> Result:
    """A result whose `message` says which horizons its verdict and its bound cover.

    Raises:
        Stopped: Time ran out between solves, with no plan yet.
    """
    with budget.enforced():
        reach = Reach(scenario, situation)
        if cause := plain_cause(reach):
            return _impossible(cause)
        longest = _longest(reach)
        if longest < min(reach.least[-1], enough.table_steps(scenario.costs)):
            raise _too_long(f"the mission takes {reach.least[-1]:,.0f} steps or more", longest)
        steps = min(_guess(reach), longest)
    result = solve(steps, options)
    for _ in range(_DOUBLINGS):
        # The anytime planner gave up, and a proof either way is out of reach.
        if result.status == "timeout" and budget.left and steps < longest:
            steps = min(2 * steps, longest)
            result = solve(steps, options)
    if result.status == "infeasible":
        with budget.enforced():
            cause, shortest = explored_cause(reach)
        if cause:
            return _impossible(result.message or cause)
        doubled = [min(steps << count + 1, longest) for count in range(_DOUBLINGS)]
        for longer in dict.fromkeys(doubled if shortest is None else [min(shortest, longest)]):
            if result.status == "infeasible" and longer != steps:
                steps = longer
                result = solve(steps, options)
    if result.status == "infeasible":
        why = "the most that were tried; set `horizon` to try others"
        if steps == enough.table_steps(scenario.costs):
            why = "where the table of costs ends"
        elif steps == longest:
            raise _too_long(f"no plan has {steps:,} steps", longest)
        return _noted(result, f"no plan has {steps} steps, {why}")
    if not result.has_plan:
        return _noted(result, f"this holds for a horizon of {steps}") if options.relax else result
    # An exported program is to be the one that was solved.
    settled = result.status != "optimal" or options.gap >= 1 or options.export is not None

    def again(count: int) -> Result:
        with suppress(InputError):
            if not settled and budget.left:
                return solve(count, replace(options, progress=None))
        return Result("timeout")

    needed = enough.long_enough(reach, _cost(result))
    if steps < needed <= min(max(2 * steps, _ALWAYS_AFFORDABLE), longest):
        wider = again(int(needed))
        saving = _cost(result) - _cost(wider)
        if saving > 0 or (wider.status == "optimal" and saving > -1e-9):
            result = wider
            steps = int(needed)
    if enough.survives_rest(reach.mission) and enough.rest_is_free(scenario.costs):
        return _shortened(reach, result, steps)
    if enough.survives_rest(reach.mission) and not enough.has_rewards(scenario.costs):
        fewest = _fewest_steps(reach, result)
        if fewest < steps and (shorter := again(fewest)).status == "optimal":
            result = shorter
            steps = fewest
    if steps >= enough.long_enough(reach, _cost(result)):
        return _noted(result, _PROVEN)
    return _noted(result, f"the bound holds for a horizon of {steps}; another may cost less")


def _shortened(reach: Reach, result: Result, steps: int) -> Result:
    """Without the steps of rest that the mission does not need. They cost nothing."""
    fewest = _fewest_steps(reach, result)
    routes = cast("Mapping[str, Route]", result.robots)
    robots = {name: Route(route.steps[: fewest + 1]) for name, route in routes.items()}
    covers = f"the bound holds for horizons up to {steps}; a longer one may cost less"
    if steps >= enough.long_enough(reach, _cost(result)):
        covers = "the bound holds for every horizon"
    horizon = cast("int", result.horizon) - steps + fewest
    return _noted(replace(result, robots=robots, horizon=horizon), covers)


def _fewest_steps(reach: Reach, result: Result) -> int:
    routes = cast("Mapping[str, Route]", result.robots)
    rest = max(route.visits()[-1].arrive for route in routes.values())
    trace = Trace(reach.scenario, routes)
    counts = range(max(rest, reach.mission.span, 1), trace.horizon + 1)
    first = bisect_left(counts[:-1], True, key=lambda n: trace.holds([reach.mission], n)[0])
    return counts[first]


def _guess(reach: Reach) -> int:
    """Generous, since proving a horizon too short takes longer than planning in a long one."""
    slots = {ways.slots for ways in reach.ways.values()}
    if not enough.open_nodes(reach.mission):
        return max(reach.mission.span + max(int(own.steps.max()) for own in slots) - 1, 1)
    waiting = min(2 * len(reach.ways), 12)
    # In a crowd, robots go round one another and wait for their goals to come free.
    crowding = len(reach.ways) / next(iter(slots)).vertex_count * (len(reach.ways) > _CROWD)
    steps = math.ceil((1.15 + 8 * crowding) * reach.greedy_steps())
    return max(steps, reach.mission.span) + waiting


def _longest(reach: Reach) -> int:
    """The longest horizon that the cost tables and the limits of size allow."""
    costs = reach.scenario.costs
    each = [ways.slots for ways in reach.ways.values()]
    parked = 2 * bool(costs.time or costs.makespan)
    stored = sum(len(slots) + parked * slots.vertex_count for slots in set(each))
    most = min(limits.HORIZON, limits.FLEET_STEPS // len(each), limits.GRAPH_SLOTS // stored)
    most = int(min(most, enough.table_steps(costs)))
    least = max(reach.mission.span, 1)
    while most > least and (count := readings(reach.mission, most)) > limits.READINGS:
        checkpoint()
        most = int(0.95 * most * limits.READINGS / count)
    return max(most, least)


def _too_long(cause: str, longest: int) -> InputError:
    return InputError(
        f"{cause}, and the limits of size allow {longest:,} for this graph, fleet and mission; "
        "use a coarser graph (world.cell), a longer dt, or fewer robots or tasks"
    )


def _impossible(cause: str) -> Result:
    reason = "proven for every horizon"
    return Result("infeasible", engine="search", reason=reason, message=cause)


def _cost(result: Result) -> float:
    return math.inf if result.cost is None else result.cost


def _noted(result: Result, note: str) -> Result:
    return replace(result, message="; ".join(filter(None, [result.message, note])))
