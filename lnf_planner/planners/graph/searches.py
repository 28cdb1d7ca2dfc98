"""Run the anytime planner and the exact search, each where it pays."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from lnf_planner.arrays import Ints
from lnf_planner.budget import Budget, Stopped, TooLarge
from lnf_planner.files import limits
from lnf_planner.logic.bind import conjuncts
from lnf_planner.planners.graph.margin import positive_atoms
from lnf_planner.planners.graph.problem import SHRINK, GraphProblem
from lnf_planner.planners.graph.search.engine import Search
from lnf_planner.planners.graph.search.makespan import MakespanSearch
from lnf_planner.planners.graph.search.projection import robots_of
from lnf_planner.planners.graph.search.tasks import MOST_SHARED_TASKS
from lnf_planner.planners.options import Options

if TYPE_CHECKING:
    from lnf_planner.planners.graph.anytime.planner import Anytime

SMALL_ROBOTS = 6
SMALL_REGIONS = 12
SMALL_ARCS = 20_000_000
"""Up to these sizes the exact search comes first, since it often ends before Numba has loaded."""
SMALL_VARYING_REGIONS = 18
"""Costs that vary by the step leave few ties, which suits the exact search and not routing."""
PROVABLE_ROBOTS = 64
MOST_ROUNDS = 400
"""With no time limit, the anytime planner's rounds once it has a plan."""
PATIENCE = 60.0
"""With no time limit, the seconds in which the exact search must close a tenth of a large gap."""
LONG_PATIENCE = 600.0
"""The same on a small problem, or with no plan. The MILP that may follow gets as long in all."""
_FIRST_PLAN = 10.0
"""Seconds after which the anytime planner steps in for an exact search that has no plan."""
_ANY_PLAN = 1.5
"""The same if any plan will do. Its turn takes a second, which most proofs would only lose."""
_PROOF_SHARE = 0.75
"""The share of a time limit after which it steps in for one that has no proof."""


