"""Finds the robots that were held up by a fault that did not concern them.

It reads the first plan, the scenario's events and the true poses, and nothing of the coordinator.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.execution.judge import Tracks, positions_at
from lnf_planner.scenario.model import Scenario

_LOOKS = 10  # In each step.
_OFF_PLAN = 0.4  # Metres.
_STANDING = 0.03  # Metres a second.
_PERIOD = 0.1
_STOP = 0.5  # Seconds. Two runs with no fault differ by less.
_NEAR = 0.7  # Metres between two robots' ways, within which one has to yield.


def unconcerned(
    scenario: Scenario, planned: Mapping[str, Floats], tracks: Tracks, start: float
) -> list[str]:
    """The robots that no fault concerned.

    `planned` has each robot's position at each step of the first plan, which began at `start`.
    A fault concerns the robot that stalls, and each whose planned way has a blocked edge in it. It
    also concerns one that is off its plan just where a concerned one is, or was to be, in its way.
    """
    dt = scenario.dt
    end = max(track[-1, 0] for track in tracks.values()) - start
    times = np.arange(0.0, end, dt / _LOOKS)
    true = {name: positions_at(track, start + times) @ [1, 1j] for name, track in tracks.items()}
    due = {
        name: np.interp(times, dt * np.arange(len(steps)), steps @ [1, 1j])
        for name, steps in planned.items()
    }
    off_plan = {name: np.abs(true[name] - due[name]) > _OFF_PLAN for name in true}
    concerned = _struck(scenario, planned)
    for look in range(0, len(times), 2):
        around = slice(max(look - _LOOKS, 0), look + 2 * _LOOKS)
        # A robot that a fault strikes later may be held up by another's before that.
        so_far_clear = (name for name in true if concerned.get(name, math.inf) > look)
        for name in (name for name in so_far_clear if off_plan[name][look]):
            for other, since in list(concerned.items()):
                was_due = due[other][max(int(since) - _LOOKS, 0) : around.stop]
                theirs = np.concatenate([was_due, true[other][around]])
                if since <= look and np.abs(theirs[:, None] - due[name][around]).min() < _NEAR:
                    concerned[name] = look
    return [name for name in true if name not in concerned]


def _struck(scenario: Scenario, planned: Mapping[str, Floats]) -> dict[str, float]:
    """The robots that a fault strikes directly, each with the look at which it does."""
    struck: dict[str, float] = {}
    graph = scenario.graph_of(next(iter(scenario.robots)))
    for event in reversed(scenario.events):
        names = [event.robot] if event.kind == "stall" and event.robot else []
        if event.kind == "block_edge":
            ends = graph.positions[graph.indices(event.edge)] @ [1, 1j]
            for name, steps in planned.items():
                points = steps @ [1, 1j]
                on_edge = np.abs(points[:, None] - ends).sum(axis=1) < abs(ends[0] - ends[1]) + 1e-6
                taken = on_edge[:-1] & on_edge[1:] & (np.abs(np.diff(points)) > 1e-6)
                # A robot that is late may come to the edge after its planned step.
                names += [name] * bool(taken[max(int(event.at / scenario.dt) - 1, 0) :].any())
        struck |= dict.fromkeys(names, event.at / scenario.dt * _LOOKS)
    return struck


def stood_longer(track: Floats, start: float, usual: Floats, usual_start: float) -> bool:
    """Whether the robot stood for longer on its way than on its `usual` track."""
    return _standing(track, start) > _standing(usual, usual_start) + _STOP


def _standing(track: Floats, start: float) -> float:
    """The seconds for which the robot stood between `start` and its last arrival."""
    times = np.arange(start, track[-1, 0], _PERIOD)
    moves = np.abs(np.diff(positions_at(track, times) @ [1, 1j])) > _STANDING * _PERIOD
    return _PERIOD * int(np.count_nonzero(~moves[: np.flatnonzero(moves).max(initial=0)]))
