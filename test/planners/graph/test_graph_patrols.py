"""Patrols without end on graphs."""

import itertools
import random
from dataclasses import replace

import pytest
from graph_oracle import brute_force
from graph_samples import on_graph
from patrol_oracle import has_lap, random_patrol
from random_formulas import random_formula

from lnf_planner import build_scenario, plan, verify
from lnf_planner.logic.bind import bind
from lnf_planner.logic.formula import InRegion
from lnf_planner.logic.lasso import satisfied_forever
from lnf_planner.logic.monitor import satisfied
from lnf_planner.logic.parser import parse
from lnf_planner.planners.graph.patrol.stages import unbroken
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route, Situation
from lnf_planner.scenario.costs import Costs

RING = ["a...b", ".###.", "c...d"]
ROOMS = ["a..k..b", ".#.#.#.", "...x...", ".#.#.#.", "c.ph..d"]
LINE = {name: (x, 0) for x, name in enumerate("abcde")}
EDGES = ["ab", "bc", "cd", "de"]


def on_grid(rows, starts, mission, body=None, **more):
    robots = {f"r{n + 1}": {"start": start, **(body or {})} for n, start in enumerate(starts)}
    keys = {"world": {"grid": {"rows": rows}}, "robots": robots, "dynamics": {"type": "graph"}}
    return build_scenario(**{**keys, "mission": mission, **more})


def laps(result, robot, count=4):
    steps = result.robots[robot].steps
    return steps + steps[result.lap_start + 1 :] * count


def test_two_robots_share_four_posts():
    body = {"radius": 0.25, "max_speed": 0.8}
    scenario = on_grid(RING, "ad", [f"G F {p}" for p in "abcd"], body, horizon=30, dt=2)
    result = plan(scenario)
    assert (result.lap_start, result.horizon, result.cost) == (0, 4, 8)
    assert 0 < result.bound <= 8
    assert verify(scenario, result.to_dict())


@pytest.mark.parametrize("mission", ["G F a & G F e", "G F[0,4] b & G F[0,4] d", "G F r1@b & F c"])
def test_with_a_horizon_a_plan_ends_where_it_can(mission):
    scenario = on_graph(LINE, EDGES, "cd", mission, 5)
    result = plan(scenario)
    assert result.lap_start is None and result.status == "optimal"
    assert result.cost == brute_force(scenario, Situation())


def test_a_short_horizon_is_no_reason_for_a_lap():
    assert plan(on_graph(LINE, EDGES, "cd", "G F a & G F e", 1)).status == "infeasible"


def test_posts_too_near_for_a_robot_each_get_a_lap():
    result = plan(on_graph(LINE, EDGES, "ae", "G F b & G F c", 12, radius=0.6))
    assert result.lap_start is not None


def test_deadlines_hold_on_the_clock_in_every_lap():
    scenario = on_grid(ROOMS, "hx", [f"G F[0s,23s] {p}" for p in "abcd"], dt=2)
    result = plan(scenario)
    both = list(zip(laps(result, "r1"), laps(result, "r2"), strict=True))
    for post in "abcd":
        (vertex,) = scenario.regions[post].vertices
        times = [0, *(2 * k for k, places in enumerate(both) if vertex in places), 2 * len(both)]
        assert max(b - a for a, b in itertools.pairwise(times)) <= 24


@pytest.mark.parametrize(
    "mission",
    [
        ["G F r1@a", "G F r1@d", "G F r2@b", "G F r2@c", "G !k"],
        ["G F a & G F b & G F c", "F[0,9] k", "!a U k", "F G r2@h"],
        ["all r (G F r@a & G F r@b)"],
        ["any r (G F r@a & G F r@d)", "any r F G r@h"],
        ["G F a & G F b & G F d", "F G h"],
        ["G F G[0,2] a & G F[0,20] b & G F[3,30] c"],
        ["G F (a & F[0,4] c) & G F k", "G (k -> F[0,6] p)"],
        ["G F (r1@a & r2@b) & G F (r1@c & r2@d)"],
        ["F (k & G F a & G F b & G F c)", "G[10,14] !a", "G (a -> F p)"],
        ["G F a & G F b & G F c | G F[0,1] a", "G (b -> G[0,3] !c)"],
        ["G F[0,24] a & G F[0,24] b & G F[0,24] c", "any r F (r@p & F r@d)"],
        ["G F[0,9] r1@x & G F[0,40] r1@a & G F[0,40] r1@d"],
    ],
    ids=" & ".join,
)
def test_patrols_mix_with_other_requirements(mission):
    scenario = on_grid(ROOMS, "hx", mission)
    result = plan(scenario, "search")
    assert result.lap_start is not None and verify(scenario, result)


