"""One robot's wait for another: the waits that mutex groups add, and where to spend a wait."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from lnf_planner.execution.fleet.route import Route
from lnf_planner.world.graph import TemporalGraph


class Wait(NamedTuple):
    """`robot` stays within `distance` along its route until `other` has come `far` along its own.

    In the plan, the robot goes on in `step`, and the other gets there in the step `passed`.
    The two are `in_ring` if they can only move together.
    """

    robot: str
    distance: float
    step: int
    other: str
    far: float
    passed: int
    in_ring: bool = False


def mutex_waits(routes: Mapping[str, Route], graph: TemporalGraph) -> Iterator[Wait]:
    """A robot sets out into a mutex group once the one before has finished its last leg there."""
    if not graph.mutexes:
        return
    holds: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
    for name, route in routes.items():
        planned = route.itinerary.steps(route.first, route.first + len(route.legs))
        ways = [leg.edge if leg else (at, at) for leg, at in zip(route.legs, planned, strict=False)]
        taken = [graph.mutexes_on(*map(str, way)) if way else frozenset() for way in ways]
        for group in frozenset().union(*taken):
            for held, run in groupby(range(len(taken)), lambda step: group in taken[step]):  # noqa: B023
                if held:
                    steps = list(run)
                    holds[group].append((steps[0], steps[-1], name))
    for spells in holds.values():
        for (_, last, other), (first, _, robot) in pairwise(sorted(spells)):
            if robot != other and last < first:
                distance = float(routes[robot].distances[first])
                yield Wait(
                    robot, distance, first, other, float(routes[other].distances[last + 1]), last
                )


def at_vertices(
    waits: Sequence[Wait],
    routes: Mapping[str, Route],
    passthrough: Collection[str],
    awaited: Mapping[str, Sequence[tuple[float, int]]],
) -> list[Wait]:
    """The waits, each moved back to the last vertex at which robots may wait, where that is safe.

    It is safe if the plan has the other robot past before this one sets out from there. Before a
    `passthrough` vertex it is also safe if, until then, nobody waits for this robot in turn.
    """
    needed = defaultdict(list, {name: list(own) for name, own in awaited.items()})
    for wait in waits if passthrough else ():
        needed[wait.other].append((wait.far, wait.step))
    moved = []
    for wait in waits:
        route = routes[wait.robot]
        leg = route.legs[wait.step]
        start = step = max(leg.depart - route.first, 0) if leg else wait.step
        while leg and leg.tail in passthrough and start and (leg := route.legs[start - 1]):
            start = max(leg.depart - route.first, 0)
        distance = float(route.distances[start])
        through = start < step or bool(leg and leg.head in passthrough)
        safe = wait.passed < start or (
            through
            and not any(far > distance and by <= wait.passed for far, by in needed[wait.robot])
        )
        if safe and route.due[start] >= -1e-6:
            wait = wait._replace(distance=min(distance, wait.distance))
        moved.append(wait)
    return moved
