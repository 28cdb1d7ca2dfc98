"""Run a fleet many times with stalls and blocked edges at random, and judge each run.

Each run needs no ROS, and has up to four random stalls of up to 10 s. It fails if bodies touch,
the fleet deadlocks, an ordering or a stay is broken, or the coordinator reports anything but
what happened.

With `--robots N`, each run has that many robots cross a random warehouse, with a stall and a
blocked edge for every eight. It then also fails if a robot that no fault concerns stands longer
than in the same run with no faults. A fault concerns the robot that it strikes. It also
concerns each robot that leaves its plan where a concerned one is in its way, or was planned to
be.
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from multiprocessing import get_context

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.bench.cases.warehouse import warehouse
from lnf_planner.bench.harness.arguments import count, positive, progress_bar, whole
from lnf_planner.bench.harness.bystanders import stood_longer, unconcerned
from lnf_planner.errors import InputError
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.execution.judge import judge, vertex_labels
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.build import eventually, until
from lnf_planner.logic.formula import Always, Eventually, InRegion, Interval, Not, Until
from lnf_planner.logic.monitor import satisfied
from lnf_planner.scenario.events import Event
from lnf_planner.scenario.load import load_scenario
from lnf_planner.scenario.model import Scenario
from lnf_planner.sim.fleet import FleetLoop, run_fleet
from lnf_planner.sim.settings import SimulationSettings

_MOST_STALLS = 4
_GAP = 0.1
_WAREHOUSE_SECONDS = 600.0
_POSES = SimulationSettings(rate=10.0)
_FINE = 20  # Looks a step, for the check of orderings and dwell times.


@dataclass(frozen=True)
class Execution:
    """One run, judged on the simulator's true poses. `faults` is empty if all went as promised.

    `changed` has the number of robots that each new schedule gave new routes.
    """

    seed: int
    state: str
    late: bool
    replans: int
    closest: float | None
    seconds: float
    faults: tuple[str, ...]
    replan_seconds: tuple[float, ...]
    changed: tuple[int, ...]
    cpu_seconds: float
    unconcerned: int = 0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", default="delivery", help="a graph scenario (default: delivery)")
    add("--robots", type=count, help="in place of the scenario, this many in a random warehouse")
    add("--runs", type=count, default=200, help="default: %(default)s")
    add("--seed", type=whole, default=0, help="the first seed")
    add("--longest", type=positive, default=10.0, help="the longest stall in seconds (default: 10)")
    add("--radius", type=positive, default=0.2, help="taken for a robot with none (default: 0.2)")
    add("--jobs", type=count, default=1, help="processes at once")
    add("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario)
    if not scenario.dynamics.on_graph:
        raise InputError("stalls are run on graph scenarios", scenario.path, "dynamics.type")
    work = partial(_from_file, args.scenario, longest=args.longest, radius=args.radius)
    name = scenario.name
    if args.robots:
        work = partial(in_warehouse, args.robots, longest=args.longest)
        name = f"{args.robots} robots in a warehouse with blocked edges"
    seeds = range(args.seed, args.seed + args.runs)
    pool = ProcessPoolExecutor(args.jobs, get_context("spawn"))
    try:
        with progress_bar() as bar:
            runs = list(bar.track(pool.map(work, seeds), args.runs, description="stalls"))
    finally:
        pool.shutdown(cancel_futures=True)
    faults = Counter(fault for run in runs for fault in run.faults)
    closest = min((run.closest for run in runs if run.closest is not None), default=None)
    if args.json:
        args.emit_json({"version": 1, "faults": faults, "runs": [asdict(run) for run in runs]})
        return int(bool(faults))
    print(f"{len(runs)} runs of {name}, with stalls of up to {args.longest:g} s")
    print(f"  {'every deadline kept':32}{sum(run.state == 'completed' for run in runs)}")
    print(f"  {'a deadline missed':32}{sum(run.late for run in runs)}")
    print(f"  {'replanned':32}{sum(run.replans > 0 for run in runs)}")
    for fault in FAULTS if args.robots else FAULTS[:-1]:
        where = [str(run.seed) for run in runs if fault in run.faults]
        print(f"  {fault:32}{len(where)}" + (f" (seeds {', '.join(where[:8])})" if where else ""))
    if closest is not None:
        print(f"  {'least distance between centres':32}{closest:.2f} m")
    if args.robots:
        print(f"  {'robots that no fault concerned':32}{sum(run.unconcerned for run in runs)}")
    if seconds := [each for run in runs for each in run.replan_seconds]:
        median, p95, most = np.percentile(seconds, [50, 95, 100])
        print(f"  {'seconds a replan':32}{median:.2f} median, {p95:.2f} p95, {most:.2f} at most")
    if changed := [each for run in runs for each in run.changed]:
        print(f"  {'robots changed':32}{np.mean(changed):.1f} mean, {max(changed)} at most")
    print(f"  {'processor seconds a run':32}{np.mean([run.cpu_seconds for run in runs]):.1f}")
    return int(bool(faults))


FAULTS = TOUCHED, STUCK, BROKEN, MISREPORTED, BYSTANDER = (
    "bodies touched",
    "deadlocked or stopped",
    "an ordering or dwell broken",
    "outcome misreported",
    "an unconcerned robot stopped",
)


def with_stalls(scenario: Scenario, seed: int, longest: float = 10.0) -> Scenario:
    """The scenario with up to four stalls. Two stalls of one robot are at least 2 s apart."""
    random, names = np.random.default_rng(seed), list(scenario.robots)
    events, free = [], dict.fromkeys(names, 0.0)
    times = random.uniform(
        0, scenario.fixed_horizon * scenario.dt, random.integers(1, _MOST_STALLS + 1)
    )
    for at in sorted(times.tolist()):
        robot, seconds = names[random.integers(len(names))], longest * (1 - random.random())
        events.append(Event(max(at, free[robot]), "stall", robot, seconds=seconds))
        free[robot] = events[-1].at + seconds + 2.0
    return replace(scenario, events=tuple(events))


def execute(
    scenario: Scenario,
    seed: int,
    longest: float = 10.0,
    radius: float = 0.2,
    settings: FleetSettings | None = None,
) -> Execution:
    """One run of the scenario, with stalls."""
    limit = 60 + 4 * scenario.fixed_horizon * scenario.dt + 2 * _MOST_STALLS * longest
    return _judged(with_stalls(scenario, seed, longest), seed, limit, radius, settings)[0]


def in_warehouse(robots: int, seed: int, longest: float = 10.0) -> Execution:
    """One run of a random warehouse, in which robots that no fault concerns must not stop."""
    scenario = warehouse(robots, seed, longest)
    settings = FleetSettings(gap=_GAP)
    execution, run, planned = _judged(scenario, seed, _WAREHOUSE_SECONDS, 0.0, settings)
    tracks = run.record.tracks()
    start = run.executive.start
    names = unconcerned(scenario, planned, tracks, start)
    dt = scenario.dt
    plans = {n: np.column_stack([dt * np.arange(len(planned[n])), planned[n]]) for n in names}
    stopped = [name for name in names if stood_longer(tracks[name], start, plans[name], 0.0)]
    if stopped:
        # Robots that follow closely have to wait a little for each other with no fault at all.
        calm = replace(scenario, events=())
        usual = run_fleet(calm, settings, seed, run.record.end, simulator=_POSES)
        begun = usual.executive.start
        stopped = [
            n for n in stopped if stood_longer(tracks[n], start, usual.record.track(n), begun)
        ]
    faults = execution.faults + (BYSTANDER,) * bool(stopped)
    return replace(execution, faults=faults, unconcerned=len(names))


def _judged(
    scenario: Scenario, seed: int, limit: float, radius: float, settings: FleetSettings | None
) -> tuple[Execution, FleetLoop, dict[str, Floats]]:
    """Also the run, and each robot's positions in its first plan. Replans take processor time."""
    planned: dict[str, Floats] = {}

    def keep_first_plan(now: float, loop: FleetLoop) -> None:
        if not planned and (running := loop.executive.running):
            dispatch = running.dispatch
            first = running.run.begin - dispatch.schedule.first
            planned.update({n: r.positions[first:] for n, r in dispatch.schedule.routes.items()})

    began = time.process_time()
    run = run_fleet(scenario, settings, seed, limit, None, keep_first_plan, _POSES)
    executive = run.executive
    if executive.running is None:
        raise InputError(f"there is nothing to run: {executive.message}", scenario.path)
    truth = judge(scenario, run.record.tracks(), executive.start, radius)
    ended = executive.is_over
    misjudged = (executive.state == "completed") == bool(truth.problems)
    found = {
        TOUCHED: truth.touched,
        STUCK: not ended or executive.message.startswith("the fleet has stopped"),
        BROKEN: truth.broken or not _kept_throughout(scenario, run),
        MISREPORTED: ended and (misjudged or set(executive.running.run.late) != set(truth.late)),
    }
    execution = Execution(
        seed,
        executive.state,
        bool(truth.late),
        executive.revision,
        truth.closest,
        run.record.end - executive.start,
        tuple(fault for fault, seen in found.items() if seen),
        tuple(replan.seconds for replan in run.record.replans[1:]),
        tuple(len(e.data["robots"]) for e in run.record.of_kind("rescheduled") if e.data),
        time.process_time() - began,
    )
    return execution, run, planned


def _from_file(source: str, seed: int, longest: float, radius: float) -> Execution:
    return execute(load_scenario(source), seed, longest, radius)


def _kept_throughout(scenario: Scenario, run: FleetLoop) -> bool:
    """Whether plain orderings and dwell times hold between the steps too."""
    times = np.arange(run.executive.start, run.record.end, scenario.dt / _FINE)
    labels = vertex_labels(scenario, run.record.tracks(), times)
    for part in conjuncts(scenario.mission):
        match part:
            case Until(left=Not() as absent, right=InRegion() as first):
                fine = until(absent, first)
            case Eventually(
                operand=Always(operand=InRegion() as place, interval=Interval() as stay)
            ):
                fine = eventually(Always(place, Interval(0, _FINE * (stay.upper - stay.lower))))
            case _:
                continue
        if not satisfied(fine, labels + labels[-1:] * fine.span):
            return False
    return True
