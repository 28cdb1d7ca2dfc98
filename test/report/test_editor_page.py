"""lnf edit, used from headless Chromium."""

import contextlib
import json
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
import shapely
from page_user import MARKUP, User

from lnf_planner import load_scenario
from lnf_planner.cli.main import main
from lnf_planner.report.editor.page import Editor
from lnf_planner.report.editor.scenario_file import ScenarioFile
from lnf_planner.scenario.load import PACKAGED

HALL = """\
# My hall
world: {bounds: [0, 0, 8, 4]}
regions:
  west: {box: [0, 1, 1, 3]}  # by the door
  east: {circle: [7, 2, 0.6]}
robots:
  go2: {start: [4, 2], radius: 0.2, camera: {pitch: 0.2}}
mission:
  - F[0s,6s] west
costs: {length: 2}
"""


def name(user, text):
    user.page.keyboard.type(text)
    user.page.keyboard.press("Enter")
    user.page.get_by_role("button", name=f"Delete {text}", exact=True).wait_for()


def add(user, pattern, *regions):
    user.page.get_by_label("Pattern").select_option(pattern)
    for region in regions:
        user.press(region)
    user.press("Add")


def test_from_a_bare_map_to_a_saved_patrol_with_a_keep_out(page, tmp_path, capsys):
    inputs = {
        shutil.copy(PACKAGED / each, tmp_path) for each in ("building.map.yml", "building.png")
    }
    command = [sys.executable, "-m", "lnf_planner", "edit", "building.map.yml", "--no-browser"]
    options = ["--port=0", "--output=patrol.yaml"]
    with subprocess.Popen(
        command + options, cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as lnf:
        try:
            user = User(page, re.search(r"http://\S+", lnf.stdout.readline())[0])
            user.sees("verdict", "draw a region")
            user.press("Box")
            user.drag((1.4, 3.2), (2.6, 4.6))
            name(user, "gate")
            user.press("Circle")
            user.drag((7.0, 4.0), (7.7, 4.0))
            name(user, "yard")
            user.press("Keep-out")
            user.drag((4.0, 3.6), (5.0, 5.3))
            name(user, "wet floor")
            user.sees("mission", "Never enter wet floor.")
            user.press("Robot")
            user.click(3.0, 5.35)
            user.sees("robots", "in a wall")
            user.drag((3.0, 5.35), (3.0, 4.0))
            user.sees("verdict", "add a requirement")
            assert page.locator("#choices button").all_inner_texts() == ["gate", "yard"]
            assert page.get_by_label("speed (m/s)").get_attribute("placeholder") == "1"
            add(user, "Patrol", "gate", "yard")
            user.sees("mission", "Visit yard again and again.")
            add(user, "When a signal is on", "gate")
            user.sees("mission", "Visit yard again and again, except while battery_low is on.")
            user.press("Undo")
            user.sees("verdict", "a lap")
            page.keyboard.press("Control+s")
            page.get_by_text("saved", exact=True).wait_for()
            (worker,) = psutil.Process(lnf.pid).children()
        finally:
            lnf.send_signal(signal.SIGINT)
    assert lnf.returncode == 0 and not worker.is_running()
    saved = tmp_path / "patrol.yaml"
    assert set(map(str, tmp_path.iterdir())) == {*inputs, str(saved)}
    assert (tmp_path / "building.map.yml").read_text() == (
        PACKAGED / "building.map.yml"
    ).read_text()
    wet = load_scenario(saved).regions["wet floor"].shape
    assert wet.bounds == pytest.approx((4.0, 3.6, 5.0, 5.3), abs=0.06)

    assert main(["simulate", str(saved), "--json", "--mode=event", "--time-limit=25"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["status"] == "patrolling" and summary["rounds"] >= 1
    texts = [each["text"] for each in summary["requirements"]]
    assert texts == ['G !"wet floor"', "G F gate", "G F yard"]


def test_faults_conflicts_a_rehearsal_and_a_change_made_elsewhere(page, tmp_path):
    (path := tmp_path / "hall.yaml").write_text(HALL)
    with contextlib.closing(Editor(ScenarioFile(str(path)), 0)) as editor:
        user = User(page, editor.url)
        user.sees("verdict", "Plan: ")
        user.press("Type a formula")
        page.keyboard.type("F[0s,6s] & east")
        page.locator("#mission mark", has_text="& east").wait_for()
        page.get_by_label("Formula").last.fill("F[0s,6s] east")
        add(user, "When a signal is on", "east")
        user.sees("mission", "Whenever battery_low is on, go to east and stay until")
        user.sees("message", "cannot all hold")
        assert page.locator(".conflict .words").all_inner_texts() == [
            "Visit west within 6 s.",
            "Visit east within 6 s.",
        ]
        user.press("Delete F[0s,6s] east")

        # By keyboard alone: a region in the middle of the view, a metre to the north.
        page.get_by_role("button", name="Box").press("Enter")
        page.keyboard.press("Enter")
        name(user, MARKUP)
        page.keyboard.press("Shift+ArrowUp")
        user.click(0.5, 2)
        user.drag((1, 3), (2, 3.5))
        page.keyboard.press("Delete")
        user.sees("mission", "unknown region or signal 'west'")
        user.press("Undo")
        user.press("Rehearse")
        user.sees("verdict", "Rehearsal: Mission completed")
        page.get_by_label("Time", exact=True).press("End")
        page.locator("#mission .met", has_text="west").wait_for()
        assert not page.locator("img").count()

        user.press("Save")
        page.get_by_text("saved", exact=True).wait_for()
        scenario = load_scenario(path)
        assert scenario.regions["west"].shape.bounds == pytest.approx((0, 1, 2, 3.5), abs=0.05)
        drawn = scenario.regions[MARKUP].shape
        assert drawn.hausdorff_distance(shapely.box(3.5, 2.5, 4.5, 3.5)) < 0.05
        assert scenario.signals["battery_low"].topic == "/battery_low"
        kept = [line for line in HALL.splitlines() if "west: " not in line] + ["# by the door"]
        assert all(line in path.read_text() for line in kept)

        path.write_text(HALL)
        user.press("Save")
        user.sees("refusal", "changed elsewhere")
        assert path.read_text() == HALL
