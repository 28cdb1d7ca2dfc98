"""On Nav2 maps, plan seeded missions with nothing to guess: length, gap, time, doors, replans.

Each mission has 1, 4, 7 or 12 regions of 1 m², a robot of radius 0.3 m, and no `dt`, `horizon`
or costs. The seeds take turns at four kinds: any order, partly ordered, with time windows, and
with keep-out regions and a dock. Tours under 8 m are left out, since stopping well inside the
goal is over 3% of so short a walk.

- length / reference: The reference shares no code with the planner. It is SciPy's Dijkstra on a
  lattice of 0.1 m with 32 neighbours, and the exact best order.
- first plan: Reading the map and planning, in a new process. The *command* also counts starting
  Python and the imports.
- push, cone, cone on goal: One `Replanner.replan` at eight times along each plan: half a metre
  off it, with a new cone 3 s ahead, or with one where the plan ends.
- doors: Two rooms in a piece of the map, and a robot 4 cm narrower than the widest way between
  them.
- patrol: Three posts in the simulated loop, each to be seen again within 1.3 laps and 20 s. The
  robot stalls for 3 s in every 100, and finds up to six cones on its lap, which are taken away
  one by one.
"""

from __future__ import annotations

import argparse
import logging
from pathlib import Path
from typing import Any

from lnf_planner.bench.harness.arguments import count, positive, progress_bar, whole

SIZES = (1, 4, 7, 12)
_COLUMNS = (
    "map",
    "regions",
    "length / reference",
    "gap",
    "first plan, s",
    "command, s",
    "MB",
    "push, ms",
    "cone, ms",
    "cone on goal, ms",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("maps", type=Path, nargs="*", help="Nav2 occupancy maps' YAML files")
    parser.add_argument("--regions", type=count, nargs="+", default=SIZES, help="mission sizes")
    parser.add_argument("--runs", type=whole, default=4, help="missions of each size on each map")
    parser.add_argument("--doors", type=whole, default=10, help="doors to try on each map")
    parser.add_argument("--seed", type=whole, default=0, help="the first seed")
    parser.add_argument("--growth", action="store_true", help="also plan on maps of two sizes")
    parser.add_argument(
        "--patrol", type=positive, metavar="SECONDS", help="also simulate a patrol on the first map"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    from lnf_planner.bench.cases.buildings import Building
    from lnf_planner.bench.harness import building_trials as trials
    from lnf_planner.errors import InputError

    if not args.maps and (args.patrol or not args.growth):
        raise InputError("name at least one map, or give --growth alone")
    buildings = [Building.read(path) for path in args.maps]
    logging.disable(logging.WARNING)  # Each map has had its say, and is read many times more.
    found: dict[str, Any] = {"missions": [], "doors": []}
    seeds = range(args.seed, args.seed + args.runs)
    work = [(own, size, seed) for own in buildings for size in args.regions for seed in seeds]
    try:
        trials.warm_up()
        with progress_bar() as bar:
            for building, size, seed in bar.track(work, description="missions"):
                found["missions"].append(trials.mission(building, size, seed))
            for building in bar.track(buildings, description="doors"):
                found["doors"] += trials.doors(building, args.seed, args.doors)
        if args.growth:
            found["growth"] = trials.growth(args.seed)
        if args.patrol:
            found["patrol"] = trials.patrol(buildings[0], args.seed, args.patrol)
    finally:
        logging.disable(logging.NOTSET)
    if args.json:
        args.emit_json(found)
    else:
        _show(found)
    planned = all(row["gap"] is not None for row in found["missions"])
    patrolled = found.get("patrol", {}).get("status", "patrolling") == "patrolling"
    return int(not (planned and patrolled and all(found["doors"])))


def _show(found: dict[str, Any]) -> None:
    groups: dict[tuple[str, int], list[dict]] = {}
    for row in found["missions"]:
        groups.setdefault((row["map"], row["regions"]), []).append(row)
    if groups:
        print("The worst of each figure. Replans are median / p95.\n")
        print("| " + " | ".join(_COLUMNS) + " |\n" + "| --- " * len(_COLUMNS) + "|")
    for (name, regions), rows in groups.items():
        print(f"| {name.replace('|', '/')} | {regions} | " + " | ".join(_cells(rows)) + " |")
    if found["doors"]:
        print(f"\ndoors 4 cm wider than the body: {sum(found['doors'])} of {len(found['doors'])}")
    if growth := found.get("growth"):
        ratios = ", ".join(f"{value:.1f} times the {name}" for name, value in growth.items())
        print(f"\na larger map: {ratios}")
    if patrol := found.get("patrol"):
        print("\npatrol: " + ", ".join(f"{name} {value}" for name, value in patrol.items()))


def _cells(rows: list[dict]) -> list[str]:
    from lnf_planner.bench.harness.timing import milliseconds

    if missing := sum(row["gap"] is None for row in rows):
        return [f"{missing} with no plan", *[""] * (len(_COLUMNS) - 3)]
    shown = {"ratio": ".3f", "gap": ".1%", "seconds": ".2f", "command": ".2f", "memory_mb": ".0f"}
    cells = [format(max(row[key] for row in rows), form) for key, form in shown.items()]
    for key in ("push", "cone", "cone_on_goal"):
        times = milliseconds([seconds for row in rows for seconds in row[key]])
        cells.append(f"{times['median']:.1f} / {times['p95']:.1f}")
    return cells
