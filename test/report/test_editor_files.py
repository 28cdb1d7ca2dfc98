"""What the editor writes, and what it leaves alone."""

import codecs
import contextlib
import os
import random
import re
import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from lnf_planner import load_scenario
from lnf_planner.cli.main import main
from lnf_planner.errors import InputError
from lnf_planner.report.editor.checks import Site, check
from lnf_planner.report.editor.draft import read_draft, top_of, with_draft
from lnf_planner.report.editor.rename import renamed
from lnf_planner.report.editor.scenario_file import ScenarioFile
from lnf_planner.report.editor.worker import Worker
from lnf_planner.scenario.load import PACKAGED

PATH = Path("scenario.yaml")
BLOCKS = """\
# The ground floor, é
world:   {bounds: [0, 0, 9, 9]}   # metres
regions:
    # By the door
    dock: {box: [1.50, 1, 2, 2]}  # the charger
    007:
        polygon:
        - [4, 4]
        - [5, 4]
        - [5, 5]
        yaw: 1e-3

# The fleet
robots:
  go2: &dog
    start: dock   # or [1, 1]
    camera: {pitch: 0.2}
mission:
- !007 U dock  # first things first
# and then
- >
  F G
  dock
costs: {regions: {dock: 2}}
simulation:
  events:
    - {at: 3, robot: go2, stall: 1}
    - at: 5
      mission: G (dock -> F go2@007)
notes_of_a_later_release: [kept]"""
BRACKETS = """\
world: {bounds: [0, 0, 9, 9]}
regions: {a: {circle: [1, 1, 1]},  # round
  # square
  b: {box: [2, 2, 3, 3]}}
robots: {}
mission: [F a,  # first
  F b]  # last
"""
SINGLE = "world: {bounds: [0, 0, 9, 9]}\nregions:  # none yet\nmission: F a  # one\n# end\n"


def draft_of(text):
    return read_draft(top_of(text, PATH))


def test_only_what_was_changed_changes():
    draft = draft_of(BLOCKS)
    assert with_draft(BLOCKS, PATH, draft) == BLOCKS
    draft["regions"][0]["name"] = "home base"
    draft["regions"].append({"name": "no", "was": None, "keys": {"circle": [7, 7, 0.5]}})
    draft["robots"][0] |= {"name": "rex", "keys": {"start": [3, 3.5], "yaw": 1.57}}
    draft["mission"][0]["text"] = '!007 U "home base"'
    draft["mission"][1:] = [{"text": "F[0s,9s] no", "was": None}]
    expected = BLOCKS
    for old, new in {
        "dock: {": "home base: {",
        "1e-3\n": "1e-3\n    'no': {circle: [7, 7, 0.5]}\n",
        "go2: &dog": "rex: &dog",
        "start: dock": "start: [3, 3.5]",
        "0.2}\n": "0.2}\n    yaw: 1.57\n",
        "!007 U dock  # first things first\n": (
            "'!007 U \"home base\"'  # first things first\n- 'F[0s,9s] no'\n"
        ),
        "- >\n  F G\n  dock\n": "",
        "{dock: 2}": "{home base: 2}",
        "robot: go2": "robot: rex",
        "G (dock -> F go2@007)": 'G ("home base" -> F rex@007)',
    }.items():
        expected = expected.replace(old, new)
    assert with_draft(BLOCKS, PATH, draft) == expected


def change_at_random(draft, pick):
    names = ["a", "b", "dock", "no", "1", "x: y", "#é!", "- [", "it's", "<<x", "~"]
    values = {
        "regions": [{"box": [0, 0, 1, 1.5]}, {"polygon": [[0, 0], [1, 0], [0, 1]], "yaw": -1}],
        "robots": [{"start": [1, 2]}, {"start": "007", "model": "go2"}],
        "signals": [{"topic": "/low", "initial": True}],
    }
    section = pick([*values, "mission"])
    entries = draft[section]
    if section == "mission":
        new = {"text": pick(["!a U b", "F[0,2] a", "G (a -> b) # c", "true"])}
    else:
        free = [name for name in names if name not in [each["name"] for each in entries]]
        new = {"name": pick(free), "keys": pick(values[section])}
    action = pick(["add", "change", "remove"]) if entries else "add"
    if action == "add":
        entries.append(new | {"was": None})
    elif action == "remove":
        entries.remove(pick(entries))
    else:
        pick(entries).update([pick(list(new.items()))])


@pytest.mark.parametrize("text", [BLOCKS, BRACKETS, SINGLE], ids=["blocks", "brackets", "single"])
def test_random_changes_read_back_and_keep_comments_and_other_keys(text):
    pick = random.Random(0).choice
    for _ in range(60):
        draft = draft_of(text)
        for _ in range(5):
            change_at_random(draft, pick)
        written = with_draft(text, PATH, draft)
        for section, entries in draft_of(written).items():
            for read, given in zip(entries, draft[section], strict=True):
                assert read | {"was": None} == given | {"was": None}
        for kept in re.findall(r"^ *(#.*)|^((?:world|notes).*)", text, re.MULTILINE):
            assert "".join(kept) in written


