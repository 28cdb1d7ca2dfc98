"""What stands still in a run, as shapes for the pages to draw."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lnf_planner.arrays import Floats
from lnf_planner.execution.events import RunEvent
from lnf_planner.geometry.shapes import Area, only_areas
from lnf_planner.report.plots.world import OTHER, region_colours, view_of
from lnf_planner.report.shading import Shade, shades_of
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Region
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.world import World

_MOST_EDGES = 20_000
_MOST_LABELS = 40


@dataclass(frozen=True, eq=False)
class Place:
    """A region. It has a `label` position unless there are too many regions to read."""

    name: str
    colour: str
    area: Area
    label: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Scenery:
    """`view` is (xmin, ymin, xmax, ymax), and `edges` is [edge, end, axis].

    `mark` is the radius at which to draw what has no size of its own.
    """

    view: tuple[float, float, float, float]
    mark: float
    walls: Area
    edges: Floats
    places: tuple[Place, ...]
    shades: tuple[Shade, ...]


def scenery_of(scenario: Scenario) -> Scenery:
    view = view_of(scenario)
    graph = scenario.graph_of(next(iter(scenario.robots))) if scenario.dynamics.on_graph else None
    shades = [
        replace(shade, area=only_areas(shade.area & shapely.box(*view)))
        for shade in shades_of(scenario.world)
    ]
    walls = walls_of(scenario.world, view)
    return Scenery(view, _mark(view), walls, edges_of(graph), places_of(scenario), tuple(shades))


def walls_of(world: World, view: Sequence[float]) -> Area:
    """All within the `view` that is no floor."""
    if world.floor is not None:
        return shapely.box(*view) - world.floor
    if world.library and len(circles := np.array(world.library.site.circles)):
        discs = shapely.buffer(shapely.points(circles[:, :2]), circles[:, 2])
        return shapely.union_all(discs) & shapely.box(*view)
    return shapely.Polygon()


def edges_of(graph: TemporalGraph | None) -> Floats:
    """As [edge, end, axis]. There are none for a graph that is too dense to draw."""
    if graph is None or len(graph.tails) > 2 * _MOST_EDGES:
        return np.empty((0, 2, 2))
    return graph.positions[np.unique(np.sort(np.column_stack([graph.tails, graph.heads])), axis=0)]


def places_of(scenario: Scenario) -> tuple[Place, ...]:
    """The regions that have some area."""
    colours = region_colours(scenario)
    view = view_of(scenario)
    places = []
    for name, region in scenario.regions.items():
        if area := area_of(region, scenario.world.graph, view):
            inner = area.representative_point()
            label = (inner.x, inner.y) if len(scenario.regions) <= _MOST_LABELS else None
            places.append(Place(name, colours.get(name, OTHER), area, label))
    return tuple(places)


def area_of(region: Region, graph: TemporalGraph | None, view: Sequence[float]) -> Area | None:
    """A region of vertices alone gets a square round each, of a size that suits the `view`."""
    if region.shape is not None or graph is None:
        return region.shape
    x, y = graph.positions[graph.indices(region.vertices)].T
    side = 1.3 * _mark(view)
    return shapely.union_all(shapely.box(x - side, y - side, x + side, y + side))


def _mark(view: Sequence[float]) -> float:
    return max(view[2] - view[0], view[3] - view[1]) / 70


def cones_after(placed: list[tuple[float, float]], event: RunEvent) -> list[tuple[float, float]]:
    """The simulator's cones after an event, whether or not a robot has seen them."""
    if event.kind not in ("cone", "remove_cone"):
        return placed
    x, y = event.data["position"]
    return [cone for cone in placed if cone != (x, y)] + [(x, y)] * (event.kind == "cone")


def blocked_edges(scenario: Scenario, event: RunEvent) -> list[list[list[float]]]:
    """The two ends of each edge of a ``blocked_edges`` event. Any node may publish an event."""
    graph = scenario.world.graph
    with contextlib.suppress(KeyError, TypeError, ValueError):
        if graph is not None:
            pairs = [[graph.index[tail], graph.index[head]] for tail, head in event.data["edges"]]
            return [graph.positions[pair].tolist() for pair in pairs]
    return []
