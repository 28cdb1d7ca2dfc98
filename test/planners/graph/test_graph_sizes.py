"""Large fleets and missions end by a rule, or are refused before the work that they would need."""

import random

import pytest

from lnf_planner import InputError, build_scenario, plan
from lnf_planner.budget import Budget
from lnf_planner.planners.graph import searches
from lnf_planner.planners.graph.anytime.planner import Anytime
from lnf_planner.planners.graph.problem import graph_problem
from lnf_planner.plans.route import Situation
from lnf_planner.verify.graph import check_routes


def fleet(side, robots, mission, horizon=None):
    """Robots at random cells of an open grid. `mission` is given a source of unused cells."""
    cells = [f"r{row}c{column}" for row in range(side) for column in range(side)]
    random.Random(0).shuffle(cells)
    return build_scenario(
        **({"horizon": horizon} if horizon else {}),
        world={"grid": {"rows": ["." * side] * side}},
        robots={f"n{number}": {"start": cells.pop()} for number in range(robots)},
        dynamics={"type": "graph"},
        mission=mission(cells.pop),
    )


def has_anytime_plan(scenario, expansions=0):
    """Whether it finds one that passes the verifier, if so many expansions have failed before."""
    problem = graph_problem(scenario, Situation())
    anytime = Anytime(problem, 0, Budget())
    anytime._expansions = expansions
    while anytime.plan is None and not anytime.stalled:
        anytime.step()
    return anytime.plan is not None and check_routes(scenario, problem.routes_of(anytime.plan))


def test_a_way_that_is_longer_than_any_horizon_that_fits_is_refused(monkeypatch):
    monkeypatch.setattr("lnf_planner.files.limits.GRAPH_SLOTS", 3_000)
    with pytest.raises(InputError, match=r"steps or more.* allow 4 .*coarser graph"):
        plan(fleet(12, 1, lambda cell: "F r0c0 & F r11c11"))


def test_too_many_distances_are_refused_before_any_is_computed(monkeypatch):
    monkeypatch.setattr("lnf_planner.files.limits.DISTANCES", 1_000)
    monkeypatch.setattr("scipy.sparse.csgraph.dijkstra", None)
    with pytest.raises(InputError, match="2,000 distances"):
        plan(fleet(10, 8, lambda cell: [f"F {cell()}" for _ in range(20)]))


def test_too_many_tasks_over_all_robots_are_refused_before_any_is_bound(monkeypatch):
    monkeypatch.setattr("lnf_planner.scenario.model.bind_requirement", None)
    with pytest.raises(InputError, match="over all robots is over the limit"):
        fleet(32, 500, lambda cell: [f"F {cell()}" for _ in range(500)])


@pytest.mark.parametrize("robots", [4, 8])
def test_a_search_that_finds_neither_a_plan_nor_a_proof_ends_with_no_time_limit(
    robots, monkeypatch
):
    monkeypatch.setattr(searches, "LONG_PATIENCE", -1e9)
    monkeypatch.setattr(Anytime, "stalled", True)
    result = plan(fleet(8, robots, lambda cell: [f"F {cell()}" for _ in range(4)], 20))
    assert result.status == "timeout"
    assert "stopped closing the gap" in result.message


def test_a_milp_that_is_too_large_is_refused_before_its_mission_is_unrolled(monkeypatch):
    monkeypatch.setattr("lnf_planner.files.limits.GRAPH_COLUMNS", 100)
    monkeypatch.setattr("lnf_planner.planners.graph.mip.program.unroll", None)
    with pytest.raises(InputError, match="arcs in the MILP"):
        plan(fleet(6, 3, lambda cell: f"F {cell()}", 20), engine="mip")


@pytest.mark.slow
def test_a_robot_of_a_large_fleet_leaves_a_place_and_comes_back():
    def mission(cell):
        return [f"F ({at} & X X !{at} & F[3,10] {at})" for at in [cell() for _ in range(5)]]

    assert has_anytime_plan(fleet(8, 8, mission, 60))


@pytest.mark.slow
def test_two_robots_of_a_large_fleet_take_turns_in_a_zone():
    def mission(cell):
        zone = cell(), cell()
        one, other = (f"({robot}@{zone[0]} | {robot}@{zone[1]})" for robot in ("n0", "n1"))
        return [f"G !({one} & {other})", f"F {one}", f"F {other}"]

    assert has_anytime_plan(fleet(10, 20, mission, 60))


@pytest.mark.slow
def test_routes_with_time_for_detours_get_through_doors_that_shut_a_corner_in():
    def mission(cell):
        doors = ["r0c1", "r1c0", *(cell() for _ in range(20))]
        return ["F r0c0", *(f"(!{door} U {cell()}) & F {door}" for door in doors)]

    assert has_anytime_plan(fleet(16, 6, mission, 60), expansions=5)
