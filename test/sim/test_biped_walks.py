"""The biped in MuJoCo: its physics, the turns between walks, and the judging of a walk."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np
import pytest

import lnf_planner
from lnf_planner.cli.main import main
from lnf_planner.execution.verdict import summarize
from lnf_planner.planners.gaits.join import join_walks
from lnf_planner.planners.gaits.library_build import build_library
from lnf_planner.plans.result import Result
from lnf_planner.plans.route import Route
from lnf_planner.sim.biped.body import Biped
from lnf_planner.sim.biped.controller import SteppingController
from lnf_planner.sim.biped.run import plan_walk, walk_plan
from lnf_planner.sim.biped.walk import Push, walk
from lnf_planner.world.library_file import load_library, save_library
from lnf_planner.world.site import Site

OLD_LIBRARY = Path(__file__).parents[1] / "scenario" / "version1" / "library.json"
BROOK = {
    "dt": 0.5,
    "horizon": 4,
    "regions": {"bank": {"box": [0, 0, 0.6, 0.6]}, "stone": {"box": [0.9, 0.1, 1.3, 0.6]}},
    "world": {"free": [{"box": [0, 0, 0.6, 0.6]}, {"box": [0.9, 0.1, 1.3, 0.6]}]},
    "robots": {"digit": {"start": [0.3, 0.3]}},
    "dynamics": {"type": "lip", "regions_read": "foot"},
    "costs": {"min_robustness": 0.03},
    "mission": ["F G[0,1] stone", "F (x >= 0.9)"],
}


@pytest.fixture(scope="module")
def library():
    return build_library(Site((0, 0, 4, 4), cell=2, dt=3))


@pytest.fixture(scope="module")
def on_library(library, tmp_path_factory):
    path = tmp_path_factory.mktemp("walks") / "library.json"
    save_library(library, path)

    def scenario(mission, **starts):
        robots = {name: {"start": start} for name, start in starts.items()}
        keys = {"dt": 3, "horizon": 3, "dynamics": {"type": "graph"}, "mission": mission}
        return lnf_planner.build_scenario(world={"library": str(path)}, robots=robots, **keys)

    return scenario


@pytest.fixture(scope="module")
def brook_plan():
    return lnf_planner.plan(lnf_planner.build_scenario(**BROOK), gap=0.2)


def routes(lap_start=None, **steps):
    robots = {name: Route(tuple(each)) for name, each in steps.items()}
    return Result("feasible", cost=0.0, robots=robots, lap_start=lap_start)


def random_route(library, random, moves):
    steps = [random.choice(list(library.vertices))]
    for _ in range(moves):
        tail = steps[-1]
        head = random.choice([tail, *(b for a, b in library.edges if a == tail)])
        if head != tail:
            steps += [None] * (len(library.walk(tail, head).feet) // library.site.footsteps - 1)
        steps.append(head)
    return Route(tuple(steps))


def test_only_the_motors_and_the_floor_move_the_body(library):
    footsteps = join_walks(library, Route(("r0c0", "r0c1")))
    biped = Biped(0.01, 2)
    controller = SteppingController(footsteps, biped)
    model, data = biped.model, biped.data
    assert biped.mass == pytest.approx(48)
    assert model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE
    assert (
        model.neq == model.nmocap == model.body_gravcomp.sum() == model.dof_damping[:6].sum() == 0
    )
    assert model.actuator_ctrllimited.all()
    for tick in range(100):
        biped.act(controller.demand(biped.sense(), tick // 50, tick % 50 / 100))
        assert not (data.qfrc_actuator[:6].any() or data.qfrc_applied.any())
        assert not data.xfrc_applied.any()
    assert data.qpos[2] > 0.9
    data.ctrl[:] = 0
    mujoco.mj_step(model, data, 150)
    assert data.qpos[2] < 0.5


@pytest.mark.parametrize("seed", range(6))
def test_joined_walks_keep_to_the_pendulum_its_reach_and_its_turn_rate(library, seed):
    library = load_library(OLD_LIBRARY) if seed % 2 else library
    site, random = library.site, np.random.default_rng(seed)
    route = random_route(library, random, 12)
    yaw = random.uniform(-3, 3)
    steps = join_walks(library, route, yaw)
    feet, headings, centres = steps.feet[:, :2], steps.feet[:, 2], steps.centres
    pendulum = site.pendulum
    assert headings[0] == yaw
    assert np.abs(np.diff(headings)).max() <= pendulum.max_turn_rate * site.step_time + 1e-9
    assert pendulum.overreach(feet - centres, headings, steps.sides).max() <= 1e-6
    assert (
        pendulum.overreach(feet[:-1] - centres[1:], headings[:-1], steps.sides[:-1]).max() <= 1e-6
    )
    a, b = pendulum.swing(site.step_time)
    offsets = (feet - centres)[:-1]
    velocities = (np.diff(centres, axis=0) - b[0] * offsets) / a[0, 1]
    assert (a[1, 1] * velocities + b[1] * offsets)[:-1] == pytest.approx(velocities[1:], abs=1e-6)
    for step, vertex in enumerate(route.steps):
        if vertex:
            assert np.hypot(*(centres[step * site.footsteps] - library.vertices[vertex])) < 0.25


def test_a_biped_walks_out_turns_round_and_comes_back(on_library):
    scenario = on_library("F (r0c1 & F G[0,1] r0c0)", digit="r0c0")
    record = walk_plan(scenario, routes(digit=["r0c0", "r0c1", "r0c0", "r0c0"]))
    summary = summarize(record)
    digit = summary["robots"]["digit"]
    assert (summary["status"], summary["requirements"][0]["status"]) == ("completed", "met")
    assert digit["tracking_max"] < 0.3 and digit["foot_error_max"] < 0.01
    assert digit["torque_share_max"] < 1 and not digit["fell"]
    assert np.cos(record.track("digit")[[0, -1], 3]) == pytest.approx([1, -1], abs=0.05)


@pytest.mark.slow
def test_the_first_turns_of_the_rescue_are_walked():
    library = lnf_planner.load_scenario("rescue1").world.library
    footsteps = join_walks(library, Route(("r4c4", "r4c5", "r3c5", "r4c5")))
    walked = walk(footsteps, 48)
    assert not walked.fell
    assert np.hypot(*(walked.track[-1, 1:3] - library.vertices["r4c5"])) < 0.1


def test_a_push_moves_the_next_feet_and_the_biped_regains_its_plan(library):
    footsteps = join_walks(library, Route(("r0c0",) * 3))
    walked = walk(footsteps, 4, [Push(1.1, 0.1, 120 + 0j)])
    misses = np.hypot(*(walked.feet - footsteps.feet[: len(walked.feet), :2]).T)
    assert not walked.fell
    assert misses.max() > 0.05 and misses[-1] < 0.01


def test_a_fall_fails_the_run(on_library, monkeypatch):
    monkeypatch.setattr("lnf_planner.sim.biped.run._PUSH_NEWTONS", (900, 1000))
    scenario = on_library("F[3,3] r0c0", digit="r0c0")
    summary = summarize(walk_plan(scenario, routes(digit=["r0c0"] * 4), push_seed=2))
    assert summary["status"] == "failed" and "digit fell at" in summary["message"]
    assert summary["robots"]["digit"]["fell"]
    assert summary["requirements"][0]["status"] == "pending"


def test_bipeds_that_cross_each_others_way_touch(on_library):
    scenario = on_library("F (a@r1c1 & b@r1c0)", a="r0c0", b="r0c1")
    plan = routes(a=["r0c0", None, "r1c1"], b=["r0c1", None, "r1c0"])
    summary = summarize(walk_plan(scenario, plan))
    assert summary["status"] == "failed" and "a and b touched" in summary["message"]


def test_a_patrol_is_walked_for_three_laps(on_library):
    scenario = on_library("G F r0c0 & G F r0c1", digit="r0c0")
    summary = summarize(walk_plan(scenario, routes(0, digit=["r0c0", "r0c1", "r0c0"])))
    assert (summary["status"], summary["rounds"]) == ("patrolling", 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mission": "F G[0,4] stone"}, "not met: F G[0,4] stone"),
        ({"mission": "G (vx <= 0.2)"}, "not met: G"),
        ({"world": {"free": [{"box": [0, 0, 0.6, 0.6]}]}}, "set a foot on unsafe ground"),
        ({"world": {"bounds": [-1, -1, 3, 0.5]}}, "touched a wall"),
    ],
)
def test_the_bodies_are_judged_and_not_the_plan(brook_plan, change, words):
    summary = summarize(walk_plan(lnf_planner.build_scenario(**BROOK | change), brook_plan))
    assert summary["status"] == "failed" and words in summary["message"]


def test_with_no_plan_nothing_walks(on_library):
    summary = summarize(walk_plan(on_library("F r0c1", digit="r0c0"), Result("infeasible")))
    assert (summary["status"], summary["seconds"]) == ("infeasible", 0)


@pytest.fixture
def simulate(brook_plan, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.json").write_text(json.dumps(brook_plan.to_dict()))

    def run(*options, **change):
        Path("brook.yaml").write_text(json.dumps(BROOK | change))
        status = main(["simulate", "brook.yaml", "--plan", "plan.json", "--json", *options])
        out, err = capsys.readouterr()
        return status, err if status == 2 else json.loads(out)

    return run


def test_lnf_simulate_walks_a_lip_plan_and_reports_it(simulate):
    status, summary = simulate("--report", "walk.html", "--plot", "walk.png")
    assert status == 0 and [each["status"] for each in summary["requirements"]] == ["met"] * 2
    assert summary["robots"]["digit"]["foot_error_max"] < 0.01
    assert "Largest torque" in Path("walk.html").read_text()
    assert Path("walk.png").stat().st_size


def test_runs_with_pushes_and_a_time_limit(simulate):
    assert simulate("--runs", "2")[1]["runs"] == 2
    status, summary = simulate("--time-limit", "0.3")
    assert (status, summary["status"]) == (1, "timeout")


def test_what_cannot_be_walked_is_refused(simulate, monkeypatch):
    status, message = simulate(mission="G bank")
    assert status == 2 and "plan.json" in message and "does not hold" in message
    monkeypatch.setitem(sys.modules, "mujoco", None)
    status, message = simulate()
    assert status == 2 and "pip install '.[mujoco]'" in message


def test_simulate_plans_for_bipeds_itself():
    scenario = lnf_planner.build_scenario(**BROOK)
    record = lnf_planner.simulate(replace(scenario, horizon=2).with_mission("G bank"))
    assert record.outcome == "completed" and len(record.walks["digit"].feet) == 3


@pytest.mark.parametrize(
    ("given", "circles"), [({}, (3, 2)), ({"lift_reach": [[0, 1, 2]]}, (2, 1))]
)
def test_a_lip_plan_is_limited_to_the_body_unless_told_otherwise(given, circles, monkeypatch):
    monkeypatch.setattr("lnf_planner.sim.biped.run.plan", lambda scenario, *_, **__: scenario)
    scenario = lnf_planner.build_scenario(**BROOK | {"dynamics": BROOK["dynamics"] | given})
    system = plan_walk(scenario).dynamics
    assert (len(system.pendulum.reach), len(system.lift_reach)) == circles
