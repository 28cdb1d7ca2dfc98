"""What changes while a fleet moves: faults, tasks, pauses and signals. Checks read true poses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from fleet_samples import completed, grid_fleet, stall, standstill, times_in, told, truth

from lnf_planner import InputError, simulate
from lnf_planner.cli.main import main
from lnf_planner.execution.outcome import MonitorSettings
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.execution.verdict import conclude, summarize
from lnf_planner.scenario.load import build_scenario, load_scenario
from lnf_planner.sim.fleet import run_fleet
from lnf_planner.sim.settings import SimulationSettings

FAULTS = Path(__file__).parents[2] / "sim" / "faults"
# A ring for r1, and apart from it a long corridor for r2.
APART = ["...A####", ".##.####", "....####", "########", ".......B"]
STARTS = ["r0c0", "r4c0"]
BOTH = ["F r1@A", "F r2@B"]


def changed(run):
    return [event.data["robots"] for event in run.record.of_kind("rescheduled")]


def test_a_cone_for_a_moment_is_waited_for_and_the_other_robot_never_stops():
    run = completed(load_scenario(FAULTS / "fleet_cone_for_a_moment.yaml"), latency=0.3)
    track = run.record.track("r1")
    assert track[track[:, 0] < run.executive.start + 12, 1].max() < 4.5 - 0.6
    assert standstill(run, "r2") == 0
    assert changed(run) == [["r1"], ["r1"]]
    assert told(run, "warning")[-1].endswith("this has to wait: F r1@A")


def test_a_way_that_stays_blocked_is_given_up_once_the_others_have_finished():
    events = [{"at": 0.5, "block_edge": ["r4c3", "r4c4"]}]
    scenario = grid_fleet(APART, STARTS, ["F (r1@A & F r1@r2c0)", "F r2@B"], 12, events)
    run = run_fleet(scenario, planner=PlannerSettings(wait=3.0))
    assert run.executive.message.endswith("can no longer be met: F r2@B")
    assert told(run, "met") == ["F (r1@A & F r1@r2c0)"]


def test_a_robot_with_no_pose_holds_up_nobody_else():
    def blind(now, loop):
        loop.observe = lambda robot, pose, now: (
            None if robot == "r1" and 2 < now < 9 else type(loop).observe(loop, robot, pose, now)
        )

    run = completed(grid_fleet(APART, STARTS, BOTH, 7), on_tick=blind)
    assert standstill(run, "r1") > 5 and standstill(run, "r2") == 0


def test_a_queue_backs_out_of_a_corridor_that_closes_in_front_of_it():
    rows = [".....A", ".####.", "......"]
    events = [{"at": 2.9, "block_edge": ["r0c3", "r0c4"]}]
    mission = ["F G r1@r1c5", "F G r2@A", "F G r3@r0c4"]
    scenario = grid_fleet(rows, ["r0c2", "r0c1", "r0c0"], mission, 6, events, 0.25, cell=1.0)
    run = completed(scenario, latency=0.2)
    assert all(len(times_in(run, robot, "r2c2")) for robot in scenario.robots)


def test_a_task_changes_only_the_robot_that_takes_it():
    events = [{"at": 3, "task": "F[0,9] r2c1"}]
    run = completed(grid_fleet(APART, STARTS, BOTH, 9, events), latency=0.3)
    assert changed(run) == [["r1"]] and standstill(run, "r2") == 0
    conclude(run.record)
    summary = summarize(run.record)
    assert summary["status"] == "completed"
    assert [(each["text"], each["status"]) for each in summary["requirements"]] == [
        (text, "met") for text in (*BOTH, "F[0,9] r2c1")
    ]


@pytest.mark.parametrize("task", ["F r1@B", "G !r2@B", "F[0,1] r1@r2c1"])
def test_a_task_that_has_no_plan_is_refused_and_the_mission_goes_on(task):
    run = completed(grid_fleet(APART, STARTS, BOTH, 7, [{"at": 1, "task": task}]))
    (refusal,) = told(run, "refused")
    assert refusal.startswith(f"task refused, the mission goes on: {task}: no plan exists")
    assert not changed(run) and standstill(run, "r1") == standstill(run, "r2") == 0


def test_a_task_that_names_nothing_known_is_refused_at_once():
    run = run_fleet(grid_fleet(APART, STARTS, BOTH, 7), time_limit=1)
    with pytest.raises(InputError, match="kitchen"):
        run.executive.orders.add_task("F kitchen")


def test_a_new_mission_leaves_alone_the_robot_that_is_on_its_way_already():
    events = [{"at": 3, "mission": "F r1@r2c1 & F r2@B"}]
    run = run_fleet(grid_fleet(APART, STARTS, BOTH, 9, events), latency=0.3)
    conclude(run.record)
    assert run.record.outcome == "completed"
    assert changed(run) == [["r1"]] and standstill(run, "r2") == 0


def test_robots_share_a_patrol_until_they_are_stopped():
    scenario = load_scenario(FAULTS / "fleet_patrol.yaml")
    slow = SimulationSettings(rate=20)
    summary = summarize(simulate(scenario, monitor=MonitorSettings(time_limit=40), simulator=slow))
    assert summary["status"] == "patrolling" and summary["rounds"] >= 4
    entered = {(e["robot"], e["text"]) for e in summary["events"] if e["kind"] == "entered"}
    assert entered == {("r1", "a"), ("r1", "c"), ("r2", "b"), ("r2", "d")}


@pytest.mark.slow
def test_a_timed_patrol_keeps_its_deadlines_and_does_not_grow():
    mission = ["G F[0,9] r1@A", "G F[0,9] r1@r0c0"]
    sizes = {}

    def measure(now, loop):
        if (executive := loop.executive).dispatch:
            route = executive.dispatch.schedule.routes["r1"]
            size = (
                len(route.itinerary.legs),
                len(route.vertices),
                len(executive.running.run.progress.parts),
            )
            sizes[now // 80] = np.maximum(size, sizes.get(now // 80, 0))

    run = run_fleet(grid_fleet(APART, ["r0c0"], mission, 12), time_limit=240, on_tick=measure)
    conclude(run.record)
    assert run.record.outcome == "patrolling" and not told(run, "missed")
    assert (sizes[2] <= sizes[0] + 2).all()


def test_a_plan_that_is_too_fast_to_follow_is_not_run():
    scenario = load_scenario(FAULTS / "fleet_too_fast_to_follow.yaml")
    run = run_fleet(scenario, time_limit=5)
    assert run.executive.state == "no_plan" and "start and stop" in run.executive.message
    relaxed = run_fleet(scenario.with_mission(["F[0,16] (r1@b & F r1@a)"]))
    assert relaxed.executive.state == "completed"


@pytest.mark.parametrize(
    ("mission", "warns"), [(None, True), ("F[0,4] r1@b", True), ("F[0,6] r1@b", False)]
)
def test_lnf_plan_warns_of_a_plan_that_a_run_would_not_take(tmp_path, capfd, mission, warns):
    keys = yaml.safe_load((FAULTS / "fleet_too_fast_to_follow.yaml").read_text())
    keys |= {"mission": mission, "costs": {"time": 1}} if mission else {}
    (file := tmp_path / "fast.yaml").write_text(yaml.safe_dump(keys))
    assert main(["plan", str(file)]) == 0
    assert ("a run will not take it" in capfd.readouterr().err) == warns
    assert (run_fleet(load_scenario(file), time_limit=1).executive.state == "no_plan") == warns


def test_a_pause_stops_the_robots_and_the_clock():
    def pause(now, loop):
        loop.fleet.paused = 2 < now < 12

    run = run_fleet(grid_fleet(APART, ["r0c0"], "F[0,3] r1@A", 3), on_tick=pause)
    conclude(run.record)
    assert run.record.outcome == "completed" and standstill(run, "r1") > 9


def test_a_signal_sends_one_robot_to_the_dock_and_the_patrol_resumes():
    mission = ["G (!low -> F r1@A)", "G (!low -> F r1@r0c1)", "G (low -> F r1@r2c0)", "F r2@B"]
    events = [{"at": 3, "signal": {"low": True}}, {"at": 22, "signal": {"low": False}}]
    scenario = grid_fleet(APART, STARTS, mission, 9, events, signals={"low": {"topic": "/low"}})
    run = run_fleet(scenario, time_limit=42)
    conclude(run.record)
    assert run.record.outcome == "patrolling"
    assert times_in(run, "r1", "r2c0")[0] < 22 < times_in(run, "r1", "A")[-1]
    assert standstill(run, "r2") == 0


@pytest.mark.parametrize("on_violation", ["stop", "continue"])
def test_a_broken_requirement_is_named(on_violation):
    events = [{"at": 0.5, "drag_to": [0.375, 2.625]}]
    scenario = grid_fleet(APART, STARTS, ["G !r1@r1c0", *BOTH], 7, events)
    run = run_fleet(scenario, planner=PlannerSettings(on_violation=on_violation))
    assert run.executive.state == "failed" and told(run, "broken") == ["G !r1@r1c0"]
    assert set(told(run, "met")) == (set(BOTH) if on_violation == "continue" else set())


@pytest.mark.parametrize("seed", range(2))
def test_noisy_late_and_lost_poses(seed):
    poses = SimulationSettings(position_noise=0.05, yaw_noise=0.03, delay=0.1, message_loss=0.05)
    mission = ["F G r1@r0c3", "F G r2@r0c2", "!r2@r0c2 U r1@r0c3"]
    scenario = grid_fleet(["...."], ["r0c1", "r0c0"], mission, 4, radius=0.25, cell=1.0)
    record = simulate(scenario, simulator=replace(poses, seed=seed))
    assert record.outcome == "completed" and len(record.replans) == 1


def box(name, x, y, at=0.0):
    return {"at": at, "obstacle": {"name": name, "box": [x - 0.15, y - 0.15, x + 0.15, y + 0.15]}}


@pytest.mark.parametrize(("radius", "detour"), [(0.15, False), (0.3, True)])
def test_a_crate_closes_an_edge_by_the_size_of_the_body(radius, detour):
    rows = ["...A", "....", "...."]
    scenario = grid_fleet(rows, ["r0c0"], "F r1@A", 7, [box("crate", 3.0, 3.3)], radius, cell=1.5)
    run = completed(replace(scenario, dt=3.0))
    assert bool(len(times_in(run, "r1", "r1c2"))) == detour
    conclude(run.record)
    assert run.record.outcome == "completed"


@pytest.mark.slow
def test_a_crate_in_the_only_way_is_waited_for():
    events = [box("crate", 3.0, 0.5), {"at": 7, "remove_obstacle": "crate"}]
    run = completed(grid_fleet(["....A"], ["r0c0"], "F r1@A", 4, events, 0.25, cell=1.0))
    assert "holding" in told(run, "state") and not told(run, "collision_stop")


def test_robots_that_pass_closely_are_neither_obstacles_nor_people():
    events = [box("crate", 0.2, 2.8)]  # It turns the lidars on.
    mission = ["F[0,3] r1@r1c3", "F[0,3] r2@r2c0"]
    run = completed(grid_fleet(["...."] * 3, ["r1c0", "r2c3"], mission, 3, events, 0.25, cell=1.0))
    assert not changed(run) and not told(run, "collision_stop")
    assert standstill(run, "r1") == standstill(run, "r2") == 0
    assert (run.fleet.grid.middles[:, 1] > 2.5).all()


def test_a_robot_walks_up_to_its_cone_and_so_sees_that_it_has_gone():
    def camera(now, loop):
        if loop.fleet.cones("r1") and loop.record.track("r1")[-1, 1] > 3.3:
            loop.fleet.set_cones("r1", [])
        elif now < 0.1:
            loop.fleet.set_cones("r1", [(4.5, 0.5)])

    scenario = grid_fleet([".....A"], ["r0c0"], "F r1@A", 5, cell=1.0, cones={"block_radius": 0.6})
    run = completed(scenario, on_tick=camera)
    assert "r1 goes to look at a cone" in told(run, "rescheduled")[0]


def crossing(events, **keys):
    """Two lanes side by side, a1-a2-a3 and b1-b2-b3, and a way from c1 to c2 across a3."""
    points = {f"{lane}{n}": (2 * n, y) for lane, y in (("a", 0), ("b", 3)) for n in (1, 2, 3, 4)}
    points |= {"c1": (6, -2), "c2": (6, 1.5)}
    pairs = [(f"{lane}{n}", f"{lane}{n + 1}") for lane in "ab" for n in (1, 2, 3)]
    pairs += [("c1", "a3"), ("a3", "c2")]
    extras = keys.pop("vertices")
    graph = {
        "vertices": [
            {"name": n, "x": x, "y": y, **extras.get(n, {})} for n, (x, y) in points.items()
        ],
        "edges": [{"from": tail, "to": head} for tail, head in pairs],
    }
    return build_scenario(
        horizon=8,
        dt=3.0,
        world={"graph": graph},
        dynamics={"type": "graph"},
        costs={"time": 1.0},
        simulation={"events": events},
        **keys,
    )


@pytest.mark.parametrize("late", ["r1", "r2"])
def test_a_late_robot_keeps_its_mutex_group_to_itself(late):
    scenario = crossing(
        [stall(late, 3.5, 8)],
        vertices={"a2": {"mutex": "airlock"}, "b2": {"mutex": "airlock"}},
        robots={"r1": {"start": "a1"}, "r2": {"start": "b1"}},
        mission=["F r1@a3", "F r2@b3"],
    )
    run = completed(scenario)
    inside = [np.abs(run.record.track(name)[:, 1] - 4) < 1.85 for name in scenario.robots]
    assert all(map(np.any, inside)) and not (inside[0] & inside[1]).any()


def test_a_robot_waits_before_a_passthrough_vertex_and_not_at_it():
    scenario = crossing(
        [stall("r2", 1, 8)],
        vertices={"a2": {"passthrough": True}},
        robots={"r1": {"start": "a1", "radius": 0.3}, "r2": {"start": "c1", "radius": 0.3}},
        mission=["F r1@a4", "F r2@c2", "F[0,1] r2@a3 | F r2@c1"],
    )
    run = completed(scenario)
    assert times_in(run, "r2", "a3")[0] < times_in(run, "r1", "a3")[0]
    assert standstill(run, "r1") == 0
    assert not truth(run).touched


def test_robots_that_follow_each_other_cell_by_cell_do_not_stop_and_go():
    mission = ["F G r1@r0c7", "F G r2@r0c6", "F G r3@r0c5"]
    scenario = grid_fleet(["." * 8], ["r0c2", "r0c1", "r0c0"], mission, 5, radius=0.25, cell=1.0)
    run = completed(scenario)
    assert [standstill(run, name) for name in scenario.robots] == [0, 0, 0]


def test_a_robot_slows_down_for_one_that_crosses_its_way_a_little_late():
    rows = ["###.###", "###.###", "###.###", "###.###", "###.###", "......A", "###B###"]
    events = [stall("r1", 0.5, 3.6)]
    scenario = grid_fleet(rows, ["r5c0", "r0c3"], BOTH, 6, events, radius=0.25, cell=1.0)
    run = completed(scenario)
    assert times_in(run, "r2", "r5c3")[0] > 9.2 and standstill(run, "r2") == 0


@pytest.mark.parametrize("horizon", [None, 7])
def test_a_task_may_have_a_deadline_past_the_horizon(horizon):
    events = [{"at": 1, "task": "F[0,40] r1@r2c1"}]
    run = completed(grid_fleet(APART, STARTS, BOTH, horizon, events))
    conclude(run.record)
    last = summarize(run.record)["requirements"][-1]
    assert (last["text"], last["status"]) == ("F[0,40] r1@r2c1", "met")


def test_a_timed_patrol_does_not_put_a_task_off():
    # The cheapest plan has r2 take its place last of all, when r1 need not go round it any more.
    mission = ["G F[0,9] r1@A", "G F[0,9] r1@r0c0"]
    events = [{"at": 1, "task": "F r2@r0c1"}]
    scenario = grid_fleet(["..A", "#.#"], ["r0c0", "r1c1"], mission, 12, events)
    run = run_fleet(scenario, time_limit=32)
    assert told(run, "met") == ["F r2@r0c1"] and not told(run, "missed")


def test_a_patrol_goes_round_a_blocked_edge_and_counts_rounds_while_a_post_is_held():
    events = [{"at": 0.5, "block_edge": ["r0c0", "r0c1"]}]
    mission = ["G F r1@A", "G F r1@r0c0", "G F r2@B"]
    scenario = grid_fleet([".A#B", "..##"], ["r0c0", "r0c3"], mission, None, events)
    run = run_fleet(scenario, time_limit=45)
    conclude(run.record)
    summary = summarize(run.record)
    assert summary["status"] == "patrolling" and summary["rounds"] >= 3
    assert len(times_in(run, "r1", "r1c1"))
