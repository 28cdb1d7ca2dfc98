"""Drive the stagewise search: its plans go to the incumbent, and so does its bound."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.budget import TooLarge
from lnf_planner.mip.solver import ABSOLUTE_GAP
from lnf_planner.planners.sampled.incumbent import Incumbent
from lnf_planner.planners.sampled.models import hook
from lnf_planner.planners.sampled.polytope import box_support
from lnf_planner.planners.sampled.search.branch import Search
from lnf_planner.planners.sampled.stagewise.search import StagewiseSearch
from lnf_planner.planners.sampled.stagewise.stage import Stage, affordable
from lnf_planner.scenario.dynamics.sampled import least_robustness

# After this many solves the search gives way, if it has not passed the bound that it began with.
_TRIAL_SOLVES = 300_000
_SOLVES_A_NODE = 2_500
_MOST_MARGINS, _MARGINS_SHARE = 12, 0.8
_MARKUP = 1.35
"""A high price prunes more detours, and suits rival routes that take more effort."""
_URGENCY = 4
"""Where no plan has been found, time is short. A step is then priced well above a full input."""
_OFF_PRICE = 1.15
"""The search starts afresh when a better plan moves the price of time by this factor."""


def run_stagewise(incumbent: Incumbent, search: Search) -> None:
    """Search until the gap or the time is gone, or it can do no more."""
    scenario, problem = incumbent.scenario, search.problem
    ((robot, track),) = problem.tracks.items()
    stage: Stage = hook(scenario, "stage")(scenario, robot, problem.program, track)
    if incumbent.plan:
        # Only cheaper plans matter, which limits even an input that has no bounds.
        program = problem.program
        most_reward = box_support(-program.cost[None], program.lower, program.upper)[0]
        effort = incumbent.cost - program.offset + most_reward
        stage = affordable(stage, max(effort, 0.0), scenario.fixed_horizon)
    if not (np.isfinite(stage.box).all() and np.isfinite(stage.input_box).all()):
        return
    with suppress(TooLarge):
        if scenario.costs.robustness and problem.sides:
            _search_margins(stage, incumbent, search)
        else:
            _search(stage, incumbent, search)


def _search(stage: Stage, incumbent: Incumbent, search: Search) -> None:
    own = _open(stage, incumbent, search, least_robustness(incumbent.scenario))
    nodes = search.nodes
    while not own.finished and incumbent.is_open(1.0):
        _advance(own, stage, incumbent, search, 0.0)
        incumbent.raise_bound(own.bound)
        if own.solves > _TRIAL_SOLVES and own.bound < search.bound:
            break
        # Some missions suit the other search better, so it keeps a small share.
        is_due = search.nodes - nodes < own.solves // _SOLVES_A_NODE
        if is_due and not (search.finished or search.is_full or search.problem.program.cones):
            search.dive()
            incumbent.raise_bound(search.bound)
        price = _time_price(stage, search)
        if not own.finished and not price / _OFF_PRICE <= own.time_price <= price * _OFF_PRICE:
            own.reprice(price)


def _search_margins(stage: Stage, incumbent: Incumbent, search: Search) -> None:
    """Bisect the robustness. Each search is for the least cost, less the reward, at one margin.

    A plan whose robustness lies between two margins costs at least the bound at the lower one, less
    the reward for the higher one. The plan's own convex solve then takes all the robustness it can.
    """
    reward, program = incumbent.scenario.costs.robustness, search.problem.program
    column = next(iter(search.problem.sides.values())).columns[0, -1]
    margins = [float(program.lower[column]), float(program.upper[column])]
    efforts = [float(program.offset)]
    if not incumbent.plan:
        # If there is any plan, there is one at the least margin.
        own = _open(stage, incumbent, search, margins[0])
        while not (own.finished or incumbent.plan) and incumbent.is_open(_MARGINS_SHARE):
            _advance(own, stage, incumbent, search, reward * margins[1])
        efforts[0] = max(efforts[0], own.bound)
    for _ in range(_MOST_MARGINS):
        bounds = np.array(efforts) - reward * np.array(margins[1:])
        incumbent.raise_bound(min(bounds.min(), incumbent.cost))
        if not incumbent.is_open(_MARGINS_SHARE):
            return
        worst = int(bounds.argmin())
        margin = (margins[worst] + margins[worst + 1]) / 2
        own = _open(stage, incumbent, search, margin)
        while not own.finished and own.solves < _TRIAL_SOLVES and incumbent.is_open(1.0):
            _advance(own, stage, incumbent, search, reward * margins[worst + 1])
        margins.insert(worst + 1, margin)
        efforts.insert(worst + 1, own.bound)
        efforts = np.maximum.accumulate(efforts).tolist()


def _open(stage: Stage, incumbent: Incumbent, search: Search, margin: float) -> StagewiseSearch:
    scenario, price = incumbent.scenario, _time_price(stage, search)
    return StagewiseSearch(scenario, search.problem, stage, margin, price, incumbent.budget)


def _advance(
    own: StagewiseSearch, stage: Stage, incumbent: Incumbent, search: Search, reward: float
) -> None:
    """One spell, for plans that beat the incumbent if they earn this reward."""
    slack = max(incumbent.options.gap * abs(incumbent.cost), ABSOLUTE_GAP) / 2
    before = own.solves
    plan = own.advance(incumbent.cost + reward - slack if incumbent.plan else math.inf)
    incumbent.solves += own.solves - before
    if plan is not None:
        guess = _point(stage, search, plan)
        for choice in list(search.problem.sides.values())[: bool(reward)]:
            guess[choice.columns[0, -1]] = own.margin
        search.follow(guess, again=True)


def _point(stage: Stage, search: Search, variables: Floats) -> Floats:
    """A point of the program that is right in all that its choices read."""
    point = np.zeros(search.problem.program.column_count + 1)
    point[stage.columns] = variables
    for matrix, columns in stage.derived:
        point[columns] = variables @ matrix.T
    return point[:-1]


def _time_price(stage: Stage, search: Search) -> float:
    """What one more step would save the best plan, going by how its effort scales with time."""
    if not stage.haste:
        return 0.0
    if search.best is None:
        spread = np.ptp(stage.input_box, axis=0) / 2
        return _URGENCY * stage.haste * float(spread @ stage.effort @ spread)
    effort = search.best @ (search.quadratic @ search.best)
    return _MARKUP * stage.haste * float(effort) / (len(stage.columns) - 1)
