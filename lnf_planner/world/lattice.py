"""Graphs that keep clear of walls."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from lnf_planner.arrays import Flags, Floats
from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.geometry.shapes import Area
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.grid import Grid
from lnf_planner.world.occupancy import Keepout
from lnf_planner.world.world import World

USUAL_CELL = 0.5
_MANY_VERTICES = 6_000
_TOLERANCE = 1e-9


def default_cell(world: World, coarse: bool = False) -> float:
    """Half a metre, or a tenth of the world's shorter side if that is less.

    If it may be `coarse`, a large floor gets the multiple of that which keeps the vertices few.
    """
    cell = min(USUAL_CELL, float(_size(world).min()) / 10)
    if not coarse or world.free_space is None:
        return cell
    return cell * max(math.ceil(math.sqrt(world.free_space.area / _MANY_VERTICES) / cell), 1)


def _size(world: World) -> NDArray[np.float64]:
    if world.extent is None or world.free_space is None:
        raise InputError("there is no free space to lay vertices on")
    if image := world.occupancy:
        return np.multiply(image.free.shape[::-1], image.resolution)
    return np.subtract(world.extent[2:], world.extent[:2])


def lattice(world: World, cell: float | None = None) -> TemporalGraph:
    """Vertices `cell` apart over the free space, named like the cells of a grid.

    The lattice follows the sides of an occupancy image. An edge may still cross a thin wall:
    `clear_of_walls` drops those, once the robot's radius is known.
    """
    image = world.occupancy
    cell = cell or default_cell(world)
    counts = np.ceil(_size(world) / cell - _TOLERANCE)
    assert world.extent is not None
    corner = np.array(world.extent[:2])
    limits.check_limit("cells", counts.prod(), limits.VERTICES, "raise world.cell")
    columns, rows = counts.astype(int)

    def to_world(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return image.to_world(points) if image else points + corner

    x, y = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows)[::-1] + 0.5)
    centres = to_world(np.column_stack([x.ravel(), y.ravel()]) * cell)
    shapely.prepare(world.free_space)
    free = shapely.contains_xy(world.free_space, *centres.T).reshape(rows, columns)
    if not free.any():
        raise InputError(f"no vertex of a {cell:g} m lattice lies in free space; lower world.cell")
    graph = Grid(cell, free).graph
    positions = centres[free.ravel()]
    return TemporalGraph(
        graph.names, positions, graph.tails, graph.heads, graph.steps, graph.capacity
    )


def clear_of_walls(graph: TemporalGraph, free_space: Area, radius: float) -> TemporalGraph:
    """The graph without the edges along which a disc would leave the free space."""
    walls = free_space.boundary
    shapely.prepare([free_space, walls])
    ends = graph.positions[graph.tails], graph.positions[graph.heads]
    return graph.with_edges(clear_ways(free_space, walls, *ends, radius))


def clear_ways(
    free_space: Area, walls: shapely.Geometry, starts: Floats, ends: Floats, radius: float
) -> Flags:
    """Whether a disc stays in the free space, whose boundary is `walls`, on each straight way."""
    # A point robot must not slip through where two walls meet at a corner.
    clearance = max(radius - _TOLERANCE, _TOLERANCE)
    clear = shapely.contains_xy(free_space, *starts.T)
    ways = shapely.linestrings(np.stack([starts[clear], ends[clear]], axis=1))
    still = (starts == ends).all(axis=1)[clear]
    ways[still] = shapely.points(starts[clear][still])
    clear[clear] = ~shapely.dwithin(walls, ways, clearance)
    return np.asarray(clear)


def clear_of_mask(graph: TemporalGraph, mask: Keepout, radius: float) -> TemporalGraph:
    """The graph without the edges along which a disc would touch a closed pixel."""
    ways = shapely.linestrings(graph.positions[np.column_stack([graph.tails, graph.heads])])
    shapely.prepare(mask.area)
    return graph.with_edges(~shapely.dwithin(mask.area, ways, max(radius - _TOLERANCE, _TOLERANCE)))
