"""Rerun the paper's experiments from seeds, and show its figures beside ours.

The experiments, with their cases at --size paper:

- `multi-target`: `targets2` to `targets5`
- `vrptw`, `sequential`: `vrptw3`, `vrptw6`; `sequential3`, `sequential6`, also by `lnf-flow`
- `rescue`: `rescue` from seeds; the packaged `rescue1`, `rescue2`
- `point-mass`, `biped`: `maze1`, `maze2`; `biped1`, `biped2`
- `infeasibility`: Eight of these, as `NAME-short`: a shorter horizon, and only seeds for which
  `auto` finds no plan.
- `ablation-binaries`: `vrptw3`, `sequential3`, `maze1`, by `lnf-predicates`, `lnf-edges`
- `ablation-cuts`: `targets2` to `targets5`, by `lnf`, `tree`, `tree-cuts`
- `minimum-time`: As `lnf bench minimum-time`. It takes no seeds and no time limit.

Unless said otherwise, the methods are `auto`, `lnf` and `tree`. `auto` is `plan` with its
defaults. The others are the paper's plain MILP or MIQP in that encoding, with no first plan and
none of our bounds, on HiGHS for graphs and SCIP otherwise. `--methods` chooses among these,
`lnf-log`, and `lnf-assisted`, which adds our warm start and bounds. `--cases` picks cases, and
`--roots` solves only the root relaxations.
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lnf_planner.bench import minimum_time
from lnf_planner.bench.cases.experiments import EXPERIMENTS, METHODS, SIZES, Experiment, free_solver
from lnf_planner.bench.cases.published import PUBLISHED
from lnf_planner.bench.harness import tables
from lnf_planner.bench.harness.figures import TITLES, Sample, medians, samples_of
from lnf_planner.bench.harness.runner import Run
from lnf_planner.bench.harness.session import Session, add_options, chosen
from lnf_planner.bench.harness.trial import Case, Trial
from lnf_planner.errors import InputError
from lnf_planner.mip.solve import solver_reports
from lnf_planner.planners.options import SOLVERS

_MINIMUM_TIME = "minimum-time"
_NAMES = (*EXPERIMENTS, _MINIMUM_TIME)
_SEEDS = {"quick": 2, "small": 5, "paper": 10}
_LIMITS = {"quick": 10.0, "small": 30.0, "paper": 300.0}
_SCREENING_ROUNDS = 6
# The paper calls a method faster where the other takes a fifth longer.
_FASTER = 1.2


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="EXPERIMENT", help=f"default: all of {', '.join(_NAMES)}")
    add("--size", choices=SIZES, default="paper", help="default: %(default)s, which takes days")
    add("--quick", dest="size", action="store_const", const="quick", help="--size quick")
    add("--cases", type=_listed, metavar="A,B", help="only these cases, such as vrptw3")
    add("--methods", type=_listed, metavar="A,B", help=f"among {', '.join(METHODS)}")
    add("--solver", choices=SOLVERS[1:], help="default: highs on graphs, scip elsewhere")
    add("--roots", action="store_true", help="of the programs, only sizes and root gaps")
    add_options(parser, "2, 5 or 10, by size", "10, 30 or 300, by size")


def main(args: argparse.Namespace) -> int:
    names = chosen("experiment", args.names, _NAMES)
    cases = {name: EXPERIMENTS[name].cases[args.size] for name in names if name in EXPERIMENTS}
    known = list(dict.fromkeys(case.name for each in cases.values() for case in each))
    wanted = chosen("case", args.cases, known)
    methods = args.methods and chosen("method", args.methods, list(METHODS))
    if args.solver:
        _check_solver(args.solver)
    session = Session(args)
    for name, each in cases.items():
        if picked := [case for case in each if case.name in wanted]:
            experiment = EXPERIMENTS[name]
            _run(session, name, experiment, picked, methods or experiment.methods, args)
    if _MINIMUM_TIME in names and not args.cases:
        _minimum_time(session, args)
    return session.finish()


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _check_solver(name: str) -> None:
    for report in solver_reports():
        if report.name == name and not report.usable:
            raise InputError(report.detail)


def _run(
    session: Session,
    name: str,
    experiment: Experiment,
    cases: Sequence[Case],
    methods: Sequence[str],
    args: argparse.Namespace,
) -> None:
    limit, seeds = args.time_limit or _LIMITS[args.size], session.seeds(_SEEDS[args.size])
    if experiment.infeasible:
        scenarios = [(c, seed) for c in cases for seed in _without_plan(session, c, seeds, limit)]
    else:
        scenarios = [(case, seed) for case in cases for seed in case.seeds(seeds)]
    trials = []
    for case, seed in scenarios:
        for method in methods:
            options = METHODS[method]
            if method != "auto":
                options = options | {"solver": args.solver or free_solver(case)}
                if args.roots or not experiment.infeasible:
                    trials.append(Trial(case, seed, method, options | {"relax": True}, limit))
            if method == "auto" or not args.roots:
                trials.append(Trial(case, seed, method, options, limit))
    # A root gap counts from the optimum, which no program may reach in the time.
    needed = "auto" not in methods and not experiment.infeasible
    optima = [Trial(case, seed, "auto", {}, limit) for case, seed in scenarios if needed]
    runs = session.runner.run([*trials, *optima], name)
    samples = samples_of(runs[: len(trials)], runs[len(trials) :])
    print(f"## {name}: median ± median absolute deviation [the paper's], {limit:g} s a run\n")
    groups = tables.grouped(samples)
    for case in cases:
        if case.name in groups:
            _print_case(case.name, groups[case.name])
        else:
            print(f"{case.name}: every seed that was tried has a plan\n")
    marks = {key: value for key, value in PUBLISHED.items() if key[0] in groups}
    stem = f"{name}-{args.size}" + ("-roots" if args.roots else "")
    session.save(stem, runs, samples, marks, "paper")


def _without_plan(session: Session, case: Case, seeds: range, limit: float) -> list[int]:
    """As many seeds as were asked for, from the first on, for which `auto` finds no plan."""
    runs: list[Run] = []
    found: list[int] = []
    while len(found) < len(seeds) and len(runs) < _SCREENING_ROUNDS * len(seeds):
        batch = range(seeds.start + len(runs), seeds.stop + len(runs))
        # With this gap the first plan ends the run.
        trials = [Trial(case, seed, "auto", {"gap": 1e9}, limit) for seed in batch]
        runs += session.runner.run(trials, "choosing seeds with no plan")
        found = [trial.seed for trial, outcome in runs if outcome.cost is None]
    return found[: len(seeds)]


def _print_case(case: str, groups: dict[str, list[Sample]]) -> None:
    figures = {method: medians(group) for method, group in groups.items()}
    rows = [["runs", *map(tables.statuses, groups.values())]]
    hidden = {"prove_1"}
    if not any(sample.outcome.cost is not None for group in groups.values() for sample in group):
        hidden |= {"find_10", "find", "prove_10", "final_gap"}
    for name, title in TITLES.items():
        if name not in hidden and any(name in each for each in figures.values()):
            cells = {method: str(each.get(name, "")) for method, each in figures.items()}
            for method in cells:
                if (case, method, name) in PUBLISHED:
                    cells[method] += f" [{PUBLISHED[case, method, name]:.10g}]"
            rows.append([title, *map(str.strip, cells.values())])
    tables.print_table([case, *groups], rows)
    first, *others = [method for method in groups if method != "auto"] or [""]
    for other in others:
        if "prove" in figures[other]:
            print(head_to_head(groups[first], groups[other]) + "\n")


def head_to_head(firsts: Sequence[Sample], seconds: Sequence[Sample]) -> str:
    """On how many seeds each of two methods has its proof sooner."""
    one, two = firsts[0].method, seconds[0].method
    tally = Counter(dict.fromkeys([f"{one} faster", f"{two} faster"], 0))
    for first, second in zip(firsts, seconds, strict=True):
        ratio = second.figures["prove"] / first.figures["prove"]
        if ratio.low > _FASTER or ratio.high < 1 / _FASTER:
            tally[f"{one if ratio.low > 1 else two} faster"] += 1
        else:
            tally["alike" if ratio.low == ratio.high else "undecided"] += 1
    return "Seeds: " + ", ".join(f"{what} on {count}" for what, count in tally.items()) + "."


def _minimum_time(session: Session, args: argparse.Namespace) -> None:
    size, solver = "paper" if args.size == "paper" else "quick", args.solver or "scip"
    journal, key = session.runner.journal, f"{_MINIMUM_TIME} {size} {solver}"
    if not journal.find(key):
        journal.add(key, minimum_time.measure(size == "quick", solver))
    figures = journal.find(key)[0]
    print(f"## {_MINIMUM_TIME}\n")
    minimum_time.show(figures)
    rows: list[dict[str, Any]] = []
    for form, row in figures["forms"].items():
        gaps = {"root_gap": row["root_gap"][0], "paper": (row["paper_root_gap"] or [None])[0]}
        rows.append({"form": form} | {k: row[k] for k in ("binaries", "rows", "seconds")} | gaps)
    session.results[f"{_MINIMUM_TIME}-{size}"] = figures
    tables.write_csv(session.folder / f"{_MINIMUM_TIME}-{size}.csv", rows)
