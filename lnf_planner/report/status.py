"""How a run stands at one time, in the words that the report and the live pages show."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.drivers.command import Halt
from lnf_planner.errors import InputError
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.judge import Tracks
from lnf_planner.geometry.curve import Curve
from lnf_planner.report.checklist import Checklist, listed_after, readings
from lnf_planner.report.plots.world import region_colours
from lnf_planner.report.scenery import blocked_edges
from lnf_planner.report.stops import RegionIndex, Way
from lnf_planner.report.story import event_line
from lnf_planner.report.web.drawing import region_drawings
from lnf_planner.scenario.changes import with_task
from lnf_planner.scenario.model import Scenario

_STILL_SECONDS = 0.5
_STILL_METRES = 0.02
_STILL_RADIANS = 0.05
_MOST_TASKS = 50  # Beyond that, those that are over leave the checklist.


class RunStatus:
    """Give it a run's events, plans and tracks in order of time.

    Attributes:
        scenario: With the mission in force.
        ways: Where each robot is to go.
        paused: Whether the planner has said so.
        judges: Clear it if the tracks cannot tell how the requirements stand. They stay pending.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.ways: dict[str, Way] = {}
        self.paused = False
        self.judges = True
        self._first = scenario
        self._regions = RegionIndex(scenario)
        self._mission: dict[str, Any] = {
            "requirements": readings(scenario),
            "colours": region_colours(scenario),
            "regions": [],
        }
        self._checklists: list[Checklist] = []  # The mission's, and one for each task added to it.
        self._signals: dict[str, bool] = {}
        self._state = RunEvent(0.0, "state", text="waiting")
        self._blocked: list[list[list[float]]] = []
        self._halts: dict[str, str] = {}
        # A robot that is held up tries again and again, and between tries the reason is the same.
        self._last_halts: dict[str, str] = {}
        self._curves: dict[str, Curve | None] = {}

    def hear(self, event: RunEvent) -> None:
        for checklist in self._checklists:
            checklist.hear(event)
        if event.kind == "mission":
            self._hear_mission(event)
        elif event.kind == "task" and self._checklists:
            with contextlib.suppress(InputError):  # Any node may publish an event.
                scenario = with_task(self.scenario.with_signals(self._signals), event.text)
                self._follow(scenario, event.time)
        elif event.kind == "signal" and event.text in self.scenario.signals:
            self._signals[event.text] = bool(event.data.get("value"))
        elif event.kind == "state":
            self._state = event
        elif event.kind == "blocked_edges":
            self._blocked = blocked_edges(self._first, event)
        elif event.kind == "tracker":
            self._halts[event.robot] = "" if event.text in ("tracking", "no plan") else event.text
            if event.text in (Halt.OBSTACLE, Halt.BLOCKED):
                self._last_halts[event.robot] = event.text
        elif event.kind in ("paused", "resumed"):
            self.paused = event.kind == "paused"

    def begin(self, scenario: Scenario, time: float) -> None:
        """The mission of this scenario starts."""
        self.scenario = scenario
        self._checklists = []
        if self._state.text != "moving":  # A fleet takes a new mission without stopping.
            self._state = RunEvent(time, "state", text="planning")
        self._follow(scenario, time)

    def set_way(self, robot: str, points: Floats, times: Floats | None = None) -> None:
        self.ways[robot] = Way(self._regions, points, times)

    def set_plan(self, robot: str, curve: Curve | None) -> None:
        """As `set_way`, for a robot whose trajectory is its whole plan."""
        if curve is None:
            self.ways.pop(robot, None)
        elif curve is not self._curves.get(robot):
            times, points = curve.sample(8)
            self.set_way(robot, points, times)
        self._curves[robot] = curve

    def elapsed(self, now: float) -> float | None:
        """The seconds on the clock of the mission in force, if there is one."""
        return self._checklists[0].elapsed(now) if self._checklists else None

    def needs_from(self, now: float) -> float:
        """From when `at` needs the tracks."""
        return min([now - _STILL_SECONDS, *(each.time for each in self._judged())])

    def at(self, now: float, tracks: Tracks, noise: float = 0.0) -> dict[str, Any]:
        """The `mission`, the `state`, and an entry for each ``requirement N`` and ``robot N``.

        If edges are `blocked`, that entry has the two ends of each.

        Args:
            now: No earlier than at the last call.
            tracks: Rows of time, x, y and perhaps yaw, up to `now`, for each robot that has any.
            noise: That of the poses, in metres.
        """
        for checklist in self._judged() if len(tracks) == len(self.scenario.robots) else ():
            checklist.advance(tracks, now, noise)
            # A task may be told before the state in which the fleet sets off for it.
            if self._state.text == "completed" and self._state.time >= checklist.start:
                checklist.complete(tracks, now)
        state = "paused" if self.paused else event_line(self._state) or self._state.text
        status: dict[str, Any] = {"mission": self._mission, "state": state}
        status |= {"blocked": self._blocked} if self._blocked else {}
        rows = (row for checklist in self._checklists for row in checklist.rows)
        status |= {f"requirement {index}": row for index, row in enumerate(rows)}
        for index, name in enumerate(self.scenario.robots):
            known = name in tracks
            entry = self._robot(name, now, tracks[name], noise) if known else {"stands": "no pose"}
            status[f"robot {index}"] = entry
        return status

    def _judged(self) -> Sequence[Checklist]:
        return [each for each in self._checklists if self.judges and each.is_open]

    def _hear_mission(self, event: RunEvent) -> None:
        try:
            self.begin(listed_after(self._first, event), event.time)
        except InputError:  # Any node may publish an event.
            self._checklists = []
            self._mission = {**self._mission, "requirements": [{"text": event.text, "words": ""}]}

    def _follow(self, scenario: Scenario, time: float) -> None:
        """Add its requirements to the checklist. They may bring regions, such as a goal's."""
        checklist = Checklist(scenario, time)
        if self.paused:
            checklist.hear(RunEvent(time, "paused"))
        old = self._checklists[1:-_MOST_TASKS]
        kept = [each for each in self._checklists if each.is_open or each not in old]
        self._checklists = lists = [*kept, checklist]
        regions = {
            drawing["name"]: drawing
            for each in lists
            if each.scenario.regions.keys() - self._first.regions.keys()
            for drawing in region_drawings(each.scenario)
            if drawing["name"] not in self._first.regions
        }
        self._mission = {
            "requirements": [reading for each in lists for reading in each.readings],
            "colours": {name: own for each in lists for name, own in each.colours.items()},
            "regions": list(regions.values()),
        }
        self._regions = RegionIndex(*(each.scenario for each in lists))
        for way in self.ways.values():
            way.look_for(self._regions)

    def _robot(self, name: str, now: float, track: Floats, noise: float) -> dict[str, str]:
        """Its `next` stop, the regions that it is `in`, and why it `stands`, if it does."""
        x, y = track[-1, 1:3].tolist()
        here = self._regions.at(x, y)
        sought = {region for each in self._checklists for region in each.sought.get(name, ())}
        stop = ""
        if way := self.ways.get(name):
            way.advance(now, x, y)
            stop = way.next_stop(sought, here)
        stands = self._halts.get(name, "")
        if not stands and _is_still(track, now, noise):
            stands = self._why_still(name, now, bool(stop), not sought.isdisjoint(here))
        elif not stands:
            self._last_halts.pop(name, None)
        entry = {"next": stop, "in": ", ".join(here), "stands": stands}
        return {key: words for key, words in entry.items() if words}

    def _why_still(self, robot: str, now: float, has_a_stop: bool, at_a_stop: bool) -> str:
        state = self._state
        if self.paused:
            return "paused"
        if state.text != "moving" or state.data.get("blocked") not in (None, "looking"):
            return event_line(state) or state.text
        if at_a_stop:
            return "at a stop"
        if not has_a_stop:
            return "no stop is left"
        if self.elapsed(now) == 0:
            return "at its start"
        is_fleet = len(self.scenario.robots) > 1
        return self._last_halts.get(robot) or ("waiting for its turn" if is_fleet else "waiting")


def _is_still(track: Floats, now: float, noise: float) -> bool:
    first = max(int(np.searchsorted(track[:, 0], now - _STILL_SECONDS, side="right")) - 1, 0)
    _, east, north, *turn = (track[-1] - track[first]).tolist()
    turned = any(abs(angle) > _STILL_RADIANS for angle in turn)
    return math.hypot(east, north) < max(_STILL_METRES, 3 * noise) and not turned
