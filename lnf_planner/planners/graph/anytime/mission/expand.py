"""Expand any bound formula into ways that imply it.

Each rule is sufficient, so a plan that keeps a way meets the formula. For visits, stays, sequences,
orderings and choices the rules are also necessary. Elsewhere they cover the usual ways.
"""

from __future__ import annotations

import math
from itertools import count, permutations
from random import Random

from lnf_planner.budget import checkpoint
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import Formula
from lnf_planner.planners.graph.anytime.mission.ways import (
    MOST_WAYS,
    At,
    KeepOut,
    Visit,
    Way,
    Ways,
    in_order,
    together,
)
from lnf_planner.planners.graph.anytime.mission.zones import NOBODY, SEVERAL, Zones
from lnf_planner.planners.graph.problem import GraphProblem

START = At(0)
_MOST_SPLIT = 3
"""Operands of an Or that may take turns."""
_MOST_CALLS = 3_000
"""Rules applied to one requirement, after which only its plainest ways are listed."""


class Expansion:
    """The rules, with the numbering of events and the random choices that they share."""

    def __init__(self, problem: GraphProblem, zones: Zones, rng: Random) -> None:
        self._horizon = problem.horizon
        self._starts = [int(agent.slots.vertex[agent.start]) for agent in problem.agents]
        self._zones = zones
        self._rng = rng
        self._numbers = count(1)
        self._calls = 0
        # Counts the rules that depend on who the robot is: on where it starts, or is kept out.
        self._named = 0

    def of(self, requirement: Formula) -> Ways:
        """Ways for a requirement to hold at step 0."""
        self._calls = -requirement.size
        return self._ways(requirement, START, START)

    def _ways(self, node: Formula, first: At, last: At) -> Ways:
        """Ways for the node to hold at each step from `first` to `last`."""
        checkpoint()
        self._calls += 1
        if first.event == last.event and last.offset < first.offset:
            return [Way()]
        shape = self._zones.shape(node)
        if shape.timeless and shape.robot != SEVERAL:
            return self._in_zone(self._zones.of(node), shape.robot, first, last)
        if isinstance(node, nodes.And):
            return self._all(node, first, last)
        if isinstance(node, nodes.Or):
            return self._any(node, first, last)
        assert isinstance(node, nodes.Window | nodes.Ordering)
        end = At(0, self._horizon - node.span)
        lower, upper = node.interval.steps if node.interval else (0, 0)
        window = first.plus(lower), last.plus(upper) if node.interval else end
        # The steps that lie in the window of every step from `first` to `last`.
        common = last.plus(lower), first.plus(upper) if node.interval else end
        if isinstance(node, nodes.Always):
            return self._ways(node.operand, *window)
        if isinstance(node, nodes.Eventually):
            return self._eventually(node, first, last, common)
        assert isinstance(node, nodes.Ordering)
        event = self._event()
        if isinstance(node, nodes.Until | nodes.Unless):
            ways = self._both(
                in_order(common[0], event, common[1]),
                self._ways(node.left, first, event.plus(-1)),
                self._ways(node.right, event, event),
            )
            if isinstance(node, nodes.Unless):
                ways += self._ways(node.left, first, window[1])
            if first != last or any(way.visits for way in self._ways(node.left, event, event)):
                ways += self._both(
                    self._ways(node.left, first, common[0].plus(-1)) if lower else [Way()],
                    self._ways(node.right, window[0], common[0]),
                )
            return ways
        ways = self._both(
            in_order(last, event, common[1]),
            self._ways(node.left, event, event),
            self._ways(node.right, window[0], event),
        )
        return ways + self._ways(node.right, *window) if isinstance(node, nodes.Release) else ways

    def _event(self) -> At:
        return At(next(self._numbers))

    def _both(self, *parts: Ways) -> Ways:
        return together(parts, self._rng)

    def _in_zone(self, zone: int, robot: int, first: At, last: At) -> Ways:
        flags = self._zones.flags[zone]
        if robot == NOBODY or flags.all() or not flags.any():
            return [Way()] if flags[-1] else []
        crew = frozenset([robot])
        if flags[-1] or first == START:
            return self._keep_out(self._zones.outside(zone), crew, first, last)
        if first.event == last.event:
            return [Way((Visit(first, zone, last.offset - first.offset, crew),))]
        stay = self._keep_out(self._zones.outside(zone), crew, first, last)
        return self._both([Way((Visit(first, zone, 0, crew),))], stay)

    def _keep_out(self, zone: int, crew: frozenset[int], first: At, last: At) -> Ways:
        self._named += 1
        flags = self._zones.flags[zone]
        if first == START and any(flags[self._starts[robot]] for robot in crew):
            return in_order(last, START.plus(-1))
        if last == START:
            return [Way()]
        # Its ends get events of their own, which leaves the visits beside them room to move.
        opens = At(self._event().event, first.offset) if first.event else first
        closes = At(self._event().event, last.offset) if last.event else last
        way = Way(keep_outs=(KeepOut(opens, closes, zone, crew),))
        return self._both([way], in_order(opens, first), in_order(last, closes))

    def _all(self, node: nodes.And, first: At, last: At) -> Ways:
        parts = []
        for group in self._zones.alike(node.operands):
            example = next(iter(group.values()))
            timeless = len(group) > 1 and self._zones.shape(example).timeless
            if timeless and self._zones.flags[zone := self._zones.of(example)][-1]:
                outside = self._zones.outside(zone)
                parts.append(self._keep_out(outside, frozenset(group), first, last))
            else:
                parts += [self._ways(operand, first, last) for operand in group.values()]
        return self._both(*parts)

    def _any(self, node: nodes.Or, first: At, last: At) -> Ways:
        groups = self._zones.alike(node.operands)
        ways = [way for group in groups for way in self._by_one_of(group, first, last)]
        if first != last and Way() not in ways:
            for outer, inner in permutations(self._turn_takers(groups), 2):
                if self._calls < _MOST_CALLS:
                    ways += self._in_turns(outer, inner, first, last, node.span)
        return [Way()] if Way() in ways else ways

    def _turn_takers(self, groups: list[dict[int, Formula]]) -> list[dict[int, Formula]]:
        """The groups. A few robots that must not all be somewhere at once take turns singly."""
        if len(groups) == 1 and len(groups[0]) <= _MOST_SPLIT:
            return [{robot: operand} for robot, operand in groups[0].items()]
        return groups[:_MOST_SPLIT]

    def _by_one_of(self, group: dict[int, Formula], first: At, last: At) -> Ways:
        """Ways for one robot of the group to meet its formula. Routing picks the robot."""
        operands = list(group.values())
        if len(operands) == 1:
            return self._ways(operands[0], first, last)
        named = self._named
        ways = self._ways(operands[0], first, last)
        if named == self._named:
            crew = frozenset(group)
            tie = next(self._numbers)
            return [
                way._replace(visits=tuple(v._replace(crew=crew, tie=tie) for v in way.visits))
                for way in ways
            ]
        each = [ways for operand in operands if (ways := self._ways(operand, first, last))]
        kept = each if len(each) <= MOST_WAYS else self._rng.sample(each, MOST_WAYS)
        return [way for ways in kept for way in ways]

    def _in_turns(
        self, outer: dict[int, Formula], inner: dict[int, Formula], first: At, last: At, span: int
    ) -> Ways:
        """`outer` holds at first. Then `inner` does, to the end or for a while."""
        opens = self._event()
        closes = self._event()
        before = self._by_one_of(outer, first, opens.plus(-1))
        end = At(0, self._horizon - span)
        to_the_end = self._by_one_of(inner, opens, last)
        ways = self._both(in_order(first, opens, last), before, to_the_end)
        for_a_while = self._by_one_of(inner, opens, closes)
        after = self._by_one_of(outer, closes.plus(1), last)
        return ways + self._both(in_order(first, opens, closes, end), before, for_a_while, after)

    def _eventually(
        self, node: nodes.Eventually, first: At, last: At, common: tuple[At, At]
    ) -> Ways:
        operand = node.operand
        if node.interval is None and isinstance(operand, nodes.Always) and not operand.interval:
            return self._ways(operand.operand, common[1], common[1])
        if node.interval is None and first != last and last == common[1]:
            return self._ways(operand, last, last)
        if node.interval is None or first == last:
            event = self._event()
            return self._both(
                in_order(common[0], event, common[1]), self._ways(operand, event, event)
            )
        # A patrol: the operand holds all along, or at events that are never far apart.
        lower, upper = node.interval.steps
        period = upper - lower + 1
        length = last.offset - first.offset if first.event == last.event else self._horizon
        fewest = length // period + 1
        counts = {fewest, fewest + 1, math.ceil(1.5 * fewest)} if period > 1 else set()
        if first.event != last.event:
            counts = {1, 2, 4, fewest} if period > 1 else set()
        ways = self._both(in_order(common[1], common[0]), self._ways(operand, common[1], common[0]))
        for number in sorted(counts):
            if number == 1 or self._calls + number < _MOST_CALLS:
                ways += self._repeated(operand, number, period, common)
        return ways

    def _repeated(self, operand: Formula, number: int, period: int, common: tuple[At, At]) -> Ways:
        events = [self._event() for _ in range(number)]
        end = At(0, self._horizon - operand.span)
        parts = [in_order(*events, end), in_order(events[0], common[1])]
        parts.append(in_order(common[0], events[-1]))
        parts += [in_order(b, a.plus(period)) for a, b in zip(events, events[1:], strict=False)]  # noqa: RUF007
        return self._both(*parts, *(self._ways(operand, event, event) for event in events))
