"""Judges a mission by the robots' poses a step at a time, in memory that does not grow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from lnf_planner.errors import InputError
from lnf_planner.execution.deadlines import ends_with_horizon
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.judge import (
    TOLERANCE,
    Tracks,
    region_labels,
    step_stretches,
    vertex_labels,
)
from lnf_planner.execution.mission_clock import MissionClock
from lnf_planner.geometry.pose import wrap_angle
from lnf_planner.logic.bind import atoms, conjuncts
from lnf_planner.logic.formula import (
    FALSE,
    TRUE,
    Eventually,
    Formula,
    InRegion,
    IsOn,
    Label,
    conjunction,
)
from lnf_planner.logic.monitor import satisfied
from lnf_planner.logic.patrol import posts
from lnf_planner.logic.progress import progress
from lnf_planner.logic.signals import SignalHistory, assume
from lnf_planner.scenario.changes import with_task
from lnf_planner.scenario.mission import bind_requirement
from lnf_planner.scenario.model import Scenario

JUDGED_EVENTS = ("paused", "resumed", "signal", "task")

_YAW_TOLERANCE = 0.2
_BATCH = 200


@dataclass(frozen=True)
class _Part:
    """What is left of one conjunct of a requirement, and when that last changed its truth.

    A fleet's plan keeps an open-ended promise that reads ahead only up to its `horizon`, unless
    the mission is a patrol.
    """

    requirement: int
    left: Formula
    time: float
    horizon: int | None
    begin: int = 0

    def after(self, label: Label, step: int, time: float) -> _Part:
        if self.left in (TRUE, FALSE) or step < self.begin:
            return self
        remaining = None if self.horizon is None else self.horizon - step
        return replace(self, left=progress(self.left, label, remaining), time=time)


@dataclass(frozen=True)
class _Post:
    """A visit counts once, however long it lasts: `there` has its literals until they change."""

    formula: Formula
    left: Formula
    time: float
    visits: int = 0
    there: Label | None = None

    def after(self, label: Label, time: float) -> _Post:
        own = frozenset(literal for literal in label if literal[0] in atoms(self.formula))
        there = own if own == self.there else None
        if (left := progress(self.left, label, None)) != TRUE:
            return replace(self, left=left, there=there)
        visits = self.visits + (there is None)
        return _Post(self.formula, Eventually(self.formula), time, visits, own)


def _with_held_posts(visited: tuple[_Post, ...]) -> tuple[_Post, ...]:
    """A post at which a robot stays counts as visited in each round of the other posts."""
    rounds = min((post.visits for post in visited if post.there is None), default=0)
    return tuple(replace(p, visits=rounds) if p.visits < rounds else p for p in visited)


@dataclass(frozen=True)
class MissionJudge:
    """The state of the mission `whole`, which has its signals in it, before its step `step`.

    Within `tolerance` metres of a region's edge, a robot on a curve counts as on either side.
    """

    scenario: Scenario
    clock: MissionClock
    whole: Formula
    signals: SignalHistory
    parts: tuple[_Part, ...]
    posts: tuple[_Post, ...]
    step: int = 0
    tolerance: float = TOLERANCE
    tasks: tuple[str, ...] = ()
    """The requirements that were added to a fleet's mission, after the scenario's own."""

    @classmethod
    def of(cls, scenario: Scenario, start: float) -> MissionJudge:
        """The judge of the scenario's mission, before any step."""
        ends = scenario.dynamics.on_graph and not posts(scenario.mission)
        horizon = scenario.horizon if ends else None
        parts = [
            _Part(index, part, start, horizon if ends_with_horizon(part) else None)
            for index, requirement in enumerate(scenario.requirements)
            for part in conjuncts(bind_requirement(scenario, requirement, keep_signals=True))
        ]
        whole = conjunction(part.left for part in parts)
        signals = scenario.signal_history
        patrolled = posts(assume(whole, signals.usual)) or posts(scenario.mission)
        visited = [_Post(post, Eventually(post), start) for post in patrolled]
        return cls(scenario, MissionClock(start), whole, signals, tuple(parts), tuple(visited))

    @property
    def start(self) -> float:
        return self.clock.start

    @property
    def time(self) -> float:
        """From when it needs the tracks."""
        return self.clock.time_at(self.step * self.scenario.dt)

    @property
    def rounds(self) -> int:
        """How often the least visited post of a patrol has been visited."""
        return min((post.visits for post in self.posts), default=0)

    def told(self, event: RunEvent) -> MissionJudge:
        """After an event, of which those in `JUDGED_EVENTS` count. Give each once, in order."""
        if event.kind == "paused":
            return replace(self, clock=self.clock.paused(event.time))
        if event.kind == "resumed":
            return replace(self, clock=self.clock.resumed(event.time))
        if event.kind == "signal" and event.text in self.signals.values:
            change = event.text, bool(event.data.get("value")), self.clock.elapsed(event.time)
            return replace(self, signals=self.signals.after(*change))
        return self._with_task(event) if event.kind == "task" else self

    def _with_task(self, event: RunEvent) -> MissionJudge:
        try:
            scenario = with_task(self.scenario, event.text)
        except InputError:  # Any node may publish an event.
            return self
        bound = bind_requirement(scenario, scenario.requirements[0], keep_signals=True)
        begin = round(self.clock.elapsed(event.time) / scenario.dt)
        ends = scenario.horizon is not None and not self.posts and not posts(scenario.mission)
        horizon = begin + scenario.least_horizon if ends else None
        index = len(self.scenario.requirements) + len(self.tasks)
        parts = (
            _Part(index, part, event.time, horizon if ends_with_horizon(part) else None, begin)
            for part in conjuncts(bound)
        )
        visited = (_Post(post, Eventually(post), event.time) for post in posts(scenario.mission))
        return replace(
            self,
            whole=self.whole & bound,
            parts=(*self.parts, *parts),
            posts=(*self.posts, *visited),
            tasks=(*self.tasks, event.text),
        )

    def advanced(self, tracks: Tracks, until: float) -> MissionJudge:
        """After each step that is over by `until`."""
        judge = self
        dt = self.scenario.dt
        while (steps := math.floor(self.clock.elapsed(until) / dt) - judge.step) > 0:
            before, judge = judge, judge._after(tracks, min(steps, _BATCH))
            # A clock may leap by years. Steps with no pose that change nothing are passed over.
            times = [track[track[:, 0] > before.time, 0][:1] for track in tracks.values()]
            seen = self.clock.elapsed(np.concatenate(times).min(initial=until))
            silent = math.floor(seen / dt) - judge.step
            if silent > 0 and [p.left for p in judge.parts] == [p.left for p in before.parts]:
                judge = replace(judge, step=judge.step + silent)
        return judge

    def standings(self, tracks: Tracks, end: float) -> list[dict[str, Any]]:
        """For each requirement its `text`, its `status` now and the `time` at which it got that.

        `at_rest` is the status if the robots stand for good from `end`. The steps before `end` must
        have been judged.
        """
        rested = self._after(tracks, 1)
        (label,) = rested._labels(tracks, 1)
        found = []
        texts = [*(requirement.text for requirement in self.scenario.requirements), *self.tasks]
        for index, text in enumerate(texts):
            parts = [part for part in self.parts if part.requirement == index]
            status, time = "pending", end
            if broken := [part.time for part in parts if part.left == FALSE]:
                status, time = "broken", min(broken)
            elif all(part.left == TRUE for part in parts):
                status, time = "met", max(part.time for part in parts)
            left = [part.left for part in rested.parts if part.requirement == index]
            holds = all(satisfied(part, [label] * (part.span + 1)) for part in left)
            at_rest = "met" if holds else "broken"
            found.append({"text": text, "status": status, "at_rest": at_rest, "time": time})
        return found

    def unfaced(self, tracks: Tracks) -> str:
        """The region whose yaw a robot on a curve does not have at the end of its track, if any."""
        if not self.scenario.dynamics.on_curve:
            return ""
        ((_, x, y, yaw),) = (track[-1] for track in tracks.values())
        faced = [region for region in self.scenario.regions.values() if region.yaw is not None]
        for region in sorted(faced, key=lambda region: shapely.area(region.shape)):
            if shapely.intersects_xy(shapely.buffer(region.shape, -TOLERANCE), x, y):
                off = abs(wrap_angle(yaw - (region.yaw or 0.0)))
                return region.name if off > _YAW_TOLERANCE else ""
        return ""

    def _after(self, tracks: Tracks, steps: int) -> MissionJudge:
        if steps <= 0:
            return self
        parts = self.parts
        visited = self.posts
        dt = self.scenario.dt
        # A step on a graph is an instant, and one on a curve lasts until the next.
        length = 0 if self.scenario.dynamics.on_graph else 1
        for step, label in enumerate(self._labels(tracks, steps), self.step):
            time = self.clock.time_at((step + length) * dt)
            parts = tuple(part.after(label, step, time) for part in parts)
            visited = tuple(self._excused(post.after(label, time), label, time) for post in visited)
            visited = _with_held_posts(visited)
        signals = self.signals.since((self.step + steps - 1) * dt)
        return replace(self, signals=signals, parts=parts, posts=visited, step=self.step + steps)

    def _excused(self, post: _Post, label: Label, time: float) -> _Post:
        """A post does not wait for a visit while the signals leave it out of the patrol."""
        values = {name: (IsOn(name), True) in label for name in self.signals.usual}
        is_due = not values or post.formula in posts(assume(self.whole, values))
        return post if is_due else replace(post, time=time)

    def _labels(self, tracks: Tracks, steps: int) -> list[Label]:
        """What the robots did during a pause is left out."""
        scenario = self.scenario
        dt = scenario.dt
        elapsed = dt * np.arange(self.step, self.step + steps + 1)
        clock = self.clock.resumed(max(track[-1, 0] for track in tracks.values()))
        times = np.array([clock.time_at(each) for each in elapsed])
        read = [atom for atom in atoms(self.whole) if isinstance(atom, InRegion)]
        if scenario.dynamics.on_graph:
            labels = vertex_labels(scenario, tracks, times[:-1], read)
            elapsed = elapsed - dt  # An instant reads the signals of the step that leads up to it.
        else:
            (track,) = tracks.values()
            running = track[self.clock.runs_at(track[:, 0])]
            stretches = step_stretches(running if len(running) else track, times)
            labels = region_labels(scenario, stretches, self.tolerance, read)
        signals = (self.signals.label(*step) for step in pairwise(elapsed.tolist()))
        return [label | more for label, more in zip(labels, signals, strict=True)]
