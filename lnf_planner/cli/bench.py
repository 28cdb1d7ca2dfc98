"""Run a benchmark: the paper's experiments and our own."""

from __future__ import annotations

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    """The benchmarks import much, so they are looked up only once this command runs."""
    parser.add_argument("rest", nargs=argparse.REMAINDER, metavar="NAME ...", help="see: lnf bench")


def main(args: argparse.Namespace) -> int:
    from lnf_planner.cli.main import add_commands, emit_json, run_command

    parser = argparse.ArgumentParser(prog="lnf bench", description=__doc__)
    parser.set_defaults(emit_json=emit_json)
    add_commands(parser, "lnf_planner.bench")
    return run_command(parser.parse_args(args.rest or ["--help"]))
