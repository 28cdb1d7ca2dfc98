"""Seeded scenarios for the paper's experiments with bipeds."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lnf_planner.scenario.model import Scenario


def rescue(seed: int, robots: int = 3, missions: int = 5, horizon: int = 50) -> Scenario:
    """The packaged rescue's zone and first `missions`, with random rough ground and fires.

    The fires keep their places and their course, and vary in strength.
    """
    import numpy as np

    from lnf_planner.scenario.load import PACKAGED, load_scenario
    from lnf_planner.scenario.risk import Patch

    usual = load_scenario(PACKAGED / "rescue1.yaml")
    random, risk = np.random.default_rng(seed), usual.costs.risk
    assert risk is not None
    patches = tuple(
        Patch(tuple(random.uniform(-45, 45, 2)), random.uniform(6, 12), random.uniform(5, 25) / 1e4)
        for _ in risk.patches
    )
    fires = tuple(
        replace(fire, risk=tuple((seconds, value * strength) for seconds, value in fire.risk))
        for fire, strength in zip(risk.fires, random.uniform(0.5, 1.5, 6), strict=True)
    )
    return replace(
        usual,
        name=f"rescue, seed {seed}",
        horizon=horizon,
        robots=dict(list(usual.robots.items())[:robots]),
        requirements=usual.requirements[:missions],
        costs=replace(usual.costs, risk=replace(risk, patches=patches, fires=fires)),
    )
