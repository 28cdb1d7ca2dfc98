"""Minimum-time control of a double integrator: the root gaps of the paper's three forms.

- `baseline as printed`: A binary for each step scales the bounds, and so pins the system to the
  origin.
- `baseline`: The same, with the last state and action bounded too. Without that, it finds plans
  from starts that have none.
- `convex-sets`: A graph of convex sets, with two copies of each state.
- `reduced`: That without the copies, by Fourier-Motzkin elimination.

The paper does not state its bounds. We take ±1 for position, speed and action.
"""

from __future__ import annotations

import argparse
import itertools
import statistics
import time
from typing import Any

import numpy as np

from lnf_planner.bench.harness.arguments import progress_bar
from lnf_planner.bench.harness.tables import print_table
from lnf_planner.mip.solve import open_solver
from lnf_planner.planners.options import SOLVERS
from lnf_planner.planners.sampled.minimum_time import FORMS, Form, MinimumTime, printed_baseline
from lnf_planner.plans.result import VerificationError

PRINTED = "baseline as printed"
# Mean, least and greatest root gap in per cent.
PAPER = {
    PRINTED: (40.7, 19.1, 68.5),
    "convex-sets": (33.4, 4.1, 64.8),
    "reduced": (33.5, 4.1, 64.8),
}
_TOLERANCE = 1e-5


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="8 starts and 25 steps of 0.1 s, not the paper's size")
    add("--solver", choices=SOLVERS, default="scip", help="the solver (default: %(default)s)")
    add("--json", action="store_true", help="print the figures as one JSON object")


def main(args: argparse.Namespace) -> int:
    figures = measure(args.quick, args.solver)
    if args.json:
        args.emit_json(figures)
    else:
        show(figures)
    return 0


def show(figures: dict[str, Any]) -> None:
    lines = []
    for name, row in figures["forms"].items():
        gaps = (row["root_gap"], row["paper_root_gap"])
        cells = ["{:.1f} [{:.1f}, {:.1f}]".format(*each) if each else "" for each in gaps]
        lines.append([name, row["binaries"], row["rows"], *cells, f"{row['seconds']:.2f}"])
    print_table(["form", "binaries", "rows", "root gap (%)", "the paper's", "CPU (s)"], lines)
    print(
        f"Mean [least, greatest] over {figures['solved']} starts, on which all forms agree.\n"
        f"Left out: the origin, and {figures['infeasible']} starts that the horizon is too short "
        f"for. The printed baseline gives {figures['false_plans']} of those a false plan."
    )


def double_integrator(start: tuple[float, float], horizon: int = 250) -> MinimumTime:
    """The paper's system over 2.5 s. It gives no bounds; these give its root gaps."""
    dt, ones = 2.5 / horizon, np.ones(3)
    matrices = np.array([[1, dt], [0, 1]]), np.array([[0], [dt]])
    return MinimumTime(*matrices, -ones, ones, np.array(start), horizon)


def measure(quick: bool, solver: str) -> dict[str, Any]:
    """Solve each form from each start. Raises VerificationError if their optima differ."""
    grid = itertools.product(*([(-3, 0, 4), (-2, 0, 3)] if quick else [range(-4, 5), range(-3, 4)]))
    starts = [(position / 5, speed / 4) for position, speed in grid if position or speed]
    forms = {PRINTED: printed_baseline, **FORMS}
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in forms}
    sizes, false_plans = {}, 0
    with progress_bar() as bar:
        for start in bar.track(starts, description="starts"):
            problem = double_integrator(start, 25 if quick else 250)
            optima: dict[str, int | None] = {}
            figures = {}
            for name, build in forms.items():
                form, began = build(problem), time.process_time()
                solution = open_solver(form.program, solver).solve(gap=0.0)
                seconds, optima[name] = time.process_time() - began, None
                if solution.status not in ("optimal", "infeasible"):
                    raise VerificationError(f"{name} from {start} ended as {solution.status}")
                if solution.values is not None:
                    optima[name] = round(solution.cost)
                    if name != PRINTED:
                        _check_arrival(problem, form, solution.values)
                    root = open_solver(form.program.relaxed(), "highs").solve().cost
                    figures[name] = 100 * (1 - root / solution.cost), seconds
                program = form.program
                sizes[name] = {"binaries": int(program.integer.sum()), "rows": program.row_count}
            if all(optima[name] is None for name in FORMS):
                false_plans += optima[PRINTED] is not None
            elif len(set(optima.values())) > 1:
                raise VerificationError(f"the forms disagree from {start}: {optima}")
            else:
                for name in forms:
                    runs[name].append(figures[name])
    rows = {}
    for name, pairs in runs.items():
        gaps, times = zip(*pairs, strict=True)
        rows[name] = sizes[name] | {
            "root_gap": (statistics.fmean(gaps), min(gaps), max(gaps)),
            "paper_root_gap": None if quick else PAPER.get(name),
            "seconds": statistics.fmean(times),
        }
    solved = len(runs[PRINTED])
    counts = {"solved": solved, "infeasible": len(starts) - solved, "false_plans": false_plans}
    return {"version": 1, **counts, "forms": rows}


def _check_arrival(problem: MinimumTime, form: Form, point: Any) -> None:
    """Roll the actions out: they keep the bounds, and end at the origin."""
    state = problem.start
    for action in form.actions(problem, point):
        both = np.r_[state, action]
        if np.maximum(problem.lower - both, both - problem.upper).max() > _TOLERANCE:
            raise VerificationError(f"a plan from {problem.start} leaves the bounds")
        state = problem.step @ both
    if np.abs(state).max() > _TOLERANCE:
        raise VerificationError(f"a plan from {problem.start} ends at {state}")
