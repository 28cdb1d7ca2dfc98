"""One footstep, for the stagewise search.

The variables are the state, the foot's offset, and the piecewise-linear cosine and sine. The
inputs are the offset's miss of its preferred place, the turn rate, and that cosine and sine.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import ConvexHull

from lnf_planner.arrays import Floats
from lnf_planner.mip.model import Program
from lnf_planner.planners.sampled.biped.reach import Boxes, boxes, foot_reach
from lnf_planner.planners.sampled.models.lip import Footsteps, heading_pieces, offset_from
from lnf_planner.planners.sampled.stagewise.stage import (
    Phase,
    Stage,
    between,
    joined,
    on,
    square_root,
)
from lnf_planner.planners.sampled.track import Polyhedron
from lnf_planner.scenario.dynamics.lip import Compass, LipDynamics
from lnf_planner.scenario.dynamics.sampled import weights
from lnf_planner.scenario.model import Scenario
from lnf_planner.world.pendulum import foot_sides

_BEFORE, _OWN = np.split(np.eye(18), 2)
_CENTRE, _VELOCITY, _HEADING, _OFFSET, _FACING = np.split(_OWN, [2, 4, 5, 7])
_ANGLES = np.arange(12) * np.pi / 6
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(12)
_HEADING_SLACK = 0.2
"""How far the cosine and sine may lie off their pieces before a run is split for it."""


def stage(scenario: Scenario, robot: str, program: Program, track: Footsteps) -> Stage:
    """The step of this robot, whose columns in the program are `track`."""
    system, box = LipDynamics.of(scenario), boxes(scenario, robot)
    pendulum, start = system.pendulum, scenario.robots[robot].start
    compass = system.compass(start[4])
    a, b = pendulum.swing(scenario.dt)
    transition = np.zeros((9, 9))
    transition[:4, :4] = np.kron(a, np.eye(2))
    transition[:4, 5:7] = np.kron(b[:, None], np.eye(2))
    transition[4, 4] = 1.0
    inputs = np.vstack([_BEFORE[5:7], (_HEADING - _BEFORE[4]) / scenario.dt])
    lower, upper = system.limits()
    lower[7], upper[7] = box.turn
    heading = np.vstack([_HEADING, _FACING])
    common = joined(
        between(np.vstack([_OWN[:5], inputs]), lower, upper), on(_hull(compass), heading)
    )

    phases = []
    for side in foot_sides(2, system.first_foot):
        sides, local = np.array([side]), np.vstack([_OFFSET, _FACING])
        control = np.zeros((9, 5))
        control[4, 2] = scenario.dt
        control[5:, [0, 1, 3, 4]] = np.eye(4)
        control[5:7, 3:] = -offset_from(pendulum.preferred, sides)[0, :, 2:]
        lifting = np.vstack([_BEFORE[:2] + _BEFORE[5:7] - _CENTRE, _FACING])
        discs = [
            (offset_from(centre, own)[0] @ foot, radius - math.hypot(*centre) * compass.error)
            for circles, own, foot in (
                (pendulum.reach, sides, local),
                (system.lift_reach, -sides, lifting),
            )
            for *centre, radius in circles
        ]
        balance = _balance(scenario, box, compass, side, transition[:4] @ _OWN)
        phases.append(Phase(control, joined(common, balance), tuple(discs)))

    each = np.concatenate([box.states, box.offsets, box.facing], axis=2)
    extent = np.array([each[0].min(axis=0), each[1].max(axis=0)])
    leg = float(np.linalg.norm(np.abs(extent[:, 5:7]).max(axis=0)))
    miss = leg + 1.1 * math.hypot(*pendulum.preferred)
    foot = _CENTRE + _OFFSET
    costs = [
        square_root(weights(scenario.costs.Q, 5, "Q")) @ _OWN[:5],
        square_root(weights(scenario.costs.R, 3, "R")) @ inputs,
    ]
    has_walls = not scenario.world.free and scenario.world.free_space is not None
    on_foot = system.regions_read == "foot"
    return Stage(
        transition=transition,
        offset=np.zeros(9),
        phases=tuple(phases),
        effort=np.diag([1.0, 1.0, 0.0, 0.0, 0.0]),
        residuals=np.vstack(costs),
        start=np.r_[start, np.zeros(4)],
        start_control=phases[0].control * [1, 1, 0, 1, 1],
        box=extent,
        input_box=np.column_stack([[-miss, miss], [-miss, miss], box.turn, extent[:, 7:]]),
        last=between(pendulum.frequency * _OFFSET - _VELOCITY, np.zeros(2), np.zeros(2)),
        choices=((tuple(on(term, heading) for term in heading_pieces(compass)), _HEADING_SLACK),),
        foot=foot,
        place=foot if on_foot else _CENTRE,
        floats_at_start=False,
        leg=0.0 if on_foot else leg,
        stride=np.full(2, np.inf),
        sweep=(_BEFORE[:2], _BEFORE[:2] + _BEFORE[5:7], _CENTRE) if has_walls else (),
        columns=np.hstack([track.states, track.offsets, track.facing]),
        derived=((foot[:, 9:], track.feet),),
    )


def _balance(
    scenario: Scenario, box: Boxes, compass: Compass, side: float, after: Floats
) -> Polyhedron:
    """What a whole walk implies for one step, and a short run of steps would miss.

    `after` gives the next centre of mass and velocity. Later feet must be able to catch that
    velocity. Its capture point is a weighted mean of those feet, and the mirror image of a capture
    point is a weighted mean of the earlier feet and of that at the start.
    """
    pendulum = LipDynamics.of(scenario).pendulum
    rate, (a, b) = pendulum.frequency, pendulum.swing(scenario.dt)
    headings = compass.angles[[0, -1]]
    reach = np.array([foot_reach(pendulum, headings, s, _DIRECTIONS) for s in (side, -side)])
    fastest = rate * reach
    for _ in range(scenario.fixed_horizon):
        fastest = np.maximum(fastest, (fastest[::-1] - b[1] * reach) / a[1, 1])
    # After the last step the body only slows down.
    caught = np.maximum(fastest[1], rate * reach[0] * math.exp(-rate * scenario.dt))
    lower, upper = box.feet[0].min(axis=0), box.feet[1].max(axis=0)
    first = box.states[0, 0, :2] - box.states[0, 0, 2:4] / rate
    return joined(
        Polyhedron(_DIRECTIONS @ _OFFSET, reach[0]),
        Polyhedron(_DIRECTIONS @ after[2:], caught),
        between(after[:2] + after[2:] / rate, lower, upper),
        between(_CENTRE - _VELOCITY / rate, np.minimum(lower, first), np.maximum(upper, first)),
    )


def _hull(compass: Compass) -> Polyhedron:
    """Rows over (heading, cosine, sine) that hold all the pieces."""
    points = np.column_stack([compass.angles, compass.points])
    normals: Floats
    if len(points) > 3 and np.ptp(compass.angles) > 0.1:
        normals = ConvexHull(points).equations[:, :3]
    else:
        normals = np.vstack([term.matrix for term in heading_pieces(compass)])
    normals = np.unique(normals.round(12), axis=0)
    return Polyhedron(normals, (normals @ points.T).max(axis=1))
