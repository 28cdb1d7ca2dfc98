"""What a mission without end asks of a stage: a plan of so many steps, after which more follow."""

from __future__ import annotations

from dataclasses import replace

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import TRUE, Always, Eventually, Formula, Interval
from lnf_planner.logic.simplify import combine
from lnf_planner.planners.graph.patrol.posts import is_standing, requirements


def unbroken(mission: Formula, steps: int) -> Formula:
    """That nothing is broken within these steps. The start of every plan without end meets this."""
    if isinstance(mission, nodes.Junction):
        return combine(type(mission), [unbroken(part, steps) for part in mission.operands])
    if not is_standing(mission):
        return _weak(mission, steps)
    rule = mission.children[0]
    whole = _weak(rule, rule.span)
    parts: list[Formula] = [Always(whole)] if whole.span <= steps and whole != TRUE else []
    # An open G stops short of the horizon by its operand's span.
    for left in range(min(whole.span, steps + 1)):
        if (cut := _weak(rule, left)) != TRUE:
            parts.append(Eventually(cut, Interval(steps - left, steps - left)))
    return nodes.conjunction(parts)


def settled_within(mission: Formula, steps: int) -> Formula:
    """That no standing rule is broken within these steps, and each task that fits them is done."""
    if isinstance(mission, nodes.Junction):
        return combine(type(mission), [settled_within(part, steps) for part in mission.operands])
    return unbroken(mission, steps) if is_standing(mission) else _strong(mission, steps)


def answered_within(mission: Formula, steps: int) -> Formula:
    """That each deadline which a standing rule sets late in these steps is met within them."""
    rules = [part.children[0] for part in requirements(mission) if is_standing(part)]
    return nodes.conjunction(
        Eventually(_strong(rule, left), Interval(steps - left, steps - left))
        for rule in rules
        for left in range(min(rule.span, steps + 1))
    )


def steps_needed(node: Formula, nested: bool = False) -> int:
    """The fewest steps that the tasks' windows fit, if their deadlines are brought forward."""
    if isinstance(node, nodes.Junction):
        return max(steps_needed(part, nested) for part in node.operands)
    if isinstance(node, Eventually | nodes.Until):
        return _opening(node) + steps_needed(node.children[-1], True)
    return 0 if isinstance(node, Always) and not (nested or _opening(node)) else node.span


def _opening(node: nodes.Window | nodes.Ordering) -> int:
    return int(node.interval.lower) if node.interval else 0


def _strong(node: Formula, room: int) -> Formula:
    if isinstance(node, nodes.Junction):
        return combine(type(node), [_strong(part, room) for part in node.operands])
    if not isinstance(node, Eventually | nodes.Until):
        if is_standing(node):
            return _always(_weak(node.children[0], min(room, node.span)), None)
        if isinstance(node, Always) and node.span <= room:
            return _always(_strong(node.operand, node.operand.span), node.interval)
        return _weak(node, room)
    goal, opening = node.children[-1], _opening(node)
    least = steps_needed(goal, True)
    if opening + least > room:
        return _weak(node, room)
    # Deadlines within deadlines share the steps that are to spare.
    own = goal.span if node.span <= room else min(goal.span, (least + room - opening) // 2)
    goal = _strong(goal, own)
    window = node.interval and Interval(opening, min(node.interval.upper, room - own))
    if isinstance(node, Eventually):
        return Eventually(goal, window)
    return nodes.Until(_weak(node.left, own), goal, window)


def _weak(node: Formula, room: int) -> Formula:
    """What follows from the node for the next `room` steps, whatever comes after them."""
    if isinstance(node, nodes.Junction):
        return combine(type(node), [_weak(part, room) for part in node.operands])
    if not isinstance(node, nodes.Window | nodes.Ordering):
        return node
    window = node.interval
    fits = window is not None and window.upper <= room
    left = room - int(window.upper) if window and fits else 0
    operands = [_weak(child, left) for child in node.children]
    if isinstance(node, Eventually):
        return replace(node, operand=operands[0]) if fits and operands[0] != TRUE else TRUE
    if isinstance(node, nodes.Until | nodes.Unless) and not fits:
        return nodes.Unless(operands[0], operands[1], window and Interval(0, room))
    if _opening(node) > room:
        return TRUE
    window = window and Interval(window.lower, min(window.upper, room))
    if isinstance(node, Always):
        # The steps from which the operand's own intervals still fit owe all of it.
        last = room - node.operand.span
        early: Formula = TRUE
        if window and left < node.operand.span and window.lower <= last:
            early = _always(_weak(node.operand, node.operand.span), Interval(window.lower, last))
        return combine(nodes.And, [early, _always(operands[0], window)])
    assert isinstance(node, nodes.Ordering)
    return (type(node) if fits else nodes.Release)(operands[0], operands[1], window)


def _always(operand: Formula, window: Interval | None) -> Formula:
    return TRUE if operand == TRUE else Always(operand, window)
