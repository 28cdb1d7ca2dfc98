"""The `world` and `regions` sections."""

import re
from dataclasses import replace

from shapely.geometry import Polygon

from lnf_planner.scenario.parts import Region
from lnf_planner.scenario.read_graph import read_graph
from lnf_planner.world import shapes
from lnf_planner.world.fields import Field
from lnf_planner.world.grid import Grid, check_row
from lnf_planner.world.lattice import lattice
from lnf_planner.world.maps.nav2_map import read_nav2_map
from lnf_planner.world.world import World, check_convex
from lnf_planner.world.yaml_file import read_yaml

WORLD_KEYS = ("grid", "graph", "map", "bounds", "obstacles", "free", "cell", "level")


def read_world(section: Field, needs_graph: bool) -> World:
    """The world. If it `needs_graph` and has only free space, a lattice is laid over that."""
    section.only(*WORLD_KEYS)
    if section["grid"].given and section["graph"].given:
        raise section["graph"].error("a grid brings its own graph; give one or the other")
    bounds = _read_shape(section["bounds"], box_only=True) if section["bounds"].given else None
    free = []
    for field in _shape_fields(section["free"]):
        free.append(_read_shape(field))
        with field.blame():
            check_convex(free[-1])
    with section.blame():
        world = World(
            grid=_read_grid(section["grid"]) if section["grid"].given else None,
            graph=read_graph(section["graph"]) if section["graph"].given else None,
            bounds=bounds.bounds if bounds else None,
            obstacles=tuple(map(_read_shape, _shape_fields(section["obstacles"]))),
            free=tuple(free),
            occupancy=read_nav2_map(read_yaml(section["map"].path()))
            if section["map"].given
            else None,
        )
        if needs_graph and world.graph is None and world.free_space is not None:
            cell = section["cell"].positive() if section["cell"].given else None
            world = replace(world, graph=lattice(world, cell))
    return world


def read_regions(section: Field, world: World) -> dict[str, Region]:
    """The regions that the file lists. A scenario adds those of a grid's letters."""
    regions = {}
    for name, field in section.entries().items():
        if world.grid and name in world.grid.letters:
            raise field.error(f"the letter {name} in the grid defines this region already")
        if not field.is_mapping or len(field.only("box", "polygon", "vertices").entries()) != 1:
            raise field.error(
                "expected one of {box: [xmin, ymin, xmax, ymax]}, {polygon: [[x, y], ...]} "
                "and {vertices: [name, ...]}"
            )
        if "vertices" in field.entries():
            regions[name] = Region(name, vertices=field["vertices"].texts())
        else:
            regions[name] = Region(name, _read_shape(field))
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
    with field.blame():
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
    if not field.is_list:
        raise field.expected("a list of rows, each in quotes")
    lines = field.source.text.split("\n")
    rows = []
    for item in field.items():
        # To YAML, a row that starts with # and has no quotes is a comment after an empty entry.
        hidden = None if item.given else re.match(r"\s*-\s+(#\S*)", lines[item.node.line - 1])
        rows.append((item, hidden[1] if hidden else item.text()))
    return rows
