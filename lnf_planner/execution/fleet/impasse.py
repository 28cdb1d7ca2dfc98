"""A spell in which part of the mission has no plan: when to try again, and when to give up."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from lnf_planner.execution.blocked_way import SIGNAL, WAITING
from lnf_planner.execution.fleet.dispatch import Dispatch
from lnf_planner.execution.fleet.fleet_state import FleetState
from lnf_planner.execution.fleet.replan import Answer
from lnf_planner.execution.fleet.scope import Form
from lnf_planner.execution.fleet.watch import Cause, Watch
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import InRegion
from lnf_planner.logic.signals import signals_in

_SOONEST_RETRY = 0.5  # Seconds, after a change in what is closed,
_RETRY = 5.0  # and with none.
_IDLE = 2.5
_GAZE = 1.5


class Impasse:
    """`message` says what has no plan, and is empty if all is well.

    Either the schedule in force has `postponed` some goals, or the last request for one has failed.
    """

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self.message = ""
        self.verdict = ""
        """What to say in place of the `message`, once waiting is given up."""
        self.postponed = False
        self._failed = False
        self._absent = False
        self._on_signal = False
        self._cause = ""
        self._since = self._tried = self._moved = -math.inf
        self._closures: object = None
        self._second_chance = True
        self._waiting: list[str] = []
        self._idle: dict[str, float] = {}
        self._looked: set[tuple[str, int, int]] = set()

    def hear(self, cause: Cause, answer: Answer, now: float) -> str:
        """Take the answer to a request. Returns the `message` if it is new."""
        self._tried = now
        self._closures = self._fleet.closures
        self._failed = bool(answer.problem)
        draft = answer.draft
        parts = [p for p in draft.parts if draft.forms[p.key] >= Form.POSTPONED] if draft else []
        if not self._failed:
            self.postponed = bool(parts)
            stopped = answer.given.snapshot.stopped if answer.given else ()
            self._absent = bool(draft and draft.commitment.absent.difference(stopped))
        self._on_signal = any(signals_in(part.formula) for part in parts)
        read = (
            atom for part in parts for atom in atoms(part.formula) if isinstance(atom, InRegion)
        )
        self._waiting = sorted({str(atom.robot) for atom in read})
        before = self.message
        if not parts and not self._failed:
            self._clear()
            return ""
        if not before:
            self._since = now
            self._cause = (
                "the way is blocked" if cause.text == "start" or cause.routine else cause.text
            )
        why = f"{self._cause}, and {answer.problem or 'no plan exists'}"
        self.message = f"{why}; this has to wait: {parts[0].text}" if parts else why
        self.verdict = f"{why}; this can no longer be met: {parts[0].text}" if parts else why
        if self._on_signal:
            self.message = f"waiting for a signal: {parts[0].text}"
        self._fleet.blocked = True
        return "" if before else self.message

    @property
    def activity(self) -> str:
        """What the robots wait for, in the words of one robot's `BlockedWay`."""
        return SIGNAL if self._on_signal else WAITING

    def hasten(self) -> None:
        """Something has changed that may allow a plan."""
        self._tried = -math.inf

    def next_cause(self, cause: Cause | None, now: float) -> Cause | None:
        """The cause to act on: this one unless it has just failed, or else another try."""
        changed = self._fleet.closures is not self._closures
        due = abs(now - self._tried) >= (_SOONEST_RETRY if changed else _RETRY)
        if cause is not None and not self._failed:
            return cause
        if cause is None and self._failed and not self.postponed and not self._on_signal:
            self._clear()  # The way has opened, and the schedule in force serves.
        if cause is None and (self.postponed or self._absent or self._failed):
            cause = Cause("there is a way again", optional=True, routine=True)
        return cause if due else None

    def look(self, dispatch: Dispatch, now: float) -> Cause | None:
        """Send a waiting robot to one of its cones, which it forgets only on seeing it gone."""
        if not self.postponed:
            return None
        fleet = self._fleet
        graph = fleet.places.graph
        for name in self._waiting:
            driver = dispatch.drivers[name]
            here = driver.route.itinerary.last_vertex
            cones = [cone for cone in fleet.cones(name) if _key(name, cone) not in self._looked]
            if not cones or here is None or not driver.finished or not fleet.at_rest(name):
                self._idle[name] = now
            elif abs(now - self._idle.setdefault(name, now)) >= _GAZE:
                cone = min(cones, key=partial(math.dist, fleet.latest(name).position))
                self._looked.add(_key(name, cone))
                away = np.hypot(*(graph.positions - cone).T)
                away[np.isinf(fleet.closures.steps_from(name, here))] = math.inf
                if (vertex := graph.names[int(away.argmin())]) != here:
                    lookout = InRegion(vertex, name)
                    return Cause(
                        f"{name} goes to look at a cone", frozenset([name]), True, lookout=lookout
                    )
        return None

    def stands(self, dispatch: Dispatch, watch: Watch, now: float) -> bool:
        """Whether the impasse has left every robot with nothing to do."""
        held = {*dispatch.waiting, *watch.stopped, *watch.astray}
        if not self.message or any(
            not d.finished and n not in held for n, d in dispatch.drivers.items()
        ):
            self._moved = now
        return abs(now - self._moved) >= _IDLE

    def is_hopeless(self, watch: Watch, now: float) -> bool:
        """Whether the fleet has waited long enough. Robots that were given up get one more try."""
        if self._on_signal or abs(now - self._since) < self._fleet.planner.wait:
            return False
        if self._second_chance and self.postponed and watch.stopped.keys() - watch.silent:
            self._second_chance = False
            watch.pending = f"{', '.join(watch.stopped)} may be able to move again"
            watch.stopped.clear()
            self._moved = now
            return False
        return True

    def _clear(self) -> None:
        self.message = ""
        self._looked = set()
        self._idle = {}
        self._failed = self._fleet.blocked = False


def _key(robot: str, cone: tuple[float, float]) -> tuple[str, int, int]:
    """To the half metre, since a camera's estimate of a cone wanders."""
    return robot, round(2 * cone[0]), round(2 * cone[1])
