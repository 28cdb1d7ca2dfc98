"""Seeded scenarios of point masses, and stlpy's door puzzle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lnf_planner.scenario.dynamics.point_mass import PointMassDynamics
from lnf_planner.scenario.load import PACKAGED, build_scenario, load_scenario
from lnf_planner.scenario.model import Scenario
from lnf_planner.scenario.parts import Region

_TARGET_SIDE = 0.4
_LIMITS = {"vx": [-1.5, 1.5], "vy": [-1.5, 1.5], "ux": [-2, 2], "uy": [-2, 2]}


def point_mass(seed: int, maze: int = 1, horizon: int = 60, safe: bool = False) -> Scenario:
    """The packaged `maze1` or `maze2` with a random start, random targets and their costs.

    The start lies in the first free region, and each target in another one.
    """
    base = load_scenario(PACKAGED / f"maze{maze}.yaml")
    assert isinstance(base.dynamics, PointMassDynamics)
    random = np.random.default_rng(seed)
    first, *others = (np.array(region.bounds) for region in base.world.free)
    start = random.uniform(first[:2] + 0.1, first[2:] - 0.1).round(2)
    taken, regions = [start - _TARGET_SIDE / 2], []
    for name, index in zip(base.regions, random.permutation(len(others)), strict=False):
        # A target across a corridor's middle still leaves a way past, and no two targets meet.
        low, high = others[index][:2] + 0.1, others[index][2:] - 0.1 - _TARGET_SIDE
        corners = random.uniform(low, high, (20, 2)).round(2)
        gaps = np.abs(corners[:, None] - taken).max(axis=2).min(axis=1)
        taken.append(corners[np.argmax(np.minimum(gaps, 2 * _TARGET_SIDE))])
        regions.append(Region.box(name, [*taken[-1], *(taken[-1] + _TARGET_SIDE)]))
    prices = {name: round(float(random.uniform()), 2) for name in base.regions}
    return replace(
        base,
        name=f"maze{maze}_{seed}",
        path=None,
        horizon=horizon,
        regions={region.name: region for region in regions},
        robots={name: replace(robot, start=(*start, 0, 0)) for name, robot in base.robots.items()},
        costs=replace(base.costs, regions=prices),
        dynamics=replace(base.dynamics, safe_between_samples=safe),
    )


def swap(seed: int, robots: int = 4, horizon: int = 20, dt: float = 0.5) -> Scenario:
    """Point masses in two rooms change sides through a door that is too narrow for two.

    Seed 0 has the door in the middle. Other seeds move it, and the starts.
    """
    random = np.random.default_rng(seed)
    door = 2 + bool(seed) * round(random.uniform(-0.5, 0.5), 2)
    heights = np.linspace(1, 3, (robots + 1) // 2)
    homes = np.array([(x, y) for y in heights for x in (1.0, 5.0)][:robots])
    starts = (homes + bool(seed) * random.uniform(-0.3, 0.3, homes.shape)).round(2)
    goals = np.column_stack([6 - homes[:, 0], homes[:, 1]])
    walls = [2.75, 0, 3.25, door - 0.35], [2.75, door + 0.35, 3.25, 4]
    return build_scenario(
        name=f"swap, seed {seed}",
        dt=dt,
        horizon=horizon,
        world={"bounds": [0, 0, 6, 4], "obstacles": [{"box": wall} for wall in walls]},
        regions={
            f"goal{index}": {"box": [*(goal - 0.4).tolist(), *(goal + 0.4).tolist()]}
            for index, goal in enumerate(goals)
        },
        robots={
            f"r{i}": {"start": start.tolist(), "radius": 0.2} for i, start in enumerate(starts)
        },
        dynamics={"type": "point_mass", "bounds": _LIMITS},
        costs={"R": 1},
        mission=[f"F r{index}@goal{index}" for index in range(robots)],
    )


def door_puzzle(seed: int, keys: int = 4, margin: float = 0.0) -> Scenario:
    """stlpy's door puzzle (Kurtz and Lin), which rewards robustness. The seed changes nothing."""
    walls = [[8, -0.01, 15.01, 4], [8, 6, 15.01, 10.01], [3.5, -0.01, 5, 2.5], [-0.01, 4, 2.5, 6]]
    boxes = {f"wall{index}": box for index, box in enumerate([*walls, [3.5, 7.5, 5, 10.01]])}
    mission = ["F goal", *(f"G !{wall}" for wall in boxes)]
    boxes["goal"] = [14.1, 4.1, 14.9, 5.9]
    places = [(12.8, 1, 1), (11.5, 1, 8), (10.2, 6, 8), (8.9, 6, 1)]
    for index, (door, x, y) in enumerate(places[:keys]):
        boxes[f"door{index}"] = [door, 3.99, round(door + 1.2, 1), 6.01]
        boxes[f"key{index}"] = [x, y, x + 1, y + 1]
        mission.append(f"!door{index} U key{index}")
    most = {"vx": 2, "vy": 2, "ax": 0.5, "ay": 0.5}
    return build_scenario(
        name=f"door puzzle, {keys} keys",
        horizon=25,
        regions={name: {"box": box} for name, box in boxes.items()},
        robots={"r1": {"start": [6, 1, 0, 0]}},
        dynamics={
            "type": "linear",
            "states": ["x", "y", "vx", "vy"],
            "inputs": ["ax", "ay"],
            "A": (np.eye(4) + np.eye(4, k=2)).tolist(),
            "B": np.eye(4, 2, k=-2).tolist(),
            "bounds": {"x": [0, 15], "y": [0, 10], **{k: [-v, v] for k, v in most.items()}},
        },
        costs={
            "Q": [0, 0, 0.001, 0.001],
            "R": 0.001,
            "robustness": 1.0,
            "min_robustness": margin,
        },
        mission=mission,
    )
