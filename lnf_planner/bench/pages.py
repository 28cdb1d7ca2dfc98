"""Time the editor, the live page and the report in Chromium, with no graphics card.

A Go2 patrols three regions at seeded places. Chromium runs with no graphics card and no WebGL.
Each page is opened five times with an empty cache, and is timed until its map, its robot and
its lists have been painted. The report and the live page show the first minute of the simulated
patrol. A change moves one region to another place on the map, and is timed until the editor has
painted the new plan. The exit status is 0 if none of these took over 2 s. The start of `lnf
edit` is shown too, and has no target.
"""

from __future__ import annotations

import argparse
import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from lnf_planner.arrays import Floats
from lnf_planner.bench.cases.buildings import Building, box
from lnf_planner.bench.harness.arguments import count, whole
from lnf_planner.errors import InputError, MissingDependency, require
from lnf_planner.execution.outcome import MonitorSettings
from lnf_planner.execution.planner_settings import PlannerSettings
from lnf_planner.execution.record import RunRecord
from lnf_planner.geometry.pose import Pose
from lnf_planner.report.html.page import write_run_report
from lnf_planner.report.live.controls import Controls
from lnf_planner.report.live.page import LivePage
from lnf_planner.report.live.run import LiveRun
from lnf_planner.scenario.load import PACKAGED, load_scenario
from lnf_planner.sim.loop import simulate

_TARGET = 2.0
_POSTS = ("a", "b", "c")
_RUN_SECONDS = 60.0
_FLAGS = (
    *("--disable-gpu", "--disable-3d-apis", "--disable-background-networking", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
# Playwright's own waiting looks only twice a second.
_PAINTED = """(selector) => new Promise((done, fail) => {
    const look = () => requestAnimationFrame(document.querySelector(selector) ? done : look);
    setTimeout(() => fail(new Error(`${selector} never appeared`)), 120000);
    requestAnimationFrame(look);
})"""
_SETTLED = "#verdict:is(.good, .bad)"
_TITLES = {
    "report": "report, opened",
    "live": "live page, opened",
    "editor": "editor, opened",
    "change": "editor, new plan after a change",
    "start": "lnf edit, until its address",
    "first_plan": "lnf edit, until its first plan",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    default = PACKAGED / "building.map.yml"
    add("map", nargs="?", type=Path, default=default, help="a Nav2 map (default: a packaged one)")
    add("--runs", type=count, default=5, help="openings of each page, and changes (default: 5)")
    add("--seed", type=whole, default=0, help="chooses the places of the patrol")
    add("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    """The exit status is 0 if each page and each new plan came within the target."""
    random = np.random.default_rng(args.seed)
    places = Building.read(args.map).places(random, len(_POSTS) + 1 + args.runs)
    with tempfile.TemporaryDirectory() as folder, _browser() as browser:
        file = Path(folder) / "patrol.yaml"
        keys = {
            "world": {"map": str(args.map.absolute())},
            "regions": {
                name: {"box": box(at, 0.5)} for name, at in zip(_POSTS, places, strict=False)
            },
            "robots": {"go2": {"start": places[len(_POSTS)].tolist(), "model": "go2"}},
            "mission": [f"G F {name}" for name in _POSTS],
        }
        file.write_text(yaml.safe_dump(keys))
        record = simulate(
            load_scenario(file),
            planner=PlannerSettings(mode="event"),
            monitor=MonitorSettings(time_limit=_RUN_SECONDS),
        )
        write_run_report(record, report := file.with_suffix(".html"))
        times = {"report": _openings(browser, report.as_uri(), "#robots .status", args.runs)}
        with _live_page(record) as url:
            times["live"] = _openings(browser, url, "#requirements .status", args.runs)
        times |= _editor_times(browser, file, places[len(_POSTS) + 1 :])
    print(f"{args.map.name}: median and most seconds, of {args.runs}")
    held = {}
    for key, title in _TITLES.items():
        if key not in ("start", "first_plan"):
            held[key] = max(times[key]) <= _TARGET
        verdict = {True: "held", False: "missed", None: ""}[held.get(key)]
        print(f"  {title:34}{np.median(times[key]):6.2f}{max(times[key]):6.2f}  {verdict}")
    if args.json:
        args.emit_json({"version": 1, "seconds": times, "held": held})
    return 0 if all(held.values()) else 1


@contextlib.contextmanager
def _browser() -> Iterator[Any]:
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise MissingDependency("chromium is not on PATH; install your system's package of it")
    with require("playwright.sync_api", "dev").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        with contextlib.closing(browser):
            yield browser


def _new_page(browser: Any) -> Any:
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(120_000)
    return page


def _until_shown(page: Any, selector: str) -> None:
    page.evaluate(_PAINTED, selector)


def _openings(browser: Any, url: str, last_part: str, runs: int) -> list[float]:
    """From asking for the page until its `last_part` has been painted, each time with no cache."""
    seconds = []
    for _ in range(runs):
        with contextlib.closing(_new_page(browser)) as page:
            started = time.perf_counter()
            page.goto(url)
            _until_shown(page, last_part)
            seconds.append(time.perf_counter() - started)
    return seconds


@contextlib.contextmanager
def _live_page(record: RunRecord) -> Iterator[str]:
    """The page of a run that stands at the record's end, written as often as the node does."""
    poses = {name: Pose(*track[-1]) for name, track in record.tracks().items()}
    run = LiveRun(record, poses, sim=False)
    for event in record.events:
        run.hear(event)
    ended = threading.Event()

    def spin() -> None:
        while not ended.wait(0.25):
            page.draw()
            page.write()

    # Nobody presses a button, so there is nothing to act on.
    with contextlib.closing(LivePage(run, Controls(run, None), 0)) as page:  # type: ignore[arg-type]
        (thread := threading.Thread(target=spin)).start()
        try:
            yield page.url
        finally:
            ended.set()
            thread.join()


def _editor_times(browser: Any, file: Path, moves: list[Floats]) -> dict[str, list[float]]:
    """The first post goes to each of the `moves` in turn."""
    command = [sys.executable, "-m", "lnf_planner", "edit", str(file), "--port=0", "--no-browser"]
    times: dict[str, list[float]] = {"change": []}
    page = _new_page(browser)
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as editor:
        try:
            assert editor.stdout is not None
            if not (address := re.search(r"http://\S+", editor.stdout.readline())):
                raise InputError("lnf edit did not start", file)
            times["start"] = [time.perf_counter() - started]
            page.goto(address[0])
            _until_shown(page, _SETTLED)
            times["first_plan"] = [time.perf_counter() - started]
            for place in moves:
                times["change"].append(_move_first_region(page, place))
            times["editor"] = _openings(browser, address[0], ".footprint", len(moves))
        finally:
            editor.terminate()
    return times


def _move_first_region(page: Any, place: Floats) -> float:
    """From the key that enters its new corners until the new plan has been painted."""
    row = page.locator("#regions li").first
    row.get_by_label("Name").focus()
    corners = row.get_by_label("xmin")
    corners.fill(", ".join(map(str, box(place, 0.5))))
    started = time.perf_counter()
    corners.press("Enter")
    _until_shown(page, _SETTLED)
    seconds = time.perf_counter() - started
    if not page.locator("#verdict.good").count():
        raise InputError(f"the patrol has no plan; try another seed: {page.inner_text('#message')}")
    return seconds
