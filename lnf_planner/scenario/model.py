"""The validated problem: one world, its robots, their dynamics and a mission."""

from __future__ import annotations

import operator
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lnf_planner.errors import InputError, unknown
from lnf_planner.files import limits
from lnf_planner.files.fields import Field
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.effort import readings
from lnf_planner.logic.formula import MAX_SIZE, Formula, InRegion, conjunction
from lnf_planner.logic.signals import SignalHistory, assume
from lnf_planner.scenario.checks import at, check_topic, invalid, number
from lnf_planner.scenario.costs import Costs
from lnf_planner.scenario.events import Event, checked_event
from lnf_planner.scenario.mission import (
    Mission,
    Requirement,
    as_requirements,
    bind_requirement,
    check_size,
)
from lnf_planner.scenario.parts import CONE_RADIUS, Region, Robot
from lnf_planner.scenario.places import resolve_region
from lnf_planner.scenario.robot_graph import robot_graph
from lnf_planner.scenario.signals import Signal
from lnf_planner.world.graph import Mutex, TemporalGraph, merged_mutexes
from lnf_planner.world.world import World

_NO_MISSION: Any = None
_NEEDS_MISSION = "there must be a mission (`true` asks for nothing)"
_NEEDS_START = "missing; expected a vertex, a region, or a list of numbers"


