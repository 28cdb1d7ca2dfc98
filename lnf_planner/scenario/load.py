"""From a YAML file to a Scenario."""

import dataclasses
import os
import pkgutil
from pathlib import Path
from typing import Any

from lnf_planner.errors import InputError, unknown
from lnf_planner.files.fields import Field, Source
from lnf_planner.files.values import as_field
from lnf_planner.geometry import shapes
from lnf_planner.logic.formula import Formula
from lnf_planner.scenario.checks import Invalid
from lnf_planner.scenario.costs import Costs
from lnf_planner.scenario.doubts import warn_of_doubts
from lnf_planner.scenario.dynamics.bezier import BezierDynamics
from lnf_planner.scenario.dynamics.graph import GraphDynamics
from lnf_planner.scenario.events import KINDS, Event
from lnf_planner.scenario.families import FAMILIES
from lnf_planner.scenario.mission import Requirement, as_requirements, check_length, mission_text
from lnf_planner.scenario.model import Dynamics, Scenario, check_steps
from lnf_planner.scenario.obstacle import Obstacle
from lnf_planner.scenario.read_robot import read_robot
from lnf_planner.scenario.read_tasks import with_tasks
from lnf_planner.scenario.read_world import read_maps, read_regions, read_world, with_lattice
from lnf_planner.scenario.signals import read_signals, read_values
from lnf_planner.world.maps.read import MOVINGAI_SCENARIO, Document, read_document, read_map
from lnf_planner.world.world import World

VERSION = 1
PACKAGED = Path(__file__).parent / "packaged"

TOP_KEYS = (
    *("version", "name", "dt", "horizon", "world", "regions", "robots", "dynamics", "costs"),
    *("cones", "signals", "mission", "simulation"),
)

_BUILT = Path("build_scenario")


def load_scenario(path: str | os.PathLike[str], live: bool = False) -> Scenario:
    """Read a scenario file, with the maps and tables that it names.

    Args:
        path: A YAML file, a MovingAI ``.scen`` file, or the name of a packaged scenario such as
            ``"lab"``. Paths inside the file are relative to its folder. Its units are metres,
            seconds and radians.
        live: It is for a real robot, so it may leave out the start, the mission, and a map that
            comes on a topic.

    Raises:
        InputError: A file is missing or invalid. The error names the file, the line, the key and
            the cause.
    """
    file = scenario_path(path)
    document = read_document(file, [file])
    if document.kind == MOVINGAI_SCENARIO:
        return scenario_of(as_field({"world": {"map": file.name}}, document.source))
    if document.kind or document.top is None:
        _check_map(document)
        raise InputError(
            f"this is {document.kind}, not a scenario; write a scenario with robots, a mission "
            f"and world: {{map: {file.name}}}",
            file,
        )
    return scenario_of(document.top, live)


def build_scenario(**keys: Any) -> Scenario:
    """A scenario from the keys of its file, as Python values.

    Args:
        **keys: ``horizon`` in steps, ``dt`` in seconds, ``world``, ``regions``, ``robots``,
            ``dynamics``, ``costs``, ``mission`` and the rest, in metres, seconds and radians.
            Formulas may stand for the mission's text, and arrays for lists. Paths are relative to
            the working folder.

    Raises:
        InputError: A key is unknown, missing or invalid. The error names the key and the cause.
    """
    return scenario_of(as_field({"name": "scenario", **keys}, Source(_BUILT), (Formula,)))


def scenario_of(top: Field, live: bool = False) -> Scenario:
    """As `load_scenario`, from the top of a file that has been parsed."""
    try:
        scenario = _read_scenario(top)
        if not live:
            scenario.check_complete()
    except Invalid as error:
        raise top.find(error.keys).error(error.cause) from None
    warn_of_doubts(top, scenario)
    return scenario


def packaged_names() -> list[str]:
    """The scenarios that come with the package."""
    return sorted(path.stem for path in PACKAGED.glob("*.yaml"))


def scenario_path(name: str | os.PathLike[str]) -> Path:
    """The file that a path or a packaged scenario's name stands for. A user's own file wins."""
    path = Path(os.path.expanduser(name))
    if os.fspath(name) in packaged_names() and not os.path.isfile(path):
        return PACKAGED / f"{path}.yaml"
    if not os.path.exists(path):
        cause = unknown("packaged scenario", path.stem, packaged_names())
        if path.suffix or len(path.parts) > 1:
            cause = f"the packaged scenarios are: {', '.join(packaged_names())}"
        raise InputError(f"no such file; {cause}", path)
    return path


def _check_map(document: Document) -> None:
    """A fault in a map says more than that it is no scenario."""
    try:
        read_map(document)
    except InputError as error:
        if error.file:
            raise


