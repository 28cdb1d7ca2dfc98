"""The warehouse runs of ``lnf bench stalls``, and their judge of who a fault concerns."""

import numpy as np
import pytest
from fleet_samples import grid_fleet, stall

from lnf_planner.bench.harness.bystanders import stood_longer, unconcerned
from lnf_planner.bench.stalls import in_warehouse


def test_a_stall_concerns_the_follower_and_not_a_robot_in_another_aisle():
    starts = ["r0c1", "r0c0", "r2c0"]
    scenario = grid_fleet(["......"] * 3, starts, "true", events=[stall("r1", 2, 4)], cell=1.0)
    times = 2.0 * np.arange(8)
    on_time, held = np.array([[0, 1, 2, 3, 4, 4, 4, 4], [0, 1, 1, 1, 2, 3, 4, 4]])
    planned, tracks = {}, {}
    for name in scenario.robots:
        x, y = scenario.position_of(name)
        planned[name] = np.column_stack([x + on_time, np.full(8, y)])
        tracks[name] = np.column_stack([times, x + held, np.full(8, y)])
    assert unconcerned(scenario, planned, tracks, 0.0) == ["r3"]
    usual = np.column_stack([times, planned["r3"]])
    assert stood_longer(tracks["r3"], 0.0, usual, 0.0)
    assert not stood_longer(usual, 0.0, usual, 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_small_warehouse_with_stalls_and_blocked_edges(seed):
    run = in_warehouse(5, seed)
    assert (run.state, run.faults) == ("completed", ())


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [1047, 1097, 2095],
    ids=["early in a ring", "delay behind an arrival", "turned at speed"],
)
def test_a_replan_in_a_queue_keeps_the_robots_apart_and_its_plan_sound(seed):
    run = in_warehouse(30, seed)
    assert run.state == "completed" and run.closest > 0.5


def test_a_delay_is_passed_on_by_a_robot_whose_own_fault_comes_later():
    events = [stall("r1", 2, 4), stall("r2", 13, 1)]
    scenario = grid_fleet(["..."], ["r0c2", "r0c1", "r0c0"], "true", events=events, cell=1.0)
    times = 2.0 * np.arange(8)
    on_time, held = np.array([[0, 0, 1, 1, 1, 1, 1, 1], [0, 0, 0, 0, 1, 1, 1, 1]])
    planned, tracks = {}, {}
    for name in scenario.robots:
        x, y = scenario.position_of(name)
        planned[name] = np.column_stack([x + on_time, np.full(8, y)])
        tracks[name] = np.column_stack([times, x + held, np.full(8, y)])
    assert unconcerned(scenario, planned, tracks, 0.0) == []
