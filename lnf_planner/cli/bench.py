"""Run a benchmark: the paper's experiments and our own."""

from __future__ import annotations

import argparse

_HINT = "Start with `lnf bench --quick`. Options with no COMMAND go to `paper`."


def configure(parser: argparse.ArgumentParser) -> None:
    """The benchmarks import much, so they are looked up only once this command runs."""
    # No word is an option to this parser, not even --help: `main` hands them all on.
    parser.prefix_chars = "\0"
    parser.add_argument("rest", nargs=argparse.REMAINDER)


def main(args: argparse.Namespace) -> int:
    from lnf_planner.cli.main import add_commands, emit_json, run_command

    parser = argparse.ArgumentParser(prog="lnf bench", description=__doc__, epilog=_HINT)
    parser.set_defaults(emit_json=emit_json)
    add_commands(parser, "lnf_planner.bench")
    words = args.rest or ["--help"]
    if words[0].startswith("-") and words[0] not in ("-h", "--help"):
        words = ["paper", *words]
    return run_command(parser.parse_args(words))
