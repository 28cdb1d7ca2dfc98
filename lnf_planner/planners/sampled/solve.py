"""Plan for a sampled system: first plans, then the search, the MILP or MIQP, or both."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from lnf_planner.budget import Stopped
from lnf_planner.mip.model import Program
from lnf_planner.mip.mps import write_mps
from lnf_planner.mip.solve import choose_solver
from lnf_planner.mip.solver import stop_on_ctrl_c
from lnf_planner.planners.mip_run import solve_program
from lnf_planner.planners.options import Options
from lnf_planner.planners.sampled.assist import (
    find_first_plans,
    find_other_plans,
    pruned_by_probing,
)
from lnf_planner.planners.sampled.incumbent import Incumbent
from lnf_planner.planners.sampled.mip.program import build_program
from lnf_planner.planners.sampled.mip.run import run_program
from lnf_planner.planners.sampled.models import has_hook, hook
from lnf_planner.planners.sampled.problem import Problem, build_problem
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.searching import branch, open_search, try_searches
from lnf_planner.planners.stopped import stopped_in_set_up
from lnf_planner.plans.result import Result
from lnf_planner.scenario.model import Scenario

_NODES_BEFORE_GROUPS = 200
_SEARCH_REASON = "the search branches on the mission itself, with no big-M"


def solve(scenario: Scenario, options: Options) -> Result:
    """The best verified plan that the engines find within the time limit."""
    incumbent = Incumbent(scenario, options)
    budget = incumbent.budget
    engine = _engine(options)
    # On matrices this small, threads only wait for each other.
    with stop_on_ctrl_c(budget.interrupt), threadpool_limits(1, "blas"):
        try:
            with budget.enforced():
                problem = build_problem(scenario, hook(scenario, "add_motion"), options.assist)
            if options.relax:
                return solve_program(_program(problem, incumbent), options, budget=budget).result()
            if options.export is not None:
                write_mps(_program(problem, incumbent), options.export, budget)
        except Stopped:
            return replace(stopped_in_set_up(budget, options), engine=_named(engine, options))
        try:
            return _run_engines(problem, incumbent, engine)
        except Stopped:
            return Result(engine=_named(engine, options), **_outcome(incumbent, ""))


def _named(engine: str, options: Options) -> str:
    return "mip" if engine == "mip" or options.relax else "search"


def _program(problem: Problem, incumbent: Incumbent) -> Program:
    with incumbent.budget.enforced():
        return build_program(problem, incumbent.options.encoding, incumbent.options.binaries)


def _run_engines(problem: Problem, incumbent: Incumbent, engine: str) -> Result:
    options = incumbent.options
    if engine == "mip" and options.solver != "auto":
        # A solver that cannot take the program says so before any time is spent.
        choose_solver(_program(problem, incumbent), options.solver)
    search = open_search(problem, incumbent, engine)
    with suppress(Stopped), incumbent.budget.enforced():
        if options.assist:
            find_first_plans(problem, incumbent, search)
        if search and engine != "mip":
            _run_search(search, incumbent, to_the_end=engine == "search")
        elif options.assist and has_hook(incumbent.scenario, "other_plans"):
            find_other_plans(problem, incumbent, search)
    if search and engine != "mip" and (engine == "search" or not incumbent.is_open(1.0)):
        return _searched(incumbent, search)
    if search and options.assist:
        with incumbent.budget.enforced():
            problem = pruned_by_probing(problem, incumbent, search)
    run = run_program(problem, _program(problem, incumbent), incumbent, search)
    if run is None:
        return Result(engine="mip", **_outcome(incumbent, ""))
    fields = _outcome(incumbent, run.result().message)
    if run.solution.status == "optimal" and incumbent.matches(run.solution.cost):
        fields["status"] = "optimal"
    return run.result(**fields)


def _engine(options: Options) -> str:
    """Setting an option that only the MILP or MIQP reads selects that engine."""
    plain = Options(time_limit=options.time_limit, gap=options.gap, progress=options.progress)
    chosen = options.engine != "auto" or replace(options, export=None) == plain
    return options.engine if chosen else "mip"


def _run_search(search: Search, incumbent: Incumbent, to_the_end: bool) -> None:
    if len(incumbent.scenario.robots) > 1 and incumbent.options.assist:
        branch(search, incumbent, _NODES_BEFORE_GROUPS, 0.05)
        if incumbent.is_open(1.0) and not search.finished:
            # Loaded only now, since Numba takes a while.
            from lnf_planner.planners.sampled.team.run import run_team

            run_team(incumbent, search)
    try_searches(search, incumbent)
    if to_the_end or _beats_mip(search, search.problem, incumbent):
        branch(search, incumbent, math.inf, 1.0)


def _beats_mip(search: Search, problem: Problem, incumbent: Incumbent) -> bool:
    """On quadratic costs the search closes the gap sooner than SCIP does, once it has a plan."""
    suited = search.relaxation.is_sharp and not problem.program.cones
    if not incumbent.is_open(1.0) or not (incumbent.plan and suited):
        return False
    return choose_solver(_program(problem, incumbent))[0] == "scip"


def _searched(incumbent: Incumbent, search: Search) -> Result:
    message = ""
    if incumbent.is_open(1.0):
        why = "ran out of room" if search.is_full else "cannot prove more under this cost"
        message = f"the search {why}; the engine auto or mip goes further"
    stats = {"nodes": search.nodes, "convex_solves": search.relaxation.solves + incumbent.solves}
    fields = _outcome(incumbent, message)
    return Result(engine="search", reason=_SEARCH_REASON, stats=stats, **fields)


def _outcome(incumbent: Incumbent, message: str) -> dict[str, Any]:
    """The fields of the result that say what was found."""
    plan, bound = incumbent.plan, min(incumbent.bound, incumbent.cost)
    if plan is None and incumbent.rejection:
        raise incumbent.rejection
    incumbent.report()
    notes = ["stopped by Ctrl-C" if incumbent.budget.interrupted else message]
    fields: dict[str, Any] = {"status": "infeasible" if incumbent.is_proven else "timeout"}
    if plan is not None:
        notes += [trajectory.warning for trajectory in plan.robots.values()]
        fields = {
            "status": "optimal" if incumbent.is_proven else "feasible",
            "cost": plan.cost,
            "robots": plan.robots,
            "robustness": plan.robustness,
        }
    message = "; ".join(filter(None, notes))
    return fields | {"bound": bound if math.isfinite(bound) else None, "message": message}
