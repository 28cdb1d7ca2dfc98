"""Truth of a bound formula on a trace without end: a first part, then a lap again and again.

Like `monitor`, this judges plans, so it shares no logic with progression.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from lnf_planner.arrays import Flags, Floats
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import Atom, Formula, Label

Literal = Callable[[Formula, bool], Flags]
"""Whether an atom holds at each step, or with False its negation."""

_NO_END = 1e18


def satisfied_forever(bound: Formula, labels: Sequence[Label], lap_start: int) -> bool:
    """Whether the formula holds at step 0, if step `lap_start` follows the last label."""
    first, lap = tuple(labels[:lap_start]), tuple(labels[lap_start:])
    parts = conjuncts(bound)
    if not all(_holds(part, first, lap) for part in parts if part.span):
        return False
    # With no intervals, repeats of a label change nothing, and a replan asks much the same again.
    runs = (tuple(label for label, _ in groupby(own)) for own in (first, lap))
    return _all_hold(tuple(part for part in parts if not part.span), *runs)


def values_forever(
    formulas: Sequence[Formula], literal: Literal, steps: int, lap_start: int
) -> list[bool]:
    """The same for each formula, on a trace of so many `steps` that is given by its literals."""
    lasso = _Lasso(literal, steps, lap_start)
    return [bool(lasso.signal(formula)[0]) for formula in formulas]


@lru_cache(1024)
def _all_hold(parts: tuple[Formula, ...], first: tuple[Label, ...], lap: tuple[Label, ...]) -> bool:
    return all(_holds(part, first, lap) for part in parts)


def _holds(part: Formula, first: tuple[Label, ...], lap: tuple[Label, ...]) -> bool:
    return bool(_lasso(first, lap).signal(part)[0])


@lru_cache(1)
def _lasso(first: tuple[Label, ...], lap: tuple[Label, ...]) -> _Lasso:
    numbers: dict[Label, int] = {}
    kinds = np.array([numbers.setdefault(label, len(numbers)) for label in first + lap])

    def literal(atom: Formula, side: bool) -> Flags:
        return np.array([(atom, side) in label for label in numbers])[kinds]

    return _Lasso(literal, len(kinds), len(first))


@dataclass(frozen=True)
class _Lasso:
    literal: Literal
    steps: int
    lap_start: int

    def signal(self, node: Formula) -> Flags:
        """Whether the node holds at each step."""
        if isinstance(node, Atom):
            return self.literal(node, True)
        if isinstance(node, nodes.Not):
            return self.literal(node.operand, False)
        if isinstance(node, nodes.Constant):
            return np.full(self.steps, node.value)
        signals = [self.signal(child) for child in node.children]
        if isinstance(node, nodes.Junction):
            return (np.all if isinstance(node, nodes.And) else np.any)(signals, axis=0)
        assert isinstance(node, nodes.Window | nodes.Ordering)
        lower, upper = node.interval.steps if node.interval else (0, _NO_END)
        # Always and the releases are the negations of the others, of the negated signals.
        negated = not isinstance(node, nodes.Eventually | nodes.Until | nodes.Unless)
        if isinstance(node, nodes.Window) and not node.interval:
            sometime = signals[0] ^ negated
            sometime[-1] = sometime[self.lap_start :].any()
            return np.logical_or.accumulate(sometime[::-1])[::-1] ^ negated
        wait = self._steps_to(signals[-1] ^ negated, lower)
        holds = wait <= upper
        if isinstance(node, nodes.Ordering):
            kept = self._steps_to(~signals[0] ^ negated, 0)
            holds = (holds & (kept >= wait)) | (node.reads_left_at_end & (kept > upper))
        return holds ^ negated

    def _steps_to(self, signal: Flags, lower: int) -> Floats:
        """From each step, how many until the signal holds, and at least `lower`."""
        count, lap = len(signal), len(signal) - self.lap_start
        steps = np.arange(lower, lower + count + lap + max(self.lap_start - lower, 0))
        folded = np.where(steps < count, steps, self.lap_start + (steps - count) % lap)
        first = np.minimum.accumulate(np.where(signal[folded], steps, np.inf)[::-1])[::-1]
        return first[:count] - np.arange(count)
