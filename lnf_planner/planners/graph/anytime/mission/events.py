"""Number the events of ways, and turn their order into windows and links."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from lnf_planner.planners.graph.anytime.mission.ways import At, KeepOut, Way


@dataclass
class Event:
    """One entry of each of the arrays that `Network` has by these names."""

    job: int
    lower: int
    upper: int
    zone: int = -1
    stay: int = 0
    crew: frozenset[int] = frozenset()
    tie: int = -1


class Link(NamedTuple):
    """Event `late` comes at least `lag` steps after `early`.

    With a `crew`, that holds only if one of its robots makes the visit `subject`.
    """

    early: int
    late: int
    lag: int
    crew: frozenset[int] = frozenset()
    subject: int = -1


class Events:
    """The events, links and keep-outs of all ways so far. Times refer to indices of `rows`."""

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        self.rows: list[Event] = []
        self.links: list[Link] = []
        self.keep_outs: list[KeepOut] = []
        self._leaving: dict[int, list[Link]] = {}
        self._lags: dict[int, dict[int, int]] = {}

    def add(self, way: Way, job: int) -> bool:
        """Append the way's events, unless their windows are empty."""
        base = len(self.rows)
        rows: list[Event] = []
        known: dict[int, At] = {}
        ties: dict[int, int] = {}
        order = list(way.order)

        def numbered(at: At) -> At:
            if at.event not in known:
                known[at.event] = At(base + len(rows))
                rows.append(Event(job, 0, self.horizon if at.event else 0))
            return known[at.event].plus(at.offset)

        for index, visit in enumerate(way.visits):
            # A visit takes the place of its event, if no other has.
            own = visit.at
            if not own.event or own.event in known:
                own = At(-1 - index)
                order += [(own, visit.at), (visit.at, own)]
            known[own.event] = At(base + index, -own.offset)
            tie = ties.setdefault(visit.tie, base + index) if visit.tie else -1
            latest = self.horizon - visit.stay
            rows.append(Event(job, 0, latest, visit.zone, visit.stay, visit.crew, tie))
        links = []
        for early, late in order:
            if not early.event:
                late = numbered(late)
                row = rows[late.event - base]
                row.lower = max(row.lower, early.offset - late.offset)
            elif not late.event:
                early = numbered(early)
                row = rows[early.event - base]
                row.upper = min(row.upper, late.offset - early.offset)
            else:
                early, late = numbered(early), numbered(late)
                links.append(Link(early.event, late.event, early.offset - late.offset))
        keep_outs = [
            k._replace(first=numbered(k.first), last=numbered(k.last)) for k in way.keep_outs
        ]
        if not rows:
            numbered(At(0))
        if any(row.lower > row.upper for row in rows):
            return False
        self.rows += rows
        self.links += links
        for link in links:
            self._leaving.setdefault(link.early, []).append(link)
        self.keep_outs += keep_outs
        return True

    def least_lag(self, early: int, late: int) -> float:
        """The steps by which the links of a way put one event after another, or minus infinity."""
        if early not in self._lags:
            self._lags[early] = lags = {early: 0}
            waiting = deque([early])
            while waiting:
                for link in self._leaving.get(waiting.popleft(), ()):
                    # Links that contradict each other would raise a lag without end.
                    lag = min(lags[link.early] + link.lag, self.horizon + 1)
                    if lag > lags.get(link.late, -math.inf):
                        lags[link.late] = lag
                        waiting.append(link.late)
        return self._lags[early].get(late, -math.inf)

    def fixed_step(self, at: At) -> int | None:
        """The step of a time that leaves no choice."""
        row = self.rows[at.event]
        return row.lower + at.offset if row.lower == row.upper else None

    def lasts_throughout(self, keep_out: KeepOut) -> bool:
        ends = self.fixed_step(keep_out.first), self.fixed_step(keep_out.last)
        return ends == (0, self.horizon)
