"""A true lower bound on the cost of any curve.

The mission is relaxed to its visits (`logic.untimed`), and the walks between them to the raster's
distances. A visit fills whole steps, so the time between two visits is rounded up. Cost-to-go
tables bound length and time apart, and an A* search over the visits joins them with each other and
with the time windows.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats
from lnf_planner.budget import Budget
from lnf_planner.logic.formula import Always, Formula, InRegion, Not, Until, conjunction
from lnf_planner.logic.untimed import windows
from lnf_planner.planners.bezier.pixels.cost_to_go import CostToGo
from lnf_planner.planners.bezier.pixels.lap_bound import least_lasso
from lnf_planner.planners.bezier.pixels.least_distances import LeastDistances
from lnf_planner.planners.bezier.pixels.model import Model
from lnf_planner.planners.bezier.pixels.regions import bits
from lnf_planner.planners.bezier.pixels.tasks import Tasks
from lnf_planner.planners.bezier.problem import Query

_ROUNDING = 1e-4  # In steps.


class _Visit(NamedTuple):
    """The state after a visit, the step at which it ends, and the least length to each site.

    `rank` is the zone's place among those of `LeastDistances`.
    """

    state: int
    step: float
    rank: int
    lengths: Floats


class _Question(NamedTuple):
    """For each zone by rank, the steps in which a visit counts, and when it can be entered."""

    query: Query
    windows: list[tuple[float, float]]
    not_before: dict[int, float]
    timed: list[tuple[int, int]]
    """The rank and the literal of each whole region that has a window."""


Entry = tuple[float, _Visit | None]
"""A bound for the plans through a visit, or for those that end."""


class Bound:
    """`tasks` may leave requirements out. Only the zones that they read get a distance field."""

    def __init__(self, model: Model, tasks: Tasks, budget: Budget) -> None:
        self._model, self._body, self._tasks = model, model.body, tasks
        shapes = list(model.zones.values())
        self._least = least = LeastDistances(model.floor, shapes, tasks.read_zones, budget)
        # A stay in a region may run on into another that overlaps it.
        alone = [sum(map(shapes[zone].intersects, shapes)) == 1 for zone in least.zones]
        self._dwell = np.where(alone, model.dwell[least.zones], 1).astype(float)
        zones, free = np.array(least.zones, dtype=np.int64), np.zeros(len(least.rank))
        self._lengths = CostToGo(tasks, least.between_sites, zones[least.rank], free, free)
        steps = np.ceil(least.between_zones / self._body.reach - _ROUNDING)
        # The last walk need not be rounded up.
        self._steps = CostToGo(tasks, steps, zones, self._dwell, np.full(len(zones), -1.0))
        self._walks = (least.between_zones / self._body.reach - _ROUNDING).clip(0).tolist()
        self._windows = lru_cache(64)(self._find_windows)

    def of(
        self, query: Query, formulas: tuple[Formula, ...], budget: Budget, most: int, cap: float
    ) -> float:
        """The bound after `most` expansions, or once it is `cap`. Infinite if no plan exists."""
        body, least = self._body, self._least
        not_before: dict[int, float] = {}
        if most:
            formulas, not_before = self._with_doors(formulas, query.position, budget)
        spans, masks = self._windows(formulas), list(self._model.zones)
        timed = [
            (rank, masks[zone])
            for rank, zone in enumerate(least.zones)
            if masks[zone].bit_count() == 1 and spans[rank] != (0, math.inf)
        ]
        ask = _Question(query, spans, not_before, timed)
        state, lengths = self._tasks.state(formulas, budget), least.from_point(query.position)
        if self._tasks.idle[state] or lengths is None:
            return body.lateness(query.delay)
        now = query.time / body.dt - body.step_at(query.time)
        order, seen = itertools.count(), {}  # type: ignore[var-annotated]
        entries = self._next(ask, _Visit(state, now, -1, lengths), lengths, most > 0)
        heap: list[tuple[float, int, _Visit | None]] = []
        bound = 0.0
        for expansions in itertools.count():
            for cost, visit in entries:
                heapq.heappush(heap, (cost, -next(order), visit))
            if not heap:
                return math.inf
            cost, _, visit = heapq.heappop(heap)
            bound, entries = max(bound, cost), iter(())
            if visit is None or expansions >= most or bound >= cap or not budget.left:
                break
            known = seen.setdefault((visit.state, visit.rank), [])
            if not any(_is_no_worse(other, visit) for other in known):
                known.append(visit)
                metres = least.between_sites[least.sites[visit.rank]]
                onward = (visit.lengths[:, None] + metres).min(axis=0)
                away = metres.min(axis=0)
                entries = self._next(ask, visit._replace(lengths=onward), away, True)
        return bound

    def of_patrol(self, query: Query, zones: Collection[int | None]) -> float:
        """The bound for plans that end with a lap through these zones. 0 if none is known."""
        body, least = self._body, self._least
        ranks = [rank for rank, zone in enumerate(least.zones) if zone in zones]
        lengths = least.from_point(query.position)
        if len(ranks) < 2 or lengths is None:
            return 0.0
        away = np.minimum.reduceat(lengths, least.firsts)[ranks]
        between = least.between_zones[np.ix_(ranks, ranks)]
        walks = (between / body.reach - _ROUNDING).clip(0)
        # Each visit fills a step, which two posts may share if they touch.
        legs = np.ceil(walks) + (between > 0)
        steps = least_lasso(away / body.reach, walks, legs)
        metres = least_lasso(away, between, between)
        return body.length_weight * metres + body.lateness(query.delay + steps)

    def _next(self, ask: _Question, last: _Visit, away: Floats, fine: bool) -> Iterator[Entry]:
        """The visits after `last`, whose `lengths` and `away`, from its zone, are for all sites.

        With `fine`, the sites of a zone that are reached a step sooner make a visit of their own.
        """
        body, tasks, least, query = self._body, self._tasks, self._least, ask.query
        if not least.zones:
            return
        totals = last.lengths + self._lengths.on_arrival(last.state)
        steps_on = (self._steps.on_arrival(last.state) - self._dwell).tolist()
        walks = away / body.reach
        ramp = body.speed / (2 * body.acceleration * body.dt) if body.acceleration else 0.0
        starts = last.rank < 0 and query.at_rest
        arrivals = np.ceil(last.step + walks + starts * np.minimum(ramp, walks) - _ROUNDING)
        final = math.inf if query.open_ended else query.steps - 1
        figures = (
            np.minimum.reduceat(own, least.firsts).tolist() for own in (totals, walks, arrivals)
        )
        for rank, (metres, walk, arrival) in enumerate(zip(*figures, strict=True)):
            zone, sites = least.zones[rank], least.sites[rank]
            after, ends = tasks.following[last.state][zone], tasks.ends[last.state][zone]
            opens, closes = ask.windows[rank]
            soonest = ask.not_before.get(rank, 0.0)
            opens = max(opens, math.ceil(soonest - _ROUNDING))
            here = last.rank < 0 and not walk  # The step that is under way may count.
            begin, closes = max(0 if here else arrival, opens), min(closes, final)
            if metres == math.inf or (after == last.state and not ends) or begin > closes:
                continue
            if ends:
                rest = 0.0 if here else last.step + walk + min((1 + starts) * ramp, walk)
                yield from self._entry(query, metres, max(rest, soonest), None)
                continue
            lengths, dwell = last.lengths[sites], 1.0 if here else self._dwell[rank]
            choices = [(begin, metres, lengths)]
            if fine and not here and (late := arrivals[sites] > begin).any():
                own = totals[sites]
                choices = [(begin, own[~late].min(), np.where(late, np.inf, lengths))]
                choices.append((begin + 1, own[late].min(), np.where(late, lengths, np.inf)))
            for step, total, own in choices:
                if step <= closes:
                    rest = step + dwell + max(steps_on[rank], 0.0)
                    if fine:
                        rest = max(rest, self._rest_by_windows(ask, after, rank, step + dwell))
                    yield from self._entry(
                        query, total, rest, _Visit(after, step + dwell, rank, own)
                    )

    def _rest_by_windows(self, ask: _Question, state: int, rank: int, step: float) -> float:
        """The soonest rest that the windows still to come allow. Infinite if one is missed."""
        required, walks, visits = self._tasks.required(state), self._walks, []
        for other, mask in ask.timed:
            if mask & required:
                opens, closes = ask.windows[other]
                if step + walks[rank][other] > closes:
                    return math.inf
                visits.append((opens, closes, other))
        # The robot may rest in the last zone before that opens, but must wait for each other.
        visits.sort()
        pairs = ((one, other) for one in visits[-3:] for other in visits if one > other)
        return max((_after_both(*pair, walks[pair[0][2]][pair[1][2]]) for pair in pairs), default=0)

    def _entry(self, query: Query, metres: float, rest: float, visit: _Visit | None) -> list[Entry]:
        """For plans of at least this length, that rest no sooner than this step. Empty if none."""
        body = self._body
        if metres:
            rest = max(rest, query.time / body.dt - body.step_at(query.time) + metres / body.reach)
        if rest == math.inf or (not query.open_ended and rest > query.steps):
            return []
        paid = max(body.paid_until((rest - _ROUNDING) * body.dt) / body.dt, 0.0)
        return [(body.length_weight * metres + body.lateness(query.delay + paid), visit)]

    def _with_doors(
        self, formulas: tuple[Formula, ...], position: Floats, budget: Budget
    ) -> tuple[tuple[Formula, ...], dict[int, float]]:
        """What follows for zones behind a region that is closed for a time or until a visit."""
        regions, masks = self._model.regions, list(self._model.zones)
        more: list[Formula] = []
        not_before: dict[int, float] = {}
        for formula in formulas:
            closed = formula.children[0] if isinstance(formula, Always | Until) else None
            if not isinstance(closed, Not) or closed.operand not in regions.atoms:
                continue
            assert isinstance(formula, Always | Until) and isinstance(closed.operand, InRegion)
            if not budget.left or (formula.interval and formula.interval.lower):
                continue
            door = regions.shapes[regions.atoms.index(closed.operand)]
            for rank, metres in self._least.behind(door, position).items():
                mask = masks[self._least.zones[rank]]
                if isinstance(formula, Until) and mask.bit_count() == 1:
                    more.append(Until(Not(regions.atoms[regions.index(mask)]), formula.right))
                elif isinstance(formula, Always) and formula.interval:
                    steps = formula.interval.upper + 1 + metres / self._body.reach
                    not_before[rank] = max(not_before.get(rank, 0.0), steps)
        return (*formulas, *more), not_before

    def _find_windows(self, formulas: tuple[Formula, ...]) -> list[tuple[float, float]]:
        """The first and the last step at which a visit to each zone can count."""
        regions, masks = self._model.regions, list(self._model.zones)
        own = windows(conjunction(formulas))
        known = {regions.mask([(atom, True)]): window for atom, window in own.items()}
        found = []
        for zone in self._least.zones:
            firsts, lasts = zip(
                *(known.get(bit, (0, math.inf)) for bit in bits(masks[zone])), strict=True
            )
            found.append((min(firsts), max(lasts)))
        return found


def _after_both(one: tuple, other: tuple, walk: float) -> float:
    """The soonest step at which a robot has visited one of two windows and come to the other."""
    if not walk:
        return 0.0
    orders = (one[0] + 1 + walk, other[1]), (other[0] + 1 + walk, one[1])
    return min((arrival for arrival, closes in orders if arrival <= closes), default=math.inf)


def _is_no_worse(one: _Visit, other: _Visit) -> bool:
    return one.step <= other.step and bool((one.lengths <= other.lengths + 1e-9).all())
