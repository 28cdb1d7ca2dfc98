"""A line on the terminal that follows a solve."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from lnf_planner.planning.options import Progress
from lnf_planner.planning.result import relative_gap


@contextmanager
def live_progress(stream: TextIO) -> Iterator[Progress | None]:
    """The `progress` option for a plan: None unless `stream` is a terminal."""
    if not stream.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    started = time.monotonic()
    figures: list[float | None] = [None, None]

    def update(seconds: float, cost: float | None, bound: float | None) -> None:
        figures[:] = cost, bound

    def render() -> Text:
        line = progress_line(time.monotonic() - started, *figures)
        return Text(line, no_wrap=True, overflow="ellipsis")

    console = Console(file=stream)
    with Live(console=console, get_renderable=render, transient=True, redirect_stdout=False):
        yield update


def progress_line(seconds: float, cost: float | None, bound: float | None) -> str:
    """The time, the best cost, the bound and the gap, as far as they are known."""
    parts = [f"{seconds:.1f} s", "no plan yet" if cost is None else f"cost {cost:.6g}"]
    if bound is not None:
        parts.append(f"bound {bound:.6g}")
    if cost is not None and bound is not None:
        parts.append(f"gap {relative_gap(cost, bound):.2%}")
    return "  ".join(parts) + ("" if cost is None else "  (Ctrl-C takes this plan)")
