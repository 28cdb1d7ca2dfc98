"""A biped's footsteps as rows, cones and choices.

With p and v the centre of mass and its velocity, u the stance foot less p, h the heading, and
R(h) the rotation made of the piecewise-linear cosine and sine:

    (p, v)[k+1] = A (p, v)[k] + B u[k]     along each axis
    |u[k] - R(h[k]) b| <= r - |b| error    for each circle of reach, with centre b and radius r
    u[T] = v[T] / frequency                so the walk comes to rest above its last foot
    cost = sum |u[k] - R(h[k]) preferred|^2
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from lnf_planner.arrays import Floats
from lnf_planner.files.limits import check_limit
from lnf_planner.mip.model import Indices, Program
from lnf_planner.planners.sampled.biped.reach import boxes
from lnf_planner.planners.sampled.floor import floor_choice, floor_pieces
from lnf_planner.planners.sampled.track import Disjunction, Polyhedron, Track
from lnf_planner.scenario.dynamics.lip import Compass, LipDynamics
from lnf_planner.scenario.model import Scenario
from lnf_planner.world.pendulum import foot_sides

MOST_FOOTSTEPS = 500
_ADVICE = "shorten the horizon, or plan the long walk on a trajectory library"


@dataclass(frozen=True, eq=False, kw_only=True)
class Footsteps(Track):
    """A track with the columns of each foot, its offset, and the piecewise-linear (cos, sin)."""

    feet: Indices
    facing: Indices
    offsets: Indices

    @property
    def by_step(self) -> tuple[Indices, ...]:
        return self.states, self.inputs, self.feet, self.facing


def add_motion(program: Program, scenario: Scenario, robot: str, assist: bool) -> Footsteps:
    """Add one biped.

    The boxes that bound its columns are needed as big-Ms, so they stand without `assist` too.
    """
    system = LipDynamics.of(scenario)
    count, pendulum = scenario.fixed_horizon + 1, system.pendulum
    check_limit("footsteps", scenario.fixed_horizon, MOST_FOOTSTEPS, _ADVICE)
    compass = system.compass(scenario.robots[robot].start[4])
    box = boxes(scenario, robot)
    states, offsets, feet, facing = (
        program.add_columns(sides[0].shape, *sides)
        for sides in (box.states, box.offsets, box.feet, box.facing)
    )
    turns = program.add_columns(count - 1, *box.turn)

    a, b = pendulum.swing(scenario.dt)
    step = np.column_stack([-a, -b, np.eye(2)])
    for axis in (0, 1):
        motion = states[:, [axis, axis + 2]]
        columns = np.column_stack([motion[:-1], offsets[:-1, axis], motion[1:]])
        program.add_rows(columns[:, None], step, 0.0, 0.0)
    headings = states[:, 4]
    turning = np.column_stack([headings[:-1], turns, headings[1:]])
    program.add_rows(turning, [1, scenario.dt, -1], 0, 0)
    program.add_rows(np.stack([states[:, :2], offsets, feet], axis=2), [1, 1, -1], 0.0, 0.0)
    stopping = np.column_stack([offsets[-1], states[-1, 2:4]])
    program.add_rows(stopping, [pendulum.frequency, -1], 0, 0)

    sides, local = foot_sides(count, system.first_foot), np.hstack([offsets, facing])
    _add_reach(program, pendulum.reach, compass, sides, local, np.eye(4))
    lifting = np.hstack([feet[:-1], facing[1:], states[1:, :2]])
    behind = np.hstack([np.eye(4), -np.eye(4, 2)])
    _add_reach(program, system.lift_reach, compass, sides[:-1], lifting, behind)
    miss = offset_from(pendulum.preferred, sides)
    program.add_quadratic_cost(local[:, :, None], local[:, None], miss.transpose(0, 2, 1) @ miss)

    choices = Disjunction(np.column_stack([headings, facing]), heading_pieces(compass))
    return Footsteps(
        states,
        np.column_stack([offsets[:-1], turns]),
        feet if system.regions_read == "foot" else states[:, :2],
        (choices, *_ground(scenario, robot, states[:, :2], feet)),
        feet=feet,
        facing=facing,
        offsets=offsets,
    )


def _add_reach(
    program: Program,
    circles: Sequence[Sequence[float]],
    compass: Compass,
    sides: Floats,
    columns: Indices,
    to_local: Floats,
) -> None:
    """Keep a foot in the circles. `to_local` takes a step's columns to (ux, uy, cosine, sine)."""
    count = len(sides)
    for *centre, radius in circles:
        room = radius - math.hypot(*centre) * compass.error
        cone = program.add_columns((count, 3), [room, -room, -room], room)
        read = np.concatenate([np.repeat(columns[:, None], 2, axis=1), cone[:, 1:, None]], axis=2)
        values = offset_from(centre, sides) @ to_local
        program.add_rows(read, np.concatenate([values, np.full((count, 2, 1), -1.0)], axis=2), 0, 0)
        program.add_cones(cone)


def offset_from(point: Sequence[float], sides: Floats) -> Floats:
    """For each step, the matrix that takes (ux, uy, cosine, sine) to u - R point."""
    matrices = np.tile(np.hstack([np.eye(2), -point[0] * np.eye(2)]), (len(sides), 1, 1))
    matrices[:, 0, 3], matrices[:, 1, 2] = point[1] * sides, -point[1] * sides
    return matrices


def heading_pieces(compass: Compass) -> tuple[Polyhedron, ...]:
    """For each piece, the line on which (heading, cosine, sine) lies."""
    terms = []
    for index, (low, high) in enumerate(zip(compass.angles, compass.angles[1:], strict=False)):
        first, last = compass.points[index : index + 2]
        slope = (last - first) / ((high - low) or 1.0)
        line, level = np.column_stack([-slope, np.eye(2)]), first - slope * low
        matrix = np.vstack([[1, 0, 0], [-1, 0, 0], line, -line])
        terms.append(Polyhedron(matrix, np.r_[high, -low, level, -level]))
    return tuple(terms)


def _ground(
    scenario: Scenario, robot: str, centres: Indices, feet: Indices
) -> tuple[Disjunction, ...]:
    """Free regions hold the feet. Any other floor has walls, which the body avoids as well."""
    if scenario.world.free or scenario.world.free_space is None:
        return floor_choice(scenario, robot, feet)
    # During a step the centre of mass stays in the triangle of its two ends and the foot.
    corners = np.hstack([centres, feet, np.vstack([centres[1:], feet[-1]])])
    terms = floor_pieces(scenario, robot)
    thrice = [Polyhedron(block_diag(*[term.matrix] * 3), np.tile(term.limit, 3)) for term in terms]
    return (Disjunction(corners, tuple(thrice)),)
