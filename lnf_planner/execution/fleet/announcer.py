"""The coordinator's state, and the events by which it tells the other nodes what happens."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import Any

from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.fleet.fleet_state import FleetState
from lnf_planner.execution.fleet.places import Edge
from lnf_planner.execution.fleet.replan import Answer
from lnf_planner.execution.region_events import RegionEvents

_MOST_WARNINGS = 200  # A patrol may find something to warn of in every round.


class Announcer:
    """`state` is waiting, planning, moving or holding, and then completed, failed or no_plan.

    `message` says why.
    """

    def __init__(self, fleet: FleetState, on_event: Callable[[RunEvent], None]) -> None:
        self.on_event = on_event
        self.state = "waiting"
        self.message = ""
        self.paused = False
        self.signals = dict(fleet.signals)
        self._fleet = fleet
        self._regions = RegionEvents(fleet.places.scenario)
        self._blocked: Collection[Edge] = frozenset()
        self._said: set[str] = set()

    def tell(self, now: float, kind: str, text: str, /, **data: Any) -> None:
        self.on_event(RunEvent(now, kind, text=text, data=data))

    def enter(self, state: str, now: float, message: str = "", **data: Any) -> None:
        if (state, message) != (self.state, self.message):
            self.state = state
            self.message = message
            self.tell(now, "state", state, message=message, **data)

    def tell_once(self, now: float, kind: str, texts: Iterable[str]) -> None:
        for text in texts:
            if text not in self._said and len(self._said) < _MOST_WARNINGS:
                self._said.add(text)
                self.tell(now, kind, text)

    def tell_news(self, now: float) -> dict[str, bool]:
        """Tell of regions entered and left, blocked edges, pauses and signals.

        Returns the new signals.
        """
        fleet = self._fleet
        for name, poses in fleet.poses.items():
            for event in self._regions.observe(name, poses.latest) if poses.latest else ():
                self.on_event(event)
        if fleet.lasting.reported != self._blocked:
            self._blocked = fleet.lasting.reported
            edges = [[tail, head] for tail, head in sorted(self._blocked) if tail < head]
            self.tell(now, "blocked_edges", "", edges=edges)
        if fleet.paused != self.paused:
            self.paused = fleet.paused
            self.tell(now, "paused" if self.paused else "resumed", "")
        changed = {name: on for name, on in fleet.signals.items() if on != self.signals[name]}
        self.signals |= changed
        for name, value in changed.items():
            self.tell(now, "signal", name, value=value)
        return changed

    def tell_solve(self, now: float, cause: str, answer: Answer) -> None:
        if (result := answer.result) is None:
            return
        figures = {"status": result.status, "engine": result.engine, "cost": result.cost}
        figures |= {"bound": result.bound, "changed": answer.schedule is not None}
        figures |= {"horizon": result.horizon, "cause": cause}
        self.tell(now, "replan", "", seconds=answer.seconds, **figures)
        self.tell_once(now, "solver", filter(None, [result.stats.get("unused_solver")]))
