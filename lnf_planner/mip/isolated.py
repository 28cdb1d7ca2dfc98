"""Solve in a child process, so that a solver that crashes or hangs costs only its own solve.

A solver that does not stop is ended a second after Ctrl-C, or once it is 5% past the time limit
(at least 0.25 s, at most 1 s). SCIP also stops when its tree needs about 1 GB, or more for a
large model.
"""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from multiprocessing import Pipe
from typing import Any

from lnf_planner.mip.model import Vector
from lnf_planner.mip.solver import Listener, Solution, stop_on_ctrl_c
from lnf_planner.mip.worker import Job

# Seconds that a solver may run past Ctrl-C before it is killed. Past its limit it gets a share of
# that limit, from a quarter of this to all of it.
GRACE = 1.0
_GRACE_SHARE = 0.05
# A child is kept for the next solve only after a short one: a long one leaves it large.
_KEEP_WITHIN = 10.0
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from lnf_planner.mip.worker import main; main(int(sys.argv[1]))"
)


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self._sending = threading.Lock()
        self.connection, far_end = Pipe()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the child)
        with far_end:
            # Not `multiprocessing`: a fork is unsafe beside threads, and a spawn runs the user's
            # script again. In its own session the child never sees the terminal's Ctrl-C.
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, str(far_end.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )

    def send(self, job: Job | None) -> None:
        """Send a job, or None to stop the present one. A dead child shows when we next read."""
        with self._sending, contextlib.suppress(OSError):
            self.connection.send(job)

    def receive(self, solver: str) -> Any:
        """The next report, or the solution. If the child has died, that is a failed one."""
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            return Solution("error", message=f"{solver} crashed ({self.end()})")

    def end(self) -> str:
        """Kill the process if it still runs, and say how it ended."""
        self.process.kill()
        code = self.process.wait()
        with self._sending:  # A send that is under way fails now that the child is gone.
            self.connection.close()
        with self._output as output:
            output.seek(max(0, output.seek(0, os.SEEK_END) - 300))
            last_words = output.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        return ": ".join([str(cause), *last_words])


_idle: list[_Child] = []


def solve_isolated(job: Job, listener: Listener | None = None) -> Solution:
    """Solve `job`. Whatever becomes of the solver, the best point that it reported is returned.

    `listener` is called in this process, whenever the cost or the bound improves.
    """
    began = time.monotonic()
    best = Solution("timeout")
    if job.start is not None and job.program.violation(job.start) <= 1e-6:
        best = Solution("feasible", job.start, job.program.objective(job.start))
    interrupts: list[float] = []
    latest = job.deadline + min(max(_GRACE_SHARE * (job.deadline - began), GRACE / 4), GRACE)
    child, reusable = _take_child(), False
    try:
        with stop_on_ctrl_c(lambda: interrupts.append(time.monotonic())):
            # A large job fills the socket, and a child that hangs would never empty it.
            sender = threading.Thread(target=child.send, args=(job,), daemon=True)
            sender.start()
            while time.monotonic() < min([latest, *(pressed + GRACE for pressed in interrupts)]):
                if interrupts and not sender.is_alive():
                    child.send(None)
                if not child.connection.poll(0.05):
                    continue
                news = child.receive(job.solver)
                if isinstance(news, Solution):
                    reusable = news.status != "error" and time.monotonic() - began < _KEEP_WITHIN
                    best = _conclude(news, best)
                    break
                best = _update(best, news, listener)
            else:
                why = "did not stop when asked" if interrupts else "overran the time limit"
                best = replace(best, message=f"{job.solver} {why} and was ended")
    finally:
        if reusable:
            _idle.append(child)
        elif not child.connection.closed:
            child.end()
    return replace(best, seconds=time.monotonic() - began, interrupted=bool(interrupts))


def _update(
    best: Solution, report: tuple[float, float, Vector | None], listener: Listener | None
) -> Solution:
    cost, bound, point = report
    better = best
    if point is not None and cost < best.cost:
        better = replace(better, status="feasible", values=point, cost=cost)
    if best.bound < bound < math.inf:
        better = replace(better, bound=min(bound, better.cost))
    if listener and (better.cost, better.bound) != (best.cost, best.bound):
        listener(better.cost, better.bound, better.values if better.cost < best.cost else None)
    return better


def _conclude(final: Solution, best: Solution) -> Solution:
    """The solver's last word, completed by what it reported on the way."""
    if final.status in ("optimal", "unbounded") or best.cost >= final.cost:
        return final
    bound = best.bound if final.status == "infeasible" else max(final.bound, best.bound)
    bound = min(bound, best.cost)
    return replace(final, status="feasible", values=best.values, cost=best.cost, bound=bound)


def _take_child() -> _Child:
    while True:
        try:
            child = _idle.pop()
        except IndexError:
            return _Child()
        if child.owner == os.getpid():
            if child.process.poll() is None:
                return child
            child.end()


@atexit.register
def _end_idle_children() -> None:
    while _idle:
        child = _idle.pop()
        if child.owner == os.getpid():
            child.end()
