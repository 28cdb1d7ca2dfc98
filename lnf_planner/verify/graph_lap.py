"""The check of a patrol's lap on a graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import Formula
from lnf_planner.plans.route import Route
from lnf_planner.verify.graph_mission import Trace
from lnf_planner.verify.report import Violation


def lap_violations(
    mission: Formula,
    routes: Mapping[str, Route],
    trace: Trace,
    first_step: int,
    lap_start: int,
) -> Iterator[Violation]:
    """A lap that does not close, or else each part of the mission that fails in some lap.

    Conflicts lie within one step. So once every robot ends where it began the lap, the steps of
    later laps are steps that have been checked.
    """
    start = lap_start - first_step
    if not 0 <= start < trace.horizon:
        yield Violation("lap", "the lap must begin before the last step", step=lap_start)
        return
    astray = {name: r.steps for name, r in routes.items() if r.steps[start] != r.steps[-1]}
    for name, steps in astray.items():
        message = f"the lap begins at {steps[start] or 'no vertex'}, but ends at {steps[-1]}"
        yield Violation("lap", message, name, lap_start)
    parts = () if astray else conjuncts(mission)
    for part, held in zip(parts, trace.holds_forever(parts, start), strict=True):
        if not held:
            yield Violation("mission", f"the plan does not satisfy {part} in every lap")
