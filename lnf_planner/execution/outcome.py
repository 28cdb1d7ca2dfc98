"""When a run is over, and how it ended by the planner's word."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lnf_planner.execution.record import RunRecord
from lnf_planner.execution.tally import SETTLING
from lnf_planner.files.settings import (
    check_settings,
    setting,
)
from lnf_planner.plans.result import Result, VerificationError

REJECTED = "rejected"
"""The status of a replan, and of a run that ends with it, whose plan failed its check."""
SUCCESSES = ("completed", "patrolling")
"""The outcomes whose exit status is 0."""

_UNKNOWN_PLAN = 150.0  # Seconds that a plan is taken to last if nothing says how long it is.
_REPLAN = 2.0  # Seconds in which the planner answers a signal, with a new model if need be.
_HELPS = ("remove_cone", "remove_obstacle", "obstacle", "drag_to")
_WITHOUT_PLAN = {"timeout": "timeout", "error": "failed"}


@dataclass(frozen=True)
class MonitorSettings:
    """When a run ends."""

    time_limit: float = setting(
        0.0,
        "End the run after this long. With 0, a simulation ends with its mission.",
        "s",
        live=True,
    )
    patience: float = setting(
        3.0, "How long a simulation or a RunMission goal may go with no plan.", "s", live=True
    )
    start_timeout: float = setting(
        180.0, "How long a simulation waits for its nodes.", "s", above=0, live=True
    )
    keep_running: bool = setting(
        False, "After the mission, a simulation waits for another one.", live=True
    )

    def __post_init__(self) -> None:
        check_settings(self)


def rejection(error: VerificationError) -> Result:
    return Result(REJECTED, message=f"a plan failed its check: {error}")


def claimed_outcome(record: RunRecord) -> str:
    """How the run stands, by the planner's last word. `verdict.conclude` checks that."""
    last = record.of_kind("mission", "state")[-1:]
    if not last or last[0].kind != "state":
        return "stopped"
    status = last[0].data.get("status", "")
    if status == REJECTED:
        return REJECTED
    if last[0].text == "no_plan":
        return _WITHOUT_PLAN.get(status, "infeasible")
    return last[0].text if last[0].text in ("completed", "failed") else "stopped"


def is_patrol(record: RunRecord) -> bool:
    """Whether the mission in force has no end, by the planner's word."""
    return any(event.data.get("patrol") for event in record.of_kind("mission", "task")[-1:])


def is_paused(record: RunRecord) -> bool:
    return any(event.kind == "paused" for event in record.of_kind("paused", "resumed")[-1:])


def plan_seconds(record: RunRecord) -> float:
    """How long the mission's plans last: the scenario's horizon, or the longest that was found."""
    scenario = record.scenario
    given = (scenario.horizon or 0) * scenario.dt
    return max(given, record.longest_plan) or _UNKNOWN_PLAN


def _let_go(record: RunRecord) -> float:
    """When the last drag ended. Infinite while one goes on, maybe where there is no plan."""
    latest = {event.robot: event for event in record.of_kind("drag_to", "released")}
    times = (event.time if event.kind == "released" else math.inf for event in latest.values())
    return max(times, default=-math.inf)


def final_outcome(
    record: RunRecord, now: float, settings: MonitorSettings, endless: bool = False, laps: int = 0
) -> str:
    """The outcome of a run that should end now. Empty while it should go on.

    An `endless` run, as on a real robot, ends only at the user's own time limit. So does a
    patrol that has a plan, or after about that many `laps` if they are given.
    """
    scenario = record.scenario
    missions = record.of_kind("mission")
    if not missions:
        return ""
    late = 0 < settings.time_limit <= now - record.start
    if endless or is_paused(record):
        return "timeout" if late else ""
    sent = record.of_kind("mission_sent", "task_sent")
    scripted = sum(event.kind in ("mission", "task") for event in scenario.events)
    answered = max(event.time for event in record.of_kind("mission", "task", "refused"))
    if record.counts["mission_sent"] + record.counts["task_sent"] >= scripted and not (
        sent and sent[-1].time > answered
    ):
        last = record.of_kind("mission", "state")[-1]
        signals = [record.start + event.at for event in scenario.events if event.kind == "signal"]
        heard = [event.time for event in record.of_kind("signal", "resumed")]
        # A signal may yet give a completed mission more to do, once a step has read it.
        settled = max([*signals, *heard], default=-math.inf) + scenario.dt + _REPLAN
        end = (last.time if last.text == "failed" else max(last.time, settled)) + SETTLING
        if last.data.get("blocked"):
            end = math.inf  # The planner says when it has waited long enough.
        elif last.text == "no_plan":
            # The script may yet clear the way, or drag the robot out of a trap.
            helps = (event.at for event in scenario.events if event.kind in _HELPS)
            end = max(last.time, settled, record.start + max(helps, default=0.0))
            end = max(end, _let_go(record)) + settings.patience
        if now >= end and (claim := claimed_outcome(record)) not in ("stopped", "timeout"):
            return claim
    if settings.time_limit:
        return "timeout" if late else ""
    script_end = record.start + max((event.at for event in scenario.events), default=0.0)
    since = now - max(script_end, record.of_kind("mission", "task", "resumed", "signal")[-1].time)
    if is_patrol(record):
        return "timeout" if laps and since >= laps * (record.longest_plan or _UNKNOWN_PLAN) else ""
    # A mission's open intervals recede, so it may take longer than its horizon.
    return "timeout" if since >= 30.0 + 4 * plan_seconds(record) else ""
