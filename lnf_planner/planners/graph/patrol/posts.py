"""Take a mission apart into its posts and the rest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from lnf_planner.budget import checkpoint
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.formula import TRUE, Always, And, Eventually, Formula, InRegion, Interval, Or
from lnf_planner.logic.simplify import combine


@dataclass(frozen=True)
class Visit:
    """What a post asks of one robot: to be in one of `regions`, and stay `dwell` steps more."""

    robot: str
    regions: tuple[str, ...]
    dwell: int

    @property
    def formula(self) -> Formula:
        there = nodes.disjunction(InRegion(region, self.robot) for region in self.regions)
        return Always(there, Interval(0, self.dwell)) if self.dwell else there


@dataclass(frozen=True, eq=False)
class Post:
    """`formula` must hold by step `due`, and then again within every `gap` steps.

    `visits` has a way to meet it for each robot that can do so alone, by just being there.
    """

    formula: Formula
    gap: float
    due: float
    visits: Mapping[str, Visit]

    def requirement(self, formula: Formula) -> Formula:
        """The post's deadlines, for `formula` in place of its own."""
        if self.due == math.inf:
            return TRUE
        late = max(self.due + 1 - self.gap, 0)
        window = Interval(late, late + self.gap - 1)
        return Eventually(formula, Interval(0, self.due)) & Always(Eventually(formula, window))

    def on_lap(self, formula: Formula) -> Formula:
        """What each lap owes to the post, with `formula` in place of its own."""
        if self.gap == math.inf:
            return Eventually(formula)
        return Eventually(formula) & Always(Eventually(formula, Interval(0, self.gap - 1)))


def is_standing(node: Formula) -> bool:
    """Whether this is a G with no interval."""
    return isinstance(node, Always) and node.interval is None


def requirements(mission: Formula) -> list[Formula]:
    """The parts that must all hold, with each open G taken through an And and another open G."""
    found: list[Formula] = []
    for part in conjuncts(mission):
        if is_standing(part) and is_standing(inner := part.children[0]):
            found += requirements(inner)
        elif is_standing(part) and isinstance(inner := part.children[0], And):
            found += requirements(And(tuple(map(Always, inner.operands))))
        else:
            found.append(part)
    return found


def lasting(mission: Formula) -> Formula:
    """The open Gs that must hold from some step on, so on every lap."""
    found = []
    for part in requirements(mission):
        if is_standing(part):
            found.append(part)
        elif isinstance(part, Or):
            found.append(combine(Or, list(map(lasting, part.operands))))
        elif isinstance(part, nodes.Window | nodes.Until):
            found.append(lasting(part.children[-1]))
    return combine(And, found)


def recurring(mission: Formula) -> Iterator[Eventually]:
    """The F of each `G F p` that the mission may ask for, in any of its alternatives."""
    for part in conjuncts(lasting(mission)):
        if isinstance(part, Or):
            for operand in part.operands:
                yield from recurring(operand)
        elif is_standing(part) and isinstance(inner := part.children[0], Eventually):
            yield inner


def split_posts(mission: Formula) -> tuple[list[Post], Formula]:
    """The posts that the mission asks for whatever the robots choose, and what else it asks."""
    parts = requirements(mission)
    kept = set(parts)
    times: dict[Formula, tuple[float, float]] = {}
    for part in conjuncts(lasting(mission)):
        checkpoint()
        if not is_standing(part):
            continue
        inner, from_start = part.children[0], part in kept
        if isinstance(inner, Eventually):
            lower, upper = inner.interval.steps if inner.interval else (0, math.inf)
            formula = inner.operand
            kept.discard(part)
        elif len(_visits(inner)) > 1:
            # That some robot stays in a region takes one out of the rounds.
            formula, lower, upper = inner, 0, 0
        else:
            continue
        gap, due = times.get(formula, (math.inf, math.inf))
        times[formula] = min(gap, upper - lower + 1), min(due, upper) if from_start else due
    rest = []
    for part in filter(kept.__contains__, parts):
        # A patrol under way owes its next visit to each post.
        if isinstance(part, Eventually) and part.operand in times:
            gap, due = times[part.operand]
            lower, upper = part.interval.steps if part.interval else (0, math.inf)
            if not lower and (gap < math.inf or upper == math.inf):
                times[part.operand] = gap, min(due, upper)
                continue
        rest.append(part)
    posts = [Post(formula, gap, due, _visits(formula)) for formula, (gap, due) in times.items()]
    return posts, nodes.conjunction(rest)


def _visits(formula: Formula) -> dict[str, Visit]:
    if isinstance(formula, InRegion):
        return {str(formula.robot): Visit(str(formula.robot), (formula.region,), 0)}
    if isinstance(formula, Always) and formula.interval and not formula.interval.lower:
        more = int(formula.interval.upper)
        inner = _visits(formula.operand).items()
        return {robot: replace(visit, dwell=visit.dwell + more) for robot, visit in inner}
    checkpoint()
    found: dict[str, Visit] = {}
    for operand in formula.operands if isinstance(formula, Or) else ():
        if not (ways := _visits(operand)):
            return {}
        for robot, visit in ways.items():
            known = found.get(robot, visit)
            regions = tuple(dict.fromkeys(known.regions + visit.regions))
            if known.dwell != visit.dwell or (visit.dwell and len(regions) > len(visit.regions)):
                return {}
            found[robot] = replace(visit, regions=regions)
    return found
