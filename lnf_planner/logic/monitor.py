"""Truth and robustness of a bound formula on a finished trace.

This is the judge of every plan, so it shares no logic with progression or unrolling. Both
questions are one computation over signals: truth is robustness with literals worth +1 or -1.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import check_horizon
from lnf_planner.logic.formula import Atom, Formula, Label


def satisfied(bound: Formula, labels: Sequence[Label]) -> bool:
    """Whether the formula holds at step 0 of the trace, whose last step is the horizon."""

    def literal(atom: Atom, positive: bool, count: int) -> list[float]:
        key = (atom, positive)
        return [1.0 if key in labels[step] else -1.0 for step in range(count)]

    check_horizon(bound, len(labels) - 1)
    return _Monitor(literal, len(labels) - 1).signal(bound, 1)[0] > 0


def robustness(bound: Formula, margin: Callable[[Atom, int], float], horizon: int) -> float:
    """By how much the formula holds at step 0, given by how much each atom holds at each step."""

    def literal(atom: Atom, positive: bool, count: int) -> list[float]:
        return [(1.0 if positive else -1.0) * margin(atom, step) for step in range(count)]

    check_horizon(bound, horizon)
    return float(_Monitor(literal, horizon).signal(bound, 1)[0])


@dataclass(frozen=True)
class _Monitor:
    literal: Callable[[Atom, bool, int], list[float]]
    horizon: int

    def signal(self, node: Formula, count: int) -> list[float]:
        """The node's value at steps 0 to count - 1."""
        if isinstance(node, Atom):
            return self.literal(node, True, count)
        if isinstance(node, nodes.Not) and isinstance(node.operand, Atom):
            return self.literal(node.operand, False, count)
        if isinstance(node, nodes.Constant):
            return [inf if node.value else -inf] * count
        if isinstance(node, nodes.Junction):
            signals = [self.signal(operand, count) for operand in node.operands]
            return list(
                map(min if isinstance(node, nodes.And) else max, zip(*signals, strict=True))
            )
        if isinstance(node, nodes.Window):
            return self._window(node, count)
        if isinstance(node, nodes.Ordering):
            return self._ordering(node, count)
        raise ValueError(f"bind the formula before monitoring it: {node}")

    def _window(self, node: nodes.Window, count: int) -> list[float]:
        pick = max if isinstance(node, nodes.Eventually) else min
        if node.interval is None:
            inner = self.signal(node.operand, self.horizon - node.span + 1)
            return list(accumulate(reversed(inner), pick))[::-1][:count]
        lower, upper = node.interval.steps
        inner = self.signal(node.operand, count + upper)
        return [pick(inner[step + lower : step + upper + 1]) for step in range(count)]

    def _ordering(self, node: nodes.Ordering, count: int) -> list[float]:
        # A release is the negation of an until of the negated signals.
        sign = 1.0 if isinstance(node, nodes.Until | nodes.Unless) else -1.0
        weak = node.reads_left_at_end
        if node.interval is None:
            length = self.horizon - node.span + 1
            left, right = ([sign * v for v in self.signal(side, length)] for side in node.children)
            values = [inf if weak else -inf]
            for step in reversed(range(length)):
                values.append(max(right[step], min(left[step], values[-1])))
            return [sign * value for value in values[::-1][:count]]
        lower, upper = node.interval.steps
        reads = upper + weak
        left = [sign * v for v in self.signal(node.left, count + reads - 1)] if reads else []
        right = [sign * v for v in self.signal(node.right, count + upper)]
        values = []
        for step in range(count):
            kept = list(accumulate(left[step : step + reads], min, initial=inf))
            best = max(map(min, kept[lower:], right[step + lower : step + upper + 1]))
            values.append(sign * (max(best, kept[-1]) if weak else best))
        return values
