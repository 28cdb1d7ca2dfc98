"""Runs in which a cone blocks the way, or a push breaks a requirement."""

import pytest

from lnf_planner import InputError, Replanner, build_scenario
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.execution.verdict import summarize
from lnf_planner.sim.loop import simulate

CORRIDOR = [{"box": [4, 0, 6, 1.8]}, {"box": [4, 3.2, 6, 5]}]
TWO_WAYS = [{"box": [4, 1.4, 6, 3.6]}]
LANES = {"grid": {"rows": ["...", "...", "..."], "cell": 1.5}}


def run(scenario, **settings):
    summary = summarize(simulate(scenario, planner=PlannerSettings(rate=4, **settings)))
    assert not summary["contacts"]
    return summary


def of_kind(summary, kind):
    return [event for event in summary["events"] if event["kind"] == kind]


def activities(summary):
    return [event.get("blocked", event["text"]) for event in of_kind(summary, "state")]


def coned(walls, events, body=None):
    return build_scenario(
        dt=1.5,
        world={"bounds": [0, 0, 10, 5], "obstacles": walls},
        regions={"dock": {"box": [8.5, 2, 9.5, 3]}},
        robots={"go2": {"start": [1, 2.5], "max_speed": 0.8, **(body or {"radius": 0.3})}},
        mission="F dock",
        simulation={"events": events},
    )


@pytest.mark.parametrize("body", [None, {"model": "go2"}])
@pytest.mark.parametrize("place", [[3.3, 0.6], [1.0, 4.4]])
def test_the_robot_goes_to_look_at_a_cone_that_it_cannot_see(body, place):
    events = [
        {"at": 0, "cone": [5, 2.5]},
        {"at": 2, "drag_to": place},
        {"at": 8, "remove_cone": [5, 2.5]},
    ]
    summary = run(coned(CORRIDOR, events, body))
    assert summary["status"] == "completed"
    assert "looking" in activities(summary)


def test_the_robot_looks_at_each_way_in_turn():
    cones = [{"at": 0, "cone": [4.5, 4.3]}, {"at": 0, "cone": [4.5, 0.7]}]
    for gone in cones:
        events = [*cones, {"at": 14, "remove_cone": gone["cone"]}]
        summary = run(coned(TWO_WAYS, events), wait=40)
        assert summary["status"] == "completed"
        assert "looking" in activities(summary)


def test_a_run_outlasts_a_long_drag_through_places_with_no_plan():
    scenario = build_scenario(
        world={"bounds": [0, 0, 20, 3]},
        regions={"dock": {"box": [18, 1, 19, 2]}},
        robots={"go2": {"start": [1, 1.5], "radius": 0.2, "max_speed": 0.3}},
        mission="F[0s,20s] dock",
        simulation={"events": [{"at": 1, "drag_to": [17.5, 1.5]}]},
    )
    summary = run(scenario)
    assert summary["status"] == "completed" and "no_plan" in activities(summary)


def test_a_cone_that_stays_is_given_up_after_the_wait():
    summary = run(coned(CORRIDOR, [{"at": 0, "cone": [5, 2.5]}]), wait=10)
    assert summary["status"] == "infeasible"
    assert activities(summary) == ["moving", "waiting", "looking", "waiting", "no_plan"]
    assert of_kind(summary, "state")[-1]["time"] == pytest.approx(10.3, abs=0.5)


def test_a_mission_that_no_cone_is_to_blame_for_is_not_waited_for():
    summary = run(coned([{"box": [4, 0, 6, 5]}], [{"at": 0, "cone": [2.5, 2.5]}]))
    assert activities(summary) == ["no_plan"]


def wet(mission, world=None, push=(2.4, 1.92)):
    return build_scenario(
        dt=2,
        horizon=16,
        world=world or {"bounds": [0, 0, 8, 4], "obstacles": [{"box": [3.8, 1.2, 4.2, 4]}]},
        regions={
            "dock": {"box": [3, 0, 4.5, 1.5] if world else [6.5, 2.5, 7.5, 3.5]},
            "wet": {"box": [1.5, 1.5, 3, 3] if world else [1.5, 0, 2.5, 2]},
        },
        robots={"go2": {"start": [1, 3.5], "radius": 0.3}},
        dynamics={"type": "bezier"},
        mission=mission,
        simulation={"events": [{"at": 1.5, "drag_to": list(push)}]},
    )


def test_by_default_the_robot_stops_and_names_what_it_broke():
    summary = run(wet(["F dock", "G !wet"]))
    assert summary["status"] == "failed"
    assert summary["message"].endswith("already breaks the mission: G !wet")
    assert [event["text"] for event in of_kind(summary, "broken")] == ["G !wet"]


@pytest.mark.parametrize(
    ("mission", "world", "push"),
    [
        (["F dock", "G !wet"], None, (2.4, 1.92)),
        (["F dock", "G !wet"], None, (2.0, 1.0)),
        (["F dock", "G !wet"], LANES, (2.2, 2.6)),
        (["F dock", "G[0,14] !wet"], None, (2.0, 1.0)),
        (["F dock", "!wet U dock"], None, (2.0, 1.0)),
        (["F dock & G !wet"], None, (2.0, 1.0)),
    ],
)
def test_with_continue_the_robot_does_the_rest(mission, world, push):
    scenario = wet(mission, world, push)
    summary = run(scenario, on_violation="continue")
    assert summary["status"] == "failed"
    assert summary["message"].endswith(f"done the rest of the mission, but broke {mission[-1]}")
    assert [event["text"] for event in of_kind(summary, "broken")] == mission[-1:]
    left, bottom, right, top = scenario.regions["dock"].shape.bounds
    x, y = summary["robots"]["go2"]["position"]
    assert left < x < right
    assert bottom < y < top


def test_a_broken_rule_holds_again_once_the_robot_has_left():
    planner = Replanner(wet(["F dock", "G !wet"]), on_violation="continue")
    assert planner.replan((2, 1), time=1).has_plan
    assert (planner.broken, planner.failed, str(planner.remaining)) == (
        ["G !wet"],
        False,
        "F go2@dock",
    )
    for time in (3, 4, 5):
        planner.observe((3, 1), time)
    assert (planner.broken, str(planner.remaining)) == (["G !wet"], "G !go2@wet & F go2@dock")
    planner.reset()
    assert planner.broken == []


def test_a_missed_deadline_is_named_and_dropped():
    planner = Replanner(wet(["F[0,3] wet", "F dock"]), on_violation="continue")
    assert planner.replan((1, 3.5), time=9).has_plan
    assert planner.broken == ["F[0,3] wet"]


def test_an_unknown_answer_to_a_violation_is_refused():
    with pytest.raises(InputError, match="continue"):
        PlannerSettings(on_violation="go")
