"""Measure how planning grows with the map, the horizon, the formula and the fleet.

It takes `targets5` and `vrptw3` to 3 and 10 times their `vertices`, `horizon` and `formula`. A
larger map gets a longer horizon, and a longer formula more room and time, or there would be no
plan. `robots` sends 1 to 20 robots to goals of their own, on `--map` or on a random grid, and
fails unless each fleet has a verified plan and its gap within 10 s.
"""

from __future__ import annotations

import argparse
import math
import zlib
from collections.abc import Sequence
from pathlib import Path

from lnf_planner.bench.cases.experiments import CASES, case
from lnf_planner.bench.cases.graphs import movingai_grid, own_goals
from lnf_planner.bench.harness import tables
from lnf_planner.bench.harness.figures import Sample, Span, medians, samples_of
from lnf_planner.bench.harness.session import Session, add_options, chosen
from lnf_planner.bench.harness.trial import Case, Trial
from lnf_planner.errors import InputError
from lnf_planner.scenario.model import Scenario

FLEETS, FLEET_SECONDS = (1, 2, 5, 10, 15, 20), 10.0
_USUAL = (CASES["targets5"], CASES["vrptw3"])
# More tasks need more room and time, or there would be no plan.
_AXES = {
    "vertices": (
        case("targets5, 784 vertices", side=28, horizon=100),
        case("targets5, 2601 vertices", side=51, horizon=160),
        case("vrptw3, 273 vertices", vertices=273, horizon=80),
        case("vrptw3, 910 vertices", vertices=910, horizon=130),
    ),
    "horizon": (
        *(case(f"targets5, {steps} steps", horizon=steps) for steps in (150, 500)),
        *(case(f"vrptw3, {steps} steps", horizon=steps) for steps in (150, 500)),
    ),
    "formula": (
        case("targets, 15 groups", groups=15),
        case("targets, 50 groups", groups=50, side=32),
        case("vrptw3, 27 tasks", tasks=27, horizon=100),
        case("vrptw3, 90 tasks", tasks=90, vertices=183, horizon=300),
    ),
}
_NAMES = (*_AXES, "robots")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="AXIS", help=f"default: all of {', '.join(_NAMES)}")
    add("--map", metavar="FILE", help="a MovingAI map (default: random, 32 by 32, a tenth walls)")
    add_options(parser, "3", "30, and 9 for robots")


def main(args: argparse.Namespace) -> int:
    """Exit status 0 unless a fleet is left without a plan and its gap for `FLEET_SECONDS`."""
    names = chosen("axis", args.names, _NAMES)
    grown = [each for name in names for each in _AXES.get(name, ())]
    limits = [(each, 30.0) for each in (*_USUAL, *grown) if grown]
    fleets = _fleets(args.map) if "robots" in names else []
    # A second is left for the check of the plan, which comes after the time limit.
    limits += [(each, FLEET_SECONDS - 1) for each in fleets]
    session = Session(args)
    trials = [
        Trial(each, seed, "auto", {}, args.time_limit or limit)
        for each, limit in limits
        for seed in session.seeds(3)
    ]
    runs = session.runner.run(trials, "growth")
    samples = samples_of(runs)
    groups = {name: methods["auto"] for name, methods in tables.grouped(samples).items()}
    header = ["case", "runs", "first plan (s)", "prove (s)", "gap (%)", "CPU (s)", "memory (MB)"]
    tables.print_table(header, ([name, *_cells(group)] for name, group in groups.items()))
    answers = [_in_time(sample) for each in fleets for sample in groups[each.name]]
    if answers:
        promise = f"A verified plan with its gap, or a proof of none, within {FLEET_SECONDS:g} s"
        verdict = "held" if all(answers) else "missed"
        print(f"{promise}: {sum(answers)} of {len(answers)} fleets, {verdict}.")
    session.save("growth", runs, samples, {}, "")
    return session.finish(all(answers))


def fleet(seed: int, robots: int, path: str | None, checksum: int) -> Scenario:
    """`checksum` only tells the journal that a map has changed."""
    return own_goals(seed, robots, movingai_grid(Path(path)) if path else None)


def _fleets(source: str | None) -> list[Case]:
    path, checksum, sizes = None, 0, list(FLEETS)
    if source is not None:
        from scipy import ndimage

        path = Path(source).expanduser().absolute()
        free = movingai_grid(path).free
        parts, count = ndimage.label(free)
        room = max(ndimage.sum_labels(free, parts, range(1, count + 1)), default=0)
        sizes, checksum = [n for n in FLEETS if 2 * n <= room], zlib.crc32(free.tobytes())
        if not sizes:
            raise InputError("the map has no room for a start and a goal", path)
    where = {"path": path and str(path), "checksum": checksum}
    return [
        Case(f"fleet of {n}", "lnf_planner.bench.growth:fleet", where | {"robots": n})
        for n in sizes
    ]


def _in_time(sample: Sample) -> bool:
    outcome = sample.outcome
    answered = outcome.status == "infeasible" or None not in (outcome.cost, outcome.bound)
    return answered and outcome.seconds <= FLEET_SECONDS


def _cells(group: Sequence[Sample]) -> list[object]:
    figures, firsts = medians(group), []
    for outcome in (sample.outcome for sample in group if sample.outcome.status != "infeasible"):
        times = (Span.exact(time) for time, cost, _ in outcome.trace if cost is not None)
        firsts.append(next(times, Span(outcome.seconds, math.inf)))
    shown = (figures.get(name, "") for name in ("prove", "final_gap", "cpu_seconds", "memory_mb"))
    return [tables.statuses(group), Span.median_of(firsts) if firsts else "", *shown]
