"""Where robots may be: free space, a graph, or both."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry import Polygon

from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.geometry.shapes import Area, box, check_area, count_islands, only_areas, outline
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.grid import Grid
from lnf_planner.world.library import TrajectoryLibrary
from lnf_planner.world.occupancy import Keepout, Occupancy


@dataclass(frozen=True, eq=False)
class World:
    """A grid; or convex `free` regions; or `bounds` or an `occupancy` map, less `obstacles`.

    Positions are in metres. `World()` is the open plane.

    Args:
        grid: Square cells and walls. It brings its own graph.
        graph: Vertices and edges. One may be given beside any free space but a grid.
        bounds: The floor, as [xmin, ymin, xmax, ymax].
        obstacles: Polygons that are taken out of the floor.
        free: Convex polygons whose union is the floor.
        occupancy: A map of pixels.
        library: A trajectory library, which brings its graph and obstacles.
        speed_limits: In m/s, one for each edge of the graph. With them, an edge takes a robot as
            many steps as its length needs.
        keepout: A mask of places that are closed to robots, although no wall stands there.
        lattice: How many of the graph's first vertices are a lattice that was laid over the floor.

    Raises:
        InputError: A part is invalid, or the parts do not go together.
    """

    grid: Grid | None = None
    graph: TemporalGraph | None = None
    bounds: tuple[float, ...] | None = None
    obstacles: tuple[Polygon, ...] = ()
    free: tuple[Polygon, ...] = ()
    occupancy: Occupancy | None = None
    library: TrajectoryLibrary | None = None
    speed_limits: NDArray[np.float64] | None = field(default=None, repr=False)
    keepout: Keepout | None = None
    lattice: int = field(default=0, repr=False)

    def __post_init__(self) -> None:
        for shape in (*self.obstacles, *self.free):
            check_area(shape)
        for shape in self.free:
            check_convex(shape)
        frame = None if self.bounds is None else box(self.bounds)
        if self.grid and (frame or self.obstacles or self.free or self.occupancy):
            raise InputError("a grid is the whole world: mark its walls with # and give no more")
        if self.library:
            if self.grid or frame or self.obstacles or self.free or self.occupancy:
                raise InputError("a library is the whole world: its site has bounds and obstacles")
            object.__setattr__(self, "graph", self.library.graph)
        if self.free and (self.obstacles or self.occupancy):
            raise InputError("give either the free regions, or bounds or a map with obstacles")
        if self.keepout and (
            self.grid or self.free or self.library or not (self.has_floor or self.graph)
        ):
            raise InputError("a keep-out mask goes with an occupancy map, bounds or a graph")
        if self.obstacles and not (frame or self.occupancy):
            raise InputError("obstacles need bounds: [xmin, ymin, xmax, ymax]")
        free = tuple(self.free)
        if frame and free:
            free = tuple(part if frame.covers(part) else part & frame for part in free)
            if any(part.area == 0 for part in free):
                raise InputError("a free region lies outside the bounds")
        object.__setattr__(self, "free", free)
        object.__setattr__(self, "obstacles", tuple(self.obstacles))
        if self.grid:
            object.__setattr__(self, "graph", self.grid.graph)

    def check_clutter(self) -> None:
        """Refuse more separate obstacles than convex pieces can go round, before outlining it."""
        advice = "remove the speckle from the map, crop it, or use bezier or graph dynamics"
        limits.check_limit("separate obstacles", self._clutter, limits.OBSTACLES, advice)

    @cached_property
    def _clutter(self) -> int:
        image = self.grid or self.occupancy
        return len(self.obstacles) + (count_islands(~image.free) if image else 0)

    @property
    def has_floor(self) -> bool:
        """Whether there is a `free_space`. Asking this outlines no map."""
        return bool(self.grid or self.free or self.occupancy) or self.bounds is not None

    @property
    def has_walls(self) -> bool:
        """Whether a body on the graph must keep clear of the `free_space`'s boundary."""
        return self.has_floor and not self.grid

    @cached_property
    def floor(self) -> Area | None:
        """The space between the physical walls: `free_space` and what `keepout` closes of it."""
        if self.grid:
            return outline(self.grid.free, self.grid.cell)
        if self.free:
            return shapely.union_all(self.free)
        if self.occupancy:
            return self._trimmed(self.occupancy.free_space())
        return None if self.bounds is None else self._trimmed(box(self.bounds))

    @cached_property
    def free_space(self) -> Area | None:
        """Where plans may go, with no margin for a radius. None for a bare graph or open plane."""
        if self.keepout is None or not self.has_floor:
            return self.floor
        image = self.occupancy
        if image and (closed := self.keepout.on_pixels_of(image)) is not None:
            # Subtracting polygons would leave slivers where the mask runs along a wall.
            return self._trimmed(image.area_of(image.free & ~closed))
        return only_areas(shapely.difference(self.floor, self.keepout.area))

    @cached_property
    def walls(self) -> shapely.Geometry:
        """The boundary of `free_space`, which the world must have."""
        assert self.free_space is not None
        return self.free_space.boundary

    def _trimmed(self, space: Area) -> Area:
        """The part of `space` that lies within the bounds and off the obstacles."""
        if self.bounds is not None and not (frame := box(self.bounds)).covers(space.envelope):
            space = only_areas(space & frame)
        if self.obstacles:
            space = space - shapely.union_all(self.obstacles)
        return space

    @cached_property
    def extent(self) -> tuple[float, ...] | None:
        """(xmin, ymin, xmax, ymax) of the world with its walls. None for the open plane."""
        if self.grid:
            return self.grid.bounds
        if self.bounds is not None:
            return tuple(self.bounds)
        if self.occupancy:
            return tuple(self.occupancy.frame().bounds)
        if self.free:
            return tuple(shapely.total_bounds(self.free).tolist())
        if self.graph:
            positions = self.graph.positions
            return tuple(np.r_[positions.min(axis=0), positions.max(axis=0)].tolist())
        return None


def check_convex(shape: Area) -> None:
    """Refuse a free region that is not convex."""
    if shape.convex_hull.area > shape.area * (1 + 1e-9):
        raise InputError("a free region must be convex; split it, or use bounds and obstacles")