class Searches:
    """`plan`, `cost` and `bound` are always valid, and `improved` is called when they change.

    After `run`, `ending` says why there is no proof, if the time limit is not the cause.
    """

    def __init__(
        self, problem: GraphProblem, options: Options, budget: Budget, improved: Callable[[], None]
    ) -> None:
        self.plan: Ints | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self.ending = ""
        self.outgrown = False
        self.stats = {"width": 0, "rounds": 0}
        self._problem = problem
        self._options = options
        self._budget = budget
        self._improved = improved
        self._proven = False

    @property
    def finished(self) -> bool:
        """Whether the plan is proven within the gap, or it is proven that there is none."""
        if self.plan is None:
            return self.bound == math.inf
        return self._proven or self.cost - self.bound <= max(
            self._options.gap * abs(self.cost), 1e-9
        )

    @cached_property
    def is_small(self) -> bool:
        problem = self._problem
        fits = len(problem.agents) <= SMALL_ROBOTS and self._arcs <= SMALL_ARCS
        if not fits:
            return False
        costs = problem.agents[0].costs
        varies = len(costs) > 2 and bool((costs[0] != costs[-2]).any())
        regions = {atom.region for atom in positive_atoms(problem.mission)}
        return len(regions) <= (SMALL_VARYING_REGIONS if varies else SMALL_REGIONS)

    def run(self, persists: bool) -> None:
        """Plan until finished, or until the rules end it. Raises Stopped at the time limit.

        Unless it `persists`, it does not spend the time limit on a first plan that seems not to be.
        """
        options = self._options
        if options.engine == "search":
            what = "arcs (robots x vertices and edges x steps)"
            limits.check_limit(
                what, self._arcs, limits.GRAPH_ARCS, f"use the engine auto, or {SHRINK}"
            )
            self._prove(self._patience())
            return
        if options.effort is not None:
            effort = options.effort
            self._improve(lambda: self._anytime.rounds >= effort)
            return
        if self.is_small:
            self._prove(self._stand_in(), self._patience())
            if not self.finished:
                self._improve(self._has_settled)
            return
        self._improve(self._has_settled)
        if not self.finished and self._is_provable:
            self._prove(self._patience())
        if options.time_limit is not None and (persists or self.plan is not None):
            self._improve(lambda: False)
        if not self.finished and not self.ending:
            found = "no better plan" if self.plan is not None else "no plan"
            self.ending = f"a proof is out of reach, and {found} came of the last rounds"

    @cached_property
    def _anytime(self) -> Anytime:
        from lnf_planner.planners.graph.anytime.planner import Anytime

        return Anytime(self._problem, int(self._options.seed), self._budget)

    @cached_property
    def _arcs(self) -> int:
        each = (len(agent.slots) - 2 * agent.slots.parked for agent in self._problem.agents)
        return sum(each) * self._problem.horizon

    @property
    def _is_provable(self) -> bool:
        problem = self._problem
        if len(problem.agents) > PROVABLE_ROBOTS or self._arcs > limits.GRAPH_ARCS:
            return False
        tasks = [part for part in conjuncts(problem.mission) if positive_atoms(part)]
        return self.plan is None or sum(len(robots_of(t)) > 1 for t in tasks) <= MOST_SHARED_TASKS

    def _has_settled(self) -> bool:
        anytime = self._anytime
        return anytime.stalled or (self.plan is not None and anytime.rounds >= MOST_ROUNDS)

    def _improve(self, enough: Callable[[], bool]) -> None:
        while not self.finished and not enough():
            anytime = self._anytime
            try:
                anytime.step()
            finally:
                self.stats["rounds"] = anytime.rounds
                self._take(anytime.plan, anytime.cost, anytime.bound)

    def _prove(self, *meanwhile: Callable[[], None]) -> None:
        def take() -> None:
            self.stats["width"] = search.width
            self._take(search.plan, search.cost, search.bound)

        def check() -> None:
            for each in meanwhile:
                each()
            if self.finished and not search.finished:
                raise _Done

        kind = MakespanSearch if self._problem.makespan else Search
        budget = _Watched(self._budget, check)
        search = kind(self._problem, self._options.gap, budget, take)
        try:
            if self.plan is not None:
                search.offer(self.plan)
            search.run()
            self._proven = search.finished
        except _Done:
            pass
        except TooLarge as cause:
            self.ending = f"the search stopped: {cause}"
            self.outgrown = True
        finally:
            self._budget.nodes += budget.nodes
            take()

    def _stand_in(self) -> Callable[[], None]:
        """Gives the anytime planner a turn if the exact search is slow to find a plan or proof."""
        budget = self._budget
        wait = _ANY_PLAN if self._options.gap >= 1 else _FIRST_PLAN
        plan_due = budget.spent + min(wait, budget.left / 4)
        proof_due = budget.spent + _PROOF_SHARE * budget.left

        def meanwhile() -> None:
            nonlocal plan_due, proof_due
            if self.plan is None and budget.spent > plan_due:
                plan_due = math.inf
                self._improve(lambda: self._anytime.stalled or self._anytime.rounds > 3)
            if budget.spent > proof_due:
                proof_due = math.inf
                self._improve(self._has_settled)

        # Loading Numba would overrun a shorter limit.
        return meanwhile if budget.left > 1.0 else lambda: None

    def _patience(self) -> Callable[[], None]:
        """Ends an exact search with no time limit once it stops closing the gap."""
        is_quick = self.plan is not None and not self.is_small
        patience = PATIENCE if is_quick else LONG_PATIENCE
        mark = math.inf
        due = patience + 2 * self._budget.spent

        def meanwhile() -> None:
            nonlocal mark, due
            if self.cost - self.bound < 0.9 * mark:
                mark = self.cost - self.bound
                due = patience + 2 * self._budget.spent
            if self._budget.spent > due:
                self.ending = "the exact search stopped closing the gap"
                raise _Done

        return meanwhile if self._options.time_limit is None else lambda: None

    def _take(self, plan: Ints | None, cost: float, bound: float) -> None:
        if cost < self.cost or bound > self.bound:
            if cost < self.cost:
                self.plan = plan
                self.cost = cost
            self.bound = min(max(self.bound, bound), self.cost)
            self._improved()


class _Done(Exception):
    """The exact search need not go on."""


class _Watched(Budget):
    """A budget that also calls `meanwhile` at each check."""

    def __init__(self, budget: Budget, meanwhile: Callable[[], None]) -> None:
        super().__init__(budget.limit)
        self._budget = budget
        self._meanwhile = meanwhile

    @property
    def left(self) -> float:
        return self._budget.left

    def check(self) -> None:
        if not self.left:
            raise Stopped
        self._meanwhile()