def test_a_patrol_keeps_to_mutex_groups_passthrough_points_and_long_edges():
    spots = {"a": [0, 0], "b": [0, 2], "c": [6, 0], "d": [6, 2]}
    spots |= {name: {"x": x, "y": 1, "passthrough": True} for name, x in (("m", 2), ("n", 4))}
    edges = [["a", "m"], ["b", "m"], ["n", "c"], ["n", "d"], ["m", "n", 3, False, 2, "bridge"]]
    world = {"graph": {"vertices": spots, "edges": edges}}
    mission = ["G F r1@a & G F r1@c", "G F r2@b & G F r2@d"]
    assert plan(on_grid(RING, "ad", mission, world=world)).lap_start is not None


def test_robots_on_a_one_way_ring_relieve_each_other():
    spots = {name: (n % 3, n // 3) for n, name in enumerate("abcfed")}
    edges = [(*pair, 1, True) for pair in ["ab", "bc", "cd", "de", "ef", "fa"]]
    mission = [f"G F[0,2] {name}" for name in "ace"]
    assert plan(on_graph(spots, edges, "ad", mission, None)).lap_start is not None
    result = plan(on_graph(spots, edges, "a", mission, None))
    assert result.status == "infeasible" and "not a proof" not in result.message


@pytest.mark.parametrize(
    ("texts", "start", "mission", "rules"),
    [
        (["abcba", "eeeee"], 0, "G F[0,3] a & G F c", []),
        (["abcbb", "eeeee"], 0, "G F c", ["lap"]),
        (["abcba", "eeeee"], 4, "G F a", ["lap"]),
        (["abcbc", "eeeee"], 2, "G F a", ["mission"]),
        (["babcb", "eeeee"], 0, "G F[0,2] a", ["mission"]),
        (["abcba", "edcde"], 0, "G F c", ["conflict"]),
    ],
)
def test_the_verifier_reads_a_lap_without_end(texts, start, mission, rules):
    costs = Costs(move=0, time=1)
    scenario = on_graph(LINE, EDGES, [text[0] for text in texts], mission, 9, costs=costs)
    routes = {f"r{n + 1}": Route(tuple(text)) for n, text in enumerate(texts)}
    report = verify(scenario, Result("feasible", robots=routes, lap_start=start))
    assert [violation.rule for violation in report.violations] == rules
    assert rules or report.cost == 4


def test_the_start_of_every_endless_trace_is_unbroken():
    """The proofs that a patrol has no plan rest on this."""
    atoms = [InRegion(name, "r") for name in "ab"]
    held = 0
    for seed in range(600):
        rng = random.Random(seed)
        formula = bind(random_formula(rng, atoms, rng.randint(1, 4), widest=3), ["r"], 1.0)
        labels = [frozenset((atom, rng.random() < 0.5) for atom in atoms) for _ in range(6)]
        if satisfied_forever(formula, labels, 2):
            steps = rng.randint(1, 9)
            assert satisfied(unbroken(formula, steps), (labels + labels[2:])[: steps + 1]), seed
            held += 1
    assert held > 150


def test_a_stage_keeps_the_deadlines_of_a_window_that_outlasts_it():
    formula = bind(parse("G[0,20] F[0,3] a"), ["r"], 1.0)
    away = [frozenset([(InRegion("a", "r"), False)])] * 9
    assert not satisfied(unbroken(formula, 8), away)
    assert satisfied(unbroken(formula, 2), away[:3])


@pytest.mark.slow
def test_a_small_patrol_has_a_plan_exactly_if_it_can_go_on():
    found = 0
    for seed in range(36):
        scenario, posts = random_patrol(seed)
        result = plan(replace(scenario, costs=Costs(time=seed % 2)))
        assert result.has_plan == has_lap(scenario, posts), seed
        found += result.lap_start is not None
    assert 15 < found < 33
