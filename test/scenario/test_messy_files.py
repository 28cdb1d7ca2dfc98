"""Files as people save them give the same scenario as clean ones, or a message."""

import unicodedata

import pytest
from scenario_files import edges_of, load, refusal, scenario_file, scenario_text, write

from lnf_planner.scenario.load import load_scenario

TABLES = {
    "vertices.csv": "name,x,y\ndock,0.5,1.25\ncafé,1200.5,-2\n",
    "edges.csv": "from,to,steps\ndock,café,2\n",
    "move.csv": "from,to,0,1\ndock,café,1.5,1200.5\ncafé,dock,0.125,3\n",
    "hold.csv": "vertex,0,1\ndock,0.25,0\ncafé,2,0.001\n",
}
KEYS = {
    "horizon": "2",
    "world": "{graph: {vertices: vertices.csv, edges: edges.csv}}",
    "robots": "{r1: {start: dock}}",
    "costs": "{move: move.csv, hold: hold.csv}",
    "mission": "F café",
}


def german(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


SAVED = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
}
LAID_OUT = {
    "semicolons and decimal commas": german,
    "tabs and decimal commas": lambda text: german(text).replace(";", "\t"),
    "thousands points": lambda text: german(text).replace("1200", "1.200"),
    "thousands spaces": lambda text: text.replace("1200", "1 200"),
    "thousands commas": lambda text: text.replace("1200.5", '"1,200.5"'),
    "title": lambda text: "Site survey, second floor\n\n" + text,
    "title with an open quote": lambda text: '"Site survey\n' + text,
    "units in the header": header(lambda line: line.replace(",x,y", ",X (m),y[m]")),
    "no last line end": str.rstrip,
    "sep line": lambda text: "sep=;\n" + german(text),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "upper-case header": header(str.upper),
    "formatted step numbers": header(lambda line: line.replace("0,1", "0.00,1.00E+00")),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing delimiter": each_line(lambda line: line + ","),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "a column of notes": each_line(lambda line: line + ",remark"),
}


def site(folder, table=SAVED["clean"], scenario=SAVED["clean"], **replaced):
    for name, text in TABLES.items():
        write(folder, name, replaced.get(name.removesuffix(".csv"), table(text)))
    return write(folder, "site.yaml", scenario(scenario_text(**KEYS)))


def assert_is_the_site(scenario):
    graph = scenario.world.graph
    assert graph.names == ("dock", "café")
    assert graph.positions.tolist() == [[0.5, 1.25], [1200.5, -2]]
    assert edges_of(graph) == {("dock", "café"): 2, ("café", "dock"): 2}
    assert scenario.move_costs("r1").tolist() == [[1.5, 1200.5], [0.125, 3]]
    assert scenario.hold_costs().tolist() == [[0.25, 0], [2, 0.001]]
    assert str(scenario.mission) == "F r1@café"


@pytest.mark.parametrize("way", SAVED)
def test_any_encoding_and_line_end(tmp_path, way):
    assert_is_the_site(load_scenario(site(tmp_path, SAVED[way], SAVED[way])))


@pytest.mark.parametrize("way", LAID_OUT)
def test_any_layout_of_a_table(tmp_path, way):
    assert_is_the_site(load_scenario(site(tmp_path, LAID_OUT[way])))


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    load_scenario(site(tmp_path, SAVED["windows-1252"]))
    assert "vertices.csv: line 3: not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("vertices", 'name,x,y\ndock,"1,200",0\n', "line 2, column x: '1,200' is ambiguous"),
        ("vertices", "name;x;y\ndock;1.200;0,5\n", "'1.200' is ambiguous"),
        ("vertices", "name;x;y\ndock;1,200;0.5\n", "'1,200' is ambiguous"),
        ("vertices", "name,x,y\ndock,0,5,1,5\n", "separate by semicolons"),
        ("vertices", "name,x,y\ndock,0,0\ndock,1,1\n", "line 3: duplicate vertex 'dock'"),
        ("vertices", "name,x,y,X\ndock,0,0,1\n", "duplicate column 'x'"),
        ("vertices", "id,x,y\ndock,0,0\n", "expected name, x, y, but found id, x, y"),
        ("vertices", b"name,x,y\ncaf\xc3\xa9,0,0\nzo\xeb,1,1\n", "line 3: this is not UTF-8"),
        ("vertices", "name,x,y\ndock,n/a,0\n", "line 2, x: expected a number"),
        ("edges", "from,to,step\ndock,café,2\n", "did you mean 'steps'"),
        ("edges", "from,to,Steps (count)\ndock,café,2\n", "did you mean 'steps'"),
        ("edges", "from,to,is one way\ndock,café,1\n", "did you mean 'one_way'"),
        ("edges", 'from,to,note\ndock,café,"door\ncafé,dock,\n', "line 2: not valid CSV: a quote"),
        ("vertices", "name,x (cm),y (cm)\ndock,0,0\n", "no header has the column 'x'"),
        ("edges", "from,to\ndock,cafe\n", "line 2: unknown vertex 'cafe'"),
        ("edges", "from,to,steps\ndock,café,1\ncafé,dock,2\n", "set one_way on both"),
        ("hold", "vertex,0,1\ndock,1,\ncafé,1,1\n", "line 2, column 1: missing"),
        ("hold", "vertex,0,1\ndock,1,-1\ncafé,1,1\n", "0 or more"),
        ("hold", "vertex,0,1\ndock,1,nan\ncafé,1,1\n", "finite"),
        ("hold", "vertex,0,2\ndock,1,1\ncafé,1,1\n", "no column for step 1"),
        ("hold", "vertex,0\ndock,1\ncafé,1\n", "the horizon needs 2"),
        ("hold", "vertex,0,1\ndock,1,1\n", "no row for 'café'"),
        ("hold", "vertex,0,1\ndock,1,1\ndock,2,2\n", "duplicate row"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused(tmp_path, name, text, wanted):
    message = refusal(site(tmp_path, **{name: text}))
    assert wanted in message
    assert f"{name}.csv" in message


@pytest.mark.parametrize("column", ["one_way", "One Way", "OneWay", "ONE-WAY"])
@pytest.mark.parametrize(("cell", "edges"), [("WAHR", 1), ("1.0", 1), ("faux", 2), ("", 2)])
def test_one_way_as_spreadsheets_write_it(tmp_path, column, cell, edges):
    scenario = load_scenario(site(tmp_path, edges=f"from;to;{column}\ndock;café;{cell}\n"))
    assert len(edges_of(scenario.world.graph)) == edges


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({"edges": "from,to,weight,notes\ndock,café,2,\n"}, "takes 1; not read: weight, notes"),
        ({"move": "from,to,0,1\ndock,café,1,1\ncafé,dokc,2,2\n"}, "'dokc', which is no vertex"),
    ],
)
def test_what_goes_unread_is_announced(tmp_path, caplog, changes, wanted):
    load_scenario(site(tmp_path))
    assert caplog.text == ""
    load_scenario(site(tmp_path, **changes))
    load_scenario(site(tmp_path, **changes))
    assert caplog.text.count(wanted) == 1


