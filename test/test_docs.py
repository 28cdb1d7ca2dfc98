"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in one folder, which holds only a copy of examples/:

- A block whose first line is ``# NAME.yaml`` (or .yml, .csv) is saved under that name. With
  ``# NAME.yaml, continued`` it is added to that file.
- A ``python`` block is executed, and sees the names of those above it.
- Each line of a ``sh`` block and each ``$`` line of a ``console`` block is run, unless `EXEMPT`
  has it. It must succeed, unless the output shown is a refusal or a verdict of no plan. A verdict
  that is shown must be the one that it gives.
- ``lnf run`` goes in real time, so it is ended after a second, or once it has taken the page's
  ``lnf robot task``. ``lnf edit`` is ended once it has served its page.

A benchmark of a ``sh`` block would take too long. It must parse, and is run once in a `SMALL`
form, unless a test in `RUN_BY` does that. A command in the running text is held to the same.
"""

import argparse
import ast
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote
from urllib.request import ProxyHandler, build_opener

import pytest

import lnf_planner
from lnf_planner.cli.bench import BENCHMARKS
from lnf_planner.cli.command import parse_command
from lnf_planner.cli.main import COMMANDS, main
from lnf_planner.ros.bringup.isolation import claim_domain, release_domain

ROOT = Path(__file__).parents[1]
PAGES = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "examples/README.md")),
    *sorted((ROOT / "docs").glob("*.md")),
]

# The lines of sh blocks that are not run, and why. An lnf command must still parse.
EXEMPT = {
    r"lnf run .*--no-sim|lnf doctor --robot|python .*--ros-args": "needs a robot",
    r"(ros2|rosdep|python -m colcon) ": "needs a ROS install",
    r"pip install |python3 -m venv |\. \S+$": "installs",
    r"make |\.ci/run": "installs, and then runs these tests or lnf run lab",
    r"lnf bench |lnf robot (?!task )": "is in SMALL or RUN_BY",
    r"python -m lnf_planner\.ros\.bringup\.reference": "ros/test_description.py checks its files",
}

# Subcommands that a test runs already: its file, and a part of its name.
RUN_BY = {
    "bench cones": ("perception/test_cone_detector.py", "benchmark_scores_a_folder"),
    "bench continuous": ("planners/sampled/test_every_model.py", "benchmark_gives_the_first_plan"),
    "bench devices": ("drivers/test_go2_live.py", "death_of_any_part"),
    "bench growth": ("bench/test_bench_commands.py", "fleets_grow"),
    "bench minimum-time": ("planners/sampled/test_minimum_time.py", "benchmark_compares"),
    "bench paper": ("bench/test_bench_commands.py", "experiment_gives_tables"),
    "bench safety": ("bench/test_safety_bench.py", "runs_in_the_lab_and_on_a_map"),
    "bench targets": ("bench/test_bench_commands.py", "targets_give_their_verdicts"),
    "robot disable": ("ros/test_operate.py", "bridge_that_is_found_late"),
    "robot enable": ("drivers/test_go2_live.py", "stop_by_the_remote_control"),
    "robot mission": ("ros/test_live_orders.py", "goal_takes_a_robot"),
    "robot pause": ("ros/test_live_orders.py", "goal_takes_a_robot"),
    "robot release": ("ros/test_operate.py", "only_listener"),
    "robot resume": ("ros/test_live_orders.py", "goal_takes_a_robot"),
    "robot stop": ("ros/test_operate.py", "only_listener"),
}

# The other benchmarks: arguments that make each small, and words from the end of its output.
FLOOR = shlex.quote(str(ROOT / "examples/floor/floor.yaml"))
SMALL = {
    "bench either-or": ("--time-limit 1", "times faster with help"),
    "bench fleets": ("pickups12 --time-limit 1 --no-pyvrp", "| pickups12"),
    "bench open-map": (f"{FLOOR} --runs 1 --goals 1", "above a bound on the shortest path"),
    "bench pages": (f"{FLOOR} --runs 1", "until its first plan"),
    "bench replan": ("--cases 1", "closed loop, mip"),
    "bench walks": ("biped1 --time-limit 2", "| biped1"),
}

BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.(?:yaml|yml|csv))(, continued)?\n")
VERDICT = re.compile(r"^.*: (optimal|feasible|infeasible|timeout|relaxed)(?:, cost ([-+.e\d]+))?")
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|\b(?:src|href)=\"([^\"]+)\"")
LNF = [sys.executable, "-m", "lnf_planner"]


def blocks(page):
    """The language, first line number and text of each fenced block."""
    text = page.read_text(encoding="utf-8")
    for match in BLOCK.finditer(text):
        body = re.sub(f"(?m)^{match[1]}", "", match[3])
        yield match[2], text.count("\n", 0, match.start(3)) + 1, body


def commands(language, body):
    """Each command of a block, the output that is shown for it, and whether it is exempt."""
    body = body.replace("\\\n", " ")
    if language == "console":
        for step in re.split(r"(?m)^\$ ", body)[1:]:
            command, _, shown = step.partition("\n")
            yield command, shown, False
    elif language == "sh":
        for line in body.splitlines():
            if command := re.sub(r"(^|\s+)# .*", "", line):
                yield command, "", any(re.match(pattern, command) for pattern in EXEMPT)


def commands_of(page):
    return [each for language, _, body in blocks(page) for each in commands(language, body)]


def commands_in_text(page):
    spans = re.findall(r"`([^`]+)`", prose(page))
    return [" ".join(span.split()) for span in spans if span.startswith("lnf ")]


def subcommand(command):
    """Such as `plan`, `robot stop` or `bench paper`."""
    _, first, *rest = command.split()
    rest = [word for word in rest if not word.isupper() and word != "--help"]
    if first == "bench" and rest and rest[0].startswith("-"):
        return "bench paper"
    return " ".join([first, *rest[:1]]) if first in ("bench", "robot") else first


def run_command(command, shown, capfd, tasks):
    line, _, target = command.partition(" > ")
    program, *words = shlex.split(line, comments=True)
    if program != "lnf":
        return run_in_shell(command, shown)
    if words[0] == "edit":
        return run_editor(words)
    if words[0] == "run":
        return run_with_tasks(words, tasks) if tasks else run_nodes(words)
    capfd.readouterr()
    status = main(words)
    output, errors = capfd.readouterr()
    if target:
        Path(target.strip()).write_text(output, encoding="utf-8")
    report = f"$ {command}\n{output}{errors}"
    promised, given = VERDICT.match(shown), VERDICT.match(output)
    no_plan = promised and promised[1] in ("infeasible", "timeout")
    assert status == (2 if shown.startswith("lnf: ") else 1 if no_plan else 0), report
    # With a time limit, how far a solve gets depends on the machine.
    if promised and promised[1] == "optimal" and "--time-limit" not in words:
        assert given and given[1] == "optimal", report
        if promised[2]:
            assert float(given[2]) == pytest.approx(float(promised[2]), rel=2e-3), report


def run_in_shell(command, shown):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, shell=True, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0 and shown in done.stdout, f"$ {command}\n{done}"


def run_editor(words):
    with subprocess.Popen([*LNF, *words, "--no-browser"], stdout=subprocess.PIPE) as editor:
        try:
            address = re.search(r"http://\S+", editor.stdout.readline().decode())[0]
            with build_opener(ProxyHandler({})).open(address, timeout=60) as page:
                assert b"Rehearse" in page.read()
        finally:
            editor.terminate()
    assert editor.returncode == 0


def run_nodes(words):
    briefly = ["--time-limit", "1", "--set", "view.wait=0", "--json"]
    done = subprocess.run([*LNF, *words, *briefly], capture_output=True, text=True, timeout=120)
    summary = json.loads(done.stdout)
    assert summary["status"] in ("timeout", "patrolling"), done.stderr
    assert summary["mission"] and summary["robots"], done.stderr


def run_with_tasks(words, tasks):
    domain = claim_domain()
    environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
    options = {"env": environment, "stdout": subprocess.PIPE, "text": True}
    command = [*LNF, *words, "--time-limit", "100", "--set", "view.wait=0"]
    with subprocess.Popen(command, **options) as run:
        try:
            assert any("mission: " in line for line in run.stdout)
            for task in tasks:
                subprocess.run([*LNF, *shlex.split(task)[1:]], check=True, timeout=60, **options)
                assert any("new task: " in line for line in run.stdout)
        finally:
            run.send_signal(signal.SIGINT)
            run.communicate(timeout=60)
            release_domain(domain)


def examples_of(page):
    is_live = any(line.startswith("lnf run") and not skip for line, _, skip in commands_of(page))
    return pytest.param(page, id=name_of(page), marks=[pytest.mark.xdist_group("live")] * is_live)


def name_of(page):
    return "examples" if page.parent.name == "examples" else page.stem


@pytest.mark.slow
@pytest.mark.parametrize("page", [examples_of(page) for page in PAGES])
def test_the_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    tasks = [line for line, _, _ in commands_of(page) if line.startswith("lnf robot task ")]
    for language, line, body in blocks(page):
        if language in ("yaml", "csv") and (name := FILE_NAME.match(body)):
            with open(name[1], "a" if name[2] else "w", encoding="utf-8") as file:
                file.write(body)
        elif language == "python":
            # The blank lines make a traceback show the page's own line numbers.
            exec(compile("\n" * (line - 1) + body, page, "exec"), names)
        for command, shown, is_exempt in commands(language, body):
            if not is_exempt and command not in tasks:
                run_command(command, shown, capfd, tasks)
    assert not tasks or any(line.startswith("lnf run") for line in commands_run(page))


def commands_run(*pages):
    return [line for page in pages for line, _, is_exempt in commands_of(page) if not is_exempt]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_a_small_form_of_the_benchmark_runs(name, tmp_path):
    arguments, last_words = SMALL[name]
    command = [*LNF, *name.split(), *shlex.split(arguments)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    # The status 1 is a missed target, which depends on the machine's speed.
    assert done.returncode in (0, 1) and last_words in done.stdout, done


@pytest.mark.parametrize("name", RUN_BY)
def test_the_named_test_runs_the_subcommand(name):
    file, part = RUN_BY[name]
    module = ast.parse((ROOT / "test" / file).read_text(encoding="utf-8"))
    tests = (node for node in module.body if getattr(node, "name", "").startswith("test_"))
    (test,) = (node for node in tests if part in node.name)
    command, action = name.split()
    assert repr(command) in ast.unparse(module) and repr(action) in ast.unparse(test)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_subcommand_is_run(page):
    run = {subcommand(line) for line in commands_run(*PAGES) if line.startswith("lnf ")}
    shown = [line for line, _, _ in commands_of(page) if line.startswith("lnf ")]
    named = set(map(subcommand, shown + commands_in_text(page))) - {"COMMAND", "bench", "robot"}
    assert named <= {*run, *RUN_BY, *SMALL}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_command_in_the_text_is_part_of_one_that_is_run(page):
    """Placeholders are in capitals. Each `lnf run` is run with --json."""
    run = [{*line.split(), "--json"} for line in commands_run(*PAGES)]
    for command in commands_in_text(page):
        words = {word for word in command.split() if not word.isupper()} - {"--help"}
        is_exempt = any(re.match(pattern, command) for pattern in EXEMPT)
        assert is_exempt or any(words <= each for each in run), command


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_commands_that_are_not_run_parse(page):
    exempt = [line for line, _, is_exempt in commands_of(page) if is_exempt]
    # A benchmark in the text may stand for itself, or have placeholders.
    exempt += [line for line in commands_in_text(page) if re.match(r"lnf bench [^A-Z]* -", line)]
    for command in exempt:
        program, *words = shlex.split(command, comments=True)
        if program == "lnf":
            table = COMMANDS
            if words[0] == "bench":
                table = BENCHMARKS
                words = words[1:] if words[1] in table else ["paper", *words[1:]]
            assert parse_command(argparse.ArgumentParser(), table, words).command


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_hides_in_another_kind_of_block(page):
    others = (body for language, _, body in blocks(page) if language not in ("sh", "console"))
    assert not re.findall(r"(?m)^(?:\$ )?(?:lnf|ros2|python3?|pip|make) .*", "".join(others))


def test_every_example_is_run():
    run = commands_run(ROOT / "examples/README.md", ROOT / "docs/tutorial.md")
    folders = {path.name for path in (ROOT / "examples").iterdir() if path.is_dir()}
    assert folders == set(re.findall(r"examples/(\w+)/", " ".join(run)))


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"(?m)^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    assert set(lnf_planner.__all__) <= set(listed)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The headings, as GitHub spells them in a link."""
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    texts = (re.sub(r"\]\([^)]*\)", "", heading).strip().lower() for heading in headings)
    return {re.sub(r"[^\w\- ]", "", text).replace(" ", "-") for text in texts}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_and_pictures_resolve(page):
    broken = []
    for match in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page))):
        link = match[1] or match[2]
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    assert broken == []
