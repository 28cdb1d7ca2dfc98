"""Beam search over the joint states of some robots, ranked by the sum of their heuristics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints, cheapest, pack, representatives
from lnf_planner.budget import Budget
from lnf_planner.logic.automaton import FAILED, START, Automata
from lnf_planner.logic.formula import Formula
from lnf_planner.planners.graph.problem import GraphProblem
from lnf_planner.planners.graph.search.cost_to_go import Heuristic
from lnf_planner.planners.graph.slots import expand

Paths = dict[int, Ints]
"""The slots of some robots, by their numbers."""


class _Seen(NamedTuple):
    """What a requirement reads of one robot. Nodes are of one kind if the same atoms hold there.

    `kind` is that at the end of each slot, and `masks` has each kind's atoms as bits.
    """

    start: Ints
    kind: Ints
    masks: list[int]

    @classmethod
    def of(cls, problem: GraphProblem, robot: int, regions: Mapping[int, str]) -> _Seen:
        agent = problem.agents[robot]
        inside = {bit: problem.inside(region, agent.slots) for bit, region in regions.items()}
        nodes, kind = representatives(pack(inside.values(), agent.slots.node_count))
        masks = [sum(1 << bit for bit, flags in inside.items() if flags[node]) for node in nodes]
        return cls(kind[[agent.start]], kind[agent.slots.head], masks)


class Coupling:
    """A requirement on several robots, whose automaton is part of the joint state."""

    def __init__(self, problem: GraphProblem, formula: Formula, automata: Automata) -> None:
        self._automaton, atoms = automata.of(formula)
        number = {agent.name: index for index, agent in enumerate(problem.agents)}
        regions: dict[int, dict[int, str]] = {}
        for bit, atom in enumerate(atoms):
            regions.setdefault(number[atom.robot or ""], {})[bit] = atom.region
        self._seen = {robot: _Seen.of(problem, robot, own) for robot, own in regions.items()}
        self.robots = frozenset(regions)

    def read(self, step: int, states: Ints, slots: Mapping[int, Ints]) -> Ints:
        """The states after each robot has taken its slots into the step."""
        keys = np.zeros(len(states), dtype=np.int64)
        if not len(keys):
            return keys
        kinds = [own.kind[slots[robot]] if step else own.start for robot, own in self._seen.items()]
        rows, index = representatives(pack([states, *kinds], len(keys)))
        holding = [0] * len(rows)
        for kind, own in zip(kinds, self._seen.values(), strict=True):
            found = (keys + kind)[rows].tolist()
            holding = [mask | own.masks[each] for mask, each in zip(holding, found, strict=True)]
        letters = map(self._automaton.letter, holding)
        after = map(partial(self._automaton.move, step), states[rows].tolist(), letters)
        return np.fromiter(after, np.int64, len(rows))[index]

    def involved(self, paths: Paths) -> list[int]:
        """The robots that are ever in a region that the requirement names for them."""
        return sorted(
            robot
            for robot, own in self._seen.items()
            if any(own.masks[kind] for kind in np.unique(np.r_[own.start, own.kind[paths[robot]]]))
        )

    def holds(self, paths: Paths, horizon: int) -> bool:
        states = np.array([START])
        for step in range(horizon + 1):
            states = self.read(step, states, {r: p[step - 1 : step] for r, p in paths.items()})
        return bool(states[0] != FAILED)


@dataclass(frozen=True)
class Fleet:
    """What every joint search needs: each robot's heuristic, and the coupled requirements."""

    problem: GraphProblem
    heuristics: Sequence[Heuristic]
    couplings: Sequence[Coupling]
    budget: Budget


@dataclass(frozen=True)
class Found:
    """The best paths and their cost, and for each root a lower bound on the plans not explored."""

    paths: Paths | None
    cost: float
    unseen: Floats

    @property
    def bound(self) -> float:
        return min(self.cost, float(self.unseen.min()))


