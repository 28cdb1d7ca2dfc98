"""Keeps a noisy position on its side of each region's edge, until it has clearly crossed.

That is twice the noise beyond the edge. A stay in a goal counts only while the robot is at
least half that far inside. The distance shrinks for a region that is small, or that leaves no
room for the margin, so that the robot can still reach it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely

from lnf_planner.arrays import Flags, Floats
from lnf_planner.geometry.shapes import Area
from lnf_planner.planners.bezier.problem import SLACK
from lnf_planner.planners.bezier.zones import literals_of
from lnf_planner.scenario.model import Scenario

_SIGMAS = 2.0
_LEAST_BAND = 0.01  # Metres. Mocap's positions are taken as they are.
_WIDEST_BAND = 0.3
# A plan goes at least its margin beyond an edge, or a third of the way into a small region.
_OF_MARGIN = 0.6
_OF_DEPTH = 0.25
_LASTING = 1.0
_DEPTHS = _WIDEST_BAND / _OF_DEPTH * 0.8 ** np.arange(22)


def band_of(noise: float) -> float:
    """The metres on either side of an edge in which a position with this noise is in doubt."""
    band = min(_SIGMAS * noise, _WIDEST_BAND)
    return band if band >= _LEAST_BAND else 0.0


class Hysteresis:
    """Moves a position that is in doubt back over the edge, so that plans and progress agree."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        read = literals_of(scenario)
        atoms = list(dict.fromkeys(atom for atom, _ in read))
        self._shapes = np.array([scenario.regions[atom.region].shape for atom in atoms], object)
        self._edges = shapely.boundary(self._shapes)
        self._sought = np.array([(atom, True) in read for atom in atoms], bool)
        self._avoided = np.array([(atom, False) in read for atom in atoms], bool)
        self._evidence = np.zeros(len(atoms))

    def after(
        self,
        before: Floats,
        position: Floats,
        seconds: float,
        band: float,
        margin: float,
        breaks: Callable[[Floats], bool],
    ) -> Floats:
        """The position to go by, if `before` was the last, `seconds` ago. `margin` is the plans'.

        A stay in a goal counts only while it is clear, so it ends half a band inside the edge,
        unless that `breaks` the mission. A robot that is seen just inside a keep-out has entered
        it once it has been seen inside for a second longer than outside.
        """
        was, inside = self._inside(before), self._inside(position)
        trespassing = inside & ~was & self._avoided
        weight = min(seconds, _LASTING / 4)  # A long gap between poses is no evidence.
        self._evidence = np.maximum(self._evidence + np.where(trespassing, weight, -weight), 0.0)
        staying = was & self._sought & ~self._avoided
        if (was == inside).all() and not staying.any():
            return position
        sides = np.where(self._in_doubt(position, inside, band, margin), was, inside)
        sides |= trespassing & (self._evidence >= _LASTING)
        unclear = staying & sides & (~inside | self._in_doubt(position, inside, band, margin, 0.5))
        if unclear.any():
            outside = self._nearest(position, sides & ~unclear, band)
            if outside is not None and not breaks(outside):
                return outside
        moved = self._nearest(position, sides, band)
        return before if moved is None else moved

    def first(
        self, position: Floats, band: float, margin: float, breaks: Callable[[Floats], bool]
    ) -> Floats:
        """A first position is outside a region in doubt, unless that `breaks` the mission."""
        self._evidence = np.zeros(len(self._shapes))
        inside = self._inside(position)
        doubted = self._in_doubt(position, inside, band, margin)
        outside = inside & ~doubted
        one_each = np.eye(len(inside), dtype=bool)[doubted]
        for sides in (outside, *(outside | one_each), inside | doubted):
            if (moved := self._nearest(position, sides, band)) is not None and not breaks(moved):
                return moved
        return position

    def _inside(self, position: Floats) -> Flags:
        return np.asarray(shapely.intersects_xy(self._shapes, *position))

    def _in_doubt(
        self, position: Floats, inside: Flags, band: float, margin: float, share: float = 1.0
    ) -> Flags:
        """No band is so wide that a robot which follows its plan would stay in it."""
        bands = np.where(inside, np.minimum(band, _OF_DEPTH * self._depths), band)
        wanted = np.where(inside, self._sought, self._avoided)
        bands[wanted] = np.minimum(bands[wanted], _OF_MARGIN * margin)
        return np.asarray(shapely.distance(self._edges, shapely.Point(position)) < share * bands)

    def _nearest(self, position: Floats, sides: Flags, band: float) -> Floats | None:
        """The nearest point that is in just these regions, if there is one close by."""
        if (sides == self._inside(position)).all():
            return position
        point = shapely.Point(position)
        area = point.buffer(2 * band, quad_segs=2)
        near = shapely.intersects(self._shapes, area)
        for shape, side in zip(self._shapes[near], sides[near], strict=True):
            area = area & shape.buffer(-2 * SLACK) if side else area - shape.buffer(2 * SLACK)
        if area.is_empty:
            return None
        return np.asarray(shapely.get_coordinates(shapely.shortest_line(area, point))[0])

    @cached_property
    def _depths(self) -> Floats:
        return np.array([self._depth(shape) for shape in self._shapes])

    def _depth(self, shape: Area) -> float:
        """About how far into a region the walls let the robot's centre go."""
        (robot,) = self._scenario.robots.values()
        window = shape.envelope.buffer(robot.radius + 1.0, quad_segs=1)
        floor = (window & self._scenario.world.free_space).buffer(-robot.inner_radius, quad_segs=2)
        return next((depth for depth in _DEPTHS if shape.buffer(-depth).intersects(floor)), 0.0)
