"""A long body keeps the doors that it passes lengthways, and turns only where it has room."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from fleet_samples import completed
from scipy.sparse import csgraph, csr_matrix
from shapely import affinity

from lnf_planner import InputError, build_scenario, plan, verify
from lnf_planner.execution.contact import Surroundings
from lnf_planner.execution.fleet.settings import FleetSettings
from lnf_planner.plans.route import Route

GO2 = shapely.box(-0.35, -0.155, 0.35, 0.155)


def rooms(width, turn=0.0, depth=0.2, at=2.0, robots=None, **keys):
    """Two rooms, with a door of this width whose middle is at (3, `at`)."""
    halves = (shapely.box(-depth / 2, side * width / 2, depth / 2, side * 9) for side in (1, -1))
    walls = [affinity.translate(affinity.rotate(w, turn, (0, 0), True), 3, at) for w in halves]
    return build_scenario(
        world={
            "bounds": [0, 0, 6, 5],
            "obstacles": [shapely.get_coordinates(wall).tolist() for wall in walls],
        },
        regions={"west": {"circle": [1, 3, 0.1]}, "east": {"circle": [5, 1, 0.1]}},
        robots=robots or {"r1": {"start": "west", "model": "go2"}},
        dynamics={"type": "graph"},
        **{"mission": "F east", **keys},
    )


def junction(**robot):
    """A corridor of 0.45 m between two rooms, from whose middle another one leads to a third."""
    return build_scenario(
        world={
            "bounds": [0, 0, 6, 4],
            "obstacles": [[1.5, 0, 4.5, 0.775], [1.5, 1.225, 2.775, 2.5], [3.225, 1.225, 4.5, 2.5]],
            "graph": {
                "vertices": {"w": [1, 1], "m": [3, 1], "e": [5, 1], "n": [3, 3]},
                "edges": [["w", "m"], ["m", "e"], ["m", "n"]],
            },
        },
        robots={"r1": {"start": "w", "model": "go2", **robot}},
        dynamics={"type": "graph"},
        mission="F e",
    )


def placed(point, heading):
    return affinity.translate(affinity.rotate(GO2, heading, (0, 0), True), *point)


@pytest.mark.slow
def test_each_door_wider_than_the_body_is_kept_and_each_move_and_turn_is_clear():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        width = 0.3 if seed % 8 == 7 else rng.uniform(0.39, 0.7)
        if seed % 4 == 1:  # In a corner of the room.
            scenario = rooms(width, at=width / 2)
        else:
            scenario = rooms(width, rng.uniform(-0.4, 0.4), rng.uniform(0.1, 1.2))
        graph, space = scenario.graph_of("r1"), scenario.world.free_space
        links = csr_matrix((graph.steps, (graph.tails, graph.heads)), (len(graph.names),) * 2)
        part = csgraph.connected_components(links)[1]
        west, east = (graph.index[scenario.regions[name].vertices[0]] for name in ("west", "east"))
        assert (part[west] == part[east]) == (width > 0.31), seed
        headings = {}
        for edge in np.flatnonzero(np.maximum(graph.tails, graph.heads) >= scenario.world.lattice):
            ends = graph.positions[[graph.tails[edge], graph.heads[edge]]]
            heading = np.angle((ends[1] - ends[0]) @ [1, 1j])
            assert space.covers((placed(ends[0], heading) | placed(ends[1], heading)).convex_hull)
            headings.setdefault(tuple(ends[0]), []).append(heading)
        for point, own in headings.items():
            for one, other in combinations(own, 2):
                turn = (other - one + np.pi / 2) % np.pi - np.pi / 2
                assert all(space.covers(placed(point, one + a)) for a in np.linspace(0, turn, 12))


def test_a_robot_goes_straight_over_a_junction_in_which_it_cannot_turn():
    scenario = junction()
    result = plan(scenario)
    assert verify(scenario, result)
    assert plan(scenario.with_mission("F n")).status == "infeasible"
    steps = tuple("n" if vertex == "e" else vertex for vertex in result.robots["r1"].steps)
    report = verify(scenario.with_mission("F n"), replace(result, robots={"r1": Route(steps)}))
    assert [each.rule for each in report.violations] == ["wall"]


def test_a_start_with_no_room_to_turn_needs_a_yaw_along_the_passage():
    assert plan(junction(start="m", yaw=np.pi)).has_plan
    for yaw in ({}, {"yaw": 1.5}):
        with pytest.raises(InputError, match="no room to turn at m"):
            junction(start="m", **yaw)


def test_a_large_floor_gets_a_coarser_lattice_that_still_has_the_start_and_each_region():
    scenario = build_scenario(
        world={"bounds": [0, 0, 60, 50]},
        regions={"dock": {"circle": [9, 3, 0.2]}},
        robots={"r1": {"start": [3, 3], "model": "go2"}},
        dynamics={"type": "graph"},
        mission="F dock",
    )
    assert scenario.world.lattice == 60 * 50
    assert scenario.position_of("r1") == pytest.approx((3, 3))
    assert plan(scenario, gap=1).has_plan


@pytest.mark.slow
def test_two_robots_swap_rooms_through_a_slanted_door_and_touch_no_wall():
    robots = {"r1": {"start": "west", "model": "go2"}, "r2": {"start": "east", "model": "go2"}}
    scenario = rooms(0.42, 0.3, robots=robots, mission="F r1@east & F r2@west")
    record = completed(scenario, settings=FleetSettings(gap=1.0)).record
    for name, robot in scenario.robots.items():
        assert Surroundings(scenario).wall_gaps(robot, record.track(name)).min() > 0.02


@pytest.mark.slow
def test_a_robot_backs_out_of_a_corridor_in_which_it_cannot_turn():
    scenario = junction().with_mission("F (m & F w)")
    track = completed(scenario).record.track("r1")
    assert Surroundings(scenario).wall_gaps(scenario.robots["r1"], track).min() > 0.02
    assert np.abs(track[:, 3]).max() < 0.1
