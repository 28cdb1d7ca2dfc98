"""The search for several robots, against enumeration, the plain search and the MIQP."""

import math
import random
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sampled_samples import random_mission, random_plane
from test_sampled_exact import SYSTEM, enumerated, on_a_line

from lnf_planner import plan
from lnf_planner.bench.cases.sampled import swap
from lnf_planner.logic.formula import Eventually, InRegion, Linear
from lnf_planner.planners.options import Options
from lnf_planner.planners.sampled.incumbent import Incumbent
from lnf_planner.planners.sampled.models import hook
from lnf_planner.planners.sampled.problem import build_problem
from lnf_planner.planners.sampled.searching import open_search
from lnf_planner.planners.sampled.team import alone, groups, run, store
from lnf_planner.planners.sampled.team.neighbourhood import NeighbourhoodSearch
from lnf_planner.planners.sampled.team.tables import build_tables
from lnf_planner.scenario.dynamics.linear import LinearDynamics
from lnf_planner.scenario.dynamics.pwa import Mode, PwaDynamics

SWAP = 1.00933


def opened(scenario):
    incumbent = Incumbent(scenario, Options(gap=1e-6))
    problem = build_problem(scenario, hook(scenario, "add_motion"), True)
    return incumbent, open_search(problem, incumbent, "search")


def bounds(scenario, cutoff=1e4):
    """The bound after each step. No plan is known, so none can hide a bound that is too high."""
    _, search = opened(scenario)
    least = search.relaxation.least
    hierarchy = groups.Hierarchy(store.Store(build_tables(search)), lambda: cutoff - least)
    return [hierarchy.bound + least for _ in hierarchy.steps()]


def check(found, best):
    assert found[-1] == pytest.approx(best, abs=2e-4)
    assert max(found) <= best + 2e-5


def random_team(seed):
    """Two or three robots on a `random_plane`, with tasks of their own and a shared one."""
    rng, plane = random.Random(seed), random_plane(seed)
    (robot,) = plane.robots.values()
    starts = [(0.5, 0.5), (4.4, 0.7), (3, 4.5)][: rng.choice([2, 3])]
    radius = rng.choice([0.2, 0.45])
    robots = [
        replace(robot, name=f"r{index}", start=(*start, *robot.start[2:]), radius=radius)
        for index, start in enumerate(starts)
    ]
    leaves = [InRegion(region, own.name) for region in "ab" for own in robots]
    leaves.append(Linear((("r0.x", 1.0), ("r1.x", -1.0)), 0.5))
    mission = [Eventually(InRegion(rng.choice("ab"), own.name)) for own in robots]
    mission += [random_mission(rng, leaves, 3, 2)] * rng.choice([0, 1])
    costs = replace(plane.costs, R=plane.costs.R if np.any(plane.costs.R) else 1)
    return replace(plane, horizon=3, robots=robots, mission=mission, costs=costs)


@cache
def optimum(seed):
    result = plan(random_team(seed), "search", assist=False, gap=1e-6)
    assert result.status in ("optimal", "infeasible")
    return result.cost if result.has_plan else math.inf


@pytest.fixture(params=[0, 10**6], ids=["pairs from leaves", "pairs in one tree"])
def short_steps(request, monkeypatch):
    """So that even a small case joins its leaves in many rounds."""
    monkeypatch.setattr(groups, "_EASY_VISITS", request.param)
    monkeypatch.setattr(groups, "_FEWEST_VISITS", 2)


@pytest.mark.parametrize("seed", range(0, 12, 3))
def test_robots_that_never_meet_cost_the_sum_of_their_enumerations(seed, short_steps):
    steps = [(0.9, 0.7, 0.05), (0.6, 0.9, -0.1) if seed % 2 else (0.9, 0.7, 0.05)]
    modes = [
        Mode(A=[[a]], B=[[b]], c=[c], where=[where])
        for (a, b, c), where in zip(steps, ("x <= 0", "x >= 0"), strict=True)
    ]
    linear = LinearDynamics(**SYSTEM, A=[[0.9]], B=[[0.7]], c=[0.05])
    system = PwaDynamics(**SYSTEM, modes=modes) if seed % 2 else linear
    each = [on_a_line(seed + index, system) for index in range(3)]
    robots = [replace(own.robots["r"], name=f"r{index}") for index, own in enumerate(each)]
    formulas = [own.requirements[0].formula for own in each]
    mission = [re.sub(r"\b(r\.)?x\b", f"r{i}.x", str(own)) for i, own in enumerate(formulas)]
    best = sum(enumerated(formula, steps) for formula in formulas)
    check(bounds(replace(each[0], robots=robots, mission=mission)), best)