def beam_search(
    fleet: Fleet,
    group: Sequence[int],
    roots: Ints,
    cutoff: float,
    width: int,
    fixed: Paths | None = None,
) -> Found:
    """The cheapest paths under `cutoff` for a group of robots.

    Each row of `roots` is one task assignment to start from, as [root, member]. Only the `width`
    best states of each step are kept, and the search is exact if no dropped state could have won.
    The group avoids the `fixed` paths, and satisfies each coupled requirement that names only its
    own and the fixed robots.
    """
    known = {*group, *(fixed or ())}
    couplings = [coupling for coupling in fleet.couplings if coupling.robots <= known]
    beam = _Beam(fleet, group, roots, len(couplings), fixed or {})
    history = []
    for step in range(fleet.problem.horizon + 1):
        beam.parent[:] = np.arange(len(beam.total))
        for member in range(len(group)):
            fleet.budget.check()
            # Costs may be negative, so a total is no bound until every member has an estimate.
            partial = not step and member < len(group) - 1
            beam.move(step, member, *((np.inf, len(roots)) if partial else (cutoff, 3 * width)))
        beam.settle(step, couplings, width)
        fleet.budget.nodes += len(beam.total)
        if not len(beam.total):
            return Found(None, np.inf, beam.unseen)
        history.append((beam.parent.astype(np.int32), beam.slots.astype(np.int32)))
    row = int(beam.total.argmin())
    cost, columns = float(beam.total[row]), []
    for parent, slots in history[:0:-1]:
        columns.append(slots[:, row])
        row = parent[row]
    paths = np.array(columns[::-1], dtype=np.int64).reshape(-1, len(group)).T
    return Found(dict(zip(group, paths, strict=True)), cost, beam.unseen)


@dataclass
class _Beam:
    """The joint states of one step, a column each. `total` is the cost so far plus `estimates`."""

    fleet: Fleet
    group: Sequence[int]
    roots: Ints
    coupled: int
    fixed: Paths

    def __post_init__(self) -> None:
        count, size = self.roots.shape
        self.unseen, self.total = np.full(count, np.inf), np.zeros(count)
        self.estimates = np.zeros((size, count))
        self._take(np.zeros((3 * size + self.coupled + 2, count), dtype=np.int64))
        self.root[:], self.todo[:], self.progress[:] = np.arange(count), self.roots.T, START
        for member, robot in enumerate(self.group):
            agents = self.fleet.heuristics[robot].product.agents
            self.states[member] = agents.index(self.fleet.problem.agents[robot])

    def _take(self, block: Ints) -> None:
        size, self.block = len(self.group), block
        self.root, self.parent, self.slots = block[0], block[1], block[2 : 2 + size]
        self.states, self.todo = block[2 + size :][:size], block[2 + 2 * size :][:size]
        self.progress = block[2 + 3 * size :]

    def _keep(self, columns: Ints) -> None:
        self._take(self.block.take(columns, axis=1))
        self.estimates, self.total = self.estimates.take(columns, axis=1), self.total[columns]

    def _best(self, columns: Ints, totals: Floats, width: int) -> Ints | slice:
        """The `width` best of these states. The dropped ones' bounds go into `unseen`."""
        if len(totals) <= width:
            return slice(None)
        order = np.argpartition(totals, width)
        np.minimum.at(self.unseen, self.root[columns[order[width:]]], totals[order[width:]])
        return order[:width]

    def move(self, step: int, member: int, cutoff: float, width: int) -> None:
        """Expand one robot by each move that avoids those before it (operator decomposition)."""
        robot, states = self.group[member], self.states[member]
        heuristic = self.fleet.heuristics[robot]
        layer = heuristic.product.layers[step]
        column, arc = expand(layer.first[states], layer.first[states + 1])
        estimate = heuristic.estimate(step, layer.arrival[arc], self.todo[member][column])
        total = (self.total - self.estimates[member])[column] + estimate
        total += heuristic.product.costs(step)[layer.slot[arc]]
        kept = np.flatnonzero(total < cutoff)
        if step and (member or self.fixed):
            others = {self.group[m]: self.slots[m][column[kept]] for m in range(member)}
            others |= {other: path[step - 1] for other, path in self.fixed.items()}
            clash = self.fleet.problem.conflicts.forbidden(robot, layer.slot[arc[kept]], others)
            kept = kept[~clash]
        kept = kept[self._best(column[kept], total[kept], width)]
        self._keep(column[kept])
        arrival = layer.arrival[arc[kept]]
        self.slots[member], self.states[member] = layer.slot[arc[kept]], layer.state[arrival]
        self.todo[member] &= ~layer.done[arrival]
        self.estimates[member], self.total = estimate[kept], total[kept]

    def settle(self, step: int, couplings: Sequence[Coupling], width: int) -> None:
        """Step the coupled requirements, and keep the cheapest way to each joint state."""
        slots = {robot: path[step - 1 : step] for robot, path in self.fixed.items()}
        slots |= dict(zip(self.group, self.slots, strict=True))
        for index, coupling in enumerate(couplings):
            self.progress[index] = coupling.read(step, self.progress[index], slots)
        keys = pack(self.block[2 + len(self.group) :], len(self.total))
        alive = np.flatnonzero((self.progress != FAILED).all(axis=0))
        alive = alive[cheapest(keys[alive], self.total[alive])]
        self._keep(alive[self._best(alive, self.total[alive], width)])
