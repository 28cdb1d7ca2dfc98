"""Whatever a file holds, loading it gives a scenario or an InputError that names a file."""

import csv
import io
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenario_files import scenario_file, write

from lnf_planner.errors import InputError
from lnf_planner.scenario.load import load_scenario

VERSION1 = Path(__file__).parent / "version1"
FILES = sorted(path.name for path in VERSION1.iterdir() if path.suffix != ".md")
WORDS = [
    *(b"", b"0", b"-1", b"2", b"0.5", b"1e9", b"-1e9", b"1e-300", b".nan", b".inf", b"1,5", b"no"),
    *(
        b"[]",
        b"{}",
        b"[[]]",
        b"[1]",
        b"{a: 1}",
        b"null",
        b"''",
        b'"',
        b"a",
        b"*a",
        b"&a",
        b"!",
        b"#",
    ),
    *(b"\n", b"\t", b",", b";", b"\0", b"\xff", "²é".encode(), b"<<", b"? ", b".", b"9" * 5000),
]
PIECE = re.compile(rb"\[[^][]*\]|\{[^{}]*\}|[\w.]+|\S")
repeatable = settings(deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return Path(shutil.copytree(VERSION1, tmp_path_factory.mktemp("fuzz"), dirs_exist_ok=True))


def damaged(data, random):
    for _ in range(random.randint(1, 2)):
        pattern = random.choice([PIECE, re.compile(rb"[\w.]+"), re.compile(rb".+\n")])
        start, end = random.choice([(0, 0), *(match.span() for match in pattern.finditer(data))])
        data = data[:start] + random.choice(WORDS) + data[end:]
    return data


@settings(repeatable, max_examples=400)
@given(name=st.sampled_from(FILES), random=st.randoms(use_true_random=True))
def test_a_damaged_file_never_gives_a_traceback(folder, name, random):
    original = (VERSION1 / name).read_bytes()
    write(folder, name, damaged(original, random))
    try:
        assert load_scenario(folder / f"{name.partition('.')[0]}.yaml").robots
    except InputError as error:
        assert error.file
    finally:
        write(folder, name, original)


@settings(repeatable, max_examples=50)
@given(data=st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_noise_is_refused_wherever_a_file_is_named(folder, data):
    noise = write(folder, "noise", data)
    for keys in ({"world": "{map: noise}"}, {"costs": "{hold: noise}"}, None):
        with pytest.raises(InputError) as refusal:
            load_scenario(scenario_file(folder, **keys) if keys else noise)
        assert refusal.value.file


@settings(repeatable, max_examples=60)
@given(
    vertices=st.dictionaries(
        st.text("abé列 ,;\"'#1.", min_size=1, max_size=6).map(lambda name: f"v{name}v"),
        st.tuples(*[st.floats(-1e6, 1e6)] * 2),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_reads_back_as_it_was_written(folder, vertices, delimiter, encoding):
    text, sign = io.StringIO(), "," if delimiter == ";" else "."
    rows = [[name, *(repr(x).replace(".", sign) for x in at)] for name, at in vertices.items()]
    csv.writer(text, delimiter=delimiter).writerows([["Name", "X", "Y"], *rows])
    write(folder, "written.csv", text.getvalue().encode(encoding))
    keys = {"world": "{graph: {vertices: written.csv, edges: []}}", "mission": "true"}
    robots = f"{{r1: {{start: {list(next(iter(vertices.values())))}}}}}"
    graph = load_scenario(scenario_file(folder, robots=robots, **keys)).world.graph
    assert dict(zip(graph.names, map(tuple, graph.positions.tolist()), strict=True)) == vertices
