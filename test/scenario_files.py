"""Small scenario files for the tests of readers and commands."""

import pytest

from lnf_planner.errors import InputError
from lnf_planner.scenario.load import load_scenario

CORRIDOR = {
    "horizon": "6",
    "world": '{grid: {rows: ["a..b", ".##."]}}',
    "robots": "{r1: {start: a}}",
    "dynamics": "{type: graph}",
    "mission": "F b",
}


def scenario_text(**changes):
    """One line for each key of the corridor, then the new keys. None leaves a key out."""
    entries = CORRIDOR | changes
    return "".join(f"{key}: {value}\n" for key, value in entries.items() if value is not None)


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def scenario_file(folder, **changes):
    return write(folder, "site.yaml", scenario_text(**changes))


def load(folder, **changes):
    return load_scenario(scenario_file(folder, **changes))


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_scenario(path)
    return str(caught.value)


def edges_of(graph):
    """{(from, to): steps}."""
    rows = zip(graph.tails.tolist(), graph.heads.tolist(), graph.steps.tolist(), strict=True)
    return {(graph.names[tail], graph.names[head]): steps for tail, head, steps in rows}
