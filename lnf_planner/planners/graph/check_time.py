"""The time that a solve leaves for checking its plan, so that both fit the time limit."""

from __future__ import annotations

from lnf_planner.budget import Budget
from lnf_planner.logic.formula import Formula
from lnf_planner.planners.options import Options

_GRACE = 0.4
"""Seconds by which the check of a first plan may pass the limit, rather than have no plan."""


def seconds_to_check(mission: Formula, robots: int, steps: float) -> float:
    """About what the verifier takes on one core. It can't be stopped halfway."""
    each_step = 6e-8 * mission.size + 5e-6 * robots
    return 8e-6 * mission.size + 4e-4 * robots + each_step * steps


def leave_time(budget: Budget, options: Options, seconds: float, has_plan: bool) -> None:
    """End the solve this much before its time limit, or a little less while it has no plan."""
    if options.time_limit is not None:
        grace = 0.0 if has_plan else max(_GRACE, 0.08 * options.time_limit)
        budget.limit = max(options.time_limit - max(seconds - grace, 0.0), 0.0)
