"""What a scenario must keep to when its world is a trajectory library."""

from __future__ import annotations

import math

from lnf_planner.scenario.checks import invalid
from lnf_planner.scenario.model import Scenario


def check_library(scenario: Scenario) -> None:
    """Refuse what would make a plan differ from the library's trajectories."""
    library = scenario.world.library
    if library is None:
        return
    if not math.isclose(scenario.dt, library.site.dt):
        cause = f"the library's walks fill steps of {library.site.dt:g} s; write that here"
        raise invalid(cause, "dt")
    reasons = {
        "max_speed": "the library's walks have their own speed",
        "graph": "the library's walks are the only edges",
    }
    for name, robot in scenario.robots.items():
        if robot.radius > library.site.clearance:
            cause = (
                f"the library's walks keep only {library.site.clearance:g} m from obstacles; "
                "build one with more clearance"
            )
            raise invalid(cause, "robots", name, "radius")
        for key, reason in reasons.items():
            if getattr(robot, key):
                raise invalid(f"{reason}; remove this key", "robots", name, key)
