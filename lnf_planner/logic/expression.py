"""Linear expressions over named states, whose comparisons are atoms."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lnf_planner.errors import InputError
from lnf_planner.logic.formula import MAX_DEPTH, TOO_DEEP, Formula, Linear, conjunction
from lnf_planner.logic.tokens import NUMBER, Cursor

COMPARISONS = (">=", "<=", "==")


@dataclass(frozen=True)
class Expression:
    """A sum of states times coefficients, plus a constant. ``>=`` and ``<=`` give formulas."""

    terms: tuple[tuple[str, float], ...] = ()
    constant: float = 0.0

    def __add__(self, other: Expression | float) -> Expression:
        if not isinstance(other, Expression):
            other = Expression((), float(other))
        return Expression(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor: Expression | float) -> Expression:
        if isinstance(factor, Expression):
            if self.terms and factor.terms:
                raise InputError("a product of states is not linear")
            return factor * self.constant if factor.terms else self * factor.constant
        terms = tuple((name, coefficient * factor) for name, coefficient in self.terms)
        return Expression(terms, self.constant * factor)

    def __truediv__(self, divisor: Expression | float) -> Expression:
        divisor = Expression() + divisor
        if divisor.terms or divisor.constant == 0:
            raise InputError("a divisor must be a number other than zero")
        return self * (1 / divisor.constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1.0

    def __sub__(self, other: Expression | float) -> Expression:
        return self + -other

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __ge__(self, other: Expression | float) -> Linear:
        difference = self - other
        return Linear(difference.terms, difference.constant)

    def __le__(self, other: Expression | float) -> Linear:
        return -self >= -other


def comparison_ahead(cursor: Cursor) -> bool:
    """Whether arithmetic and then a comparison come next, rather than a region or a formula."""
    ahead = depth = 0
    after_value = False
    while True:
        token = cursor.peek(ahead)
        if token.kind in COMPARISONS:
            return depth == 0 and ahead > 0
        if token.is_name or token.kind == "(":
            if after_value:
                return False
        elif token.kind not in ("+", "-", "*", "/", ")"):
            return False
        depth += (token.kind == "(") - (token.kind == ")")
        if not 0 <= depth <= MAX_DEPTH:
            return False
        after_value = token.is_name or token.kind == ")"
        ahead += 1


def read_comparison(cursor: Cursor) -> Formula:
    """Read ``x + 2*y >= 1``, or a chain such as ``0 <= x <= 5``."""
    first = cursor.peek()
    parts = []
    left = _sum(cursor, 0)
    while cursor.peek().kind in COMPARISONS:
        sign = cursor.take().kind
        right = _sum(cursor, 0)
        try:
            parts += [left >= right] if sign != "<=" else []
            parts += [left <= right] if sign != ">=" else []
        except InputError as error:
            raise cursor.error(error.cause, first) from None
        left = right
    return conjunction(parts)


def _sum(cursor: Cursor, depth: int) -> Expression:
    total = _product(cursor, depth)
    while cursor.peek().kind in ("+", "-"):
        total += _product(cursor, depth)  # The sign is read as part of the first factor.
    return total


def _product(cursor: Cursor, depth: int) -> Expression:
    value = _factor(cursor, depth)
    while cursor.peek().kind in ("*", "/"):
        operator = cursor.take()
        factor = _factor(cursor, depth)
        try:
            value = value * factor if operator.kind == "*" else value / factor
        except InputError as error:
            raise cursor.error(error.cause, operator) from None
    return value


def _factor(cursor: Cursor, depth: int) -> Expression:
    sign = 1.0
    while cursor.peek().kind in ("+", "-"):
        sign *= -1.0 if cursor.take().kind == "-" else 1.0
    if depth > MAX_DEPTH:
        raise cursor.error(TOO_DEEP)
    if cursor.accept("("):
        inner = _sum(cursor, depth + 1)
        if not cursor.accept(")"):
            raise cursor.expected("')'")
        return inner * sign
    if not cursor.peek().is_name:
        raise cursor.expected("a number or a state's name")
    token = cursor.take()
    if token.kind == "word" and re.fullmatch(NUMBER, token.text):
        return Expression((), sign * float(token.text))
    return Expression(((token.text, sign),))
