"""Missions without end: a first part and a lap, from `plan` and from `Replanner`."""

import gc
import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from lnf_planner import Replanner, build_scenario, plan, verify
from lnf_planner.planners.bezier.pixels.lap_bound import least_lasso

POSTS = {"a": [0.5, 0.5, 1.5, 1.5], "b": [8, 0.5, 9, 1.5], "c": [8, 6, 9, 7], "d": [0.5, 6, 1.5, 7]}


def yard(mission, start=(3, 1), **keys):
    return build_scenario(
        world={"bounds": [0, 0, 10, 8], "obstacles": [{"box": [3, 3, 7, 5]}]},
        regions={name: {"box": box} for name, box in (POSTS | {"x": [4, 0, 5, 2]}).items()},
        robots={"go2": {"start": start, "radius": 0.3}},
        mission=mission,
        **keys,
    )


def visits(scenario, points):
    """The posts that a track enters, in order."""
    inside = {name: shapely.contains_xy(scenario.regions[name].shape, *points.T) for name in POSTS}
    names = ["".join(name for name in POSTS if inside[name][at]) for at in range(len(points))]
    return "".join(name for name, _ in itertools.groupby(filter(None, names)))


def walked(replanner, start, seconds, period=0.5):
    """The track of a robot that follows each plan exactly."""
    state, track = (np.array(start, dtype=float), np.zeros(2)), []
    for time in np.arange(0, seconds, period):
        result = replanner.replan(*state, time=time)
        assert result.has_plan, (time, result.message)
        track.append(state[0])
        state = result.robots["go2"].state(time + period)
    return np.array(track)


@pytest.mark.parametrize("horizon", [{}, {"horizon": 5}])
def test_a_lap_takes_the_posts_in_a_short_order_and_ends_where_it_begins(horizon):
    scenario = yard("G F a & G F c & G F b & G F d", **horizon)
    result = plan(scenario)
    curve = result.robots["go2"]
    lap = curve.states(np.arange(result.lap_start, curve.end + 0.01, 0.1))[0]
    assert visits(scenario, lap) in ("abcda", "adcba")
    assert np.allclose(lap[0], lap[-1])
    assert verify(scenario, result.to_dict())


@pytest.mark.parametrize(
    "mission",
    [
        "G (F a & F c) & F b",
        "G F (a & F c)",
        "G F G[0,2] a & G F (b | d) & G !x",
        "G F[0,30] a & G F[0,30] b & G[0,50] !x",
        "G F[0,22] a & G F[0,70] b & G F[0,70] d",
        "G F a & G F b & G (b -> F[0,8] c)",
        "G F a & G F !a",
    ],
)
def test_other_patrols_have_a_lap_that_can_be_repeated(mission):
    scenario = yard(mission)
    result = plan(scenario)
    assert result.lap_start is not None, result.message
    assert verify(scenario, result.to_dict())


def test_a_robot_that_ends_in_the_only_post_needs_no_lap():
    result = plan(yard("G F a"))
    assert result.has_plan and result.lap_start is None


def test_a_lap_that_is_too_long_for_its_posts_is_no_plan():
    assert plan(yard("G F[0,10] a & G F[0,10] c")).status == "infeasible"


def test_the_verifier_refuses_a_lap_that_does_not_close_or_misses_a_post():
    result = plan(yard("G F a & G F b"))
    late = replace(result, lap_start=result.lap_start + 3)
    assert [v.rule for v in verify(yard("G F a & G F b"), late).violations] == ["lap"]
    assert [v.rule for v in verify(yard("G F a & G F c"), result).violations] == ["mission"]
    hurried = yard("G F[0,12] a & G F b")
    assert [v.rule for v in verify(hurried, result).violations] == ["mission"]


@pytest.mark.parametrize("tolerance", [0.0, 0.15])
def test_a_replanner_makes_round_after_round_in_one_order(tolerance):
    scenario = yard([f"G F[0,45] {name}" for name in POSTS])
    replanner = Replanner(scenario, margin=0.08, max_acceleration=2.0, tolerance=tolerance)
    order = visits(scenario, walked(replanner, (3, 1), 130))
    assert len(order) > 12 and order in 5 * order[:4] and set(order) == set(POSTS)
    assert replanner.is_patrol and not replanner.completed and not replanner.failed


def test_a_patrol_of_a_small_grid_goes_on_too():
    keys = {"dynamics": {"type": "bezier"}, "horizon": 8, "mission": "G F a & G F b"}
    scenario = build_scenario(
        world={"grid": {"rows": ["a.s.b"]}}, robots={"go2": {"start": "s"}}, **keys
    )
    track = walked(Replanner(scenario), scenario.robots["go2"].start, 30)
    assert (track[-20:, 0] < 1).any() and (track[-20:, 0] > 4).any()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_rounds():
    replanner = Replanner(yard("G F[0,30] a & G F[0,30] b"), tolerance=0.15)
    state, counts = (np.array([3.0, 1.0]), np.zeros(2)), []
    for time in range(600):
        state = replanner.replan(*state, time=time).robots["go2"].state(time + 1)
        if time % 200 == 199:
            gc.collect()
            counts.append(len(gc.get_objects()))
    assert counts[2] - counts[1] < 300


def test_a_receding_horizon_does_not_put_a_priced_goal_off_for_ever():
    scenario = build_scenario(
        world={"grid": {"rows": ["s..a"]}},
        robots={"go2": {"start": "s", "radius": 0.2}},
        dynamics={"type": "bezier"},
        costs={"lateness": 1, "regions": {"a": 1}},
        horizon=7,
        mission="F G a",
    )
    assert walked(Replanner(scenario), (0.5, 0.5), 10)[-1, 0] > 3


@pytest.mark.parametrize("seed", range(20))
def test_no_first_part_and_lap_is_shorter_than_its_bound(seed):
    rng = np.random.default_rng(seed)
    start, *posts = rng.uniform(0, 10, (rng.integers(3, 7), 2))
    between = cdist(posts, posts)
    bound = least_lasso(cdist([start], posts)[0], between, between)
    begins = np.vstack([start, posts, rng.uniform(0, 10, (300, 2))])
    walks = cdist(begins, [*posts, start])
    shortest = min(
        (walks[:, -1] + walks[:, order[0]] + walks[:, order[-1]]).min()
        + between[order[:-1], order[1:]].sum()
        for order in itertools.permutations(range(len(posts)))
    )
    assert 0.85 * shortest <= bound <= shortest + 1e-9


@pytest.mark.parametrize("start", [(3, 1), (1, 1), (5, 7)])
@pytest.mark.parametrize(
    ("mission", "most_gap"),
    [
        ("G F a & G F c", 0.3),
        ("G F a & G F b & G F c & G F d", 0.3),
        ("G F (a & F c) & G F (b | d)", 0.5),  # Neither b nor d counts for the lap's bound.
    ],
)
def test_a_patrols_bound_counts_the_whole_lap(mission, most_gap, start):
    assert 0 < plan(yard(mission, start)).gap < most_gap