def test_an_alias_gets_its_own_start_and_is_never_changed_by_the_way():
    text = "robots:\n  a: &dog {start: [1, 1], model: go2}\n  b: *dog\n"
    draft = draft_of(text)
    draft["robots"][1]["keys"]["start"] = [2, 2]
    assert with_draft(text, PATH, draft).endswith("  b: {<<: *dog, start: [2, 2]}\n")
    draft["robots"][0]["keys"]["yaw"] = 1
    with pytest.raises(InputError, match="text editor"):
        with_draft(text, PATH, draft)


def test_a_new_name_replaces_only_that_name():
    assert renamed("F F & G (F1 -> F@F)", "F", "a b", False) == 'F "a b" & G (F1 -> F@"a b")'
    assert renamed("F[1,2] 1 | a@1-1", "1", "x", False) == "F[1,2] x | a@1-1"
    assert renamed("F a@a & 'a'@b", "a", "r", True) == "F r@a & r@b"
    assert renamed("F (a", "a", "b", False) == "F (a"


def test_each_fault_is_laid_at_its_own_entry():
    text = """
        world: {bounds: [0, 0, 9, 9]}
        regions: {flat: {box: [1, 1, 1, 2]}, dock: {circle: [4, 4, 1]}}
        robots: {out: {start: [20, 1]}, in: {start: dock, model: go2}}
    """
    top = top_of(text, PATH)
    found = check(Site(top), top, ["F flat", "G (dock &", "F dok", "F rex@dock", " "])
    assert "fault" in found["regions"]["flat"] and "fault" not in found["regions"]["dock"]
    assert "outside the map" in found["robots"]["out"]["fault"]
    assert found["robots"]["in"]["place"] == pytest.approx((4, 4))
    good, cut, misspelt, stranger, blank = found["mission"]
    assert (good, blank, cut["column"]) == ({"words": "Visit flat."}, {}, 10)
    assert "did you mean 'dock'" in misspelt["fault"] and "rex" in stranger["fault"]


@pytest.mark.slow
def test_a_new_job_breaks_off_the_one_before():
    text = "{world: {bounds: [0, 0, 9, 9]}, robots: {r: {start: [1, 1]}}, "
    text += "regions: {a: {circle: [4, 4, 1]}}, "
    endless = text + "mission: F a, simulation: {events: [{at: 99999, mission: F a}]}}"
    with contextlib.closing(Worker()) as worker, ThreadPoolExecutor() as pool:
        assert "unknown region" in worker.run("plan", text + "mission: F b}", PATH)["refusal"]
        first = pool.submit(worker.run, "rehearse", endless, PATH)
        assert not wait([first], 0.5).done
        assert worker.run("plan", text + "mission: F a}", PATH)["good"]
        assert first.result() == {"dropped": True}


def test_a_save_keeps_the_files_form_and_never_overwrites_a_change(tmp_path):
    path = tmp_path / "hall.yaml"
    path.write_bytes(codecs.BOM_UTF8 + SINGLE.replace("\n", "\r\n").encode())
    path.chmod(0o640)
    file = ScenarioFile(str(path))
    first = file.read()
    second = file.save(first.text + "dt: 2\n", first.version)
    assert re.fullmatch(codecs.BOM_UTF8 + rb"(.*\r\n)+dt: 2\r\n", path.read_bytes())
    assert path.stat().st_mode & 0o777 == 0o640
    path.write_text("theirs: 1")
    for version in (first.version, second):
        with pytest.raises(InputError, match="changed elsewhere"):
            file.save(first.text, version)
    assert (path.read_text(), os.listdir(tmp_path)) == ("theirs: 1", ["hall.yaml"])


def test_a_new_scenario_takes_a_keep_out_mask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("building.map.yml", "building.png"):
        shutil.copy(PACKAGED / name, tmp_path)
    shutil.copy("building.map.yml", "mask.yml")
    file = ScenarioFile("building.map.yml", "new/a.yaml", "mask.yml")
    file.save(file.read().text, file.read().version)
    assert Site(top_of(file.read().text, file.path)).world.keepout
    with pytest.raises(InputError, match=r"world\.keepout"):
        ScenarioFile("new/a.yaml", keepout="building.map.yml")
    assert ScenarioFile("new/a.yaml", keepout="mask.yml").read().exists


def test_a_map_or_a_packaged_scenario_starts_a_new_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("building.map.yml", "building.png"):
        shutil.copy(PACKAGED / name, tmp_path)
    file = ScenarioFile("building.map.yml")
    first = file.read()
    assert file.path == Path("building.map_mission.yaml") and not file.path.exists()
    file.path.write_text("theirs: 1")
    with pytest.raises(InputError, match="changed elsewhere"):
        file.save(first.text, first.version)
    assert "../building.map.yml" in ScenarioFile("building.map.yml", "new/a.yaml").read().text

    copy = ScenarioFile("delivery")
    copy.save(copy.read().text, copy.read().version)
    assert load_scenario(tmp_path / "delivery.yaml").mission == load_scenario("delivery").mission

    for words, cause in {
        "building.map.yml --output building.map.yml": "exists",
        "building.png": "an image has no scale",
        "building.map_mission.yaml": "needs a map",
    }.items():
        assert main(["edit", *words.split()]) == 2
        assert cause in capsys.readouterr().err
