"""What the reports of plans and of runs share, as the plain data that the page plays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lnf_planner.arrays import Floats
from lnf_planner.report.crowd import FEW_ROBOTS
from lnf_planner.report.plots.figure import robot_colour, spread
from lnf_planner.report.web.drawing import Content, numbers
from lnf_planner.scenario.model import Scenario

_MOST_POINTS = 4000
_MOST_POSES = 20_000  # Of one robot.
_MOST_POSES_IN_ALL = 150_000


def page(scenario: Scenario, kind: str, verdict: str, good: bool, duration: float) -> Content:
    """A page with nothing to play yet. Every time counts from the mission's start."""
    return {
        "title": scenario.name,
        "kind": kind,
        "verdict": verdict,
        "good": good,
        "facts": [],
        "summary": "",
        "duration": round(max(duration, 0.0), 3),
        "motions": [],
        "status": {},
        "placed_cones": [],
        "obstacles": [],
        "sensed": [],
        "footholds": [],
        "drags": [],
        "charts": [],
        "switches": [],
        "events": [],
    }


def colour_of(scenario: Scenario, robot: str) -> str:
    return robot_colour(list(scenario.robots).index(robot))


def motion(
    scenario: Scenario,
    track: Floats,
    plans: Iterable[tuple[float, ArrayLike]] | None = None,
    cones: Iterable[tuple[float, ArrayLike]] = (),
) -> Content:
    """One robot's. `track` has rows of time, x, y and perhaps yaw.

    Plans and cones hold from their times on. With no `plans`, the track is the plan.
    """
    most = min(len(track), _MOST_POSES, _MOST_POSES_IN_ALL // len(scenario.robots))
    kept = np.unique(np.linspace(0, len(track) - 1, most).round())
    return {
        "track": numbers(track[kept.astype(int)]),
        "plans": plans and [[round(time, 3), numbers(points)] for time, points in plans],
        "cones": [[round(time, 3), numbers(points)] for time, points in cones],
    }


def robot_series(scenario: Scenario, lines: dict[str, tuple[Floats, Floats]]) -> list[Content]:
    """From each robot's times and values. A large fleet gets their `spread`."""
    if len(lines) <= FEW_ROBOTS:
        return [series(name, colour_of(scenario, name), *line) for name, line in lines.items()]
    times, summed = spread(list(lines.values()))
    return [
        series(name, robot_colour(index), times, values)
        for index, (name, values) in enumerate(summed.items())
    ]


def series(name: str, colour: str, times: ArrayLike, values: ArrayLike) -> Content:
    """A long one keeps the highest value of each stretch, so that no peak is lost."""
    rows = np.column_stack([times, values]).reshape(-1, 2)
    if len(rows) > _MOST_POINTS:
        stretches = np.array_split(rows, _MOST_POINTS)
        rows = np.array(
            [part[np.nan_to_num(part[:, 1], nan=-np.inf).argmax()] for part in stretches]
        )
    return {"name": name, "colour": colour, "points": numbers(rows, 4)}


def chart(title: str, unit: str, style: str, lines: Sequence[Content]) -> Content:
    """`style` is line, steps, or dots on a logarithmic scale."""
    return {"title": title, "unit": unit, "style": style, "series": list(lines)}


def arrivals(
    robot: str, region: str, times: NDArray[Any], inside: ArrayLike, pause: float = 0.0
) -> list[Content]:
    """An event for each stay. One that begins within `pause` of the last is noise on the border."""
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, inside, False])).reshape(-1, 2).T
    away = times[firsts] - np.r_[-np.inf, times[ends[:-1]]][: len(firsts)]
    return [
        {
            "time": numbers(times[row]),
            "text": f"{robot} {'enters' if row else 'starts in'} {region}",
        }
        for row in firsts[away >= pause]
    ]