def _read_scenario(top: Field) -> Scenario:
    if not top.is_mapping:
        raise top.error("this is not a scenario: expected keys such as world, robots and mission")
    if (version := top["version"].integer(VERSION)) != VERSION:
        advice = "upgrade lnf_planner" if version > VERSION else f"write version: {VERSION}"
        cause = f"this release reads version {VERSION}, not version {version}; {advice}"
        raise top["version"].error(cause)
    top.only(*TOP_KEYS)
    # Before the maps, which can take seconds to read.
    check_steps(top["horizon"].integer(1))
    maps = read_maps(top["world"])
    for each in maps:
        if each.tasks and each.world.graph:
            top = with_tasks(top, each.world.graph, each.tasks)
    horizon = top["horizon"].integer() if top["horizon"].given else None
    world = read_world(top["world"], maps)
    robots = top["robots"].entries().items()
    dynamics = dynamics_of(top, world)
    regions = read_regions(top["regions"], world)
    if dynamics.on_graph:
        # A table of costs names each vertex and edge, so it leaves no room for passages.
        prices = top["costs"]["move"], top["costs"]["hold"]
        tabled = any(price.given and not price.is_number for price in prices)
        bodies = (read_robot(name, field, dynamics, world) for name, field in robots)
        world = with_lattice(top["world"], world, () if tabled else bodies, regions.values())
    events = top["simulation"].only("events")["events"].items()
    return Scenario(
        name=top["name"].text(top.source.path.stem),
        path=None if top.source.path is _BUILT else top.source.path.absolute(),
        dt=top["dt"].number(1.0),
        horizon=horizon,
        world=world,
        dynamics=dynamics,
        regions=regions,
        robots={name: read_robot(name, field, dynamics, world) for name, field in robots},
        costs=_read_costs(top["costs"], dynamics, horizon),
        block_radius=top["cones"].only("block_radius")["block_radius"].number(1.0),
        signals=read_signals(top["signals"]),
        map_topic=top["world"]["topic"].text(""),
        requirements=_read_mission(top["mission"]) if top["mission"].given else (),
        events=tuple(map(_read_event, events)),
        inputs=tuple(path.absolute() for path in top.source.inputs),
    )


def _read_dynamics(section: Field) -> Dynamics:
    name = section["type"]
    if not name.given:
        raise name.expected("one of " + ", ".join(FAMILIES))
    if name.text() not in FAMILIES:
        raise name.error(unknown("dynamics type", name.text(), FAMILIES))
    return pkgutil.resolve_name(FAMILIES[name.text()].dynamics).read(section)


def dynamics_of(top: Field, world: World) -> Dynamics:
    """Those that the file states. Else curves for one robot in free space, or a graph."""
    if top["dynamics"].given:
        return _read_dynamics(top["dynamics"])
    if top["world"]["topic"].given:
        return BezierDynamics()
    if world.extent is None:
        cause = "missing; give a map, a grid, a graph or bounds, or name the dynamics"
        raise top["world"].error(cause)
    alone = len(top["robots"].entries()) == 1
    return BezierDynamics() if alone and world.has_floor else GraphDynamics()


def _read_costs(section: Field, dynamics: Dynamics, horizon: int | None) -> Costs:
    section.only(*dynamics.cost_keys, "regions")
    regions = {name: cost.number() for name, cost in section["regions"].entries().items()}
    values = dynamics.read_costs(section)
    if dynamics.on_curve and horizon is None and "lateness" not in values:
        values.setdefault("time", 1.0)
    known = {field.name for field in dataclasses.fields(Costs)}
    extra = {key: values.pop(key) for key in values.keys() - known}
    return Costs(regions=regions, extra=extra, **values)


def _read_mission(field: Field) -> tuple[Requirement, ...]:
    requirements: list[Requirement] = []
    entries = field.items() if field.is_list else [field]
    for entry in entries:
        if not isinstance(entry.node.value, str):
            raise entry.expected("a formula, in quotes")
    with field.blame():
        check_length(entry.text() for entry in entries)
    for entry in entries:
        with entry.blame():
            requirements += as_requirements(entry.text())
    return tuple(requirements)


def _read_event(section: Field) -> Event:
    kinds = [key for key in section.only("at", "robot", *KINDS).entries() if key in KINDS]
    if len(kinds) != 1:
        raise section.error(f"an event has `at` and exactly one of: {', '.join(KINDS)}")
    kind = kinds[0]
    value = section[kind]
    event = Event(section["at"].number(), kind, section["robot"].text("") or None)
    if kind in ("mission", "task"):
        return dataclasses.replace(event, mission=mission_text(_read_mission(value)))
    if kind == "signal":
        return dataclasses.replace(event, values=read_values(value))
    if kind == "stall":
        return dataclasses.replace(event, seconds=value.number())
    if kind == "block_edge":
        return dataclasses.replace(event, edge=value.texts())
    if kind == "obstacle":
        obstacle = _read_obstacle(value.only("name", "box", "circle", "velocity"))
        return dataclasses.replace(event, name=value["name"].text(), obstacle=obstacle)
    if kind == "remove_obstacle":
        return dataclasses.replace(event, name=value.text())
    return dataclasses.replace(event, position=value.numbers(2))


def _read_obstacle(section: Field) -> Obstacle:
    box, circle, velocity = (section[key] for key in ("box", "circle", "velocity"))
    if box.given == circle.given:
        raise section.error("give exactly one of box and circle")
    with (box if box.given else circle).blame():
        shape = shapes.box(box.numbers(4)) if box.given else shapes.circle(circle.numbers(3))
    return Obstacle(shape, velocity.numbers(2)) if velocity.given else Obstacle(shape)
