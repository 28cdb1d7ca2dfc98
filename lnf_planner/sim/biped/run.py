"""Plan for bipeds, walk the plan in MuJoCo, and judge the run."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.errors import InputError, require
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.execution.mission_events import mission_data
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.execution.verdict import conclude
from lnf_planner.execution.walk_record import Walked, WalkRecord
from lnf_planner.planners.api import plan
from lnf_planner.plans.result import Result
from lnf_planner.plans.stored import load_result
from lnf_planner.scenario.dynamics.lip import LipDynamics
from lnf_planner.scenario.mission import mission_text
from lnf_planner.scenario.model import Scenario
from lnf_planner.sim.biped.course import Course, course_of
from lnf_planner.sim.biped.findings import NOTHING, judge_mission, reads_feet
from lnf_planner.sim.biped.mishaps import mishaps, wall_gaps
from lnf_planner.sim.biped.model import LEG_REACH, OWN_SIDE
from lnf_planner.sim.biped.walk import Push, Walk, walk
from lnf_planner.verify.api import verify

_PUSH_PERIOD = 10.0
_PUSH_SECONDS = 0.1
_PUSH_NEWTONS = (20.0, 60.0)
_FIGURES = ("least_clearance", "least_cone_clearance", "tracking_rms", "tracking_max")


def plan_walk(
    scenario: Scenario,
    planner: PlannerSettings | None = None,
    coordinator: FleetSettings | None = None,
    stored: str | None = None,
) -> Result:
    """The plan to walk, by the `planner`'s engine and solver in the `coordinator`'s time limit.

    Args:
        stored: The path of a plan as JSON, to take instead.

    Raises:
        MissingDependency: MuJoCo is not installed.
        InputError: The scenario has events, or the stored plan fails its check.
    """
    require("mujoco", "mujoco")
    if scenario.events:
        cause = "bipeds in MuJoCo walk one plan and take no events"
        advice = "; remove them" + ", or give --body lag" * scenario.dynamics.on_graph
        raise InputError(cause + advice, scenario.path, "simulation.events")
    if stored:
        result = load_result(stored)
        if not (report := verify(scenario, result)):
            raise InputError(f"this plan does not hold for the scenario:\n{report}", stored)
        return result
    planner = planner or PlannerSettings()
    time_limit = (coordinator or FleetSettings()).time_limit
    if isinstance(scenario.dynamics, LipDynamics) and not scenario.dynamics.lift_reach:
        scenario = replace(scenario, dynamics=_for_the_body(scenario.dynamics))
    return plan(scenario, planner.engine, planner.solver, time_limit=time_limit)


def _for_the_body(system: LipDynamics) -> LipDynamics:
    """The model with only such steps as the body can take."""
    with suppress(InputError):  # A preferred step or coarse headings may not fit these circles.
        legs = replace(system.pendulum, reach=(*system.pendulum.reach, LEG_REACH))
        return replace(system, pendulum=legs, lift_reach=(OWN_SIDE, LEG_REACH))
    return system


def walk_plan(
    scenario: Scenario,
    result: Result,
    time_limit: float = 0.0,
    push_seed: int | None = None,
    on_event: Callable[[RunEvent], None] | None = None,
) -> WalkRecord:
    """Walk a checked plan with one simulated biped for each robot, and judge the run.

    Args:
        scenario: With `lip` dynamics, or on a trajectory library.
        result: If it has no plan, nothing walks and the record says why.
        time_limit: Simulated seconds after which to stop. With 0, the whole plan is walked.
        push_seed: If given, each biped is pushed at a random time in every 10 s.
        on_event: Hears each event, in order of time.
    """
    mission = mission_text(scenario.requirements)
    patrol = result.lap_start is not None
    state = "moving" if result.has_plan else "no_plan"
    why = result.message or f"the planner's status is {result.status}"
    details = {"status": result.status} | ({} if result.has_plan else {"message": why})
    figures = {"cost": result.cost, "bound": result.bound}
    events = [
        RunEvent(
            0.0, "mission", text=mission, data=mission_data(scenario.signal_values, None, patrol)
        ),
        RunEvent(0.0, "plan", text=f"plan: {result}", data=figures),
        RunEvent(0.0, "state", text=state, data=details),
    ]
    hear = on_event or (lambda _: None)
    for event in events:
        hear(event)
    record = _standing(scenario)
    later: list[RunEvent] = []
    outcome = ""
    if result.has_plan:
        courses = {name: course_of(scenario, result, name) for name in scenario.robots}
        whole = max(course.seconds for course in courses.values())
        seconds = min(time_limit or math.inf, whole)
        random = None if push_seed is None else np.random.default_rng(push_seed)
        walks = {
            name: walk(course.footsteps, seconds, _pushes(random, seconds) if random else ())
            for name, course in courses.items()
        }
        record, later = _judged(scenario, courses, walks)
        if falls := [event.text for event in later if event.kind == "fall"]:
            later.append(RunEvent(record.end, "state", text="failed", data={"message": falls[0]}))
        elif patrol or seconds < whole:
            outcome = "timeout"
        else:
            later.append(RunEvent(record.end, "state", text="completed"))
    for event in events + later:
        record.add_event(event)
    conclude(record, outcome)
    for event in record.events[len(events) :]:
        # The walk has ended either way, and the verdict says how.
        if event.kind != "state" or record.outcome == "completed":
            hear(event)
    return record


def _pushes(random: np.random.Generator, seconds: float) -> list[Push]:
    return [
        Push(
            start + random.uniform(0, min(_PUSH_PERIOD, seconds - start)),
            _PUSH_SECONDS,
            random.uniform(*_PUSH_NEWTONS) * np.exp(1j * random.uniform(0, math.tau)),
        )
        for start in np.arange(0, seconds, _PUSH_PERIOD)
    ]


def _standing(scenario: Scenario) -> WalkRecord:
    """The record of bipeds that have no plan."""
    walks = {}
    for name, robot in scenario.robots.items():
        track = np.array([[0.0, *scenario.position_of(name), robot.yaw or 0.0]])
        unknown = np.full(1, math.nan)
        walks[name] = Walked(
            track, track[:, :3], np.empty((0, 2)), track[:, :3], unknown, unknown, unknown
        )
    pending = {"status": "pending", "at_rest": "pending", "time": 0.0}
    found = replace(
        NOTHING,
        robots={name: dict.fromkeys(_FIGURES) for name in walks},
        requirements=[{"text": each.text, **pending} for each in scenario.requirements],
    )
    return WalkRecord(scenario, walks=walks, found=found)


def _judged(
    scenario: Scenario, courses: Mapping[str, Course], walks: Mapping[str, Walk]
) -> tuple[WalkRecord, list[RunEvent]]:
    """The record with its findings, and the events of the walks."""
    gaps = {name: wall_gaps(scenario, name, each) for name, each in walks.items()}
    events = mishaps(scenario, walks, gaps)
    contacts = [event.text for event in events]
    walked = {name: _walked(scenario, courses[name], walks[name], gaps[name]) for name in walks}
    robots = {name: _figures(walked[name], courses[name], walks[name].fell) for name in walks}
    found = replace(judge_mission(scenario, walks), robots=robots, contacts=contacts)
    record = WalkRecord(scenario, walks=walked, found=found)
    for name, each in robots.items():
        ending = "fell" if each["fell"] else "stayed up"
        text = (
            f"{name} took {each['footsteps']} footsteps and {ending}"
            f", at most {each['tracking_max']:.3f} m from the plan"
        )
        events.append(RunEvent(record.end, "walked", name, text))
    return record, events


def _walked(scenario: Scenario, course: Course, walk: Walk, gaps: Floats) -> Walked:
    read = walk.track[:, :3]
    if reads_feet(scenario):
        read = np.column_stack([np.arange(len(walk.feet)) * scenario.dt, walk.feet])
    return Walked(walk.track, course.planned, walk.feet, read, gaps, walk.heights, walk.effort)


def _figures(walked: Walked, course: Course, fell: bool) -> dict[str, Any]:
    errors = walked.errors()
    gap = float(walked.gaps.min())
    misses = walked.feet - course.footsteps.feet[: len(walked.feet), :2]
    return {
        **dict.fromkeys(_FIGURES),
        "least_clearance": None if math.isnan(gap) else gap,
        "tracking_rms": float(np.sqrt(np.mean(errors**2))),
        "tracking_max": float(errors.max()),
        "fell": fell,
        "footsteps": len(walked.feet),
        "foot_error_max": float(np.hypot(*misses.T).max()),
        "torque_share_max": float(walked.effort.max()),
    }
