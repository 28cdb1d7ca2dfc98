"""The missions and tasks that have been sent to a fleet and have no plan yet."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

from lnf_planner.errors import InputError
from lnf_planner.execution.fleet.draft import Order
from lnf_planner.scenario.changes import with_task
from lnf_planner.scenario.mission import Mission, bind_requirement, mission_text
from lnf_planner.scenario.model import Scenario

_MOST_WAITING = 1000


@dataclass(eq=False)
class Entry:
    """A scenario with the order as its mission. `refusal` says why it has no plan, if so."""

    scenario: Scenario
    is_task: bool
    refusal: str = ""

    @property
    def text(self) -> str:
        return mission_text(self.scenario.requirements)

    def order(self, replaces: bool) -> Order:
        scenario = self.scenario
        bound = tuple(
            (each.text, bind_requirement(scenario, each, keep_signals=True))
            for each in scenario.requirements
        )
        return Order(bound, scenario.horizon, replaces)


class Orders:
    """They are planned one at a time, in the order sent, beginning with the scenario's mission."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._entries = deque([Entry(scenario, is_task=False)])
        self._taken: Entry | None = None
        self.in_force: Entry | None = None
        """The last mission that was planned for."""

    @property
    def waiting(self) -> bool:
        return bool(self._entries)

    def is_waiting(self, entry: Entry) -> bool:
        return entry in self._entries

    def set_mission(self, mission: Mission) -> Entry:
        """Replace the mission, and with it the tasks. Raises InputError for a bad one."""
        entry = Entry(self._scenario.with_mission(mission), is_task=False)
        self._entries = deque([entry])
        return entry

    def add_task(self, task: Mission) -> None:
        """Add a requirement to the mission. Raises InputError for a bad one."""
        if len(self._entries) >= _MOST_WAITING:
            raise InputError(f"{_MOST_WAITING} tasks are waiting for a plan already")
        self._entries.append(Entry(with_task(self._scenario, task), is_task=True))

    def clear(self) -> None:
        self._entries.clear()

    def repeat(self) -> None:
        """Try the last mission again, unless there is another."""
        if self.in_force and not self._entries:
            self._entries.append(self.in_force)

    def first(self) -> tuple[Order, Scenario]:
        """The next order for a fleet that has no mission, which even a task then is."""
        self._taken = self._entries[0]
        self._taken.is_task = False
        return self._taken.order(replaces=True), self._taken.scenario

    def next(self, running: Scenario) -> tuple[Order, Scenario]:
        """The next order, and the `running` scenario with the vertices that it names as regions."""
        self._taken = entry = self._entries[0]
        if entry.scenario.regions.keys() - running.regions.keys():
            running = replace(running, regions={**running.regions, **entry.scenario.regions})
        return entry.order(replaces=not entry.is_task), running

    def done(self) -> Entry:
        """The order that was last taken has its answer."""
        entry = self._remove()
        self.in_force = self.in_force if entry.is_task else entry
        return entry

    def refuse(self, problem: str) -> str:
        """The order that was last taken has no plan. Returns what to tell its sender."""
        entry = self._remove()
        entry.refusal = problem
        return self.refusal(entry.is_task, f"{entry.text}: {problem}")

    @staticmethod
    def refusal(is_task: bool, cause: str) -> str:
        if is_task:
            return f"task refused, the mission goes on: {cause}"
        return f"mission refused, the one before stays: {cause}"

    def _remove(self) -> Entry:
        assert self._taken is not None
        if self._entries and self._entries[0] is self._taken:
            self._entries.popleft()
        return self._taken
