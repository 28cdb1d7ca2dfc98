"""The stagewise search alone, against branch and bound and against enumeration."""

import math
from dataclasses import replace

import pytest
from sampled_samples import first_plan, random_plane
from test_biped import stones
from test_sampled_exact import SYSTEM, enumerated, on_a_line

from lnf_planner import plan
from lnf_planner.bench.cases.sampled import door_puzzle, point_mass
from lnf_planner.budget import Budget
from lnf_planner.planners.sampled.models import hook
from lnf_planner.planners.sampled.problem import build_problem
from lnf_planner.planners.sampled.stagewise import search as stagewise
from lnf_planner.planners.sampled.stagewise.forest import forget
from lnf_planner.scenario.dynamics.linear import LinearDynamics
from lnf_planner.scenario.dynamics.sampled import least_robustness


def opened(scenario, time_price):
    problem = build_problem(scenario, hook(scenario, "add_motion"), True)
    ((robot, track),) = problem.tracks.items()
    stage = hook(scenario, "stage")(scenario, robot, problem.program, track)
    margin = least_robustness(scenario)
    return stagewise.StagewiseSearch(scenario, problem, stage, margin, time_price, Budget())


def bounds(scenario, time_price, cutoff=math.inf):
    """The bound after each spell, to the end of the search."""
    search = opened(scenario, time_price)
    found = []
    while not search.finished:
        search.advance(cutoff)
        found.append(search.bound)
    return found


def check(found, best):
    assert found[-1] == pytest.approx(best, abs=3e-4)
    assert max(found) <= best + 1e-6


@pytest.fixture(autouse=True)
def short_spells(monkeypatch):
    """So that even a small case has slopes, beams and bounds on the way."""
    monkeypatch.setattr(stagewise, "_SPELL", 20)


@pytest.mark.parametrize("seed", range(8))
def test_it_matches_enumeration_on_a_line(seed):
    scenario = on_a_line(seed, LinearDynamics(**SYSTEM, A=[[0.9]], B=[[0.7]], c=[0.05]))
    best = enumerated(scenario.requirements[0].formula, [(0.9, 0.7, 0.05)] * 2)
    check(bounds(scenario, 0.3 * (seed % 2)), best)


@pytest.mark.parametrize("seed", range(24))
def test_any_price_of_time_gives_the_optimum_in_the_plane(seed):
    usual = random_plane(seed)
    costs = replace(usual.costs, robustness=0.0, R=usual.costs.R or 1.0)
    scenario = replace(usual, costs=costs, horizon=6)
    result = plan(scenario, "search", assist=False, gap=1e-6)
    best = result.cost if result.has_plan else math.inf
    for time_price in (0.0, (0.1, 2.0)[seed % 2]):
        check(bounds(scenario, time_price), best)


@pytest.mark.parametrize("seed", range(12))
def test_it_ends_at_the_optimum_although_nodes_forget_nearly_all(seed, monkeypatch):
    usual = random_plane(seed)
    costs = replace(usual.costs, robustness=0.0, R=usual.costs.R or 1.0)
    scenario = replace(usual, costs=costs, horizon=7)
    best = bounds(scenario, 0.0)[-1]
    monkeypatch.setattr(stagewise, "_FIRST_ROOM", 0)
    monkeypatch.setattr(stagewise, "forget", lambda runs, own, gap: forget(runs, own, gap / 100))
    check(bounds(scenario, 0.5 * (seed % 2), best + 1), best)


def test_a_new_price_of_time_keeps_the_bound():
    search = opened(point_mass(0, horizon=20), 0.5)
    for _ in range(20):
        search.advance(50.0)
    before = search.bound
    search.reprice(1.0)
    assert search.bound == before > 0


@pytest.mark.parametrize(("seed", "safe"), [(0, False), (2, True)])
@pytest.mark.slow
def test_it_matches_branch_and_bound_in_a_maze(seed, safe):
    scenario = point_mass(seed, horizon=13, safe=safe).with_mission("!door2 U key2 & F door2")
    best = plan(scenario, "search", assist=False, gap=1e-6).cost
    check(bounds(scenario, best / 6, best + 0.5), best)


@pytest.mark.parametrize(
    "keys", [{"regions_read": "foot"}, {"regions_read": "centre"}, {"lift_reach": [[0, 1, 0.855]]}]
)
@pytest.mark.slow
def test_it_matches_branch_and_bound_for_a_biped(keys):
    costs = {"regions": {"a": 0.3, "b": 0.1, "c": 0.5}, "R": 0.1, "min_robustness": 0.01}
    scenario = stones("F c & F b", 3, {"segments": 3, **keys}, costs=costs)
    best = plan(scenario, "search", assist=False, gap=1e-6).cost
    check(bounds(scenario, 0.0), best)


@pytest.mark.slow
def test_it_proves_a_maze_that_branch_and_bound_leaves_open(monkeypatch):
    monkeypatch.undo()
    result = plan(point_mass(0, horizon=30), "search")
    assert (result.status, result.cost) == ("optimal", pytest.approx(2.74647, abs=3e-4))
    assert result.stats["nodes"] < 1000


@pytest.mark.slow
def test_the_door_puzzle_has_a_plan_at_a_margin_that_leaves_little_room(monkeypatch):
    monkeypatch.undo()
    result = first_plan(door_puzzle(0, margin=0.2))
    assert result.robustness >= 0.2 - 1e-6
    assert result.bound <= -0.15048
