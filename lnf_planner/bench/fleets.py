"""Plan for many robots and tasks within a time limit, beside PyVRP and LaCAM3's figures.

The families and their targets:

- `paths100`, `paths200`, `warehouse100`: robots go to goals of their own, for the least sum of
  arrival times, with no horizon. The limit is 5 s, and the target is a first plan in 1 s.
- `paths1000`: the same, in a warehouse with aisles one cell wide, or on `--map`. The target is
  a plan in 30 s.
- `tasks25` to `tasks200`, `pickups12`, `tour30`: stays within time windows, loads to pick up
  and drop, or one robot's tour. Each move costs 1. The target is to come within 2% of PyVRP in
  10 s, with a gap of at most 20%.
- `targets50`: the paper's multi-target mission with 50 groups. The target is a plan in 5 s.
- `mixed20`: 20 robots with orderings, alternatives, patrols, deliveries and keep-outs. The
  target is a plan in 10 s.

Every run must also keep under 2 GB, and within 10% or 0.5 s of its limit. Here the seconds
include reading or making the scenario, and loading Numba. PyVRP gets the same tasks for 5 s on
one core, and ignores conflicts. It needs `pip install pyvrp`, or give `--no-pyvrp`. If the
first line of one of the `--files` says `LaCAM3 has 2404` or `PyVRP's routes cost 128`, the plan
is held to that figure too. The exit status is 0 only if all targets hold.
"""

from __future__ import annotations

import argparse
import re
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from lnf_planner.bench.cases.graphs import movingai_grid
from lnf_planner.bench.harness import tables
from lnf_planner.bench.harness.arguments import positive
from lnf_planner.bench.harness.routing_peer import pyvrp_cost
from lnf_planner.bench.harness.session import Session, add_options, chosen
from lnf_planner.bench.harness.trial import Case, Outcome, Trial
from lnf_planner.plans.result import relative_gap
from lnf_planner.scenario.load import load_scenario

MEMORY_MB = 2000.0
ROUTING_EXCESS = 0.02
ROUTING_GAP = 0.2
_MAKERS = "lnf_planner.bench.cases.fleets"
_PEER = re.compile(r"(LaCAM3) has (\d+)|(PyVRP)'s routes cost (\d+)")


@dataclass(frozen=True)
class Family:
    """Scenarios, their time limit, and the seconds in which a first plan is due."""

    case: Case
    seconds: float
    first: float


@dataclass(frozen=True)
class Row:
    """One run. Its seconds count the making or reading of the scenario too."""

    case: str
    seed: int
    status: str
    first: float | None
    cost: float | None
    gap: float | None
    peers: dict[str, float]
    limit: float
    seconds: float
    memory_mb: float
    missed: tuple[str, ...] = ()


def _family(name: str, seconds: float, first: float, maker: str, **size: object) -> Family:
    return Family(Case(name, maker if ":" in maker else f"{_MAKERS}:{maker}", size), seconds, first)


