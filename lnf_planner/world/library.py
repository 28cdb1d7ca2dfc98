"""Footstep trajectories between grid points, and the temporal graph that they make."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lnf_planner.errors import InputError
from lnf_planner.world.graph import Edge, TemporalGraph
from lnf_planner.world.pendulum import Array, foot_sides
from lnf_planner.world.site import Site

TOLERANCE = 1e-6
_CHECKED_SAMPLES = 16
PATH_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class Gait:
    """A walk from rest to rest that starts on the left foot.

    `states[k]` is (x, y, vx, vy) of the centre of mass when footstep k starts, with one more row
    for the end. `feet[k]` is (x, y, heading) of the stance foot.
    """

    states: Array
    feet: Array

    @property
    def offsets(self) -> Array:
        """Each foot less the centre of mass at the start of its step."""
        return self.feet[:, :2] - self.states[:-1, :2]

    def shifted(self, by: Array) -> Gait:
        return replace(self, states=self.states + np.r_[by, 0, 0], feet=self.feet + np.r_[by, 0])

    def centre_path(self, site: Site, samples: int) -> Array:
        """The centre of mass at `samples` even times in each footstep, and at the end."""
        return site.pendulum.centre_path(self.states, self.offsets, site.step_time, samples)


@dataclass(frozen=True, eq=False, repr=False)
class TrajectoryLibrary:
    """Checked walks on a site. `edges[tail, head]` is the number of a gait, laid at the tail.

    Gaits start at the origin, so that edges over open ground share them.
    """

    site: Site
    vertices: Mapping[str, Array]
    gaits: tuple[Gait, ...]
    edges: Mapping[tuple[str, str], int]

    def __post_init__(self) -> None:
        for name, position in self.vertices.items():
            if self.site.room(position[None]) < self.site.clearance - TOLERANCE:
                raise InputError(f"the vertex {name!r} is too near an obstacle or the bounds")
        for number, gait in enumerate(self.gaits):
            if fault := gait_fault(self.site, gait):
                raise InputError(fault, place=f"gaits[{number}]")
        for (tail, head), number in self.edges.items():
            place = f"the edge from {tail!r} to {head!r}"
            if not {tail, head} <= self.vertices.keys() or not 0 <= number < len(self.gaits):
                raise InputError("its vertices or its gait are not in the library", place=place)
            ends = self.vertices[tail], self.vertices[head]
            if fault := placement_fault(self.site, self.gaits[number], *ends):
                raise InputError(fault, place=place)

    def __repr__(self) -> str:
        counts = len(self.vertices), len(self.edges), len(self.gaits)
        return "TrajectoryLibrary({} vertices, {} directed edges, {} gaits)".format(*counts)

    @cached_property
    def graph(self) -> TemporalGraph:
        """One edge a trajectory, which takes as many steps of the site's `dt` as the walk does."""
        edges = (
            Edge(tail, head, len(self.gaits[number].feet) // self.site.footsteps, one_way=True)
            for (tail, head), number in self.edges.items()
        )
        vertices = {name: position.tolist() for name, position in self.vertices.items()}
        return TemporalGraph.from_edges(vertices, edges)

    def walk(self, tail: str, head: str) -> Gait:
        """The footsteps of an edge, in the world's frame."""
        if (tail, head) not in self.edges:
            raise InputError(f"the library has no trajectory from {tail!r} to {head!r}")
        return self.gaits[self.edges[tail, head]].shifted(self.vertices[tail])

    def path(self, tail: str, head: str) -> Array:
        """Points of the centre of mass along an edge, at even times."""
        return np.asarray(self._paths[self.edges[tail, head]] + self.vertices[tail])

    @cached_property
    def _paths(self) -> list[Array]:
        return [gait.centre_path(self.site, PATH_SAMPLES) for gait in self.gaits]


def gait_fault(site: Site, gait: Gait) -> str | None:
    """Why the site's walker cannot walk the gait, if it cannot.

    Each footstep is checked from its own state: the pendulum is unstable, so a roll-out of a
    whole walk would only measure rounding.
    """
    count, pendulum = len(gait.feet), site.pendulum
    if gait.states.shape != (count + 1, 4) or gait.feet.shape != (count, 3):
        return "expected feet of 3 numbers, and one state of 4 numbers more than there are feet"
    if not (np.isfinite(gait.states).all() and np.isfinite(gait.feet).all()):
        return "every number must be finite"
    if count == 0 or count % site.footsteps:
        return f"its {count} footsteps are no multiple of the {site.footsteps} that fill dt"
    a, b = pendulum.swing(site.step_time)
    axes = gait.states.reshape(-1, 2, 2)
    excesses = {
        "it does not start at the origin at rest": gait.states[0],
        "it does not end at rest": gait.states[-1, 2:],
        "it breaks the pendulum's dynamics": (
            a @ axes[:-1] + b[:, None] * gait.offsets[:, None] - axes[1:]
        ),
        "a foot is out of reach": (
            pendulum.overreach(gait.offsets, gait.feet[:, 2], foot_sides(count)).clip(0)
        ),
        "it turns too fast": (
            np.abs(np.diff(gait.feet[:, 2])) - pendulum.max_turn_rate * site.step_time
        ).clip(0),
    }
    broken = (fault for fault, by in excesses.items() if np.abs(by).max(initial=0) > TOLERANCE)
    return next(broken, None)


def placement_fault(site: Site, gait: Gait, start: Array, end: Array) -> str | None:
    """Why the gait, laid at `start`, is no safe way to `end`, if it is not."""
    if np.abs(start + gait.states[-1, :2] - end).max() > TOLERANCE:
        return "it does not end at its vertex"
    if site.room(start + gait.feet[:, :2]) < -TOLERANCE:
        return "a foot lands on an obstacle or out of bounds"
    if site.room(start + gait.centre_path(site, _CHECKED_SAMPLES)) < site.clearance - TOLERANCE:
        return "it comes too near an obstacle or the bounds"
    return None
