"""Decide whether a mission needs a lap, and plan one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from lnf_planner.budget import Budget, Stopped
from lnf_planner.planners.graph.check_time import leave_time, seconds_to_check
from lnf_planner.planners.graph.horizon.causes import plain_cause
from lnf_planner.planners.graph.horizon.reach import Reach
from lnf_planner.planners.graph.patrol.bound import lower_bound
from lnf_planner.planners.graph.patrol.by_tours import patrol_by_tours
from lnf_planner.planners.graph.patrol.by_unrolling import lost_within, patrol_by_unrolling
from lnf_planner.planners.graph.patrol.lasso import Solve, Stages, routes_of
from lnf_planner.planners.graph.patrol.posts import recurring
from lnf_planner.planners.graph.patrol.resting import may_end
from lnf_planner.planners.options import Options
from lnf_planner.planners.stopped import stopped_in_set_up
from lnf_planner.plans.result import Result, relative_gap
from lnf_planner.plans.route import Situation
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph_cost import cost_of

_REASON = "the posts need a lap"


def plan_with_patrols(
    scenario: Scenario,
    situation: Situation,
    options: Options,
    budget: Budget,
    solve: Solve,
    ending: Callable[[], Result],
) -> Result:
    """The plan that `ending` finds where the mission lets the robots rest, or else one with a lap.

    With a horizon, a post with a deadline asks for no lap: it counts up to the horizon only.
    """
    posts = list(recurring(situation.mission_left(scenario)))
    horizon = scenario.horizon if situation.horizon is None else situation.horizon
    endless = horizon is None and any(post.span for post in posts)
    if options.relax or options.export or (horizon and all(post.interval for post in posts)):
        return ending()
    try:
        with budget.enforced():
            reach = Reach(scenario, situation)
            endless = endless or not may_end(reach, budget)
    except Stopped:
        return stopped_in_set_up(budget, options)
    if endless:
        return _patrol(scenario, situation, reach, options, budget, solve)
    ended = ending()
    if ended.status != "infeasible" or len(posts) == 1:
        return ended
    # The horizon may be too short, or the posts too near each other to hold a robot each.
    found = _patrol(scenario, situation, reach, options, budget, solve)
    return found if found.horizon and found.horizon <= (horizon or math.inf) else ended


def _patrol(
    scenario: Scenario,
    situation: Situation,
    reach: Reach,
    options: Options,
    budget: Budget,
    solve: Solve,
) -> Result:
    stages = Stages(scenario, situation, options, budget, solve)
    try:
        with budget.enforced():
            if reach.least[-1] == math.inf:
                return Result(
                    "infeasible", engine="search", reason=_REASON, message=plain_cause(reach)
                )
            steps = 4 * reach.least[-1] + reach.mission.span
            checks = 2 * seconds_to_check(reach.mission, len(reach.ways), steps)
            leave_time(budget, options, checks, has_plan=False)
            bound = lower_bound(reach)
            lasso = patrol_by_tours(stages, situation, reach) or patrol_by_unrolling(stages, reach)
            if lasso is None:
                return _no_plan(stages, reach)
    except Stopped:
        message = "stopped by Ctrl-C" if budget.interrupted else "time ran out before a lap closed"
        return Result("timeout", engine=stages.last.engine, reason=_REASON, message=message)
    lasso = stages.shortened(lasso)
    routes = routes_of(scenario, lasso.places)
    horizon = situation.step + len(lasso.places) - 1
    lap_start = situation.step + lasso.lap_start
    cost = cost_of(scenario, routes, replace(situation, horizon=horizon), lap_start)
    if options.progress:
        options.progress(budget.spent, cost, bound)
    proven = bound is not None and relative_gap(cost, bound) <= options.gap
    return Result(
        "optimal" if proven else "feasible",
        cost,
        bound,
        stages.last.engine,
        robots=routes,
        solver=stages.last.solver,
        reason=_REASON,
        message="the cost and the bound are those of the first part and one lap",
        horizon=horizon,
        lap_start=lap_start,
    )


def _no_plan(stages: Stages, reach: Reach) -> Result:
    steps = lost_within(stages, reach)
    result = Result("infeasible", engine=stages.last.engine, reason=_REASON)
    graphs = {ways.slots.graph for ways in reach.ways.values()}
    if steps is None:
        status = "timeout" if stages.gave_up else "infeasible"
        return replace(result, status=status, message="no lap was found; this is not a proof")
    message = stages.last.message or f"no plan keeps the patrol up for {steps} steps"
    if any(graph.passthrough or graph.steps.max(initial=1) > 1 for graph in graphs):
        message += " and has each robot at rest by then; this is not a proof"
    return replace(result, message=message)
