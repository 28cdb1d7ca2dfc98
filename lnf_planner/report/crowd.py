"""What is left out of the plots, pages and summaries of a large fleet."""

from __future__ import annotations

from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import InRegion
from lnf_planner.scenario.model import Scenario

FEW_ROBOTS = 8
"""Up to this many robots can be told apart by colour, and get a line each in a chart."""


def told_regions(scenario: Scenario) -> dict[str, list[str]]:
    """The regions whose visits are told: in a large fleet, only those named for each robot."""
    if len(scenario.robots) <= FEW_ROBOTS:
        return {name: list(scenario.regions) for name in scenario.robots}
    told: dict[str, list[str]] = {name: [] for name in scenario.robots}
    for atom in atoms(scenario.mission):
        if isinstance(atom, InRegion) and atom.robot:
            told[atom.robot].append(atom.region)
    return told
