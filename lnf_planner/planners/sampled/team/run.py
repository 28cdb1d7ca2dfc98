"""Drive the searches for several robots: their plans and their bound go to the incumbent."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from lnf_planner.budget import TooLarge
from lnf_planner.mip.solver import ABSOLUTE_GAP
from lnf_planner.planners.sampled.incumbent import Incumbent
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.team.alone import plan_each_alone
from lnf_planner.planners.sampled.team.groups import Hierarchy
from lnf_planner.planners.sampled.team.neighbourhood import NeighbourhoodSearch, found_point
from lnf_planner.planners.sampled.team.store import Store
from lnf_planner.planners.sampled.team.tables import build_tables

_PLANS_SHARE = 0.3
"""The visits that go to better plans, for each that goes to the bound."""
_EARNED_VISITS = 40_000
"""After a better plan, the search for more gets an equal share for this long."""
_LARGEST_COST = 1e9


def run_team(incumbent: Incumbent, search: Search) -> None:
    """Search until the gap, the time or the memory is gone."""
    # The compiled search takes no cones, and a linear cost is better left to the MILP.
    has_effort = search.quadratic.count_nonzero() and search.relaxation.is_sharp
    if search.problem.program.cones or not has_effort:
        plan_each_alone(incumbent, search)
        return
    with suppress(TooLarge):
        _search(incumbent, search)


def _search(incumbent: Incumbent, search: Search) -> None:
    tables, relaxation = build_tables(search), search.relaxation
    most = _most_cost(search)
    ceiling = min(most, _LARGEST_COST)

    def cutoff() -> float:
        slack = max(incumbent.options.gap * abs(incumbent.cost), ABSOLUTE_GAP) / 2
        return (incumbent.cost - slack if incumbent.plan else ceiling) - relaxation.least

    groups, plans = Hierarchy(Store(tables), cutoff), NeighbourhoodSearch(search, tables, ceiling)
    was_alone = False
    cost, credit = math.inf, 0.0
    earned = counted = 0
    for has_plan in groups.steps():
        if has_plan:
            search.follow(found_point(search, groups.store), again=True)
        if groups.bound == math.inf and not incumbent.plan and most == ceiling:
            incumbent.raise_bound(math.inf)
        bound = min(groups.bound, cutoff()) + relaxation.least
        incumbent.raise_bound(bound - relaxation.bound_error)
        if groups.is_hard_alone and not was_alone and incumbent.is_open(1.0):
            was_alone = True
            plan_each_alone(incumbent, search)
        if incumbent.cost < cost:
            cost, earned = incumbent.cost, plans.effort + _EARNED_VISITS
        share = 1.0 if plans.effort < earned or not incumbent.plan else _PLANS_SHARE
        credit += share * (groups.store.visits - counted)
        counted = groups.store.visits
        while plans.effort < credit and incumbent.is_open(1.0):
            plans.step()
        if not incumbent.is_open(1.0):
            return


def _most_cost(search: Search) -> float:
    """More than any plan costs. Infinite unless all columns that cost something are bounded."""
    program = search.problem.program
    sizes = np.maximum(-program.lower, program.upper)
    is_costly = (search.quadratic.diagonal() != 0) | (program.cost != 0)
    sizes = np.where(is_costly, sizes, 0.0)
    if not np.isfinite(sizes).all():
        return math.inf
    own = sizes @ (abs(search.quadratic) @ sizes) + np.abs(program.cost) @ sizes
    return float(own + program.offset + search.circuit.prices.sum() + 1)
