"""Which way a long body faces on the legs where it has no room to turn."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from lnf_planner.execution.fleet.route import Route
from lnf_planner.geometry.curve import TURN_RATE, Curve
from lnf_planner.geometry.pose import wrap_angle
from lnf_planner.world.narrow import Room

_LINED_UP = 0.05  # Radians. A robot sets off within this of its heading,
_ASKEW = 0.2  # and stops to turn again beyond this.
_PATIENCE = 1.0  # Seconds after which a turn that has not got there begins again.


class Heading:
    """A straight leg is narrow if the robot's circle touches a wall anywhere on it.

    The robot turns on the spot before such a leg, and then keeps its heading. It walks forwards if
    it had the room to turn, and otherwise the way round that it stands. On other legs, the tracker
    faces the way that it walks.
    """

    def __init__(self, route: Route, room: Room | None) -> None:
        self.yaw = 0.0
        """The robot's own, by its latest pose."""
        self.narrow = np.zeros(len(route.lengths), dtype=bool)
        """Whether each step of the route has no room for the circle."""
        self._route = route
        self._room = room
        self._moves = np.flatnonzero(route.lengths)
        if room is not None and room.body.is_long:
            ends = route.positions[self._moves], route.positions[self._moves + 1]
            self.narrow[self._moves] = ~room.fits_circle(*ends)
        self._step: int | None = None  # The first narrow one of the leg.
        self._wanted: float | None = None
        self._turn: Curve | None = None
        self.turned_by = -math.inf
        """When the first turn before this leg should have ended."""

    def begin_leg(self, step: int) -> None:
        """The robot is to go straight on from this step of its route."""
        self._step = self._wanted = self._turn = None
        self.turned_by = -math.inf
        for move in self._moves[self._moves >= step].tolist() if self.narrow.any() else ():
            if abs(self._direction(move) - self._direction(step)) > 1e-3:
                break
            if self.narrow[move]:
                self._step = move
                break

    def rest(self) -> None:
        """The robot has been told to stand. The next turn starts as it then faces."""
        self._turn = None

    def is_askew(self, at: complex, moving: bool, now: float) -> bool:
        """Whether the robot must turn before it goes on from here."""
        if self._step is None:
            return False
        if self._wanted is None:
            self._wanted = self._choose(self._step, at, moving)
        error = abs(wrap_angle(self._wanted - self.yaw))
        if self._turn is not None and now < self._turn.end:
            return True
        return error > (_ASKEW if moving else _LINED_UP)

    def turn(self, at: complex, now: float) -> Curve:
        """The turn on the spot, for a robot that `is_askew` and stands."""
        assert self._wanted is not None
        turn = self._turn
        if turn is None or now > turn.end + _PATIENCE:
            angle = wrap_angle(self._wanted - self.yaw)
            times = [now, now + abs(angle) / TURN_RATE + 0.1]
            turn = Curve.standing(times, (at.real, at.imag))
            self._turn = turn = replace(turn, yaws=np.array([self.yaw, self.yaw + angle]))
            if self.turned_by == -math.inf:
                self.turned_by = turn.end
        return turn

    def along(self, curve: Curve) -> Curve:
        """A curve on the present leg, with the heading that the robot must keep, if any."""
        if self._wanted is None:
            return curve
        return replace(curve, yaws=np.full(len(curve.times), self._wanted))

    def _choose(self, step: int, at: complex, moving: bool) -> float:
        assert self._room is not None
        leg = self._route.legs[step]
        if leg is None or leg.edge is None:
            return self.yaw  # No turn was checked for a way back onto the graph.
        forwards = cmath.phase(self._direction(step))
        if not moving and self._room.fits_circle(np.array([[at.real, at.imag]]))[0]:
            return forwards
        return self.yaw + math.remainder(forwards - self.yaw, math.pi)

    def _direction(self, step: int) -> complex:
        way = complex(*(self._route.positions[step + 1] - self._route.positions[step]))
        return way / abs(way)
