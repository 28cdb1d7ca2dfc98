"""A mission's atoms along routes on a graph: where they hold, and by how much."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.logic import monitor
from lnf_planner.logic.bind import atoms, conjuncts
from lnf_planner.logic.formula import Formula, InRegion, Label
from lnf_planner.logic.lasso import values_forever
from lnf_planner.plans.route import Route
from lnf_planner.scenario.model import Scenario
from lnf_planner.verify.graph_cost import margins
from lnf_planner.verify.report import Violation, mission_violations


class Trace:
    """Routes of one length, whose vertices all exist."""

    def __init__(self, scenario: Scenario, routes: Mapping[str, Route]) -> None:
        self._scenario = scenario
        self._graph = scenario.graph_of(next(iter(scenario.robots)))
        self._rows = {name: row for row, name in enumerate(scenario.robots)}
        index: dict[str | None, int] = {None: -1, **self._graph.index}  # type: ignore[dict-item]
        self._vertices = np.array([[index[at] for at in routes[name].steps] for name in self._rows])
        self.horizon: int = self._vertices.shape[1] - 1

    def labels(self, formula: Formula) -> list[Label]:
        """The literals of the formula's atoms that hold at each step."""
        read = [atom for atom in atoms(formula) if isinstance(atom, InRegion)]
        holding = self._by_region(read, self.horizon + 1, self._inside) > 0
        return [frozenset(zip(read, step, strict=True)) for step in holding.T.tolist()]

    def holds(self, parts: Sequence[Formula], horizon: int) -> Flags:
        """Whether each part holds on the steps up to this horizon."""
        return monitor.values(parts, self._literals(self._inside), horizon) > 0

    def holds_forever(self, parts: Sequence[Formula], lap_start: int) -> list[bool]:
        """Whether each part holds, if the robots go on from the last step as from `lap_start`."""
        rows = np.arange(len(self._rows))
        inside = cache(lambda region: self._inside(region, rows, self.horizon) > 0)

        def literal(atom: Any, side: bool) -> Flags:
            flags = inside(atom.region)[self._rows[atom.robot]]
            return flags if side else ~flags

        return values_forever(parts, literal, self.horizon, lap_start)

    def violations(self, mission: Formula, first_step: int) -> Iterator[Violation]:
        parts = conjuncts(mission)
        for part, held in zip(parts, self.holds(parts, self.horizon), strict=True):
            if not held:
                yield from mission_violations(part, self.labels(part), first_step)

    def robustness(self, mission: Formula, points: Floats) -> float:
        """By how many metres the mission holds. On an edge no margin is positive.

        `points` is [robot, step, 2].
        """
        spots, numbers = np.unique(points @ [1, 1j], return_inverse=True)
        numbers = numbers.reshape(self._vertices.shape)

        def depth(region: str, rows: Ints, count: int) -> Floats:
            own = numbers[rows, :count]
            used = np.flatnonzero(np.bincount(own.ravel(), minlength=len(spots)))
            found = np.empty(len(spots))
            found[used] = margins(self._scenario, region, np.c_[spots[used].real, spots[used].imag])
            return np.where(self._vertices[rows, :count] < 0, np.minimum(found[own], 0), found[own])

        return float(monitor.values([mission], self._literals(depth), self.horizon)[0]) + 0.0

    def _inside(self, region: str, rows: Ints, count: int) -> Floats:
        signs = np.full(len(self._graph.names) + 1, -1.0)
        signs[self._graph.indices(self._scenario.regions[region].vertices)] = 1.0
        return np.asarray(signs[self._vertices[rows, :count]])

    def _literals(self, value: Callable[[str, Ints, int], Floats]) -> monitor.Literals:
        return lambda read, side, count: self._by_region(read, count, value) * (1 if side else -1)

    def _by_region(
        self, read: Sequence[Any], count: int, value: Callable[[str, Ints, int], Floats]
    ) -> Floats:
        places: dict[str, list[int]] = {}
        for place, atom in enumerate(read):
            places.setdefault(atom.region, []).append(place)
        rows = np.array([self._rows[atom.robot] for atom in read], dtype=np.int64)
        found = np.empty((len(read), count))
        for region, own in places.items():
            found[own] = value(region, rows[own], count)
        return found
