"""The biped's plans, held to the pendulum's differential equation and the paper's circles."""

import cmath
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from sampled_samples import first_plan
from scipy.integrate import solve_ivp

from lnf_planner import InputError, build_scenario, load_scenario, plan, verify
from lnf_planner.bench.cases.bipeds import biped
from lnf_planner.budget import Budget
from lnf_planner.logic.bind import atoms
from lnf_planner.logic.monitor import satisfied
from lnf_planner.planners.sampled.biped import cost_to_go as lip_table
from lnf_planner.planners.sampled.biped.cells import Cells, ground_cells
from lnf_planner.planners.sampled.biped.reach import boxes
from lnf_planner.planners.sampled.biped.strides import bounding_costs
from lnf_planner.plans.result import VerificationError
from lnf_planner.report.plots.result import result_figure
from lnf_planner.report.summary import summary
from lnf_planner.verify.sampled.check import verified

STONES = {"a": [0, 0, 0.5, 0.6], "b": [0.7, 0.1, 1.2, 0.7], "c": [0.6, -0.6, 1.1, -0.1]}


def stones(mission="F G[0,1] b", horizon=4, dynamics=(), **keys):
    regions = {name: {"box": box} for name, box in STONES.items()}
    usual = {
        "dt": 0.5,
        "world": {"free": list(regions.values())},
        "regions": regions,
        "robots": {"r": {"start": "a"}},
        "dynamics": {"type": "lip", "regions_read": "foot", **dict(dynamics)},
    }
    return build_scenario(horizon=horizon, mission=mission, **usual | keys)


def check_walk(scenario, result):
    """Check the JSON form with none of the package's dynamics. Returns the feet."""
    (motion,) = result.to_dict()["robots"].values()
    states = np.array(motion["states"])
    feet = np.array([step["position"] for step in motion["footsteps"]])
    for before, foot, after in zip(states, feet, states[1:], strict=False):

        def falling(_, state, foot=foot):
            return np.r_[state[2:], 9.81 * (state[:2] - foot)]

        end = solve_ivp(falling, (0, 0.5), before[:4], "DOP853", rtol=1e-10, atol=1e-10).y[:, -1]
        assert end == pytest.approx(after[:4], abs=1e-6)
    assert feet[-1] == pytest.approx(states[-1, :2] + states[-1, 2:4] / math.sqrt(9.81))
    assert np.abs(np.diff(states[:, 4])).max() <= 0.5 + 1e-6
    for step, (state, foot) in enumerate(zip(states, feet, strict=True)):
        seen = complex(*(foot - state[:2])) * cmath.exp(-1j * state[4])
        seen = seen.conjugate() if step % 2 else seen
        assert abs(seen - 1j) <= 0.9 + 1e-6 and abs(seen + 2.5j) <= 3.1 + 1e-6
    if scenario.world.free_space:
        assert shapely.dwithin(scenario.world.free_space, shapely.points(feet), 1e-6).all()
    read = feet if scenario.dynamics.regions_read == "foot" else states[:, :2]
    labels = [
        {
            (atom, scenario.regions[atom.region].shape.distance(point) <= 1e-6)
            for atom in atoms(scenario.mission)
        }
        for point in shapely.points(read)
    ]
    assert satisfied(scenario.mission, labels)
    return feet


@pytest.mark.parametrize(
    ("name", "read", "most"),
    [("biped1", "foot", 4.5), ("biped2", "foot", 9.0), ("biped1", "centre", 3.2)],
)
@pytest.mark.slow
def test_the_papers_missions_have_a_good_first_plan_with_a_gap(name, read, most):
    usual = load_scenario(name)
    scenario = replace(usual, dynamics=replace(usual.dynamics, regions_read=read))
    result = first_plan(scenario)
    assert result.status == "feasible"
    assert 0 < result.bound < result.cost < most
    check_walk(scenario, result)


def test_a_seeded_case_is_repeatable():
    first, again, other = (biped(seed, mission=2, groups=2) for seed in (1, 1, 2))
    assert first.mission == again.mission != other.mission


@pytest.mark.parametrize("read", ["centre", "foot"])
def test_it_walks_round_a_wall(read):
    wall = [1.2, 0, 1.5, 1.6]
    scenario = stones(
        "F goal",
        14,
        {"regions_read": read},
        world={"bounds": [0, 0, 3, 2.6], "obstacles": [{"box": wall}]},
        regions={"goal": {"box": [2.2, 0.3, 2.8, 0.9]}},
        robots={"r": {"start": [0.5, 0.6], "radius": 0.1}},
    )
    result = first_plan(scenario)
    check_walk(scenario, result)
    body = shapely.LineString(result.robots["r"].states[:, :2])
    assert body.distance(shapely.box(*wall)) >= 0.1 - 1e-6


def test_on_open_ground_the_first_plan_needs_no_branching():
    regions = {"a": {"box": [3, 2, 3.6, 2.6]}, "b": {"box": [0, 2, 0.6, 2.6]}}
    keys = {"world": {}, "regions": regions, "robots": {"r": {"start": [0, 0]}}}
    scenario = stones("F a & F b", 16, {"regions_read": "centre"}, **keys)
    result = first_plan(scenario)
    assert result.stats["nodes"] == 1
    check_walk(scenario, result)


def test_a_stone_out_of_reach_is_proven_so():
    assert plan(stones("F[0,0] b")).status == "infeasible"


