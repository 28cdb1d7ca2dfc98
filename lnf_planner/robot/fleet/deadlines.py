"""A mission apart from its deadlines: what must still hold of a fleet that is late."""

from __future__ import annotations

from dataclasses import replace

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import walk
from lnf_planner.logic.formula import Formula, Interval

_DEADLINES = (nodes.Eventually, nodes.Until, nodes.StrongRelease)
_PROMISES = (nodes.Always, nodes.Unless, nodes.Release)


def loosened(bound: Formula, slack: int) -> Formula:
    """The formula with each deadline `slack` steps later. Orderings and dwell times stay.

    A window in which robots must be somewhere may start that much later. One that keeps them out
    of somewhere stays where it is.
    """
    if not slack or not bound.children or isinstance(bound, nodes.Not):
        return bound
    operands = [loosened(child, slack) for child in bound.children]
    if isinstance(bound, nodes.Junction):
        return replace(bound, operands=tuple(operands))
    assert isinstance(bound, nodes.Window | nodes.Ordering)
    interval = bound.interval
    if interval is not None and isinstance(bound, _DEADLINES):
        interval = Interval(interval.lower, interval.upper + slack)
    result: Formula = type(bound)(*operands, interval)  # type: ignore[call-arg,arg-type]
    appointment = isinstance(bound, nodes.Always) and interval is not None and interval.lower > 0
    if appointment and not any(isinstance(node, nodes.Not) for node in walk(bound)):
        return nodes.Eventually(result, Interval(0, slack))
    return result


def ends_with_horizon(bound: Formula) -> bool:
    """Whether an open-ended promise reads ahead, like ``G F[0,5] p``.

    A plan keeps such a promise up to its horizon only, so a longer run is held to no more.
    """
    return any(
        isinstance(node, _PROMISES) and node.interval is None and node.span > 0
        for node in walk(bound)
    )
