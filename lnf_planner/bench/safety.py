"""Drive seeded missions among crates and people on noisy poses, and judge them by the true ones.

Each run drives the whole control loop over the simulator, with default parameters but no limit
on a replan's wall time. So a seed gives the same run under any load. It costs about 2 s of CPU.
Each run has:

- World: The lab, or a random 12 m square of a map, whose unknown pixels are walls.
- Robot: On a map, the Go2's footprint or a disc of 0.3 m, at 0.8 m/s. Its lag is up to 25% off.
- Mission: One goal, either of two, or both, in order or not, up to 11 m of walking. A keep-out
  lies on the shortest way.
- Crates: One to three on that way. The lab has no way round, so its crate goes after 4 to 12 s,
  and its keep-out lies beside the way.
- People: Up to two, who walk to and fro across or along the way at 0.5 to 1.4 m/s for 8 s or
  more. They give way to nothing.
- Poses: Odometry at 25 Hz with 5 cm of noise and up to 5% of drift. A localiser corrects it 1
  to 5 times a second, with 2 to 5 cm of noise of its own.
- Messages: Poses, corrections and scans come 100 ms late, and 2% are lost.
- Push: In one run of ten.

The judge reads the true poses, and shares no code with the verdict of a run. It counts:

- possible: No push took the robot into the keep-out, and on a raster of 4 cm the circle round
  its body has a way to the goals with 0.1 m to spare on each side. Nine runs in ten are drawn
  again until that holds at the start.
- completed: Of the possible runs, within 120 s.
- moved into something: The body touched a wall or a crate, or met a person while moving towards
  them at over 0.05 m/s.
- wrongly called completed: The planner reported completion, and the true poses don't meet the
  mission.
- planner blind: The first seeds again, for 25 s with `planner.avoid_obstacles: false`. Only the
  collision monitor sees the crates and the people.

`--timing` runs the nodes of `lnf run building`. It takes their CPU over the first 10 s, and
then sends scans that show something right ahead, timing each until the command to stop arrives.
The cloud is timed in one process, from the message to the collision monitor or the obstacle
grid.
"""

from __future__ import annotations

import argparse
import json
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from lnf_planner.bench.harness.arguments import count, positive, progress_bar, whole

_FAULTS = {
    "contact": "moved into something",
    "entered_keep_out": "entered a keep-out",
    "wrongly_completed": "wrongly called completed",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("maps", type=Path, nargs="*", help="Nav2 maps' YAML files, which take turns with the lab")
    add("--runs", type=whole, default=1000, help="runs with the planner going round obstacles")
    add("--blind", type=whole, help="runs with it blind to them (default: a fifth as many)")
    add("--seed", type=whole, default=3000, help="the first seed")
    add("--jobs", type=count, default=1, help="processes, which change no result")
    add("--rows", type=Path, metavar="FILE", help="also write each run there, as a line of JSON")
    add(
        "--timing",
        type=positive,
        nargs="?",
        const=80.0,
        metavar="SECONDS",
        help="in place of the runs, measure delay, memory and CPU over real ROS processes",
    )
    add("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    if args.timing:
        return _timing(args)
    from lnf_planner.bench.harness.safety_trials import LEAST_COMPLETED, totals

    rows = _rows(args)
    seeing = [row for row in rows if not row["blind"]]
    found = {"all": totals(seeing), "blind": totals([row for row in rows if row["blind"]])}
    names = dict.fromkeys(row["world"] for row in seeing)
    worlds = {name: totals([row for row in seeing if row["world"] == name]) for name in names}
    if args.json:
        args.emit_json({**found, "worlds": worlds})
    else:
        _show(found, worlds)
    enough = found["all"]["completed"] >= LEAST_COMPLETED * found["all"]["possible"]
    return int(not enough or any(each[fault] for each in found.values() for fault in _FAULTS))


def _rows(args: argparse.Namespace) -> list[dict[str, Any]]:
    from lnf_planner.files.output import write_output

    maps = tuple(args.maps)
    _worlds(maps)  # A bad map is named before any run.
    blind = args.runs // 5 if args.blind is None else args.blind
    work = [(seed, False) for seed in range(args.seed, args.seed + args.runs)]
    work += [(seed, True) for seed in range(args.seed, args.seed + blind)]
    if args.rows:
        write_output(args.rows, b"")
    rows = []
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool, progress_bar() as bar:
        done = (pool.map if args.jobs > 1 else map)(partial(_trial, maps), work)
        for row in bar.track(done, len(work), description="runs"):
            rows.append(row)
            if args.rows:
                with args.rows.open("a") as file:
                    print(json.dumps(row), file=file)
    return rows


@cache
def _worlds(maps: tuple[Path, ...]) -> list:
    from lnf_planner.bench.cases.buildings import Building

    # Only the pixels that a map's maker has seen are used, so its warnings don't apply.
    logging.disable(logging.WARNING)
    try:
        return [None, *map(Building.read, maps)]
    finally:
        logging.disable(logging.NOTSET)


def _trial(maps: tuple[Path, ...], run: tuple[int, bool]) -> dict[str, Any]:
    from lnf_planner.bench.harness.safety_trials import trial

    return trial(_worlds(maps), *run)


def _show(found: dict[str, dict], worlds: dict[str, dict]) -> None:
    columns = ("world", "runs", "possible", "completed", *_FAULTS.values())
    print("| " + " | ".join(columns) + " |\n" + "| --- " * len(columns) + "|")
    named = [*worlds.items(), ("all", found["all"]), ("all, planner blind", found["blind"])]
    for name, each in named:
        counts = ["", ""] if each is found["blind"] else [each["possible"], each["completed"]]
        cells = [name.replace("|", "/"), each["runs"], *counts, *(len(each[f]) for f in _FAULTS)]
        print("| " + " | ".join(map(str, cells)) + " |")
    if found["all"]["runs"]:
        print(f"\nleast clearance from a wall or a crate: {found['all']['least_clearance']:.3f} m")
    if unfinished := found["all"]["unfinished"]:
        print("possible and not completed, at seeds", *unfinished)
    for name, each in found.items():
        for fault, text in _FAULTS.items():
            if each[fault]:
                print(text + " while blind" * (name == "blind") + ", at seeds", *each[fault])


def _timing(args: argparse.Namespace) -> int:
    from lnf_planner.bench.harness.safety_timing import LIMITS, measure

    found = measure(args.timing)
    if args.json:
        args.emit_json(found)
    else:
        for key, (text, limit) in LIMITS.items():
            print(f"{text}: {found[key]:.3g} (limit {limit:g})")
        for name, node in found["nodes"].items():
            print(f"  {name}: {node['memory_mb']:.0f} MB, {node['cores']:.2f} cores")
    return int(any(found[key] > limit for key, (_, limit) in LIMITS.items()))
