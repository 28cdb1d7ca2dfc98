"""The parts of a scenario. `Scenario` checks them against each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry import Polygon

from lnf_planner.errors import InputError
from lnf_planner.geometry import shapes
from lnf_planner.geometry.mount import CameraMount
from lnf_planner.scenario.checks import at, invalid, number, numbers
from lnf_planner.world.graph import TemporalGraph
from lnf_planner.world.narrow import Body

DEFAULT_SPEED = 1.0
"""Metres a second, for a robot that needs a `max_speed` and has none."""
CONE_RADIUS = 0.13
"""Of a traffic cone's base, in metres."""


@dataclass(frozen=True)
class Region:
    """A named place, given by its shape or by its vertices.

    A scenario fills in the other where it can: the vertices that lie in a shape, and the shape of
    a grid's cells.

    Args:
        name: What a mission calls it.
        shape: A Shapely polygon or multipolygon, in metres in the world's frame.
        vertices: Names of vertices of the world's graph.
        yaw: The heading to take when the robot stops there, in radians.

    Raises:
        InputError: There is neither a shape nor a vertex, or the shape is not a valid area.
    """

    name: str
    shape: shapes.Area | None = None
    vertices: tuple[str, ...] = ()
    yaw: float | None = None

    def __post_init__(self) -> None:
        if self.yaw is not None:
            number(self.yaw, "regions", self.name, "yaw")
        if isinstance(self.vertices, str):
            raise invalid("expected a list of vertices", "regions", self.name, "vertices")
        object.__setattr__(self, "vertices", tuple(dict.fromkeys(self.vertices)))
        if self.shape is not None:
            with at("regions", self.name):
                shapes.check_area(self.shape)
        elif not self.vertices:
            raise invalid("a region needs a box, a polygon or vertices", "regions", self.name)

    @classmethod
    def box(cls, name: str, corners: Sequence[float]) -> Region:
        """The rectangle whose `corners` are [xmin, ymin, xmax, ymax], in metres."""
        with at("regions", name):
            return cls(name, shapes.box(corners))

    @classmethod
    def polygon(cls, name: str, points: Sequence[Sequence[float]]) -> Region:
        """The polygon through `points`, each [x, y] in metres."""
        with at("regions", name):
            return cls(name, shapes.polygon(points))

    @classmethod
    def circle(cls, name: str, circle: Sequence[float]) -> Region:
        """The `circle` [x, y, radius], in metres."""
        with at("regions", name):
            return cls(name, shapes.circle(circle))


@dataclass(frozen=True)
class Robot:
    """One robot.

    Args:
        name: What a mission calls it, as in ``name@dock``.
        start: A vertex, a region, a position [x, y] in metres, or a whole state. A scenario turns
            it into the form that its dynamics use: a vertex on a graph, (x, y) for bezier, and a
            state otherwise. With None, a real robot on curves starts where it is.
        radius: Of the disc that must stay off the walls, in metres. With a `footprint` it is set
            to the radius of the circle round that.
        max_speed: In m/s.
        max_acceleration: In m/s².
        yaw: The heading at the start, in radians anticlockwise from the x axis.
        camera: Where its camera sits.
        graph: The world's vertices with this robot's own edges. Read it through
            `Scenario.graph_of`.
        extra: The keys that only one dynamics model knows.
        footprint: The body as a Shapely polygon about the centre, in metres, with x forward.

    Raises:
        InputError: A number is not finite, or is out of its range, or the footprint is no valid
            polygon round the centre.
    """

    name: str
    start: Any
    radius: float = 0.0
    max_speed: float | None = None
    max_acceleration: float | None = None
    yaw: float | None = None
    camera: CameraMount | None = None
    graph: TemporalGraph | None = None
    extra: Mapping[str, Any] = field(default_factory=dict)
    footprint: Polygon | None = None

    def __post_init__(self) -> None:
        keys = "robots", self.name
        if not (self.start is None or isinstance(self.start, str)):
            object.__setattr__(self, "start", numbers(self.start, None, *keys, "start"))
        number(self.radius, *keys, "radius", least=0)
        for key in ("max_speed", "max_acceleration"):
            if getattr(self, key) is not None:
                number(getattr(self, key), *keys, key, above=0)
        if self.yaw is not None:
            number(self.yaw, *keys, "yaw")
        if self.footprint is not None:
            with at(*keys, "footprint"):
                _check_footprint(self.footprint)
            reach = np.linalg.norm(shapely.get_coordinates(self.footprint), axis=1).max()
            object.__setattr__(self, "radius", float(reach))

    @property
    def inner_radius(self) -> float:
        """Metres from the centre to the nearest edge of the body. For a disc it is `radius`."""
        if self.footprint is None:
            return self.radius
        return float(self.footprint.exterior.distance(shapely.Point(0, 0)))

    @property
    def body(self) -> Body:
        """Its size, as a graph takes it."""
        return Body.of(self.radius, self.footprint)

    @property
    def speed(self) -> float:
        """`max_speed`, or the default where there is none."""
        return self.max_speed or DEFAULT_SPEED


def _check_footprint(footprint: Polygon) -> None:
    shapes.check_area(footprint)
    if not isinstance(footprint, Polygon) or footprint.interiors:
        raise InputError("a footprint is one polygon with no holes")
    if not shapely.contains_xy(footprint, 0, 0):
        raise InputError(
            "the footprint does not hold the robot's centre, [0, 0]; give its corners as seen "
            "from there, with x forward"
        )
