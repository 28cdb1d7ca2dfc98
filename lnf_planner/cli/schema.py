"""Print the JSON Schema of scenario files, for an editor."""

import argparse
from importlib.resources import files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Save it beside your scenarios as schema.json, and start each with the line: "
        "# yaml-language-server: $schema=schema.json"
    )


def main(args: argparse.Namespace) -> int:
    print((files("lnf_planner.scenario") / "schema.json").read_text(encoding="utf-8"), end="")
    return 0
