"""Round an interval in seconds to steps, so that what holds in steps holds on the clock.

A window in which something must happen once shrinks to the steps inside it. One over which
something must hold grows to the steps that cover it. An until is both at once.

Bounds that are whole numbers of steps are read as those steps. On a curve there is one
exception: an until whose interval starts after 0, and which stands under a `G` or on the left
of another until. Its window may open in the middle of a step, so its left side must also hold
at the window's first step. A window that would pass the horizon only by its rounding stops at
the horizon.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lnf_planner.errors import InputError
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import Always, Eventually, Formula, Interval, Release, Until


@dataclass(frozen=True)
class Clock:
    """Steps of `dt` seconds.

    Attributes:
        spans: Step k is all the time from k·dt to (k+1)·dt, and not the instant k·dt.
        rounds_up: Whether a window may gain a step at its end.
    """

    dt: float
    spans: bool
    rounds_up: bool = True

    def in_steps(
        self, kind: type, operands: Sequence[Formula], interval: Interval, between: bool
    ) -> Formula:
        """The operator `kind` on bound operands.

        With `between`, its window may open at any time between two steps, and so end up to a step
        later. Without, it opens just as a span begins.
        """
        start = self._position(interval.lower)
        end = self._position(interval.upper)
        last_inside = math.floor(end)
        last_covering = math.ceil(end) if between and self.rounds_up else last_inside
        left = operands[0]
        if kind in (Always, Release, nodes.StrongRelease):
            covering = Interval(math.floor(start), last_covering)
            if kind is nodes.StrongRelease and last_covering > last_inside:
                released = Eventually(left, Interval(0, last_inside))
                return Release(left, operands[1], covering) & released
            return kind(*operands, covering)  # type: ignore[call-arg,arg-type]
        first = math.ceil(start)
        if first > last_inside:
            raise InputError(
                f"no step falls in {interval}: steps are {self.dt:g} s apart; "
                "widen the interval, or shorten dt"
            )
        inside = Interval(first, last_inside)
        if kind is Eventually:
            return Eventually(left, inside)
        rounded: Formula = kind(*operands, inside)
        if kind is nodes.Unless and last_covering > last_inside:
            rounded = Until(left, operands[1], inside) | Always(left, Interval(0, last_covering))
        if between and first and (self.spans or first > start):
            # The right side may take over before the window opens, and the left must last to then.
            return rounded & Always(left, Interval(first, first))
        return rounded

    def _position(self, seconds: float) -> float:
        """In steps. 0.3 s is three steps of 0.1 s, though the quotient falls short of that."""
        steps = min(seconds / self.dt, 2.0 * nodes.MAX_BOUND)
        return round(steps) if abs(steps - round(steps)) <= 1e-9 else steps
