"""The `world` and `regions` sections."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import shapely
from shapely.geometry import Polygon

from lnf_planner.errors import InputError
from lnf_planner.files.fields import Field
from lnf_planner.files.text import warn
from lnf_planner.geometry import shapes
from lnf_planner.scenario.parts import Region, Robot
from lnf_planner.scenario.read_graph import read_graph
from lnf_planner.world.grid import Grid, check_row
from lnf_planner.world.lattice import USUAL_CELL, default_cell, lattice
from lnf_planner.world.library_file import load_library
from lnf_planner.world.maps.nav2_map import read_nav2_mask
from lnf_planner.world.maps.read import (
    MOVINGAI_SCENARIO,
    NAV2_MAP,
    RMF,
    Map,
    read_document,
    read_map,
)
from lnf_planner.world.world import World, check_convex

WORLD_KEYS = (
    *("grid", "graph", "map", "library", "bounds", "obstacles", "free", "keepout", "topic"),
    *("cell", "level", "agents"),
)
REGION_FORMS = ("box", "polygon", "circle", "vertices")
_NEAR_START = 0.25
"""Metres from a start within which a robot has a vertex, however coarse the lattice."""


def read_maps(section: Field) -> list[Map]:
    """The file or files of `world.map`."""
    field = section.only(*WORLD_KEYS)["map"]
    cell, level = section["cell"].positive(1.0), section["level"].text("") or None
    maps = []
    for entry in field.items() if field.is_list or not field.given else [field]:
        with entry.blame():
            maps.append(read_map(read_document(entry.path(), entry.source.inputs), cell, level))
    for key, kind in (("level", RMF), ("agents", MOVINGAI_SCENARIO)):
        if section[key].given and kind not in [each.kind for each in maps]:
            raise section[key].error(f"this key is for a world whose map is {kind}")
    return maps


def read_world(section: Field, maps: Sequence[Map]) -> World:
    """The world, from its section and the maps that it names."""
    parts = [each.world for each in maps]
    if section["grid"].given:
        parts.append(World(grid=_read_grid(section["grid"])))
    if section["graph"].given:
        parts.append(World(graph=read_graph(section["graph"])))
    if section["library"].given:
        parts.append(World(library=load_library(section["library"].path())))
    floors = [part.occupancy for part in parts if part.occupancy]
    graphs = [part for part in parts if part.graph]
    if len(graphs) > 1 or len(floors) > 1:
        raise section.error("give at most one occupancy map, and one grid, graph or library")
    bounds = _read_shape(section["bounds"], box_only=True) if section["bounds"].given else None
    free = []
    for field in _shape_fields(section["free"]):
        free.append(_read_shape(field))
        with field.blame():
            check_convex(free[-1])
    with section.blame():
        world = replace(
            graphs[0] if graphs else World(),
            bounds=bounds.bounds if bounds else None,
            obstacles=tuple(map(_read_shape, _shape_fields(section["obstacles"]))),
            free=tuple(free),
            occupancy=floors[0] if floors else None,
        )
    if section["keepout"].given:
        world = _with_keepout(section["keepout"], world)
    if section["cell"].given and section["grid"].given:
        raise section["cell"].error("a grid's cell size goes under grid, beside rows")
    return world


def _with_keepout(field: Field, world: World) -> World:
    with field.blame():
        document = read_document(field.path(), field.source.inputs)
        if document.kind != NAV2_MAP or document.top is None:
            raise field.error("expected the YAML file of a Nav2 mask, with image and resolution")
        mask = read_nav2_mask(document.top)
        masked = replace(world, keepout=mask)
    assert world.extent is not None
    frame = world.occupancy.frame() if world.occupancy else shapely.box(*world.extent)
    if world.has_floor and not shapely.intersection(mask.frame(), frame).area:
        raise field.error(
            f"the mask misses the map: it spans {shapes.format_span(mask.frame().bounds)}, and "
            f"the map {shapes.format_span(frame.bounds)}; check its origin and resolution"
        )
    if not mask.closed.any():
        warn(field.error("the mask closes no pixel; paint them black, and check its negate"))
    elif not shapely.intersects(mask.area.envelope, frame.envelope):
        warn(field.error("all that the mask closes lies off the map; check its origin"))
    return masked


def with_lattice(
    section: Field, world: World, robots: Iterable[Robot] = (), regions: Iterable[Region] = ()
) -> World:
    """The world with a graph. Where it has only free space, a lattice is laid over that.

    Passages for these `robots` are added to it, and vertices for the `regions` that it misses.
    """
    if world.graph or not world.has_floor:
        return world
    from lnf_planner.world.passages import with_passages

    robots = list(robots)
    shaped = [robot for robot in robots if robot.footprint is not None]
    places = [region.shape for region in regions if region.shape is not None]
    with section.blame():
        cell = section["cell"].positive(default_cell(world, coarse=bool(shaped)))
        if cell > USUAL_CELL:
            starts = (robot.start for robot in shaped if isinstance(robot.start, tuple))
            places += [shapely.Point(at).buffer(_NEAR_START) for at in starts if len(at) == 2]
        plain = lattice(world, cell)
        graph = with_passages(plain, world, (robot.body for robot in robots), cell, places)
        return replace(world, graph=graph, lattice=len(plain.names))


def read_regions(section: Field, world: World) -> dict[str, Region]:
    """The regions that the file lists. A scenario adds those of a grid's letters."""
    regions = {}
    for name, field in section.entries().items():
        if world.grid and name in world.grid.letters:
            raise field.error(f"the letter {name} in the grid defines this region already")
        if name in ("true", "false"):
            raise field.error(f"in a mission, {name} is a constant; give the region another name")
        forms = field.only(*REGION_FORMS, "yaw").entries() if field.is_mapping else {}
        forms.pop("yaw", None)
        if len(forms) != 1:
            raise field.error(
                "expected one of {box: [xmin, ymin, xmax, ymax]}, {polygon: [[x, y], ...]}, "
                "{circle: [x, y, radius]} and {vertices: [name, ...]}"
            )
        ((form, value),) = forms.items()
        yaw = field["yaw"].number() if field["yaw"].given else None
        if form == "vertices":
            regions[name] = Region(name, vertices=value.texts(), yaw=yaw)
        else:
            regions[name] = Region(name, _shape_of(form, value), yaw=yaw)
    return regions


