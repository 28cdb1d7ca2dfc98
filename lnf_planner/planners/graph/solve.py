"""Plan on a temporal graph: by the searches, by the MILP, or by one after the other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from lnf_planner.arrays import Ints
from lnf_planner.budget import Budget, Stopped
from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.mip.solver import stop_on_ctrl_c
from lnf_planner.planners.graph.check_time import leave_time, seconds_to_check
from lnf_planner.planners.graph.patrol.posts import recurring
from lnf_planner.planners.graph.problem import SHRINK, GraphProblem, check_distances, graph_problem
from lnf_planner.planners.graph.search.projection import has_relays
from lnf_planner.planners.graph.searches import LONG_PATIENCE, Searches
from lnf_planner.planners.options import Options
from lnf_planner.planners.stopped import stopped_in_set_up
from lnf_planner.plans.result import Result, relative_gap
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.mission import sought_regions
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph import check_routes
from lnf_planner.verify.report import claim_violations, refuse

_START = Situation()
_SHORT_EDGE = 10
"""Steps of an edge that fits any horizon in which size matters."""
_RELAYS = (
    "a stay that names no robot may be handed over, which is slow to prove; "
    "`any r F G[0,3] r@a` has one robot see it through"
)


def solve(scenario: Scenario, options: Options, situation: Situation = _START) -> Result:
    """The cheapest verified plan from the situation to the horizon, which is found if need be."""
    budget = Budget(options.time_limit)

    def within(steps: int, options: Options) -> Result:
        return _plan(scenario, replace(situation, horizon=situation.step + steps), options, budget)

    def ending() -> Result:
        if scenario.horizon is not None or situation.horizon is not None:
            return within(situation.steps_left(scenario), options)
        from lnf_planner.planners.graph.horizon.find import plan_with_any_horizon

        try:
            return plan_with_any_horizon(scenario, situation, options, budget, within)
        except Stopped:
            return stopped_in_set_up(budget, options)

    _check_places(scenario, situation)
    with stop_on_ctrl_c(budget.interrupt):
        if list(recurring(situation.mission_left(scenario))):
            from lnf_planner.planners.graph.patrol.plan import plan_with_patrols

            result = plan_with_patrols(scenario, situation, options, budget, _plan, ending)
        else:
            result = ending()
    if result.has_plan:
        result = _verified(scenario, situation, result)
    return replace(result, seconds=budget.spent)


def _check_places(scenario: Scenario, situation: Situation) -> None:
    """Refuse at once a mission whose tables of distances would be refused after a long set-up."""
    graph = scenario.graph_of(next(iter(scenario.robots)))
    mission = situation.mission_left(scenario)
    nodes = len(graph.names) + int((graph.steps[graph.steps <= _SHORT_EDGE] - 1).sum())
    if min(mission.size, len(scenario.regions)) * nodes > limits.DISTANCES:
        check_distances(len(sought_regions(mission)), nodes)


def _plan(scenario: Scenario, situation: Situation, options: Options, budget: Budget) -> Result:
    try:
        with budget.enforced():
            problem = graph_problem(scenario, situation)
            wants_program = options.relax or (options.export and options.engine == "auto")
            if options.engine == "mip" or wants_program:
                result, plan = _by_milp(problem, options, budget)
            else:
                persists = situation.horizon == scenario.horizon and options.gap < 1
                result, plan = solve_problem(problem, options, budget, persists)
    except Stopped:
        return replace(stopped_in_set_up(budget, options), horizon=situation.horizon)
    if plan is not None:
        result = replace(result, cost=problem.cost_of(plan), robots=problem.routes_of(plan))
    elif result.status == "infeasible":
        result = replace(result, message=_crowded_start(problem) or result.message)
    return replace(result, horizon=situation.horizon)


def _verified(scenario: Scenario, situation: Situation, claimed: Result) -> Result:
    routes = cast("Mapping[str, Route]", claimed.robots)
    found = check_routes(
        scenario, routes, replace(situation, horizon=claimed.horizon), claimed.lap_start
    )
    refuse([*found.violations, *claim_violations(claimed, found)])
    assert found.cost is not None
    tight = claimed.bound is not None and relative_gap(found.cost, claimed.bound) == 0
    bound = found.cost if tight else claimed.bound
    return replace(claimed, cost=found.cost, bound=bound, robustness=found.robustness)


def solve_problem(
    problem: GraphProblem, options: Options, budget: Budget, persists: bool = False
) -> tuple[Result, Ints | None]:
    """The result of the searches and their plan, which is not verified yet.

    If it `persists`, it looks for a first plan until the time limit, even where none seems to be.
    """

    def report() -> None:
        leave_time(budget, options, checking, searches.plan is not None)
        if options.progress:
            figures = [x if math.isfinite(x) else None for x in (searches.cost, searches.bound)]
            options.progress(budget.spent, *figures)

    if options.export:
        raise InputError("the search has no program to export; use the engine mip or auto")
    checking = seconds_to_check(problem.mission, len(problem.agents), problem.horizon)
    leave_time(budget, options, checking, has_plan=False)
    searches = Searches(problem, options, budget, report)
    try:
        searches.run(persists)
        message = "" if searches.finished else searches.ending
    except Stopped:
        message = "stopped by Ctrl-C" if budget.interrupted else searches.ending
        if not message and searches.plan is None and checking > 1:
            message = f"about {checking:.0f} s of the time limit are needed to check a plan"
    if not searches.finished and searches.stats["width"] and has_relays(problem.mission):
        message = "; ".join(filter(None, [message, _RELAYS]))
    found = searches.plan is not None
    statuses = ("optimal", "infeasible") if searches.finished else ("feasible", "timeout")
    result = Result(
        statuses[not found],
        searches.cost if found else None,
        searches.bound if math.isfinite(searches.bound) else None,
        "search",
        reason="the search needs no solver",
        message=message,
        stats={"nodes": budget.nodes, **searches.stats},
    )
    if not searches.outgrown or searches.finished:
        return result, searches.plan
    if options.engine == "search" and not found:
        raise InputError(f"{message}; use the engine auto or mip, or {SHRINK}")
    # On a large problem with a plan, a solver would not get through its first relaxation.
    if options.engine == "auto" and budget.left and (searches.is_small or not found):
        if options.time_limit is None:
            options = replace(options, time_limit=budget.spent + LONG_PATIENCE)
            budget = replace(budget, limit=options.time_limit)
            result = replace(result, message=f"{message}, and the MILP had {LONG_PATIENCE:g} s")
        try:
            return _by_milp(problem, options, budget, result, searches.plan)
        except Stopped:
            pass
        except InputError as error:
            return replace(result, message=f"{message}; {error.cause}"), searches.plan
    return result, searches.plan


def _by_milp(
    problem: GraphProblem,
    options: Options,
    budget: Budget,
    searched: Result | None = None,
    first: Ints | None = None,
) -> tuple[Result, Ints | None]:
    """Solve the MILP. An earlier search's plan is the warm start, and its bound still holds."""
    from lnf_planner.planners.graph.mip.program import build_program
    from lnf_planner.planners.mip_run import solve_program

    built = build_program(problem, options)
    checking = seconds_to_check(problem.mission, len(problem.agents), problem.horizon)
    leave_time(budget, options, min(checking, (options.time_limit or 0.0) / 4), has_plan=True)
    start = None if first is None else built.point_of(first)
    run = solve_program(built.program, options, start, budget)
    plans = [] if first is None else [first]
    if run.has_plan and run.solution.values is not None:
        plans.append(built.plan_of(run.solution.values))
    plan = min(plans, key=problem.cost_of, default=None)
    result = run.result(cost=None if plan is None else problem.cost_of(plan))
    if searched is not None:
        fields: dict[str, Any] = {"reason": f"{searched.message}; {result.reason}"}
        bounds = [bound for bound in (result.bound, searched.bound) if bound is not None]
        if result.status != "infeasible" or plan is not None:
            fields["bound"] = max(bounds, default=None)
        result = replace(result, **fields)
        if plan is not None and result.status != "optimal":
            proven = result.gap is not None and result.gap <= options.gap
            result = replace(result, status="optimal" if proven else "feasible")
    return result, plan


def _crowded_start(problem: GraphProblem) -> str:
    """Name two robots that overlap where they stand, which no plan can mend."""
    spots = [m.slots.positions(0, m.slots.first[[m.start]])[0] for m in problem.agents]
    for index, first in enumerate(problem.agents):
        for second, spot in zip(problem.agents[:index], spots, strict=False):
            if math.dist(spots[index], spot) < first.radius + second.radius - 1e-9:
                return f"{second.name} and {first.name} start closer than the sum of their radii"
    return ""
