"""A robot slows down for one that is about to clear its way, so that it need not stop for it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from lnf_planner.execution.fleet.driver import Driver
from lnf_planner.execution.fleet.traffic import Traffic

_MOST_APPROACH = 0.4  # Metres before a wait, in which a robot may slow down for it.
_APPROACH_SHARE = 0.4  # Of a step's travel. The robot counts as at a vertex from there on already.
_BRAKING = 0.08  # Metres that are to be left when the way clears.
_REACTION = 0.15  # Seconds from then until the robot has heard of it.
_SLOWEST = 0.15  # Metres a second. A legged robot hardly moves at less.


def eased_speed(robot: str, drivers: Mapping[str, Driver], traffic: Traffic) -> float:
    """The speed in m/s at which the robot comes to no wait before it is over. It may be infinite.

    It has no bearing on safety: the waits bind whatever the speed.
    """
    driver = drivers[robot]
    route = driver.route
    speed = math.inf
    for wait in traffic.waits_within(robot, driver.distance + _MOST_APPROACH):
        other = drivers[wait.other]
        room = wait.distance - driver.distance
        first, beyond = route.distances.searchsorted([wait.distance - 1e-6, wait.distance + 1e-6])
        stops_there = beyond - first > 1
        leg = route.legs[first - 1] if first else None
        near = leg and room < _APPROACH_SHARE * abs(leg.end - leg.start) / (leg.arrive - leg.depart)
        # In a ring, slowing down would come round to slow the robot ahead.
        if near and not (stops_there or wait.in_ring) and other.reached < wait.far:
            seconds = (wait.far - other.reached) / other.wanted_speed + _REACTION
            speed = min(speed, (room - _BRAKING) / seconds)
    return max(speed, _SLOWEST)
