"""Links that tell routing about keep-outs: a visit to a shut zone comes before or after."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from random import Random

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from lnf_planner.arrays import Floats
from lnf_planner.budget import checkpoint
from lnf_planner.planners.graph.anytime.mission.events import Events, Link
from lnf_planner.planners.graph.anytime.mission.ways import KeepOut
from lnf_planner.planners.graph.anytime.mission.zones import Zones
from lnf_planner.planners.graph.problem import GraphProblem


def links_round(
    problem: GraphProblem,
    zones: Zones,
    events: Events,
    keep_outs: list[KeepOut],
    rng: Random | None,
) -> list[Link]:
    """The links for these keep-outs. Where either side would do, `rng` picks one, if given."""
    visits: dict[int, list[int]] = {}
    for index, row in enumerate(events.rows):
        if row.zone >= 0:
            visits.setdefault(row.zone, []).append(index)

    @cache
    def delays(zone: int, crew: frozenset[int] | None) -> dict[int, int]:
        """For each zone of visits that this one shuts: the steps to it, once that is open."""
        shut = (
            zones.flags[zone].astype(float) if crew is None else _beyond(problem, zones, zone, crew)
        )
        least = {each: shut[zones.vertices(each)].min(initial=np.inf) for each in visits}
        return {each: int(min(steps, problem.horizon)) for each, steps in least.items() if steps}

    links = []
    for keep_out in keep_outs:
        checkpoint()
        opens, closes = keep_out.first, keep_out.last
        from_start = events.fixed_step(opens) == 0
        for zone, delay in delays(keep_out.zone, keep_out.crew if from_start else None).items():
            for index in visits[zone]:
                visit = events.rows[index]
                if visit.crew.isdisjoint(keep_out.crew):
                    continue
                condition = () if visit.crew <= keep_out.crew else (keep_out.crew, index)
                for side in _sides(events, keep_out, index, rng):
                    if side == "after":
                        links.append(Link(closes.event, index, closes.offset + delay, *condition))
                    else:
                        lag = visit.stay + 1 - opens.offset
                        links.append(Link(index, opens.event, lag, *condition))
    if rng is not None:
        links += _links_to_enclosed(problem, zones, events, keep_outs, visits, rng)
    return links


def _links_to_enclosed(
    problem: GraphProblem,
    zones: Zones,
    events: Events,
    keep_outs: list[KeepOut],
    visits: dict[int, list[int]],
    rng: Random,
) -> Iterator[Link]:
    """For a place that only several doors shut in together: it follows those on one way to it."""
    doors: dict[frozenset[int], list[KeepOut]] = {}
    for keep_out in keep_outs:
        if events.fixed_step(keep_out.first) == 0:
            doors.setdefault(keep_out.crew, []).append(keep_out)
    for crew, own in doors.items():
        checkpoint()
        slots = problem.agents[min(crew)].slots
        tolls = np.zeros(slots.vertex_count + 1)
        for door in own:
            tolls[zones.vertices(door.zone)] += slots.node_count * (1 + rng.random())
        links = csr_matrix((1 + tolls[slots.arrival], (slots.tail, slots.head)))
        agents = (problem.agents[robot] for robot in sorted(crew))
        starts = [agent.start for agent in agents if agent.slots is slots]
        paid, before, _ = csgraph.dijkstra(
            links, indices=starts, min_only=True, return_predecessors=True
        )
        for zone, indices in visits.items() if len(own) > 1 else ():
            way = [min(zones.vertices(zone), key=paid.__getitem__)]
            while before[way[-1]] >= 0 and paid[before[way[-1]]] >= slots.node_count:
                way.append(before[way[-1]])
            for door in own if len(way) > 1 else ():
                if (passed := zones.flags[door.zone][slots.vertex[way]]).any():
                    lag = door.last.offset + 1 + int(passed.argmax())
                    for index in indices:
                        yield Link(door.last.event, index, lag, crew, index)


def _sides(events: Events, keep_out: KeepOut, index: int, rng: Random | None) -> list[str]:
    """The side that the visit is to take, if any."""
    visit = events.rows[index]
    opens = events.fixed_step(keep_out.first)
    closes = events.fixed_step(keep_out.last)
    before = opens is None or visit.lower + visit.stay < opens
    after = closes is None or visit.upper > closes
    if visit.job == events.rows[keep_out.first.event].job:
        # The order within a way may leave only one side, as for a robot that must come back.
        first, last = keep_out.first, keep_out.last
        if events.least_lag(first.event, index) + visit.stay >= first.offset:
            return ["after"]
        if events.least_lag(index, last.event) + last.offset >= 0:
            return ["before"]
    if not before or (opens is not None and closes is None):
        return ["after"]
    if not after or (opens is None and closes is not None):
        return ["before"]
    return [] if rng is None else [rng.choice(["before", "after"])]


def _beyond(problem: GraphProblem, zones: Zones, zone: int, crew: frozenset[int]) -> Floats:
    """The steps to each vertex from those that the crew can reach while the zone is shut."""
    steps = np.full(len(zones.flags[zone]) - 1, np.inf)
    agents = [problem.agents[robot] for robot in sorted(crew)]
    for slots in dict.fromkeys(agent.slots for agent in agents):
        shape = (slots.node_count,) * 2
        clear = ~zones.flags[zone][slots.arrival]
        around = csr_matrix((np.ones(clear.sum()), (slots.tail[clear], slots.head[clear])), shape)
        starts = [agent.start for agent in agents if agent.slots is slots]
        reached = np.isfinite(csgraph.dijkstra(around, indices=starts, min_only=True))
        through = csr_matrix((np.ones(len(slots)), (slots.tail, slots.head)), shape)
        found = csgraph.dijkstra(through, indices=np.flatnonzero(reached), min_only=True)
        steps = np.minimum(steps, found[: len(steps)])
    return steps
