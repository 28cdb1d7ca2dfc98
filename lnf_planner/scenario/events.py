"""What the simulator does to a run, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lnf_planner.errors import InputError, unknown
from lnf_planner.scenario.checks import at, invalid, number, numbers
from lnf_planner.scenario.mission import Scope, as_requirements, bind_requirement
from lnf_planner.scenario.obstacle import Obstacle
from lnf_planner.scenario.places import check_on_floor

KINDS = (
    "drag_to",
    "cone",
    "remove_cone",
    "mission",
    "task",
    "stall",
    "block_edge",
    "obstacle",
    "remove_obstacle",
    "signal",
)


@dataclass(frozen=True)
class Event:
    """Something that happens `at` seconds into a simulated run. `kind` is its key in the file.

    drag_to, cone and remove_cone have a `position`; mission and task have the text `mission`;
    stall has `seconds`; block_edge has the names of the ends of an `edge`; obstacle has a `name`
    and an `obstacle`, remove_obstacle a `name`, and signal the new `values` by name. In a scenario,
    a drag or a stall always has a `robot`: the first, unless one was named.
    """

    at: float
    kind: str
    robot: str | None = None
    position: tuple[float, ...] = ()
    mission: str = ""
    seconds: float = 0.0
    edge: tuple[str, ...] = ()
    name: str = ""
    obstacle: Obstacle | None = None
    values: tuple[tuple[str, bool], ...] = ()


def checked_event(scenario: Scope, event: Event, index: int) -> Event:
    """The event with its robot filled in, if it makes sense in the scenario."""
    keys = "simulation", "events", index
    if event.kind not in KINDS:
        raise invalid(unknown("event", event.kind, KINDS), *keys)
    number(event.at, *keys, "at", least=0)
    if event.robot is not None and event.robot not in scenario.robots:
        raise invalid(unknown("robot", event.robot, list(scenario.robots)), *keys, "robot")
    with at(*keys, event.kind):
        if event.kind == "task" and not scenario.vertex_names:
            raise InputError("only a fleet on a graph takes tasks; send a new mission instead")
        if event.kind in ("mission", "task"):
            for requirement in as_requirements(event.mission):
                # On a graph, the horizon may be the one that was chosen for the first mission.
                bind_requirement(scenario, requirement, any_horizon=bool(scenario.vertex_names))
        elif event.kind == "stall":
            number(event.seconds, *keys, "stall", above=0)
        elif event.kind == "block_edge":
            _check_edge(scenario, event.edge)
        elif event.kind == "obstacle":
            if event.obstacle is None or not event.name:
                raise InputError("an obstacle needs a name, and a box or a circle")
            numbers(event.obstacle.velocity, 2, *keys, "obstacle", "velocity")
        elif event.kind == "signal":
            _check_signals(scenario, event)
        elif event.kind == "remove_obstacle":
            _check_placed(getattr(scenario, "events", ()), event)
        else:
            event = replace(event, position=numbers(event.position, 2, *keys, event.kind))
            if event.kind == "drag_to":
                check_on_floor(scenario.world, event.position)
    if event.robot is None and event.kind in ("drag_to", "stall"):
        return replace(event, robot=next(iter(scenario.robots)))
    return event


def _check_signals(scenario: Scope, event: Event) -> None:
    if not event.values:
        raise InputError("expected a signal and its new value, as in {battery_low: true}")
    for name, _ in event.values:
        if name not in scenario.signals:
            raise InputError(unknown("signal", name, scenario.signals))


def _check_placed(events: Sequence[Event], removal: Event) -> None:
    placed = [each.name for each in events if each.kind == "obstacle" and each.at <= removal.at]
    if removal.name not in placed:
        raise InputError(unknown("obstacle at that time", removal.name, dict.fromkeys(placed)))


def _check_edge(scenario: Scope, edge: tuple[str, ...]) -> None:
    graph = scenario.world.graph
    if graph is None or not scenario.vertex_names:
        raise InputError("only graph dynamics have edges to block; place a cone instead")
    if len(edge) != 2:
        raise InputError("an edge is the names of its two ends: [from, to]")
    tail, head = graph.indices(edge).tolist()
    neighbours: set[int] = set()
    for each in (graph, *(robot.graph for robot in scenario.robots.values() if robot.graph)):
        neighbours.update(each.heads[each.tails == tail], each.tails[each.heads == tail])
    if head not in neighbours:
        names = ", ".join(graph.names[vertex] for vertex in sorted(neighbours)) or "none"
        raise InputError(f"no edge joins {edge[0]!r} to {edge[1]!r}; its neighbours are: {names}")
