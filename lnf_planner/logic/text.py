"""Print a formula in the mission language."""

from __future__ import annotations

import re

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import Formula, number_text
from lnf_planner.logic.tokens import KEYWORDS, LETTERS, NUMBER, WORD

_OR, _AND, _ORDERING, _UNARY = range(4)


def formula_text(formula: Formula, tightness: int = _OR) -> str:
    """Text that parses back, in brackets if it binds more loosely than its place asks."""
    level = _UNARY
    if isinstance(formula, nodes.Constant):
        text = "true" if formula.value else "false"
    elif isinstance(formula, nodes.InRegion):
        text = _name(formula.region, bare=formula.robot is None)
        text = text if formula.robot is None else f"{_name(formula.robot, bare=False)}@{text}"
    elif isinstance(formula, nodes.Linear):
        level, text = _ORDERING, _linear(formula)
    elif isinstance(formula, nodes.Junction):
        level, sign = (_AND, " & ") if isinstance(formula, nodes.And) else (_OR, " | ")
        text = sign.join([formula_text(operand, level + 1) for operand in formula.operands])
    elif isinstance(formula, nodes.Ordering):
        negated = isinstance(formula, nodes.Release | nodes.StrongRelease)
        left, right = ("!" * negated + formula_text(side, _UNARY) for side in formula.children)
        text = f"{left} {'W' if formula.reads_left_at_end else 'U'}{formula.interval or ''} {right}"
        level, text = (_UNARY, f"!({text})") if negated else (_ORDERING, text)
    else:
        text = _prefix(formula) + formula_text(formula.children[0], _UNARY)
    return text if level >= tightness else f"({text})"


def _prefix(formula: Formula) -> str:
    if isinstance(formula, nodes.Window):
        return f"{'F' if isinstance(formula, nodes.Eventually) else 'G'}{formula.interval or ''} "
    if isinstance(formula, nodes.Quantifier):
        word = "any" if isinstance(formula, nodes.AnyRobot) else "all"
        return f"{word} {_name(formula.variable, bare=False)} "
    return "!"


def _name(name: str, bare: bool = True) -> str:
    # The parser could tell a bare F from the operator, but a reader is helped by the quotes.
    if re.fullmatch(WORD, name) and name not in KEYWORDS and not (bare and name in LETTERS):
        return name
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def _linear(atom: nodes.Linear) -> str:
    text = ""
    for state, coefficient in atom.terms:
        name = f'"{state}"' if re.fullmatch(NUMBER, state) else _name(state)
        factor = "" if abs(coefficient) == 1 else f"{number_text(abs(coefficient))}*"
        sign = "-" if coefficient < 0 else "+"
        text += (f" {sign} " if text else sign.strip("+")) + factor + name
    return f"{text or 0} >= {number_text(0.0 - atom.constant)}"
