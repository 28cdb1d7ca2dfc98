"""Hold the planner to its speed targets on graphs, and compare it with HiGHS in the same run.

It judges `auto` by its median over 10 seeds, infeasible ones included, and by the memory of its
worst seed. On `delivery`, `targets5` and `vrptw3` it also runs `--engine mip --solver highs`,
and takes the median of each seed's ratio. HiGHS is stopped at 60 times `auto`'s time, so the
ratio is then a lower bound; `--highs-limit S` lets it run longer. A target is `held`, `missed`,
or `open` where a time limit hides the answer. The exit status is 0 only if all hold.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from lnf_planner.bench.cases.experiments import CASES
from lnf_planner.bench.harness import tables
from lnf_planner.bench.harness.arguments import positive
from lnf_planner.bench.harness.figures import Sample, Span, medians, samples_of
from lnf_planner.bench.harness.session import Session, add_options, chosen
from lnf_planner.bench.harness.trial import Trial

SPEEDUP, MEMORY_MB = 50.0, 1000.0
_HIGHS = {"engine": "mip", "solver": "highs"}
# HiGHS is stopped a little after it has shown the speed-up.
_HIGHS_FACTOR = 1.2 * SPEEDUP


@dataclass(frozen=True)
class Target:
    """Seconds to a proof, and to one within 1%. `paper` is its time on cases of this size."""

    paper: str
    prove: float
    prove_1: float | None = None
    against_highs: bool = False


@dataclass(frozen=True)
class Verdict:
    """`verdict` is held, missed, or open where a time limit left the figure too vague to say."""

    case: str
    target: str
    measured: Span
    verdict: str


TARGETS = {
    "delivery": Target("8 s", 1.0, against_highs=True),
    "targets5": Target("97 to 170 s", 0.3, against_highs=True),
    "vrptw3": Target("1.7 s", 0.5, against_highs=True),
    "sequential3": Target("55 s", 20.0),
    "sequential6": Target("1,664 s", 300.0),
    "vrptw6": Target("779 s; 10% in 49 s", 300.0, 45.0),
    "rescue": Target("69 and 165 s", 30.0),
    "rescue1": Target("165 s", 30.0),
    "rescue2": Target("69 s", 30.0),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="CASE", help=f"default: all of {', '.join(TARGETS)}")
    add("--no-highs", action="store_true", help="leave out the comparison with HiGHS")
    limit = f"{_HIGHS_FACTOR:g} times what auto took"
    add("--highs-limit", type=positive, metavar="S", help=f"for a run of HiGHS (default: {limit})")
    add_options(parser, "10", "twice the target, within 30 to 330")


def main(args: argparse.Namespace) -> int:
    """Exit status 0 if every target holds."""
    targets = {name: TARGETS[name] for name in chosen("case", args.names, list(TARGETS))}
    session = Session(args)
    trials = [
        Trial(CASES[name], seed, "auto", {}, args.time_limit or min(max(2 * aim.prove, 30), 330))
        for name, aim in targets.items()
        for seed in CASES[name].seeds(session.seeds(10))
    ]
    runs = session.runner.run(trials, "auto")
    rivals = [
        Trial(trial.case, trial.seed, "highs", _HIGHS, args.highs_limit or _long_enough(o.seconds))
        for trial, o in runs
        if targets[trial.case.name].against_highs and not args.no_highs
    ]
    runs += session.runner.run(rivals, "HiGHS")
    samples = samples_of(runs)
    groups = tables.grouped(samples)
    verdicts = [each for name, aim in targets.items() for each in judge(name, aim, groups[name])]
    tables.print_table(
        ["case", "method", "runs", "prove (s)", "slowest", "CPU (s)", "the paper"],
        (
            [name, method, *_cells(group), targets[name].paper if method == "auto" else ""]
            for name, methods in groups.items()
            for method, group in methods.items()
        ),
    )
    rows = [[each.case, each.target, each.measured, each.verdict] for each in verdicts]
    tables.print_table(["case", "target for auto", "measured", "verdict"], rows)
    marks = {(name, "auto", "prove"): aim.prove for name, aim in targets.items()}
    session.save("targets", runs, samples, marks, "target")
    session.results["targets"]["verdicts"] = [
        asdict(each) | {"measured": tables.span_fields(each.measured)} for each in verdicts
    ]
    return session.finish(all(each.verdict == "held" for each in verdicts))


def judge(case: str, target: Target, groups: dict[str, list[Sample]]) -> Iterator[Verdict]:
    """Times and the speed-up are medians over the seeds. Memory is that of the worst seed."""
    ours, figures = groups["auto"], medians(groups["auto"])

    def at_most(text: str, span: Span, limit: float) -> Verdict:
        return Verdict(case, text, span, _word(span.high <= limit, span.low > limit))

    if target.prove_1:
        yield at_most(f"within 1% in {target.prove_1:g} s", figures["prove_1"], target.prove_1)
    yield at_most(f"optimal in {target.prove:g} s", figures["prove"], target.prove)
    if "highs" in groups:
        pairs = zip(groups["highs"], ours, strict=True)
        ratio = Span.median_of([a.figures["prove"] / b.figures["prove"] for a, b in pairs])
        word = _word(ratio.low >= SPEEDUP, ratio.high < SPEEDUP)
        yield Verdict(case, f"{SPEEDUP:g} times as fast as HiGHS", ratio, word)
    peak = Span.exact(max(sample.outcome.memory_mb for sample in ours))
    yield at_most(f"under {MEMORY_MB:g} MB", peak, MEMORY_MB)


def _word(held: bool, missed: bool) -> str:
    return "held" if held else "missed" if missed else "open"


def _long_enough(seconds: float) -> float:
    return min(max(math.ceil(_HIGHS_FACTOR * seconds), 5), 120)


def _cells(group: Sequence[Sample]) -> list[object]:
    figures = medians(group)
    slowest = max((sample.figures["prove"] for sample in group), key=lambda span: span.low)
    return [tables.statuses(group), figures["prove"], slowest, figures.get("cpu_seconds", "")]
