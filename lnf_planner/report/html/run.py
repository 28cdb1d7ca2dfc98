"""The content of the report of a run or a replay."""

from __future__ import annotations

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.outcome import SUCCESSES
from lnf_planner.execution.record import RunRecord
from lnf_planner.execution.verdict import summarize
from lnf_planner.execution.walk_record import WalkRecord
from lnf_planner.geometry.curve import Curve
from lnf_planner.report.crowd import told_regions
from lnf_planner.report.html.content import (
    arrivals,
    chart,
    motion,
    page,
    robot_series,
    series,
)
from lnf_planner.report.html.history import run_history
from lnf_planner.report.html.walk import add_walks
from lnf_planner.report.scenery import cones_after, places_of
from lnf_planner.report.story import event_line, headline, point, summary_rows
from lnf_planner.report.web.drawing import Content, numbers, obstacle_drawings

_MOST_PLANS = 1000
_AFTER_PUSH, _BORDER_PAUSE = 1.5, 1.0
_CAUSES = {
    "start": "the mission began",
    "mission": "a new mission",
    "cones": "the known cones changed",
    "obstacles": "the sensed obstacles changed",
    "signal": "a signal changed",
    "map": "a new map came",
    "resumed": "the pause ended",
    "pushed": "the robot was moved off its plan",
    "periodic": "a periodic replan found a clearly better plan",
    "step": "the replan at the end of a step found a clearly better plan",
}


def run_content(record: RunRecord, kind: str) -> Content:
    scenario, start = record.scenario, record.start
    # An event may come after the last pose, as when the pose source dies.
    end = max([record.end, *(e.time for e in record.events if event_line(e))])
    summary = summarize(record)
    content = page(scenario, kind, headline(summary), record.outcome in SUCCESSES, end - start)
    content["facts"] = [
        [name, text.replace(" -> ", " → ")] for name, text in summary_rows(summary).items()
    ]
    errors = {}
    areas = {place.name: place.area for place in places_of(scenario)}
    regions = told_regions(scenario)
    for name in scenario.robots:
        track = record.track(name) - (start, 0.0, 0.0, 0.0)
        # A fleet's trajectories reach only as far as each robot may go, so its tracks say more.
        plans = None
        if scenario.dynamics.on_curve:
            plans = [(time - start, _path(curve)) for time, curve in _plans(record, name)]
        cones = [(time - start, known) for time, known in record.cones.get(name, [])]
        content["motions"].append(motion(scenario, track, plans, cones))
        edges = np.flatnonzero(np.diff(np.r_[False, record.dragged(name), False]))
        content["drags"] += numbers(track[edges.reshape(-1, 2) - (0, 1), 0])
        shown = track[:, 0] >= 0
        times, x, y = track[shown, :3].T
        errors[name] = (times, record.tracking_error(name)[shown])
        if isinstance(record, WalkRecord):
            times, x, y = record.walks[name].read.T
        for region in filter(areas.__contains__, regions[name]):
            inside = shapely.intersects_xy(areas[region], x, y)
            content["events"] += arrivals(name, region, times, inside, _BORDER_PAUSE)
    solved = [replan.time - start for replan in record.replans]
    took = series("last replan", "#1d2127", solved, [1000 * r.seconds for r in record.replans])
    content["charts"] = [
        chart("Tracking error", "m", "line", robot_series(scenario, errors)),
        chart("Replan time", "ms", "dots", [took]),
    ]
    placed: list[tuple[float, float]] = []
    for event in record.of_kind("cone", "remove_cone"):
        placed = cones_after(placed, event)
        content["placed_cones"].append([_since(record, event), placed])
    content["obstacles"] = obstacle_drawings(record.events, start)
    content["sensed"] = [
        [*cell, [round(time - start, 1) for time in times]] for cell, times in record.sensed.items()
    ]
    content["status"] = run_history(record, end, summary["requirements"])
    content["switches"] = _switches(record)
    told = [{"time": _since(record, e), "text": line} for e in record.events if (line := _line(e))]
    content["events"] = sorted(told + content["events"], key=lambda event: event["time"])
    if isinstance(record, WalkRecord):
        add_walks(content, record)
    return content


def _since(record: RunRecord, event: RunEvent) -> float:
    """Rounded up, so that at this time the page shows what the event brought."""
    return max(float(np.ceil((event.time - record.start) * 1000)) / 1000, 0.0)


def _line(event: RunEvent) -> str:
    halted = event.kind == "tracker" and event.text not in ("tracking", "no plan")
    return f"{event.robot} stands: {event.text}" if halted else event_line(event)


def _plans(record: RunRecord, robot: str) -> list[tuple[float, Curve | None]]:
    """Of a long run's plans, the last in each stretch of time."""
    plans = record.plans.get(robot, [])
    if len(plans) <= _MOST_PLANS:
        return plans
    stretch = (plans[-1][0] - plans[0][0]) / _MOST_PLANS or 1.0
    return list({time // stretch: (time, curve) for time, curve in plans}.values())


def _path(curve: Curve | None) -> Floats:
    if curve is None:
        return np.empty((0, 2))
    times, points = curve.sample(8)
    return points[times <= curve.rest_time]


def _switches(record: RunRecord) -> list[Content]:
    rows = []
    goals: dict[str, str] = {}
    for event in record.of_kind("goal"):
        before, goals[event.robot] = goals.get(event.robot), event.text
        cause = str(event.data.get("cause", ""))
        if cause in ("periodic", "step") and _was_moved(record, event):
            cause = "pushed"
        words = _CAUSES.get(cause, cause)
        if cause == "cones":
            known = [at for time, at in record.cones.get(event.robot, []) if time <= event.time]
            words += f": {', '.join(map(point, known[-1])) or 'none is left'}" if known else ""
        goal = event.text if before is None else f"{before} → {event.text}"
        rows.append({"time": _since(record, event), "goal": goal, "cause": words})
    return rows


def _was_moved(record: RunRecord, event: RunEvent) -> bool:
    """A push often shows in the goal only some replans later."""
    ago = [event.time - r.time for r in record.replans if r.cause == "pushed"]
    times = record.track(event.robot)[record.dragged(event.robot), 0]
    return any(0 <= seconds <= _AFTER_PUSH for seconds in (*ago, *(event.time - times)))