FAMILIES = {
    family.case.name: family
    for family in (
        _family("paths100", 5, 1, "paths", robots=100),
        _family("paths200", 5, 1, "paths", robots=200),
        _family("warehouse100", 5, 1, "paths", robots=100, floor="warehouse"),
        _family("paths1000", 30, 30, "paths", robots=1000, floor="warehouse"),
        _family("tasks25", 10, 10, "tasks", count=25, robots=5),
        _family("tasks50", 10, 10, "tasks", count=50, robots=10),
        _family("tasks100", 10, 10, "tasks", count=100, robots=20),
        _family("tasks200", 10, 10, "tasks", count=200, robots=50, floor="random", window=34),
        _family("pickups12", 10, 10, "pickups"),
        _family("tour30", 10, 10, "tour"),
        _family("targets50", 5, 5, "lnf_planner.bench.cases.graphs:multi_target", groups=50),
        _family("mixed20", 10, 10, "mixed"),
    )
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    listed = ", ".join(FAMILIES)
    add("names", nargs="*", metavar="CASE", help=f"default, with no --files: all of {listed}")
    add("--files", nargs="+", type=Path, default=[], metavar="FILE", help="scenarios to run too")
    add("--map", type=Path, metavar="FILE.map", help="for paths1000 (default: a made-up warehouse)")
    add("--pyvrp", type=positive, default=5.0, metavar="S", help="PyVRP's seconds (default: 5)")
    add("--no-pyvrp", action="store_true", help="leave out the comparison with PyVRP")
    add_options(parser, "1", "5, 10 or 30 by the case")


def main(args: argparse.Namespace) -> int:
    """Exit status 0 if every target holds."""
    from lnf_planner.planners.graph.anytime.warm_up import warm_up

    names = chosen("case", args.names, list(FAMILIES)) if args.names or not args.files else []
    session = Session(args)
    work: list[tuple[Family, int, dict[str, float]]] = [
        (_on_map(FAMILIES[name], args.map), seed, {}) for name in names for seed in session.seeds(1)
    ]
    work += [(family, 0, peers) for family, peers in map(_from_file, args.files)]
    warm_up()
    rows = [_run(session, args, *each) for each in work]
    header = "case", "seed", "status", "first plan (s)", "cost", "gap", "peers", "limit (s)"
    tables.print_table([*header, "took (s)", "MB", "missed"], map(_cells, rows))
    session.results["fleets"] = {"runs": [asdict(row) for row in rows]}
    flat = [asdict(row) | row.peers | {"missed": "; ".join(row.missed)} for row in rows]
    tables.write_csv(
        session.folder / "fleets.csv", [{k: v for k, v in r.items() if k != "peers"} for r in flat]
    )
    return session.finish(not any(row.missed for row in rows))


def misses(row: Row, first: float) -> Iterator[str]:
    """The targets that a run did not meet. `first` is when its first plan was due."""
    if row.first is None or row.cost is None:
        yield "a plan"
        return
    if row.first > first:
        yield f"a first plan in {first:g} s"
    for peer, cost in row.peers.items():
        excess = ROUTING_EXCESS if peer.startswith("PyVRP") else 0.0
        if row.cost > cost * (1 + excess):
            yield f"within {excess:.0%} of {peer}"
    routing = any(peer.startswith("PyVRP") for peer in row.peers)
    if routing and (row.gap is None or row.gap > ROUTING_GAP):
        yield f"a gap of {ROUTING_GAP:.0%}"
    if row.seconds > row.limit + max(0.1 * row.limit, 0.5):
        yield "the time limit"
    if row.memory_mb > MEMORY_MB:
        yield f"{MEMORY_MB:g} MB"


def _on_map(family: Family, path: Path | None) -> Family:
    if path is None or family.case.name != "paths1000":
        return family
    checksum = zlib.crc32(movingai_grid(path).free.tobytes())
    size = {**family.case.size, "floor": str(path.resolve()), "checksum": checksum}
    return replace(family, case=replace(family.case, size=size))


def _from_file(path: Path) -> tuple[Family, dict[str, float]]:
    """A file's first line may give a peer's cost, as in ``LaCAM3 has 2404``."""
    load_scenario(path)
    text = path.read_bytes()
    size = {"path": str(path.resolve()), "checksum": zlib.crc32(text)}
    case = Case(path.stem, f"{_MAKERS}:from_file", size)
    stated = _PEER.findall(text.partition(b"\n")[0].decode(errors="replace"))
    peers = {f"{a or c}, as stated": float(b or d) for a, b, c, d in stated}
    return Family(case, *((5, 1) if "LaCAM3, as stated" in peers else (10, 10))), peers


def _run(
    session: Session, args: argparse.Namespace, family: Family, seed: int, peers: dict[str, float]
) -> Row:
    began = time.perf_counter()
    scenario = family.case.scenario(seed)
    # Rounded, so that the journal knows the run again.
    reading = round(time.perf_counter() - began, 1)
    limit = args.time_limit or family.seconds
    trial = Trial(family.case, seed, "auto", {}, max(limit - reading, 1e-3))
    outcome: Outcome = session.runner.run([trial], "auto")[0][1]
    if not args.no_pyvrp and (cost := pyvrp_cost(scenario, args.pyvrp, seed)) is not None:
        peers = {**peers, "PyVRP": cost}
    first = next((reading + point[0] for point in outcome.trace if point[1] is not None), None)
    cost, bound = outcome.cost, outcome.bound
    gap = None if cost is None or bound is None else relative_gap(cost, bound)
    figures = first, cost, gap, peers, limit, reading + outcome.seconds, outcome.memory_mb
    row = Row(family.case.name, seed, outcome.status, *figures)
    return replace(row, missed=tuple(misses(row, family.first)))


def _cells(row: Row) -> list[object]:
    def shown(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    return [
        *(row.case, row.seed, row.status, shown(row.first, ".2f"), shown(row.cost, ".6g")),
        shown(row.gap, ".1%"),
        "; ".join(f"{name}: {cost:g}" for name, cost in row.peers.items()),
        *(f"{row.limit:g}", f"{row.seconds:.2f}", f"{row.memory_mb:.0f}", "; ".join(row.missed)),
    ]
