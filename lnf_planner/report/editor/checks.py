"""Each part of a draft checked on its own, quickly enough to follow typing."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from lnf_planner.errors import InputError
from lnf_planner.files.fields import Field, Node
from lnf_planner.logic.formula import Formula, conjunction
from lnf_planner.report.english import in_english
from lnf_planner.report.plots.world import mission_colours, view_around
from lnf_planner.report.scenery import area_of
from lnf_planner.report.web.drawing import Content, body_drawing, rings, world_drawing
from lnf_planner.scenario.dynamics.bezier import BezierDynamics
from lnf_planner.scenario.load import dynamics_of
from lnf_planner.scenario.mission import as_requirements, bind_requirement
from lnf_planner.scenario.model import Dynamics
from lnf_planner.scenario.parts import Region, Robot
from lnf_planner.scenario.places import resolve_region, start_position, start_vertex
from lnf_planner.scenario.read_robot import read_robot
from lnf_planner.scenario.read_world import read_maps, read_regions, read_world, with_lattice
from lnf_planner.scenario.signals import Signal, read_signals
from lnf_planner.world.world import World


class Site:
    """The world of a file, which the page does not edit. Raises InputError if it has none."""

    def __init__(self, top: Field) -> None:
        self._section = top["world"]
        maps = read_maps(self._section)
        if any(each.tasks for each in maps):
            raise top["world"].error("a MovingAI scenario has its own robots; open its .map file")
        self.world = read_world(self._section, maps)
        letters = self.world.grid.letters if self.world.grid else {}
        self.letters = {
            letter: resolve_region(self.world, Region(letter, vertices=cells))
            for letter, cells in letters.items()
        }
        bounds = self.world.floor.bounds if self.world.floor else self.world.extent
        if bounds is None and not top["dynamics"].given:
            cause = "the editor needs a map, a grid, a graph or bounds to draw on"
            raise self._section.error(cause)
        if bounds is None:  # The open plane.
            regions = read_regions(top["regions"], self.world).values()
            bounds = shapely.bounds([region.shape for region in regions if region.shape])
        self.view = view_around(np.reshape(bounds, (-1, 2)))

    @cached_property
    def vertex_names(self) -> Container[str]:
        graph = with_lattice(self._section, self.world).graph
        return graph.index if graph else ()

    def drawing(self) -> Content:
        """The `world`, and the `letters` of a grid as regions."""
        graph = None if self.world.grid else self.world.graph
        letters = [{"name": name, "rings": self.rings(each)} for name, each in self.letters.items()]
        return {"world": world_drawing(self.world, self.view, graph), "letters": letters}

    def rings(self, region: Region) -> list[Any]:
        return rings(area_of(region, self.world.graph, self.view) or shapely.Polygon())


@dataclass
class _Scope:
    """What a mission may refer to, also while the draft is no valid scenario."""

    site: Site
    world: World
    dynamics: Dynamics
    dt: float
    horizon: int | None
    state_names: Sequence[str]
    regions: dict[str, Region]
    robots: dict[str, Robot] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)

    @property
    def vertex_names(self) -> Container[str]:
        return self.site.vertex_names if self.dynamics.on_graph else ()


def check(site: Site, top: Field, texts: Sequence[str]) -> Content:
    """What the page shows of each region, robot and signal by name, and of each of the `texts`.

    An entry that is invalid has a `fault`. `colours` has those of the regions that are named.
    """
    world = site.world
    alone = len(top["robots"].entries()) <= 1 and world.has_floor and not top["dynamics"].given
    dynamics = BezierDynamics() if alone else dynamics_of(top, world)
    horizon = top["horizon"].integer() if top["horizon"].given else None
    dt = top["dt"].positive(1.0)
    scope = _Scope(site, world, dynamics, dt, horizon, dynamics.state_names(), dict(site.letters))
    found: Content = {}
    for section, checked in (("regions", _region), ("robots", _robot), ("signals", _signal)):
        found[section] = {}
        for name, entry in top[section].entries().items():
            with _noted(found[section].setdefault(name, {})) as shown:
                checked(scope, name, entry, shown)
    if not scope.robots:
        scope.robots["robot"] = Robot("robot", (0.0, 0.0))
    bound: list[Formula] = []
    found["mission"] = [{} for _ in texts]
    for text, shown in zip(texts, found["mission"], strict=True):
        with _noted(shown):
            for requirement in as_requirements(text) if text.strip() else ():
                shown["words"] = in_english(requirement.formula, scope.signals)
                bound.append(bind_requirement(scope, requirement, keep_signals=True))
    found["colours"] = mission_colours(conjunction(bound))
    return found


@contextlib.contextmanager
def _noted(shown: Content) -> Iterator[Content]:
    try:
        yield shown
    except InputError as error:
        shown["fault"] = error.cause
        if column := re.fullmatch(r"column (\d+)", error.place or ""):
            shown["column"] = int(column[1])


def _region(scope: _Scope, name: str, entry: Field, shown: Content) -> None:
    scope.regions.setdefault(name, Region(name, shapely.box(0, 0, 1, 1)))  # Its name still counts.
    region = read_regions(_only(name, entry), scope.world)[name]
    if region.shape is None:
        region = resolve_region(scope.world, region)
        shown["rings"] = scope.site.rings(region)
    scope.regions[name] = region


def _robot(scope: _Scope, name: str, entry: Field, shown: Content) -> None:
    scope.robots[name] = Robot(name, (0.0, 0.0))
    robot = read_robot(name, entry, scope.dynamics, scope.world)
    shown |= body_drawing(robot)
    shown["defaults"] = {"radius": robot.radius}
    if robot.max_speed or scope.dynamics.on_curve:
        shown["defaults"]["max_speed"] = robot.speed
    graph = scope.world.graph
    if graph and scope.dynamics.on_graph and robot.start is not None:
        regions = scope.regions
        if isinstance(robot.start, str) and robot.start in regions:
            regions = {robot.start: resolve_region(scope.world, regions[robot.start])}
        vertex = start_vertex(scope.world, graph, regions, robot.start)
        shown["place"] = graph.positions[graph.index[vertex]].tolist()
    elif robot.start is not None:
        start = (
            robot.start if isinstance(robot.start, str) else scope.dynamics.position(robot.start)
        )
        shown["place"] = start_position(scope.world, scope.regions, start)


def _signal(scope: _Scope, name: str, entry: Field, shown: Content) -> None:
    scope.signals[name] = Signal(name, "/topic")
    read_signals(_only(name, entry))
    if name in scope.regions:
        raise InputError("a region has this name already")


def _only(name: str, entry: Field) -> Field:
    """A section with this one entry."""
    return replace(entry, node=Node({name: entry.node}, entry.node.line), keys=entry.keys[:-1])
