"""Draw a scenario's world: the floor, the graph, the regions, starts and cones."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from shapely import affinity

from lnf_planner.arrays import Floats
from lnf_planner.geometry.shapes import Area
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import Formula, InRegion, conjunction
from lnf_planner.report.crowd import FEW_ROBOTS
from lnf_planner.report.shading import shades_of
from lnf_planner.scenario.mission import bind_requirement, sought_regions
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Region
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.grid import cell_place
from lnf_planner.world.world import World

WALL, GRAPH, CONE = "#5b6068", "#c3c7cd", "#f2701b"
SOUGHT, AVOIDED, OTHER = "#2e9e5b", "#d6453d", "#8a8f98"
_MOST_LABELS = 100
_MOST_REGION_LABELS = 40
_MOST_LABELS_IN_A_CROWD = 12  # More would hide the robots.
_MAP_POINTS = 480  # About how long a map is in a figure.
_MOST_EDGES = 50_000


def draw_world(axes: Axes, scenario: Scenario) -> None:
    """Walls are dark. A region is green if the mission seeks it, red if it only avoids it."""
    world = scenario.world
    axes.update_datalim(np.reshape(view_of(scenario), (2, 2)))
    _draw_floor(axes, world)
    if world.graph and scenario.dynamics.on_graph:
        # A lattice loses the edges that this robot would scrape along a wall.
        _draw_graph(axes, scenario.graph_of(next(iter(scenario.robots))))
        _name_vertices(axes, world.graph, scenario.regions)
    colours = region_colours(scenario)
    first_label = len(axes.texts)
    most = _MOST_REGION_LABELS if len(scenario.robots) <= FEW_ROBOTS else _MOST_LABELS_IN_A_CROWD
    labelled = len(scenario.regions) <= most
    for name, region in scenario.regions.items():
        _draw_region(axes, region, world.graph, colours.get(name, OTHER), labelled)
    _thin_labels(axes, axes.texts[first_label:])
    axes.margins(0.01)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def view_of(scenario: Scenario) -> tuple[float, float, float, float]:
    """(xmin, ymin, xmax, ymax) around the floor, the graph, the regions and the starts."""
    world = scenario.world
    shapes = [region.shape for region in scenario.regions.values() if region.shape]
    shapes += [world.floor] if world.floor else []
    points = [shapely.bounds(shapes).reshape(-1, 2)]
    points += [world.graph.positions] if world.graph else []
    placed = [name for name, robot in scenario.robots.items() if robot.start is not None]
    points += [[scenario.position_of(name)] for name in placed]
    return view_around(np.vstack(points))


def view_around(points: Floats) -> tuple[float, float, float, float]:
    """(xmin, ymin, xmax, ymax) with a margin round the points, or round the origin."""
    stacked = points if len(points) else np.array([[-5.0, -5.0], [5.0, 5.0]])
    low, high = stacked.min(axis=0), stacked.max(axis=0)
    margin = 0.02 * (high - low).max() or 1.0
    return (*(low - margin).tolist(), *(high + margin).tolist())


def draw_start(
    axes: Axes, position: Sequence[float], radius: float, colour: str, size: float = 9
) -> None:
    """A robot at its start, with its body to scale, and a dot of that `size` in points."""
    x, y = position[:2]
    if radius:
        axes.add_patch(Circle((x, y), radius, color=colour, alpha=0.3, linewidth=0, zorder=4))
    axes.plot(x, y, "o", color=colour, markeredgecolor="white", markersize=size, zorder=5)


def draw_footprint(axes: Axes, footprint: Area, place: Floats, yaw: float, colour: str) -> None:
    """The body's outline at a pose, with a line from its centre to its front."""
    body = affinity.translate(affinity.rotate(footprint, yaw, (0, 0), use_radians=True), *place)
    fill_area(axes, body, facecolor=colour + "30", edgecolor=colour, linewidth=0.7, zorder=2.7)
    nose = place + footprint.bounds[2] * np.array([np.cos(yaw), np.sin(yaw)])
    axes.plot(*np.transpose([place, nose]), color=colour, linewidth=0.7, zorder=2.7)


def draw_cones(axes: Axes, cones: Iterable[Sequence[float]], clearance: float) -> None:
    """Each cone, in the disc that it blocks."""
    for x, y in cones:
        axes.add_artist(Circle((x, y), clearance, color=CONE, alpha=0.18, zorder=2))
        axes.plot(x, y, "^", color=CONE, markeredgecolor="white", markersize=10, zorder=5)


