"""Plan the continuous, biped and rescue scenarios: the first plan, the gap and the memory."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from statistics import median

from lnf_planner.bench.cases.experiments import CASES
from lnf_planner.bench.harness import tables
from lnf_planner.bench.harness.figures import number, samples_of
from lnf_planner.bench.harness.runner import Run
from lnf_planner.bench.harness.session import Session, add_options, chosen
from lnf_planner.bench.harness.trial import Case, Outcome, Trial
from lnf_planner.plans.result import relative_gap

MEMORY_MB = 2000.0
EARLY_SECONDS = 20.0
SEEDS = 5
# The seconds within which each must have a plan and a bound. The paper proves its four in these.
LIMITS = {
    **dict.fromkeys(("reach_avoid", "either_or", "narrow_passage"), 30.0),
    **{"maze1": 48.0, "maze2": 138.0, "biped1": 164.0, "biped2": 625.0},
    **{"door_puzzle": 20.0, "door_puzzle_margin": 20.0},
    **dict.fromkeys(("swap", "swap_fine", "swap_six"), 30.0),
    **dict.fromkeys(("rescue1", "rescue2"), 60.0),
}
_MAKER = "lnf_planner.bench.cases.sampled:"
_MADE = {
    "door_puzzle": Case("door_puzzle", _MAKER + "door_puzzle"),
    "door_puzzle_margin": Case("door_puzzle_margin", _MAKER + "door_puzzle", {"margin": 0.2}),
    "swap": Case("swap", _MAKER + "swap"),
    "swap_fine": Case("swap_fine", _MAKER + "swap", {"horizon": 40, "dt": 0.25}),
    "swap_six": Case("swap_six", _MAKER + "swap", {"robots": 6}),
}
_HEADER = (
    *("case", "seed", "status", "first plan (s)", "cost at 20 s", "gap at 20 s (%)"),
    *("1% in (s)", "cost", "gap (%)", "time (s)", "MB"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="CASE", help=f"default: {', '.join(LIMITS)}")
    parser.add_argument(
        "--full",
        action="store_true",
        help=f"use the paper's times, and add {SEEDS} seeds of each maze, biped and swap",
    )
    seeds = "none; each adds a random maze, biped and swap"
    add_options(parser, seeds, "at most 30, and 60 for a rescue")


def main(args: argparse.Namespace) -> int:
    """Exit status 0 if each run ends with a plan and a bound, within the memory."""
    names, session = chosen("case", args.names, list(LIMITS)), Session(args)
    trials = []
    for name in names:
        is_papers = name.startswith(("maze", "biped"))
        limit = args.time_limit or (30.0 if is_papers and not args.full else LIMITS[name])
        # A biped's last 1% takes far longer than the rest.
        options = {"gap": 0.01} if name.startswith("biped") else {}
        trials.append(Trial(_MADE.get(name, Case(name)), 0, "auto", options, limit))
        if is_papers or name.startswith("swap"):
            case = CASES[name] if is_papers else _MADE[name]
            family = Case(f"{name}-random", case.maker, case.size)
            # Seed 0 of a swap is the case itself.
            seeds = [seed + (not is_papers) for seed in session.seeds(SEEDS * args.full)]
            trials += [Trial(family, seed, "auto", options, limit) for seed in seeds]
    runs = session.runner.run(trials, "auto")
    tables.print_table(_HEADER, _rows(runs))
    session.save("continuous", runs, samples_of(runs), {}, "")
    planned = [outcome for _, outcome in runs if outcome.status != "infeasible"]
    held = all(None not in (o.cost, o.bound) and o.memory_mb < MEMORY_MB for o in planned)
    print(f"each has a plan and a gap, in under {MEMORY_MB:g} MB: {'yes' if held else 'no'}")
    return session.finish(held)


def _rows(runs: Sequence[Run]) -> list[list[str]]:
    """A row for each run, and for each family of seeds the medians of those that have a plan."""
    rows = []
    for name in dict.fromkeys(trial.case.name for trial, _ in runs):
        own = [(trial.seed, outcome) for trial, outcome in runs if trial.case.name == name]
        rows += [[name, str(seed), o.status, *_cells(_figures(o))] for seed, o in own]
        feasible = [_figures(o) for _, o in own if o.status != "infeasible"]
        if len(feasible) > 1:
            rows.append(
                [name, "median", "", *_cells(list(map(median, zip(*feasible, strict=True))))]
            )
    return rows


def _figures(outcome: Outcome) -> list[float]:
    """Those of the header, from the first plan on. One that was not reached is infinite."""
    plans = [
        (seconds, cost, math.inf if bound is None else 100 * relative_gap(cost, bound))
        for seconds, cost, bound in outcome.trace
        if cost is not None
    ]
    none = (math.inf,) * 3
    # A run that is stopped at that time reports a moment later.
    early = [none, *(plan for plan in plans if plan[0] <= 1.01 * EARLY_SECONDS)][-1]
    close = min((seconds for seconds, _, gap in plans if gap <= 1), default=math.inf)
    first, last = (plans[0], plans[-1]) if plans else (none, none)
    return [first[0], *early[1:], close, *last[1:], outcome.seconds, outcome.memory_mb]


def _cells(figures: Sequence[float]) -> list[str]:
    return [
        "" if math.isinf(value) else f"{value:.5f}" if "cost" in title else number(value)
        for title, value in zip(_HEADER[3:], figures, strict=True)
    ]
