"""Branch and bound on the ors of a sampled problem, with no binaries and no big-M.

A node holds some ways and leaves some ors open. Its convex program gives a bound and a point. If
the point meets every open or it is a plan; otherwise the or that is dearest to mend is split into
its inputs. An or that no point ever breaks, such as a far obstacle, is never looked at.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lnf_planner.motion.sampled import Problem
from lnf_planner.program.model import Indices, Vector
from lnf_planner.program.solver import ABSOLUTE_GAP
from lnf_planner.search.sampled_circuit import Circuit
from lnf_planner.search.sampled_relaxation import TOLERANCE, Point, Relaxation

MOST_WAITING = 500_000


@dataclass(frozen=True, eq=False, slots=True)
class _Node:
    """`held` marks leaves, with one more entry for the program's own rows. Both are packed bits."""

    held: NDArray[np.uint8]
    ors: NDArray[np.uint8]
    tight: Indices


class Search:
    """The state of one search: `best` and its `cost`, and the nodes that wait.

    `improved` is called with each better plan.
    """

    def __init__(self, problem: Problem, gap: float, improved: Callable[[Vector], None]) -> None:
        self.problem, self._gap, self._improved = problem, gap, improved
        self.circuit = circuit = Circuit(problem)
        self.relaxation = Relaxation(problem.program, circuit)
        self._quadratic = problem.program.quadratic()
        self.best: Vector | None = None
        self.cost, self.nodes = math.inf, 0
        self._tried: set[int] = set()
        # The least bound of the nodes that were closed.
        self._floor = math.inf
        self._order = itertools.count()
        held, ors = np.zeros(circuit.leaves + 1, dtype=bool), np.zeros(len(circuit.children), bool)
        held[-1] = True
        empty = _Node(np.packbits(held), np.packbits(ors), np.zeros(0, dtype=np.int64))
        self._waiting = [(-math.inf, next(self._order), empty, circuit.root)]

    @property
    def bound(self) -> float:
        """No plan costs less. Infinite if there is none."""
        least = min(self._floor, self._waiting[0][0] if self._waiting else math.inf)
        return min(self.cost, least if math.isinf(least) else least - self.relaxation.overstatement)

    @property
    def finished(self) -> bool:
        return not self._waiting

    @property
    def is_full(self) -> bool:
        return len(self._waiting) > MOST_WAITING

    def follow(
        self, guess: Vector, beat: float = math.inf, again: bool = False
    ) -> tuple[float, Vector] | None:
        """Take the ways nearest to `guess`, and then those that suit the solution, while it pays.

        Returns the cost and the plan, if there is one that costs less than `beat`.
        """
        circuit, found = self.circuit, None
        if again:
            self._tried.clear()
        excess = circuit.matrix @ guess - circuit.limit
        # A toll is paid only where the guess does not get by without.
        tolls = np.full(circuit.leaves, 2 * TOLERANCE)
        while True:
            leaves, impossible = circuit.expand([circuit.root], circuit.evaluate(excess, tolls))
            if impossible or (key := hash(frozenset(leaves))) in self._tried:
                return found
            self._tried.add(key)
            held = np.zeros(circuit.leaves + 1, dtype=bool)
            held[[*leaves, -1]] = True
            rows = np.flatnonzero(held[circuit.owner])
            hint = rows[np.argsort(-excess[rows])[: len(guess) // 8]]
            paid = circuit.prices @ held[:-1]
            point = self.relaxation.solve(held[circuit.owner], hint, beat - paid)
            if point.x is None or point.excess is None:
                return found
            cost = self._offer(point.x, paid)
            found, excess, beat = (cost, point.x), point.excess, point.bound + paid - 1e-7

    def dive(self) -> None:
        """Take the waiting node of least bound, and go down its most promising children."""
        bound, _, parent, choice = heapq.heappop(self._waiting)
        if bound >= self._cutoff():
            self._floor, self._waiting = min(self._floor, bound), []
            return
        while children := self._visit(bound, parent, choice):
            (bound, parent, choice), *others = children
            for other in others:
                heapq.heappush(self._waiting, (other[0], -next(self._order), *other[1:]))
            # With a plan in hand, a dive is worth going on with only while it is near the front.
            front = self._waiting[0][0] if self._waiting else bound
            if bound > front + 0.25 * (self.cost - front):
                heapq.heappush(self._waiting, (bound, -next(self._order), parent, choice))
                return

    def _visit(self, bound: float, parent: _Node, choice: int) -> list[tuple[float, _Node, int]]:
        """Solve the parent with `choice` added. Returns the children, the best one first."""
        circuit = self.circuit
        self.nodes += 1
        held = np.unpackbits(parent.held, count=circuit.leaves + 1).view(bool)
        ors = np.unpackbits(parent.ors, count=len(circuit.children)).view(bool)
        leaves, opened = circuit.expand([choice])
        held[list(leaves)] = ors[list(opened)] = True
        paid, cutoff = circuit.prices @ held[:-1], self._cutoff()
        point = self.relaxation.solve(held[circuit.owner], parent.tight, cutoff - paid)
        own = point.bound + paid
        if point.x is None or point.excess is None or point.tight is None:
            self._floor = min(self._floor, max(bound, own))
            return []
        unpaid = np.where(held[:-1], 0.0, circuit.prices)
        extra = circuit.evaluate(self._mending(point), unpaid)
        open_ors = np.flatnonzero(ors)
        broken = open_ors[extra[open_ors] > 0]
        if not len(broken):
            self._offer(point.x, paid)
            self._floor = min(self._floor, own)
            return []
        misses = circuit.evaluate(point.excess, unpaid)
        gate = broken[np.argmax(misses[broken])]
        bound = max(bound, own + extra[broken].max())
        ors[gate] = False
        node = _Node(np.packbits(held), np.packbits(ors), point.tight.astype(np.int32))
        children = []
        for child in sorted(
            circuit.children[gate], key=lambda child: (extra[child], misses[child])
        ):
            least = max(bound, own + extra[child])
            if least < cutoff:
                children.append((least, node, child))
            else:
                self._floor = min(self._floor, least)
        return children

    def _mending(self, point: Point) -> Vector:
        """The least that meeting each row adds to the cost, since the cost is round."""
        assert point.excess is not None
        extra = np.square(
            np.where(point.excess > TOLERANCE, point.excess, 0) / self.relaxation.lengths
        )
        return np.where(
            (point.excess > TOLERANCE) & (self.relaxation.lengths <= 1e-12), np.inf, extra
        )

    def _cutoff(self) -> float:
        if math.isinf(self.cost):
            return math.inf
        return self.cost - max(self._gap * abs(self.cost), ABSOLUTE_GAP) / 2

    def _offer(self, x: Vector, paid: float) -> float:
        program = self.problem.program
        cost = float(x @ (self._quadratic @ x) + program.cost @ x + program.offset + paid)
        if cost < self.cost:
            self.best, self.cost = x, cost
            self._improved(x)
        return cost
