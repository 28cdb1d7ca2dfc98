"""Keep what is left of a mission small and canonical.

Only the Boolean layer above the temporal operators is rewritten, and only by laws of monotone
logic: ``p & !p`` and ``p | !p`` stay, since both or neither literal may hold.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import FALSE, TRUE, And, Formula, Interval, Junction, Or

_Facts = dict[object, tuple[tuple[Formula, bool], ...]]
_DEEP = 6
_MOST_TERMS = 400


def combine(kind: type[Junction], operands: Iterable[Formula]) -> Formula:
    """And or Or, flattened and sorted, less constants and operands that others make idle."""
    neutral, absorbing = (TRUE, FALSE) if kind is And else (FALSE, TRUE)
    families: dict[object, list[Formula]] = {}
    for operand in operands:
        for part in operand.children if type(operand) is kind else (operand,):
            if not isinstance(part, nodes.Constant):
                families.setdefault(_family(part), []).append(part)
            elif part != neutral:
                return absorbing
    kept = []
    for family in families.values():
        kept += family if len(family) == 1 else _merge(kind, family)
    return nodes.join(kind, sorted(kept, key=hash))


def simplify(formula: Formula) -> Formula:
    """Read each operand in the light of its siblings, and flatten what still nests deeply.

    Without this an until of temporal operands would gain two levels at each step.
    """
    formula = _in_context(formula, {})
    if _nesting(formula) <= _DEEP:
        return formula
    parts = formula.operands if isinstance(formula, And) else (formula,)
    return combine(And, [_flatten(part) if _nesting(part) >= _DEEP else part for part in parts])


def _family(node: Formula) -> object:
    """The same for formulas that differ only in their outermost interval."""
    if isinstance(node, nodes.Window):
        return type(node), node.operand
    if isinstance(node, nodes.Ordering):
        return type(node), node.left, node.right, node.interval is None
    return node


def _window(node: Formula) -> tuple[float, float]:
    interval = getattr(node, "interval", None)
    return (0, inf) if interval is None else (interval.lower, interval.upper)


def _implies(first: Formula, second: Formula) -> bool:
    """For two of one family: whether the first is at least as strong."""
    (a, b), (c, d) = _window(first), _window(second)
    if isinstance(first, nodes.Eventually | nodes.Until):
        return c <= a and b <= d
    if isinstance(first, nodes.Always | nodes.Release):
        return a <= c and d <= b
    return a == c and (d <= b if isinstance(first, nodes.Unless) else b <= d)


def _merge(kind: type[Junction], family: list[Formula]) -> list[Formula]:
    def covers(first: Formula, second: Formula) -> bool:
        return _implies(first, second) if kind is And else _implies(second, first)

    unites = isinstance(family[0], nodes.Always if kind is And else nodes.Eventually)
    kept: list[Formula] = []
    for node in sorted(family, key=_window):
        if any(covers(other, node) for other in kept):
            continue
        kept = [other for other in kept if not covers(node, other)]
        if unites and kept and _window(node)[0] <= _window(kept[-1])[1] + 1:
            union = Interval(_window(kept.pop())[0], _window(node)[1])
            node = replace(node, interval=union)  # type: ignore[type-var]
        kept.append(node)
    return kept


def _known(node: Formula, facts: _Facts) -> Formula:
    for fact, holds in facts.get(_family(node), ()):
        if _implies(fact, node) if holds else _implies(node, fact):
            return TRUE if holds else FALSE
    return node


def _in_context(node: Formula, facts: _Facts) -> Formula:
    """An operand of an and matters only where its siblings hold; of an or, where they fail."""
    known = _known(node, facts) if facts else node
    if known is not node or not isinstance(node, Junction):
        return known
    holds = isinstance(node, And)
    leaves = [_known(part, facts) for part in node.operands if not isinstance(part, Junction)]
    branches = [part for part in node.operands if isinstance(part, Junction)]
    facts = dict(facts) if branches else facts
    parts = list(leaves)
    pending = leaves
    # Each branch may lean on those before it only: two must not excuse each other.
    for branch in sorted(branches, key=lambda part: part.size):
        for fact in pending:
            facts[_family(fact)] = (*facts.get(_family(fact), ()), (fact, holds))
        pending = [_in_context(branch, facts)]
        parts += pending
    if {id(part) for part in parts} == {id(part) for part in node.operands}:
        return node
    return combine(type(node), parts)


def _nesting(node: Formula) -> int:
    return 1 + max(map(_nesting, node.operands)) if isinstance(node, Junction) else 0


def _flatten(node: Formula) -> Formula:
    terms = _terms(node)
    return node if terms is None else combine(Or, terms)


def _terms(node: Formula) -> list[Formula] | None:
    """The least or of ands that equals the node, or None if it is long."""
    if not isinstance(node, Junction):
        return [node]
    terms: list[Formula] = [TRUE] if isinstance(node, And) else []
    for operand in node.operands:
        inner = _terms(operand)
        if inner is None:
            return None
        if (len(terms) * len(inner) if isinstance(node, And) else len(terms)) > _MOST_TERMS:
            return None
        if isinstance(node, And):
            terms = _weakest([combine(And, (a, b)) for a in terms for b in inner])
        else:
            terms = _weakest(terms + inner)
    return terms


def _weakest(terms: list[Formula]) -> list[Formula]:
    """Drop each term that implies another."""
    parts = {term: term.operands if isinstance(term, And) else (term,) for term in terms}
    kept = dict(parts)
    for term, own in parts.items():
        facts: _Facts = {}
        for part in own:
            facts[_family(part)] = (*facts.get(_family(part), ()), (part, True))
        if any(
            other is not term and all(_known(part, facts) is TRUE for part in needs)
            for other, needs in kept.items()
        ):
            del kept[term]
    return list(kept)
