"""Plan once: the cheapest plan that satisfies a scenario's mission."""

from __future__ import annotations

import argparse
import os
import sys
from typing import TYPE_CHECKING

from lnf_planner.budget import Budget
from lnf_planner.cli.alarm import TimeIsUp, alarm
from lnf_planner.cli.command import NO_PLAN, add_solver_options, emit_json
from lnf_planner.errors import InputError
from lnf_planner.files.output import check_output, check_picture_path, check_report_path
from lnf_planner.planners.options import BINARIES, ENCODINGS, Options

if TYPE_CHECKING:
    from lnf_planner.planners.explain import Explanation
    from lnf_planner.plans.result import Result
    from lnf_planner.scenario.model import Scenario

_EXPLAIN_SECONDS = 10.0
_LEAST_READING = 0.25
"""Seconds for reading, however short the limit, so that a bad file is still called bad."""
_OPTIONS = (
    *("engine", "solver", "encoding", "binaries", "time_limit", "gap", "relax", "export"),
    *("assist", "seed", "effort"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Ctrl-C stops the solve and gives the best plan so far. "
        "Exit status: 0 for a plan or a relaxation's bound, 1 for none, 2 for bad input."
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a scenario file, a packaged one's name, or a MovingAI .scen")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--plot", metavar="OUT", help="save a picture of the plan (.png, .svg, .pdf or .jpg)")
    add("--report", metavar="OUT.html", help="save the plan as one HTML page, with a time slider")
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help="give the best plan S seconds from now",
    )
    add(
        "--gap",
        type=float,
        default=Options.gap,
        metavar="G",
        help="the relative gap within which a plan is optimal (default: %(default)g)",
    )
    add(
        "--explain",
        action=argparse.BooleanOptionalAction,
        help="after an infeasible verdict, look for the cause (default: yes, but not with --json)",
    )
    add_solver_options(parser)
    add = parser.add_argument_group("the anytime planner, on graphs").add_argument
    add("--seed", type=int, default=Options.seed, metavar="N", help="for its random choices")
    add(
        "--effort",
        type=int,
        metavar="N",
        help="run it alone for N rounds; the same seed and effort give the same plan",
    )
    add = parser.add_argument_group("the mixed-integer program").add_argument
    add("--encoding", choices=ENCODINGS, default=Options.encoding, help="the mission's encoding")
    add("--binaries", choices=BINARIES, default="auto", help="which logic variables are binary")
    add(
        "--no-assist",
        dest="assist",
        action="store_false",
        help="solve it as the paper does, with no first plan and none of our own bounds",
    )
    add("--relax", action="store_true", help="solve only its root relaxation, for the bound")
    add("--export", metavar="OUT.mps", help="also write it to a file")


def main(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in _OPTIONS}
    budget = Budget(Options(**options).time_limit)

    from lnf_planner.planners.api import plan
    from lnf_planner.report.progress import live_progress
    from lnf_planner.report.summary import summary
    from lnf_planner.scenario.load import load_scenario

    try:
        with alarm(max(budget.left, _LEAST_READING)):
            scenario = load_scenario(args.file)
    except TimeIsUp:
        return _unread(args, budget)
    _check_outputs(args, scenario)
    if budget.limit is not None:
        options["time_limit"] = max(budget.left, 1e-9)
    try:
        with live_progress(sys.stderr) as progress:
            result = plan(scenario, progress=progress, **options)
    except InputError as error:
        raise (error if error.file else InputError(str(error), args.file)) from None
    if not args.json:
        print(summary(scenario, result), flush=True)
    _warn_of_idle_options(args, result)
    _warn_of_pace(scenario, result)
    explanation = _explanation(args, scenario, result, budget)
    if explanation is not None and not args.json:
        print(explanation, flush=True)
    _write_outputs(args, scenario, result)
    if args.json:
        extra = {} if explanation is None else {"explanation": explanation.to_dict()}
        emit_json(result.to_dict() | extra)
    return 0 if result.has_plan or result.status == "relaxed" else NO_PLAN


def _unread(args: argparse.Namespace, budget: Budget) -> int:
    from lnf_planner.plans.result import Result

    message = "time ran out while the scenario was read"
    if args.json:
        emit_json(Result("timeout", seconds=budget.spent, message=message).to_dict())
    else:
        print(f"{args.file}: timeout ({budget.spent:.3g} s)\n  {message}")
    return NO_PLAN


def _warn_of_idle_options(args: argparse.Namespace, result: Result) -> None:
    names = ("solver", "encoding", "binaries")
    idle = [f"--{name}" for name in names if getattr(args, name) != getattr(Options, name)]
    if idle and result.engine == "search" and args.export is None:
        cause = f"the search needed no program, so {' and '.join(idle)} had no effect"
        print(f"warning: {cause}; give --engine mip to use the program", file=sys.stderr)


def _warn_of_pace(scenario: Scenario, result: Result) -> None:
    """A `max_speed` shows that real robots are meant, which need time to start and stop."""
    speed_only = any(r.max_speed and not r.max_acceleration for r in scenario.robots.values())
    on_graph = scenario.dynamics.on_graph and not scenario.world.library
    if not (speed_only and on_graph and result.has_plan and scenario.mission.span):
        return
    from lnf_planner.execution.fleet.pace import is_plan_too_fast
    from lnf_planner.execution.fleet.settings import FleetSettings

    if is_plan_too_fast(scenario, result, FleetSettings.acceleration):
        cause = "robots that have to start, turn and stop would miss this plan's deadlines"
        advice = "give each robot its max_acceleration, or a model"
        print(f"warning: {cause}, so a run will not take it; {advice}", file=sys.stderr)


def _check_outputs(args: argparse.Namespace, scenario: Scenario) -> None:
    """A bad path shows before the solve, not after it."""
    paths = [path for path in (args.export, args.plot, args.report) if path is not None]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("--export, --plot and --report each need a file of their own")
    if args.export is not None:
        check_output(args.export, scenario.inputs)
    if args.plot is not None:
        check_picture_path(args.plot, scenario.inputs)
    if args.report is not None:
        check_report_path(args.report, scenario.inputs)


def _write_outputs(args: argparse.Namespace, scenario: Scenario, result: Result) -> None:
    if args.plot is not None:
        from lnf_planner.report.plots.result import plot_result

        plot_result(scenario, result, args.plot)
        print(f"picture: {args.plot}")
    if args.report is not None:
        from lnf_planner.report.html.page import write_plan_report

        write_plan_report(scenario, result, args.report)
        print(f"report: {args.report}")


def _explanation(
    args: argparse.Namespace, scenario: Scenario, result: Result, budget: Budget
) -> Explanation | None:
    """Why there is no plan, found in what is left of the time limit."""
    wanted = not args.json if args.explain is None else args.explain
    seconds = min(_EXPLAIN_SECONDS, budget.left)
    if not wanted or result.status != "infeasible" or seconds <= 0:
        return None
    from lnf_planner.planners.explain import explain

    try:
        # Each trial checks a scenario afresh, which takes long where reading took long.
        with alarm(budget.left + _LEAST_READING):
            return explain(scenario, time_limit=seconds)
    except (KeyboardInterrupt, TimeIsUp):
        return None
