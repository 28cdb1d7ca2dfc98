"""The forms in which what is left of a requirement can be planned for, over a finite horizon."""

from __future__ import annotations

from dataclasses import replace

from lnf_planner.execution.deadlines import loosened, with_operands
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import TRUE, Formula, Interval, conjunction
from lnf_planner.logic.patrol import posts
from lnf_planner.logic.simplify import combine

_ENDLESS = 10**7  # Steps of slack that stand for no deadline at all.


def without_deadlines(bound: Formula) -> Formula:
    """The formula with its orderings and dwell times only. Plan for it through `finite`."""
    return loosened(bound, _ENDLESS)


def finite(bound: Formula) -> Formula:
    """The formula with an open interval wherever `without_deadlines` has lifted one."""
    if bound.span < _ENDLESS / 2:
        return bound
    node = with_operands(bound, [finite(child) for child in bound.children])
    if not isinstance(node, nodes.Window | nodes.Ordering) or node.interval is None:
        return node
    lower, upper = node.interval.steps
    if upper < _ENDLESS / 2:
        return node
    later: Formula = replace(node, interval=None)
    if not lower:
        return later
    later = nodes.Eventually(later, Interval(lower, lower))
    if isinstance(node, nodes.Until):
        return nodes.Always(node.left, Interval(0, lower - 1)) & later
    return later


def within(bound: Formula, steps: int) -> Formula:
    """The formula with a deadline of `steps` on each open-ended goal that is under no G."""
    if not isinstance(bound, nodes.Junction | nodes.Eventually | nodes.Until):
        return bound
    node = with_operands(bound, [within(child, steps) for child in bound.children])
    if isinstance(node, nodes.Eventually | nodes.Until) and node.interval is None:
        return replace(node, interval=Interval(0, steps))
    return node


def kept_for(bound: Formula, steps: int) -> Formula:
    """The formula with each outermost open-ended G read at this step and `steps` more."""
    return conjunction(
        (replace(part, interval=Interval(0, steps)) if steps >= 0 else TRUE)
        if isinstance(part, nodes.Always) and part.interval is None
        else part
        for part in conjuncts(bound)
    )


def without_posts(bound: Formula) -> Formula:
    """The formula less each ``G F p`` that has no interval, and the ``F p`` that it has left."""
    visits = {nodes.Eventually(post) for post in posts(bound)}

    def rest(node: Formula) -> Formula:
        if isinstance(node, nodes.Junction):
            return combine(type(node), map(rest, node.operands))
        if isinstance(node, nodes.Always) and node.interval is None:
            operand = rest(node.operand)
            return TRUE if operand == TRUE else replace(node, operand=operand)
        return TRUE if node in visits else node

    return rest(bound) if visits else bound


def without_goals(bound: Formula) -> Formula:
    """What the formula forbids: all that robots must keep to while its goals are out of reach."""
    if isinstance(bound, nodes.Eventually):
        return TRUE
    operands = [without_goals(child) for child in bound.children]
    if isinstance(bound, nodes.Junction):
        return combine(type(bound), operands)
    if isinstance(bound, nodes.Until):
        return nodes.Unless(operands[0], operands[1], bound.interval)
    if isinstance(bound, nodes.StrongRelease):
        return nodes.Release(operands[0], operands[1], bound.interval)
    return TRUE if operands == [TRUE] else with_operands(bound, operands)