@pytest.mark.parametrize("seed", [*range(1, 16), *range(17, 24)])
def test_no_bound_exceeds_the_optimum_of_the_plain_search(seed, short_steps):
    check(bounds(random_team(seed)), optimum(seed))


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_run_proves_the_optimum_or_that_there_is_no_plan(seed):
    incumbent, search = opened(random_team(seed))
    run.run_team(incumbent, search)
    assert incumbent.is_proven
    assert incumbent.cost == pytest.approx(optimum(seed), abs=2e-5)


@pytest.mark.parametrize("seed", [2])
def test_the_bound_meets_the_miqp(seed):
    scenario = random_team(seed)
    check(bounds(scenario), plan(scenario, "mip", solver="scip", assist=False, gap=1e-6).cost)


def test_groups_of_groups_find_what_one_tree_over_all_robots_does(short_steps):
    scenario = swap(1, horizon=10)
    _, search = opened(scenario)
    whole = groups.Group(store.Store(build_tables(search)), frozenset(range(4)))
    while not whole.is_solved:
        whole.advance(1e4)
    check(bounds(scenario), whole.bound + search.relaxation.least)


def test_a_task_of_all_robots_bounds_each_of_them():
    scenario = swap(1, robots=2, horizon=10)
    found = []
    for mission in ("F (r0@goal0 & r1@goal1)", "F r0@goal0"):
        _, search = opened(scenario.with_mission([mission]))
        first = groups.Group(store.Store(build_tables(search)), frozenset([0]))
        while not first.is_solved:
            first.advance(1e4)
        found.append(first.bound)
    assert found[0] == pytest.approx(found[1])
    assert found[0] > 0.5


def test_a_first_plan_is_found_under_a_tight_speed_limit():
    scenario = swap(0)
    slow = [replace(robot, max_speed=0.75) for robot in scenario.robots.values()]
    incumbent, search = opened(replace(scenario, robots=slow))
    plans = NeighbourhoodSearch(search, build_tables(search), 1e4)
    for _ in range(3):
        plans.step()
    assert incumbent.plan


def test_neighbourhoods_alone_come_close_to_the_optimum():
    incumbent, search = opened(swap(0))
    plans = NeighbourhoodSearch(search, build_tables(search), 1e4)
    for _ in range(30):
        plans.step()
    assert incumbent.cost <= 1.05 * SWAP


@pytest.mark.slow
def test_four_robots_swap_rooms_at_a_proven_cost():
    result = plan(swap(0), "search")
    assert (result.status, result.cost) == ("optimal", pytest.approx(SWAP, abs=2e-4))


def test_a_full_store_ends_the_search_with_a_true_bound(monkeypatch):
    monkeypatch.setattr(store, "MOST_RECORDS", 60_000)
    incumbent, search = opened(swap(0))
    run.run_team(incumbent, search)
    assert 0 < incumbent.bound < SWAP
    assert not incumbent.is_proven


def test_robots_that_are_hard_alone_get_the_sum_of_their_own_optima():
    scenario = swap(1, robots=2, horizon=10)
    incumbent, search = opened(scenario)
    alone.plan_each_alone(incumbent, search)
    own = [
        plan(replace(scenario, robots=[robot], mission=f"F goal{index}")).cost
        for index, robot in enumerate(scenario.robots.values())
    ]
    assert incumbent.bound == pytest.approx(sum(own), rel=2e-4)
    assert incumbent.cost >= sum(own) - 1e-6
    assert incumbent.plan
