"""Help for either engine: first plans, and a mission without the branches that are too dear."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from lnf_planner.logic.network import conjuncts, simplify
from lnf_planner.logic.unroll import AllOf, AnyOf, Node
from lnf_planner.motion.sampled import Problem
from lnf_planner.planning.continuous.incumbent import Incumbent
from lnf_planner.planning.continuous.route import routes
from lnf_planner.planning.continuous.verify import model_of
from lnf_planner.search.sampled_retiming import retime
from lnf_planner.search.sampled_search import Search

_PACES = (1.0, 0.6, 0.35)
_ROUTES = 4
# These budgets count nodes, not seconds, so that a run with no time limit is repeatable.
_DIVING_NODES = 300
_PROBING_NODES = 1_000
_NODES_A_PROBE = 30


def find_first_plans(problem: Problem, incumbent: Incumbent, search: Search | None) -> None:
    """The model's own heuristic, or else routes over the regions, each followed and retimed."""
    scenario = incumbent.scenario
    model = model_of(scenario)
    if hasattr(model, "assist"):
        model.assist(problem, incumbent, search)
        if incumbent.plan or incumbent.is_proven:
            return
    places = [track.places for track in problem.tracks.values() if track.places is not None]
    if search is None or not places:
        return
    for pace in _PACES:
        each = [routes(scenario, problem, r, pace, incumbent.has_time) for r in problem.tracks]
        guesses = (
            search.relaxation.nearest(np.ravel(places), np.ravel(together))
            for together in islice(zip(*each, strict=False), _ROUTES)
        )
        found = sorted(filter(None, map(search.follow, guesses)), key=lambda plan: plan[0])
        for cost, point in found:
            if cost < search.cost + abs(search.cost):
                retime(search, cost, point, lambda: incumbent.has_time(0.5))
        if found:
            return


def without_dear_branches(problem: Problem, incumbent: Incumbent, search: Search) -> Problem:
    """The problem less each branch of the mission that cannot beat the best plan. That stays."""
    while not search.finished and search.nodes < _DIVING_NODES and incumbent.has_time(0.3):
        search.dive()
    if incumbent.point is None:
        return problem
    last = search.nodes + _PROBING_NODES

    def is_dear(branch: Node) -> bool:
        go_on = search.nodes < last and incumbent.has_time(0.4)
        return go_on and search.rules_out(search.circuit.nodes[id(branch)], _NODES_A_PROBE)

    parts = [
        AnyOf(tuple(branch for branch in part.children if not is_dear(branch)))
        if isinstance(part, AnyOf)
        else part
        for part in conjuncts(problem.mission)
    ]
    return replace(problem, mission=simplify(AllOf(tuple(parts)), lambda literal: literal))
