"""Walk the rescue and the biped missions in MuJoCo: falls, errors, and the requirements met."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from typing import Any

from lnf_planner.bench.cases.bipeds import biped, rescue
from lnf_planner.bench.harness.arguments import positive, whole
from lnf_planner.bench.harness.session import chosen
from lnf_planner.bench.harness.tables import print_table
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.execution.verdict import summarize
from lnf_planner.scenario.load import PACKAGED, load_scenario
from lnf_planner.scenario.model import Scenario
from lnf_planner.sim.biped.run import plan_walk, walk_plan

NAMES = ("rescue1", "rescue2", "biped1", "biped2")
MOST_ERROR = 0.3
_COLUMNS = {
    "case": "case",
    "status": "status",
    "met": "met",
    "falls": "falls",
    "tracking_max": "off plan (m)",
    "foot_error_max": "foot error (m)",
    "torque_share_max": "torque / limit",
    "cpu_seconds": "CPU (s)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="CASE", help=f"default: {', '.join(NAMES)}")
    add("--seeds", type=whole, default=0, help="seeded missions to add for each but rescue2")
    add("--seed", type=whole, default=0, help="the first seed")
    add("--time-limit", type=positive, default=30.0, help="seconds for each plan (default: 30)")
    add("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    """Exit status 0 if each mission is completed within 0.3 m of its plan."""
    settings = FleetSettings(time_limit=args.time_limit)
    names = chosen("case", args.names, list(NAMES))
    seeds = range(args.seed, args.seed + args.seeds)
    rows = [_row(scenario, settings) for scenario in _scenarios(names, seeds)]
    print_table(list(_COLUMNS.values()), ([_cell(row[key]) for key in _COLUMNS] for row in rows))
    for row in rows:
        if row["status"] != "completed":
            print(f"{row['case']}: {row['message']}")
    if args.json:
        args.emit_json({"version": 1, "runs": rows})
    held = all(row["status"] == "completed" and row["tracking_max"] <= MOST_ERROR for row in rows)
    return 0 if held else 1


def _scenarios(names: list[str], seeds: range) -> Iterator[Scenario]:
    for name in names:
        yield load_scenario(PACKAGED / f"{name}.yaml")
        for seed in seeds:
            if name == "rescue1":
                yield rescue(seed)
            elif name.startswith("biped"):
                yield biped(seed, mission=int(name[-1]))


def _row(scenario: Scenario, settings: FleetSettings) -> dict[str, Any]:
    result = plan_walk(scenario, coordinator=settings)
    started = time.process_time()
    summary = summarize(walk_plan(scenario, result))
    robots = summary["robots"].values() if result.has_plan else ()
    statuses = [each["status"] for each in summary["requirements"]]
    return {
        "case": scenario.name,
        "status": summary["status"],
        "message": summary["message"],
        "met": f"{statuses.count('met')} of {len(statuses)}",
        "falls": sum(robot["fell"] for robot in robots),
        **{
            key: max((robot[key] for robot in robots), default=None)
            for key in ("tracking_max", "foot_error_max", "torque_share_max")
        },
        "cpu_seconds": time.process_time() - started,
    }


def _cell(value: object) -> str:
    return f"{value:.3f}" if isinstance(value, float) else "" if value is None else str(value)