@pytest.mark.parametrize("written", ["Floor.MAP", "/home/ann/floor.map", "C:\\maps\\floor.map"])
def test_a_path_from_another_machine_gets_a_hint(tmp_path, written):
    write(tmp_path, "floor.map", "")
    message = refusal(scenario_file(tmp_path, world=f"{{map: '{written}'}}"))
    assert "did you mean 'floor.map'?" in message


@pytest.mark.parametrize("mission", ["!a U b", "\n  - !a U b", "[!a U b]", ">\n  !a\n  U b"])
def test_an_unquoted_mission_may_start_with_not(tmp_path, mission):
    assert str(load(tmp_path, mission=mission).mission) == "!r1@a U r1@b"


@pytest.mark.parametrize("name", ["no", "on", "1", "007", "1e3", "1.10", "null", "2024-01-02"])
def test_a_name_stays_as_written(tmp_path, name):
    scenario = load(tmp_path, regions=f"{{{name}: {{box: [0, 0, 1, 1]}}}}", mission=f"F {name}")
    assert scenario.regions[name].vertices == ("r1c0",)
    assert scenario.mission.operand.region == name


def test_an_exponent_with_no_point_is_a_number(tmp_path):
    scenario = load(tmp_path, dt="1e-3", horizon="1e1", costs="{move: 2E2}")
    assert (scenario.dt, scenario.horizon, scenario.costs.move) == (0.001, 10, 200)


@pytest.mark.parametrize(
    "rows", ["\n      - #a.\n      - ..b\n      - ###", "|\n      #a.\n      ..b\n      ###"]
)
def test_an_unquoted_grid_row_may_start_with_a_wall(tmp_path, rows):
    free = load(tmp_path, world="\n  grid:\n    rows: " + rows).world.grid.free
    assert free.tolist() == [[False, True, True], [True] * 3, [False] * 3]


@pytest.mark.parametrize("rows", ["[a.b]\n###", "\n      - a.b\n###", "[\n      # top\n      a.b]"])
def test_a_comment_beside_the_rows_is_no_row(tmp_path, rows):
    assert load(tmp_path, world="\n  grid:\n    rows: " + rows).world.grid.free.shape == (1, 3)


def test_anchors_and_merges_work(tmp_path):
    robots = "{r1: &dog {start: a, radius: 0.2}, r2: {<<: *dog, start: b}}"
    second = load(tmp_path, robots=robots).robots["r2"]
    assert (second.start, second.radius) == ("r0c3", 0.2)


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({"mission": "F a\nmission: F b"}, "line 6: duplicate key 'mission': it is on line 5"),
        ({"robots": "{r1: {start: a}, r1: {start: b}}"}, "duplicate key 'r1'"),
        ({"mission": "[F[0,2] a]"}, "put the whole formula in quotes"),
        ({"world": "{grid: {rows: [#ab, ...]}}"}, "not valid YAML"),
        ({"world": "\n  grid:\n    rows: [\n      ###,\n      a.b]"}, "line 5: # starts a comment"),
        ({"world": "\n  grid:\n    rows: [a.b,\n      #..\n      ]"}, "line 5: # starts a comment"),
        ({"world": "\n  grid:\n    rows:\n      #ab\n      #.."}, "line 5: # starts a comment"),
        ({"regions": "{true: {vertices: [r0c0]}}"}, "true is a constant"),
        ({"world": "\n\tgrid: {}"}, "spaces, not tabs"),
        ({"world": '{map: "maps\\basement.yaml"}'}, "write a path with /"),
        ({"robots": "{r1: {start: [0,5, 1,5]}}"}, "not 4 numbers"),
        ({"robots": "{r1: {start: a, radius: 0,2}}"}, "with a point, not a comma"),
        ({"robots": "{r1: {start:a}}"}, "colon needs a space"),
        ({"mission": "F a\n---\nhorizon: 3"}, "second document"),
        ({"mission": "[F a]\n```"}, "remove the lines of ```"),
        ({"name": '"\\e[2J"'}, "control character"),
    ],
)
def test_a_trap_of_yaml_is_named(tmp_path, changes, wanted):
    assert wanted in refusal(scenario_file(tmp_path, **changes))
