"""Build missions in Python: ``eventually(region("dock"), (0, 9)) & always(~region("pit"))``.

Wherever a formula is expected, its text will do too. An interval is ``(lower, upper)`` in steps,
or in seconds with ``seconds=True``.
"""

from __future__ import annotations

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.expression import Expression
from lnf_planner.logic.formula import Formula
from lnf_planner.logic.parser import parse

Bounds = tuple[float, float] | None


def region(name: str, robot: str | None = None) -> Formula:
    """The robot, or some robot, is in the region."""
    return nodes.InRegion(name, robot)


def state(name: str) -> Expression:
    """A named state, for predicates such as ``state("x") + 2 * state("y") >= -1.5``."""
    return Expression(((name, 1.0),))


def eventually(
    operand: Formula | str, interval: Bounds = None, *, seconds: bool = False
) -> Formula:
    """``F[a,b] operand``."""
    return nodes.Eventually(_formula(operand), _interval(interval, seconds))


def always(operand: Formula | str, interval: Bounds = None, *, seconds: bool = False) -> Formula:
    """``G[a,b] operand``."""
    return nodes.Always(_formula(operand), _interval(interval, seconds))


def until(
    left: Formula | str, right: Formula | str, interval: Bounds = None, *, seconds: bool = False
) -> Formula:
    """``left U[a,b] right``."""
    return nodes.Until(_formula(left), _formula(right), _interval(interval, seconds))


def unless(
    left: Formula | str, right: Formula | str, interval: Bounds = None, *, seconds: bool = False
) -> Formula:
    """``left W[a,b] right``."""
    return nodes.Unless(_formula(left), _formula(right), _interval(interval, seconds))


def implies(premise: Formula | str, conclusion: Formula | str) -> Formula:
    """``premise -> conclusion``."""
    return ~_formula(premise) | _formula(conclusion)


def any_robot(variable: str, operand: Formula | str) -> Formula:
    """``any variable operand``."""
    return nodes.AnyRobot(_formula(operand), variable)


def all_robots(variable: str, operand: Formula | str) -> Formula:
    """``all variable operand``."""
    return nodes.AllRobots(_formula(operand), variable)


def _formula(operand: Formula | str) -> Formula:
    return operand if isinstance(operand, Formula) else parse(operand)


def _interval(bounds: Bounds, seconds: bool) -> nodes.Interval | None:
    return None if bounds is None else nodes.Interval(*bounds, seconds=seconds)
