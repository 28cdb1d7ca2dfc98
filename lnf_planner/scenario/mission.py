"""A mission's requirements, checked against a scenario."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lnf_planner.errors import InputError, unknown
from lnf_planner.logic.bind import atoms, bind, check_horizon
from lnf_planner.logic.formula import Formula, InRegion, Linear
from lnf_planner.logic.parser import parse

if TYPE_CHECKING:
    from lnf_planner.scenario.model import Scenario


@dataclass(frozen=True)
class Requirement:
    """One entry of a mission: its text, and its formula as written (not yet bound)."""

    text: str
    formula: Formula


Mission = str | Formula | Requirement | Iterable[str | Formula | Requirement]


def as_requirements(mission: Mission) -> tuple[Requirement, ...]:
    """Text, a formula or a list of them, as requirements."""
    several = isinstance(mission, Iterable) and not isinstance(mission, str)
    return tuple(map(_as_requirement, mission if several else [mission]))  # type: ignore[arg-type]


def bind_requirement(scenario: Scenario, requirement: Requirement) -> Formula:
    """The bound formula, if all that it names exists and it fits the horizon."""
    bound = bind(requirement.formula, scenario.robots, scenario.dt)
    for atom in atoms(bound):
        if isinstance(atom, InRegion):
            if atom.region not in scenario.regions and atom.region not in place_names(scenario):
                raise InputError(unknown("region", atom.region, scenario.regions))
        else:
            _check_states(scenario, atom)
    check_horizon(bound, scenario.horizon)
    return bound


def place_names(scenario: Scenario) -> Container[str]:
    """The vertices whose names may stand for regions."""
    graph = scenario.world.graph
    return graph.index if graph and scenario.dynamics.type == "graph" else ()


def _as_requirement(entry: object) -> Requirement:
    if isinstance(entry, Requirement):
        return entry
    if isinstance(entry, Formula):
        return Requirement(str(entry), entry)
    if isinstance(entry, str):
        return Requirement(entry.strip(), parse(entry))
    raise InputError(f"a mission is text, a formula or a list of them, not {entry!r}")


def _check_states(scenario: Scenario, atom: Linear) -> None:
    states = scenario.dynamics.state_names()
    if not states:
        raise InputError(
            f"{atom} is a predicate on states, and {scenario.dynamics.type} dynamics have none; "
            "use a region"
        )
    for name, _ in atom.terms:
        robot, _, state = name.rpartition(".")
        if robot and robot not in scenario.robots:
            raise InputError(unknown("robot", robot, scenario.robots))
        if state not in states:
            raise InputError(unknown("state", state, states))
