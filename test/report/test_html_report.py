"""The report of a plan, a run and a replay, opened in headless Chromium."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from fleet_samples import grid_fleet
from page_user import MARKUP, User, colour_at, crowd

from lnf_planner import build_scenario, load_scenario, plan
from lnf_planner.cli.main import main
from lnf_planner.execution.events import RunEvent
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.execution.record import RunRecord
from lnf_planner.execution.verdict import conclude
from lnf_planner.geometry.pose import Pose
from lnf_planner.report.html.content import arrivals, series
from lnf_planner.report.html.page import write_plan_report, write_run_report
from lnf_planner.report.plots.run import run_figure
from lnf_planner.report.shading import KEEPOUT
from lnf_planner.scenario.obstacle import Obstacle
from lnf_planner.sim.fleet import run_fleet
from lnf_planner.sim.loop import simulate
from lnf_planner.world.occupancy import Keepout

DOCK = {"dock": {"box": [1, -1, 2, 1]}}
FLOOR = {"bounds": [-1, -1, 2, 1]}
WALK = {"A": [[1, 0], [0, 1]], "B": [[1, 0], [0, 1]]}
NAMES = {"states": ["x", "y"], "inputs": ["east", "north"]}
BOUNDS = {"x": [-3, 3], "y": [-3, 3], "east": [-1, 1], "north": [-1, 1]}
PLANS = {
    "graph": {"world": {"grid": {"cell": 1, "rows": ["...", "..."]}}, "start": "r0c0"},
    "bezier": {"world": FLOOR, "start": [0, 0], "robot": {"max_speed": 1}},
    "linear": {"start": [0, 0], "dynamics": {**NAMES, **WALK, "bounds": BOUNDS}},
    "pwa": {
        "start": [0, 0],
        "dynamics": {**NAMES, "bounds": BOUNDS, "modes": [{"name": "all", **WALK}]},
    },
    "point_mass": {"world": FLOOR, "start": [0, 0, 0, 0]},
    "lip": {"world": FLOOR, "start": [0.9, 0, 0, 0, 0], "dt": 0.4},
}


def scenario_of(kind, mission="F dock"):
    case = PLANS[kind]
    return build_scenario(
        horizon=4,
        regions=DOCK,
        robots={"r": {"start": case["start"], **case.get("robot", {})}},
        dynamics={"type": kind, **case.get("dynamics", {})},
        mission=mission,
        **{key: case[key] for key in ("world", "dt") if key in case},
    )


@pytest.fixture
def report(tmp_path):
    return tmp_path / "report.html"


def load(page, path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    assert set(asked) == {path.as_uri()}
    assert "NaN" not in page.inner_html("main")


def slide(page, time):
    script = "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')) }"
    page.locator("#time").evaluate(script, time)


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"#{table} tbody tr").all_inner_texts()]


def test_the_lab_story_can_be_wound_back_and_forth(page, report):
    record = simulate(load_scenario("lab"), planner=PlannerSettings(mode="event"))
    write_run_report(record, report)
    load(page, report)
    assert "Mission completed: reached p3" in page.inner_text("#verdict")
    _, goals, causes = zip(*rows(page, "switches"), strict=True)
    assert goals == ("p1", "p1 → p2", "p2 → p3")
    assert "moved off its plan" in causes[1] and "cones changed: (3.3" in causes[2]
    assert page.locator("#charts h2").all_inner_texts() == [
        "Tracking error (m)",
        "Replan time (ms)",
    ]
    assert page.locator(".series").last.get_attribute("d").count("M") == len(record.replans)
    assert page.locator(".drag").count() == 2
    assert page.inner_text("#requirements .status") == "met"
    assert "stands: mission completed · in p3" in page.inner_text("#robots")

    time, x, y, _ = record.track("go2")[50]
    slide(page, time)
    shown = re.fullmatch(r"\((.*), (.*)\)", page.inner_text("#robots .status")).groups()
    assert "next stop: p1" in page.inner_text("#robots")
    assert page.inner_text("#requirements .status") == "pending"
    assert list(map(float, shown)) == pytest.approx([x, y], abs=0.01)
    assert page.locator(".cone").count() == 0
    page.locator("#switches tbody tr").last.click()
    assert page.locator(".cone").count() == 1
    before = float(page.input_value("#time"))
    page.click("#play")
    User(page).wait_for(lambda: float(page.input_value("#time")) > before + 0.1)


def test_a_replay_has_the_goal_switches_of_its_bag(page, report):
    bag = Path(__file__).parents[1] / "bags" / "data" / "lab_v1"
    options = ["--scenario=lab", "--mode=event", "--quiet", f"--report={report}"]
    assert main(["replay", str(bag), *options]) == 0
    load(page, report)
    assert page.title() == "lab: replay"
    assert [goal for _, goal, _ in rows(page, "switches")] == ["p1", "p1 → p2", "p2 → p3"]


def test_a_fleet_shows_each_robot_and_its_arrivals(page, report):
    scenario = build_scenario(
        horizon=4,
        dt=2,
        world={"grid": {"cell": 1, "rows": ["..a", "b.."]}},
        robots={"r1": {"start": "r0c0"}, "r2": {"start": "r1c2"}},
        dynamics={"type": "graph"},
        mission=["F r1@a", "F r2@b"],
    )
    record = run_fleet(scenario).record
    conclude(record, "completed")
    write_run_report(record, report)
    load(page, report)
    assert page.locator(".robot").count() == 2
    assert {"r1 enters a", "r2 enters b"} <= {text for _, text in rows(page, "events")}


def test_a_blocked_edge_is_drawn_while_it_is_blocked(page, report):
    def reopen(now, loop):
        if now > 3:
            loop.fleet.set_blocked([])

    events = [{"at": 1, "block_edge": ["r1c0", "r1c1"]}]
    scenario = grid_fleet(["..A", "..."], ["r0c0"], "F r1@A", 2, events)
    record = run_fleet(scenario, on_tick=reopen).record
    conclude(record)
    write_run_report(record, report)
    load(page, report)
    drawn = []
    for time in (0.5, 2, 3.5):
        slide(page, time)
        drawn.append(page.evaluate("view.blocked.getLatLngs().flat().map((p) => [p.lng, p.lat])"))
    assert drawn == [[], [[0.375, 0.375], [1.125, 0.375]], []]
    assert "blocked edge" in run_figure(record).axes[0].get_legend_handles_labels()[1]


def test_obstacles_are_shown_while_they_are_there_and_sensed(page, report):
    record = RunRecord(scenario_of("bezier"), outcome="stopped")
    crate = Obstacle(shapely.box(0.4, 0.4, 0.8, 0.8), (0.0, -1.0))
    record.add_event(RunEvent(1.0, "obstacle", text="crate", data=crate.to_data()))
    record.add_event(RunEvent(2.5, "remove_obstacle", text="crate"))
    record.add_event(RunEvent(2.0, "tracker", "r", "an obstacle is in the way"))
    for time, cells in enumerate([[], [[0, 0.8]], [], [[0, 0.8]]]):
        record.add_pose("r", Pose(time, 0.0, 0.0))
        record.add_sensed(np.reshape(cells, (-1, 2)))
    record.save(saved := report.with_suffix(".json"))
    write_run_report(RunRecord.load(saved, record.scenario), report)
    load(page, report)
    seen = []
    for time in range(4):
        slide(page, time)
        places = (0.0, 0.8), (0.6, 0.6), (0.6, -0.4)
        seen.append([colour_at(page, *place) != (255, 255, 255) for place in places])
    assert seen == [[0, 0, 0], [1, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert "stands: an obstacle is in the way" in page.inner_text("#robots .fault")


def test_a_large_fleet_names_only_the_robot_that_is_chosen(page, report):
    write_plan_report(*crowd(30), report)
    load(page, report)
    assert not page.locator(".robot span:visible").count()
    assert page.locator(".series").count() == 3
    assert "its turn" not in page.inner_text("#robots")
    page.locator("#robots li", has_text="r17").click()
    assert page.locator(".robot span:visible").all_inner_texts() == ["r17"]
    assert "next stop: r17c3" in page.inner_text("#robots .selected")


def test_a_plan_of_every_type_of_dynamics(page, report):
    for kind in PLANS:
        scenario = scenario_of(kind)
        write_plan_report(scenario, plan(scenario, gap=0.5), report)
        load(page, report)
        assert page.get_attribute("#verdict", "class") == "badge good", kind
        assert "r enters dock" in page.inner_text("#events"), kind
        assert bool(page.locator(".foothold").count()) == (kind == "lip")
        assert ("east" in page.inner_text("#charts")) == (kind in ("linear", "pwa"))
        assert page.inner_text("#requirements .status") == "met", kind
        slide(page, 0)
        assert page.inner_text("#requirements .status") == "pending", kind
        x, y = scenario.position_of("r")
        assert page.inner_text("#robots .status") == f"({x:.2f}, {y:.2f})", kind


def test_no_plan_and_a_run_that_never_began(page, report):
    scenario = scenario_of("graph", "dock")
    write_plan_report(scenario, plan(scenario), report)
    load(page, report)
    assert "infeasible" in page.inner_text("#verdict") and not page.is_visible("#time")
    assert "stands: no plan" in page.inner_text("#robots")
    write_run_report(RunRecord(scenario, outcome="stopped"), report)
    load(page, report)
    assert "no pose" in page.inner_text("#robots") and not page.locator(".robot:visible").count()


def test_names_and_missions_stay_text(page, report):
    odd = f"</script><!--{MARKUP} /* data */ é\u2028"
    lab = load_scenario("lab")
    regions = {**lab.regions, odd: replace(lab.regions["p1"], name=odd)}
    record = RunRecord(replace(lab, regions=regions, name=odd), outcome="stopped")
    record.add_pose("go2", Pose(1.0, 0.3, 0.3))
    for kind in ("mission", "goal", "error"):
        record.add_event(RunEvent(0.0, kind, "go2", odd, {"cause": odd}))
    write_run_report(record, report)
    load(page, report)
    for part in ("title", "map", "facts", "requirements", "switches", "events"):
        assert odd in page.text_content(f"#{part}"), part
    assert not page.locator("img").count()


def test_lnf_plan_writes_it_and_replaces_no_other_kind_of_file(report, tmp_path, capsys):
    assert main(["plan", "lab", "--report", str(report)]) == 0
    assert '"kind":"plan"' in report.read_text()
    (notes := tmp_path / "notes.txt").write_text("mine")
    for command in ("plan", "run"):
        assert main([command, "lab", "--report", str(notes)]) == 2
        assert "must end in .html" in capsys.readouterr().err and notes.read_text() == "mine"


def test_a_long_series_keeps_its_peak_and_noise_on_a_border_is_one_arrival():
    values = np.zeros(100_000)
    values[[5, 77_777]] = math.nan, 3.0
    points = series("", "", np.arange(len(values)), values)["points"]
    assert len(points) <= 4000 and [77_777, 3.0] in points
    inside = [False, True, False, True, False, False, False, True]
    assert [e["time"] for e in arrivals("r", "a", np.arange(8.0), inside, pause=2)] == [1, 7]
    assert arrivals("r", "a", np.empty(0), np.empty(0, bool)) == []


def test_the_mask_and_a_footprint_are_drawn(page, report):
    scenario = scenario_of("bezier")
    (robot,) = scenario.robots.values()
    scenario = replace(
        scenario,
        world=replace(
            scenario.world, keepout=Keepout([[False], [True]], 0.4, (-0.6, -1, math.pi / 2))
        ),
        robots=[replace(robot, footprint=shapely.box(-0.2, -0.1, 0.2, 0.1))],
    )
    result = plan(scenario)
    curve = result.robots["r"]
    turned = replace(curve, yaws=np.full(len(curve.times), math.pi / 2))
    write_plan_report(scenario, replace(result, robots={"r": turned}), report)
    load(page, report)
    assert "keep-out mask" in page.inner_text(".key")
    assert "#" + bytes(colour_at(page, -0.8, -0.8)).hex() == KEEPOUT
    assert colour_at(page, -0.5, -0.5) == (255, 255, 255)
    body = page.locator(".footprint").bounding_box()
    assert body["height"] > 1.3 * body["width"]