def _shape_fields(field: Field) -> list[Field]:
    return list(field.entries().values()) if field.is_mapping else field.items()


def _read_shape(field: Field, box_only: bool = False) -> Polygon:
    """{box: ...} or {polygon: ...}, or the bare list of either."""
    if field.is_mapping:
        entries = field.only(*(["box"] if box_only else ["box", "polygon"])).entries()
        if len(entries) != 1:
            raise field.error("give exactly one of box and polygon")
        ((kind, field),) = entries.items()
    else:
        nested = field.is_list and any(item.is_list for item in field.items())
        kind = "polygon" if nested and not box_only else "box"
    return _shape_of(kind, field)


def _shape_of(kind: str, field: Field) -> Polygon:
    with field.blame():
        if kind == "circle":
            return shapes.circle(field.numbers(3))
        return shapes.box(field.numbers(4)) if kind == "box" else shapes.polygon(field.matrix(2))


def _read_grid(section: Field) -> Grid:
    rows = _read_rows(section.only("cell", "rows")["rows"])
    for number, (field, text) in enumerate(rows):
        with field.blame():
            check_row(text, number, len(rows[0][1]))
    with section.blame():
        return Grid.from_rows([text for _, text in rows], section["cell"].positive(1.0))


def _read_rows(field: Field) -> list[tuple[Field, str]]:
    if field.node.style in ("|", ">"):
        return [(field, row) for row in field.text().split()]
    lines = field.source.text.split("\n")
    _refuse_lost_rows(field, lines)
    if not field.is_list:
        raise field.expected("a list of rows, each in quotes")
    rows = []
    for item in field.items():
        # To YAML, a row that starts with # and has no quotes is a comment after an empty entry.
        hidden = None if item.given else re.match(r"\s*-\s+(#\S*)", lines[item.node.line - 1])
        rows.append((item, hidden[1] if hidden else item.text()))
    return rows


def _refuse_lost_rows(field: Field, lines: list[str]) -> None:
    """With no dash before it, an unquoted row that starts with # leaves no trace in YAML."""
    items = field.items() if field.is_list else []
    last = items[-1].node.line if items else field.node.line
    if not last or any(re.match(r"\s*- ", line) for line in lines[field.node.line : last]):
        return
    if "]" in lines[last - 1]:
        lines = lines[:last]
    for number, line in enumerate(lines[field.node.line :], field.node.line + 1):
        if re.fullmatch(r"\s*#[#.\w]+\s*,?\s*", line):
            cause = "# starts a comment, so put each grid row in quotes"
            raise InputError(cause, field.source.path, f"line {number}")
        if number > last and line.strip():
            return
