"""Plans and a bound for several robots, from the planners for one.

Each robot keeps the requirements that read only it, and ignores the others. So no plan costs less
than the sum of the robots' own optima.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lnf_planner.budget import Stopped
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.formula import And, Formula, InRegion, Linear, conjunction
from lnf_planner.mip.model import Vector
from lnf_planner.planners.sampled.assist import find_first_plans
from lnf_planner.planners.sampled.incumbent import Incumbent
from lnf_planner.planners.sampled.models import hook
from lnf_planner.planners.sampled.problem import build_problem
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.search.retiming import interleave
from lnf_planner.planners.sampled.searching import open_search, try_searches
from lnf_planner.scenario.dynamics.sampled import state_of
from lnf_planner.scenario.model import Scenario

_ALONE, _PLANS = 0.4, 0.6
"""About the shares of the time limit at which the two stages end."""


def plan_each_alone(incumbent: Incumbent, search: Search) -> None:
    """Give the incumbent the sum of the robots' bounds, and plans made of their own best ones."""
    # The reward for robustness is not a sum over robots.
    if incumbent.scenario.costs.robustness:
        return
    searches, bound = {}, 0.0
    for name in incumbent.scenario.robots:
        alone, searches[name] = _open(incumbent, name)
        with suppress(Stopped), alone.budget.enforced():
            find_first_plans(searches[name].problem, alone, searches[name])
            try_searches(searches[name], alone)
        bound += alone.bound
    incumbent.raise_bound(bound)
    if all(own.best is not None for own in searches.values()):
        interleave(search, _joined(search, searches), lambda: incumbent.is_open(_PLANS))


def _open(whole: Incumbent, robot: str) -> tuple[Incumbent, Search]:
    scenario = whole.scenario
    parts = scenario.mission.operands if isinstance(scenario.mission, And) else (scenario.mission,)
    mission = conjunction([part for part in parts if _robots_of(scenario, part) <= {robot}])
    own = replace(scenario, robots={robot: scenario.robots[robot]}, mission=mission, events=())
    incumbent = Incumbent(own, replace(whole.options, progress=None))
    incumbent.budget = whole.budget
    search = open_search(build_problem(own, hook(own, "add_motion"), True), incumbent, "search")
    assert search
    incumbent.budget = whole.budget.part(_ALONE / len(scenario.robots))
    return incumbent, search


def _robots_of(scenario: Scenario, formula: Formula) -> set[str]:
    robots = set()
    for atom in atoms(formula):
        if isinstance(atom, InRegion):
            robots.add(str(atom.robot))
        elif isinstance(atom, Linear):
            robots.update(state_of(scenario, name)[0] for name, _ in atom.terms)
    return robots


def _joined(search: Search, searches: dict[str, Search]) -> Vector:
    """The point in which each robot follows its own best plan."""
    point = np.zeros(search.problem.program.column_count)
    for name, alone in searches.items():
        assert alone.best is not None
        parts = search.problem.tracks[name].by_step, alone.problem.tracks[name].by_step
        for columns, own in zip(*parts, strict=True):
            point[columns] = alone.best[own]
    return point
