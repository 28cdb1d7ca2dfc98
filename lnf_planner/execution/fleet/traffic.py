"""Right of way: how far each robot may drive, given how far the others have really come.

Wherever two routes come close, one robot is first, and the other may not get there until the first
is past. Who is first is read from one reference run: the plan's steps in turn, and in each step
the robots one after another, but those that move in a ring together. All waiting follows the time
of that one run, so it cannot form a cycle, and the fleet cannot deadlock.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, takewhile

import numpy as np
from scipy.spatial import cKDTree

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.errors import LnfError
from lnf_planner.execution.fleet.places import Places
from lnf_planner.execution.fleet.reference_run import Marks, Order, pair_gaps, take_turns
from lnf_planner.execution.fleet.route import SPACING, Route, Visit
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.execution.fleet.waits import Wait, at_vertices, mutex_waits


class TooClose(LnfError):
    """No order of moves keeps two robots apart on these routes."""


class Traffic:
    """`granted` holds those of the `wishes` for which the floor has room.

    `gaps[i, j]` is the distance that two robots keep, by their order in `routes`. It is no more
    than in `gaps_before`, since they may stand that close. `awaited` has the waits for each robot
    that the mission adds: how far it must have come, and by which step.
    """

    def __init__(
        self,
        routes: Mapping[str, Route],
        places: Places,
        settings: FleetSettings,
        wishes: Iterable[Order] = (),
        gaps_before: Floats | None = None,
        awaited: Mapping[str, Sequence[tuple[float, int]]] | None = None,
    ) -> None:
        self._routes = routes
        self._names = list(routes)
        self._places = places
        self._settings = settings
        radii = np.array([places.scenario.robots[name].radius for name in routes])
        self._radii = radii[:, None] + radii
        self.gaps = pair_gaps(list(routes.values()), self._radii, settings)
        if gaps_before is not None:
            self.gaps = np.minimum(self.gaps, gaps_before)
        turns, self.granted = take_turns(routes, self.gaps, wishes)
        marks = Marks.of(list(routes.values()), turns)
        waits = [*self._waits_for_room(marks), *mutex_waits(routes, places.graph)]
        waits = at_vertices(waits, routes, places.graph.passthrough, awaited or {})
        self._waits: dict[str, deque[Wait]] = {name: deque() for name in routes}
        for wait in sorted(waits, key=lambda wait: wait.distance):
            self._waits[wait.robot].append(wait)

    def limit(self, robot: str, reached: Mapping[str, float]) -> tuple[float, str]:
        """How far along its route the robot may drive, and for whom it would wait there."""
        waits = self._waits[robot]
        while waits and reached[waits[0].other] + 1e-6 >= waits[0].far:
            waits.popleft()
        return (waits[0].distance, waits[0].other) if waits else (math.inf, "")

    def waits_within(self, robot: str, distance: float) -> Iterator[Wait]:
        """The robot's next waits, up to this distance along its route. Some may be over."""
        return takewhile(lambda wait: wait.distance <= distance, self._waits[robot])

    def _waits_for_room(self, marks: Marks) -> Iterator[Wait]:
        one, two = cKDTree(marks.points).query_pairs(self.gaps.max(), output_type="ndarray").T
        apart = marks.robot[one] != marks.robot[two]
        one, two = one[apart], two[apart]
        spans = np.hypot(*(marks.points[one] - marks.points[two]).T)
        near = spans <= self.gaps[marks.robot[one], marks.robot[two]]
        one, two, spans = one[near], two[near], spans[near]
        self._refuse_contact(marks, one, two, spans)
        shared = np.array(list(self._shared_places(marks)), dtype=np.int64).reshape(-1, 2)
        own = np.concatenate([one, two, shared[:, 0]])
        others = np.concatenate([two, one, shared[:, 1]])
        spans = np.concatenate([spans, spans, np.full(len(shared), math.inf)])
        pair = marks.robot[own], marks.robot[others]
        # Robots in a ring can only move together, and would crawl if they kept the whole gap.
        bodies = self._radii[pair] + self._settings.tolerance + SPACING / 2
        least = np.minimum(self.gaps[pair], np.maximum(bodies, self.gaps[pair] / 2))
        binding = marks.is_after(own, others) & (~marks.together(own, others) | (spans < least))
        own, others = _not_implied(marks, own[binding], others[binding])
        columns = (
            marks.robot[own],
            marks.distance[own - 1],
            marks.step_in[own],
            marks.robot[others],
            marks.distance[others + 1],
            marks.step_out[others],
            marks.together(own, others),
        )
        names = self._names
        for robot, distance, step, other, *rest in zip(*(c.tolist() for c in columns), strict=True):
            yield Wait(names[robot], distance, step, names[other], *rest)

    def _shared_places(self, marks: Marks) -> Iterator[tuple[int, int]]:
        """A robot's first mark at a vertex, with the last one there of the robot before it."""
        stays: dict[str, list[tuple[int, int, Visit]]] = defaultdict(list)
        routes = list(self._routes.values())
        for robot, route in enumerate(routes):
            for visit in route.visits:
                stays[visit.vertex].append((visit.arrive, robot, visit))
        for vertex, visits in stays.items():
            for (_, other, before), (_, robot, visit) in pairwise(
                sorted(visits, key=lambda v: v[:2])
            ):
                if robot == other or before.depart >= visit.arrive:
                    continue
                route, earlier = routes[robot], routes[other]
                reach = self._places.reach(self._names[robot], vertex) + self._settings.tolerance
                enters = max(
                    route.distances[visit.arrive] - reach, route.distances[visit.arrive - 1]
                )
                reach = self._places.reach(self._names[other], vertex) + self._settings.tolerance
                # A route may begin with the robot on its way out of the vertex.
                gone = math.dist(earlier.positions[before.depart], self._places.position(vertex))
                leaves = earlier.distances[before.depart] + reach - gone
                leaves = min(leaves, earlier.distances[before.depart + 1] - 1e-6)
                own = min(int(route.marks.searchsorted(enters + 1e-6)), len(route.marks) - 1)
                last = max(int(earlier.marks.searchsorted(leaves)) - 1, 0)
                yield marks.firsts[robot] + own, marks.firsts[other] + last

    def _refuse_contact(self, marks: Marks, one: Ints, two: Ints, spans: Floats) -> None:
        pair = marks.robot[one], marks.robot[two]
        starts = marks.points[marks.firsts] @ [1, 1j]
        least = np.maximum(self._radii[pair], self.gaps[pair] / 2)
        least = np.minimum(least, np.abs(starts[pair[0]] - starts[pair[1]])) - 1e-6
        # Robots that move together stay further apart than their marks, which are coarse.
        spans = spans + 2 * SPACING * (marks.together(one, two) | marks.together(two, one))
        touch: Flags = (spans < least) & ~marks.is_after(one, two) & ~marks.is_after(two, one)
        if touch.any():
            worst = np.flatnonzero(touch)[spans[touch].argmin()]
            first, second = (int(robots[worst]) for robots in pair)
            x, y = marks.points[one[worst]]
            advice = "" if self._radii[first, second] else "; give the robots their radius"
            raise TooClose(
                f"the plan brings {self._names[first]} and {self._names[second]} within "
                f"{spans[worst]:.2f} m of each other near ({x:.2f}, {y:.2f}){advice}"
            )


def _not_implied(marks: Marks, own: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Less each wait for a mark that the robot has waited for already, or for one beyond it."""
    pair = marks.robot[own] * len(marks.firsts) + marks.robot[others]
    count = len(marks.robot)
    order = np.argsort((pair * count + own) * count - others)
    keys = (pair * count + others)[order]
    new = keys > np.concatenate([[-1], np.maximum.accumulate(keys)[:-1]])
    return own[order][new], others[order][new]
