"""A result in a few lines, for a person."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from lnf_planner.geometry.curve import Curve
from lnf_planner.plans.result import Result
from lnf_planner.report.crowd import told_regions
from lnf_planner.scenario.model import Scenario

_NO_PLAN = {
    "infeasible": "No plan satisfies the mission{within}.",
    "timeout": "Stopped before any plan was found; that does not prove that there is none.",
    "relaxed": "No plan costs less than this bound of the relaxed program.",
}
_MOST_VISITS = 24
_TOLERANCE = 2e-6


def summary(scenario: Scenario, result: Result) -> str:
    """The verdict, how it was reached, and where each robot goes."""
    lines = [f"{scenario.name}: {result}"]
    lines += [f"  {text}" for text in (result.reason, result.message) if text]
    if result.status in _NO_PLAN:
        within = " within the horizon" if scenario.horizon or result.horizon else ""
        lines.append(_NO_PLAN[result.status].format(within=within))
    if result.has_plan and result.horizon not in (None, scenario.horizon):
        lines.append(f"horizon: {result.horizon} steps of {scenario.dt:g} s")
    if result.lap_start is not None:
        begins = f"step {result.lap_start} ({result.lap_start * scenario.dt:g} s)"
        lines.append(f"patrol: the lap begins at {begins}, and repeats without end")
    of_interest = scenario.costs.robustness or scenario.dynamics.state_names()
    if of_interest and result.robustness is not None and np.isfinite(result.robustness):
        lines.append(f"robustness: {result.robustness + 0.0:.4g}")
    told = told_regions(scenario)
    for name, plan in result.robots.items():
        if isinstance(plan, Curve):
            course, inside = _curve(scenario, plan)
            if result.lap_start is None:
                course += f", at rest from {plan.rest_time:.3g} s"
        elif "steps" in (data := plan.to_dict()):
            course, inside = _walk(scenario, data["steps"], told[name])
        else:
            course, inside = _samples(scenario, data["states"], getattr(plan, "places", None))
        lines.append(f"{name}: {course}")
        if visits := _visits(inside):
            lines.append(f"  in regions at steps: {visits}")
    return "\n".join(lines)


_Course = tuple[str, Mapping[str, Sequence[bool] | NDArray[np.bool_]]]


def _walk(scenario: Scenario, steps: Sequence[str | None], regions: Sequence[str]) -> _Course:
    vertices = [vertex for vertex, _ in itertools.groupby(filter(None, steps))]
    moves = len(vertices) - 1
    course = f"{vertices[0]} to {vertices[-1]} in {moves} move{'s' * (moves != 1)}"
    places = {name: set(scenario.regions[name].vertices) for name in regions}
    inside = {
        name: [vertex in place for vertex in steps]
        for name, place in places.items()
        if not place.isdisjoint(vertices)
    }
    return course if moves else f"stays at {vertices[0]}", inside


def _curve(scenario: Scenario, curve: Curve) -> _Course:
    times, positions = curve.sample()
    # A step counts if the robot is inside throughout, at both of its ends too.
    bounds = np.arange(int(curve.end / scenario.dt + 1e-9) + 1) * scenario.dt
    firsts = np.searchsorted(times, bounds[:-1] - 1e-9)
    lasts = np.searchsorted(times, bounds[1:] + 1e-9)
    return _course(positions), {
        name: [bool(flags[first:last].all()) for first, last in zip(firsts, lasts, strict=True)]
        for name, flags in _inside(scenario, positions).items()
    }


def _samples(scenario: Scenario, states: Sequence[Sequence[float]], places: Any) -> _Course:
    """Regions read the `places`, which for a biped may be its feet."""
    positions = np.array([scenario.dynamics.position(state) for state in states])
    return _course(positions), _inside(scenario, positions if places is None else places)


def _course(positions: NDArray[np.float64]) -> str:
    length = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()
    start, end = (f"[{x:g}, {y:g}]" for x, y in np.round(positions[[0, -1]], 2) + 0.0)
    return f"{start} to {end}, {length:.2f} m"


def _inside(scenario: Scenario, positions: NDArray[np.float64]) -> dict[str, Any]:
    points = shapely.points(positions)
    return {
        name: shapely.dwithin(region.shape, points, _TOLERANCE)
        for name, region in scenario.regions.items()
        if region.shape is not None
    }


def _visits(inside: Mapping[str, Any]) -> str:
    """Each unbroken stay, in the order of arrival: ``dock 3-5, gate 9``."""
    stays = []
    for name, flags in inside.items():
        changes = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
        stays += [(a, b - 1, name) for a, b in zip(changes[::2], changes[1::2], strict=True)]
    texts = [f"{name} {a}" + f"-{b}" * (b > a) for a, b, name in sorted(stays)]
    more = len(texts) - _MOST_VISITS
    return ", ".join(texts[:_MOST_VISITS]) + f" and {more} more" * (more > 0)
