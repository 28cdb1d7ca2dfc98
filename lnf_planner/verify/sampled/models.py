"""Each sampled model's own step and limits. `REPLAYS` names them by `dynamics.type`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.plans.trajectory import TOLERANCE, Trajectory
from lnf_planner.scenario.dynamics.linear import LinearDynamics
from lnf_planner.scenario.dynamics.lip import LipDynamics
from lnf_planner.scenario.dynamics.point_mass import PointMassDynamics
from lnf_planner.scenario.dynamics.pwa import PwaDynamics
from lnf_planner.verify.sampled.rollout import Rollout
from lnf_planner.world.pendulum import GRAVITY, foot_sides, turned

_SAMPLES = 32
_CUTS = "cuts a wall between two samples; set dynamics.safe_between_samples to prevent that"


def _linear(run: Rollout) -> Trajectory:
    system = LinearDynamics.of(run.scenario)
    inputs = run.plan.inputs
    states = run.states(lambda k, x: (system.A @ x + system.B @ inputs[k] + system.c, system.A))
    return Trajectory(states, inputs, run.places(states))


def _pwa(run: Rollout) -> Trajectory:
    """Each step takes the mode that the plan names, or else the allowed one that fits it best."""
    system = PwaDynamics.of(run.scenario)
    stated, inputs = run.plan.states, run.plan.inputs
    domains = [(mode, *system.domain(mode)) for mode in system.modes]
    named = run.plan.details.get("modes")
    names = []

    def step(now: int, state: Floats) -> tuple[Floats, Floats]:
        outcomes = [
            (mode.A @ state + mode.B @ inputs[now] + mode.c, mode)
            for mode, matrix, limit in domains
            if (matrix @ np.r_[state, inputs[now]] <= limit + TOLERANCE).all()
            and (named is None or mode.name == named[now])
        ]
        if not outcomes:
            which = "" if named is None else f" named {named[now]!r}"
            run.note("mode", f"no mode{which} allows its state and input", now)
            return stated[now + 1], np.eye(len(state))
        following, mode = min(outcomes, key=lambda each: np.abs(each[0] - stated[now + 1]).max())
        names.append(mode.name)
        return following, mode.A

    states = run.states(step)
    return Trajectory(states, inputs, run.places(states), details={"modes": names})


def _point_mass(run: Rollout) -> Trajectory:
    system = PointMassDynamics.of(run.scenario)
    body = run.scenario.robots[run.robot]
    dt = run.scenario.dt
    accelerations = run.plan.inputs / system.mass

    def step(now: int, state: Floats) -> tuple[Floats, Floats]:
        velocity = state[2:] + accelerations[now] * dt
        return np.r_[state[:2] + (state[2:] + velocity) / 2 * dt, velocity], np.eye(4)

    states = run.states(step)
    for rule, vectors in (("speed", states[:, 2:]), ("acceleration", accelerations)):
        limit = getattr(body, f"max_{rule}") or np.inf
        over = np.linalg.norm(vectors, axis=1) > limit + TOLERANCE
        run.note(rule, f"it exceeds its max_{rule} of {limit:g}", over)
    places = run.places(states)
    times = np.linspace(0, dt, _SAMPLES + 1)[:, None]
    drift = states[:-1, None, :2] + states[:-1, None, 2:] * times
    arcs = drift + accelerations[:, None] * times**2 / 2
    cuts = run.touches_wall(shapely.linestrings(arcs))
    if system.safe_between_samples:
        run.note("wall", "it touches a wall between two samples", cuts)
    warning = f"{run.robot} {_CUTS}" if cuts.any() else ""
    return Trajectory(states, run.plan.inputs, places, warning=warning, arcs=arcs)


def _lip(run: Rollout) -> Trajectory:
    """Roll the footsteps out, and check their reach at the true heading and their ground."""
    system = LipDynamics.of(run.scenario)
    inputs = run.plan.inputs
    dt = run.scenario.dt
    pendulum = system.pendulum
    rate = math.sqrt(GRAVITY / pendulum.height)
    cosh, sinh = math.cosh(rate * dt), math.sinh(rate * dt)

    def step(now: int, state: Floats) -> tuple[Floats, Floats]:
        offset = inputs[now, :2]
        position = state[:2] + offset - offset * cosh + state[2:4] * sinh / rate
        velocity = state[2:4] * cosh - offset * rate * sinh
        return np.r_[position, velocity, state[4] + inputs[now, 2] * dt], cosh * np.eye(5)

    states = run.states(step)
    offsets = np.vstack([inputs[:, :2], states[-1, 2:4] / rate])
    headings = states[:, 4]
    feet = states[:, :2] + offsets
    sides = foot_sides(len(states), system.first_foot)
    compass = system.compass(run.scenario.robots[run.robot].start[4])
    for rule, message, excess in (
        ("reach", "it steps out of reach", pendulum.overreach(offsets, headings, sides)),
        ("turn_rate", "it turns too fast", np.abs(inputs[:, 2]) - pendulum.max_turn_rate),
        ("bounds", "it turns too far", np.abs(headings - headings.clip(*compass.angles[[0, -1]]))),
    ):
        run.note(rule, message, excess > TOLERANCE)
    if system.lift_reach:
        legs = replace(pendulum, reach=system.lift_reach)
        excess = legs.overreach(feet[:-1] - states[1:, :2], headings[1:], sides[:-1])
        run.note("reach", "it leaves a foot out of reach", np.r_[False, excess > TOLERANCE])
    run.note("wall", "it sets a foot on unsafe ground", run.touches_wall(shapely.points(feet)))
    if not run.scenario.world.free:
        path = np.vstack([pendulum.centre_path(states, offsets[:-1], dt, _SAMPLES), feet[-1]])
        rows = np.add.outer(_SAMPLES * np.arange(len(states)), np.arange(_SAMPLES + 1))
        lines = shapely.linestrings(path[np.minimum(rows, len(path) - 1)])
        run.note("wall", "it touches a wall", run.touches_wall(lines))

    footsteps = [
        {"foot": "left" if side > 0 else "right", "position": foot, "heading": heading}
        for side, foot, heading in zip(sides, feet.tolist(), headings.tolist(), strict=True)
    ]
    for now, stated in enumerate(run.plan.details.get("footsteps", ())):
        off = math.dist([*stated["position"], stated["heading"]], [*feet[now], headings[now]])
        if stated["foot"] != footsteps[now]["foot"] or not off <= 10 * TOLERANCE:
            run.note("footsteps", "the footstep does not follow from the states and inputs", now)
    cos, sin = (np.interp(headings, compass.angles, axis) for axis in compass.points.T)
    preferred = turned(pendulum.preferred, np.arctan2(sin, cos), sides)
    cost = float(np.square(offsets - np.hypot(cos, sin)[:, None] * preferred).sum())
    places = feet if system.regions_read == "foot" else states[:, :2]
    return Trajectory(run.plan.states, inputs, places, cost, {"footsteps": footsteps})


REPLAYS: dict[str, Callable[[Rollout], Trajectory]] = {
    "linear": _linear,
    "pwa": _pwa,
    "point_mass": _point_mass,
    "lip": _lip,
}
