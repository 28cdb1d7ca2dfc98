"""A mission's requirements, checked against a scenario."""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from lnf_planner.errors import InputError, unknown
from lnf_planner.files import limits
from lnf_planner.logic.bind import atoms, bind, check_horizon, literals
from lnf_planner.logic.formula import (
    MAX_DEPTH,
    MAX_SIZE,
    Formula,
    InRegion,
    Linear,
    Quantifier,
)
from lnf_planner.logic.parser import parse
from lnf_planner.logic.signals import assume
from lnf_planner.scenario.parts import Region, Robot
from lnf_planner.scenario.signals import Signal
from lnf_planner.world.world import World


class _Dynamics(Protocol):
    @property
    def on_curve(self) -> bool: ...


class Scope(Protocol):
    """What a mission or an event may refer to. A `Scenario` is one."""

    @property
    def world(self) -> World: ...
    @property
    def dynamics(self) -> _Dynamics: ...
    @property
    def robots(self) -> Mapping[str, Robot]: ...
    @property
    def regions(self) -> Mapping[str, Region]: ...
    @property
    def signals(self) -> Mapping[str, Signal]: ...
    @property
    def vertex_names(self) -> Container[str]: ...
    @property
    def state_names(self) -> Sequence[str]: ...
    @property
    def dt(self) -> float: ...
    @property
    def horizon(self) -> int | None: ...


@dataclass(frozen=True)
class Requirement:
    """One entry of a mission: its text, and its formula as written (not yet bound)."""

    text: str
    formula: Formula


Mission = str | Formula | Requirement | Iterable[str | Formula | Requirement]


def as_requirements(mission: Mission) -> tuple[Requirement, ...]:
    """Text, a formula or a list of them, as requirements."""
    several = isinstance(mission, Iterable) and not isinstance(mission, str)
    entries: list[object] = list(mission) if several else [mission]  # type: ignore[arg-type]
    check_length(entry for entry in entries if isinstance(entry, str))
    return tuple(map(_as_requirement, entries))


def check_length(texts: Iterable[str]) -> None:
    """Refuse a mission that would take long even to parse."""
    length = sum(map(len, texts))
    limits.check_limit("characters", length, limits.MISSION_CHARACTERS, "shorten the mission")


def check_size(requirements: Iterable[Requirement], robots: int) -> None:
    """Refuse a mission that is too large over all robots, before any of it is written out."""
    formulas = [each.formula for each in requirements if each.formula.depth <= MAX_DEPTH]
    size = sum(_expanded_size(formula, robots, {}) for formula in formulas)
    advice = "use fewer tasks or robots, nest fewer of any and all, or name the robots"
    limits.check_limit("operators and atoms over all robots", size, MAX_SIZE, advice)


def bind_requirement(
    scenario: Scope, requirement: Requirement, keep_signals: bool = False, any_horizon: bool = False
) -> Formula:
    """The bound formula, if all that it names exists and it fits the horizon.

    Signals are replaced by their values, unless they are to be kept. With `any_horizon`, the
    formula may read past the scenario's.
    """
    check_size([requirement], len(scenario.robots))
    spans = scenario.dynamics.on_curve
    signals = scenario.signals
    formula = requirement.formula
    horizon = None if any_horizon else scenario.horizon
    bound = bind(formula, scenario.robots, scenario.dt, spans, horizon, signals)
    for atom in atoms(bound):
        if isinstance(atom, InRegion):
            if atom.region not in scenario.regions and atom.region not in scenario.vertex_names:
                kind = "region or signal" if signals and atom.region not in signals else "region"
                names = [*scenario.regions, *(name for name in signals if name != atom.region)]
                raise InputError(unknown(kind, atom.region, names))
        elif isinstance(atom, Linear):
            _check_states(scenario, atom)
    if horizon is None:
        limits.check_limit(
            "steps", bound.span, limits.HORIZON, "shorten the intervals, or lengthen dt"
        )
    else:
        check_horizon(bound, horizon)
    if keep_signals or not signals:
        return bound
    return assume(bound, {name: bool(signal.value) for name, signal in signals.items()})


def mission_text(requirements: Sequence[Requirement]) -> str:
    """The requirements as the text of one formula."""
    texts = [requirement.text for requirement in requirements]
    return texts[0] if len(texts) == 1 else " & ".join(f"({text})" for text in texts)


def sought_regions(bound: Formula) -> set[str]:
    """The regions that a bound formula wants a robot in at some time, and not only out of."""
    return {atom.region for atom, side in literals(bound) if side and isinstance(atom, InRegion)}


def _as_requirement(entry: object) -> Requirement:
    if isinstance(entry, Requirement):
        return entry
    if isinstance(entry, Formula):
        return Requirement(str(entry), entry)
    if isinstance(entry, str):
        text = unicodedata.normalize("NFC", entry)
        return Requirement(text.strip(), parse(text))
    raise InputError(f"a mission is text, a formula or a list of them, not {entry!r}")


def _expanded_size(formula: Formula, robots: int, known: dict[Formula, float]) -> float:
    """The size once each quantifier is written out, which is far quicker than doing that."""
    if formula not in known:
        size = sum(_expanded_size(child, robots, known) for child in formula.children)
        if isinstance(formula, InRegion) and formula.robot is None:
            size = robots - 1
        known[formula] = 1.0 + size * (robots if isinstance(formula, Quantifier) else 1)
    return known[formula]


def _check_states(scenario: Scope, atom: Linear) -> None:
    states = scenario.state_names
    if not states:
        raise InputError(
            f"{atom} is a predicate on states, and these dynamics have none; use a region"
        )
    for name, _ in atom.terms:
        robot, _, state = name.rpartition(".")
        if robot and robot not in scenario.robots:
            raise InputError(unknown("robot", robot, scenario.robots))
        if state not in states:
            raise InputError(unknown("state", state, states))
