"""A run in words: a line for each event, and a summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lnf_planner.execution.events import RunEvent

_SILENT = (
    "replan",
    "memory",
    "start",
    "mission_sent",
    "task_sent",
    "signal_sent",
    "tracker",
    "entered",
    "left",
    "blocked_edges",
)
_LONGEST_MISSION = 200  # Characters. The pages list its requirements one by one.
_MOST_NAMED = 6
_STATES = {
    "no_plan": "no plan, standing still",
    "holding": "the fleet stands",
    "planning": "planning",
    "completed": "mission completed",
    "failed": "mission failed",
    "waiting": "waiting for a recent pose or a mission",
}
_BLOCKED = {
    "waiting": "waiting for the way to clear",
    "looking": "going to look at a cone",
    "signal": "waiting for a signal",
}
_CAUSES = {
    "pushed": "off the plan",
    "cones": "cones changed",
    "obstacles": "an obstacle",
    "mission": "new mission",
    "signal": "a signal changed",
    "map": "a new map",
    "resumed": "resumed",
}
_OUTCOMES = {
    "completed": "Mission completed",
    "patrolling": "Patrolling",
    "failed": "Mission failed",
    "infeasible": "Mission infeasible: the robot stands still",
    "rejected": "A plan failed its check: the robot stands still",
    "timeout": "Out of time",
    "stopped": "Stopped",
}


def event_line(event: RunEvent) -> str:
    """What a person should be told of it, if anything."""
    data, place = event.data, point(event.data.get("position", ()))
    if event.kind == "state":
        words = _BLOCKED.get(data.get("blocked", "")) or _STATES.get(event.text, "")
        explained = words and event.text != "completed" and data.get("message")
        return f"{words}: {data['message']}" if explained else words
    if event.kind == "goal":
        cause = _CAUSES.get(data.get("cause", ""))
        return f"goal: {event.text}" + (f" ({cause})" if cause else "")
    if event.kind == "cones":
        cones = ", ".join(map(point, data.get("positions", ())))
        return f"{event.robot} knows of " + (f"cones at {cones}" if cones else "no cone")
    if event.kind == "rescheduled" and isinstance(robots := data.get("robots"), list) and robots:
        more = f" and {len(robots) - _MOST_NAMED} more" * (len(robots) > _MOST_NAMED)
        return f"{event.text} (for {', '.join(map(str, robots[:_MOST_NAMED]))}{more})"
    if event.kind == "mission":
        more = "…" * (len(event.text) > _LONGEST_MISSION)
        return f"mission: {event.text[:_LONGEST_MISSION]}{more}"
    lines = {
        "task": f"new task: {event.text}",
        "paused": "paused",
        "resumed": "resumed",
        "signal": f"{event.text} is {'on' if data.get('value') else 'off'}",
        "met": f"met: {event.text}",
        "broken": f"broken: {event.text}",
        "drag_to": f"[simulator] {event.robot} is dragged to {place}",
        "released": f"[simulator] {event.robot} is let go",
        "cone": f"[simulator] a cone is put at {place}",
        "remove_cone": f"[simulator] the cone at {place} is taken away",
        "obstacle": f"[simulator] {event.text} appears at {place}",
        "remove_obstacle": f"[simulator] {event.text} is taken away",
        "stall": f"[simulator] {event.robot} stalls for {data.get('seconds')} s",
        "block_edge": f"[simulator] the edge {' - '.join(data.get('edge', ()))} is blocked",
    }
    return "" if event.kind in _SILENT else lines.get(event.kind, event.text)


def point(position: Sequence[float]) -> str:
    return "(" + ", ".join(f"{value:.2f}" for value in position) + ")"


def headline(summary: Mapping[str, Any]) -> str:
    words = _OUTCOMES.get(summary["status"], summary["status"])
    if summary["goal"]:
        words += f": reached {summary['goal']}"
    return f"{words} after {summary['seconds']:.1f} s"


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    """For the object of `execution.verdict.summarize`."""
    rows = summary_rows(summary)
    return [headline(summary), *(f"  {name:<16} {text}" for name, text in rows.items())]


def _requirement(each: Mapping[str, Any]) -> str:
    return str(each["text"]) + ("" if each["time"] is None else f" (at {each['time']:.1f} s)")


def summary_rows(summary: Mapping[str, Any]) -> dict[str, str]:
    rows, times = {}, summary["replan_seconds"]
    if summary["status"] not in ("completed", "patrolling") and summary["message"]:
        rows["why"] = summary["message"]
    if summary.get("rounds") is not None:
        rows["rounds"] = str(summary["rounds"])
    elif summary["goals"]:
        rows["goals"] = " -> ".join(summary["goals"])
    for status in ("broken", "pending"):
        named = [each for each in summary.get("requirements", ()) if each["status"] == status]
        if named:
            # A patrol's requirements are pending for ever, which would read as a failure.
            is_kept = status == "pending" and summary["status"] == "patrolling"
            rows["not broken" if is_kept else status] = "; ".join(map(_requirement, named))
    if (gap := summary["least_clearance"]) is not None:
        rows["least clearance"] = f"{gap:.3f} m from body to wall" + (": CONTACT" * (gap < 0))
    errors = [robot["tracking_rms"] for robot in summary["robots"].values()]
    if errors := [error for error in errors if error is not None]:
        rows["tracking error"] = f"{max(errors):.3f} m RMS"
    if solvers := [each["text"] for each in summary.get("events", ()) if each["kind"] == "solver"]:
        rows["solver"] = solvers[-1]
    if summary.get("odometry_only"):
        rows["poses"] = "from odometry alone, which drifts"
    if summary["replans"]:
        figures = ", ".join(f"{name} {1000 * seconds:.1f} ms" for name, seconds in times.items())
        engines = f" ({', '.join(summary['engines'])})" if summary["engines"] else ""
        rows["replans"] = f"{summary['replans']}{engines}: {figures}"
    return rows
