"""A patrol from closed tours: each robot goes to a tour of its own, and then round and round."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lnf_planner.budget import checkpoint
from lnf_planner.files import limits
from lnf_planner.logic.formula import (
    FALSE,
    TRUE,
    Always,
    Eventually,
    Formula,
    InRegion,
    Or,
    Ordering,
    conjunction,
)
from lnf_planner.logic.progress import progress
from lnf_planner.planners.graph.horizon.reach import Reach
from lnf_planner.planners.graph.margin import positive_atoms
from lnf_planner.planners.graph.patrol.lasso import Lasso, Places, Stages
from lnf_planner.planners.graph.patrol.posts import lasting, requirements, split_posts
from lnf_planner.planners.graph.patrol.rounds import share_posts, with_revisits
from lnf_planner.planners.graph.patrol.sites import find_sites
from lnf_planner.planners.graph.patrol.stages import answered_within, settled_within, steps_needed
from lnf_planner.planners.graph.patrol.timetable import Timetable, make_timetable
from lnf_planner.planners.graph.search.projection import robots_of
from lnf_planner.plans.route import Situation

_MOST_LAPS = 4


class _Try(NamedTuple):
    """A robot may lose `slack` steps to the others in a round.

    The mission may forbid the anchors together, or set deadlines that cannot be met from them. So
    a `loose` try anchors only the robots with deadlines, and a `careful` one ends each stage with
    no deadline open.
    """

    slack: int
    loose: bool
    careful: bool


_TRIES = _Try(4, False, False), _Try(12, True, True), _Try(36, False, False), _Try(36, False, True)


def patrol_by_tours(stages: Stages, situation: Situation, reach: Reach) -> Lasso | None:
    """None if no timetable is found, or the robots cannot keep one."""
    scenario = stages.scenario
    mission = _with_choices_made(reach)

    def reach_of(formula: Formula) -> Reach:
        return Reach(scenario, replace(situation, mission=formula))

    posts, rest = split_posts(mission)
    simple = [post for post in posts if post.visits]
    others = [(post, post.formula) for post in posts if not post.visits]
    sites = find_sites(reach_of(mission), simple)
    if not np.isfinite([own.approach for own in sites.values()]).any(axis=0).all():
        return None
    shared = share_posts(simple, sites, stages.share(0.3)) if simple else {}
    tours = {robot: with_revisits(tour, simple, sites[robot]) for robot, tour in shared.items()}
    errands = _steps_for(reach_of(settled_within(rest, steps_needed(rest) + rest.span)))
    joint = _steps_for(reach_of(conjunction(post.on_lap(post.formula) for post, _ in others)))
    approach = max((sites[robot].approach[tour[0]] for robot, tour in tours.items()), default=0)
    for attempt, each in enumerate(_TRIES):
        slack = each.slack + each.loose * int(approach)
        # A robot that runs an errand must also come back.
        first = steps_needed(rest) + (2 + attempt) * errands + 1
        lap = max([(2 + attempt) * joint + slack, *(post.formula.span for post in posts)])
        table = make_timetable(scenario, simple, sites, tours, (first, lap), slack)
        if table is None or table.first_steps + table.lap_steps > limits.HORIZON:
            return None
        table.loose.extend(others)
        if lasso := _follow(stages, table, rest, each):
            return lasso
    return None


def _steps_for(reach: Reach) -> int:
    return reach.greedy_steps() if reach.least[-1] < math.inf else 0


def _follow(stages: Stages, table: Timetable, rest: Formula, how: _Try) -> Lasso | None:
    """Plan the first part, and then laps until one or several of them can be repeated.

    A lap may inherit what the stage before left open, such as the answer to a late request.
    """
    robots = list(stages.scenario.robots)
    names = stages.scenario.graph_of(robots[0]).names
    ends = {robot: names[vertex] for robot, vertex in table.anchors.items()}
    if how.loose:
        ends = {robot: vertex for robot, vertex in ends.items() if robot in table.timed}
    left = conjunction([rest, *(post.requirement(visit) for post, visit in table.loose)])
    each_lap = conjunction([lasting(rest), *(post.on_lap(visit) for post, visit in table.loose)])
    places: list[Places] = []
    starts: list[int] = []
    for count in range(_MOST_LAPS + 1):
        steps = table.lap_steps if count else table.first_steps
        owed = conjunction(dict.fromkeys(requirements(left & each_lap if count else left)))
        mission = conjunction([settled_within(owed, steps), *(table.lap if count else table.first)])
        if how.careful:
            mission &= answered_within(rest, steps)
        longer = stages.extend(places, mission, ends, steps)
        if longer is None:
            return None
        places = longer
        for start in reversed(starts):
            if stages.holds(Lasso(places, start)):
                return Lasso(places, start)
        starts.append(len(places) - 1)
        if (left := _after(stages, left, places[-1 - steps : -1])) == FALSE:
            return None
        if count:
            # A robot with no anchor has had one lap to get out of the way.
            ends = dict(zip(robots, map(str, places[-1]), strict=True))
    return None


def _after(stages: Stages, formula: Formula, places: Sequence[Places]) -> Formula:
    for label in stages.trace(places).labels(formula):
        checkpoint()
        formula = progress(formula, label, None)
    return formula


def _with_choices_made(reach: Reach) -> Formula:
    """The mission with one alternative of each Or that binds robots for good.

    It is the one whose robots are least taken, and then nearest.
    """
    taken: Counter[str] = Counter()
    chosen = []

    def binds(formula: Formula) -> list[InRegion]:
        posts = split_posts(formula)[0]
        shared = {atom for p in posts if len(p.visits) > 1 for atom in positive_atoms(p.formula)}
        return [atom for atom in positive_atoms(lasting(formula)) if atom not in shared]

    def rank(formula: Formula) -> tuple[bool, int, float]:
        steps = _nearness(reach, formula)
        return steps == math.inf, sum(taken[str(atom.robot)] for atom in binds(formula)), steps

    pending = requirements(reach.mission)
    while pending:
        pending.sort(key=lambda part: not isinstance(part, Or))
        part = pending.pop()
        if isinstance(part, Or) and lasting(part) != TRUE:
            pending += requirements(min(part.operands, key=rank))
            continue
        chosen.append(part)
        if len(named := robots_of(part)) == 1 and binds(part):
            taken[named[0]] += 1
    return conjunction(reversed(chosen))


def _nearness(reach: Reach, node: Formula, latest: float = 0) -> float:
    """The steps from the start to the regions that the node needs, summed. Infinite if too late."""
    if isinstance(node, InRegion):
        return reach.steps[node] if reach.steps[node] <= latest else math.inf
    if isinstance(node, Eventually | Ordering):
        latest += node.interval.upper if node.interval else math.inf
    elif isinstance(node, Always) and node.interval:
        latest += node.interval.lower
    each = [_nearness(reach, child, latest) for child in node.children if positive_atoms(node)]
    return min(each) if isinstance(node, Or) and each else sum(each)
