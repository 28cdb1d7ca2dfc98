"""Compile the search into Numba's cache, by making one plan that uses all of it."""

from lnf_planner.planners.api import plan
from lnf_planner.scenario.load import build_scenario

if __name__ == "__main__":
    corners = {"a": (1, 1), "b": (-1, 1), "c": (-1, -1), "d": (1, -1)}
    crossing = build_scenario(
        horizon=12,
        world={"bounds": [-2, -2, 2, 2]},
        robots={name: {"start": list(start), "radius": 0.4} for name, start in corners.items()},
        dynamics={"type": "point_mass"},
        costs={"R": 1},
        mission=[
            f"F ({-x} * {name}.x >= 1 & {-y} * {name}.y >= 1)" for name, (x, y) in corners.items()
        ],
    )
    plan(crossing, "search", gap=0.01)
