"""Turn the robots' tours into time windows that repeat with one common lap.

Each robot begins the lap at one of its posts, its anchor. A post with a deadline gets a window for
each visit, so narrow that any times within the windows keep the deadline. The same windows, carried
backwards from the lap's start, give the visits of the first part.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.logic.formula import Eventually, Formula, Interval
from lnf_planner.planners.graph.patrol.posts import Post
from lnf_planner.planners.graph.patrol.sites import Sites
from lnf_planner.scenario.model import Scenario

_LONGEST_CHAIN = 30
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Timetable:
    """The steps of the first part and of the lap, what each must do, and each robot's anchor.

    `timed` names the anchored robots whose posts have deadlines. `loose` holds the posts that are
    left to the planner, each with the formula of its visit.
    """

    first_steps: int
    lap_steps: int
    first: list[Formula] = field(default_factory=list)
    lap: list[Formula] = field(default_factory=list)
    anchors: dict[str, int] = field(default_factory=dict)
    timed: set[str] = field(default_factory=set)
    loose: list[tuple[Post, Formula]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Round:
    """One robot's tour from its anchor, `order[0]`."""

    robot: str
    order: tuple[int, ...]
    posts: Sequence[Post]
    sites: Sites
    slack: int

    @cached_property
    def offsets(self) -> Floats:
        """The steps from the anchor to each post, and last back to the anchor."""
        legs = self.sites.legs[self.order, np.roll(self.order, -1)]
        stays = len(set(self.sites.vertex[list(self.order)])) == 1
        return np.r_[0, np.cumsum(legs * (not stays))]

    @cached_property
    def places(self) -> dict[int, Ints]:
        """Where each post comes in the order."""
        return {post: np.flatnonzero(np.equal(self.order, post)) for post in self.order}

    @cached_property
    def gap(self) -> float:
        """The most steps that a round may take."""
        steps = self.offsets[-1]
        if not 0 < steps < math.inf:
            return math.inf
        visits = {post: self.offsets[places] for post, places in self.places.items()}
        waits = {post: np.diff(own, append=own[0] + steps).max() for post, own in visits.items()}
        return float(steps + min(self.posts[post].gap - wait for post, wait in waits.items()))

    @cached_property
    def spare(self) -> int:
        """Steps for which other robots may hold this one up in each round."""
        steps = self.offsets[-1]
        if self.gap == math.inf:
            return self.slack + int(steps * self.slack / 16)
        return int(min(self.slack + steps // 8, (self.gap - steps) / 2))

    def rounds(self, lap: int) -> int:
        """How often the robot goes round in a lap, or 0 if no number will do."""
        count = max(math.ceil(lap / self.gap), 1)
        return count if self.offsets[-1] + self.spare <= lap // count else 0

    def latest(self, post: int, lap: int, rounds: Ints) -> Ints:
        """The step by which each visit of these rounds is made, counted from the lap's start."""
        places = self.places[post]
        offsets = self.offsets[places].astype(np.int64) + self.spare * (places > 0)
        return np.add.outer(rounds * lap // self.rounds(lap), offsets).ravel()

    def earlier(self, first: int, lap: int) -> Ints:
        """The rounds up to the lap's first, from one that is over before the plan begins."""
        return np.arange(-(first // lap + 2) * self.rounds(lap), 1)

    def margin(self, firsts: Ints, lap: int) -> Floats:
        """For first parts of these lengths, the steps to spare on the way to the first visit."""
        approach = self.sites.approach
        margin = firsts - approach[self.order[0]]
        rounds = self.earlier(int(firsts.max()), lap)
        for post, places in self.places.items() if self.gap < math.inf else ():
            latest = self.latest(post, lap, rounds)[: 1 - len(places) or None]
            due = np.searchsorted(latest, self.posts[post].due - firsts, side="right") - 1
            margin = np.minimum(margin, firsts + latest[due] - approach[post])
        return margin

    def windows(self, first: int, lap: int) -> Iterator[tuple[bool, Formula]]:
        """Each visit, with True if it is one of the lap."""
        rounds = np.r_[self.earlier(first, lap), 1 : self.rounds(lap) + 1]
        chain = []
        for number, places in self.places.items():
            post = self.posts[number]
            visit = post.visits[self.robot].formula
            if post.gap == math.inf:
                chain.append(visit)
                continue
            latest = self.latest(number, lap, rounds).tolist()
            counts = np.repeat(rounds[:-1], len(places))
            for count, own, following in zip(counts, latest, latest[1:], strict=False):
                start = first if count < 0 else 0
                if count >= 0 or first + following > post.due:
                    window = Interval(max(start + following - post.gap, 0), start + own)
                    yield bool(count >= 0), Eventually(visit, window)
        for begin in range(0, len(chain), _LONGEST_CHAIN):
            *before, last = chain[begin : begin + _LONGEST_CHAIN]
            formula = Eventually(last)
            for visit in reversed(before):
                formula = Eventually(visit & formula)
            yield True, formula


def make_timetable(
    scenario: Scenario,
    posts: Sequence[Post],
    sites: Mapping[str, Sites],
    tours: Mapping[str, tuple[int, ...]],
    least: tuple[int, int],
    slack: int,
) -> Timetable | None:
    """A timetable whose first part and lap have the `least` steps or more, or None.

    `slack` is about the number of steps that a robot may lose to the others in each round.
    """
    options = {robot: _starts(robot, tours[robot], posts, sites[robot], slack) for robot in tours}
    rounds = [own[0] for own in options.values()]
    if any(each.offsets[-1] > min(each.gap, 1e9) for each in rounds):
        return None
    shortest = max([least[1], *(int(each.offsets[-1]) + each.spare for each in rounds)])
    laps = range(shortest, _MOST_ROUNDS * shortest + 1)
    lap = next((steps for steps in laps if all(each.rounds(steps) for each in rounds)), None)
    if lap is None:
        return None
    farthest = max((sites[r].approach[list(tour)].max() for r, tour in tours.items()), default=0)
    firsts = least[0] + np.arange(int(farthest) + slack + lap + 1)
    margins: dict[_Round, Floats] = {}
    worst = np.full(len(firsts), float(slack))
    for own in options.values():
        checkpoint()
        margins |= {each: np.minimum(each.margin(firsts, lap), slack) for each in own}
        worst = np.minimum(worst, np.max([margins[each] for each in own], axis=0))
    if worst.max() < 0:
        return None
    pick = int(worst.argmax())
    table = Timetable(int(firsts[pick]), lap)
    for own in sorted(options.values(), key=len):
        ranked = sorted(own, key=lambda each: -margins[each][pick])
        free = (e for e in ranked if margins[e][pick] >= 0 and _is_free(scenario, e, table.anchors))
        _enter(table, next(free, None), own[0])
    return table


def _starts(
    robot: str, tour: tuple[int, ...], posts: Sequence[Post], sites: Sites, slack: int
) -> list[_Round]:
    """The tour from each of its posts, the nearest first, and backwards if that is as short."""
    orders = (way[at:] + way[:at] for way in (tour, tour[::-1]) for at in range(len(tour)))
    rounds = [_Round(robot, order, posts, sites, slack) for order in dict.fromkeys(orders)]
    alike = [each for each in rounds if each.offsets[-1] == rounds[0].offsets[-1]]
    return sorted(alike, key=lambda each: sites.approach[each.order[0]])


def _is_free(scenario: Scenario, each: _Round, anchors: Mapping[str, int]) -> bool:
    """Whether the robot can stand at its anchor while the others stand at theirs."""
    graph = scenario.graph_of(each.robot)
    vertex = int(each.sites.vertex[each.order[0]])
    name = graph.names[vertex]
    for robot, other in anchors.items():
        room = scenario.robots[robot].radius + scenario.robots[each.robot].radius
        groups = graph.mutexes_on(graph.names[other], graph.names[other])
        if other == vertex or math.dist(*graph.positions[[vertex, other]]) < room:
            return False
        if groups & graph.mutexes_on(name, name):
            return False
    return name not in graph.passthrough


def _enter(table: Timetable, anchored: _Round | None, some: _Round) -> None:
    if anchored:
        table.anchors[anchored.robot] = int(anchored.sites.vertex[anchored.order[0]])
        if any(anchored.posts[post].gap < math.inf for post in anchored.order):
            table.timed.add(anchored.robot)
    if anchored and anchored.offsets[-1]:
        for in_lap, visit in anchored.windows(table.first_steps, table.lap_steps):
            (table.lap if in_lap else table.first).append(visit)
    else:
        own = (some.posts[post] for post in some.places)
        table.loose.extend((post, post.visits[some.robot].formula) for post in own)