def plain(text: object) -> str:
    """A label that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def fill_area(axes: Axes, area: Area, **style: Any) -> PathPatch:
    """Fill polygons, with their holes left open."""
    # Matplotlib leaves a hole open only if it winds against its shell.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    # Not `add_patch`: the limits come from `view_of`, and it would walk every corner.
    patch = PathPatch(Path.make_compound_path(*paths), **style)
    axes.add_artist(patch).set_in_layout(False)
    return patch


def _draw_floor(axes: Axes, world: World) -> None:
    walls = floor = None
    if world.floor is not None and world.extent is not None:
        walls = fill_area(axes, shapely.box(*world.extent), color=WALL, linewidth=2, zorder=0)
        floor = fill_area(axes, world.floor, facecolor="white", linewidth=0, zorder=0.1)
    for shade in shades_of(world):
        style: dict[str, Any] = {"facecolor": shade.colour, "linewidth": 0, "label": shade.name}
        patch = fill_area(axes, shade.area, zorder=0.2 if shade.on_floor else 0.05, **style)
        if under := floor if shade.on_floor else walls:
            patch.set_clip_path(under)


def _draw_graph(axes: Axes, graph: TemporalGraph) -> None:
    if len(graph.tails) > _MOST_EDGES:
        return
    ends = graph.positions[np.column_stack([graph.tails, graph.heads])]
    dense = len(graph.names) > 500
    width = 0.4 if len(graph.names) > 200 else 1.0
    axes.add_collection(LineCollection(list(ends), colors=GRAPH, linewidths=width, zorder=1))
    if not dense:
        axes.plot(*graph.positions.T, ".", color=GRAPH, markersize=6 * width, zorder=1)
        count = len(graph.names)
        forth, back = graph.tails * count + graph.heads, graph.heads * count + graph.tails
        for tail, head in ends[~np.isin(forth, back)]:
            middle, way = (tail + head) / 2, (head - tail) / 100
            arrow = {"arrowstyle": "-|>", "color": OTHER, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tuple(middle + way), tuple(middle), arrowprops=arrow, zorder=1)


def _name_vertices(axes: Axes, graph: TemporalGraph, regions: Container[str]) -> None:
    """Missions name vertices, whose names a map does not show. A cell's name is its place."""
    if len(graph.names) > _MOST_LABELS or cell_place(graph.names[0]):
        return
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "va": "top"}
    for name, (x, y) in zip(graph.names, graph.positions, strict=True):
        if name not in regions:
            axes.annotate(plain(name), (x, y), (-2, -2), color=WALL, size=7, zorder=1.5, **style)


def region_colours(scenario: Scenario) -> dict[str, str]:
    """The colour of each region that the mission names, whatever its signals come to be."""
    if not scenario.signals:
        return mission_colours(scenario.mission)
    parts = (bind_requirement(scenario, each, keep_signals=True) for each in scenario.requirements)
    return mission_colours(conjunction(parts))


def mission_colours(bound: Formula) -> dict[str, str]:
    named = [atom.region for atom in atoms(bound) if isinstance(atom, InRegion)]
    return dict.fromkeys(named, AVOIDED) | dict.fromkeys(sought_regions(bound), SOUGHT)


def _draw_region(
    axes: Axes, region: Region, graph: TemporalGraph | None, colour: str, labelled: bool
) -> None:
    places: list[Any] = []
    if region.shape is not None:
        fill_area(axes, region.shape, facecolor=(colour + "40"), edgecolor=colour, zorder=0.5)
        places = [_top_of(part) for part in shapely.get_parts(region.shape)]
    elif graph:
        places = list(graph.positions[graph.indices(region.vertices)])
        axes.plot(*np.transpose(places), "s", color=colour, alpha=0.5, markersize=11, zorder=1.5)
    if region.yaw is not None:
        parts = [] if region.shape is None else shapely.get_parts(region.shape)
        middles = shapely.get_coordinates(shapely.point_on_surface(parts)) if len(parts) else places
        for middle in middles[:12]:
            _draw_heading(axes, middle, region.yaw, colour)
    for place in places[:12] if labelled else ():
        large = region.shape is not None and _is_large(region.shape, axes)
        axes.annotate(
            plain(region.name),
            tuple(place),
            xytext=(0, -3 if large else 2 if region.shape else 7),
            textcoords="offset points",
            ha="center",
            va="top" if large else "bottom",
            fontsize=9,
            path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
            zorder=6,
        ).set_in_layout(False)


def _thin_labels(axes: Axes, labels: Sequence[Any]) -> None:
    """Drop each name that would cover an earlier one. Before the layout, sizes are estimates."""
    point = max(axes.dataLim.size) / _MAP_POINTS
    taken: list[Bbox] = []
    for label in filter(Text.get_text, list(labels)):
        half = point * np.array([2.8 * len(label.get_text()), 4.0])
        room = Bbox(np.add(label.xy, [-half, half]))
        if room.count_overlaps(taken):
            label.remove()
        else:
            taken.append(room)


def _draw_heading(axes: Axes, place: Sequence[float], yaw: float, colour: str) -> None:
    """An arrow of one size on the page, since a region may be a speck on a large map."""
    tip = 22 * np.cos(yaw), 22 * np.sin(yaw)
    arrow = {"arrowstyle": "<|-", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
    axes.annotate(
        "", (place[0], place[1]), tip, textcoords="offset points", arrowprops=arrow, zorder=5.5
    ).set_in_layout(False)


def _top_of(part: shapely.Polygon) -> tuple[float, float]:
    """A point of the upper side, since robots tend to stand in the middle."""
    inner = part.representative_point()
    upright = shapely.LineString([(inner.x, part.bounds[1]), (inner.x, part.bounds[3])])
    return inner.x, (upright & part).bounds[3]


def _is_large(shape: Area, axes: Axes) -> bool:
    """Whether a label fits inside."""
    return bool(shape.bounds[3] - shape.bounds[1] > 0.06 * max(axes.dataLim.size))