class Dynamics:
    """How robots move. Each model is a frozen dataclass in scenario/dynamics that extends this.

    Attributes:
        type: The model's name in a file, and its key in `families.FAMILIES`.
        on_graph: Robots hold at vertices and move along edges. A coordinator runs such plans.
        on_curve: A robot follows a spline through free space, and replans as it goes.
        finds_horizon: A scenario may leave out its horizon, and the planner then finds one.
        cost_keys: The keys that the model adds to a file's ``costs``.
        robot_keys: The keys that it adds to each of a file's ``robots``.
    """

    type: ClassVar[str]
    on_graph: ClassVar[bool] = False
    on_curve: ClassVar[bool] = False
    finds_horizon: ClassVar[bool] = False
    cost_keys: ClassVar[tuple[str, ...]] = ()
    robot_keys: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def read(cls, section: Field) -> Dynamics:
        """The model that a file's ``dynamics`` describes."""
        section.only("type")
        return cls()

    def read_costs(self, section: Field) -> dict[str, Any]:
        """Arguments of `Costs`, from a file's ``costs``. Other entries go into `Costs.extra`."""
        return {key: section[key].number() for key in self.cost_keys if section[key].given}

    def state_names(self) -> Sequence[str]:
        """The names that a mission's linear predicates may use."""
        return ()

    def position(self, state: Sequence[float]) -> tuple[float, float]:
        """The point of the plane at which a robot in this state stands, in metres."""
        return state[0], state[1] if len(state) > 1 else 0.0

    def place(self, scenario: Scenario, robot: Robot) -> Robot:
        """Check the robot and return it with its start in final form, which must pass again.

        The scenario's world and regions are ready. An InputError is laid at the robot's start.
        """
        return robot

    def check(self, scenario: Scenario) -> None:
        """Check the finished scenario. Raise `checks.invalid(cause, *keys)` for a fault."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """One planning problem. It is checked when built, also through `dataclasses.replace`.

    Args:
        horizon: The last step. Steps run from 0 to `horizon`, both included. With None, bezier
            and graph dynamics find one, and give it as `Result.horizon`.
        robots: A list of `Robot`, or a mapping from their names. It is kept as the mapping.
        dynamics: How the robots move.
        mission: Text, a formula or a list of them. It is kept as one formula, bound to these
            robots and this `dt`.
        world: The free space and the graph, in metres.
        regions: A list of `Region`, or a mapping from their names. A grid's letters are added.
        costs: What a plan pays for.
        dt: The length of a step, in seconds.
        block_radius: How far round a cone the floor is closed, in metres.
        signals: A list of `Signal`, or a mapping from their names. `mission` has their values in
            their place.
        map_topic: Where a run hears the map, as nav_msgs/OccupancyGrid.
        events: What the simulator does to a run. They are kept in order of time.
        name: What results and plots call the scenario.
        path: The scenario's file, if it has one.
        inputs: Every file that it was read from.
        requirements: The entries of the mission as they were given. They are filled in for you.
            With none, a real robot waits for a mission.

    Raises:
        InputError: A part is invalid, does not fit the others, or is over a limit of size. The
            error names its key.
    """

    horizon: int | None = None
    robots: Mapping[str, Robot]
    dynamics: Dynamics
    mission: Formula = field(default=_NO_MISSION, repr=False)
    world: World = field(default_factory=World)
    regions: Mapping[str, Region] = field(default_factory=dict)
    costs: Costs = field(default_factory=Costs)
    dt: float = 1.0
    block_radius: float = 1.0
    signals: Mapping[str, Signal] = field(default_factory=dict)
    map_topic: str = ""
    events: tuple[Event, ...] = ()
    name: str = "scenario"
    path: Path | None = None
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    requirements: tuple[Requirement, ...] = ()
    # `replace` hands back the bound mission. Knowing it again tells that from a new mission.
    _bound: Formula = field(default=_NO_MISSION, repr=False)

    def __post_init__(self) -> None:
        self._check_basics()
        self._resolve_regions()
        self._place_robots()
        self._bind_mission()
        events = [checked_event(self, event, index) for index, event in enumerate(self.events)]
        self._set("events", tuple(sorted(events, key=operator.attrgetter("at"))))
        with at("dynamics"):
            self.dynamics.check(self)

    def with_mission(self, mission: Mission) -> Scenario:
        """The same scenario with another `mission`: text, a formula, or a list of them.

        Raises:
            InputError: It does not parse, names something unknown, or outlasts the horizon.
        """
        if not (requirements := as_requirements(mission)):
            raise invalid(_NEEDS_MISSION, "mission")
        return replace(self, requirements=requirements)

    def with_signals(self, values: Mapping[str, bool]) -> Scenario:
        """The same scenario, with these signals at other `values`.

        Raises:
            InputError: There is no such signal.
        """
        signals = dict(self.signals)
        for name, value in values.items():
            if name not in signals:
                raise InputError(unknown("signal", name, signals))
            signals[name] = replace(signals[name], value=value)
        return replace(self, signals=signals)

    @property
    def signal_values(self) -> dict[str, bool]:
        """The value that plans take each signal to keep."""
        return {name: bool(signal.value) for name, signal in self.signals.items()}

    @property
    def signal_history(self) -> SignalHistory:
        """The signals at the start of a mission."""
        usual = {name: signal.initial for name, signal in self.signals.items()}
        return SignalHistory.of(usual, self.signal_values)

    @property
    def awaits_map(self) -> bool:
        """Whether the only map is the one that has yet to come on `map_topic`."""
        return bool(self.map_topic) and not self.world.occupancy

    def check_complete(self) -> None:
        """Refuse a scenario that leaves out what only a real robot can supply.

        Raises:
            InputError: It has no map yet, no start or no mission.
        """
        live = "; only a run with --no-sim or a replay can do without" * self.dynamics.on_curve
        if self.awaits_map:
            raise invalid(f"missing; give the map's file beside its topic{live}", "world", "map")
        for name, robot in self.robots.items():
            if robot.start is None:
                raise invalid(_NEEDS_START + live, "robots", name, "start")
        if not self.requirements:
            raise invalid(_NEEDS_MISSION + live, "mission")

    @property
    def fixed_horizon(self) -> int:
        """`horizon`, for code that cannot do without one.

        Raises:
            InputError: The scenario has none.
        """
        if self.horizon is None:
            raise invalid("missing; this needs a whole number of steps", "horizon")
        return self.horizon

    @property
    def least_horizon(self) -> int:
        """`horizon`, or with none the fewest steps on which the mission can be read."""
        return self.horizon or max(self.mission.span, 1)

    def cone_clearance(self, robot: str | Robot) -> float:
        """Metres that this robot's centre keeps from a cone's, so that the body never touches it.

        That is `block_radius`, or the body's radius plus the cone's if that is more.
        """
        body = self.robots[robot] if isinstance(robot, str) else robot
        return max(self.block_radius, body.radius + CONE_RADIUS)

    @property
    def vertex_names(self) -> Container[str]:
        """The vertices that a mission or an event may name. Only graph dynamics have any."""
        graph = self.world.graph
        return graph.index if graph and self.dynamics.on_graph else ()

    @property
    def state_names(self) -> Sequence[str]:
        """The states that a mission's linear predicates may name."""
        return self.dynamics.state_names()

    def graph_of(self, robot: str) -> TemporalGraph:
        """The world's vertices with the edges that this robot can take, in its own steps.

        Robots that move alike get the same object.

        Raises:
            InputError: The world has no graph.
        """
        body = self.robots[robot]
        graph = body.graph or self.world.graph
        if graph is None:
            raise InputError("this world has no graph")
        size = body.body if self.world.has_walls or self.world.keepout else None
        key = graph, body.max_speed, body.max_acceleration, size
        if key not in self._graphs:
            own = robot_graph(self.world, graph, body, self.dt)
            self._graphs[key] = own.with_rules(*self._traffic_rules)
        return self._graphs[key]

    def move_costs(self, robot: str, horizon: int | None = None) -> NDArray[np.float64]:
        """Costs as [edge of `graph_of(robot)`, departure step], for steps 0 to horizon - 1."""
        horizon = horizon or self.fixed_horizon
        graph = self.graph_of(robot)
        risk = self.costs.risk
        costs = self.costs.of_moves(graph, horizon)
        if risk is None:
            return costs
        return costs + risk.of_moves(graph, self.world.library, horizon, self.dt)

    def hold_costs(self, horizon: int | None = None) -> NDArray[np.float64]:
        """The costs of holding, as [vertex, step], for steps 0 to horizon - 1."""
        horizon = horizon or self.fixed_horizon
        graph = self.graph_of(next(iter(self.robots)))
        risk = self.costs.risk
        costs = self.costs.of_holds(graph, horizon)
        return costs if risk is None else costs + risk.of_holds(graph, horizon, self.dt)

    def position_of(self, robot: str) -> tuple[float, ...]:
        """Where a robot starts, in metres: at its vertex, or where its first state puts it."""
        start = self.robots[robot].start
        graph = self.world.graph
        if start is None:
            raise invalid(_NEEDS_START, "robots", robot, "start")
        if graph and isinstance(start, str):
            return tuple(graph.positions[graph.index[start]].tolist())
        return self.dynamics.position(start)

    @cached_property
    def _graphs(self) -> dict[object, TemporalGraph]:
        return {}

    @cached_property
    def _traffic_rules(self) -> tuple[tuple[Mutex, ...], frozenset[str]]:
        """Mutex groups and passthrough vertices bind every robot, whichever graph states them."""
        own = (robot.graph for robot in self.robots.values())
        graphs = {graph for graph in (self.world.graph, *own) if graph}
        mutexes = merged_mutexes(group for graph in graphs for group in graph.mutexes)
        return mutexes, frozenset().union(*(graph.passthrough for graph in graphs))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_basics(self) -> None:
        self._set("dt", number(self.dt, "dt", above=0))
        number(self.block_radius, "cones", "block_radius", least=0)
        if self.horizon is not None:
            if isinstance(self.horizon, bool) or not isinstance(self.horizon, Integral):
                raise invalid(f"expected a whole number of steps, not {self.horizon!r}", "horizon")
            self._set("horizon", int(number(self.horizon, "horizon", least=1)))
            check_steps(self.fixed_horizon)
        for key, kind in (("dynamics", Dynamics), ("world", World), ("costs", Costs)):
            if not isinstance(getattr(self, key), kind):
                raise invalid(f"expected a {kind.__name__}, not {getattr(self, key)!r}", key)
        if self.horizon is None and not self.dynamics.finds_horizon:
            cause = f"missing; {self.dynamics.type} dynamics need a whole number of steps"
            raise invalid(cause, "horizon")
        if not (self.dynamics.on_graph or self.dynamics.on_curve):
            with at("world"):
                self.world.check_clutter()
        self._set("regions", _by_name(self.regions, Region, "regions"))
        self._set("robots", _by_name(self.robots, Robot, "robots"))
        self._set("signals", _by_name(self.signals, Signal, "signals"))
        if self.map_topic:
            check_topic(self.map_topic, "world", "topic")
            if not self.dynamics.on_curve or len(self.robots) > 1:
                cause = "only one robot on curves takes its map from a topic; give world.map"
                raise invalid(cause, "world", "topic")
            if self.world.graph or self.world.free:
                cause = "a map from a topic goes with no grid, graph or free regions"
                raise invalid(cause, "world", "topic")
        if not self.robots:
            raise invalid("there must be at least one robot", "robots")
        with at("robots"):
            limits.check_limit("robots", len(self.robots), limits.ROBOTS, "plan for fewer")

    def _resolve_regions(self) -> None:
        letters = self.world.grid.letters if self.world.grid else {}
        regions = {letter: Region(letter, vertices=cells) for letter, cells in letters.items()}
        regions.update(self.regions)
        for name, region in regions.items():
            with at("regions", name):
                regions[name] = resolve_region(self.world, region)
        self._set("regions", regions)
        for name in self.signals:
            if name in regions or name in self.vertex_names:
                raise invalid("a region or a vertex has this name already", "signals", name)
        for name in self.costs.regions:
            if name not in regions and name not in self.vertex_names:
                cause = unknown("region", name, list(regions))
                raise invalid(cause, "costs", "regions", name)

    def _place_robots(self) -> None:
        placed = {}
        for name, robot in self.robots.items():
            if robot.graph and not self.dynamics.on_graph:
                raise invalid("only graph dynamics use a robot's graph", "robots", name, "graph")
            if robot.start is None and not self.dynamics.on_curve:
                raise invalid(_NEEDS_START, "robots", name, "start")
            with at("robots", name, "start"):
                placed[name] = self.dynamics.place(self, robot)
        self._set("robots", placed)

    def _bind_mission(self) -> None:
        is_new = self.mission is not None and self.mission is not self._bound
        self._set("requirements", as_requirements(self.mission if is_new else self.requirements))
        with at("mission"):
            check_size(self.requirements, len(self.robots))
        parts = []
        whole = []
        size = 0
        for index, requirement in enumerate(self.requirements):
            with at("mission", *([index] if len(self.requirements) > 1 else [])):
                whole.append(bind_requirement(self, requirement, keep_signals=True))
                parts.append(assume(whole[-1], self.signal_values) if self.signals else whole[-1])
                size += whole[-1].size
                limits.check_limit("operators and atoms", size, MAX_SIZE, "shorten the mission")
        if not (parts or self.dynamics.on_curve):
            raise invalid(_NEEDS_MISSION, "mission")
        self._set("mission", conjunction(parts))
        self._set("_bound", self.mission)
        with at("mission"):
            what = "readings (each operator's steps x its interval)"
            advice = "shorten the horizon or the nested intervals, or lengthen dt"
            count = readings(self.mission, self.least_horizon)
            limits.check_limit(what, count, limits.READINGS, advice)
        # On a graph, the name of a vertex serves as a region of that one vertex.
        named = {atom.region for atom in atoms(conjunction(whole)) if isinstance(atom, InRegion)}
        missing = sorted(named.union(self.costs.regions).difference(self.regions))
        added = {name: resolve_region(self.world, Region(name, None, (name,))) for name in missing}
        self._set("regions", {**self.regions, **added})


def check_steps(horizon: int) -> None:
    """Refuse a horizon that is over the limit."""
    with at("horizon"):
        limits.check_limit("steps", horizon, limits.HORIZON, "shorten it, or lengthen dt")


def _by_name(items: Mapping[str, Any] | Iterable[Any], kind: type, key: str) -> dict[str, Any]:
    given = items.items() if isinstance(items, Mapping) else ((None, item) for item in items)
    result: dict[str, Any] = {}
    for label, item in given:
        name = getattr(item, "name", None)
        if not isinstance(item, kind) or not isinstance(name, str) or not name.strip():
            raise invalid(f"expected a {kind.__name__} with a name, not {item!r}", key)
        if label not in (None, name):
            raise invalid(f"the key {label!r} holds a {kind.__name__} named {name!r}", key)
        if name in result:
            raise invalid(f"the name {name!r} is used twice", key)
        result[name] = item
    return result
