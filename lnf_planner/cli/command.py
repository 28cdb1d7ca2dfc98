"""What the commands share: their parsing, exit statuses and JSON output."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from lnf_planner.errors import InputError
from lnf_planner.planners.options import ENGINES, SOLVERS
from lnf_planner.plans.result import VerificationError

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141

_json_streams: list[TextIO] = []


def run_command(args: argparse.Namespace) -> int:
    """Run a subcommand of `parse_command`. An error that a user can cause gives one line."""
    with _stdout_kept_for_json() if getattr(args, "json", False) else contextlib.nullcontext():
        try:
            return int(args.command(args))
        except InputError as error:
            return _fail(str(error), BAD_INPUT)
        except VerificationError as error:
            return _fail(f"a plan failed its check and was withheld: {error}", NO_PLAN)
        except BrokenPipeError:
            raise
        except OSError as error:
            return _fail(str(InputError(error.strerror or str(error), error.filename)), BAD_INPUT)
        except KeyboardInterrupt:
            return _fail("interrupted", INTERRUPTED)


def parse_command(
    parser: argparse.ArgumentParser, table: Mapping[str, str], words: Sequence[str]
) -> argparse.Namespace:
    """Parse `words` as one of the subcommands in `table`, which maps their names to modules.

    A module has ``configure(parser)`` and ``main(args)``, and its docstring is its help. Only the
    one that is asked for is imported; the help and the error for an unknown name need them all.
    """
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in words[:1] if words and words[0] in table else table:
        module = importlib.import_module(table[name])
        text = (module.__doc__ or "").strip().replace("``", "")
        summary, _, details = text.partition("\n")
        command = commands.add_parser(name, help=summary.replace("%", "%%"), description=text)
        if details:
            command.formatter_class = argparse.RawDescriptionHelpFormatter
        module.configure(command)
        command.set_defaults(command=module.main)
    return parser.parse_args(words)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """``--engine`` and ``--solver``, for every command that plans."""
    parser.add_argument(
        "--engine", choices=ENGINES, default="auto", help="the program, the exact search, or either"
    )
    parser.add_argument("--solver", choices=SOLVERS, default="auto", help="the program's solver")


def emit_json(value: Any) -> None:
    """Print the one JSON object of a ``--json`` run."""
    stream = _json_streams[-1] if _json_streams else sys.stdout
    print(json.dumps(value, allow_nan=False), file=stream, flush=True)


def _fail(message: str, status: int) -> int:
    print(f"lnf: {message}", file=sys.stderr)
    if _json_streams:
        emit_json({"version": 1, "status": "error", "message": message})
    return status


@contextlib.contextmanager
def _stdout_kept_for_json() -> Iterator[None]:
    """Send all output but `emit_json`'s to standard error, that of C libraries and children too."""
    with contextlib.ExitStack() as undo:
        stream: TextIO = sys.stdout
        if stream is sys.__stdout__:
            stream.flush()
            stream = undo.enter_context(os.fdopen(os.dup(1), "w"))
            undo.callback(os.dup2, stream.fileno(), 1)
            os.dup2(2, 1)
        undo.enter_context(contextlib.redirect_stdout(sys.stderr))
        _json_streams.append(stream)
        undo.callback(_json_streams.pop)
        yield
