"""Plan for a sampled system: first plans, then the search, the program, or one after the other."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from lnf_planner.errors import InputError
from lnf_planner.motion.sampled import Problem, build_problem
from lnf_planner.motion.sampled_program import build_program
from lnf_planner.planning.continuous.incumbent import Incumbent
from lnf_planner.planning.continuous.program_run import run_program
from lnf_planner.planning.continuous.route import routes
from lnf_planner.planning.continuous.verify import model_of
from lnf_planner.planning.mip import solve_program
from lnf_planner.planning.options import Options
from lnf_planner.planning.result import Result
from lnf_planner.program.mps import write_mps
from lnf_planner.program.solve import choose_solver
from lnf_planner.program.solver import stop_on_ctrl_c
from lnf_planner.scenario.model import Scenario
from lnf_planner.search.sampled_relaxation import fits
from lnf_planner.search.sampled_retiming import retime
from lnf_planner.search.sampled_search import Search

_PACES = (1.0, 0.6, 0.35)
_ROUTES = 4
# Nodes that the search gets before the program takes over. They count work, not time, so that
# a run with no time limit gives the same plan on every machine.
_NODES = {"mip": 200, "auto": 20_000, "search": math.inf}


def solve(scenario: Scenario, options: Options) -> Result:
    """The best verified plan that the engines find within the time limit."""
    incumbent = Incumbent(scenario, options)
    problem = build_problem(scenario, model_of(scenario).add_motion, options.assist)
    engine = _engine(options)
    if engine == "mip" or options.export:
        program = build_program(problem, options.encoding, options.binaries)
        if options.relax:
            return solve_program(program, options, started=incumbent.started).result()
        if options.export:
            write_mps(program, options.export)
        if engine == "mip":
            choose_solver(program, options.solver)

    with stop_on_ctrl_c(incumbent.interrupt):
        search = _open_search(problem, incumbent)
        if search is None and engine == "search":
            raise InputError("this model is too large for the search; use the engine mip or auto")
        if options.assist:
            _first_plans(scenario, problem, incumbent, search)
        if search and (options.assist or engine == "search"):
            _branch(search, incumbent, engine)
    if search and (engine == "search" or (engine == "auto" and incumbent.is_proven)):
        return _searched(incumbent, search, "the search branches on the mission itself")
    if search and not incumbent.has_time():
        return _searched(incumbent, search, "the search ended before the program was begun")

    if engine != "mip":
        program = build_program(problem, options.encoding, options.binaries)
    run = run_program(problem, program, incumbent, search)
    if run.solution.status == "optimal" and incumbent.cost <= run.solution.cost + _allowance(
        run.solution.cost
    ):
        return run.result(**_outcome(incumbent, run.result().message) | {"status": "optimal"})
    return run.result(**_outcome(incumbent, run.result().message))


def _allowance(cost: float) -> float:
    return 1e-5 * max(1.0, abs(cost))


def _engine(options: Options) -> str:
    """Whoever sets an option of the program wants the program."""
    plain = Options(time_limit=options.time_limit, gap=options.gap, progress=options.progress)
    chosen = options.engine != "auto" or replace(options, export=None) == plain
    return options.engine if chosen else "mip"


def _open_search(problem: Problem, incumbent: Incumbent) -> Search | None:
    choices = [*problem.choices, *problem.sides.values(), *(toll.free for toll in problem.tolls)]
    rows = sum(len(choice.columns) * len(way.limit) for choice in choices for way in choice.ways)
    if not fits(problem.program, rows):
        return None
    return Search(
        problem, incumbent.options.gap, lambda point: incumbent.offer_point(problem, point)
    )


def _first_plans(
    scenario: Scenario, problem: Problem, incumbent: Incumbent, search: Search | None
) -> None:
    """The model's own heuristic, or else routes over the regions; then each is retimed."""
    model = model_of(scenario)
    if hasattr(model, "first_plans"):
        for motions in model.first_plans(scenario, incumbent.deadline):
            incumbent.offer(motions)
            if not incumbent.has_time():
                break
        return
    if search is None or len(problem.tracks) > 1:
        return
    (track,) = problem.tracks.values()
    for pace in _PACES:
        found = []
        for _, route in zip(range(_ROUTES), routes(scenario, problem, pace, incumbent.has_time)):
            found.append(
                search.follow(search.relaxation.nearest(track.places.ravel(), route.ravel()))
            )
        for cost, point in sorted(filter(None, found), key=lambda each: each[0]):
            if cost < search.cost + abs(search.cost):
                retime(search, cost, point, lambda: incumbent.has_time(0.5))
        if any(found):
            return


def _branch(search: Search, incumbent: Incumbent, engine: str) -> None:
    share = {"mip": 0.2, "auto": 0.6, "search": 1.0}[engine]
    while not (search.finished or search.is_full) and incumbent.has_time(share):
        if search.nodes > _NODES[engine]:
            break
        search.dive()
        if engine != "mip":
            incumbent.raise_bound(search.bound)


def _searched(incumbent: Incumbent, search: Search, reason: str) -> Result:
    message = "stopped by Ctrl-C" if incumbent.interrupted else ""
    stats = {"nodes": search.nodes, "convex_solves": search.relaxation.solves}
    return Result(engine="search", reason=reason, stats=stats, **_outcome(incumbent, message))


def _outcome(incumbent: Incumbent, message: str) -> dict[str, Any]:
    """The fields of the result that say what was found."""
    plan, bound = incumbent.plan, min(incumbent.bound, incumbent.cost)
    if plan is None and incumbent.rejection:
        raise incumbent.rejection
    incumbent.report()
    fields: dict[str, Any] = {"bound": bound if math.isfinite(bound) else None, "message": message}
    if plan is None:
        return fields | {"status": "infeasible" if incumbent.is_proven else "timeout"}
    notes = [message, *(trajectory.warning for trajectory in plan.robots.values())]
    return fields | {
        "status": "optimal" if incumbent.is_proven else "feasible",
        "cost": plan.cost,
        "robots": plan.robots,
        "robustness": plan.robustness,
        "message": "; ".join(filter(None, notes)),
    }
