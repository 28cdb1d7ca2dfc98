"""A way through a gap for a long body: straight moves, with turns on the spot where it has room.

It is a shortest path over places and headings. The places lie along the middle of the gap, in line
with its narrowest point, and on the open floor nearby. Points are complex numbers here.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.sparse import csgraph, csr_matrix

from lnf_planner.arrays import Floats, resampled
from lnf_planner.world.narrow import MARGIN, Body, Room

_HEADINGS = 72
"""In half a turn."""
_SPACING = 2 * MARGIN / 3
"""Metres between the points that stand for the walls."""
_MOVE_GAP = math.hypot(MARGIN, _SPACING / 2)
_TURN_GAP = 1.5 * MARGIN
_ROOM = 0.15
"""Metres from the walls, beyond which more room is worth nothing."""
_STOP = 0.5
"""What a corner costs, in metres."""
_MOST_PLACES = 80


def narrow_way(middle: Floats, room: Room) -> Floats | None:
    """The corners of a way between the ends of a gap's `middle` line. None if none was found."""
    body = room.body
    length = float(np.linalg.norm(np.diff(middle, axis=0), axis=1).sum())
    count = min(math.ceil(4 * length / body.radius) + 1, _MOST_PLACES)
    places = resampled(middle, count) @ [1, 1j]
    walls = _walls_near(room, middle, 6 * body.radius)
    places = np.r_[places, _approaches(places, walls, body)]
    path = _shortest(places, walls, body, count - 1)
    if path is None:
        return None
    corners = np.c_[places[path].real, places[path].imag]
    return corners if _is_usable(corners, room) else None


def _walls_near(room: Room, line: Floats, reach: float) -> np.ndarray:
    near = shapely.clip_by_rect(room.walls, *line.min(axis=0) - reach, *line.max(axis=0) + reach)
    return np.asarray(shapely.get_coordinates(shapely.segmentize(near, _SPACING)) @ [1, 1j])


def _approaches(middle: np.ndarray, walls: np.ndarray, body: Body) -> np.ndarray:
    """Places in line with the narrowest point, and those near it with just the room to turn."""
    gaps = _gaps_by_heading(middle, walls, body)
    neck = gaps.max(axis=1).argmin()
    heading = np.exp(1j * math.pi * gaps[neck].argmax() / _HEADINGS)
    marks = body.radius * np.arange(-8, 9) / 2
    around = (marks[:, None] + 1j * marks).ravel()
    around = middle[neck] + heading * around[np.abs(around) <= 4 * body.radius]
    spare = np.abs(around[:, None] - walls).min(axis=1, initial=np.inf) - body.radius - _TURN_GAP
    turning = around[(spare > 0) & (spare < body.radius / 2)]
    return np.r_[middle[neck] + heading * marks[marks != 0], turning]


def _gaps_by_heading(places: np.ndarray, walls: np.ndarray, body: Body) -> Floats:
    """How far the box is from the walls at least, as [place, heading]."""
    gaps = np.full((len(places), _HEADINGS), _ROOM)
    turns = np.exp(-1j * math.pi * np.arange(_HEADINGS) / _HEADINGS)
    reach = math.hypot(body.half_length, body.half_width) + _ROOM
    for row, place in zip(gaps, places, strict=True):
        seen = (walls - place)[np.abs(walls - place) < reach]
        row[:] = _gaps(turns[:, None] * seen, body.half_length, body.half_width)
    return gaps


def _gaps(seen: np.ndarray, half_length: Floats | float, half_width: float) -> Floats:
    """For each row of wall points in a box's own frame, its gap to them, up to `_ROOM`."""
    outside = np.maximum(np.abs(seen.real) - half_length, np.abs(seen.imag) - half_width)
    return np.asarray(outside.min(axis=-1, initial=_ROOM))


def _shortest(places: np.ndarray, walls: np.ndarray, body: Body, goal: int) -> list[int] | None:
    """The places on the best way from the first to the `goal`. Both have room for any turn."""
    turning = np.tile(_gaps_by_heading(places, walls, body), 2)
    turning[[0, goal]] = _ROOM
    whole = 2 * _HEADINGS
    states = np.arange(turning.size).reshape(turning.shape)
    following = np.roll(states, -1, axis=1)
    tightest = np.minimum(turning, turning.ravel()[following])
    turns = tightest >= _TURN_GAP
    tails, heads, costs = [states[turns]], [following[turns]], [_dear(tightest[turns]) / whole]
    tails, heads, costs = [*tails, *heads], [*heads, *tails], costs * 2
    for start, place in enumerate(places):
        ends = np.flatnonzero(np.abs(places[:start] - place) > MARGIN)
        ways = places[ends] - place
        heading = np.round(np.angle(ways) / math.pi * _HEADINGS).astype(int) % whole
        fit = np.minimum(turning[start, heading], turning[ends, heading]) >= MARGIN
        ends, ways, heading = ends[fit], ways[fit], heading[fit]
        lengths = np.abs(ways)
        seen = (walls - (place + ways / 2)[:, None]) * (lengths / ways)[:, None]
        gaps = _gaps(seen, body.half_length + lengths[:, None] / 2, body.half_width)
        fit = gaps >= _MOVE_GAP
        ends, heading = ends[fit], heading[fit]
        back = (heading + _HEADINGS) % whole
        tails += [states[start, heading], states[ends, back]]
        heads += [states[ends, heading], states[start, back]]
        costs += [_STOP + lengths[fit] + _dear(gaps[fit])] * 2
    links = np.concatenate(costs), (np.concatenate(tails), np.concatenate(heads))
    total, before, _ = csgraph.dijkstra(
        csr_matrix(links, (states.size,) * 2),
        indices=states[0],
        min_only=True,
        return_predecessors=True,
    )
    state = states[goal, total[states[goal]].argmin()]
    if total[state] == np.inf:
        return None
    path = [goal]
    while (state := before[state]) >= 0:
        if state // whole != path[-1]:
            path.append(state // whole)
    return path[::-1]


def _dear(gaps: Floats) -> Floats:
    """The detour that is worth making to avoid so small a gap, in metres."""
    return _ROOM / gaps - 0.99


def _is_usable(corners: Floats, room: Room) -> bool:
    """The exact check, since the search saw only points of the walls and whole headings."""
    headings = np.angle(np.diff(corners, axis=0) @ [1, 1j])
    tight = np.flatnonzero(~room.fits_circle(corners[1:-1]))
    return bool(room.fits_lengthways(corners[:-1], corners[1:]).all()) and all(
        room.can_line_up(corners[turn + 1], headings[turn], headings[turn + 1]) for turn in tight
    )