def test_the_bound_from_cells_is_below_the_solvers_optimum():
    scenario = stones(
        "F c & F b", 3, {"segments": 2}, costs={"regions": {"a": 0.3, "b": 0.1, "c": 0.5}}
    )
    best = plan(scenario, solver="scip", assist=False)
    cells = ground_cells(scenario, "r", np.array([-1, -1, 2, 2]))
    table = lip_table.CellSearch(scenario.mission, scenario.horizon, cells, Budget())
    walk = table.cheapest(*bounding_costs(scenario, "r", cells, boxes(scenario, "r")))
    assert (best.status, walk.exact) == ("optimal", True)
    assert 0.5 * best.cost < walk.cost <= best.cost
    assert plan(scenario).cost == pytest.approx(best.cost, abs=3e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_table_matches_an_enumeration_of_cells(seed, monkeypatch):
    monkeypatch.setattr(lip_table, "_FEW_STATES", 100 * (seed % 2))
    random, count = np.random.default_rng(seed), 4
    mission = stones(["F G[0,1] a | F c", "!b U a", "F b"], 3).mission
    kinds = random.integers(5, size=(count + 1, count))
    may_hold = {
        (atom, side): random.random(5) < 0.6 for atom in atoms(mission) for side in (True, False)
    }
    moves = random.uniform(size=(4, count + 1, count))
    moves[random.random(moves.shape) < 0.2] = np.inf

    def cost(path):
        pairs = list(itertools.pairwise([count, *path]))
        labels = [{key for key, holds in may_hold.items() if holds[kinds[pair]]} for pair in pairs]
        total = sum(moves[step][pair] for step, pair in enumerate(pairs))
        return total if satisfied(mission, labels) else np.inf

    cells = Cells(np.zeros((count, 2)), np.zeros((count, 4)), kinds, np.zeros(5), may_hold)
    table = lip_table.CellSearch(mission, 3, cells, Budget())
    walk = table.cheapest(moves[0, -1], lambda step: moves[step, :-1])
    best = min(map(cost, itertools.product(range(count), repeat=4)))
    assert walk.cost == pytest.approx(best, rel=1e-5)
    assert math.isinf(best) or cost(walk.cells) == pytest.approx(best, rel=1e-5)


@pytest.fixture(scope="module")
def walked():
    scenario = stones(costs={"min_robustness": 0.02})
    return scenario, first_plan(scenario)


def test_the_check_finds_each_fault(walked):
    scenario, result = walked
    motion = result.robots["r"]
    spun, steps = motion.states.copy(), motion.inputs.copy()
    spun[-1, 4] += 0.5 * (1.1 - steps[-1, 2])
    steps[-1, 2] = 1.1
    short = stones(dynamics={"reach": [[0, 0.15, 0.05]], "segments": 32})
    sunk = stones(world={"free": [{"box": STONES["a"]}]})
    for world, states, inputs, said in (
        (scenario, motion.states, motion.inputs + 1e-3, "do not lead"),
        (scenario, motion.states * np.nan, motion.inputs, "not finite"),
        (scenario, spun, steps, "turns too fast|out of reach"),
        (short, motion.states, motion.inputs, "out of reach"),
        (sunk, motion.states, motion.inputs, "unsafe ground"),
        (scenario.with_mission("F c"), motion.states, motion.inputs, "does not satisfy"),
    ):
        with pytest.raises(VerificationError, match=said):
            verified(world, {"r": (states, inputs)})


def test_the_picture_and_the_summary_show_the_feet(walked):
    scenario, result = walked
    feet = check_walk(scenario, result)
    left, right = result_figure(scenario, result).axes[0].collections
    soles = [sole.vertices[:-1].mean(axis=0) for sole in (*left.get_paths(), *right.get_paths())]
    assert soles == pytest.approx(np.vstack([feet[::2], feet[1::2]]), abs=0.01)
    on_b = np.flatnonzero(shapely.dwithin(scenario.regions["b"].shape, shapely.points(feet), 1e-6))
    assert f"b {on_b[0]}-{on_b[-1]}" in summary(scenario, result)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"dt": 2}, "dt: .*falls over in a step of 2 s"),
        ({"horizon": 10_000}, "footsteps.*trajectory library"),
        ({"dynamics": {"segments": 0}}, "from 1 to 64"),
        ({"dynamics": {"segments": 2, "bounds": {"heading": [-3, 3]}}}, "so few pieces"),
        ({"dynamics": {"first_foot": "both"}}, "left, right"),
        ({"dynamics": {"preferred": [0, -0.2]}}, "inside every circle"),
        ({"robots": {"r": {"start": [0, 0, 0]}}}, "x, y, vx, vy, heading"),
        ({"robots": {"r": {"start": "a", "max_speed": 1}}}, "dynamics.bounds"),
    ],
)
def test_a_fault_is_named(keys, said):
    with pytest.raises(InputError, match=said):
        plan(stones(**keys))


def test_a_foot_is_within_its_lift_reach_as_it_lifts():
    def furthest(result):
        """From the middle of the circle, for each foot that lifts."""
        (motion,) = result.to_dict()["robots"].values()
        states = np.array(motion["states"])
        feet = np.array([step["position"] for step in motion["footsteps"]])
        behind = (feet[:-1] - states[1:, :2]) @ [1, 1j] * np.exp(-1j * states[1:, 4])
        return np.abs(behind - 1j * (-1) ** np.arange(len(behind))).max()

    free, held = stones(horizon=3), stones(horizon=3, dynamics={"lift_reach": [[0, 1, 0.855]]})
    loose, tight = plan(free, "search"), plan(held, "search")
    assert furthest(tight) <= 0.855 < furthest(loose)
    assert tight.cost > loose.cost
    assert "it leaves a foot out of reach" in str(verify(held, loose))
